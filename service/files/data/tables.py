"""Finds the tables of a sheet, one below another."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from core.budget import checkpoint
from service.files.data.cells import Cells, is_missing, is_number
from service.files.data.grid import Grid
from service.files.data.long_form import LongForm, is_long_header
from service.files.data.sheet import Row, Table, as_text
from service.files.data.words import only_time, role, sizes_in, times_in

_WORD = re.compile(r"[^\W\d]{3}")


def _starts_with_a_size(row: Row) -> bool:
    first = next(iter(row.values()))
    return bool(sizes_in(first)) or is_number(first)


def _is_prose(row: Row) -> bool:
    """As a title or a note is, and a row of data with a slip in it is not."""
    cells = [cell for cell in row.values() if not is_missing(cell)]
    if role(next(iter(cells), None)) in ("animal", "time", "size", "index"):
        return True
    if any(sizes_in(cell) or is_number(cell) for cell in cells):
        return False
    return any(_WORD.search(as_text(cell)) or only_time(as_text(cell)) for cell in cells)


def _heads_a_table(cells: Cells, rows: Sequence[int], place: int) -> bool:
    """Whether the rows from here to the next numbers are a new heading, or notes at the end."""
    content, end = cells.sheet.rows, place
    checkpoint()
    if _is_prose(content[rows[place - 1]]):
        return False
    while end < len(rows) and _is_prose(content[rows[end]]):
        end += 1
    if end == place:
        return False
    texts = [cell for index in rows[place:end] for cell in content[index].values()]
    is_set_off = rows[place] > rows[place - 1] + 1 or any(
        times_in(as_text(cell)) or role(cell) for cell in texts
    )
    return end == len(rows) or is_set_off


def _long_end(cells: Cells, rows: Sequence[int], header: int) -> int:
    """A long table ends only at another header's titles, or at closing notes."""
    content, kind = cells.sheet.rows, cells.options.kind
    for place in range(header + 1, len(rows) + 1):
        checkpoint()
        if place < len(rows) and not (
            _is_prose(content[rows[place]]) and is_long_header(content[rows[place]], kind)
        ):
            continue
        end = place
        while end > header + 1 and _is_prose(content[rows[end - 1]]) and len(content[rows[end - 1]]) < 3:
            end -= 1
        if end < place or place == len(rows) or content[rows[place]] != content[rows[header]]:
            return end
    return len(rows)


def tables_in(cells: Cells) -> Iterator[Table]:
    """Raises `Unclear` at the first that it cannot make out."""
    content, start = cells.sheet.rows, 0
    rows = list(content)
    # The ids of animals may be numbers. Their row leaves the corner free.
    indented = {row for row, below in pairwise(rows) if min(content[below]) < min(content[row])}
    place = 0
    while place < len(rows):
        checkpoint()
        row = content[rows[place]]
        if is_long_header(row, cells.options.kind) and not cells.options.cells:
            end = _long_end(cells, rows, place)
            yield from LongForm(cells, rows[start:place], rows[place]).read(rows[place + 1 : end])
        elif _starts_with_a_size(row) and rows[place] not in indented and not _is_title(cells, rows, place):
            if cells.options.kind not in (None, "clones"):
                raise cells.sheet.unclear(rows[place], min(row), "No header above names a column 'time'.")
            ends = (end for end in range(place + 1, len(rows)) if _heads_a_table(cells, rows, end))
            end = next(ends, len(rows))
            yield from Grid(cells, rows[start:place], rows[place:end]).read()
        else:
            place += 1
            continue
        start = place = end
    if not start and rows:
        cause = (
            "No table starts here or below. One needs a header, such as time, size and count, above numbers."
        )
        raise cells.sheet.unclear(rows[0], min(content[rows[0]]), cause)
    cells.leave_out(rows[start:], "no part of a table")


def _is_title(cells: Cells, rows: Sequence[int], place: int) -> bool:
    """A lone number, such as a date, that a header follows."""
    content = cells.sheet.rows
    below = [content[index] for index in rows[place + 1 : place + 2]]
    return len(content[rows[place]]) == 1 and any(len(row) > 1 and _is_prose(row) for row in below)
