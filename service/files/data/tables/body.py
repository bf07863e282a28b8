"""Which rows of a table hold measurements, and which are totals, notes, units or the header again."""

from collections import defaultdict
from collections.abc import Sequence

from cellfate._times import unit_named
from core.budget import checkpoint
from schemas.warnings import Note
from service.files.data.cells.numbers import is_broken, is_missing, is_number
from service.files.data.cells.parsing import Cells
from service.files.data.cells.sheet import Row, as_text
from service.files.data.cells.words import bare_words, is_unit, meaning
from service.files.data.tables.table import UNUSED, Table

_TOTALS = ("total", "totals", "grand total", "sum", "mean", "average", "avg", "median")
_NAMES = ("animal", "group", "quantity")


def units_row(table: Table) -> Row:
    """The first row of the body if it gives units, as '(days)' or 'h' does; else an empty one."""
    row = table.sheet.rows[table.body[0]] if table.body and table.rows_of("measure") else {}
    of_time = any(unit_named(bare_words(as_text(row.get(column, "")))) for column in table.columns_of("time"))
    is_units = all(is_missing(cell) or is_unit(cell) for cell in row.values())
    return row if is_units or (of_time and not any(map(is_number, row.values()))) else {}


def measured_rows(cells: Cells, table: Table, observed: Sequence[int]) -> list[int]:
    """`observed` are the columns in which each cell is an observation."""
    rows, left_out = list[int](), defaultdict[str, list[int]](list)
    sorter, body = _Sorter(table, observed), table.body
    if units_row(table):
        cells.note(Note(f"row {body[0] + 1} was read as the units."))
        body = body[1:]
    for index in body:
        checkpoint()
        (left_out[reason] if (reason := sorter.reason(index)) else rows).append(index)
    if len(rows) > 1 and sorter.is_unlabelled(rows[-1]) and _adds_up(cells, rows, observed):
        left_out[Note("a total")].append(rows.pop())
    for reason, own in left_out.items():
        cells.ledger.explain(own, table.sheet.columns, reason)
        if not any(is_number(cell) for index in own for cell in table.sheet.rows[index].values()):
            cells.note(
                Note(f"row {own[0] + 1}{' and others' if len(own) > 1 else ''} was left out: {reason}.")
            )
    return rows


class _Sorter:
    def __init__(self, table: Table, observed: Sequence[int]) -> None:
        self._table, self._rows = table, table.sheet.rows
        headers = (self._rows[row] for row in table.headers)
        self._headers = [row for row in headers if not all(map(is_number, row.values()))]
        # Where a total would say so. Several of a role belong to tables side by side, which end apart.
        self._labels = [own[0] for role in ("time", "size") if len(own := table.columns_of(role)) == 1]
        self._is_grid = not any(map(table.measure, observed))
        if self._is_grid and table.roles[table.left] not in _NAMES:
            self._labels.append(table.left)
        used = {column for column, role in table.roles.items() if role != UNUSED}
        self._keys = {*used, *self._labels} - set(observed)
        # Unless 'mean' is the only animal, it is none.
        self._animals = [
            column
            for column in table.columns_of("animal")
            if any(meaning(self._rows[row].get(column, "total")) != "summary" for row in table.body)
        ]

    def reason(self, index: int) -> str | None:
        """Why the row is left out, if it is."""
        row = self._rows[index]
        column, first = next(iter(row.items()))
        role = self._table.roles[column]
        labels = [row[own] for own in self._labels if own in row] or ([] if role == "quantity" else [first])
        is_pooled = any(as_text(row.get(own, "")).lower() in _TOTALS for own in self._animals)
        if is_pooled or "summary" in map(meaning, labels):
            return Note("a total")
        if row in self._headers:
            return Note("the header again")
        if isinstance(first, str) and first.startswith("#") and not (is_missing(first) or is_broken(first)):
            # An animal may be called #12.
            is_name = (self._is_grid or role in (*_NAMES, UNUSED)) and not first.startswith("# ")
            if len(row) == 1 or (len(row) < len(self._table.sheet.columns) and not is_name):
                return "a note"
        return None

    def is_unlabelled(self, index: int) -> bool:
        return bool(self._keys) and all(self._table.sheet.cell(index, own) is None for own in self._keys)


def _adds_up(cells: Cells, rows: Sequence[int], columns: Sequence[int]) -> bool:
    """Whether the last row is the sum of the others."""

    def number(row: int, column: int) -> float:
        return (
            cells.number(row, column, "a number", is_whole=True)
            if is_number(cells.sheet.rows[row].get(column))
            else 0.0
        )

    return all(
        number(rows[-1], column) == sum(number(row, column) for row in rows[:-1]) for column in columns
    )
