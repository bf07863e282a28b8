"""Small pieces of wording, for a notebook, a repr and the command line."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

Cell = str | float | None
_MOST_NAMES = 8


class Digest(NamedTuple):
    """A small table for a person to read."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]


def listed(texts: Iterable[str]) -> str:
    parts = list(texts)
    return ", ".join(parts if len(parts) <= _MOST_NAMES else [*parts[:_MOST_NAMES], "..."])


def counted(count: int, noun: str, plural: str = "s") -> str:
    return f"{count:,} {noun}{'' if count == 1 else plural}"


def number(value: float | None) -> str:
    return "unknown" if value is None else f"{value:.6g}"


def cell_text(cell: Cell) -> str:
    if cell is None or isinstance(cell, bool):
        return {True: "yes", False: "no", None: "-"}[cell]
    return number(cell) if isinstance(cell, float) else str(cell)


def printable(text: str) -> str:
    """The control characters in a user's text must not reach a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
