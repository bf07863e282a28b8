"""The columns of a table whose headers say what each measures, while they are being given their roles."""

import re
from collections.abc import Iterable, Sequence

from service.files.data.cells.parsing import Cells
from service.files.data.cells.refusals import Choice, Unclear
from service.files.data.cells.words import CAPTIONS, bare_words, meaning
from service.files.data.guess.content import has_measurements, has_numbers, is_whole
from service.files.data.tables.columns import Columns
from service.files.data.tables.kind import COMMON_ROLES, kinds
from service.files.data.tables.table import UNUSED, Table

_MOST_OFFERED = 5
_WHAT_IT_DOES = {
    "size": "is the size of a clone",
    "time": "is the time",
    "clones": "counts the clones",
    "cells": "counts the cells",
    "intensity": "is the intensity",
}


class Named:
    """`given` are the request's roles. With `holds_right`, a column with no header has that on its left."""

    def __init__(self, cells: Cells, table: Table, given: dict[int, str], *, holds_right: bool) -> None:
        self.cells, self.table, self.given, self.roles = cells, table, given, table.roles
        self.header, self.columns = max(table.headers), Columns(table)
        table.roles.update(given)
        others = [column for column in table.sheet.columns if column not in given]
        self.unheaded = [column for column in others if not self._is_headed(column, holds_right)]
        # Of the headers of the other columns.
        self.meanings = {column: self._meaning(column) for column in others if column not in self.unheaded}
        # Beside another column for the time, T is likelier to be a state.
        if "time" in given.values() or any(self.name(column) != "T" for column in self.meaning("time")):
            self.meanings |= {column: None for column in self.meaning("time") if self.name(column) == "T"}
        self.found = {*self.meanings.values(), *given.values()}
        # The roles that are not to be guessed.
        self.settled = {*given.values(), *table.headers.values()}

    def _is_headed(self, column: int, holds_right: bool) -> bool:
        table = self.table
        if any(table.is_headed(row, column) for row in (self.header, *table.rows_of("measure"))):
            return True
        if any(meaning(text) in CAPTIONS for text in table.own_headers(column)[-1:]):
            return True
        return holds_right and bool(self.name(column)) and has_numbers(table, column)

    def _meaning(self, column: int) -> str | None:
        """A header may also be a role's own name."""
        roles = {role: kind.headers.get(role, role) for kind in kinds().values() for role in kind.roles}
        for text in self.table.said("measure", column)[::-1] or self.table.own_headers(column)[-1:]:
            spelt = (role for role, pattern in roles.items() if re.fullmatch(pattern, bare_words(text)))
            if found := meaning(text) or next(spelt, None):
                return found
        return None

    def name(self, column: int) -> str:
        return self.table.measure(column)

    def meaning(self, wanted: str | None) -> list[int]:
        """The columns whose headers mean that."""
        return [column for column, own in self.meanings.items() if own == wanted]

    def take(self, roles: Iterable[str]) -> None:
        """Gives these roles to the columns whose headers mean them."""
        for role in set(roles) - self.settled:
            self.roles |= dict.fromkeys(self.meaning(role), role)

    def free(self) -> list[int]:
        """The columns of numbers that have a header, and no role yet."""
        return [own for own in self.meanings if own not in self.roles and has_measurements(self.table, own)]

    def samples(self) -> list[int]:
        """The columns that tell one time, animal and group from another."""
        return [column for column, role in self.roles.items() if role in COMMON_ROLES]

    def offers(self, role: str) -> list[Choice]:
        """One for each measure that could have the role."""
        by_name: dict[str, list[int]] = {}
        for column in self.free():
            is_other = self.meanings[column] in ("index", "clones")
            if not is_other and (role == "time" or is_whole(self.table, column)):
                by_name.setdefault(self.name(column) or str(column), []).append(column)
        return [self.offer(role, own) for own in list(by_name.values())[:_MOST_OFFERED]]

    def offer(self, role: str, columns: Sequence[int]) -> Choice:
        return self.columns.choice(f"if {self.table.label(columns[0])} {_WHAT_IT_DOES[role]}", role, columns)

    def leaving_out(self, columns: Sequence[int]) -> Choice:
        return self.columns.choice("to leave it out", UNUSED, columns)

    def unclear(self, cause: str, choices: Iterable[Choice], column: int | None = None) -> Unclear:
        place = self.header, self.table.left if column is None else column
        return Unclear(self.table.sheet, *place, f"{cause} {self.table.listing()}", choices)
