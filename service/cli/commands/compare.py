"""Say which of several models the data prefer.

Each file is a fit that `cellfate fit -o NAME.json` saved, or the request of one. It goes by that name.
"""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from cellfate._errors import refusal
from service.cli.arguments import add_output_arguments, add_session_arguments


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("fits", nargs="+", type=Path, metavar="FIT.json", help="two or more")
    add_session_arguments(parser)
    add_output_arguments(parser, "the findings, in words")
    parser.set_defaults(model="")


def _read(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except ValueError:
        raise refusal(
            f"{str(path)!r} is not JSON. Save a fit with `cellfate fit ... -o NAME.json`."
        ) from None


def run(arguments: Namespace) -> int:
    from service.catalogue import question_named
    from service.cli.commands.ask import answer
    from service.cli.session import Session, run_command

    def compare(session: Session) -> None:
        paths: list[Path] = arguments.fits
        session.refuse_overwriting(arguments.output, map(str, paths))
        are_distinct = len({path.stem for path in paths}) == len(paths)
        fits = {path.stem if are_distinct else str(path): _read(path) for path in paths}
        answer(session, question_named("compare"), {"fits": fits})

    return run_command(arguments, compare)
