"""Warnings, the gravest first. A plain text is a doubt about the result; the others are marked where made."""

from collections.abc import Callable, Iterable
from typing import Annotated

from pydantic import WrapValidator


class Grave(str):
    """Says that the result is likely to be wrong, or is not the one that was asked for."""


class Note(str):
    """Routine: it tells what was done, and gives no reason to doubt the result."""


def _keep_marks(given: Iterable[str], validate: Callable[[object], list[str]]) -> list[str]:
    plain = validate(given)
    return list(given) if isinstance(given, list) else plain


Warnings = Annotated[list[str], WrapValidator(_keep_marks)]


def ranked(warnings: Iterable[str], notes: Iterable[str] = ()) -> tuple[list[str], list[str]]:
    """All the warnings in order, and the routine ones. `notes` names those whose mark was lost in JSON."""
    routine = set(notes)
    marked = [Note(text) if text in routine else text for text in warnings]
    marked.sort(key=lambda text: isinstance(text, Note) - isinstance(text, Grave))
    return marked, [text for text in marked if isinstance(text, Note)]


def reworded(warning: str, text: str) -> str:
    """The text, with the warning's mark."""
    return type(warning)(text)
