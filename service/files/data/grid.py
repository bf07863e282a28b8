"""A table of clones with a column for each animal or time.

A cell is a number of clones, with the sizes down the first column; or it is the size of one clone.
"""

import re
from collections.abc import Sequence

from core.budget import checkpoint
from core.prose import in_words
from schemas.faults import quoted
from service.files.data.cells import Cells, is_missing, is_number
from service.files.data.sheet import Clones, Sizes, Table, as_text, column_name
from service.files.data.titles import column_times
from service.files.data.words import folded, only_time, role, sizes_in

_CAPTIONS = ("size", "cells", "index", "animal", "time")
_NAMES_ONE = re.compile(r"\d|\b(?:mouse|animal)\b")
_SAYS_SIZES = re.compile(r"clon(?:e|al) ?size|cells?(?: ?/ ?| per )clone")
_CHOICE = "Give `cells` as counts or sizes."


class Grid:
    def __init__(self, cells: Cells, heading: Sequence[int], body: Sequence[int]) -> None:
        self._cells, self._sheet, self._heading, self._body = cells, cells.sheet, heading, body
        rows, self._first = cells.sheet.rows, min(cells.sheet.rows[body[0]])
        named = [index for index in heading if role(rows[index].get(self._first)) != "summary"]
        of_animals = [
            index
            for index in named
            if role(rows[index].get(self._first)) == "animal" and len(rows[index]) > 1
        ]
        wide = [index for index in named if max(rows[index]) > self._first or len(rows[body[0]]) == 1]
        self._header = (of_animals or wide or [-1])[-1]
        self._corner = rows.get(self._header, {}).get(self._first)
        self._captions = {role(rows[index].get(self._first)) for index in named}

    def read(self) -> list[Table]:
        cells, rows, first = self._cells, self._sheet.rows, self._first
        has_counts, has_labels = self._layout()
        header = rows.get(self._header, {})
        animals = self._animals(
            [c for c in sorted({c for index in self._body for c in rows[index]}) if c >= first + has_labels]
        )
        if not animals:
            return []
        times = column_times(
            cells,
            self._heading,
            list(animals),
            (max(self._header, 0) if header else self._body[0], first),
            first + has_labels,
        )
        if (
            has_labels
            and self._corner
            and role(self._corner) not in _CAPTIONS
            and any(map(is_number, header.values()))
        ):
            cause = (
                f"{self._sheet.shown(self._header, first)} is neither a clone size nor a header "
                f"such as 'Mouse ID'."
            )
            raise self._sheet.unclear(self._header, first, cause)
        for row in self._heading:
            caption = role(rows[row].get(first))
            if (
                row > self._header
                and caption not in ("summary", "time")
                and any(is_number(rows[row].get(c)) for c in animals)
            ):
                raise self._sheet.refusal(row, first, f"{self._sheet.shown(row, first)} is not a clone size.")
        table, body = Table(self._sheet, "clones"), self._without_totals(has_labels, list(animals))
        labels = self._labels(body) if has_counts else {}
        for (column, animal), time in zip(animals.items(), times, strict=True):
            checkpoint()
            for row in body:
                if column in rows[row] and not cells.is_missing(row, column):
                    sizes = labels[row] if has_counts else cells.sizes(row, column)
                    count = cells.whole(row, column, "a number of clones") if has_counts else 1
                    table.clones.append(Clones(time, animal, sizes, count))
        shape = (
            f"counts of clones, by the sizes in column {column_name(first)}"
            if has_counts
            else "one clone a cell"
        )
        names = [quoted(name) for name in animals.values() if name]
        whose = f", for the animal{'s' * (len(names) > 1)} {in_words(names)}" * bool(names)
        cells.note(f"rows {body[0] + 1} to {body[-1] + 1} were read as {shape}{whose}.")
        if names and max(animals) - min(animals) >= len(animals) and len(set(times)) == 1:
            cells.note(
                "its columns stand in groups. If those are different kinds of animal, choose with `animal`."
            )
        return [table]

    def _layout(self) -> tuple[bool, bool]:
        """Whether the cells are counts, and whether the first column has labels."""
        rows, first, chosen = self._sheet.rows, self._first, self._cells.options.cells
        header, top = rows.get(self._header, {}), self._body[0]
        column = [rows[index].get(first) for index in self._body]
        is_single = all(len(rows[index]) == 1 and first in rows[index] for index in self._body)
        is_text = any(sizes_in(cell) and not is_number(cell) for cell in column)
        says_cells = "cell" in folded(as_text(column[0] or ""))
        is_captioned = (
            bool(header) and not is_single and (self._corner is None or role(self._corner) in _CAPTIONS)
        )
        if chosen == "counts" or (
            not chosen and not is_single and self._captions & {"size", "cells"} and is_captioned
        ):
            return True, True
        if is_captioned and ("index" in self._captions or chosen):
            return False, True
        if (
            is_text
            and not chosen
            and not is_single
            and (says_cells or not self._names_a_column(self._corner))
        ):
            return True, True
        titles = [as_text(cell) for index in self._heading for cell in rows[index].values()]
        says_sizes = any(_SAYS_SIZES.search(folded(text)) for text in [*titles, self._sheet.name or ""])
        is_named = bool(header) and all(map(self._names_a_column, header.values()))
        if chosen or (
            not is_captioned and (is_named or (is_single and (not header or role(self._corner) == "size")))
        ):
            return False, False
        rising = [own.size for own in map(sizes_in, column) if own]
        if says_sizes and header and not is_captioned and rising != sorted(set(rising)):
            return False, False
        if not header and not is_text:
            raise self._sheet.unclear(top, first, "The numbers have no header, such as time, size and count.")
        cause = "No header says what this column is, such as 'time', 'clone size' or 'clone no.'."
        raise self._sheet.unclear(
            max(self._header, 0), first, f"{cause} If the table has clones: {_CHOICE[0].lower()}{_CHOICE[1:]}"
        )

    @staticmethod
    def _names_a_column(cell: str | float | None) -> bool:
        return (
            isinstance(cell, str)
            and not is_number(cell)
            and not role(cell)
            and bool(_NAMES_ONE.search(folded(cell)))
        )

    def _animals(self, columns: list[int]) -> dict[int, str | None]:
        """By column that is wanted."""
        cells, rows = self._cells, self._sheet.rows
        header, animals, unused = rows.get(self._header, {}), dict[int, str | None](), []
        for column in columns:
            name = header.get(column)
            has_numbers = any(
                sizes_in(rows[i].get(column)) or is_number(rows[i].get(column)) for i in self._body
            )
            if name is None and header and has_numbers:
                raise self._sheet.unclear(self._header, column, "The column has numbers, but no header.")
            if not has_numbers or role(name) == "summary" or "%" in as_text(name or ""):
                unused += [column_name(column)] * (
                    not all(is_missing(rows[i].get(column)) for i in self._body)
                )
                continue
            is_animal = (
                name is not None and role(self._corner) != "time" and role(name) not in ("size", "count")
            )
            animal = (
                cells.name(self._header, column, "")
                if is_animal and not only_time(as_text(name or ""))
                else None
            )
            if cells.wants(animal):
                animals[column] = animal
        if unused:
            cells.note(f"column {in_words(unused)} was left out: totals or notes.")
        return animals

    def _without_totals(self, has_labels: bool, columns: list[int]) -> list[int]:
        rows, body, totals = self._sheet.rows, list[int](), []
        for index in self._body:
            label = rows[index].get(self._first)
            if role(label) == "summary" or (
                has_labels and label is None and self._adds_up(index, body, columns)
            ):
                totals.append(index)
            else:
                body.append(index)
        self._cells.leave_out(totals, "totals")
        return body

    def _adds_up(self, index: int, body: list[int], columns: list[int]) -> bool:
        def number(row: int, column: int) -> float:
            return (
                self._cells.number(row, column, "") if is_number(self._sheet.rows[row].get(column)) else 0.0
            )

        return index == self._body[-1] and all(
            number(index, c) == sum(number(row, c) for row in body) for c in columns
        )

    def _labels(self, body: list[int]) -> dict[int, Sizes]:
        labels, end = {row: self._cells.sizes(row, self._first) for row in body}, -1.0
        for row, sizes in sorted(labels.items(), key=lambda entry: entry[1].size):
            if sizes.size <= end:
                cause = (
                    f"{self._sheet.shown(row, self._first)} overlaps the sizes of another row, "
                    f"so its clones might count twice."
                )
                raise self._sheet.refusal(row, self._first, cause)
            end = float("inf") if sizes.or_more else sizes.up_to or sizes.size
        return labels
