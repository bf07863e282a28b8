"""The arguments that the commands share. This module must stay quick to import."""

import math
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable, Collection
from pathlib import Path


def add_model_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", help="a JSON, YAML or SBML file, - for standard input, or an example's name")
    parser.add_argument("--encoding", help="of a file that is not Unicode, such as cp1253")
    parser.add_argument("--url", help="use the service at this address, with the key in CELLFATE_API_KEY")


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
