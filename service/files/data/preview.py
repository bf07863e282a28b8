"""Shows a file's cells with the roles that they were given, also where it would be refused."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence

from schemas.data import ReadingOptions
from schemas.limits import Limits
from schemas.preview import (
    DataPreview,
    PreviewAdvice,
    PreviewColumn,
    PreviewHeader,
    PreviewRow,
    PreviewSheet,
    PreviewTable,
)
from service.files.data.advice import Adviser
from service.files.data.cells.sheet import Sheet, as_text, column_name
from service.files.data.formats.opening import open_sheets
from service.files.data.sheets import Outcome, fatal, read_sheets
from service.files.data.tables.columns import Columns
from service.files.data.tables.table import UNUSED, Table

_MOST_SHEETS, _MOST_TABLES, _MOST_COLUMNS, _LONGEST_CELL = 50, 20, 60, 80
# The rows that are shown about the start of a table, its end, and a fault.
_BEFORE, _AFTER = 4, 25


def preview_data_file(content: bytes, limits: Limits, options: ReadingOptions) -> list[bytes]:
    """The JSON of a `DataPreview`, as `read_data_file` gives its own."""
    sheets, _ = open_sheets(content, limits, options.sheet, options.encoding)
    outcomes = read_sheets(sheets, options)
    adviser = Adviser(sheets, options, outcomes)
    shown = [(number, own) for number, own in enumerate(outcomes[:_MOST_SHEETS], 1) if own.cells.sheet.rows]
    refusing = fatal(outcomes, options)
    by_sheet: dict[Sheet, list[Outcome]] = {}
    for _, outcome in shown:
        by_sheet.setdefault(outcome.cells.sheet, []).append(outcome)
    preview = DataPreview(
        sheets=[_sheet(sheet, own) for sheet, own in by_sheet.items()],
        tables=[
            table
            for number, outcome in shown
            for table in _tables(number, outcome, adviser, outcome in refusing)
        ],
    )
    return [preview.model_dump_json().encode()]


def _sheet(sheet: Sheet, outcomes: Sequence[Outcome]) -> PreviewSheet:
    rows, tables = list(sheet.rows), [table for own in outcomes for table in own.tables[:_MOST_TABLES]]
    areas = [sheet.area, *(table.sheet.area for table in tables if table.sheet.rows)]
    faults = [(own.refusal.faults[0].line or 1) - 1 for own in outcomes if own.refusal]
    windows = [(area.top, _AFTER) for area in areas]
    windows += [(row, _BEFORE) for row in (*faults, *(area.bottom for area in areas))]
    starts = [(bisect_left(rows, row), after) for row, after in windows]
    chosen = sorted({row for at, after in starts for row in rows[max(at - _BEFORE, 0) : at + after]})
    lefts = {bisect_left(sheet.columns, area.left) for area in areas}
    columns = sorted({column for at in lefts for column in sheet.columns[at : at + _MOST_COLUMNS]})
    return PreviewSheet(
        name=sheet.name,
        range=str(sheet.area),
        columns=list(map(column_name, columns)),
        rows=[
            PreviewRow(
                row=row + 1, cells=[as_text(sheet.rows[row].get(c, ""))[:_LONGEST_CELL] for c in columns]
            )
            for row in chosen
        ],
    )


def _tables(number: int, outcome: Outcome, adviser: Adviser, refuses_file: bool) -> Iterator[PreviewTable]:
    sheet = outcome.cells.sheet
    found = [
        (table, top) for table, top in zip(outcome.tables, outcome.tops, strict=True) if table.sheet.rows
    ]
    for table, top in found[:_MOST_TABLES] or [(Table(sheet, {}), sheet.area.top)]:
        is_refused = outcome.refusal is not None and (outcome.refused is table or not found)
        yield PreviewTable(
            number=number,
            sheet=sheet.name,
            range=str(table.sheet.area),
            top=top + 1,
            headers=[PreviewHeader(row=row + 1, holds=kind) for row, kind in table.headers.items()],
            columns=_columns(table),
            time=list(map(str, table.times)),
            is_read=outcome.refusal is None,
            refuses_file=refuses_file,
            fault=str(outcome.refusal) if is_refused else None,
            advice=[
                PreviewAdvice(**own._asdict()) for own in (adviser.advice(outcome) if is_refused else ())
            ],
        )


def _columns(table: Table) -> list[PreviewColumn]:
    finder, found = Columns(table), []
    for column in table.sheet.columns[:_MOST_COLUMNS]:
        name = table.measure(column)
        is_named = (
            name and table.is_headed(max(table.headers), column) and column in finder.find(f"{UNUSED}:{name}")
        )
        role = table.roles.get(column, UNUSED)
        found.append(PreviewColumn(letter=column_name(column), role=role, measure=name if is_named else None))
    return found
