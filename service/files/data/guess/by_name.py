"""The roles in a table whose headers say what each column measures."""

from collections.abc import Callable

from schemas.warnings import Note
from service.files.data.cells.refusals import Choice, Refusal
from service.files.data.cells.sheet import column_name
from service.files.data.cells.words import bare_words
from service.files.data.guess import clones, fractions, labels, time_course
from service.files.data.guess.content import cells_in, has_numbers, repeats
from service.files.data.guess.named import Named
from service.files.data.guess.names import is_genotype
from service.files.data.tables.kind import COMMON_ROLES, Kind, kinds
from service.files.data.tables.roles import kinds_taking
from service.files.data.tables.table import UNUSED

# For the kinds that have layouts of their own. Any other is known by the names of its roles.
_GUESSES: dict[str, Callable[[Named], None]] = {
    "clones": clones.assign,
    "time_course": time_course.assign,
    "divisions": labels.assign_divisions,
    "intensities": labels.assign_intensities,
}


def assign_by_name(named: Named) -> None:
    named.take(COMMON_ROLES)
    _assign_groups(named)
    fractions.assign(named)
    kind = _kind(named)
    if guess := _GUESSES.get(kind.looks_like or kind.name):
        guess(named)
    else:
        named.take(kind.roles)
    _refuse_seconds(named)
    _refuse_unheaded(named, kind)
    named.table.reasons |= dict.fromkeys(named.meaning("index"), Note("they number the clones"))
    named.table.routine |= set(named.meaning("index"))


def _assign_groups(named: Named) -> None:
    table = named.table
    for column, own in named.meanings.items():
        is_genotypes = own is None and all(map(is_genotype, cells_in(table, column)))
        if own == "group" or (is_genotypes and len(set(cells_in(table, column))) > 1):
            named.roles[column] = "group"
    # PEtab's further columns are groups only where they tell rows apart that the others do not.
    for column in named.meaning("experiment"):
        groups = table.columns_of("group")
        named.roles[column] = (
            "group" if repeats(table, [*groups, column]) < repeats(table, groups) else UNUSED
        )
        if "preequilibration" in bare_words(named.name(column)) and any(cells_in(table, column)):
            named.cells.note("it names a pre-equilibration, so start its data in a fit at a steady state.")


def _kind(named: Named) -> Kind:
    able = [kind for kind in kinds_taking(named.given.values()) if not kind.looks_like]
    if asked := named.cells.options.kind or (able[0].name if len(able) == 1 else None):
        return kinds()[asked]
    if labelled := labels.named_kind(named):
        return kinds()[labelled]
    if clones.are_named(named):
        return kinds()["clones"]
    if fitting := [kind for kind in able if set(kind.needs) <= named.found and kind.name not in labels.KINDS]:
        return max(fitting, key=lambda kind: len(kind.needs))
    if clones.are_in_parts(named):
        return kinds()["clones"]
    clones.refuse_if_likely(named)
    # What is left is a time and columns of numbers, each named for what it measures.
    return kinds()["time_course"]


def _refuse_seconds(named: Named) -> None:
    """Two columns for one thing, which no row of headers tells apart."""
    table, firsts = named.table, dict[tuple[object, ...], int]()
    for column, role in sorted(named.roles.items()):
        if role in ("value", "sd", "group", UNUSED) or column in named.given:
            continue
        first = firsts.setdefault((role, table.context(column)), column)
        is_merged = not table.own_headers(column) and role in ("size", "clones")
        if first != column and not is_merged:
            cause = f"{table.label(column)} is a second column for the {role}."
            raise named.unclear(
                cause, _side_by_side(named) or _one_or_all(named, role, first, column), column
            )


def _side_by_side(named: Named) -> list[Choice]:
    table, area = named.table, named.table.sheet.area
    starts = [own for own in table.sheet.columns if table.label(own) == table.label(table.left)]
    ends = [*(own - 1 for own in starts[1:]), area.right]
    ranges = [str(area._replace(left=left, right=right)) for left, right in zip(starts, ends, strict=True)]
    return (
        [Choice("if they are tables side by side", {"range": ranges})] if starts[1:] > [area.left + 1] else []
    )


def _one_or_all(named: Named, role: str, *columns: int) -> list[Choice]:
    choices = [named.columns.choice(f"for column {column_name(own)} alone", role, [own]) for own in columns]
    if role == "clones":
        choices.append(clones.as_animals(named, named.table.columns_of(role)))
    return choices


def _refuse_unheaded(named: Named, kind: Kind) -> None:
    """Numbers with no header are left out, unless they may belong to the column on their left."""
    table, last = named.table, max(named.table.sheet.rows[named.header])
    for column in named.unheaded:
        if column in named.roles or not has_numbers(table, column):
            continue
        table.reasons[column] = "a column with no header"
        is_beyond = column > last and column - 1 in table.sheet.columns
        if is_beyond or time_course.is_beside_values(named, column):
            choices = [named.leaving_out(time_course.unheaded_from(named, column))]
            if named.roles.get(column - 1) == kind.roles[0]:
                headers = {"headers": list(table.headers.values())}
                choices.append(Choice(f"if it has more of {table.label(column)}", headers))
            row = next(index for index in table.body if column in table.sheet.rows[index])
            hint = (
                " Is a separator missing in the header, or a decimal comma not quoted?" if is_beyond else ""
            )
            raise Refusal(table.sheet, row, column, f"It has no header.{hint}", choices)
