"""A time course: with a row for each value, or a column for each quantity."""

from itertools import count, takewhile
from statistics import median

from service.files.data.cells.sheet import column_name
from service.files.data.cells.words import bare_words
from service.files.data.guess.content import has_numbers, numbers_in, repeats
from service.files.data.guess.named import Named
from service.files.data.tables.partners import sd_subject, subject

# A column with no header is a replicate of its neighbour only if their numbers are as near as this factor.
_ALIKE = 2.5


def assign(named: Named) -> None:
    table = named.table
    named.take(["sd"])
    if "value" in named.settled or len(named.meaning("value")) == 1:
        named.take(["value", "quantity"])
    else:
        _assign_values(named)
    _assign_sds(named)
    if not (table.columns_of("time") or table.rows_of("time") or named.cells.options.time):
        guessed = [] if "value" in named.found else table.columns_of("value")
        offers = [named.offer("time", [column]) for column in guessed[:2]] or named.offers("time")
        raise named.unclear("A time course needs a column for the time.", offers)
    if not table.columns_of("value"):
        raise named.unclear("No column beside the time has numbers.", [])


def _assign_values(named: Named) -> None:
    """For a column for each quantity."""
    table = named.table
    for column in named.free():
        # As below the name of a quantity, beside its mean.
        is_spread = any(bare_words(text) in ("sem", "se", "n") for text in table.said("measure", column)[1:])
        if named.meanings[column] != "time" and not (is_spread or sd_subject(named.name(column))):
            named.roles[column] = "value"
    names = [own for own in named.meaning("quantity") if own not in named.roles]
    if len(table.columns_of("value")) == len(names) == 1 and repeats(table, names) < len(table.body):
        named.take(["quantity"])
    for column in named.unheaded:
        if is_beside_values(named, column) and has_numbers(table, column) and _is_replicate(named, column):
            named.roles[column], label = "value", table.label(column)
            named.cells.note(
                f"column {column_name(column)} has no header, and was read as more of {label}.", label
            )


def is_beside_values(named: Named, column: int) -> bool:
    return named.roles.get(column - 1) == "value" and "value" not in named.found


def unheaded_from(named: Named, column: int) -> list[int]:
    return list(takewhile(named.unheaded.__contains__, count(column)))


def _is_replicate(named: Named, column: int) -> bool:
    """As Prism exports them. At the right end, they must be as many as those of an earlier quantity."""
    last = max(named.table.sheet.rows[named.header])
    earlier = {len(unheaded_from(named, own + 1)) for own in named.meanings if own < last}
    if column > last and len(unheaded_from(named, last + 1)) not in earlier:
        return False
    own, other = (median(map(abs, numbers_in(named.table, at) or [0])) for at in (column, column - 1))
    return own <= _ALIKE * other and other <= _ALIKE * own


def _assign_sds(named: Named) -> None:
    table, values = named.table, named.table.columns_of("value")
    subjects = {subject(named.name(column)) for column in values}
    known = {subject(named.name(column)) for column in table.sheet.columns}
    unplaced = []
    for column in () if "sd" in named.settled else named.free():
        if (owner := sd_subject(named.name(column))) in subjects:
            named.roles[column] = "sd"
        elif owner and owner not in known and "value" not in named.settled:
            unplaced.append(column)
    sds = table.columns_of("sd")
    bare = [own for own in sds if own not in named.given and sd_subject(named.name(own)) not in subjects]
    is_one_each = len(sds) == len(values) and all(column - 1 in values for column in bare)
    is_one_for_all = len(subjects) < 2 and len({table.context(column) for column in sds}) == len(sds)
    if unplaced := unplaced or ([] if is_one_each or is_one_for_all else bare):
        choice = named.columns.choice("if it belongs to the values on its left", "sd", unplaced)
        cause = f"It is not clear which column {table.label(unplaced[0])} is the sd of."
        raise named.unclear(cause, [choice, named.leaving_out(unplaced)], unplaced[0])
