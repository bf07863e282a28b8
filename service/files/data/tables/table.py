"""A table's explicit reading: its cells, what each row of headers holds, and each column's role."""

from bisect import bisect_right
from dataclasses import dataclass, field
from functools import cached_property

from core.prose import in_words
from schemas.faults import quoted
from service.files.data.cells.sheet import Sheet, as_text, column_name
from service.files.data.cells.times import Time
from service.files.data.cells.words import CAPTIONS, is_unit, meaning

UNUSED = "unused"
# What a row of headers can say of the columns below it, other than what they measure.
CONTEXTS = ("group", "time", "animal", "size")
_MOST_HEADERS_LISTED = 12


@dataclass(eq=False)
class Table:
    # Only the table's own cells.
    sheet: Sheet
    # By row. They are its first rows.
    headers: dict[int, str]
    roles: dict[int, str] = field(default_factory=dict)
    # In place of the table's own: one for all of it, or one for each of its headers of time.
    times: tuple[Time, ...] = ()
    # Why a column is unused.
    reasons: dict[int, str] = field(default_factory=dict)
    # The unused columns whose loss gives no reason to doubt the reading.
    routine: set[int] = field(default_factory=set)
    # The denominator, once its sizes have been read as fractions.
    parts: int | None = None

    @cached_property
    def body(self) -> list[int]:
        return [row for row in self.sheet.rows if row not in self.headers]

    @cached_property
    def _header_columns(self) -> dict[int, list[int]]:
        return {row: list(self.sheet.rows[row]) for row in self.headers}

    @property
    def left(self) -> int:
        return self.sheet.columns[0]

    def rows_of(self, header: str) -> list[int]:
        return [row for row, own in self.headers.items() if own == header]

    def columns_of(self, role: str) -> list[int]:
        return [column for column in self.sheet.columns if self.roles.get(column) == role]

    def holder(self, row: int, column: int) -> int | None:
        """The column of this row's header that holds for `column`: its own, or the nearest to the left."""
        cells, columns = self.sheet.rows[row], self._header_columns[row]
        place = bisect_right(columns, column) - 1
        if self.headers[row] == "time":
            while place >= 0 and columns[place] != column and is_unit(cells[columns[place]]):
                place -= 1
        if place < 0 or (row, column) in self.sheet.merged_down:
            return None
        if (own := columns[place]) == column:
            return own
        if self.headers[row] != "measure":
            is_label = own == self.left and row == max(self.headers) and len(cells) > 1
            is_label &= self.roles.get(own) != self.roles.get(column) and self.headers[row] != "time"
            return None if is_label or meaning(cells[own]) in CAPTIONS else own
        above = [other for other in self.rows_of("measure") if other < row]
        if above and self.holder(above[-1], column) != self.holder(above[-1], own):
            return None
        is_caption = (
            own == self.left and len(cells) == 1 and len(self.headers) > 1 and row == max(self.headers)
        )
        return None if is_caption or meaning(cells[own]) == "time" else own

    def header(self, row: int, column: int) -> str | None:
        own = self.holder(row, column)
        return None if own is None else as_text(self.sheet.rows[row][own])

    def said(self, header: str, column: int) -> list[str]:
        """What the rows of one kind say of a column, from the top."""
        return [text for row in self.rows_of(header) if (text := self.header(row, column))]

    def measure(self, column: int) -> str:
        """Empty in a grid, whose headers only say whose a column is."""
        return " ".join(self.said("measure", column))

    def context(self, column: int) -> tuple[str | None, ...]:
        """Columns that have the same one belong together."""
        return tuple(self.header(row, column) for row, own in self.headers.items() if own in CONTEXTS)

    def is_headed(self, row: int, column: int) -> bool:
        """By a cell of its own, or one that is merged across it."""
        own = self.holder(row, column)
        merge = None if own is None else self.sheet.merges.get((row, own))
        return own == column or (merge is not None and merge.right >= column)

    def own_headers(self, column: int) -> list[str]:
        """The cells above a column, from the top."""
        return [
            as_text(self.sheet.rows[row][column]) for row in self.headers if column in self.sheet.rows[row]
        ]

    def label(self, column: int) -> str:
        """For a message."""
        texts = self.said("measure", column)[-1:] or self.own_headers(column)[-1:]
        return quoted(texts[0]) if texts else f"column {column_name(column)}"

    def listing(self) -> str:
        """A sentence that lists the headers."""
        firsts = {
            self.label(column): column for column in reversed(self.sheet.columns) if self.own_headers(column)
        }
        found = [
            f"{label} ({column_name(firsts[label])})" for label in sorted(firsts, key=firsts.__getitem__)
        ]
        if len(found) > _MOST_HEADERS_LISTED:
            found[_MOST_HEADERS_LISTED:] = [f"{len(found) - _MOST_HEADERS_LISTED} more"]
        if len(found) < 2:
            return f"The only header is {found[0]}." if found else "There are no headers."
        return f"The headers are {in_words([', '.join(found[:-1]), found[-1]])}."
