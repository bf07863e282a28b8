"""The time of a table that has no column for it: from its titles, its sheet's name, or the request."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from core.budget import checkpoint
from schemas.faults import quoted
from service.files.data.cells import Cells, is_number
from service.files.data.sheet import Time, column_name
from service.files.data.words import DAYS, role, says_time, times_in, unit_in

# '1 month' is a fair name for 34 days.
_ROUGHLY = 0.25


class _Mention(NamedTuple):
    # None where the text does not give one time.
    time: Time | None
    text: str
    # Lower is more to the point: a cell that is called the time, another title, the sheet's name.
    rank: int
    row: int
    column: int


def _mention(text: str, rank: int, row: int, column: int) -> _Mention | None:
    times = set(times_in(text))
    return _Mention(times.pop() if len(times) == 1 else None, text, rank, row, column) if times else None


def _mentions(cells: Cells, index: int) -> list[_Mention]:
    checkpoint()
    row, found, caption = cells.sheet.rows[index], [], None
    for column, cell in row.items():
        if caption and is_number(cell):
            time = cells.time(index, column, unit_in(caption) or unit_in(str(row.get(column + 1, ""))))
            found.append(_Mention(time, f"{caption} {time.value:g}", 0, index, column))
        elif isinstance(cell, str):
            if mention := _mention(cell, 0 if caption or says_time(cell) else 1, index, column):
                found.append(mention)
            elif role(cell) == "time":
                caption = cell
    return found


def _agree(first: Time, second: Time, tolerance: float) -> bool:
    one, other = (
        own.value * (DAYS[own.unit] if own.unit and first.unit and second.unit else 1)
        for own in (first, second)
    )
    return math.isclose(one, other, rel_tol=tolerance if first.unit != second.unit else 0)


def _over(row: list[_Mention], column: int, first: float) -> list[_Mention]:
    """Those of a row that hold for a column. Of several from `first` on, each holds up to the next."""
    checkpoint()
    spans = [mention for mention in row if mention.column >= first]
    if len(spans) < 2:
        return row
    return [*row[: -len(spans)], *[mention for mention in spans if mention.column <= column][-1:]]


def column_times(
    cells: Cells,
    heading: Sequence[int],
    columns: Sequence[int],
    corner: tuple[int, int],
    first: float = math.inf,
) -> list[Time]:
    """For each column. `first` is the first column that could have a time of its own."""
    sheet, rows = cells.sheet, [found for index in heading if (found := _mentions(cells, index))]
    named = _mention(sheet.name or "", 2, *corner)
    by_column = [
        [*(own for row in rows for own in _over(row, column, first)), *filter(None, [named])]
        for column in columns
    ]
    differ = len({tuple(mention.text for mention in own) for own in by_column}) > 1
    if cells.given_time and not differ and (cells.is_forced or not by_column[0]):
        cells.has_used_time = True
        cells.note(f"the time is {cells.given_time}, as `time` says.")
        return [cells.given_time] * len(columns)
    remedy = "Choose one time's columns with `animal`, and give" if differ else "Give"
    remedy += " `sheet` and `time`." if sheet.name else " `time`, or add a column for it."
    times = []
    for column, mentions in zip(columns, by_column, strict=True):
        if not mentions:
            raise sheet.unclear(
                corner[0],
                column if differ else corner[1],
                f"Nothing gives the time of these clones. {remedy}",
            )
        best = min(
            mentions, key=lambda mention: (mention.rank, DAYS.get(getattr(mention.time, "unit", ""), 0))
        )
        if not best.time:
            raise sheet.unclear(
                best.row, best.column, f"{quoted(best.text)} does not give one time since labelling. {remedy}"
            )
        for other in mentions:
            if (other.time and not _agree(best.time, other.time, _ROUGHLY)) or (
                not other.time and other.rank == best.rank
            ):
                cause = f"{quoted(best.text)} and {quoted(other.text)} do not give the same time."
                raise sheet.unclear(best.row, best.column, f"{cause} {remedy}")
        source = (
            "the sheet's name"
            if best is named
            else f"{quoted(best.text)} in {column_name(best.column)}{best.row + 1}"
        )
        span = f" from column {column_name(column)} on" if differ else ""
        cells.note(f"the time{span} is {best.time}, by {source}.", source)
        times.append(best.time)
    return times
