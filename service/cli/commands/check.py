"""Tell whether a tissue holds, and which conditions it meets.

The exit status is 0 whatever the verdict, and 1 if the model has faults.
"""

import sys
from argparse import ArgumentParser, Namespace

from service.cli.arguments import add_model_arguments, number


def add_arguments(parser: ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the whole result of /v1/conditions")
    parser.add_argument("--tolerance", type=number, help="the largest |mu| that counts as zero")


def run(arguments: Namespace) -> int:
    from rich.console import Console

    from service.cli.report import print_report
    from service.cli.session import Session, run_command

    def check(session: Session) -> None:
        file = session.model_file()
        body = file.model_dump(exclude_unset=True, include={"model"}) | {"tolerance": arguments.tolerance}
        with session.progress("Checking"):
            result = session.backend.conditions(body)
        if file.interventions:
            session.warn(["The verdict is that of the model before the file's interventions or events."])
        session.warn(result.warnings)
        if arguments.json:
            sys.stdout.buffer.write(f"{result.model_dump_json(indent=2)}\n".encode())
        else:
            print_report(result, Console())

    return run_command(arguments, check)
