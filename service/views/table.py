"""A table, and its CSV."""

import io
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from cellfate._words import Cell
from core.budget import checkpoint

Row = Sequence[Cell]
Rows = Iterable[Row]

# A spreadsheet computes a cell that starts with one of these, whether or not it is quoted.
_FORMULA_SIGNS = tuple("=+-@＝＋－＠")


class Table(NamedTuple):
    # Separated by spaces.
    columns: str
    rows: Rows


def along(axis: Sequence[Cell], labels: Row, *series: Sequence[Cell]) -> Iterator[Row]:
    """A row for each point of the axis: the point, the labels, and each series' value there."""
    return ((point, *labels, *values) for point, *values in zip(axis, *series, strict=True))


def cell_type_name(states: Sequence[str]) -> str:
    return "+".join(states)


def write_csv(table: Table) -> bytes:
    """Text is always quoted, so that a reader which splits at semicolons or tabs cannot cut it up."""
    stream = io.StringIO()
    stream.write(table.columns.replace(" ", ",") + "\r\n")
    for number, row in enumerate(table.rows):
        if not number % 4096:
            checkpoint()
        stream.write(",".join(map(_field, row)) + "\r\n")
    return stream.getvalue().encode()


def _field(cell: Cell) -> str:
    if isinstance(cell, str):
        is_unsafe = cell.lstrip().startswith(_FORMULA_SIGNS) or cell.startswith(("\t", "\r", "\n"))
        text = f"'{cell}" if is_unsafe else cell
        return '"' + text.replace('"', '""') + '"'
    if isinstance(cell, bool):
        return "TRUE" if cell else "FALSE"
    return "" if cell is None or not math.isfinite(cell) else str(cell)
