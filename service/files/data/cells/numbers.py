"""What number a cell holds."""

import re
from functools import lru_cache

from service.files.data.cells.sheet import NEVER_COMPUTED, Cell
from service.files.data.cells.words import folded

_MISSING = {"-", "--", ".", "na", "n/a", "n.a.", "nan", "nd", "n.d.", "null", "none", "#n/a"}
_GROUPS = r"[1-9]\d{0,2}(?:%s\d{3})+"
_NUMBERS = {
    mark: re.compile(rf"[-+]?(?:(?:{_GROUPS % group}|\d+)(?:{point}\d*)?|{point}\d+)(?:e[-+]?\d+)?", re.ASCII)
    for mark, point, group in (("point", r"\.", "[, '’]"), ("comma", ",", "[. '’]"))
}
_POWER_OF_TEN = re.compile(r"(?:(.*[\d.]) ?[x×*·⋅∙] ?|([-+]?))10(?:\^\(?([-+]?\d+)\)?|([⁻⁺]?[⁰¹²³⁴-⁹]+))")
_LOWERED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_MONTH = "jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz]"
_DATE = re.compile(
    rf"\d{{4}}-\d\d-\d\d.*|\d\d?([/.-])\d\d?\1(?:\d\d){{1,2}}(?: .*)?|\d\d?[-. ]+(?:{_MONTH})[a-z]{{0,6}}\.?"
    rf"(?:[- ]\d+)?|(?:{_MONTH})[-. ]+\d\d?|#date!"
)
_ERROR = re.compile(r"#(?:[a-z/0]+[!?]|error|#{2,})|err:\d+")
_MARKED = re.compile(r"[-+\d., ]+[⁰¹²³⁴-⁹ᵃ-ᶻ*†‡¼-¾]+")
_HINTS = [
    (re.compile("inf"), "If it stands for a steady state, as in PEtab, give a late time in its place."),
    (_DATE, "Has the spreadsheet turned it into a date? Format the column as text, and type it again."),
    (_ERROR, "It is a spreadsheet's error. Mend its formula, or empty the cell."),
    (
        re.compile(f"{NEVER_COMPUTED}|=.+"),
        "It was never computed. Open the file in a spreadsheet program, recalculate it, and save it again.",
    ),
    (_MARKED, "If it ends in the mark of a footnote, take that out."),
    (re.compile(r"\d+:\d\d(?::\d\d)?|pt\d+h.*"), "Write a time as a number, not as a clock shows it."),
]


@lru_cache(maxsize=1024)
def readings(cell: Cell | None) -> dict[str, float]:
    """The number that it is with a decimal point, and with a decimal comma."""
    if not isinstance(cell, str):
        return {} if cell is None else dict.fromkeys(_NUMBERS, cell)
    if len(cell) >= 60:
        return {}
    if cell.isdigit() and cell.isascii():
        return dict.fromkeys(_NUMBERS, float(cell))
    text = folded(cell)
    if power := _POWER_OF_TEN.fullmatch(text):
        text = f"{power[1] or power[2] + '1'}e{power[3] or power[4].translate(_LOWERED)}"
    return {
        mark: float(re.sub("[, '’]" if mark == "point" else "[. '’]", "", text).replace(",", "."))
        for mark, pattern in _NUMBERS.items()
        if pattern.fullmatch(text)
    }


def is_number(cell: Cell | None) -> bool:
    return bool(readings(cell))


def is_missing(cell: Cell | None) -> bool:
    return cell is None or (isinstance(cell, str) and len(cell) < 5 and folded(cell) in _MISSING)


def is_broken(cell: Cell | None) -> bool:
    """An error, or a formula with no result: not even a name."""
    return cell == NEVER_COMPUTED or (isinstance(cell, str) and bool(_ERROR.fullmatch(cell[:20].lower())))


def is_date(cell: Cell | None) -> bool:
    return isinstance(cell, str) and bool(_DATE.fullmatch(folded(cell)))


def is_marked(cell: Cell | None) -> bool:
    """A number with the mark of a footnote."""
    return isinstance(cell, str) and not is_number(cell) and bool(_MARKED.fullmatch(cell[:60]))


def what_spoilt(cell: Cell | None) -> str | None:
    """For a text that was meant as a number: how it came to be none, and how to mend it."""
    if not isinstance(cell, str) or is_number(cell):
        return None
    text = folded(cell)
    return next((hint for pattern, hint in _HINTS if pattern.fullmatch(text)), None)
