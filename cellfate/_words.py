"""Small pieces of wording, for a notebook, a repr and the command line."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

Cell = str | float | None
_MOST_NAMES = 8
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LEAST_P = 0.0001
# Units of time that take an s. An abbreviation does not.
_NOUNS = "second minute hour day week month year generation cycle division passage step unit".split()  # noqa: SIM905


class Units(Protocol):
    @property
    def time(self) -> str | None: ...

    @property
    def density(self) -> str | None: ...


class Note(str):
    """A warning that is routine, on its way into the `notes` of a result."""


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


def at_most(lines: Sequence[str], noun: str) -> list[str]:
    """The lines of a headline, one for each thing of a kind."""
    rest = len(lines) - _MOST_NAMES
    return [*lines[:_MOST_NAMES], f"And {counted(rest, f'more {noun}')}."] if rest > 1 else list(lines)


def number(value: float | None) -> str:
    return "unknown" if value is None else f"{value:.6g}"


def time_unit(units: Units | None, *, plural: bool = True) -> str:
    """As in "days", whether the model says that or "day". Empty if it names none."""
    unit = (units and units.time) or ""
    if unit.rpartition(" ")[2].lower().removesuffix("s") not in _NOUNS:
        return unit
    return unit.removesuffix("s") + ("s" if plural else "")


def timed(heading: str, units: Units | None) -> str:
    """Of a column of times."""
    return f"{heading} ({unit})" if (unit := time_unit(units)) else heading


def duration(value: float, units: Units | None, digits: int = 3) -> str:
    """As in "12 days", or "a time of 12"."""
    text = rounded(value, digits)
    unit = time_unit(units, plural=text != "1")
    return f"{text} {unit}" if unit else f"a time of {text}"


def period(frequency: float, units: Units | None) -> str:
    """Of an angular frequency."""
    return duration(math.tau / frequency, units)


def moment(value: float, units: Units | None, digits: int = 6) -> str:
    """As in "12 days", or "t = 12"."""
    return duration(value, units, digits) if time_unit(units) else f"t = {rounded(value, digits)}"


def density(value: float | None, units: Units | None, digits: int = 6) -> str:
    if value is None:
        return number(value)
    return f"{rounded(value, digits)} {units.density}" if units and units.density else rounded(value, digits)


def rate(value: float, units: Units | None, digits: int = 3) -> str:
    unit = time_unit(units, plural=False)
    return f"{value:.{digits}g} per {unit}" if unit else f"{value:.{digits}g}"


def rounded(value: float, digits: int = 3) -> str:
    """1234 in three digits is 1230, not 1.23e+03."""
    return f"{float(f'{value:.{digits}g}'):.{max(digits, 6)}g}"


def percent(share: float) -> str:
    """What is neither none nor all never reads as if it were."""
    if 0 < share < 1e-5:
        return "under 0.001%"
    return "over 99.9%" if 0.9995 <= share < 1 - 1e-9 else f"{100 * share:.3g}%"


def amount(value: float, digits: int = 4) -> str:
    """Of cells: 362,646 and not 3.626e+05."""
    return f"{value:,.0f}" if 10 ** (digits - 1) <= value < 1e9 else rounded(value, digits)


def span(ends: Sequence[float | None], words: Sequence[str] | None, digits: int = 4) -> str:
    """An interval. Where an end is missing, its word says why."""
    low, high = (None if end is None else rounded(end, digits) for end in ends)
    if low and high:
        return f"{low} to {high}"
    reasons = words or ("open", "open")
    lower, upper = (
        f"no {side} end" if reason == "open" else f"{side} end undetermined"
        for side, reason in zip(("lower", "upper"), reasons, strict=True)
    )
    if low or high:
        return f"at least {low}, {upper}" if low else f"at most {high}, {lower}"
    if reasons[0] == reasons[1]:
        return "not fixed by the data" if reasons[0] == "open" else "undetermined"
    return f"{lower}, {upper}"


def with_powers(text: str) -> str:
    """A number's text with 4.6×10⁷ for 4.6e+07, and 10⁷ for 1e7."""
    digits, _, power = text.replace("−", "-").partition("e")
    if not power:
        return text
    return f"{'' if digits == '1' else f'{digits}×'}10{str(int(power)).translate(_SUPERSCRIPTS)}"


def p_value(value: float) -> str:
    return f"p = {value:.2g}" if value >= _LEAST_P else f"p < {_LEAST_P:g}"


def cell_text(cell: Cell) -> str:
    if cell is None or isinstance(cell, bool):
        return {True: "yes", False: "no", None: "-"}[cell]
    return number(cell) if isinstance(cell, float) else str(cell)


def printable(text: str) -> str:
    """The control characters in a user's text must not reach a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
