"""Reads a sheet's cells as numbers, sizes, times and names, and keeps notes of how."""

import math
import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from functools import cached_property

from schemas.data import ReadingOptions
from schemas.warnings import Note, reworded
from service.files.data.cells.ledger import Ledger
from service.files.data.cells.numbers import is_broken, is_number, readings, what_spoilt
from service.files.data.cells.refusals import Choice, Refusal
from service.files.data.cells.sheet import Cell, Sheet, as_text
from service.files.data.cells.times import Time
from service.files.data.cells.words import Sizes, folded, only_time, sizes_in

LONGEST_NAME = 200
_LATEST = 1e300
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class Cells:
    def __init__(self, sheet: Sheet, options: ReadingOptions) -> None:
        self.sheet, self.options, self.ledger = sheet, options, Ledger(sheet)
        self._notes: dict[str, str] = {}
        self._is_plain: dict[int, bool] = {}

    @property
    def notes(self) -> list[str]:
        return list(self._notes.values())

    def note(self, text: str, topic: str | None = None) -> None:
        """A warning, which is routine if it is a `Note`. Only the first on a topic is kept."""
        self._notes.setdefault(topic or text, reworded(text, f"{self.sheet.title}: {text}"))

    def refusal(self, row: int, column: int, cause: str, choices: Iterable[Choice] = ()) -> Refusal:
        """`cause` goes on from the cell's text, as in "is not a time."."""
        return Refusal(self.sheet, row, column, f"{self.sheet.shown(row, column)} {cause}", choices)

    def _filled(self, row: int, column: int, what: str) -> Cell:
        if (cell := self.sheet.cell(row, column)) is None:
            raise Refusal(self.sheet, row, column, f"It is empty, but the row needs {what}.")
        return cell

    def number(self, row: int, column: int, what: str, *, is_whole: bool = False) -> float:
        cell = self._filled(row, column, what)
        found = readings(cell)
        if len(set(found.values())) > 1 or (found and self.options.decimal):
            mark = self.options.decimal or self._decimal_mark(row, column, is_whole)
            found = {mark: found[mark]} if mark in found else {}
        if not found or not math.isfinite(value := next(iter(found.values()))):
            raise self.refusal(row, column, f"is not {what}. {what_spoilt(cell) or ''}".strip())
        if list(found) == ["comma"] and "," in str(cell):
            self.note(Note("its numbers were read with decimal commas."))
        return value

    @cached_property
    def _marks_in_use(self) -> set[str]:
        others = map(readings, {cell for row in self.sheet.rows.values() for cell in row.values()})
        return {mark for found in others if len(found) == 1 for mark in found}

    def _decimal_mark(self, row: int, column: int, is_whole: bool) -> str:
        """For a number such as 1,250, which only its place or the sheet's other numbers can settle."""
        cell = str(self.sheet.cell(row, column))
        if len(self._marks_in_use) == 1:
            return next(iter(self._marks_in_use))
        as_decimal, as_thousands = sorted(readings(cell), key=lambda mark: abs(readings(cell)[mark]))
        if not self._marks_in_use:
            # 1,250 is whole in one way only. 2,000 is in two, so its column must write 2 as 2.
            is_among_counts = is_whole and self._has_plain_counts(column)
            is_usual_point = "." in cell and self.sheet.separator != ";"
            if is_usual_point and not is_among_counts:
                return as_decimal
            if not is_usual_point and (is_among_counts or (is_whole and readings(cell)[as_decimal] % 1)):
                shown = self.sheet.shown(row, column)
                self.note(f"{shown} must be a whole number, so its mark was read as thousands.", "thousands")
                return as_thousands
        choices = [
            Choice(f"if it is {value:.15g}", {"decimal": mark}) for mark, value in readings(cell).items()
        ]
        raise self.refusal(row, column, "has decimals, or else thousands.", choices)

    def _has_plain_counts(self, column: int) -> bool:
        if column not in self._is_plain:
            texts = (as_text(row.get(column, "")) for row in self.sheet.rows.values())
            self._is_plain[column] = any(re.fullmatch(r"[1-9]\d{0,2}", text) for text in texts)
        return self._is_plain[column]

    def whole(self, row: int, column: int, what: str) -> int:
        value = self.number(row, column, what, is_whole=True)
        if not (value.is_integer() and 0 <= value < 1e15):
            raise self.refusal(row, column, f"is not {what}, which is a whole number from 0 up.")
        return int(value)

    def sizes(self, row: int, column: int) -> Sizes:
        return sizes_in(self.sheet.cell(row, column)) or Sizes(self.whole(row, column, "a clone size"))

    def time(self, row: int, column: int, unit: str | None) -> Time:
        cell = self.sheet.cell(row, column)
        named = only_time(cell) if isinstance(cell, str) and not is_number(cell) else None
        time = named or Time(self.number(row, column, "a time"), unit)
        if time.value < 0:
            raise Refusal(self.sheet, row, column, f"The time {time} is before the start, which is 0.")
        if time.value > _LATEST:
            raise self.refusal(row, column, "is too large for a time.")
        return time

    def name(self, row: int, column: int, what: str) -> str:
        cell = self._filled(row, column, what)
        if is_broken(cell):
            raise self.refusal(row, column, f"is not {what}. {what_spoilt(cell)}")
        return as_text(cell)[:LONGEST_NAME]

    def truth(self, row: int, column: int) -> bool:
        if (truth := _TRUTH.get(folded(self.name(row, column, "true or false")))) is None:
            raise self.refusal(row, column, "is not true or false.")
        return truth

    def wants(self, animal: str | None) -> bool:
        patterns = [pattern.replace("[", "[[]") for pattern in self.options.animal]
        return not patterns or any(fnmatchcase(animal or "", pattern) for pattern in patterns)
