"""`/v1/data/import`."""

import datetime
import json
from collections import Counter
from pathlib import Path

import pytest

from tests.outside import outside_path
from tests.service.files.data.files import advice_in, clones, fields, totals, workbook

CASES = Path(__file__).parents[3] / "cases" / "files"
LONG = "time,size,count,animal\n1.5,2,30,Zoë\n1.5,3,1200,b\n4,2,7,b\n"
ROWS = {(1.5, "Zoë", 2): 30, (1.5, "b", 3): 1200, (4, "b", 2): 7}


@pytest.fixture
def read(client):
    def read(content, **query):
        response = client.post("/v1/data/import", content=content, params=query)
        assert response.status_code == 200, response.text
        return response.json()

    return read


@pytest.fixture
def refused(client):
    def refused(content, **query):
        response = client.post("/v1/data/import", content=content, params=query)
        assert response.status_code == 422, response.text
        return " ".join(error["detail"] for error in response.json()["errors"])

    return refused


@pytest.mark.parametrize(
    "content",
    [
        LONG.encode(),
        LONG.encode("utf-8-sig"),
        LONG.encode("cp1252"),
        f"```csv\n{LONG}```\n".encode(),
        LONG.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        LONG.replace(",", "  ").encode(),
        LONG.replace(",", ";").replace(".", ",").replace("1200", "1.200").encode(),
        LONG.replace("1200", '"1,200"').encode(),
        f"sep=,\nClones, counted by hand\n,,,\n{LONG}\nTotal,,1237,\nSee the lab book\n".encode(),
        LONG.replace("\n4,", "\n# the second batch\ntime,size,count,animal\n4,").encode(),
        "Mouse ID,Notes,No. of clones,Clone "
        "size,Time\nZoë,ok,30,2,1.5\nb,,1200,3.0,1.5\nb,,7,2,4\nb,,NA,3,4".encode(),
        workbook(
            a=[
                [],
                [None, "time", "size", "count", "mouse"],
                [None, 1.5, "2", 30, "Zoë"],
                [None, None, 3, " 1200", "b"],
                [None, 4, 2, 7, "b"],
                "B3:B4",
            ]
        ),
    ],
    ids=range(12),
)
def test_the_long_form_however_it_was_saved(read, content):
    assert clones(read(content)) == ROWS


@pytest.mark.parametrize(
    ("content", "query", "expected"),
    [
        ("day,clone,clone size\n3,1,2\n3,2,2\n7,3,5", {}, {(3, None, 2): 2, (7, None, 5): 1}),
        ("time,cells,clones\n3 days,2,4\n2 weeks,2,1", {}, {(3, None, 2): 4, (14, None, 2): 1}),
        (
            "size,n\n2,4\n3-4,2\n5 - 8,1\n>8,3",
            {"time": 2},
            {(2, None, 2): 4, (2, None, (3, 4)): 2, (2, None, (5, 8)): 1, (2, None, (9, None)): 3},
        ),
        (
            "time,size,clones,up_to,or_more\n1,2,4,3,\n1,4,2,,TRUE",
            {},
            {(1, None, (2, 3)): 4, (1, None, (4, None)): 2},
        ),
        ("time,size\n(days),-\n14,2", {"time_unit": "weeks"}, {(2, None, 2): 1}),
        ("3 days,Clone size,9 days\ncount,,count\n40,1,12", {}, {(3, None, 1): 40, (9, None, 1): 12}),
        (
            "size (day 3),size (day 9)\n1,2\n2,",
            {},
            {(3, "size (day 3)", 1): 1, (3, "size (day 3)", 2): 1, (9, "size (day 9)", 2): 1},
        ),
        ("clone size\n2\n5\n2", {"time": 1}, {(1, None, 2): 2, (1, None, 5): 1}),
        ("3 days,Week 2\n2,4\n2,\n", {"time_unit": "days"}, {(3, None, 2): 2, (14, None, 4): 1}),
        ("size,7 d,14 d\n1,4,\n2,-,3", {"time_unit": "weeks"}, {(1, None, 1): 4, (2, None, 2): 3}),
        (
            "Time (weeks),1,1,3\nMouse,a,b,c\nClone size\n2,4,5,6",
            {},
            {(1, "a", 2): 4, (1, "b", 2): 5, (3, "c", 2): 6},
        ),
        (",Day 3,,Day 9\nsize,a,b,c\n2,4,5,6", {}, {(3, "a", 2): 4, (3, "b", 2): 5, (9, "c", 2): 6}),
        (
            "Time,5\nsize,11,12,Total\n1,4,5,9\n2,1,0,1\nSum,5,5,10",
            {},
            {(5, "11", 1): 4, (5, "11", 2): 1, (5, "12", 1): 5},
        ),
        (
            "t = 2\n,7,8\n1 cell/clone,4,5\n2+ cells,1,\n,5,5",
            {},
            {(2, "7", 1): 4, (2, "7", (2, None)): 1, (2, "8", 1): 5},
        ),
        ("m1,m2\n1,3\n1,\n2", {"time": 1}, {(1, "m1", 1): 2, (1, "m1", 2): 1, (1, "m2", 3): 1}),
        ("Clone no.,a,b\n1,3,3\n2,,4", {"time": 1, "animal": "b*"}, {(1, "b", 3): 1, (1, "b", 4): 1}),
        (",a\n1,3\n2,4", {"time": 1, "cells": "counts"}, {(1, "a", 1): 3, (1, "a", 2): 4}),
        (",a\n1,3\n2,4", {"time": 1, "cells": "sizes"}, {(1, "a", 3): 1, (1, "a", 4): 1}),
        ("1 week\nsize,a\n2,4\n\n3 weeks\nsize,b\n2,6", {}, {(1, "a", 2): 4, (3, "b", 2): 6}),
        ("1 week\nsize,count\n2,4\n3 weeks\nsize,count\n2,6", {}, {(1, None, 2): 4, (3, None, 2): 6}),
        ("time;size;count\n1,250;2;3", {"decimal": "comma"}, {(1.25, None, 2): 3}),
    ],
)
def test_layouts(read, content, query, expected):
    assert clones(read(content.encode(), **query)) == expected


def test_a_sheet_for_each_time(read, refused):
    table = [
        ["Mouse ID", 252, "G3"],
        ["Cell number/clone"],
        [1, 4, "5"],
        ["2", None, 1],
        ["33 - 64", 2],
        ["65 -", "-", 3],
    ]
    content = workbook(
        _1_Month=[["Timespan 35 days", "1 Month tracing"], *table],
        _12_weeks=table[:3],
        notes=[["Ask Jo"]],
        late=table[:3],
    )
    found = read(content, time_unit="weeks")
    assert clones(found) == {
        (5, "252", 1): 4,
        (5, "G3", 1): 5,
        (5, "G3", 2): 1,
        (5, "252", (33, 64)): 2,
        (5, "G3", (65, None)): 3,
        (12, "252", 1): 4,
        (12, "G3", 1): 5,
    }
    notes = " ".join(found["warnings"])
    assert "by 'Timespan 35 days' in A1" in notes
    assert "left out. Sheet 'late', cell A1: Nothing gives the time" in notes
    assert {key[0] for key in clones(read(content, sheet=["late", "1 Month"], time=[9, 2]))} == {9, 2}
    assert "Sheet 'late', cell A1" in refused(content, sheet="late")
    assert "Did you mean 'late'" in refused(content, sheet="lat")


def test_groups_and_repeated_times_are_never_pooled(read):
    found = read(b"genotype,time,size\nwt,1,2\nko,1,9\nwt,2,3")
    assert [data["name"] for data in found["data"]] == ["wt", "ko"]
    assert clones(found, 1) == {(1, None, 9): 1}
    found = read(workbook(raw=[["m1"], [2], [2]], counted=[["size", "m1"], [2, 2]]), time=1)
    assert clones(found, 0) == clones(found, 1) == {(1, "m1", 2): 2}
    assert any("fit only one" in warning for warning in found["warnings"])


@pytest.mark.parametrize(
    ("content", "query"),
    [
        ("time,quantity,value,sd\n0,T,5,0.5\n0,N,1e3,\n2,T,-1.5,", {}),
        ("Time (h);T;T sd;N\n0;5;0,5;1 000\n48;−1,5;;n/a", {"time_unit": "days"}),
    ],
)
def test_time_courses(read, content, query):
    values = [
        {"time": 0, "quantity": "T", "value": 5, "sd": 0.5},
        {"time": 0, "quantity": "N", "value": 1000},
        {"time": 2, "quantity": "T", "value": -1.5},
    ]
    assert read(content.encode(), **query)["data"] == [{"kind": "time_course", "values": values}]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,size,count\n", "no clones"),
        ("time,size,count\n1,2,3\n1,2.5,3", "cell B3: '2.5' is not a clone size"),
        ("time,size,count\n1,2,-3", "cell C2: '-3' is not a number of clones"),
        ("time,size,count\n1,2,3\n,3,3", "cell A3: It is empty"),
        ("time,size,count\n-1,2,3", "cell A2: The time -1 is before"),
        ("time,size,count\n1,5,2,3", "cell D2: It has no header"),
        ("time,size,count\n1,2,3\nmutants\n1,2,5", "cell A3"),
        ('time,S\n1,"1,250"', "cell B2: '1,250' has decimals, or else thousands"),
        ("time;size;count\n1.250;2;3", "cell A2: '1.250' has decimals, or else thousands"),
        ('time,size,count\n1,2,"2,000"', "cell C2: '2,000' has decimals, or else thousands"),
        ('time,size,count\n1,2,"3\n1,3,4\n', "Line 2: A quotation mark"),
        ("time,size,size\n1,2,3", "cell C1: 'size' is a second column"),
        ("time,cells,mouse\n1,2,a", "Give `kind=clones`"),
        ("time,value,sd\n1,2,0", "cell C2: An sd must be above 0"),
        ("size,count\n1,2", "cell A1: Nothing gives the time"),
        ("size,1,3\n1,2,4", "cell A1: Nothing gives the time"),
        ("1,2,3\n1,3,4", "no header"),
        ("3 days\n,a,b\n1,5,6\n2,3,3", "Give `cells=counts`"),
        ("3 days,m1\n1,9\n2,5\n3,3\n4,1", "Give `cells=counts`"),
        ("3-5 days\nsize,a\n1,5", "cell A1: '3-5 days' does not give one time"),
        ("Mice 8 weeks old\nsize,a\n1,5", "does not give one time"),
        ("3 days\n5 weeks\nsize,a\n1,5", "do not give the same time"),
        ("3 days\nsize,a\n1,5\n>1,4\n3,1", "cell A5: '3' overlaps"),
        ("3 days\nsize,a,\n1,5,6", "cell C2: The column has numbers, but no header"),
        ("3 days\nsize,a\n1,5\n2,4?", "cell B4: '4?' is not a number of clones"),
        ("3 days\nsize,a\n1,5\nlarge,4", "cell A4: 'large' is not a clone size"),
        ("3 days\nsize,a\nsingles,5\n2,4", "cell A3: 'singles' is not a clone size"),
        ("3 days\nMouse,a\nsize\nsingles,5\n2,4", "cell A4: 'singles' is not a clone size"),
        ("3 days\nm1\n2\nabout ten\n4", "cell A4: 'about ten' is not a clone size"),
    ],
)
def test_what_is_ambiguous_is_named(read, refused, content, message):
    detail = refused(content.encode())
    assert message.lower() in detail.lower()
    for options in advice_in(detail):
        read(content.encode(), **options)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (
            [datetime.date(2024, 4, 3), 4],
            "cell A3: '2024-04-03' is not a clone size. Has the spreadsheet turned it into a date?",
        ),
        ([2, "#DIV/0!"], "cell B3: '#DIV/0!'"),
        ([2, "=1+1"], "cell B3: 'a formula with no stored result'"),
        ([2, True], "cell B3: 'True'"),
    ],
)
def test_broken_cells_of_a_workbook(refused, row, message):
    assert f"Sheet 'day 3', {message}" in refused(workbook(day_3=[["size", "a"], [1, 5], row]))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (name, reading)
        for name, case in json.loads((CASES / "expected.json").read_text(encoding="utf-8")).items()
        for reading in case["readings"]
    ],
)
def test_the_files_that_were_misread(read, refused, name, expected):
    content, query = (CASES / name).read_bytes(), fields(expected.get("query", ""))
    if "refused_at" in expected:
        assert expected["refused_at"] in refused(content, **query)
        return
    answer = read(content, **query)
    rows = answer["data"][0].get("values", [])
    checks = {
        "values": lambda own: [row["value"] for row in rows] == own,
        "times": lambda own: [row["time"] for row in rows] == own,
        "clones": lambda own: totals(answer) == own,
        "all_clones": lambda own: sum(totals(answer)) == own,
        "data_sets": lambda own: len(answer["data"]) == own,
        "warns_of": lambda own: own in " ".join(answer["warnings"]),
    }
    assert all(checks[key](value) for key, value in expected.items() if key != "query"), answer


def test_a_preview_has_the_cells_and_the_roles_of_a_refused_table(client):
    content = (CASES / "eighths.csv").read_text().replace("eighths", "width")
    answer = client.post("/v1/data/preview", content=content).json()
    (sheet,), (table,) = answer["sheets"], answer["tables"]
    assert sheet["rows"][1] == {"row": 2, "cells": ["WT", "4", "1", "60"]}
    assert [column["role"] for column in table["columns"]] == ["group", "time", "unused", "clones"]
    assert (table["is_read"], table["advice"][0]["options"]) == (False, {"columns": ["size:width"]})


@pytest.mark.parametrize(
    ("content", "parts"),
    [
        ("day,eighths,clones\n4,1,2\n4,3,1", 8),
        ("day,Size (eighths),count\n4,1,2\n4,3,1", 8),
        ("day,Sixteenths of the crypt\n4,1\n4,1\n4,3", 16),
        # A header that says size goes first.
        ("day,size,eighths,clones\n4,1,2,2\n4,3,5,1", None),
    ],
)
def test_parts_of_a_niche_are_sizes(read, content, parts):
    found = read(content)
    assert clones(found) == {(4, None, 1): 2, (4, None, 3): 1}
    assert [f"`parts` of {parts}," in own for own in found["warnings"] if "niche" in own] == [True][
        : bool(parts)
    ]


@pytest.mark.parametrize(
    ("path", "sizes", "sets", "total"),
    [
        ("tracing/Back_Murai2018.csv", "basal", 1, 1682),
        ("tracing/Back_Murai2018.csv", "suprabasal", 1, 1682),
    ],
)
def test_published_tables_are_read_by_following_the_advice(read, refused, path, sizes, sets, total):
    content = outside_path(path).read_bytes()
    options = {"columns": [f"size:{sizes}"]}
    assert options in advice_in(refused(content))
    found = totals(read(content, **options))
    assert (len(found), sum(found)) == (sets, total)


def test_the_published_crypts_are_read_as_they_are(read):
    found = totals(read(outside_path("crypts", "vermeulen.csv").read_bytes()))
    assert (len(found), sum(found)) == (8, 7141)


def test_the_laboratorys_workbooks_against_their_long_forms(read):
    def of(name, **query):
        return read(outside_path("tracing", "workbooks", name).read_bytes(), **query)

    def rounded(found):
        return {(round(time, 5), *rest): count for (time, *rest), count in clones(found).items()}

    assert rounded(of("220128_Raw_count_data_clonesize_update.xlsx", time_unit="weeks")) == rounded(
        of("Troy.csv")
    )
    assert rounded(of("230606_Sox2_3months_lineage.xlsx", time=92 / 7)) == rounded(of("Sox2.csv"))
    one_a_cell = clones(of("211018_3m_lineage.xlsx", time=1, sheet="211018_rawcount", animal="Sox2*"))
    assert {(animal[5:8], size): count for (_, animal, size), count in one_a_cell.items()} == {
        key[1:]: count for key, count in clones(of("Sox2.csv")).items()
    }
    binned = clones(of("211018_lineagetracing_overview.xlsx"))
    assert (binned[6, "240", (33, 64)], binned[12, "158", (129, None)]) == (37, 11)
    assert Counter(time for (time, *_), count in binned.items() for _ in range(count)) == {
        1: 1355,
        3: 1127,
        6: 681,
        12: 536,
    }
