"""Whether a table's columns are different measures, or one measure in several animals or at several times."""

from schemas.data import ReadingOptions
from service.files.data.cells.numbers import is_number
from service.files.data.cells.sheet import Row, Sheet
from service.files.data.cells.words import meaning, one_time
from service.files.data.guess import labels
from service.files.data.guess.blocks import Block
from service.files.data.guess.content import sizes_rise
from service.files.data.guess.header_rows import label_column, naming_row
from service.files.data.guess.names import is_measure, names_a_column
from service.files.data.tables.columns import Columns, split
from service.files.data.tables.table import UNUSED, Table
from service.files.data.tables.wishes import Wish


def names_measures(sheet: Sheet, block: Block, wish: Wish, options: ReadingOptions) -> bool:
    """For a table whose headers lack the words, such as 'time' and 'size', that would tell at once."""
    if not block.heading or options.cells or naming_row(sheet, block) != block.heading[-1]:
        return False
    row, left = sheet.rows[block.heading[-1]], label_column(sheet, block)
    if any(is_number(cell) or one_time(str(cell)) for cell in row.values()):
        return False
    asked = {role: entry for entry in wish.columns if (role := split(entry)[0]) != UNUSED}
    are_animals = any(names_a_column(cell) for column, cell in row.items() if column != left)
    if are_animals and options.kind in labels.KINDS:
        return False
    if options.kind not in (None, "clones") or asked.keys() - {"size", "clones"}:
        return True
    if are_animals:
        return False
    table = Table(sheet, {**dict.fromkeys(block.heading, UNUSED), block.heading[-1]: "measure"})
    if "clones" in asked:
        return len(Columns(table).find(asked["clones"])) == 1
    if "size" in asked:
        found = Columns(table, holds_right=False).find(asked["size"])
        is_label = found == [left] and (meaning(row.get(left)) == "size" or sizes_rise(table, left))
        return not is_label and len({row.get(column) for column in found}) == 1
    return left in row and _has_other_measures(row, left, sizes_rise(table, left))


def _has_other_measures(row: Row, left: int, is_rising: bool) -> bool:
    corner = row[left]
    others = {cell for cell in row.values() if cell != corner}
    is_alone = list(row.values()).count(corner) == 1
    if is_alone and is_rising and meaning(corner) in ("size", "cells", "animal", "time"):
        return False
    if meaning(corner) in ("size", "animal", "time"):
        return any(is_measure(cell) and not meaning(cell) for cell in others)
    return any(map(is_measure, others)) and (len(others) > 1 or meaning(corner) != "index" or len(row) == 2)
