"""Names and units, as the text of a plot."""

from collections.abc import Sequence
from functools import lru_cache

from cellfate import _words
from cellfate._words import printable
from schemas.base import Result

_LONGEST_LABEL = 32


def label(text: str, longest: int = _LONGEST_LABEL) -> str:
    """A user's text, short enough for a plot. Long names differ at either end, so the middle goes."""
    text = printable(text)
    return text if len(text) <= longest else f"{text[: longest // 2]}…{text[1 - longest // 2 :]}"


@lru_cache(maxsize=1024)
def text_width(text: str, points: float) -> float:
    """In inches, with a little to spare."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    width, _, _ = text_to_path.get_text_width_height_descent(text, FontProperties(size=points), ismath=False)
    return 1.04 * width / 72


def figures(value: float, digits: int = 4) -> str:
    """A number to so many significant figures."""
    return _words.with_powers(_words.rounded(value, digits))


def cell_type_label(states: Sequence[str]) -> str:
    return label(", ".join(states))


def count_label(molecules: Sequence[str]) -> str:
    return f"cells, or molecules of {cell_type_label(molecules)}" if molecules else "cells"


def _with_unit(quantity: str, unit: str | None) -> str:
    return f"{quantity} ({printable(unit)})" if unit else quantity


def time_label(result: Result, quantity: str = "time") -> str:
    return _with_unit(quantity, _words.time_unit(result.provenance.units))


def density_label(result: Result, quantity: str = "density") -> str:
    return _with_unit(quantity, units.density if (units := result.provenance.units) else None)


def rate_label(result: Result, quantity: str) -> str:
    unit = _words.time_unit(result.provenance.units, plural=False)
    return _with_unit(quantity, unit and f"per {unit}")


def moment(result: Result, time: float) -> str:
    """For a title or a legend: `3 days`, or `t = 3`."""
    return printable(_words.moment(float(f"{time:.4g}"), result.provenance.units))
