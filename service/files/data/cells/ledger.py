"""Accounts for every number on a sheet.

The reader enters the cells that it takes. What is not entered is unused, whether or not a reason was given,
so no number can go missing by an oversight.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from core.budget import checkpoint
from service.files.data.cells.numbers import is_number
from service.files.data.cells.sheet import Area, Sheet

_OUTSIDE = "outside the table"
# Past this, a sheet has one entry for each reason.
_MOST_ENTRIES = 200


class Unused(NamedTuple):
    area: Area
    numbers: int
    reason: str


class Ledger:
    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        # By column. The lists of rows are shared, not copied.
        self._used: defaultdict[int, list[Sequence[int]]] = defaultdict(list)
        self._reasons: defaultdict[int, list[tuple[Sequence[int], str]]] = defaultdict(list)
        for row, column in sheet.strays:
            self.explain([row], [column], "far from the other cells")

    def use(self, rows: Sequence[int], column: int) -> None:
        if not (own := self._used[column]) or own[-1] is not rows:
            own.append(rows)

    def explain(self, rows: Sequence[int], columns: Iterable[int], reason: str) -> None:
        """For those of these cells that stay unused. The first reason for a cell holds."""
        for column in columns if rows else ():
            self._reasons[column].append((rows, reason))

    def unused(self) -> list[Unused]:
        """Rectangles in which no number was used, from the top."""
        filled: defaultdict[int, list[int]] = defaultdict(list)
        for index, row in self._sheet.rows.items():
            for column in row:
                filled[column].append(index)
        entries: list[Unused] = []
        # By its rows and reason, the latest entry, which the next column may widen.
        latest: dict[tuple[int, int, str], int] = {}
        for column in sorted(filled):
            checkpoint()
            for run in self._runs(column, filled[column]):
                key = run.area.top, run.area.bottom, run.reason
                if key in latest and (left := entries[latest[key]]).area.right == column - 1:
                    entries[latest[key]] = _together([left, run])
                else:
                    latest[key] = len(entries)
                    entries.append(run)
        return sorted(entries if len(entries) <= _MOST_ENTRIES else by_reason(entries))

    def _runs(self, column: int, rows: list[int]) -> Iterator[Unused]:
        used = set[int]().union(*self._used[column])
        if used.issuperset(rows):
            return
        reasons = {row: reason for own, reason in reversed(self._reasons[column]) for row in own}
        numbers = (row for row in rows if is_number(self._sheet.rows[row][column]))
        for reason, run in groupby(numbers, lambda row: None if row in used else reasons.get(row, _OUTSIDE)):
            if reason:
                own = list(run)
                yield Unused(Area(own[0], column, own[-1], column), len(own), reason)


def _together(entries: Sequence[Unused]) -> Unused:
    area = Area.around(entry.area for entry in entries)
    return Unused(area, sum(entry.numbers for entry in entries), entries[0].reason)


def by_reason(entries: Iterable[Unused]) -> list[Unused]:
    alike = defaultdict[str, list[Unused]](list)
    for entry in entries:
        alike[entry.reason].append(entry)
    return list(map(_together, alike.values()))
