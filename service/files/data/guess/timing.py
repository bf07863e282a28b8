"""The time of a table that has no column for it: from the request, its headers or its titles."""

import math
import re
from collections.abc import Sequence

from schemas.warnings import Note
from service.files.data.cells.parsing import Cells
from service.files.data.cells.refusals import Choice, Unclear
from service.files.data.cells.words import bare_words, one_time, without_times
from service.files.data.guess.content import has_numbers, repeats
from service.files.data.guess.names import genotype_in, is_measure
from service.files.data.guess.titles import Titles
from service.files.data.tables.columns import Columns
from service.files.data.tables.headers import Headers
from service.files.data.tables.roles import kind_of, observed_columns
from service.files.data.tables.table import UNUSED, Table
from service.files.data.tables.wishes import Wish


def _headers_of(cells: Cells, table: Table) -> Headers:
    return Headers(cells, table, observed_columns(table, kind_of(cells, table)))


def titles_of(cells: Cells, table: Table, heading: Sequence[int]) -> Titles:
    observed = observed_columns(table, kind_of(cells, table))
    if len(observed) > 1 and len(table.columns_of("size")) > 1:
        first: float = table.left
    else:
        first = math.inf if table.measure(observed[0]) else observed[0]
    return Titles(cells, table, heading, list(_headers_of(cells, table).wanted), first)


def settle_times(cells: Cells, table: Table, wish: Wish, titles: Titles | None) -> bool:
    """Gives it `times`, unless its headers give each column its own. Says whether those are the request's.

    There are no `titles` where the request names a row of times.
    """
    headers = _headers_of(cells, table)
    if not (columns := list(headers.wanted)):
        return False
    count = len(headers.of_time)
    if len(wish.times) > 1 and len(wish.times) != count:
        cause = (
            f"`time` has {len(wish.times)} values, but the table has {count if count > 1 else 'no'} times."
        )
        raise Unclear(table.sheet, table.sheet.area.top, table.left, cause, [headers.ask()])
    is_one = count == 1 and not (titles and titles.differing)
    is_wanted = wish.is_forced or (titles is not None and not titles.says_any)
    if len(wish.times) > 1 or (wish.times and is_one and is_wanted):
        table.times = wish.times
        cells.note(Note(f"the time is {', '.join(map(str, wish.times))}, as `time` says."))
        return True
    if not wish.headers:
        _refuse_pooling(table, columns)
    if titles and not (table.measure(columns[0]) and table.rows_of("time")):
        times = set(titles.times([headers.ask(), *_columns_of_time(table)]).values())
        if len(times) == 1:
            table.times = tuple(times)
            table.headers.update(dict.fromkeys(table.rows_of("time") if count > 1 else (), UNUSED))
    return False


def _columns_of_time(table: Table) -> list[Choice]:
    """Those that could be it, under a header that is not known."""
    return [
        Columns(table).choice(f"if {table.label(column)} is the time", "time", [column])
        for column in [own for own in table.columns_of(UNUSED) if own not in table.reasons][:10]
        if table.measure(column) and not is_measure(table.measure(column))
        if has_numbers(table, column) and repeats(table, [column]) >= 2
    ][:2]


def _refuse_pooling(table: Table, columns: Sequence[int]) -> None:
    """'WT, day 3' and 'KO, day 3' each give a time, but are hardly one experiment."""
    kinds = list(table.headers.values())
    for row in () if "group" in kinds else table.rows_of("time"):
        firsts: dict[object, tuple[str, str]] = {}
        for column in columns:
            text = table.header(row, column) or ""
            words = re.sub(r"[\d ]", "", bare_words(without_times(text)))
            key = "genotype" if genotype_in(text) else one_time(text) or text
            first, other_words = firsts.setdefault(key, (text, words))
            if words != other_words:
                apart = Choice(
                    "to keep them apart", {"headers": [own.replace("time", "group") for own in kinds]}
                )
                choices = [apart, Choice("to pool them", {"headers": kinds})]
                raise Unclear(table.sheet, row, column, f"{first!r} and {text!r} may be two groups.", choices)
