"""What the formats share: a workbook's interface, and the making of a sheet."""

import zipfile
import zlib
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Protocol
from xml.parsers.expat import ExpatError

from core.budget import checkpoint
from schemas.faults import InvalidInput
from schemas.limits import Limits
from service.files.data.cells.sheet import Area, Cell, Place, Row, Sheet

DAMAGED = "The workbook is damaged. Open it in a spreadsheet program, and save it as xlsx again."
# So many empty rows or columns set a few cells apart as strays.
_FAR_ROWS, _FAR_COLUMNS, _MOST_STRAYS = 100, 26, 5
_RAISED = str.maketrans("0123456789-−+", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻⁺")


def raised(text: str) -> str:
    """A run of text in superscript, so that neither 10³ nor 85¹ passes for a plain number."""
    return text.translate(_RAISED)


@contextmanager
def read_or_damaged() -> Iterator[None]:
    faults = (ValueError, LookupError, EOFError, RuntimeError, OverflowError)
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, ExpatError, *faults):
        raise InvalidInput.at("", DAMAGED) from None


class CellLimit:
    """Counts the cells of one file."""

    def __init__(self, limits: Limits) -> None:
        self._limits, self._cells = limits, 0

    def spend(self, cells: int) -> None:
        checkpoint()
        self._cells += cells
        if self._cells > self._limits.max_data_cells:
            raise InvalidInput.at("", self._limits.exceeded("max_data_cells", "The file has too many cells"))


@dataclass
class Draft:
    """A sheet as its file has it: in any order, and with "" for a cell that holds only spaces."""

    limit: CellLimit
    rows: dict[int, Row] = field(default_factory=dict)
    merges: list[Area] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)

    def put(self, row: int, column: int, cell: Cell) -> None:
        self.limit.spend(1)
        self.rows.setdefault(row, {})[column] = cell

    def sheet(self, name: str) -> Sheet:
        tidy = ({c: x for c, x in sorted(self.rows[row].items()) if x != ""} for row in sorted(self.rows))
        rows = {index: row for index, row in zip(sorted(self.rows), tidy, strict=True) if row}
        merges = {(own.top, own.left): own for own in self.merges if own.left in rows.get(own.top, ())}
        indexes, merged_down = list(rows), dict[Place, Cell]()
        for (top, left), area in merges.items():
            below = indexes[bisect_right(indexes, top) : bisect_right(indexes, area.bottom)]
            self.limit.spend(len(below))
            merged_down |= {(row, left): rows[top][left] for row in below}
        hidden = frozenset(self.hidden_rows), frozenset(self.hidden_columns)
        return Sheet(name, rows, merges, merged_down, *hidden, strays=strays_in(self.rows))


class Workbook(Protocol):
    # By the name of each sheet of cells, in their order.
    is_shown: dict[str, bool]
    warnings: list[str]

    def draft(self, name: str) -> Draft: ...


def strays_in(rows: dict[int, Row]) -> tuple[Place, ...]:
    def beyond_gaps(indexes: Sequence[int], gap: int) -> list[Sequence[int]]:
        ends = enumerate(pairwise(indexes), 1)
        return [
            indexes[at:]
            for at, (one, other) in ends
            if other - one > gap and at >= len(indexes) - _MOST_STRAYS
        ]

    found = [
        [(row, column) for row in far for column in rows[row]] for far in beyond_gaps(sorted(rows), _FAR_ROWS)
    ]
    for far in beyond_gaps(sorted(set[int]().union(*rows.values())), _FAR_COLUMNS):
        found.append([(row, column) for row in rows for column in far if column in rows[row]])
    cells = sum(map(len, rows.values()))
    few = (places for places in found if len(places) <= min(_MOST_STRAYS, cells // 2))
    return tuple(sorted(set[Place]().union(*few)))
