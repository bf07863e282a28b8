"""Finds the tables of a sheet, one below another, and where the headers of each end."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise, takewhile
from typing import NamedTuple

from core.budget import checkpoint
from schemas.data import ReadingOptions
from service.files.data.cells.fractions import fraction_in, is_every_part
from service.files.data.cells.numbers import is_missing, is_number, what_spoilt
from service.files.data.cells.sheet import Cell, Row, Sheet, as_text
from service.files.data.cells.words import (
    CAPTIONS,
    folded,
    is_unit,
    meaning,
    one_time,
    only_time,
    sizes_in,
    times_in,
)
from service.files.data.tables.columns import split
from service.files.data.tables.table import UNUSED
from service.files.data.tables.wishes import Wish

_WORD = re.compile(r"[^\W\d]{3}|\b(?:WT|KO)\b")


class Block(NamedTuple):
    # Its titles and headers.
    heading: Sequence[int]
    body: Sequence[int]
    # Whether the headers say what each column measures, as 'time, size, count' do.
    is_named: bool


def is_numeric(cell: Cell | None) -> bool:
    return is_number(cell) or bool(sizes_in(cell) or fraction_in(cell))


def _first(row: Row) -> Cell:
    return next(iter(row.values()))


def _is_prose(row: Row) -> bool:
    """As a title or a note is, and a row of data with a slip in it is not."""
    if is_number(_first(row)):
        return False
    if meaning(next((cell for cell in row.values() if not is_missing(cell)), None)) in (
        "animal",
        "time",
        "size",
        "index",
    ):
        return True
    if any(is_numeric(cell) or what_spoilt(cell) for cell in row.values()):
        return False
    return any(
        _WORD.search(as_text(cell)) or only_time(as_text(cell))
        for cell in row.values()
        if not is_missing(cell)
    )


def _is_record(row: Row) -> bool:
    """It has numbers, and no caption such as 'Mouse ID' or 'Average'."""
    first = _first(row)
    is_captioned = meaning(first) in (*CAPTIONS, "summary") or one_time(as_text(first))
    return not is_captioned and any(map(is_number, row.values()))


def _has_fractions_across(row: Row) -> bool:
    """As 'Weeks, 1/4, 1/2, 3/4, 1' has."""
    if sum(bool(fraction_in(cell)) for cell in row.values()) < 2:
        return False
    meanings = set(map(meaning, row.values()))
    is_captioned = "time" in meanings or (meanings & {"group", "animal"} and is_every_part(row.values()))
    return bool(is_captioned) and not meanings & {"size", "cells"}


class Finder:
    def __init__(self, sheet: Sheet, wish: Wish, options: ReadingOptions) -> None:
        self._sheet, self._content, self._rows, self._options = sheet, sheet.rows, list(sheet.rows), options
        asked = [split(entry) for entry in wish.columns]
        self._asked = {folded(which) for role, which in asked if role != UNUSED}
        self._may_be_grid = {role for role, _ in asked} <= {"size", "clones", UNUSED}
        # The ids of animals may be numbers. Their row leaves the corner free.
        starts = {index: next(iter(row)) for index, row in sheet.rows.items()}
        self._indented = {row for row, below in pairwise(self._rows) if starts[below] < starts[row]}

    def blocks(self) -> list[Block]:
        return list(self._recognised()) or list(islice(self._unrecognised(), 1))

    def _row(self, place: int) -> Row:
        return self._content[self._rows[place]] if place < len(self._rows) else {}

    def _recognised(self) -> Iterator[Block]:
        rows, start, place = self._rows, 0, 0
        while place < len(rows):
            checkpoint()
            if self._is_named_header(place):
                first = place + 1 + self._continues_header(place)
                end = self._named_end(place, first)
                yield Block(rows[start:first], rows[first:end], is_named=True)
            elif is_numeric(_first(self._row(place))) and not (
                rows[place] in self._indented or self._is_title(place)
            ):
                first = self._faulty_start(start, place)
                ends = (end for end in range(place + 1, len(rows)) if self._heads_a_table(end, first - 1))
                end = next(ends, len(rows))
                yield Block(rows[start:first], rows[first:end], is_named=False)
            else:
                place += 1
                continue
            start = place = end

    def _unrecognised(self) -> Iterator[Block]:
        """Any row with two cells or more above numbers."""
        for place in range(len(self._rows) - 1):
            checkpoint()
            row, below = self._row(place), self._row(place + 1)
            is_header = 2 * len(row) > len(below) > 1 and not all(map(is_number, row.values()))
            if is_header and any(map(is_numeric, below.values())):
                end = self._named_end(place, place + 1)
                is_named = not any(map(is_number, row.values())) and not what_spoilt(_first(below))
                yield Block(self._rows[: place + 1], self._rows[place + 1 : end], is_named)

    def _is_named_header(self, place: int) -> bool:
        row, kind = self._row(place), self._options.kind
        if not self._options.cells and _has_fractions_across(row):
            return True
        # Numbers and times may follow two captions, as in 'time, size, 252, 253'.
        lead = list(takewhile(lambda cell: not (is_number(cell) or only_time(as_text(cell))), row.values()))
        captions = {meaning(cell) for cell in lead} & {"time", "size", "animal", "clones"}
        if self._options.cells or (len(lead) < len(row) and (len(captions) < 2 or "time" not in captions)):
            return False
        if self._asked and self._asked <= {folded(as_text(cell)) for cell in row.values()} and len(row) > 1:
            below = self._row(place + 1)
            if not self._may_be_grid or (_is_record(below or row) and not is_numeric(_first(below))):
                return not what_spoilt(_first(below or row))
        meanings = {meaning(cell) for cell in row.values()}
        if "size" in meanings or ("cells" in meanings and (kind == "clones" or "clones" in meanings)):
            has_times = len({one_time(as_text(cell)) for cell in row.values()} - {None}) > 1
            return bool({"time", "clones", "animal", "index"} & meanings) and not has_times
        has_fractions = any(
            fraction_in(self._row(place + 1).get(own)) for own in row if not meaning(row[own])
        )
        return "time" in meanings and len(row) > 1 and (kind != "clones" or has_fractions)

    def _continues_header(self, place: int) -> bool:
        """As 'mean' and 'sd' do below the name of a quantity, with nothing below 'time'."""
        row, below = self._row(place), self._row(place + 1)
        times = [column for column, cell in row.items() if meaning(cell) == "time"]
        if (
            not (times and below)
            or times[0] in below
            or all(is_missing(x) or is_unit(x) for x in below.values())
        ):
            return False
        if (self._rows[place + 1], times[0]) in self._sheet.merged_down:
            return True
        return len(below) > 1 and not any(is_numeric(x) or what_spoilt(x) for x in below.values())

    def _named_end(self, header: int, first: int) -> int:
        """Such a table ends only at another header's titles, or at closing notes."""
        for place in range(first, len(self._rows) + 1):
            checkpoint()
            row = self._row(place)
            if row and not (_is_prose(row) and self._is_named_header(place)):
                continue
            end = place
            while end > first and _is_prose(self._row(end - 1)) and len(self._row(end - 1)) < 3:
                end -= 1
            if end < place or row != self._row(header):
                return end
        return len(self._rows)

    def _heads_a_table(self, place: int, header: int) -> bool:
        """Whether the rows from here to the next numbers are a new heading, or notes at the end."""
        checkpoint()
        if not _is_prose(self._row(place)) or _is_prose(self._row(place - 1)):
            return False
        end = place
        while end < len(self._rows) and _is_prose(self._row(end)):
            end += 1
        texts = [cell for own in range(place, end) for cell in self._row(own).values()]
        is_set_off = self._rows[place] > self._rows[place - 1] + 1
        if end == place + 1 and header >= 0 and self._row(place) == self._row(header) and not is_set_off:
            # The header again, as on a second page.
            return False
        return end == len(self._rows) or is_set_off or any(times_in(as_text(x)) or meaning(x) for x in texts)

    def _is_title(self, place: int) -> bool:
        """A lone number, such as a date, that a header follows."""
        below = self._row(place + 1)
        return len(self._row(place)) == 1 and len(below) > 1 and _is_prose(below)

    def _faulty_start(self, start: int, place: int) -> int:
        """Rows of numbers above the first good size are data too, if a row above them names the columns."""
        first = place
        while first > start and (_is_record(row := self._row(first - 1)) or what_spoilt(_first(row))):
            first -= 1
        for own in range(first, place):
            checkpoint()
            above = [self._row(other) for other in range(max(start, own - 5), own)]
            row, good = self._row(own), self._row(place)
            label = next(iter(good))
            headers = [other for other in above if not (label in other and _is_record(other))]
            is_merged = (self._rows[own], label) in self._sheet.merged_down
            if (
                _is_headed(row, label, headers)
                if label in row
                else not (is_merged or _has_ids(row, good, headers))
            ):
                return own
        return place


def _is_headed(row: Row, label: int, above: Sequence[Row]) -> bool:
    """For a row whose label is no size: whether a header above it shows that it should be one."""
    if len(row) > 1 and not _is_record(row):
        return False
    columns = row.keys() - {label}
    is_covered = any(2 * len(columns & other.keys()) >= len(columns) > 0 for other in above)
    return is_covered or any(meaning(other.get(label)) in ("size", "cells") for other in above)


def _has_ids(row: Row, good: Row, above: Sequence[Row]) -> bool:
    """For a row of numbers with no label: whether they can be the ids of animals, and not their clones."""
    if not (headers := [other for other in above if other.keys() >= row.keys()]):
        return True
    corner, names = headers[-1].get(next(iter(good))), [headers[-1][column] for column in row]
    has_least_size = (sizes := sizes_in(_first(good))) is not None and sizes.size <= 1
    if not has_least_size or (corner is not None and meaning(corner) not in set(CAPTIONS) - {"animal"}):
        return False
    are_times = meaning(corner) == "time" or all(one_time(as_text(name)) for name in names)
    return are_times or len(set(names)) < len(names) or len(good) == 2
