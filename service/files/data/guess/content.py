"""What a table's columns hold, as far as a guess needs to know."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from core.budget import checkpoint
from service.files.data.cells.numbers import is_broken, is_marked, is_number, readings
from service.files.data.cells.sheet import Cell
from service.files.data.cells.words import sizes_in
from service.files.data.guess.blocks import is_numeric
from service.files.data.tables.table import Table


def cells_in(table: Table, column: int) -> Iterator[Cell]:
    checkpoint()
    rows = table.sheet.rows
    return (rows[index][column] for index in table.body if column in rows[index])


def has_numbers(table: Table, column: int) -> bool:
    return any(map(is_numeric, cells_in(table, column)))


def has_measurements(table: Table, column: int) -> bool:
    """Also those that cannot be read, and must be refused."""
    cells = cells_in(table, column)
    return any(is_number(cell) or sizes_in(cell) or is_broken(cell) or is_marked(cell) for cell in cells)


def numbers_in(table: Table, column: int) -> list[float]:
    return [max(found.values()) for found in map(readings, cells_in(table, column)) if found]


def is_whole(table: Table, column: int) -> bool:
    """Whether all its numbers could be counts."""
    return all(number.is_integer() and number >= 0 for number in numbers_in(table, column))


def sizes_rise(table: Table, column: int, fewest: int = 1) -> bool:
    """As the labels of counts do, and the sizes of single clones do not."""
    sizes = [own.size for own in map(sizes_in, cells_in(table, column)) if own]
    return len(sizes) >= fewest and all(one < other for one, other in pairwise(sizes))


def repeats(table: Table, columns: Sequence[int]) -> float:
    """How many rows, on average, agree in these columns."""
    distinct = {tuple(table.sheet.cell(row, column) for column in columns) for row in table.body}
    return len(table.body) / max(len(distinct), 1)
