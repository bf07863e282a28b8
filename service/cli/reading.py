"""The options that say how a data file is read, which `read` and `fit` share."""

import shlex
from argparse import ArgumentParser, Namespace, _ArgumentGroup
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from cellfate._errors import refusal
from cellfate._kinds import KINDS
from cellfate._reading import OPTIONS, is_heeded

if TYPE_CHECKING:
    from cellfate.results import ImportedData
    from service.cli.session import Session


def add_reading_arguments(parser: ArgumentParser) -> _ArgumentGroup:
    group = parser.add_argument_group("how the data file is read (the first six may be repeated)")

    def repeated(name: str, metavar: str, help: str) -> None:
        group.add_argument(name, action="append", metavar=metavar, help=help)

    repeated("--columns", "ROLE:HEADER", "or a letter, as in size:C; the others are guessed")
    repeated(
        "--headers", "WHAT", "each row of headers, from the top: group, time, animal, measure, size or unused"
    )
    repeated("--range", "A3:J217", "the cells of the table, or of each --sheet")
    repeated("--sheet", "SHEET", "only this sheet")
    repeated("--time", "TIME", "of a table, or of each --sheet; with a unit, as in 34days, or without")
    repeated("--animal", "ANIMAL", "only this animal, or those like 'WT*'")
    group.add_argument(
        "--time-unit", metavar="UNIT", help="that of the model's rates, if its `units` do not say"
    )
    group.add_argument("--quantity", help="what a time course measures, in the model's words")
    group.add_argument("--kind", choices=list(KINDS))
    group.add_argument("--cells", choices=("counts", "sizes"), help="what the cells of a table are")
    group.add_argument("--decimal", choices=("point", "comma"))
    group.add_argument("--data-encoding", metavar="ENCODING", help="of a data file that is not Unicode")
    return group


def _flag(name: str) -> str:
    return "--data-encoding" if name == "encoding" else f"--{name.replace('_', '-')}"


def as_flags(options: Mapping[str, Any]) -> str:
    lists = {name: own if isinstance(own, list) else [own] for name, own in options.items()}
    words = ((_flag(name), str(value)) for name, own in lists.items() for value in own)
    # A value that starts with a dash would be taken for a flag.
    return " ".join(f"{flag}{'=' if value[:1] == '-' else ' '}{shlex.quote(value)}" for flag, value in words)


def reading_options(arguments: Namespace) -> dict[str, Any]:
    from pydantic import ValidationError

    from schemas.data import ReadingOptions

    given = {name: getattr(arguments, _flag(name)[2:].replace("-", "_")) for name in OPTIONS}
    options = {name: value for name, value in given.items() if value is not None}
    try:
        ReadingOptions.model_validate(options)
    except ValidationError as error:
        faults = ((str(own["loc"][0]), own["msg"]) for own in error.errors())
        raise refusal(*(f"{_flag(name)}: {message}." for name, message in faults)) from None
    return options


def read_data(session: "Session", name: str, content: bytes, options: Mapping[str, Any]) -> "ImportedData":
    """With its warnings on standard error."""
    found = session.client._import_data(content, options, as_flags)
    parts = getattr(session.arguments, "parts", None)
    session.warn((text for text in found._marked_warnings() if not is_heeded(text, parts)), name)
    return found
