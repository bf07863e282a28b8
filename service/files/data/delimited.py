"""CSV, TSV and the like."""

import csv
import io
import re

from core.budget import checkpoint
from schemas.faults import InvalidInput
from schemas.limits import Limits
from service.files.data.sheet import Row, Sheet, tidied
from service.files.faults import refusal_at
from service.files.text import decode

# A comma comes late, since it may also stand in numbers.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or has a password",
    b"\x1f\x8b": "compressed",
    b"%PDF": "a PDF",
    b"{\\rtf": "rich text",
}
_QUOTED = re.compile(r'"[^"]*"')
_DECLARED = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
_SPACED_NUMBERS = re.compile(r"(?m)^ *[\d.]+ +[\d.]")
_LINES_LOOKED_AT = 2000


def _separator(text: str) -> str:
    lines = [
        line.strip(" ") for line in _QUOTED.sub("", text).split("\n", _LINES_LOOKED_AT)[:_LINES_LOOKED_AT]
    ]
    counts = {
        mark: sum(mark in (line.strip() if mark == "\t" else line) for line in lines) for mark in _SEPARATORS
    }
    if not any(counts.values()):
        return " " if _SPACED_NUMBERS.search(text) else ","
    return next(mark for mark, count in counts.items() if 2 * count > max(counts.values()))


def read_delimited(content: bytes, limits: Limits, encoding: str | None) -> tuple[Sheet, str, list[str]]:
    """The sheet, its separator, and warnings."""
    for start, kind in _OTHER_FILES.items():
        if content.startswith(start):
            raise InvalidInput.at("", f"The file is {kind}. Save the data as CSV, TSV or plain xlsx.")
    if not content.strip(b" \t\r\n\x00\x1a\xef\xbb\xbf\xfe\xff"):
        raise InvalidInput.at("", "The file is empty. Send the data as CSV, TSV or xlsx.")
    text, warnings = decode(content, encoding)
    if text.lstrip().startswith(("{", "<?xml", "<html")):
        raise InvalidInput.at("", "The file is JSON or markup. Send the data as CSV, TSV or xlsx.")
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _separator(text)
    if separator in '"\n':
        raise refusal_at(1, "A quotation mark cannot separate the cells.")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows: dict[int, Row] = {}
    line = cells = 0
    try:
        for fields in reader:
            checkpoint()
            if any(field.count("\n") > 3 or ("\n" in field and separator in field) for field in fields):
                raise refusal_at(line + 1, "A quotation mark is opened here, and not closed on this line.")
            if row := {column: cell for column, field in enumerate(fields) if (cell := tidied(field))}:
                rows[line] = dict(row)
            line, cells = reader.line_num, cells + len(row)
            if cells > limits.max_data_cells:
                raise InvalidInput.at("", limits.exceeded("max_data_cells", "The file has too many cells"))
    except csv.Error:
        raise refusal_at(line + 1, "A cell is far too long. Is a quotation mark left open?") from None
    if separator != ",":
        warnings.append(
            "The cells are separated by "
            f"{_SEPARATORS.get(separator, 'spaces' if separator == ' ' else repr(separator))}."
        )
    return Sheet(None, rows), separator, warnings
