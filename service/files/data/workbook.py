"""The sheets of an xlsx workbook."""

import io
from collections.abc import Sequence

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from core.budget import checkpoint
from schemas.faults import InvalidInput, quoted, unknown_name
from schemas.limits import Limits
from service.files.data.sheet import Cell, Row, Sheet, tidied
from service.files.data.survey import DAMAGED, survey


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return tidied(str(value))


def _sheet(source: CalamineSheet, broken: dict[tuple[int, int], str]) -> Sheet:
    rows: dict[int, Row] = {}
    for index, values in enumerate(source.to_python(skip_empty_area=False)):
        checkpoint()
        if row := {column: cell for column, value in enumerate(values) if (cell := _cell(value)) != ""}:
            rows[index] = row
    for (index, column), text in broken.items():
        rows.setdefault(index, {})[column] = text
    merged: dict[tuple[int, int], Cell] = {}
    for (top, column), (bottom, _) in source.merged_cell_ranges or ():
        checkpoint()
        if column in rows.get(top, ()):
            below = range(top + 1, min(bottom, source.total_height) + 1)
            merged |= {(index, column): rows[top][column] for index in below}
    return Sheet(
        source.name.strip(), {index: dict(sorted(rows[index].items())) for index in sorted(rows)}, merged
    )


def read_workbook(content: bytes, limits: Limits, chosen: Sequence[str]) -> tuple[list[Sheet], list[str]]:
    """The chosen sheets, in that order, or else all that are shown; and warnings."""
    content, broken = survey(content, limits)
    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as workbook:
            known = {
                own.name.strip(): own
                for own in workbook.sheets_metadata
                if own.typ == SheetTypeEnum.WorkSheet and own.name in broken
            }
            for name in chosen:
                if name.strip() not in known:
                    raise InvalidInput.at("", unknown_name("sheet", name, known))
            hidden = [
                name for name, own in known.items() if own.visible != SheetVisibleEnum.Visible and not chosen
            ]
            names = [known[name.strip()].name for name in chosen or known if name not in hidden]
            sheets = [_sheet(workbook.get_sheet_by_name(name), broken[name]) for name in names]
    except (CalamineError, OverflowError, ValueError):
        raise InvalidInput.at("", DAMAGED) from None
    return sheets, [
        f"Sheet {quoted(name)} is hidden, and was left out. `sheet` can name it." for name in hidden
    ]
