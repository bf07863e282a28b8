"""A sheet of cells, and what is found in one."""

from dataclasses import dataclass, field
from typing import NamedTuple

from schemas.data import DataKind
from schemas.faults import Fault, InvalidInput, quoted

# Text is trimmed, and never empty. Dates and the like are text, so that they are refused where they matter.
Cell = str | float
# By column, from left to right.
Row = dict[int, Cell]


class Unclear(InvalidInput):
    """It is not clear what a table is. The file's other sheets can still be read."""


def column_name(column: int) -> str:
    return (column_name(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def tidied(text: str) -> str:
    """Without the mark that keeps a spreadsheet's cell as text."""
    text = " ".join(text.split()).removeprefix("'")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


@dataclass(frozen=True)
class Sheet:
    # None for a text file, whose rows are its lines.
    name: str | None
    # Those that have a cell, counted from 0.
    rows: dict[int, Row]
    # For a cell that is merged into the one above it, that cell's value.
    merged: dict[tuple[int, int], Cell] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return "The file" if self.name is None else f"Sheet {quoted(self.name)}"

    def fault(self, row: int, column: int, cause: str) -> Fault:
        place = f"Line {row + 1}" if self.name is None else self.title
        detail = f"{place}, cell {column_name(column)}{row + 1}: {cause}"
        return Fault(pointer="", detail=detail, line=row + 1)

    def refusal(self, row: int, column: int, cause: str) -> InvalidInput:
        return InvalidInput([self.fault(row, column, cause)])

    def unclear(self, row: int, column: int, cause: str) -> Unclear:
        return Unclear([self.fault(row, column, cause)])

    def shown(self, row: int, column: int) -> str:
        return quoted(as_text(self.rows[row].get(column, "")))


class Time(NamedTuple):
    value: float
    unit: str | None = None

    def __str__(self) -> str:
        return f"{self.value:g} {(self.unit or '')[: -1 if self.value == 1 else None]}".strip()


class Sizes(NamedTuple):
    size: int
    up_to: int | None = None
    or_more: bool = False


class Clones(NamedTuple):
    time: Time
    animal: str | None
    sizes: Sizes
    clones: int


class Value(NamedTuple):
    time: Time
    quantity: str
    value: float
    sd: float | None


@dataclass
class Table:
    sheet: Sheet
    kind: DataKind
    # What sets its rows apart from the others of its sheet, such as a genotype.
    group: str | None = None
    clones: list[Clones] = field(default_factory=list)
    values: list[Value] = field(default_factory=list)
