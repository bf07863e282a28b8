"""Tell whether a tissue holds, and what decides that.

The exit status is 0 whatever the verdict, and 1 if the model has faults.
"""

from argparse import ArgumentParser, Namespace
from contextlib import suppress
from warnings import catch_warnings

import cellfate
from service.cli.arguments import add_model_arguments, number


def add_arguments(parser: ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument("--all", action="store_true", help="print every condition of every cell type")
    parser.add_argument("--json", action="store_true", help="print the whole result of /v1/conditions")
    parser.add_argument("--tolerance", type=number, help="the largest |mu| that counts as zero")


def run(arguments: Namespace) -> int:
    from service.cli.report import print_verdict
    from service.cli.session import Session, print_json, run_command

    def check(session: Session) -> None:
        model = session.model()
        result = model.conditions(tolerance=arguments.tolerance)
        session.tell_warnings(result)
        if arguments.json:
            print_json(result)
            return
        steady = None
        # A verdict stands even where the steady states cannot be listed.
        with suppress(cellfate.Error), catch_warnings(action="ignore", category=cellfate.ModelWarning):
            steady = model.steady_states(tolerance=arguments.tolerance)
        print_verdict(result, steady, everything=arguments.all)

    return run_command(arguments, check)
