"""Write a model as YAML or SBML.

With an example's name, it gives a file to start a new model from.
"""

import sys
from argparse import ArgumentParser, Namespace

from cellfate._model import MODEL_FORMATS
from service.cli.arguments import add_model_arguments, output_path


def add_arguments(parser: ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=output_path(MODEL_FORMATS),
        metavar="FILE",
        help="a .yaml or .xml file (default: YAML on standard output)",
    )


def run(arguments: Namespace) -> int:
    from service.cli.session import Session, run_command

    def convert(session: Session) -> None:
        path = arguments.output
        session.refuse_overwriting([path] if path else [])
        if path:
            session.model().save(path)
        else:
            sys.stdout.buffer.write(session.model().export("yaml").encode())

    return run_command(arguments, convert)
