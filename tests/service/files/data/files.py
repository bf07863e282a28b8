"""Writes tables as files, and reads them without a server."""

import csv
import io
import json
import re
import zipfile
from collections import Counter
from urllib.parse import parse_qs
from xml.sax.saxutils import escape, quoteattr

from openpyxl import Workbook
from openpyxl.utils import range_boundaries

from schemas.data import ReadingOptions
from schemas.faults import InvalidInput
from schemas.limits import Limits
from service.files.data.reading import read_data_file

SPAN = 'table:number-columns-spanned="{}" table:number-rows-spanned="{}"'
LISTS = ("time", "sheet", "animal", "range", "headers", "columns")


def workbook(sheets=None, **named):
    """A sheet is a list of rows. A text among them, such as "B1:D1", merges those cells."""
    book, stream = Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in (
        sheets or {name.replace("_", " ").strip(): own for name, own in named.items()}
    ).items():
        sheet = book.create_sheet(name)
        for row in sorted(rows, key=lambda row: isinstance(row, str)):
            sheet.merge_cells(row) if isinstance(row, str) else sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def delimited(rows, separator=","):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator).writerows(row for row in rows if not isinstance(row, str))
    return stream.getvalue().encode()


def ods_of(tables, styles=""):
    """Of the XML of its tables."""
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style")
    )
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:automatic-styles>{styles}</office:automatic-styles>"
            f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body></office:document-content>",
        )
    return stream.getvalue()


def ods_cell(value, more=""):
    if value is None:
        return f"<table:table-cell {more}/>"
    kind = (
        'office:value-type="string"'
        if isinstance(value, str)
        else f'office:value-type="float" office:value="{value}"'
    )
    return f"<table:table-cell {kind} {more}><text:p>{escape(str(value))}</text:p></table:table-cell>"


def ods(sheets):
    tables = ""
    for name, rows in sheets.items():
        spans = {
            (top, left): SPAN.format(right - left + 1, bottom - top + 1)
            for left, top, right, bottom in (range_boundaries(row) for row in rows if isinstance(row, str))
        }
        lines = (
            "".join(ods_cell(value, spans.get((top, left), "")) for left, value in enumerate(row, 1))
            for top, row in enumerate((row for row in rows if not isinstance(row, str)), 1)
        )
        body = "".join(f"<table:table-row>{line}</table:table-row>" for line in lines)
        tables += f"<table:table table:name={quoteattr(name)}>{body}</table:table>"
    return ods_of(tables)


def rewritten(content, change):
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)))
    return stream.getvalue()


def fields(query):
    return {name: values if name in LISTS else values[0] for name, values in parse_qs(query).items()}


def read(content, query="", **options):
    options = {
        name: [own] if name in LISTS and not isinstance(own, list) else own for name, own in options.items()
    }
    content = content.encode() if isinstance(content, str) else content
    return json.loads(b"".join(read_data_file(content, Limits(), ReadingOptions(**fields(query) | options))))


def refused(content, query="", **options):
    try:
        answer = read(content, query, **options)
    except InvalidInput as error:
        return str(error)
    raise AssertionError(f"It was read: {answer}")


def advice_in(message):
    """The options that it offers, with 1, 2, ... for the times that only the user knows."""
    queries = re.findall(r"`(\w+=[^`]+)`", message)
    return [fields(re.sub(r"time=T(\d*)", lambda match: f"time={match[1] or 1}", query)) for query in queries]


def clones(answer, index=None):
    """By time, animal and size; a bin is (least, largest), with None for an open one."""
    (data,) = answer["data"] if index is None else [answer["data"][index]]
    assert data["kind"] == "clones"

    def size(row):
        return (row["size"], row.get("up_to")) if "up_to" in row or "or_more" in row else row["size"]

    return {(row["time"], row.get("animal"), size(row)): row["clones"] for row in data["counts"]}


def totals(answer):
    return [sum(row["clones"] for row in data["counts"]) for data in answer["data"]]


def values(answer):
    return [tuple(row.values()) for data in answer["data"] for row in data["values"]]


def observations(answer):
    """For each data set, how often it has each clone or value."""
    return [
        Counter(
            clones(answer, index)
            if data["kind"] == "clones"
            else (tuple(row.values()) for row in data["values"])
        )
        for index, data in enumerate(answer["data"])
    ]
