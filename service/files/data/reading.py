"""Reads a file of measurements."""

from collections.abc import Iterator, Sequence
from typing import Any

from pydantic_core import to_json

from schemas.data import ReadingOptions
from schemas.faults import InvalidInput
from schemas.limits import Limits
from schemas.warnings import ranked, reworded
from service.files.data.advice import Adviser
from service.files.data.cells.ledger import Ledger, Unused, by_reason
from service.files.data.cells.sheet import Sheet, cell_name
from service.files.data.data_sets import DataSets
from service.files.data.formats.opening import open_sheets
from service.files.data.sheets import Outcome, fatal, read_sheets
from service.files.data.tables.wishes import explicit_reading

_MOST_NOTES = 100


def read_data_file(content: bytes, limits: Limits, options: ReadingOptions) -> list[bytes]:
    """The JSON of an `ImportedData`, in pieces. Raises `InvalidInput`, which names the sheet and the cell."""
    data, rest = _read(content, limits, options)
    return [b'{"data":', *data.json(), b"," + to_json(rest)[1:]]


def _read(content: bytes, limits: Limits, options: ReadingOptions) -> tuple[DataSets, dict[str, Any]]:
    sheets, warnings = open_sheets(content, limits, options.sheet, options.encoding)
    outcomes = read_sheets(sheets, options)
    adviser = Adviser(sheets, options, outcomes)
    if refused := fatal(outcomes, options):
        raise InvalidInput(map(adviser.fault, refused[:_MOST_NOTES]))
    data = DataSets((group for outcome in outcomes for group in outcome.groups), options)
    unused = []
    for outcome in {outcome.cells: outcome for outcome in outcomes}.values():
        sheet, entries = outcome.cells.sheet, _unused(outcome)
        unused += [
            {"sheet": sheet.name, "range": own.area.brief, "numbers": own.numbers, "reason": own.reason}
            for own in entries
        ]
        if outcome.refusal:
            warnings.append(f"A sheet was left out. {adviser.fault(outcome, most=2).detail}")
        else:
            warnings += [*outcome.cells.notes, *_told(sheet, entries)]
        warnings += [
            f"{sheet.title}: cell {cell_name(*place)} lies far from the others, and was left out."
            for place in (() if options.range else sheet.strays)
        ]
    if options.time and not any(outcome.has_used_time for outcome in outcomes):
        warnings.append("`time` was not used, since the file gives its own times.")
    warnings, notes = ranked([*_first(warnings), *_first(data.warnings)])
    tables = list(dict.fromkeys(group.table for group in data.groups))
    reading = explicit_reading(tables, options, data.time_unit)
    return data, {"warnings": warnings, "notes": notes, "reading": reading, "unused": unused}


def _first(warnings: list[str]) -> list[str]:
    """A file may give rise to any number. Those that give way are the routine ones, as far as they go."""
    warnings = ranked(warnings)[0]
    kept, rest = warnings[:_MOST_NOTES], warnings[_MOST_NOTES:]
    return [*kept, reworded(rest[0], f"There are {len(rest):,} more warnings.")] if rest else kept


def _unused(outcome: Outcome) -> list[Unused]:
    if not outcome.refusal:
        return outcome.cells.ledger.unused()
    entries = Ledger(outcome.cells.sheet).unused()
    return by_reason(entry._replace(reason="the sheet was left out") for entry in entries)


def _told(sheet: Sheet, entries: Sequence[Unused]) -> Iterator[str]:
    for own in by_reason(entries):
        numbers = "the number" if own.numbers == 1 else f"{own.numbers:,} numbers"
        yield reworded(own.reason, f"{sheet.title}: {numbers} in {own.area.brief} went unused: {own.reason}.")
