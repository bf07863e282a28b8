"""The time of a table that has no column for it: from its titles, its sheet's name, or the request."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

from cellfate._times import SECONDS
from core.budget import checkpoint
from schemas.faults import quoted
from schemas.warnings import Note
from service.files.data.cells.numbers import is_number
from service.files.data.cells.parsing import Cells
from service.files.data.cells.refusals import Choice, Unclear
from service.files.data.cells.sheet import Area, cell_name, column_name
from service.files.data.cells.times import Time
from service.files.data.cells.words import meaning, one_time, says_time, times_in, unit_in
from service.files.data.tables.table import UNUSED, Table

# '1 month' is a fair name for 34 days.
_ROUGHLY = 0.25
_COLUMN = attrgetter("column")


class _Mention(NamedTuple):
    # None where the text does not give one time.
    time: Time | None
    text: str
    # Lower is more to the point: a cell that is called the time, another title, the sheet's name.
    rank: int
    row: int
    column: int


def _mention(text: str, rank: int, row: int, column: int) -> _Mention | None:
    return _Mention(one_time(text), text, rank, row, column) if times_in(text) else None


def _mentions(cells: Cells, index: int, area: Area) -> list[_Mention]:
    """Those above the table, or else those beside it."""
    checkpoint()
    row, found, caption = cells.sheet.rows[index], [], None
    for column, cell in row.items():
        if caption and is_number(cell):
            time = cells.time(index, column, unit_in(caption) or unit_in(str(row.get(column + 1, ""))))
            found.append(_Mention(time, f"{caption} {time.value:g}", 0, index, column))
        elif isinstance(cell, str):
            if mention := _mention(cell, 0 if caption or says_time(cell) else 1, index, column):
                found.append(mention)
            elif meaning(cell) == "time":
                caption = cell
    above = [mention for mention in found if area.left <= mention.column <= area.right]
    return above or (found if len(found) == 1 or area.left == cells.sheet.columns[0] else [])


def _agree(first: Time, second: Time) -> bool:
    return math.isclose(
        first.value, second.in_unit(first.unit), rel_tol=_ROUGHLY if first.unit != second.unit else 0
    )


def _over(row: list[_Mention], column: int, first: float) -> list[_Mention]:
    """Those of a row that hold for a column. Of several from `first` on, each holds up to the next."""
    checkpoint()
    start, end = bisect_left(row, first, key=_COLUMN), bisect_right(row, column, key=_COLUMN)
    return row if len(row) - start < 2 else [*row[:start], *row[max(start, end - 1) : end]]


class Titles:
    """`heading` are the rows above the numbers, and `first` the first column that could have its own time."""

    def __init__(
        self, cells: Cells, table: Table, heading: Sequence[int], columns: Sequence[int], first: float
    ) -> None:
        self._cells, self._table = cells, table
        self._corner = (
            max((row for row, kind in table.headers.items() if kind != UNUSED), default=table.sheet.area.top),
            table.left,
        )
        self._rows = [found for index in heading if (found := _mentions(cells, index, table.sheet.area))]
        self._named = _mention(table.sheet.name or "", 2, *self._corner)
        self._by_column = {
            column: [
                *(own for row in self._rows for own in _over(row, column, first)),
                *filter(None, [self._named]),
            ]
            for column in columns
        }
        self.says_any = any(self._by_column.values())
        # The rows whose times are not the same for all columns.
        self.differing = [
            row[0].row
            for row in self._rows
            if len({tuple(own.text for own in _over(row, column, first)) for column in columns}) > 1
        ]

    def times(self, choices: Sequence[Choice]) -> dict[int, Time]:
        """By column. The choices are offered where they are unclear."""
        return {column: self._time(column, mentions, choices) for column, mentions in self._by_column.items()}

    def _time(self, column: int, mentions: Sequence[_Mention], choices: Sequence[Choice]) -> Time:
        sheet = self._table.sheet
        if not mentions:
            place = self._corner[0], column if self.differing else self._corner[1]
            raise Unclear(sheet, *place, "Nothing gives the time of these clones.", choices)
        best = min(mentions, key=lambda own: (own.rank, SECONDS.get(getattr(own.time, "unit", ""), 0)))
        if not best.time:
            cause = f"{quoted(best.text)} does not give one time since labelling."
            raise Unclear(sheet, best.row, best.column, cause, choices)
        for other in mentions:
            if (other.time and not _agree(best.time, other.time)) or (
                not other.time and other.rank == best.rank
            ):
                cause = f"{quoted(best.text)} and {quoted(other.text)} do not give the same time."
                raise Unclear(sheet, best.row, best.column, cause, choices)
        if best is self._named:
            source = "the sheet's name"
        else:
            source = f"{quoted(best.text)} in {cell_name(best.row, best.column)}"
            self._cells.ledger.use([best.row], best.column)
        span = f" from column {column_name(column)} on" if self.differing else ""
        self._cells.note(Note(f"the time{span} is {best.time}, by {source}."), source)
        return best.time
