"""Excel's xlsx (ECMA-376).

Calamine could read it, but does not tell of raised text, hidden rows or formulas that were never computed,
and holds a sheet as one rectangle, which a single stray cell makes larger than any memory.
"""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache
from xml.etree.ElementTree import Element

from schemas.faults import quoted
from schemas.limits import Limits
from service.files.data.cells.sheet import NEVER_COMPUTED, Area, Cell, Place, cell_name, column_index, tidied
from service.files.data.formats.archive import Archive
from service.files.data.formats.workbook import CellLimit, Draft, raised

_REFERENCE = re.compile(r"([A-Za-z]{1,3})(\d{1,7})")
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")
# The built-in number formats that show a date or a time.
_DATE_FORMATS = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)}
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general')
_TRUE = ("1", "true")
_LAST_COLUMN = 16_384
_column_index = lru_cache(maxsize=1024)(column_index)


def _text(item: Element) -> str:
    runs = [item.findtext("t", "")]
    for run in item.iterfind("r"):
        is_raised = run.find("rPr/vertAlign[@val='superscript']") is not None
        runs.append(raised(run.findtext("t", "")) if is_raised else run.findtext("t", ""))
    return _unescaped("".join(runs))


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)


class XlsxWorkbook:
    def __init__(self, archive: Archive, limits: Limits) -> None:
        self._archive, self._limit = archive, CellLimit(limits)
        self.is_shown: dict[str, bool] = {}
        self.warnings: list[str] = []
        self._paths: dict[str, str] = {}
        self._awaits_computing, self._epoch = False, datetime(1899, 12, 30)
        links = {
            own.get("Id"): own for own in archive.elements("xl/_rels/workbook.xml.rels", ["Relationship"])
        }
        for element in archive.elements("xl/workbook.xml", opening=["sheet", "calcPr", "workbookPr"]):
            if element.tag == "sheet":
                link, name = links[element.get("id")], _unescaped(element.get("name", ""))
                if link.get("Type", "worksheet").endswith("worksheet"):
                    self._paths[name] = "xl/" + link.get("Target", "").removeprefix("/").removeprefix("xl/")
                    self.is_shown[name] = element.get("state", "visible") == "visible"
            elif element.get("fullCalcOnLoad") in _TRUE or element.get("calcOnSave") in ("0", "false"):
                self._awaits_computing = True
            elif element.get("date1904") in _TRUE:
                self._epoch = datetime(1904, 1, 1)
        texts, text_limit = archive.elements("xl/sharedStrings.xml", ["si"]), CellLimit(limits)
        self._texts = []
        for item in texts:
            text_limit.spend(1)
            self._texts.append(tidied(_text(item)))
        self._date_styles = self._find_date_styles()

    def _find_date_styles(self) -> set[str]:
        codes, styles = {}, list[int]()
        for element in self._archive.elements("xl/styles.xml", ["numFmts", "cellXfs"]):
            if element.tag == "numFmts":
                codes = {int(own.get("numFmtId", -1)): own.get("formatCode", "") for own in element}
            else:
                styles = [int(own.get("numFmtId", 0)) for own in element]
        shown = {key: _LITERALS.sub("", code.lower()).partition(";")[0] for key, code in codes.items()}
        dates = _DATE_FORMATS - shown.keys() | {
            key for key, code in shown.items() if re.search("[dmyhs]", code)
        }
        return {str(style) for style, key in enumerate(styles) if key in dates}

    def draft(self, name: str) -> Draft:
        draft, formulas = Draft(self._limit), dict[Place, Cell]()
        row = column = -1
        if self._paths[name].lower() not in self._archive.names:
            raise ValueError(name)
        for element in self._archive.elements(self._paths[name], ["c"], ["row", "col", "mergeCell"]):
            if element.tag == "c":
                column += 1
                if (reference := element.get("r")) is not None:
                    if not (place := _REFERENCE.fullmatch(reference)):
                        raise ValueError(reference)
                    row, column = int(place[2]) - 1, _column_index(place[1])
                if len(element) and (cell := self._cell(element)) is not None:
                    draft.put(max(row, 0), column, cell)
                    if isinstance(cell, float) and element.find("f") is not None:
                        formulas[max(row, 0), column] = cell
            elif element.tag == "row":
                row, column = int(element.get("r", row + 2)) - 1, -1
                if element.get("hidden") in _TRUE:
                    draft.hidden_rows.add(row)
            elif element.tag == "mergeCell":
                self._limit.spend(1)
                draft.merges.append(Area.parse(element.get("ref", "")))
            elif element.get("hidden") in _TRUE:
                first, last = (min(max(int(element.get(end, 1)), 1), _LAST_COLUMN) for end in ("min", "max"))
                draft.hidden_columns.update(range(first - 1, last))
        self._mark_uncomputed(name, draft, formulas)
        return draft

    def _cell(self, element: Element) -> Cell | None:
        kind, value = element.get("t", "n"), element.findtext("v")
        if (item := element.find("is")) is not None:
            return tidied(_text(item))
        if kind == "e":
            return value or "#ERROR"
        if not value:
            is_formula = element.find("f") is not None
            return NEVER_COMPUTED if is_formula and not (kind == "str" and value == "") else None
        if kind == "s":
            return self._texts[int(value)]
        if kind == "b":
            return str(value in _TRUE)
        with suppress(ValueError):
            if kind == "n":
                return (
                    self._date(float(value)) if element.get("s", "0") in self._date_styles else float(value)
                )
        return tidied(_unescaped(value))

    def _date(self, days: float) -> str:
        try:
            moment = self._epoch + timedelta(seconds=round(days * 86_400))
        except (OverflowError, ValueError):
            return "#DATE!"
        return str(moment.time() if 0 <= days < 1 else moment.date() if days.is_integer() else moment)

    def _mark_uncomputed(self, name: str, draft: Draft, formulas: dict[Place, Cell]) -> None:
        """Scripts store 0 for each formula, and ask the program that opens the file to compute it."""
        zeros = [place for place, value in formulas.items() if value == 0]
        if self._awaits_computing and len(zeros) == len(formulas):
            for row, column in zeros:
                draft.rows[row][column] = NEVER_COMPUTED
        elif zeros and (self._awaits_computing or 1 < len(zeros) == len(formulas)):
            self.warnings.append(
                f"Sheet {quoted(name)}: formulas such as {cell_name(*zeros[0])} are stored as 0, and may "
                "never have been computed. If so, recalculate the file in a spreadsheet program."
            )
