"""CSV, TSV and the like."""

import csv
import io
import re
from functools import lru_cache

from schemas.faults import InvalidInput
from schemas.limits import Limits
from schemas.warnings import Note
from service.files.data.cells.sheet import Row, Sheet, tidied
from service.files.data.formats.workbook import CellLimit, strays_in
from service.files.faults import refusal_at
from service.files.text import decode

# A comma comes late, since it may also stand in numbers.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_QUOTED = re.compile(r'"[^"]*"')
_DECLARED = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
_SPACED_NUMBERS = re.compile(r"(?m)^ *\"?[\d.]+\"? +[\d.\"]")
_BINARY = re.compile(rb"[\x01\x02\x05-\x08\x0e-\x19]")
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


def read_delimited(content: bytes, limits: Limits, encoding: str | None) -> tuple[Sheet, list[str]]:
    """The sheet, and warnings."""
    if not content.strip(b" \t\r\n\x00\x1a\xef\xbb\xbf\xfe\xff"):
        raise InvalidInput.at("", "The file is empty. Send the data as CSV, TSV or xlsx.")
    try:
        text, warnings = decode(content, encoding)
    except InvalidInput:
        if encoding or len(_BINARY.findall(content[:1000])) < 5:
            raise
        raise InvalidInput.at(
            "", "The file is no table of text, nor a workbook. Save it as CSV or xlsx."
        ) from None
    # As it was copied from a chat or a README.
    text = re.sub(r"\A```\w*$|^```\s*\Z", "", text, flags=re.MULTILINE)
    if text.lstrip().startswith(("{", "<?xml", "<html")):
        raise InvalidInput.at("", "The file is JSON or markup. Send the data as CSV, TSV or xlsx.")
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _separator(text)
    if separator in '"\n':
        raise refusal_at(1, "A quotation mark cannot separate the cells.")
    if separator != ",":
        warnings.append(
            Note(
                "The cells are separated by "
                f"{_SEPARATORS.get(separator, 'spaces' if separator == ' ' else repr(separator))}."
            )
        )
    rows = _rows(text, separator, CellLimit(limits))
    if re.match(r'"[^\n]*"\n"1"', text) and 0 in rows.get(0, ()) and max(rows[1]) == max(rows[0]) + 1:
        # R's write.table gives the names of its rows no header.
        rows[0] = {column + 1: cell for column, cell in rows[0].items()}
    return Sheet(None, rows, strays=strays_in(rows), separator=separator), warnings


def _rows(text: str, separator: str, limit: CellLimit) -> dict[int, Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    # Most cells of a large table are alike, and then share one text.
    tidy, rows, line = lru_cache(maxsize=4096)(tidied), dict[int, Row](), 0
    try:
        for fields in reader:
            if "\n" in "".join(fields) and any(
                field.count("\n") > 3 or ("\n" in field and separator in field) for field in fields
            ):
                raise refusal_at(line + 1, "A quotation mark is opened here, and not closed on this line.")
            row: Row = {column: cell for column, cell in enumerate(map(tidy, fields)) if cell}
            limit.spend(len(row))
            if row:
                rows[line] = row
            line = reader.line_num
    except csv.Error:
        raise refusal_at(line + 1, "A cell is far too long. Is a quotation mark left open?") from None
    return rows
