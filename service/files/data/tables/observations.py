"""Takes the observations out of a table whose reading is explicit. Nothing here guesses."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import takewhile

from core.prose import in_words
from schemas.faults import quoted
from schemas.warnings import Note
from service.files.data.cells.numbers import is_number
from service.files.data.cells.parsing import LONGEST_NAME, Cells
from service.files.data.cells.sheet import Area, Sheet, as_text, column_name
from service.files.data.cells.times import Time
from service.files.data.cells.words import is_unit, meaning, unit_in
from service.files.data.tables.body import measured_rows, units_row
from service.files.data.tables.headers import Headers
from service.files.data.tables.kind import Kind, Observations
from service.files.data.tables.partners import partners
from service.files.data.tables.roles import checked_kind, observed_columns
from service.files.data.tables.series import Parser, Series
from service.files.data.tables.table import UNUSED, Table

_MOST_TITLES = 3
_OTHER_ANIMAL = Note("an animal that `animal` does not name")


@dataclass(eq=False)
class Group:
    """The observations of one table that belong together."""

    table: Table
    kind: Kind
    # What sets them apart from the table's others, such as a genotype.
    name: str | None
    # The sheet's name, and the words just above the table.
    title: str
    parts: list[Observations] = field(default_factory=list)


def read_table(cells: Cells, table: Table) -> list[Group]:
    return _Reader(cells, table).groups()


def _title(sheet: Sheet, area: Area) -> str:
    above = (sheet.rows.get(row, {}) for row in range(area.top - 1, area.top - 1 - _MOST_TITLES, -1))
    titles = takewhile(lambda row: len(row) < 3 and not any(map(is_number, row.values())), above)
    texts = (as_text(cell) for row in titles for column, cell in row.items() if column <= area.right)
    return " ".join([*texts, sheet.name or ""])


class _Reader:
    def __init__(self, cells: Cells, table: Table) -> None:
        self._cells, self._table, self._parser = cells, table, Parser(cells, table)
        self._kind = checked_kind(cells, table)
        observed = observed_columns(table, self._kind)
        self._partners, self._headers = partners(table, observed), Headers(cells, table, observed)
        self._body = measured_rows(cells, table, observed)
        self._checked: set[frozenset[int]] = set()

    def groups(self) -> list[Group]:
        cells, table, groups = self._cells, self._table, dict[str | None, Group]()
        every_row, title = list(table.sheet.rows), _title(cells.sheet, table.sheet.area)
        for column in self._partners:
            if column not in self._headers.wanted:
                cells.ledger.explain(every_row, [column], _OTHER_ANIMAL)
                continue
            for name, part in self._observations(column):
                groups.setdefault(name, Group(table, self._kind, name, title)).parts.append(part)
        for column in table.columns_of(UNUSED):
            cells.ledger.explain(every_row, [column], table.reasons.get(column, "a column with no role"))
        cells.ledger.explain(table.rows_of(UNUSED), table.sheet.columns, "a row of headers with no role")
        cells.ledger.explain(every_row, table.sheet.columns, "no measurement goes with them")
        if groups:
            self._describe()
        return list(groups.values())

    def _observations(self, column: int) -> Iterator[tuple[str | None, Observations]]:
        """By group."""
        cells, columns = self._cells, self._partners[column]
        rows = self._wanted_rows(columns)
        series = Series(self._parser, column, columns, self._parser.filled(rows, column, merged=False))
        if (labels := frozenset(columns.values()) - {column}) not in self._checked:
            self._checked.add(labels)
            self._check_labels(Series(self._parser, column, columns, rows))
        self._headers.use(column)
        if not series.rows:
            return
        if "time" in columns:
            times = series.read("time", self._time_parser(columns["time"]))
        else:
            times = [self._headers.time(column)] * len(series.rows)
        if "animal" in columns:
            animals = series.read_optional("animal", partial(cells.name, what="an animal"))
        else:
            animals = [self._headers.animal(column)] * len(series.rows)
        whole = Observations(series.rows, times, animals, self._kind.read(series))
        yield from self._by_group(series, whole)

    def _wanted_rows(self, columns: dict[str, int]) -> Sequence[int]:
        cells, rows = self._cells, self._body
        if "animal" not in columns or not cells.options.animal:
            return rows
        animals = self._parser.optional(rows, columns["animal"], partial(cells.name, what="an animal"))
        wanted = set(filter(cells.wants, set(animals)))
        others = [row for row, animal in zip(rows, animals, strict=True) if animal not in wanted]
        cells.ledger.explain(others, self._table.sheet.columns, _OTHER_ANIMAL)
        return [row for row, animal in zip(rows, animals, strict=True) if animal in wanted]

    def _check_labels(self, series: Series) -> None:
        """Also in rows with no observation, where a text such as 'mutants' may start another table."""
        parser, sheet, columns = self._parser, self._table.sheet, series.columns
        if "time" in columns:
            own = [column for role, column in columns.items() if role != "time"]
            is_shared = len(self._table.columns_of("time")) == 1
            rows = [
                row
                for row in series.rows
                if columns["time"] in sheet.rows[row]
                or (is_shared and any(c in sheet.rows[row] for c in own))
            ]
            absent = [row for row in rows if columns["time"] not in sheet.rows[row]]
            rows = sorted([*parser.filled(rows, columns["time"], merged=False), *absent])
            parser.parsed(rows, columns["time"], self._time_parser(columns["time"]))
        self._kind.check(series)
        if not self._table.said("measure", series.column):
            # In a grid, the labels are the headers of the rows.
            for column in set(columns.values()) - {series.column}:
                self._cells.ledger.use(series.rows, column)

    def _time_parser(self, column: int) -> "partial[Time]":
        table = self._table
        texts = [*table.said("measure", column), *table.own_headers(column)[-1:]]
        texts += filter(is_unit, table.own_headers(column))
        texts.append(as_text(units_row(table).get(column, "")))
        return partial(self._cells.time, unit=next(filter(None, map(unit_in, texts)), None))

    def _by_group(self, series: Series, whole: Observations) -> Iterator[tuple[str | None, Observations]]:
        above = self._headers.groups(series.column)
        if not (roles := [role for role in series.columns if role.startswith("group")]):
            yield " ".join(above)[:LONGEST_NAME] or None, whole
            return
        places = defaultdict[tuple[str | None, ...], list[int]](list)
        for place, names in enumerate(zip(*(self._group_names(series, role) for role in roles), strict=True)):
            places[names].append(place)
        for names, own in places.items():
            rows, times, animals, *values = (
                [whole_list[at] for at in own] for whole_list in (*whole[:3], *whole.fields.values())
            )
            part = Observations(rows, times, animals, dict(zip(whole.fields, values, strict=True)))
            yield " ".join([*above, *filter(None, names)]) or None, part

    def _group_names(self, series: Series, role: str) -> Sequence[str | None]:
        """PEtab leaves the cell empty for what has no pre-equilibration, or no experiment of its own."""
        may_be_empty = "experiment" in map(meaning, self._table.own_headers(series.columns[role]))
        parse = partial(self._cells.name, what="its group")
        return series.read_optional(role, parse) if may_be_empty else series.read(role, parse)

    def _describe(self) -> None:
        cells, table, body = self._cells, self._table, self._body
        labels = defaultdict[str, dict[str, None]](dict)
        for column, role in sorted(table.roles.items()):
            is_named = role == UNUSED or table.said("measure", column)
            labels[role][table.label(column) if is_named else column_name(column)] = None
        labels.pop(UNUSED, None)
        meanings = [f"{role.replace('_', ' ')} in {in_words(list(own))}" for role, own in labels.items()]
        if animals := [
            quoted(name) for column in self._headers.wanted if (name := self._headers.animal(column))
        ]:
            meanings.append(
                f"for the animal{'s' if len(animals) > 1 else ''} {in_words(list(dict.fromkeys(animals)))}"
            )
        meanings += [f"a data set for each group in row {row + 1}" for row in table.rows_of("group")]
        shape = self._kind.describe(labels)
        rows = f"rows {body[0] + 1} to {body[-1] + 1} were" if len(body) > 1 else f"row {body[0] + 1} was"
        cells.note(Note(f"{rows} read as {shape}: {'; '.join(meanings)}."))
        self._tell_unused()
        self._warn_of_hidden()

    def _tell_unused(self) -> None:
        table, unused = self._table, set(self._table.columns_of(UNUSED))
        for mark, columns in ((str, unused - table.routine), (Note, unused & table.routine)):
            if names := list(dict.fromkeys(map(table.label, sorted(columns)))):
                self._cells.note(mark(f"{in_words(names)} {'was' if len(names) == 1 else 'were'} not used."))

    def _warn_of_hidden(self) -> None:
        sheet = self._table.sheet
        rows = [str(row + 1) for row in self._body if row in sheet.hidden_rows]
        taken = (column for column, role in sorted(self._table.roles.items()) if role != UNUSED)
        columns = [column_name(column) for column in taken if column in sheet.hidden_columns]
        for what, names in (("row", rows), ("column", columns)):
            if names:
                subject = f"{what} {names[0]} is" if len(names) == 1 else f"{what}s {in_words(names)} are"
                self._cells.note(f"{subject} hidden, and read all the same. Delete what should not count.")
