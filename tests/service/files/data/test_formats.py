"""What a workbook knows beyond its values, and files that are no tables."""

import bz2
import datetime
import gzip
import io
import lzma
import zipfile
from pathlib import Path

import pytest
from openpyxl import load_workbook
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from python_calamine import CalamineWorkbook

from schemas.faults import InvalidInput
from schemas.limits import Limits
from service.files.data.formats.opening import open_sheets
from tests.outside import outside_path
from tests.service.files.data.files import (
    ods_cell,
    ods_of,
    read,
    refused,
    rewritten,
    totals,
    values,
    workbook,
)

OLD = (Path(__file__).parents[3] / "cases" / "files" / "old-excel.xls").read_bytes()
SMALL = workbook(day_3=[["size", "a"], [1, 5]])
RDS = b"X\n\x00\x00\x00\x03\x00\x04\x02\x02"


def edited(content, edit):
    book, stream = load_workbook(io.BytesIO(content)), io.BytesIO()
    edit(book)
    book.save(stream)
    return stream.getvalue()


def zipped(*names):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name in names:
            archive.writestr(name, "")
    return stream.getvalue()


def notes(content, **options):
    return " ".join(read(content, **options)["warnings"])


def test_the_laboratorys_workbooks_have_the_cells_that_calamine_finds():
    for path in outside_path("tracing", "workbooks").glob("*.xlsx"):
        other = CalamineWorkbook.from_path(path)
        for sheet, name in zip(
            open_sheets(path.read_bytes(), Limits(), [], None)[0], other.sheet_names, strict=True
        ):
            assert {
                (row, column): x
                for row, own in sheet.rows.items()
                for column, x in own.items()
                if x != "#DIV/0!"
            } == {
                (row, column): " ".join(cell.split()) if isinstance(cell, str) else cell
                for row, own in enumerate(other.get_sheet_by_name(name).to_python(skip_empty_area=False))
                for column, cell in enumerate(own)
                if str(cell).strip()
            }


def test_raised_text():
    def cell(text, raised):
        rich = CellRichText(text, TextBlock(InlineFont(vertAlign="superscript"), raised))
        return workbook(a=[["time", "S"], [0, rich]])

    assert values(read(cell("2 × 10", "-3"))) == [(0, "S", 0.002)]
    assert "B2: '85²'" in refused(cell("85", "2"))


@pytest.mark.parametrize(
    "cell", [datetime.time(1, 30), datetime.timedelta(hours=30), datetime.datetime(2024, 1, 2, 3)]
)
def test_a_clock_is_no_number(cell):
    assert "cell A2" in refused(workbook(a=[["time", "S"], [cell, 1]]))


def test_a_format_with_a_unit_is_no_date():
    def edit(book):
        book.active["A2"].number_format = '0.0 "days";[Red]-0.0\\d'

    assert values(read(edited(workbook(a=[["time", "S"], [3, 1]]), edit))) == [(3, "S", 1)]


def test_formulas_that_a_script_stored_as_zero():
    def stored(first, second):
        def change(xml):
            return (
                xml.replace(b"<v />", b"<v/>")
                .replace(b"<v></v>", b"<v/>")
                .replace(b"<v/>", first, 1)
                .replace(b"<v/>", second)
            )

        return rewritten(workbook(a=[["time", "S"], [0, "=1-1"], [1, "=1+1"]]), change)

    assert "B2: 'a formula with no stored result'" in refused(stored(b"<v>0</v>", b"<v>0</v>"))
    computed = stored(b"<v>0</v>", b"<v>2</v>")
    assert values(read(computed)) == [(0, "S", 0), (1, "S", 2)]
    assert "such as B2 are stored as 0" in notes(computed)
    assert "stored as 0" not in notes(
        rewritten(computed, lambda xml: xml.replace(b'fullCalcOnLoad="1"', b""))
    )


def test_what_is_hidden_is_told():
    def edit(book):
        book["a"].column_dimensions["C"].hidden = book["a"].row_dimensions[2].hidden = True
        book["b"].sheet_state = "hidden"

    content = edited(workbook(a=[["time", "S", "D"], [0, 1, 2]], b=[["time", "X"], [0, 3]]), edit)
    assert len(values(read(content))) == 2
    assert all(text in notes(content) for text in ("row 2 is hidden", "column C is hidden", "'b' is hidden"))
    assert values(read(content, sheet="b")) == [(0, "X", 3)]


@pytest.mark.parametrize("place", ["XFD1048576", "A900000", "ZZ2"])
@pytest.mark.parametrize("stray", [" ", "x", 7])
def test_a_stray_cell_is_named(place, stray):
    def edit(book):
        book.active[place] = stray

    answer = read(edited(SMALL, edit))
    assert totals(answer) == [5]
    assert f"cell {place} lies far from the others" in " ".join(answer["warnings"])
    assert [own["range"] for own in answer["unused"]] == ([place] if stray == 7 else [])


def ods_rows(*rows, styles=""):
    body = "".join(f"<table:table-row {more}>{cells}</table:table-row>" for more, cells in rows)
    return ods_of(f'<table:table table:name="a">{body}</table:table>', styles)


def test_ods_has_repeats_hidden_rows_raised_text_and_formulas():
    header = ("", ods_cell("time") + ods_cell("S", 'table:number-columns-repeated="2"'))
    span = '<text:span text:style-name="T1">3</text:span>'
    raised = f"<table:table-cell><text:p>10{span}</text:p></table:table-cell>"
    style = (
        '<style:style style:name="T1"><style:text-properties style:text-position="super 58%"/></style:style>'
    )
    blank = ('table:number-rows-repeated="1048570"', ods_cell(None, 'table:number-columns-repeated="16384"'))
    content = ods_rows(
        header, ('table:visibility="collapse"', ods_cell(0) + ods_cell(5) + raised), blank, styles=style
    )
    assert values(read(content)) == [(0, "S", 5), (0, "S", 1000)]
    assert "row 2 is hidden" in notes(content)
    formula = ods_cell(None, 'table:formula="of:=1+1"')
    assert "B2: 'a formula with no" in refused(ods_rows(header, ("", ods_cell(0) + formula)))


def test_workbooks_that_would_fill_the_memory():
    padded = rewritten(SMALL, lambda xml: xml.replace(b"<sheetData>", b"<sheetData>" + b" " * 500_000))
    with pytest.raises(InvalidInput, match="CELLFATE_MAX_UNPACKED_BYTES"):
        open_sheets(padded, Limits(max_unpacked_bytes=400_000), [], None)
    many = ods_rows(
        ('table:number-rows-repeated="1000000"', ods_cell(1, 'table:number-columns-repeated="9999"'))
    )
    assert "(CELLFATE_MAX_DATA_CELLS)" in refused(many)


def test_damaged_workbooks():
    assert "damaged" in refused(SMALL[:-200])
    assert "damaged" in refused(OLD[:700])
    assert "damaged" in refused(rewritten(SMALL, lambda xml: xml.replace(b"</sheetData>", b"")))
    assert "damaged" in refused(
        rewritten(SMALL, lambda xml: xml.replace(b"<worksheet", b"<!DOCTYPE a><worksheet"))
    )


def test_a_panic_of_the_library_is_a_refusal(capfd):
    content = Path(__file__).with_name("wild-duration.xls").read_bytes()
    assert "Sheet 'counts' has a cell that cannot be read" in refused(content)
    assert "panicked" not in capfd.readouterr().err


def test_a_table_from_r_has_a_header_too_few():
    assert totals(read('"time" "size" "count"\n"1" 3 1 5\n"2" 3 2 4\n')) == [9]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"MATLAB 5.0 MAT-file, Platform: GLNXA64\x00\x01IM", "writetable"),
        (b"MATLAB 7.3 MAT-file, Platform: PCWIN64\x00\x02IM", "writetable"),
        *((pack(RDS), "write.csv") for pack in (bytes, gzip.compress, bz2.compress, lzma.compress)),
        (gzip.compress(b"RDX3\n" + RDS), "an R data file"),
        (b'<?xml version="1.0"?>\n<GraphPadPrismFile PrismXMLVersion="5.00">', "In Prism"),
        (b"PCFFGRA4\x00\x01", "In Prism"),
        (zipped("document.json", "data/tables/1/data.csv"), "In Prism"),
        (zipped("xl/workbook.bin"), "xlsb"),
        (zipped("counts.csv"), "Unpack it"),
        (gzip.compress(b"time,size\n1,2"), "Unpack it"),
        (bytes(range(256)), "no table of text"),
    ],
    ids=range(14),
)
def test_other_formats_are_named(content, words):
    assert words in (message := refused(content))
    assert "encoding" not in message
