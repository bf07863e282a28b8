"""Clones whose sizes are fractions of a niche, in a table whose headers say what each column measures."""

import re

from service.files.data.cells.fractions import decimal_parts, fraction_in, is_every_part, share_in
from service.files.data.cells.numbers import is_date, is_missing
from service.files.data.cells.parsing import Cells
from service.files.data.cells.refusals import AS_COURSE
from service.files.data.cells.sheet import Cell
from service.files.data.cells.words import bare_words, parts_in
from service.files.data.guess.content import cells_in, is_whole, repeats
from service.files.data.guess.grid import SIZES_ACROSS
from service.files.data.guess.named import Named
from service.files.data.tables.kind import COMMON_ROLES
from service.files.data.tables.table import UNUSED, Table

_OF_A_NICHE = re.compile(r"\b(?:crypt|gland|niche|clone|clonal|size|sectors?)\b|^fractions?$")


def assign(named: Named) -> None:
    """Gives them their roles if they are clearly sizes, and refuses a table in which they may be."""
    may_be_clones = named.cells.options.kind in (None, "clones")
    may_be_clones &= named.settled <= {*COMMON_ROLES, "clones", "measure", UNUSED}
    if may_be_clones and not named.found & {"size", "value", "quantity"}:
        _assign_across(named)
        if not named.found & {"size", "cells"}:
            _assign_column(named)


def _assign_across(named: Named) -> None:
    table, is_asked = named.table, named.cells.options.kind == "clones"
    row, free = table.sheet.rows[named.header], [*named.free(), *table.columns_of("clones")]
    if len(dates := [own for own in free if is_date(row.get(own))]) > 2:
        cause = "The headers are dates. If they were sizes such as 1/8, format the row as text and type them."
        raise named.unclear(cause, [AS_COURSE], dates[0])
    if sum(bool(fraction_in(row.get(own))) for own in free) < 2:
        return
    columns = [own for own in free if share_in(row.get(own))]
    is_clear = is_every_part(row.values()) and all(is_whole(table, own) for own in columns)
    if not (is_asked or is_clear):
        cause = "The headers may be the sizes of clones, above whole numbers that count them."
        raise named.unclear(cause, [SIZES_ACROSS, AS_COURSE], columns[0])
    table.headers[named.header] = "size"
    named.roles |= dict.fromkeys(set(free) - set(columns), UNUSED) | dict.fromkeys(columns, "clones")
    named.meanings = {column: own for column, own in named.meanings.items() if column not in free}
    named.found.add("size")


def _assign_column(named: Named) -> None:
    table = named.table
    columns = [own for own in named.meaning(None) if own not in named.roles and _has_fractions(named, own)]
    is_asked = named.cells.options.kind == "clones" or "clones" in named.settled
    if not columns or not (is_asked or repeats(table, named.samples()) > 1):
        return
    names = {own: named.name(own) for own in columns}
    said = [own for own, name in names.items() if parts_in(name) or _OF_A_NICHE.search(bare_words(name))]
    if len(set(map(named.name, sizes := said or columns))) == 1 and (said or is_asked):
        named.roles |= dict.fromkeys(sizes, "size")
        named.found.add("size")
    elif all(is_whole(table, own) for own in named.free()):
        cause = f"The fractions in {table.label(sizes[0])} may be the sizes of clones."
        raise named.unclear(cause, [*(named.offer("size", [own]) for own in sizes), AS_COURSE], sizes[0])


def doubt_decimals(cells: Cells, table: Table) -> None:
    """For a table that has its roles. Doses and shares of cells look the same, so it is read as it stands."""
    if cells.options.kind or not (values := table.columns_of("value")):
        return
    suspects: dict[str, list[Cell | None]] = {
        f"the numbers in {table.label(own)}": list(set(cells_in(table, own)))
        for own in table.sheet.columns
        if _OF_A_NICHE.search(bare_words(table.measure(own)))
    }
    for row in table.headers:
        across = [table.sheet.cell(row, own) for own in values]
        if decimal_parts(across) and all(is_whole(table, own) for own in values):
            suspects["its headers"] = across
    for what, found in suspects.items():
        if parts := decimal_parts(found):
            cells.note(
                f"{what} run from 1/{parts} to {parts}/{parts}, and were not read as sizes. If they are "
                f"parts of a niche, format them as text and type them as fractions, such as 1/{parts}."
            )


def _has_fractions(named: Named, column: int) -> bool:
    """Mostly, so that a slip among them is refused as one."""
    cells = [cell for cell in set(cells_in(named.table, column)) if not is_missing(cell)]
    return any(map(fraction_in, cells)) and 2 * sum(bool(share_in(cell)) for cell in cells) > len(cells)
