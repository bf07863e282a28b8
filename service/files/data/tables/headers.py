"""What the rows of headers say of each column of observations: its animal, its groups and its time."""

from collections.abc import Sequence
from functools import cached_property

from core.prose import in_words
from schemas.faults import quoted
from service.files.data.cells.numbers import is_number
from service.files.data.cells.parsing import LONGEST_NAME, Cells
from service.files.data.cells.refusals import SOME_TIME, Choice, Unclear
from service.files.data.cells.sheet import as_text
from service.files.data.cells.times import Time
from service.files.data.cells.words import is_unit, meaning, one_time, only_time, unit_in, without_times
from service.files.data.tables.table import UNUSED, Table


class Headers:
    def __init__(self, cells: Cells, table: Table, observed: Sequence[int]) -> None:
        self._cells, self._table = cells, table
        has_own_animals = bool(table.columns_of("animal"))
        # The columns of the animals that were asked for.
        self.wanted = dict.fromkeys(
            own for own in observed if has_own_animals or cells.wants(self.animal(own))
        )

    def use(self, column: int) -> None:
        """Enters the column's headers in the ledger."""
        for row, kind in self._table.headers.items():
            if kind != UNUSED and (holder := self._table.holder(row, column)) is not None:
                self._cells.ledger.use([row], holder)

    def animal(self, column: int) -> str | None:
        names = [name for name in self._table.said("animal", column) if not only_time(name)]
        return " ".join(names)[:LONGEST_NAME] or None

    def groups(self, column: int) -> list[str]:
        """Where a header such as 'WT, day 3' also gives the time, that is no part of the group's name."""
        table = self._table
        if absent := [row for row in table.rows_of("group") if table.holder(row, column) is None]:
            raise Unclear(
                table.sheet, absent[0], column, "No header here or to the left names the column's group."
            )
        names = table.said("group", column)
        return names if table.rows_of("time") or table.columns_of("time") else list(map(without_times, names))

    @cached_property
    def of_time(self) -> list[tuple[str, ...]]:
        """The distinct headers of time over the wanted columns, from the left."""
        return list(dict.fromkeys(tuple(self._table.said("time", column)) for column in self.wanted))

    def time(self, column: int) -> Time:
        table = self._table
        if len(table.times) == 1:
            return table.times[0]
        if table.times:
            return table.times[self.of_time.index(tuple(table.said("time", column)))]
        for row in reversed(table.rows_of("time")):
            if (holder := table.holder(row, column)) is not None:
                return self._time_at(row, holder)
        texts = (table.header(row, column) for row, kind in reversed(table.headers.items()) if kind != UNUSED)
        if time := next(filter(None, (one_time(text or "") for text in texts)), None):
            return time
        row = (table.rows_of("time") or list(table.sheet.rows))[0]
        raise Unclear(
            table.sheet, row, column, "No header here or to the left gives the column's time.", [self.ask()]
        )

    def _time_at(self, row: int, column: int) -> Time:
        cells = self._table.sheet.rows[row]
        if is_number(cells[column]):
            around = [cells.get(column + 1), *(own for own in cells.values() if meaning(own) == "time")]
            texts = [as_text(own) for own in around if own and (is_unit(own) or meaning(own) == "time")]
            return self._cells.time(row, column, next(filter(None, map(unit_in, texts)), None))
        if time := one_time(as_text(cells[column])):
            return time
        cause = f"{self._table.sheet.shown(row, column)} does not give one time since labelling."
        raise Unclear(self._table.sheet, row, column, cause, [self.ask()])

    def ask(self) -> Choice:
        """For the times from the user."""
        if len(self.of_time) < 2:
            return Choice(f"with the time since labelling for {SOME_TIME}", {"time": [SOME_TIME]})
        names = in_words([quoted(" ".join(own)) for own in self.of_time])
        times = [f"{SOME_TIME}{place}" for place in range(1, len(self.of_time) + 1)]
        return Choice(f"with the times of {names} for {in_words(times)}", {"time": times})
