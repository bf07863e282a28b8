"""What a kind of data is given to read: one column of observations, with the columns that go with it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat
from typing import Any, TypeVar

from core.budget import checkpoint
from schemas.warnings import Note
from service.files.data.cells.fractions import fraction_in
from service.files.data.cells.numbers import is_missing
from service.files.data.cells.parsing import Cells
from service.files.data.cells.sheet import Cell, cell_name
from service.files.data.tables.table import Table

_Value = TypeVar("_Value")


@dataclass
class Parser:
    """Reads a table's columns, and each distinct cell of a column only once."""

    cells: Cells
    table: Table
    # By column: the value of each distinct cell; and the latest rows that were read, with their values.
    _known: dict[int, dict[Cell | None, Any]] = field(default_factory=dict)
    _latest: dict[int, tuple[Sequence[int], list[Any]]] = field(default_factory=dict)
    # The latest cells that were looked up, as going down a wide sheet is slow.
    _found: tuple[Sequence[int], int, list[Cell | None]] = field(default_factory=lambda: ((), -1, []))

    @cached_property
    def size_fractions(self) -> dict[tuple[int, int], tuple[int, int]]:
        """Each fraction among the table's sizes, with the first row and column that has it."""
        table, places = self.table, dict[Cell | None, tuple[int, int]]()
        for row in table.rows_of("size"):
            places |= {table.sheet.cell(row, own): (row, own) for own in table.columns_of("clones")}
        for column in table.columns_of("size"):
            found = self.found(table.body, column)
            places |= {x: (table.body[found.index(x)], column) for x in set(found) if fraction_in(x)}
        in_order = sorted(places, key=places.__getitem__)
        return {fraction: places[cell] for cell in in_order if (fraction := fraction_in(cell))}

    def found(self, rows: Sequence[int], column: int, *, merged: bool = True) -> list[Cell | None]:
        checkpoint()
        sheet = self.table.sheet
        if merged and sheet.merged_down:
            return [sheet.cell(row, column) for row in rows]
        if self._found[0] is not rows or self._found[1] != column:
            self._found = rows, column, list(map(dict.get, map(sheet.rows.__getitem__, rows), repeat(column)))
        return self._found[2]

    def filled(self, rows: Sequence[int], column: int, *, merged: bool = True) -> Sequence[int]:
        """Those of the rows in which the column holds something."""
        found = self.found(rows, column, merged=merged)
        missing = set(filter(is_missing, set(found)))
        for at, cell in sorted((found.index(cell), cell) for cell in missing if cell):
            place = cell_name(rows[at], column)
            self.cells.note(Note(f"a cell with {cell!r}, such as {place}, was read as empty."), str(cell))
        return (
            [row for row, cell in zip(rows, found, strict=True) if cell not in missing] if missing else rows
        )

    def parsed(self, rows: Sequence[int], column: int, parse: Callable[[int, int], _Value]) -> list[_Value]:
        """A column always gets the same `parse`, which is given a row and a column."""
        if column in self._latest and self._latest[column][0] is rows:
            return self._latest[column][1]
        found, known = self.found(rows, column), self._known.setdefault(column, {})
        if not known.keys() >= set(found):
            for row, cell in zip(rows, found, strict=True):
                if cell not in known:
                    checkpoint()
                    known[cell] = parse(row, column)
        self._latest[column] = rows, list(map(known.__getitem__, found))
        return self._latest[column][1]

    def optional(
        self, rows: Sequence[int], column: int, parse: Callable[[int, int], _Value]
    ) -> list[_Value | None]:
        filled = self.filled(rows, column)
        by_row = dict(zip(filled, self.parsed(filled, column, parse), strict=True))
        return list(map(by_row.get, rows))


@dataclass
class Series:
    parser: Parser
    # That of the observations; and by role, all that belong to them.
    column: int
    columns: dict[str, int]
    # Those that have an observation.
    rows: Sequence[int]

    @property
    def cells(self) -> Cells:
        return self.parser.cells

    @property
    def table(self) -> Table:
        return self.parser.table

    def read(self, role: str, parse: Callable[[int, int], _Value]) -> list[_Value]:
        """For each row: from the role's column, or else from its row of headers."""
        if role in self.columns:
            self.cells.ledger.use(self.rows, self.columns[role])
            return self.parser.parsed(self.rows, self.columns[role], parse)
        row = self.table.rows_of(role)[-1]
        column = self.table.holder(row, self.column)
        return [parse(row, self.column if column is None else column)] * len(self.rows)

    def read_optional(self, role: str, parse: Callable[[int, int], _Value]) -> list[_Value | None]:
        """None where the cell is empty, or the table has no such column."""
        if role not in self.columns:
            return [None] * len(self.rows)
        self.cells.ledger.use(self.rows, self.columns[role])
        return self.parser.optional(self.rows, self.columns[role], parse)
