"""Completes what a request says of a sheet into tables whose reading is explicit."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from schemas.warnings import Note
from service.files.data.cells.parsing import Cells
from service.files.data.cells.refusals import Unclear
from service.files.data.cells.sheet import Area, Sheet
from service.files.data.cells.words import bare_words, is_unit, times_in
from service.files.data.guess.blocks import Block, Finder, is_numeric
from service.files.data.guess.by_name import assign_by_name
from service.files.data.guess.content import cells_in, has_numbers
from service.files.data.guess.fractions import doubt_decimals
from service.files.data.guess.grid import Grid
from service.files.data.guess.header_rows import (
    grid_headers,
    label_column,
    located,
    named_headers,
    naming_row,
)
from service.files.data.guess.named import Named
from service.files.data.guess.shape import names_measures
from service.files.data.guess.timing import settle_times, titles_of
from service.files.data.tables.columns import Columns
from service.files.data.tables.kind import COMMON_ROLES
from service.files.data.tables.table import UNUSED, Table
from service.files.data.tables.wishes import Wish

_NO_TABLE = "No table starts here or below. One needs a header, such as time, size and count, above numbers."
_MOST_TITLES = 20
_ASIDES = ("sex", "gender", "note", "notes", "comment", "comments", "remarks")


def proposals(cells: Cells, wish: Wish) -> list["Proposal"]:
    """One for each table, from the top. None is complete yet."""
    whole = cells.sheet
    sheet = whole.within(wish.area) if wish.area else whole.without_strays()
    if not sheet.rows:
        cause = f"The range {wish.area} has no cells." if wish.area else "The sheet is empty."
        hint = f" The cells are in {whole.area}." if whole.rows else ""
        raise Unclear(whole, *(wish.area or (0, 0))[:2], cause + hint)
    rows, count = list(sheet.rows), len(wish.headers)
    if wish.area and wish.headers:
        block = Block(rows[:count], rows[count:], "measure" in wish.headers)
        found = [(block, dict(zip(rows, wish.headers, strict=False)))]
    else:
        blocks = [block for block in Finder(sheet, wish, cells.options).blocks() if block.body]
        if not blocks:
            has_numbers = any(is_numeric(cell) for row in sheet.rows.values() for cell in row.values())
            cause = _NO_TABLE if has_numbers else "It has no numbers, so no clones or values."
            raise Unclear(sheet, rows[0], min(sheet.rows[rows[0]]), cause)
        found = [located(sheet, block, wish.headers) if wish.headers else (block, {}) for block in blocks]
    if not all(block.body for block, _ in found):
        raise Unclear(
            sheet, rows[-1], sheet.columns[0], f"No row is left below the {count} rows of `headers`."
        )
    return [Proposal(cells, wish, sheet, block, headers) for block, headers in found]


def _may_be_group(table: Table, column: int) -> bool:
    is_aside = bare_words(table.measure(column)) in _ASIDES
    return not (is_aside or has_numbers(table, column)) and len(set(cells_in(table, column))) > 1


class Proposal:
    """`table` has what is known so far, also after `complete` has raised a `Refusal`."""

    def __init__(self, cells: Cells, wish: Wish, sheet: Sheet, block: Block, headers: dict[int, str]) -> None:
        self._cells, self._wish, self._block = cells, wish, block
        self._sheet = replace(
            sheet, rows={index: sheet.rows[index] for index in (*block.heading, *block.body)}
        )
        self.has_used_time = False
        if headers:
            measures = [sheet.rows[row] for row, kind in headers.items() if kind == "measure"]
            is_caption = len(headers) > 1 and all(
                list(row) == [label_column(sheet, block)] for row in measures
            )
            self._is_named = bool(measures) and not (is_caption and headers[max(headers)] == "measure")
        else:
            self._is_named = block.is_named or names_measures(self._sheet, block, wish, cells.options)
            headers = (named_headers if self._is_named else grid_headers)(self._sheet, block)
        self.table = self._cropped(headers)

    @property
    def area(self) -> Area:
        """With every row that may be a header."""
        return self._sheet.area._replace(right=self.table.sheet.area.right)

    def _cropped(self, headers: dict[int, str]) -> Table:
        """From its first header down, without what stands apart on its right."""
        sheet, block = self._sheet, self._block
        columns = set[int]().union(*(sheet.rows[index] for index in block.body))
        headed = set[int]().union(*(sheet.rows[index] for index in headers))
        right = max(columns | headed if self._wish.area or len(columns) == 1 else columns)
        if self._is_named and not self._wish.area:
            right = max(headed)
            while right + 1 in columns:
                right += 1
        inside = sheet.within(
            Area(min(headers, default=block.body[0]), min(columns | headed), block.body[-1], right)
        )
        return Table(
            inside, {index: headers.get(index, UNUSED) for index in block.heading if index in inside.rows}
        )

    def complete(self) -> Table:
        cells, table, wish = self._cells, self.table, self._wish
        if not table.body:
            raise Unclear(self._sheet, self._block.body[0], table.left, "No numbers stand below the headers.")
        holds_right = bool(wish.headers)
        given = Columns(table, holds_right=holds_right).roles(wish.columns)
        try:
            if len(given) == len(table.sheet.columns):
                table.roles.update(given)
            elif self._is_named:
                assign_by_name(Named(cells, table, given, holds_right=holds_right))
            else:
                header = self._naming_row()
                grid = Grid(cells, table, self._heading(), header, label_column(self._sheet, self._block))
                grid.assign(given, holds_right=holds_right)
        finally:
            table.roles.update(
                {column: UNUSED for column in table.sheet.columns if column not in table.roles}
            )
        if not table.columns_of("time"):
            self._settle_times()
        if not wish.headers:
            self._note_passed_rows()
        self._excuse_unchosen(given)
        doubt_decimals(cells, table)
        return self.table

    def _excuse_unchosen(self, given: dict[int, str]) -> None:
        """Who names what was measured leaves out the other measures, but not a column that may be a group."""
        table, is_chosen = self.table, bool(set(given.values()) - {*COMMON_ROLES, UNUSED})
        for column in table.columns_of(UNUSED):
            is_passed = is_chosen and table.measure(column) and column not in table.reasons
            if column in given or (is_passed and not _may_be_group(table, column)):
                table.reasons[column] = Note("`columns` leaves them out")
                table.routine.add(column)

    def _note_passed_rows(self) -> None:
        """Those with different texts over different columns, as a row for the sex has."""
        table = self.table
        taken = {column for column, role in table.roles.items() if role != UNUSED} - {table.left}
        for index in self._block.heading:
            texts = {cell for column, cell in self._sheet.rows[index].items() if column in taken}
            names = [
                x for x in texts if isinstance(x, str) and not (is_numeric(x) or is_unit(x) or times_in(x))
            ]
            if len(names) > 1 and table.headers.get(index, UNUSED) == UNUSED:
                self._cells.note(
                    f"row {index + 1} was not used. If it tells groups apart, say so with `headers`."
                )

    def _naming_row(self) -> int | None:
        if not self._wish.headers:
            return naming_row(self._sheet, self._block)
        return max(
            (row for row, kind in self.table.headers.items() if kind not in (UNUSED, "measure")), default=None
        )

    def _heading(self) -> Sequence[int]:
        """With the titles above a `range`, up to the numbers of another table."""
        rows, heading = self._cells.sheet.rows, self._block.heading
        top = min(self._sheet.rows)
        if not self._wish.area or top != min(self._cells.sheet.within(self._wish.area).rows):
            return heading
        above = [index for index in reversed(rows) if index < top][:_MOST_TITLES]

        def is_title(index: int) -> bool:
            first, *others = rows[index].values()
            return not (is_numeric(first) and others)

        return [*reversed(list(takewhile(is_title, above))), *heading]

    def _settle_times(self) -> None:
        """A title that gives each column its own time becomes a row of headers."""
        old = self.table
        titles = None if "time" in self._wish.headers else titles_of(self._cells, old, self._heading())
        rows = [row for row in titles.differing if row in self._sheet.rows] if titles else []
        if rows := [row for row in rows if old.headers.get(row, UNUSED) == UNUSED]:
            self.table = self._cropped(old.headers | {rows[-1]: "time"})
            self.table.roles = {column: old.roles.get(column, UNUSED) for column in self.table.sheet.columns}
            self.table.reasons, self.table.routine = old.reasons, old.routine
        self.has_used_time = settle_times(self._cells, self.table, self._wish, titles)
