"""Excel's older format, through calamine.

That runs in a process of its own: on a damaged file it may panic, or end the process for want of memory.
"""

import io
import os
from functools import partial

from core.errors import ComputationFailed
from schemas.faults import InvalidInput, quoted
from schemas.limits import Limits
from service.apart import call_apart
from service.files.data.cells.sheet import Area, Cell, cell_name, tidied
from service.files.data.formats.workbook import DAMAGED, CellLimit, Draft

_UNSEEN = (
    "An xls file does not show here which rows are hidden, which digits are raised, or which cells hold an "
    "error. If it has any of these, save it as xlsx."
)


class XlsWorkbook:
    def __init__(self, content: bytes, limits: Limits) -> None:
        if "EncryptedPackage".encode("utf-16-le") in content:
            raise InvalidInput.at("", "The workbook has a password. Save it without one.")
        try:
            self.is_shown, self._drafts = call_apart(partial(_read_quietly, content, limits))
        except ComputationFailed:
            raise InvalidInput.at("", DAMAGED) from None
        self.warnings = [_UNSEEN]

    def draft(self, name: str) -> Draft:
        if isinstance(draft := self._drafts[name], str):
            raise InvalidInput.at("", draft)
        for row, own in draft.rows.items():
            for column, cell in own.items():
                is_below_number = isinstance(draft.rows.get(row - 1, {}).get(column), float)
                if is_below_number and isinstance(cell, str) and cell.replace(".", "").isdigit():
                    place = f"Sheet {quoted(name)}: {cell_name(row, column)}"
                    self.warnings.append(f"{place} is stored as text. Is one of its digits raised?")
                    return draft
        return draft


def _cell(value: object) -> Cell:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return float(value) if is_number else tidied(str(value))  # type: ignore[arg-type]


def _read_quietly(content: bytes, limits: Limits) -> tuple[dict[str, bool], dict[str, Draft | str]]:
    """A panic prints Rust's backtrace, which would tell the user nothing."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    return _read(content, limits)


def _read(content: bytes, limits: Limits) -> tuple[dict[str, bool], dict[str, Draft | str]]:
    """By sheet: whether it is shown; and its cells, or why they cannot be had."""
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    # A panic is a BaseException, of a class that cannot be imported.
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except PasswordError:
        raise InvalidInput.at("", "The workbook has a password. Save it without one.") from None
    except BaseException:
        raise InvalidInput.at("", DAMAGED) from None
    sheets = [own for own in workbook.sheets_metadata if own.typ == SheetTypeEnum.WorkSheet]
    limit, drafts = CellLimit(limits), dict[str, Draft | str]()
    for name in (own.name for own in sheets):
        try:
            source = workbook.get_sheet_by_name(name)
            rows = source.to_python(skip_empty_area=False)
        except BaseException:
            drafts[name] = (
                f"Sheet {quoted(name)} has a cell that cannot be read, such as a date or a duration "
                "out of range. Save the workbook as xlsx, and the cell will be named."
            )
            continue
        drafts[name] = draft = Draft(limit, merges=[Area(*a, *b) for a, b in source.merged_cell_ranges or ()])
        for row, values in enumerate(rows):
            for column, value in enumerate(values):
                if value != "":
                    draft.put(row, column, _cell(value))
    return {own.name: own.visible == SheetVisibleEnum.Visible for own in sheets}, drafts
