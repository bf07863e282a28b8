"""What a request says of each table; and the request that says all of what was read."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from cellfate._times import SECONDS, unit_named
from schemas.data import ReadingOptions
from schemas.faults import InvalidInput, quoted
from service.files.data.cells.refusals import Unclear
from service.files.data.cells.sheet import Area, Sheet
from service.files.data.cells.times import Time
from service.files.data.tables.columns import Columns, split
from service.files.data.tables.roles import refuse_unknown_roles
from service.files.data.tables.table import UNUSED, Table

_FOR_ONE = re.compile(r"table(\d+):(.*)", re.DOTALL)
_WITH_UNIT = re.compile(r"([\d.]+(?:e[-+]?\d+)?) ?([a-z]*)")


@dataclass(frozen=True)
class Wish:
    """For one sheet, or one range of it."""

    sheet: Sheet
    area: Area | None
    headers: Sequence[str]
    columns: Sequence[str]
    times: tuple[Time, ...]
    # Whether those go before the titles.
    is_forced: bool

    def alone(self) -> dict[str, Any]:
        """The options that ask for this and no more."""
        return {
            "sheet": [] if self.sheet.name is None else [self.sheet.name],
            "range": [str(self.area)] if self.area else [],
            "headers": list(self.headers),
            "columns": list(self.columns),
            "time": [_written(time, None) for time in self.times],
        }


def wishes(sheets: Sequence[Sheet], options: ReadingOptions) -> list[Wish]:
    areas: list[Area | None] = [Area.parse(text) for text in options.range] or [None]
    if len(areas) == 1:
        areas *= len(sheets)
    elif len(sheets) == 1:
        sheets = list(sheets) * len(areas)
    elif len(areas) != len(options.sheet):
        raise InvalidInput.at("", "Give one `range`, or else one for each `sheet`, in the same order.")
    count = len(sheets)
    headers, own_headers = _sorted_out("headers", options.headers, count)
    columns, own_columns = _sorted_out("columns", options.columns, count)
    times, own_times = _sorted_out("time", [str(time) for time in options.time], count)
    if len(times) == count > 1 and (options.sheet or len(options.range) > 1):
        times, own_times = [], [own or [time] for own, time in zip(own_times, times, strict=True)]
    elif len(times) > 1 and count > 1:
        raise InvalidInput.at("", "Give one `time`, or else one for each `sheet`, in the same order.")
    found = [
        Wish(
            sheet,
            area,
            headers=own_headers[index] or headers,
            columns=[*columns, *own_columns[index]],
            times=tuple(_time(text, options) for text in own_times[index] or times),
            is_forced=count == 1 or bool(own_times[index]),
        )
        for index, (sheet, area) in enumerate(zip(sheets, areas, strict=True))
    ]
    for wish in found:
        roles = [
            *(split(entry)[0] for entry in wish.columns),
            *(own for own in wish.headers if own == "size"),
        ]
        refuse_unknown_roles(roles, options.kind)
    return found


def _sorted_out(field: str, entries: Sequence[str], count: int) -> tuple[list[str], list[list[str]]]:
    """Those for all tables; and for each table, those that name it, as `table2:animal` does."""
    common, own = [], [list[str]() for _ in range(count)]
    for entry in entries:
        if not (match := _FOR_ONE.fullmatch(entry)):
            common.append(entry)
        elif int(match[1]) <= count:
            own[int(match[1]) - 1].append(match[2])
        else:
            cause = f"`{field}` has {quoted(entry)}, but `sheet` and `range` name only {count}."
            raise InvalidInput.at("", cause)
    return common, own


def _time(text: str, options: ReadingOptions) -> Time:
    match = _WITH_UNIT.fullmatch(text.removeprefix("-"))
    if not match or (match[2] and not unit_named(match[2])) or float(match[1]) > 1e300:
        raise InvalidInput.at(
            "", f"`time` has {quoted(text)}. Give a number, alone or with {', '.join(SECONDS)}."
        )
    return Time(float(match[1]), unit_named(match[2]) or options.time_unit)


def _written(time: Time, table: int | None) -> float | str:
    text = str(time)
    return f"table{table}:{text}" if table else text if time.unit else time.value


def entries_of(table: Table) -> list[str]:
    """The `columns` that give each of its columns its role."""
    columns = Columns(table)
    roles = sorted(dict.fromkeys(table.roles[column] for column in table.sheet.columns), key=UNUSED.__eq__)
    return [entry for role in roles for entry in columns.entries(role, table.columns_of(role))]


def explicit_reading(
    tables: Sequence[Table], options: ReadingOptions, time_unit: str | None
) -> dict[str, Any]:
    """The options that read these tables again, with nothing left to guess."""

    def for_each(lists: Sequence[Sequence[str]]) -> list[str]:
        return [f"table{number}:{entry}" for number, own in enumerate(lists, 1) for entry in own]

    headers, entries = [list(table.headers.values()) for table in tables], list(map(entries_of, tables))
    # The widest table's often serve them all.
    widest = entries[max(range(len(tables)), key=lambda index: len(tables[index].roles))]
    is_plain = len(tables) == 1 or all(len(table.times) == 1 for table in tables)
    reading = {
        "sheet": [table.sheet.name for table in tables if table.sheet.name is not None],
        "range": [str(table.sheet.area) for table in tables],
        "headers": headers[0] if all(own == headers[0] for own in headers) else for_each(headers),
        "columns": widest if all(_serves(widest, table) for table in tables) else for_each(entries),
        "time": [
            _written(time, None if is_plain else number)
            for number, table in enumerate(tables, 1)
            for time in table.times
        ],
        "time_unit": time_unit,
        **options.model_dump(include={"animal", "quantity", "kind", "decimal", "encoding"}),
    }
    return {name: value for name, value in reading.items() if value}


def _serves(entries: Sequence[str], table: Table) -> bool:
    try:
        return Columns(table).roles(entries) == table.roles
    except Unclear:
        return False
