"""Clones in a table whose headers say what each column measures; and how they differ from a time course."""

import re
from collections.abc import Sequence
from statistics import median

from service.files.data.cells.refusals import AS_COURSE, Choice, Unclear
from service.files.data.cells.words import bare_words, parts_in, sizes_in
from service.files.data.guess.content import is_whole, numbers_in, repeats
from service.files.data.guess.grid import SIZES_ACROSS, in_order
from service.files.data.guess.named import Named
from service.files.data.guess.names import is_measure, is_replicate, names_a_column, speaks_of_clones
from service.files.data.tables.kind import COMMON_ROLES, kinds
from service.files.data.tables.table import UNUSED

_NICHES = re.compile(r"(?:(?:n|no|nr|num|number)(?: of)? )?(?:crypt|gland)s|(?:crypt|gland) counts?")
# Half of all clones are no larger than this; and more rows than this at one time are no replicates.
_SMALL, _MANY = 20, 10


def are_named(named: Named) -> bool:
    """Whether the headers say that it has clones. 'Cells' alone does not."""
    found = named.found - {UNUSED}
    if "size" in found:
        return True
    is_said = "clones" in found and any("clone" in bare_words(named.name(own)) for own in named.meanings)
    if {"time", "cells"} < found <= {*COMMON_ROLES, "cells", "clones", "index"} and not is_said:
        column = named.meaning("cells")[0]
        cause = f"{named.table.label(column)} may be the size of a clone, or a time course."
        raise named.unclear(cause, [Choice("for clones", {"kind": "clones"}), AS_COURSE], column)
    return {"cells", "clones"} <= found


def are_in_parts(named: Named) -> bool:
    """Whether a header such as 'eighths' is what tells the sizes."""
    return len(_in_parts(named)) == 1 and _are_likely(named, named.free())


def _in_parts(named: Named) -> list[int]:
    return [column for column in named.free() if parts_in(named.name(column))]


def refuse_if_likely(named: Named) -> None:
    """For a table that would otherwise pass for a time course."""
    free = named.free()
    if len(free) > 1 and all(sizes_in(named.name(column)) for column in free):
        raise named.unclear("The headers may be the sizes of clones.", [SIZES_ACROSS, AS_COURSE], free[0])
    if _are_likely(named, free):
        is_unknown = not (named.found & {"time", "index"} or any(is_measure(named.name(own)) for own in free))
        choices = [*(in_order(named.table, free) if is_unknown else ()), *named.offers("size")]
        named.take(["clones"])
        raise _no_size(named, choices if "index" in named.found else [*choices, AS_COURSE])


def _no_size(named: Named, choices: Sequence[Choice]) -> Unclear:
    """It points at the first column that could be the size."""
    columns = (own for own in named.free() if named.meanings[own] not in ("index", "clones"))
    cause = "No header says which column is the size of a clone."
    return named.unclear(cause, choices, next((own for own in columns if is_whole(named.table, own)), None))


def _are_likely(named: Named, free: Sequence[int]) -> bool:
    """Unlike a time course, clones have whole numbers, and many rows at one time."""
    table, samples = named.table, named.samples()
    whole = [column for column in free if is_whole(table, column)]
    if not table.columns_of("time"):
        return bool(whole)
    if not whole or (len(free) == 1 and named.meanings[free[0]] == "clones"):
        return False
    is_said, is_all_whole = any(speaks_of_clones(named.name(own)) for own in whole), whole == free
    rows = repeats(table, samples)
    # N is likelier to be a state than a count.
    sizes = [own for own in whole if named.meanings[own] != "clones" or named.name(own) == "N"]
    if 0 < len(sizes) < len(whole) and repeats(table, [*samples, *sizes]) == 1:
        return rows > 1 and (is_said or is_all_whole)
    is_small = any(median(numbers_in(table, column) or [0]) <= _SMALL for column in whole)
    return is_small and ((is_said and rows >= 2) or (is_all_whole and rows >= _MANY))


def assign(named: Named) -> None:
    table, of_cells = named.table, named.meaning("cells")
    named.take(kinds()["clones"].roles)
    if "size" not in named.found | named.settled and len(set(map(named.name, of_cells))) == 1:
        # Several times 'Number of cells' beside 'Number of clones' may as well be of whole sections.
        if len(of_cells) > 1 and not named.cells.options.kind:
            cause = f"It is not clear that {table.label(of_cells[1])} is the size of a clone."
            raise named.unclear(cause, [named.columns.choice("if it is", "size", of_cells)], of_cells[1])
        named.roles |= dict.fromkeys(of_cells, "size")
    if not (table.columns_of("size") or table.rows_of("size")):
        if len(in_parts := _in_parts(named)) != 1:
            raise _no_size(named, named.offers("size"))
        named.roles[in_parts[0]] = "size"
    if not table.columns_of("clones"):
        _assign_niches(named)
    if not table.columns_of("clones"):
        _refuse_lost_counts(named)


def _assign_niches(named: Named) -> None:
    """'No. of crypts' counts the clones, unless sizes recur: then it may be all that were looked at."""
    table = named.table
    columns = [own for own in named.free() if _NICHES.fullmatch(bare_words(named.name(own)))]
    if len(columns) != 1:
        return
    if repeats(table, [*named.samples(), *table.columns_of("size")]) == 1:
        named.roles[columns[0]] = "clones"
    else:
        named.cells.note(f"each row was read as one clone. If {table.label(columns[0])} counts them, say so.")


def _refuse_lost_counts(named: Named) -> None:
    """Where no size occurs twice at a time, a row is likelier to be a count than one clone."""
    table, sizes, samples = named.table, named.table.columns_of("size"), named.samples()
    free = [own for own in named.free() if named.meanings[own] is None and is_whole(table, own)]
    if not free or len(sizes) > 1 or "index" in named.found or repeats(table, samples) < 3:
        return
    if repeats(table, [*samples, *sizes]) == 1:
        are_animals = all(names_a_column(name) or is_replicate(name) for name in map(named.name, free))
        choices = [as_animals(named, free)] if len(free) > 1 and are_animals else named.offers("clones")
        choices.append(named.columns.choice("if each row is one clone", UNUSED, free))
        cause = "No size occurs twice, yet no header says which column counts the clones."
        raise named.unclear(cause, choices, free[0])


def as_animals(named: Named, columns: Sequence[int]) -> Choice:
    options = {"headers": ["animal"], "columns": named.columns.entries("clones", columns)}
    return Choice("if each of those columns counts an animal's clones", options)
