"""The arguments that the commands share. This module must stay quick to import."""

import json
import math
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from cellfate._plots import PLOT_FORMATS


def add_model_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", help="a JSON, YAML or SBML file, - for standard input, or an example's name")
    parser.add_argument("--encoding", help="of a file that is not Unicode, such as cp1253")
    add_session_arguments(parser)


def add_session_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--url", help="use the service at this address, with the key in CELLFATE_API_KEY")
    parser.add_argument("--notes", action="store_true", help="show the routine notes, on a terminal too")


def add_output_arguments(parser: ArgumentParser, default: str) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=output_path(("csv", *PLOT_FORMATS, "gif", "json")),
        action="append",
        default=[],
        metavar="FILE",
        help=f"a .csv, .svg, .png, .pdf, .gif or .json file; may be repeated (default: {default})",
    )
    parser.add_argument("--view", help="which table or plot, such as mu or trajectories")


def extension(path: Path) -> str:
    return path.suffix.removeprefix(".").lower()


def output_path(extensions: Collection[str]) -> Callable[[str], Path]:
    """Checked before the work, so that a long run is not lost to a slip."""

    def checked(text: str) -> Path:
        path = Path(text)
        if extension(path) not in extensions:
            raise ArgumentTypeError(f"end the name with one of .{', .'.join(extensions)}")
        if not path.parent.is_dir() or path.is_dir():
            raise ArgumentTypeError(f"{text!r} is not a file in a folder that exists")
        return path

    return checked


def number(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(text)
    return value


def json_or_word(text: str) -> Any:
    try:
        return json.loads(text, parse_float=number, parse_constant=number)
    except ValueError:
        if text.lstrip().startswith(("{", "[")):
            raise ArgumentTypeError("""write a word or JSON, as in '{"freeze": {"renew": 1.1}}'""") from None
        return text


def named_value(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    with suppress(ArgumentTypeError):
        if equals:
            return name, json_or_word(value)
    raise ArgumentTypeError(
        """write a name, =, and a word or JSON, as in 'mutant={"freeze": {"renew": 1.1}}'"""
    )
