"""Sizes that are written as fractions of a niche, such as 3/8 of a crypt."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from service.files.data.cells.numbers import readings
from service.files.data.cells.sheet import Cell

_FRACTION = re.compile(r"(\d{1,2}) ?[/⁄∕] ?([1-9]\d?)(?: ?ths?)?", re.ASCII)
# Such as 1½, which NFKC would turn into 11/2.
_MIXED = re.compile(r"\d[¼-¾⅐-⅞]")


@lru_cache(maxsize=1024)
def fraction_in(cell: Cell | None) -> tuple[int, int] | None:
    """The numerator and denominator of '2/8' or '¼', as they are written."""
    if not isinstance(cell, str) or len(cell) > 12 or _MIXED.search(cell):
        return None
    match = _FRACTION.fullmatch(unicodedata.normalize("NFKC", cell))
    return (int(match[1]), int(match[2])) if match and int(match[1]) <= int(match[2]) else None


def share_in(cell: Cell | None) -> tuple[int, int] | None:
    """Among fractions, 0 and 1 are fractions too."""
    numbers = set(readings(cell).values())
    return (int(numbers.pop()), 1) if numbers in ({0}, {1}) else fraction_in(cell)


def common_parts(fractions: Iterable[tuple[int, int]], said: int | None = None) -> int | None:
    """The one denominator that all have, or were reduced from. `said` is the one that a header names."""
    proper = {(top, bottom) for top, bottom in fractions if bottom > 1}
    parts = said or max((bottom for _, bottom in proper), default=None)
    others = [(top, bottom) for top, bottom in proper if bottom != parts]
    if not parts or any(parts % bottom or math.gcd(top, bottom) > 1 for top, bottom in others):
        return None
    # Who writes 2/8 does not reduce, so a 1/4 beside it is of another niche.
    is_unreduced = any(0 < top < bottom and math.gcd(top, bottom) > 1 for top, bottom in proper)
    return None if others and is_unreduced else parts


def is_every_part(cells: Iterable[Cell]) -> bool:
    """Whether they run from one part up to the whole niche, or to one part short of it."""
    shares = list(filter(None, map(share_in, cells)))
    parts = common_parts(shares)
    return bool(parts and parts > 3 and {k * parts // n for k, n in shares} >= set(range(1, parts)))


def decimal_parts(cells: Iterable[Cell | None]) -> int | None:
    """The n for which the numbers are 1/n to n/n, as decimals or percentages. A spreadsheet stores 1/8 so."""
    texts = [cell.removesuffix("%") if isinstance(cell, str) else cell for cell in cells]
    numbers = sorted({min(own.values()) for own in map(readings, texts) if own} - {0})
    if len(numbers) < 4 or numbers[-1] not in (1, 100):
        return None
    # They may be rounded to two digits.
    is_even = all(abs(own / numbers[-1] - k / len(numbers)) < 0.006 for k, own in enumerate(numbers, start=1))
    return len(numbers) if is_even else None
