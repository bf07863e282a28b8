"""Reads a file of measurements. The content says what it is, not the file's name."""

from collections import Counter
from collections.abc import Callable, Sequence

from core.prose import in_words
from schemas.clones import ObservedCount
from schemas.data import ImportedClones, ImportedData, ImportedTimeCourse, Measurement, ReadingOptions
from schemas.faults import Fault, InvalidInput, quoted
from schemas.limits import Limits
from service.files.data.cells import Cells
from service.files.data.delimited import read_delimited
from service.files.data.sheet import Sheet, Sizes, Table, Time, Unclear
from service.files.data.tables import tables_in
from service.files.data.words import DAYS
from service.files.data.workbook import read_workbook

_MOST_NOTES = 100


def read_data_file(content: bytes, limits: Limits, options: ReadingOptions) -> ImportedData:
    """Raises `InvalidInput`, which names the sheet and the cell."""
    separator = None
    if content.startswith(b"PK\x03\x04"):
        sheets, warnings = read_workbook(content, limits, options.sheet)
    elif options.sheet:
        raise InvalidInput.at("", "`sheet` is for workbooks, and this is a text file.")
    else:
        sheet, separator, warnings = read_delimited(content, limits, options.encoding)
        sheets = [sheet]
    tables = _tables([sheet for sheet in sheets if sheet.rows or options.sheet], options, separator, warnings)
    if options.quantity:
        _rename(tables, options.quantity)
    convert, data_sets = _converter(tables, options, warnings), _joined(tables, warnings)
    data = [_data_set(own, convert) for own in data_sets]
    if len(data) > 1 or tables[0].group:
        taken: Counter[str] = Counter()
        for own, (first, *_) in zip(data, data_sets, strict=True):
            name = (first.group or first.sheet.name or "table")[:190]
            taken[name] += 1
            own.name = name if taken[name] == 1 else f"{name} {taken[name]}"
    if len(warnings) > _MOST_NOTES:
        warnings[_MOST_NOTES:] = [f"There are {len(warnings) - _MOST_NOTES:,} more notes."]
    return ImportedData(data=data, warnings=warnings)


def _tables(
    sheets: list[Sheet], options: ReadingOptions, separator: str | None, warnings: list[str]
) -> list[Table]:
    """A sheet that is unclear is left out with a warning, unless it was asked for or no other is clear."""
    if len(options.time) > 1 and len(options.time) != len(options.sheet):
        raise InvalidInput.at("", "Give one `time`, or else one for each `sheet`, in the same order.")
    tables: list[Table] = []
    unclear: list[Fault] = []
    is_forced, is_time_used = len(options.time) == len(options.sheet) or len(sheets) == 1, False
    for index, sheet in enumerate(sheets):
        time = options.time[index % len(options.time)] if options.time else None
        cells = Cells(sheet, options, separator, time, is_forced)
        try:
            found = [
                table for table in tables_in(cells) if table.values or any(row.clones for row in table.clones)
            ]
        except Unclear as error:
            unclear += error.faults
            warnings.append(f"A sheet was left out. {error}")
            continue
        tables, is_time_used = tables + found, is_time_used or cells.has_used_time
        warnings += cells.notes
    if unclear and (options.sheet or not tables):
        raise InvalidInput(unclear)
    if not tables:
        animals = [quoted(name) for name in options.animal]
        whose = f" of the animals {in_words(animals)}" if animals else ""
        raise InvalidInput.at("", f"The file has no clones or values{whose}.")
    if options.time and not is_time_used:
        warnings.append("`time` was not used, since the file gives its own times.")
    return tables


def _rename(tables: Sequence[Table], quantity: str) -> None:
    names = list(dict.fromkeys(quoted(row.quantity) for table in tables for row in table.values))
    if len(names) != 1:
        raise InvalidInput.at(
            "", f"`quantity` is for a time course of one, and the file has {in_words(names) or 'none'}."
        )
    for table in tables:
        table.values = [row._replace(quantity=quantity) for row in table.values]


def _times(table: Table) -> set[Time]:
    return {row.time for row in table.clones} | {row.time for row in table.values}


def _converter(
    tables: Sequence[Table], options: ReadingOptions, warnings: list[str]
) -> Callable[[Time], float]:
    units = {time.unit for table in tables for time in _times(table)}
    named = sorted(filter(None, units), key=DAYS.__getitem__)
    target = options.time_unit or (named[0] if named else None)
    if None in units and named and not options.time_unit:
        if len(named) > 1:
            cause = f"Some times are in {in_words(named)}, and others have no unit."
            raise InvalidInput.at(
                "", f"{cause} Give `time_unit`: those with none are then taken to be in it."
            )
        warnings.append(f"Some times have no unit, and were taken to be in {target}, as the others are.")
    elif None in units and options.time_unit:
        warnings.append(f"Times with no unit were taken to be in {target} already.")
    if others := [unit for unit in named if unit != target]:
        month = f" A month is {DAYS['months']:.4g} days." if "months" in [*others, target] else ""
        warnings.append(f"Times in {in_words(others)} were converted to {target}.{month}")
    if named and not options.time_unit:
        warnings.append(f"The times are in {target}. If the model's rates are not, give `time_unit`.")
    return lambda time: (
        time.value if time.unit in (None, target) else time.value * DAYS[time.unit or ""] / DAYS[target or ""]
    )


def _joined(tables: Sequence[Table], warnings: list[str]) -> list[list[Table]]:
    """Tables of clones that each have a time of their own are one experiment."""
    data_sets: list[list[Table]] = []
    series: dict[str | None, list[Table]] = {}
    firsts: dict[tuple[str | None, Time], Table] = {}
    for table in tables:
        if table.kind != "clones" or len(_times(table)) > 1:
            data_sets.append([table])
        elif (twin := firsts.setdefault((table.group, table.clones[0].time), table)) is not table:
            other = "an earlier table" if twin.sheet is table.sheet else quoted(twin.sheet.name or "")
            warnings.append(
                f"{table.sheet.title} has clones of the same time as {other}, so they are another data set. "
                "If they are the same clones, fit only one of the two."
            )
            data_sets.append([table])
        elif table.group in series:
            series[table.group].append(table)
        else:
            data_sets.append(series.setdefault(table.group, [table]))
    return data_sets


def _data_set(
    tables: Sequence[Table], convert: Callable[[Time], float]
) -> ImportedClones | ImportedTimeCourse:
    if tables[0].kind == "time_course":
        values = [
            Measurement(time=convert(row.time), quantity=row.quantity, value=row.value, sd=row.sd)
            for row in tables[0].values
        ]
        return ImportedTimeCourse(kind="time_course", values=values)
    totals: Counter[tuple[float, str | None, Sizes]] = Counter()
    for row in (row for table in tables for row in table.clones):
        totals[convert(row.time), row.animal, row.sizes] += row.clones
    counts = [
        ObservedCount(time=time, clones=min(clones, 10**15), animal=animal, **sizes._asdict())
        for (time, animal, sizes), clones in totals.items()
        if clones
    ]
    return ImportedClones(kind="clones", counts=counts)
