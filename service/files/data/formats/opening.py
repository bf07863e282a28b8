"""Tells a file's format by its content, not its name."""

import re
from collections.abc import Sequence

from schemas.faults import InvalidInput, quoted, unknown_name
from schemas.limits import Limits
from service.files.data.cells.sheet import Sheet
from service.files.data.formats.archive import Archive
from service.files.data.formats.delimited import read_delimited
from service.files.data.formats.foreign import archive_refusal, refuse_foreign
from service.files.data.formats.ods import OdsWorkbook
from service.files.data.formats.workbook import Workbook, read_or_damaged
from service.files.data.formats.xls import XlsWorkbook
from service.files.data.formats.xlsx import XlsxWorkbook


def open_sheets(
    content: bytes, limits: Limits, chosen: Sequence[str], encoding: str | None
) -> tuple[list[Sheet], list[str]]:
    """One for each name that was chosen, or else all that are shown; and warnings."""
    refuse_foreign(content)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        with read_or_damaged():
            return _sheets(_workbook(content, limits), chosen)
    if chosen:
        raise InvalidInput.at("", "`sheet` is for workbooks, and this is a text file. Leave it out.")
    sheet, warnings = read_delimited(content, limits, encoding)
    return [sheet], warnings


def _workbook(content: bytes, limits: Limits) -> Workbook:
    if not content.startswith(b"PK"):
        return XlsWorkbook(content, limits)
    archive = Archive(content, limits)
    if "xl/workbook.xml" in archive.names:
        return XlsxWorkbook(archive, limits)
    if "content.xml" in archive.names and not re.search(rb"opendocument\.(?!spreadsheet)", content[:100]):
        return OdsWorkbook(archive, limits)
    raise archive_refusal(archive.names)


def _sheets(workbook: Workbook, chosen: Sequence[str]) -> tuple[list[Sheet], list[str]]:
    # Nobody sees the spaces around a name, so they count only where they tell two sheets apart.
    bare = [name.strip() for name in workbook.is_shown]
    known = {name if bare.count(name.strip()) > 1 else name.strip(): name for name in workbook.is_shown}
    names = [name if name in known else name.strip() for name in chosen]
    for name in names:
        if name not in known:
            raise InvalidInput.at("", unknown_name("sheet", name, known))
    hidden = [name for name, own in known.items() if not (chosen or workbook.is_shown[own])]
    names = names or [name for name in known if name not in hidden]
    sheets = {name: workbook.draft(known[name]).sheet(name) for name in dict.fromkeys(names)}
    warnings = [f"Sheet {quoted(name)} is hidden, and was left out. `sheet` can name it." for name in hidden]
    return [sheets[name] for name in names], warnings + workbook.warnings
