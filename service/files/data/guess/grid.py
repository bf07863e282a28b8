"""The roles in a table with a column for each animal or time.

A cell is a number of clones, with the sizes down one column; or it is the size of one clone.
"""

import re
from collections.abc import Sequence
from itertools import takewhile

from core.prose import in_words
from schemas.warnings import Note
from service.files.data.cells.fractions import fraction_in
from service.files.data.cells.numbers import is_number, what_spoilt
from service.files.data.cells.parsing import Cells
from service.files.data.cells.refusals import Choice, Refusal, Unclear
from service.files.data.cells.sheet import as_text, column_name
from service.files.data.cells.words import CAPTIONS, bare_words, folded, meaning, sizes_in
from service.files.data.guess.blocks import is_numeric
from service.files.data.guess.content import cells_in, has_measurements, has_numbers, sizes_rise
from service.files.data.guess.names import genotype_in, names_a_column
from service.files.data.tables.columns import Columns
from service.files.data.tables.kind import COMMON_ROLES, kinds
from service.files.data.tables.table import UNUSED, Table

_SAYS_SIZES = re.compile(r"clon(?:e|al) ?size|cells?(?: ?/ ?| per )clone")
_FEWEST_RISING, _FEWEST_IN_A_COLUMN = 4, 3
SIZES_ACROSS = Choice("if the headers are sizes, and the cells count clones", {"headers": ["size"]})


def in_order(table: Table, columns: Sequence[int]) -> list[Choice]:
    """For two or three columns of which nothing is known, the order that is commonest."""
    if len(columns) not in (2, 3):
        return []
    roles = dict(zip(("time", "size", "clones"), columns, strict=False))
    entries = [entry for role, own in roles.items() for entry in Columns(table).entries(role, [own])]
    return [Choice(f"if the numbers are {in_words(list(roles))}", {"columns": entries})]


class Grid:
    """`header` is the row that names the columns, and `heading` all rows above the numbers."""

    def __init__(
        self, cells: Cells, table: Table, heading: Sequence[int], header: int | None, left: int
    ) -> None:
        self._cells, self._table, self._heading, self._header = cells, table, heading, header
        self._columns = sorted(set[int]().union(*(table.sheet.rows[index] for index in table.body)))
        self._names = table.sheet.rows.get(-1 if header is None else header, {})
        self._of_sizes = [column for column, name in self._names.items() if meaning(name) == "size"]
        if len(self._names) > 1 and {meaning(name) for name in self._names.values()} == {"cells"}:
            self._of_sizes = list(self._names)
        # The column of the labels, if there are any.
        self._first = (
            self._of_sizes[0] if len(self._of_sizes) == 1 and self._of_sizes[0] in self._columns else left
        )
        self._corner = self._names.get(self._first)
        self._captions = {meaning(cells.sheet.rows[index].get(self._first)) for index in heading}
        self._place = (table.body[0] if header is None else header), self._first

    def assign(self, given: dict[int, str], *, holds_right: bool) -> None:
        """Gives the table its roles."""
        table = self._table
        table.roles.update(given)
        self._assign_captioned(set(given.values()))
        role = self._assign_labels(given)
        for column in self._columns:
            if column not in table.roles:
                table.roles[column] = (
                    UNUSED if role in given.values() else self._role_of(column, role, holds_right)
                )
        if role == "clones" and not table.columns_of(role):
            # Labels alone are no clones.
            table.roles.update(dict.fromkeys(table.columns_of("size"), UNUSED))
        if role == "clones" and table.columns_of("size") == [self._first]:
            self._check_first_rows(holds_right)
        self._warn_of_groups(table.columns_of(role))

    def _assign_captioned(self, given: set[str]) -> None:
        """The columns on the left, under captions such as 'time' and 'genotype'."""
        table = self._table
        captioned = list(takewhile(lambda own: meaning(self._names.get(own)) in CAPTIONS, self._columns))
        # One caption alone is that of its row, as 'Mouse ID' is above the sizes.
        for column in captioned if len(captioned) > 1 or table.rows_of("size") else ():
            role = meaning(self._names[column])
            if role in COMMON_ROLES and role not in {*given, *table.headers.values()}:
                table.roles.setdefault(column, role)

    def _assign_labels(self, given: dict[int, str]) -> str:
        """Finds the columns of sizes that label counts, or of clones' ids. Gives the others' role."""
        table, asked = self._table, set(given.values())
        sizes = [column for column, role in given.items() if role == "size"]
        if table.rows_of("size"):
            return "clones"
        kind, counts_divisions = self._cells.options.kind, self._has_divisions()
        if kind == "intensities" or "intensity" in asked:
            if meaning(self._corner) in CAPTIONS or (self._names and self._corner is None):
                table.roles.setdefault(self._first, UNUSED)
                table.reasons[self._first] = Note("they number the cells")
                table.routine.add(self._first)
            return "intensity"
        if (
            kind == "divisions"
            or asked & {"divisions", "cells"}
            or (counts_divisions and not (kind or asked))
        ):
            if "divisions" not in asked:
                table.roles[min(set(self._columns) - set(table.roles), default=self._first)] = "divisions"
            return "cells"
        if "value" in asked or (
            table.columns_of("time") and not (asked & {"size", "clones"} or self._of_sizes)
        ):
            return "value"
        if sizes:
            return "clones" if "clones" in asked or self._are_labels(sizes) else "size"
        if "clones" in asked or (len(self._of_sizes) > 1 and self._are_labels(self._of_sizes)):
            table.roles.update(dict.fromkeys(self._of_sizes or [self._first], "size") | given)
            return "clones"
        if self._first in given:
            return "size"
        has_counts, has_labels = self._layout()
        if has_labels:
            table.roles[self._first] = "size" if has_counts else UNUSED
            table.reasons[self._first] = Note("they number the clones")
            table.routine.add(self._first)
            self._check_corner()
        return "clones" if has_counts else "size"

    def _has_divisions(self) -> bool:
        pattern = kinds()["divisions"].headers["divisions"]
        return bool(re.fullmatch(pattern, bare_words(as_text(self._corner or ""))))

    def _are_labels(self, columns: Sequence[int]) -> bool:
        table, chosen = self._table, self._cells.options.cells
        others = [
            own for own in self._columns if own not in (*columns, *table.roles) and has_numbers(table, own)
        ]
        if chosen or not others:
            return chosen == "counts"
        if len(columns) == 1 and (columns == self._of_sizes or self._captions & {"size", "cells"}):
            return columns[0] == self._first
        return columns[0] < others[0] and all(sizes_rise(table, column) for column in columns)

    def _layout(self) -> tuple[bool, bool]:
        """Whether the cells are counts, and whether the first column has labels."""
        table, first, chosen, header = self._table, self._first, self._cells.options.cells, self._names
        column = list(cells_in(table, first))
        is_single, has_bins = self._columns == [first], any(sizes_in(x) and not is_number(x) for x in column)
        # Fractions label counts, unless the other columns have them too.
        others = (cell for own in self._columns if own != first for cell in cells_in(table, own))
        has_bins |= any(map(fraction_in, column)) and not any(map(fraction_in, others))
        # A form that nobody has filled in has its labels all the same.
        is_single &= len(header) < 2 or not sizes_rise(table, first)
        is_captioned = bool(header) and not is_single and len(self._of_sizes) < 2
        is_captioned &= self._corner is None or meaning(self._corner) in CAPTIONS
        if chosen:
            return chosen == "counts", chosen == "counts" or is_captioned
        if is_captioned and self._captions & {"size", "cells", "index"}:
            return meaning(self._corner) != "index" and bool(self._captions & {"size", "cells"}), True
        if (
            has_bins
            and not is_single
            and ("cell" in folded(str(column[0])) or not names_a_column(self._corner))
        ):
            return True, True
        texts = [
            table.sheet.name or "",
            *(as_text(x) for row in self._heading for x in self._cells.sheet.rows[row].values()),
        ]
        may_be_labels = not is_single and sizes_rise(table, first, _FEWEST_RISING)
        is_named = any(_SAYS_SIZES.search(folded(text)) for text in texts) or first in self._of_sizes
        is_named = is_named or all(map(names_a_column, header.values()))
        if not (is_captioned or may_be_labels) and (is_named if header else is_single):
            return False, False
        cause = "The numbers have no header, such as time, size and count."
        if header:
            cause = "No header says what this column is, such as 'time', 'clone size' or 'clone no.'. "
            cause += table.listing()
        raise Unclear(table.sheet, *self._place, cause, self._choices())

    def _choices(self) -> list[Choice]:
        table, first, letter = self._table, self._first, column_name(self._first)
        choices = [
            Choice(f"if column {letter} has sizes and the others count clones", {"cells": "counts"}),
            Choice("if each cell is the size of one clone", {"cells": "sizes"}),
        ]
        if len(self._names) > 2 and all(map(sizes_in, list(self._names.values())[1:])):
            choices.insert(0, SIZES_ACROSS)
        others = [own for own in self._columns if own != first and has_numbers(table, own)]
        course = Columns(table).choice(
            f"for a time course with its times in column {letter}", "time", [first]
        )
        return [*choices, *in_order(table, [first, *others]), course]

    def _role_of(self, column: int, role: str, holds_right: bool) -> str:
        table, name = self._table, self._names.get(column)
        is_measured = has_measurements(table, column) or (role == "size" and has_numbers(table, column))
        if not is_measured or meaning(name) == "summary" or "%" in as_text(name or ""):
            table.reasons[column] = Note("totals, shares or notes")
            return UNUSED
        if self._header is None or holds_right or table.is_headed(self._header, column) or not self._names:
            return role
        is_sparse = sum(1 for _ in cells_in(table, column)) < _FEWEST_IN_A_COLUMN <= len(table.body)
        if is_sparse and column - 1 not in self._columns:
            table.reasons[column] = "a column with no header"
            return UNUSED
        unheaded = [own for own in self._columns if own >= column and not table.is_headed(self._header, own)]
        choices = [
            Choice(
                "if a header holds for the columns on its right", {"headers": list(table.headers.values())}
            ),
            Columns(table).choice("to leave out those with none", UNUSED, unheaded),
        ]
        raise Unclear(table.sheet, self._header, column, "The column has numbers, but no header.", choices)

    def _check_corner(self) -> None:
        """Numbers are taken for the ids of animals only beside a caption, or an empty corner."""
        is_clear = self._corner is None or meaning(self._corner) in CAPTIONS or self._cells.options.cells
        if not is_clear and any(map(is_number, self._names.values())):
            choice = Choice(f"if row {self._place[0] + 1} names the animals", {"cells": "counts"})
            cause = "is neither a clone size nor a header such as 'Mouse ID'."
            sheet = self._table.sheet
            raise Unclear(sheet, *self._place, f"{sheet.shown(*self._place)} {cause}", [choice])

    def _check_first_rows(self, has_headers: bool) -> None:
        """A row of numbers with no good size is never taken for a header unasked."""
        table, first, rows = self._table, self._first, self._table.sheet.rows
        for row in () if has_headers else table.rows_of(UNUSED):
            is_below = row > self._place[0] and meaning(rows[row].get(first)) not in ("summary", "time")
            if is_below and any(is_number(rows[row].get(column)) for column in table.columns_of("clones")):
                choice = Choice("to leave the row out", {"headers": list(table.headers.values())})
                raise self._cells.refusal(row, first, "is not a clone size.", [choice])
        row = table.body[0]
        label = table.sheet.cell(row, first)
        if not (is_numeric(label) or what_spoilt(label) or meaning(label) == "summary"):
            above = ["group" if kind == "animal" else kind for kind in table.headers.values()]
            choices = [
                Choice(
                    f"if row {row + 1} names the animals", {"headers": [*above, "animal"], "cells": "counts"}
                ),
                Choice("to leave the row out", {"headers": [*table.headers.values(), UNUSED]}),
            ]
            cause = (
                f"{table.sheet.shown(row, first)} is not a clone size."
                if label
                else "It is empty, but the row needs a clone size."
            )
            raise Refusal(table.sheet, row, first, cause, choices)

    def _warn_of_groups(self, columns: Sequence[int]) -> None:
        table = self._table
        names = [" ".join(table.said("animal", column)) for column in columns]
        if table.rows_of("group") or not any(names) or self._cells.options.animal:
            return
        is_apart = max(columns) - min(columns) >= len(columns) and len(table.columns_of("size")) < 2
        if len(set(map(genotype_in, names)) - {None}) > 1 or (is_apart and not table.rows_of("time")):
            self._cells.note(
                "its columns stand in groups. If those are different kinds of animal, choose with `animal`."
            )
