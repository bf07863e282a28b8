"""Whether a table's roles make a kind of data, and the reason if they do not."""

from collections.abc import Collection

from core.prose import in_words
from schemas.faults import InvalidInput
from service.files.data.cells.parsing import Cells
from service.files.data.cells.refusals import Choice, Unclear
from service.files.data.tables.columns import Columns
from service.files.data.tables.kind import COMMON_ROLES, Kind, kinds, kinds_with
from service.files.data.tables.table import UNUSED, Table


def kinds_taking(roles: Collection[str]) -> list[Kind]:
    return [kind for kind in kinds().values() if set(roles) <= {*kind.roles, *COMMON_ROLES, UNUSED}]


def refuse_unknown_roles(roles: Collection[str], kind: str | None) -> None:
    """For the roles that a request gives one table."""
    own = in_words([f"`{role}`" for role in dict.fromkeys(roles) if role not in (*COMMON_ROLES, UNUSED)])
    if not (able := kinds_taking(roles)):
        known = "; ".join(f"`{one.name}` has {in_words(one.roles)}" for one in kinds().values())
        raise InvalidInput.at("", f"No kind of data has all of the roles {own}: {known}.")
    if kind and kinds()[kind] not in able:
        raise InvalidInput.at(
            "", f"Data of the kind `{kind}` have no {own}, but {in_words(kinds()[kind].roles)}."
        )


def observed_columns(table: Table, kind: Kind) -> list[int]:
    """Those in which each cell is one observation."""
    return next(filter(None, map(table.columns_of, kind.roles)), [])


def kind_of(cells: Cells, table: Table) -> Kind:
    roles = {*table.roles.values(), *table.headers.values()} - {"measure"}
    able = [
        kind for kind in kinds_with(roles) if kind in kinds_taking(roles) and observed_columns(table, kind)
    ]
    if not (
        able := [
            kind
            for kind in able
            if cells.options.kind == kind.name or not (cells.options.kind or kind.looks_like)
        ]
    ):
        if not any(role in table.roles.values() for kind in kinds().values() for role in kind.roles):
            raise Unclear(table.sheet, table.sheet.area.top, table.left, "No column has measurements.")
        needs = "; ".join(f"`{kind.name}` needs {in_words(kind.needs)}" for kind in kinds().values())
        cause = f"The roles of the columns make no kind of data: {needs}. {table.listing()}"
        if "cells" in roles:
            cause += " The cells in a clone are its `size`, and those of a time course a `value`."
        raise Unclear(table.sheet, table.sheet.area.top, table.left, cause)
    return able[0]


def checked_kind(cells: Cells, table: Table) -> Kind:
    kind, top = kind_of(cells, table), max(table.headers, default=table.sheet.area.top)
    for role in ("time", "animal", "size"):
        if (columns := table.columns_of(role)) and (rows := table.rows_of(role)):
            cause = f"Both {table.label(columns[0])} and row {rows[0] + 1} are said to give the {role}."
            raise Unclear(table.sheet, rows[0], columns[0], cause)
    # The first column of each role under the same headers. Replicates share their measure.
    firsts: dict[tuple[object, ...], int] = {}
    for column, role in sorted(table.roles.items()):
        if role in ("time", "animal", "size", "clones", "quantity", "divisions", "cells", "intensity"):
            first = firsts.setdefault((role, table.context(column)), column)
            if table.said("measure", first) != table.said("measure", column) and role in kind.roles:
                choices = [
                    _only(table, role, own, other) for own, other in ((first, column), (column, first))
                ]
                cause = (
                    f"{table.label(column)} is a second column for the {role}, beside {table.label(first)}."
                )
                raise Unclear(
                    table.sheet,
                    top,
                    column,
                    f"{cause} The same {'clones' if kind.name == 'clones' else 'cells'} would count twice.",
                    choices,
                )
    return kind


def _only(table: Table, role: str, column: int, other: int) -> Choice:
    return Columns(table).choice(f"if {table.label(column)} is the {role}", UNUSED, [other])
