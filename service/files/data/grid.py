"""A table of clones with a column for each animal or time.

A cell is a number of clones, with the sizes down the first column; or it is the size of one clone.
"""

import re
from collections.abc import Sequence

from core.budget import checkpoint
from core.prose import in_words
from schemas.faults import quoted
from service.files.data.cells import Cells, is_missing, is_number, is_unit
from service.files.data.sheet import Cell, Clones, Sizes, Table, as_text, column_name
from service.files.data.titles import column_times
from service.files.data.words import folded, only_time, role, sizes_in

_CAPTIONS = ("size", "cells", "index", "animal", "time")
_NAMES_ONE = re.compile(r"\d|\b(?:mouse|animal)\b")
_SAYS_SIZES = re.compile(r"clon(?:e|al) ?size|cells?(?: ?/ ?| per )clone")
_FEWEST_RISING = 4


def _names_a_column(cell: Cell | None) -> bool:
    """As 'm1' and '3 days' do."""
    is_free_text = isinstance(cell, str) and not is_number(cell) and not role(cell)
    return is_free_text and bool(_NAMES_ONE.search(folded(str(cell))))


class Grid:
    def __init__(self, cells: Cells, heading: Sequence[int], body: Sequence[int]) -> None:
        self._cells, self._sheet, self._heading, self._body = cells, cells.sheet, heading, body
        rows = cells.sheet.rows
        self._columns = sorted({column for index in body for column in rows[index]})
        left = min(rows[body[0]])
        named = [index for index in heading if role(rows[index].get(left)) != "summary"]
        wide = [index for index in named if max(rows[index]) > left or len(rows[body[0]]) == 1]
        of_animals = [index for index in wide if role(rows[index].get(left)) == "animal"]
        telling = [index for index in wide if not all(map(is_unit, rows[index].values()))]
        self._header = (of_animals or telling or wide or [-1])[-1]
        self._names = rows.get(self._header, {})
        self._of_sizes = [column for column, name in self._names.items() if role(name) == "size"]
        # The column of the labels, if there are any.
        self._first = (
            self._of_sizes[0] if len(self._of_sizes) == 1 and self._of_sizes[0] in self._columns else left
        )
        self._corner = self._names.get(self._first)
        self._captions = {role(rows[index].get(self._first)) for index in named}

    def read(self) -> list[Table]:
        cells, rows, first = self._cells, self._sheet.rows, self._first
        has_counts, has_labels = self._layout()
        columns = [column for column in self._columns if column != first or not has_labels]
        if not (animals := self._animals(columns)):
            return []
        corner = self._header if self._names else self._body[0], first
        times = column_times(cells, self._heading, list(animals), corner, columns[0])
        if (
            has_labels
            and self._corner
            and role(self._corner) not in _CAPTIONS
            and any(map(is_number, self._names.values()))
        ):
            cause = f"{self._sheet.shown(*corner)} is neither a clone size nor a header such as 'Mouse ID'."
            raise self._sheet.unclear(*corner, cause)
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
        whose = f", for the animal{'s' if len(names) > 1 else ''} {in_words(names)}" if names else ""
        cells.note(f"rows {body[0] + 1} to {body[-1] + 1} were read as {shape}{whose}.")
        if names and max(animals) - min(animals) >= len(animals) and len(set(times)) == 1:
            cells.note(
                "its columns stand in groups. If those are different kinds of animal, choose with `animal`."
            )
        return [table]

    def _layout(self) -> tuple[bool, bool]:
        """Whether the cells are counts, and whether the first column has labels."""
        rows, first, chosen, header = self._sheet.rows, self._first, self._cells.options.cells, self._names
        column = [rows[index].get(first) for index in self._body]
        is_single, has_bins = self._columns == [first], any(sizes_in(x) and not is_number(x) for x in column)
        is_captioned = bool(header) and not is_single and len(self._of_sizes) < 2
        is_captioned &= self._corner is None or role(self._corner) in _CAPTIONS
        if chosen:
            return chosen == "counts", chosen == "counts" or is_captioned
        if is_captioned and self._captions & {"size", "cells", "index"}:
            return role(self._corner) != "index" and bool(self._captions & {"size", "cells"}), True
        if (
            has_bins
            and not is_single
            and ("cell" in folded(str(column[0])) or not _names_a_column(self._corner))
        ):
            return True, True
        texts = [
            self._sheet.name or "",
            *(as_text(x) for index in self._heading for x in rows[index].values()),
        ]
        says_sizes = any(_SAYS_SIZES.search(folded(text)) for text in texts)
        sizes = [own.size for own in map(sizes_in, column) if own]
        may_be_labels = not is_single and len(sizes) >= _FEWEST_RISING and sizes == sorted(set(sizes))
        is_named = says_sizes or role(self._corner) == "size" or all(map(_names_a_column, header.values()))
        if not (is_captioned or may_be_labels) and (is_named if header else is_single):
            return False, False
        if not header:
            raise self._sheet.unclear(
                self._body[0], first, "The numbers have no header, such as time, size and count."
            )
        cause = "No header says what this column is, such as 'time', 'clone size' or 'clone no.'."
        raise self._sheet.unclear(
            self._header, first, f"{cause} If the table has clones, give `cells` as counts or sizes."
        )

    def _animals(self, columns: list[int]) -> dict[int, str | None]:
        """By column that is wanted."""
        cells, rows = self._cells, self._sheet.rows
        header, animals, unused = self._names, dict[int, str | None](), []
        for column in columns:
            checkpoint()
            name = header.get(column)
            has_numbers = any(
                sizes_in(rows[i].get(column)) or is_number(rows[i].get(column)) for i in self._body
            )
            if name is None and header and has_numbers:
                raise self._sheet.unclear(self._header, column, "The column has numbers, but no header.")
            if not has_numbers or role(name) == "summary" or "%" in as_text(name or ""):
                if not all(is_missing(rows[i].get(column)) for i in self._body):
                    unused.append(column_name(column))
                continue
            is_animal = (
                name is not None
                and role(self._corner) != "time"
                and (role(name) not in ("size", "count") or len(self._of_sizes) > 1)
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
                    "so its clones might count twice."
                )
                raise self._sheet.refusal(row, self._first, cause)
            end = float("inf") if sizes.or_more else sizes.up_to or sizes.size
        return labels
