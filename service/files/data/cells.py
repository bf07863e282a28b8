"""Reads a sheet's cells as numbers, sizes and times, and keeps notes of how."""

import math
import re
from fnmatch import fnmatchcase
from functools import lru_cache

from schemas.data import ReadingOptions
from service.files.data.sheet import Cell, Sheet, Sizes, Time, as_text, column_name
from service.files.data.words import DAYS, folded, only_time, role, sizes_in

_MISSING = {"-", "--", ".", "na", "n/a", "n.a.", "nan", "nd", "n.d.", "null", "none", "#n/a"}
_GROUPS = r"[1-9]\d{0,2}(?:%s\d{3})+"
_NUMBERS = {
    mark: re.compile(rf"[-+]?(?:(?:{_GROUPS % group}|\d+)(?:{point}\d*)?|{point}\d+)(?:e[-+]?\d+)?", re.ASCII)
    for mark, point, group in (("point", r"\.", "[, '’]"), ("comma", ",", "[. '’]"))
}
_LONGEST_NAME = 200


@lru_cache(maxsize=1024)
def _readings(cell: Cell | None) -> dict[str, float]:
    """The number that it is with a decimal point, and with a decimal comma."""
    if not isinstance(cell, str):
        return {} if cell is None else dict.fromkeys(_NUMBERS, cell)
    text = cell if cell.isdigit() and cell.isascii() else folded(cell)
    return {
        mark: float(re.sub("[, '’]" if mark == "point" else "[. '’]", "", text).replace(",", "."))
        for mark, pattern in _NUMBERS.items()
        if len(text) < 60 and pattern.fullmatch(text)
    }


def is_number(cell: Cell | None) -> bool:
    return bool(_readings(cell))


def is_missing(cell: Cell | None) -> bool:
    return cell is None or (isinstance(cell, str) and len(cell) < 5 and folded(cell) in _MISSING)


def is_unit(cell: Cell) -> bool:
    """As in a row below the header: '(days)', 'count' or a dash."""
    text = as_text(cell)
    return (
        is_missing(cell)
        or text[0] + text[-1] in ("()", "[]")
        or role(cell) in ("count", "cells")
        or text in DAYS
    )


class Cells:
    """`time` is the request's for this sheet, and `is_forced` says whether it goes before the titles."""

    def __init__(
        self,
        sheet: Sheet,
        options: ReadingOptions,
        separator: str | None,
        time: float | None,
        is_forced: bool,
    ) -> None:
        self.sheet, self.options, self._separator = sheet, options, separator
        self.given_time, self.is_forced = None if time is None else Time(time, options.time_unit), is_forced
        self.has_used_time = False
        self._notes: dict[str, str] = {}
        self._decimal: str | None = options.decimal

    @property
    def notes(self) -> list[str]:
        return list(self._notes.values())

    def note(self, text: str, topic: str | None = None) -> None:
        """Only the first on a topic is kept."""
        self._notes.setdefault(topic or text, f"{self.sheet.title}: {text}")

    def is_missing(self, row: int, column: int) -> bool:
        cell = self.sheet.rows[row].get(column)
        if cell is not None and is_missing(cell):
            place = f"{column_name(column)}{row + 1}"
            self.note(
                f"a cell with {self.sheet.shown(row, column)}, such as {place}, was read as empty.", str(cell)
            )
        return is_missing(cell)

    def _cell(self, row: int, column: int) -> Cell | None:
        return self.sheet.rows[row].get(column, self.sheet.merged.get((row, column)))

    def number(self, row: int, column: int, what: str) -> float:
        cell = self._cell(row, column)
        if cell is None:
            raise self.sheet.refusal(row, column, f"It is empty, but the row needs {what}.")
        readings = _readings(cell)
        if len(set(readings.values())) > 1 or (readings and self.options.decimal):
            mark = self._decimal = self._decimal or self._decimal_mark(row, column)
            readings = {mark: readings[mark]} if mark in readings else {}
        if not readings or not math.isfinite(value := next(iter(readings.values()))):
            is_date = re.match(r"\d{4}-\d\d-|\d\d?-[A-Z]", str(cell))
            hint = " Has the spreadsheet turned it into a date?" if is_date else ""
            raise self.sheet.refusal(row, column, f"{self.sheet.shown(row, column)} is not {what}.{hint}")
        if list(readings) == ["comma"] and "," in str(cell):
            self.note("its numbers were read with decimal commas.")
        return value

    def _decimal_mark(self, row: int, column: int) -> str:
        """For a number such as 1,250, which only the sheet's other numbers can settle."""
        others = map(_readings, (cell for own in self.sheet.rows.values() for cell in own.values()))
        marks = {mark for readings in others if len(readings) == 1 for mark in readings}
        if not marks and "." in str(self._cell(row, column)) and self._separator != ";":
            return "point"
        if len(marks) != 1:
            cause = f"{self.sheet.shown(row, column)} has decimals, or else thousands."
            raise self.sheet.refusal(row, column, f"{cause} Give `decimal` as point or comma.")
        return marks.pop()

    def whole(self, row: int, column: int, what: str) -> int:
        value = self.number(row, column, what)
        if not (value.is_integer() and 0 <= value < 1e15):
            cause = f"{self.sheet.shown(row, column)} is not {what}, which is a whole number from 0 up."
            raise self.sheet.refusal(row, column, cause)
        return int(value)

    def sizes(self, row: int, column: int) -> Sizes:
        return sizes_in(self._cell(row, column)) or Sizes(self.whole(row, column, "a clone size"))

    def time(self, row: int, column: int, unit: str | None) -> Time:
        cell = self._cell(row, column)
        time = (isinstance(cell, str) and only_time(cell)) or Time(self.number(row, column, "a time"), unit)
        if time.value < 0:
            raise self.sheet.refusal(row, column, f"The time {time} is before the start, which is 0.")
        return time

    def name(self, row: int, column: int, what: str) -> str:
        if (cell := self._cell(row, column)) is None:
            raise self.sheet.refusal(row, column, f"It is empty, but the row needs {what}.")
        return as_text(cell)[:_LONGEST_NAME]

    def wants(self, animal: str | None) -> bool:
        patterns = [pattern.replace("[", "[[]") for pattern in self.options.animal]
        return not patterns or any(fnmatchcase(animal or "", pattern) for pattern in patterns)

    def leave_out(self, rows: list[int], reason: str) -> None:
        if rows:
            span = (
                f"row {rows[0] + 1} was"
                if len(rows) == 1
                else f"{len(rows):,} rows from row {rows[0] + 1} on were"
            )
            self.note(f"{span} left out: {reason}.")
