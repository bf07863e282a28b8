"""A sheet of cells, and places on one. Rows and columns are counted from 0."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from schemas.faults import quoted

# Text is trimmed, and never empty. Dates and the like are text, so that they are refused where they matter.
Cell = str | float
# By column, from left to right.
Row = dict[int, Cell]
Place = tuple[int, int]

NEVER_COMPUTED = "a formula with no stored result"
_AREA = re.compile(r"\$?([A-Z]{1,3})\$?(\d{1,7})?(?::\$?([A-Z]{1,3})\$?(\d{1,7})?)?")
_LAST_ROW = 10**9


def column_name(column: int) -> str:
    return (column_name(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def column_index(letters: str) -> int:
    return (column_index(letters[:-1]) + 1) * 26 + ord(letters[-1].upper()) - ord("A") if letters else -1


def cell_name(row: int, column: int) -> str:
    return f"{column_name(column)}{row + 1}"


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def tidied(text: str) -> str:
    """Without the mark that keeps a cell as text, or the name that pandas gives an empty header."""
    if text.startswith("Unnamed: ") and re.fullmatch(r"\d+(?:_level_\d+)?", text[9:]):
        return ""
    text = " ".join(text.split()).removeprefix("'")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


class Area(NamedTuple):
    """A rectangle of cells, with its edges."""

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def parse(cls, text: str) -> "Area":
        """Of A3:J217, or of A3:J or A:J, which go on to the last row."""
        if not (match := _AREA.fullmatch(text.strip().upper())):
            raise ValueError(text)
        left, top, right, bottom = match.groups() if match[3] else match.groups()[:2] * 2
        rows = sorted([int(top or 1) - 1, int(bottom or _LAST_ROW) - 1])
        columns = sorted([column_index(left), column_index(right)])
        return cls(max(rows[0], 0), columns[0], rows[1], columns[1])

    @classmethod
    def around(cls, areas: Iterable["Area"]) -> "Area":
        tops, lefts, bottoms, rights = zip(*areas, strict=True)
        return cls(min(tops), min(lefts), max(bottoms), max(rights))

    def __str__(self) -> str:
        end = column_name(self.right) if self.bottom + 1 == _LAST_ROW else cell_name(self.bottom, self.right)
        return f"{cell_name(self.top, self.left)}:{end}"

    @property
    def brief(self) -> str:
        return cell_name(self.top, self.left) if self[:2] == self[2:] else str(self)


@dataclass(frozen=True, eq=False)
class Sheet:
    # None for a text file, whose rows are its lines.
    name: str | None
    # Those that have a cell, from the top.
    rows: dict[int, Row]
    # Cells that are merged into one, by the first of them.
    merges: dict[Place, Area] = field(default_factory=dict)
    # For a cell that is merged into the one above it, that cell's value.
    merged_down: dict[Place, Cell] = field(default_factory=dict)
    hidden_rows: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()
    # Far from all the others. They are in `rows`, unless they hold only spaces.
    strays: tuple[Place, ...] = ()
    separator: str | None = None

    @property
    def title(self) -> str:
        return "The file" if self.name is None else f"Sheet {quoted(self.name)}"

    @cached_property
    def columns(self) -> list[int]:
        """Those that have a cell."""
        return sorted(set[int]().union(*self.rows.values()))

    @property
    def area(self) -> Area:
        return Area(min(self.rows), self.columns[0], max(self.rows), self.columns[-1])

    def cell(self, row: int, column: int) -> Cell | None:
        return self.rows[row].get(column, self.merged_down.get((row, column)))

    def shown(self, row: int, column: int) -> str:
        return quoted(as_text(self.rows[row].get(column, "")))

    def within(self, area: Area) -> "Sheet":
        rows = {}
        for index, row in self.rows.items():
            if area.top <= index <= area.bottom:
                is_inside = area.left <= next(iter(row)) and next(reversed(row)) <= area.right
                if (
                    own := row
                    if is_inside
                    else {c: x for c, x in row.items() if area.left <= c <= area.right}
                ):
                    rows[index] = own
        return replace(self, rows=rows)

    def without_strays(self) -> "Sheet":
        rows = dict(self.rows)
        for index, column in self.strays:
            if index in rows:
                rows[index] = {own: cell for own, cell in rows[index].items() if own != column}
        return replace(self, rows={index: row for index, row in rows.items() if row})
