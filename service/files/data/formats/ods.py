"""OpenDocument spreadsheets, which are read here for the same reasons as xlsx."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from schemas.faults import InvalidInput
from schemas.limits import Limits
from service.files.data.cells.sheet import NEVER_COMPUTED, Area, Cell, tidied
from service.files.data.formats.archive import Archive
from service.files.data.formats.workbook import CellLimit, Draft, raised

_LAST_ROW, _LAST_COLUMN = 1 << 20, 1 << 14


def _is_hidden(element: Element) -> bool:
    return element.get("visibility", "visible") != "visible"


class OdsWorkbook:
    def __init__(self, archive: Archive, limits: Limits) -> None:
        if list(archive.elements("META-INF/manifest.xml", opening=["encryption-data"])):
            raise InvalidInput.at("", "The workbook has a password. Save it without one.")
        self.is_shown: dict[str, bool] = {}
        self.warnings: list[str] = []
        self._drafts: dict[str, Draft] = {}
        self._raised_styles: set[str | None] = set()
        limit, hidden_styles = CellLimit(limits), set[str | None]()
        draft, row, column = Draft(limit), 0, 0
        for element in archive.elements("content.xml", ["style", "table-row"], ["table", "table-column"]):
            if element.tag == "style":
                if element.find("table-properties[@display='false']") is not None:
                    hidden_styles.add(element.get("name"))
                if any(_raises(own.get("text-position", "0")) for own in element):
                    self._raised_styles.add(element.get("name"))
            elif element.tag == "table":
                draft, row, column = self._drafts.setdefault(element.get("name", ""), Draft(limit)), 0, 0
                self.is_shown[element.get("name", "")] = element.get("style-name") not in hidden_styles
            elif element.tag == "table-column":
                first, column = column, column + _count(element, "number-columns-repeated")
                if _is_hidden(element):
                    draft.hidden_columns.update(range(first, min(column, _LAST_COLUMN)))
            else:
                first, row = row, row + _count(element, "number-rows-repeated")
                self._put_rows(draft, element, range(first, min(row, _LAST_ROW)))

    def draft(self, name: str) -> Draft:
        return self._drafts[name]

    def _put_rows(self, draft: Draft, element: Element, rows: range) -> None:
        end = 0
        for own in element:
            first, end = end, end + _count(own, "number-columns-repeated")
            if own.tag != "table-cell" or (cell := self._cell(own)) is None or first >= _LAST_COLUMN:
                continue
            height, width = _count(own, "number-rows-spanned"), _count(own, "number-columns-spanned")
            columns = range(first, min(end, _LAST_COLUMN))
            draft.limit.spend(len(rows) * len(columns))
            for row in rows:
                for column in columns:
                    draft.rows.setdefault(row, {})[column] = cell
                    if height * width > 1:
                        draft.merges.append(Area(row, column, row + height - 1, column + width - 1))
                if _is_hidden(element):
                    draft.hidden_rows.add(row)

    def _cell(self, element: Element) -> Cell | None:
        # LibreOffice gives the type twice, and its own, which may be "error", comes last.
        kind = element.get("value-type")
        lines = ["".join(self._runs(line)) for line in element.iterfind("p")]
        if kind in ("float", "percentage", "currency") and "value" in element.attrib:
            return float(element.attrib["value"])
        if kind == "error":
            return lines[0] if lines and lines[0].startswith("#") else "#ERROR"
        if kind == "boolean":
            return str(element.get("boolean-value") == "true")
        if text := element.get("date-value") or element.get("time-value") or element.get("string-value"):
            return tidied(text)
        if not lines:
            return NEVER_COMPUTED if "formula" in element.attrib and kind != "string" else None
        return tidied(" ".join(lines))

    def _runs(self, element: Element) -> Iterator[str]:
        yield " " if element.tag in ("s", "tab", "line-break") else element.text or ""
        for own in element:
            text = "".join(self._runs(own))
            yield raised(text) if own.get("style-name") in self._raised_styles else text
            yield own.tail or ""


def _count(element: Element, attribute: str) -> int:
    return max(int(element.get(attribute, 1)), 1)


def _raises(position: str) -> bool:
    """Of "super 58%" or "33% 58%", but not of "0% 100%" or "sub"."""
    return not position.startswith(("0", "-", "sub"))
