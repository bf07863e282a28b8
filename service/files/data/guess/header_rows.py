"""Which rows above a table are its headers, and what each holds. Rows of times are left to `titles`."""

from collections import Counter
from collections.abc import Sequence

from service.files.data.cells.numbers import is_missing, is_number
from service.files.data.cells.sheet import Row, Sheet, as_text
from service.files.data.cells.words import CAPTIONS, folded, is_unit, meaning, only_time, times_in
from service.files.data.guess.blocks import Block, is_numeric
from service.files.data.guess.names import is_genotype, is_replicate, is_statistic, names_a_column
from service.files.data.tables.table import UNUSED

# So many rows above the lowest header may be headers too.
_MOST_ABOVE = 4


def label_column(sheet: Sheet, block: Block) -> int:
    """The first column of the first good row."""
    rows = [sheet.rows[index] for index in block.body[:20]]
    return min(
        (next(iter(row)) for row in rows if is_numeric(next(iter(row.values())))), default=next(iter(rows[0]))
    )


def naming_row(sheet: Sheet, block: Block) -> int | None:
    """Of a grid: the row that names its columns."""
    rows, left = sheet.rows, label_column(sheet, block)
    named = [index for index in block.heading if meaning(rows[index].get(left)) != "summary"]
    wide = [index for index in named if max(rows[index]) > left or len(rows[block.body[0]]) == 1]
    of_animals = [index for index in wide if meaning(rows[index].get(left)) == "animal"]
    telling = [index for index in wide if not all(is_missing(x) or is_unit(x) for x in rows[index].values())]
    return max(of_animals or telling or wide, default=None)


def grid_headers(sheet: Sheet, block: Block) -> dict[int, str]:
    if (header := naming_row(sheet, block)) is None:
        return {}
    left, row = label_column(sheet, block), sheet.rows[header]
    columns = sorted(set[int]().union(*(sheet.rows[index] for index in block.body)) - {left})
    names = [cell for column, cell in row.items() if column != left or meaning(cell) not in CAPTIONS]
    is_sizes = sum(meaning(cell) == "size" for cell in row.values()) > 1
    if meaning(row.get(left)) == "time" or (names and all(only_time(as_text(name)) for name in names)):
        kind = "time"
    elif len(set(names)) > 1 and all(map(is_genotype, names)):
        kind = "group"
    elif not is_sizes and all(meaning(name) in ("size", "clones", "cells") for name in names):
        kind = UNUSED
    else:
        kind = "animal"
    has_labels = left not in row or meaning(row[left]) in CAPTIONS
    headers = {header: kind}
    for index in [own for own in block.heading if own != header][-_MOST_ABOVE:]:
        over = columns if has_labels else [left, *columns]
        if found := _spanning(sheet, index, over, left if has_labels else -1):
            headers[index] = "group" if "animal" in headers.values() else found
    return headers


def _spanning(sheet: Sheet, index: int, columns: Sequence[int], left: int) -> str | None:
    """What a row holds that divides these columns among two names or more, as 'WT' and 'KO' do."""
    row = sheet.rows[index]
    cells = [cell for column, cell in row.items() if columns and columns[0] <= column <= columns[-1]]
    caption = row.get(left)
    if len(set(cells)) < 2 or columns[0] not in row or any(times_in(as_text(cell)) for cell in cells):
        return None
    if meaning(caption) == "group":
        return "group"
    if (
        len({cell for cell in cells if not (is_number(cell) or is_unit(cell) or meaning(cell) in CAPTIONS)})
        < 2
    ):
        return None
    is_other = caption is not None and not (meaning(caption) in CAPTIONS or times_in(as_text(caption)))
    if all(map(is_genotype, cells)) or (not is_other and len(set(cells)) < len(columns)):
        return "animal" if all(map(is_replicate, cells)) else "group"
    return None


def named_headers(sheet: Sheet, block: Block) -> dict[int, str]:
    *above, lowest = block.heading[-1 - _MOST_ABOVE :]
    row = sheet.rows[lowest]
    names = {column: cell for column, cell in row.items() if meaning(cell) != "time"}
    upper = sheet.rows[above[-1]] if above else {}
    has_time = any(meaning(cell) == "time" for cell in (*row.values(), *upper.values()))
    is_continued = has_time and len(names) == len(row) and min(upper) < min(row)
    if has_time and names and min(names) in upper:
        spans = [column for column in upper if column >= min(names)]
        is_spanned = not upper.keys() >= names.keys() and (
            len(spans) > 1 or (above[-1], spans[0]) in sheet.merges or is_continued
        )
        if all(map(is_statistic, names.values())) and (is_spanned or is_continued):
            return {**_contexts(sheet, above[:-1], upper), above[-1]: "measure", lowest: "measure"}
        if all(map(is_replicate, names.values())) and (is_spanned or _first_repeated(upper) is not None):
            return {**_contexts(sheet, above[:-1], upper), above[-1]: "measure", lowest: "animal"}
    contexts = _contexts(sheet, above, row)
    if is_continued and above[-1] not in contexts:
        return {above[-1]: "measure", lowest: UNUSED if upper.keys() >= row.keys() else "measure"}
    return {**contexts, lowest: "measure"}


def _first_repeated(row: Row) -> int | None:
    keys = {column: folded(as_text(cell)) for column, cell in row.items()}
    counts = Counter(keys.values())
    return next((column for column, key in keys.items() if counts[key] > 1), None)


def _contexts(sheet: Sheet, above: Sequence[int], measures: Row) -> dict[int, str]:
    """The rows that tell apart the columns whose measures repeat."""
    if (first := _first_repeated(measures)) is None:
        return {}
    found = {}
    for index in above:
        row = sheet.rows[index]
        cells = [cell for column, cell in row.items() if first <= column <= max(measures)]
        caption = meaning(next((cell for column, cell in row.items() if column < first), None))
        if len(set(cells)) < 2 or first not in row:
            continue
        if all(times_in(as_text(cell)) for cell in cells) or (
            caption == "time" and all(map(is_number, cells))
        ):
            found[index] = "time"
        elif caption == "animal" or all(
            is_replicate(x) and (names_a_column(x) or is_number(x)) for x in cells
        ):
            found[index] = "animal"
        elif len({cell for cell in cells if not is_number(cell)}) > 1:
            found[index] = "group"
    return found


def located(sheet: Sheet, block: Block, kinds: Sequence[str]) -> tuple[Block, dict[int, str]]:
    """The rows that the request's `headers` speak of: the nearest to the numbers that can hold them."""
    rows, count, first = [*block.heading, *block.body], len(kinds), len(block.heading)
    is_single = len(sheet.rows[rows[-1]]) == len(sheet.rows[rows[min(first, len(rows) - 1)]]) == 1
    tries = []
    for end in range(max(first, count), min(first + count, len(rows) - 1) + 1):
        # A caption alone in its row, or a row of units, need not be counted.
        telling = [
            index
            for index in rows[max(end - count - _MOST_ABOVE, 0) : end]
            if not all(
                is_unit(x) or (meaning(x) in CAPTIONS and len(sheet.rows[index]) == 1)
                for x in sheet.rows[index].values()
            )
        ]
        tries += [(end, rows[end - count : end]), (end, telling[-count:])]
    fitting = (
        (end, own)
        for end, own in tries
        if len(own) == count
        and all(_can_hold(sheet.rows[index], kind, is_single) for index, kind in zip(own, kinds, strict=True))
    )
    end, own = next(fitting, (max(first, count), rows[max(first - count, 0) :][:count]))
    return Block(rows[:end], rows[end:], "measure" in kinds), dict(zip(own, kinds, strict=False))


def _can_hold(row: Row, kind: str, is_single: bool) -> bool:
    cells = [cell for cell in row.values() if meaning(cell) not in CAPTIONS]
    match kind:
        case "time":
            return any(is_number(cell) or times_in(as_text(cell)) for cell in cells)
        case "size":
            return any(map(is_numeric, cells))
        case "measure":
            return not any(map(is_number, row.values()))
        case "animal" | "group":
            is_wide = len(row) > 1 or min(row) > 0 or is_single or kind == "group"
            return is_wide and any(not only_time(as_text(cell)) for cell in cells)
    return True
