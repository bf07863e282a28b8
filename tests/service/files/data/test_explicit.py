"""`columns`, `headers` and `range`; the reading that is shown; and the advice in refusals."""

import json

import pytest
from pydantic import ValidationError

from schemas.data import ReadingOptions
from schemas.limits import Limits
from service.files.data.reading import read_data_file
from service.files.data.tables import kind
from tests.service.files.data.files import advice_in, clones, read, refused, totals, values, workbook

LONG = "time,size,count\n1,1,5\n1,2,3"


@pytest.mark.parametrize(
    ("content", "query", "expected"),
    [
        (
            "Maus,Tag,Größe,Anzahl\na,1,2,5",
            "columns=time:Tag&columns=size:C&columns=clones:anzahl",
            {(1, None, 2): 5},
        ),
        (
            "1,2,5\n3,2,4",
            "columns=time:A&columns=size:B&columns=clones:C",
            {(1, None, 2): 5, (3, None, 2): 4},
        ),
        ("Day 7\neighths,m1,m2\n1,5,6", "columns=size:eighths", {(7, "m1", 1): 5, (7, "m2", 1): 6}),
        ("Day 7\nsize,a,b,c\n1,5,6,7", "columns=unused:B-C", {(7, "c", 1): 7}),
        ("basal,supra\n2,0\n2,1", "columns=size:basal&time=3", {(3, None, 2): 2}),
        ("time,size,total size\n1,2,7", "columns=size:total size", {(1, None, 7): 1}),
        ("time,size,mouse\n1,2,", "range=A1:C2", {(1, None, 2): 1}),
        ("size,1,3\n2,5,4", "headers=time", {(1, None, 2): 5, (3, None, 2): 4}),
        (
            "size,early,,late\n2,5,1,4",
            "headers=time&time=1&time=2 weeks&time_unit=days",
            {(1, None, 2): 6, (14, None, 2): 4},
        ),
        ("time,mouse,1,2+\n3,a,5,4", "headers=size", {(3, "a", 1): 5, (3, "a", (2, None)): 4}),
        ("time,size,m1,m2\n3,1,5,4", "headers=animal", {(3, "m1", 1): 5, (3, "m2", 1): 4}),
        (f"junk,1,2\n{LONG}\n9,9,9", "range=A2:C4", {(1, None, 1): 5, (1, None, 2): 3}),
        ("2 weeks\n\nsize,a\n1,5\n2,3", "range=A3:B4&headers=animal", {(2, "a", 1): 5}),
        (
            "size,count,,size,count\n1,5,,1,7",
            "range=A1:B&range=D:E&time=1&time=2",
            {(1, None, 1): 5, (2, None, 1): 7},
        ),
    ],
)
def test_a_reading_that_is_given(content, query, expected):
    assert clones(answer := read(content, query)) == expected
    assert read(content, **answer["reading"])["data"] == answer["data"]


def test_a_header_goes_before_a_letter_unless_the_letter_is_marked():
    content = "time,A,B\n0,1,2"
    assert values(read(content, "columns=time:A&columns=value:B")) == [(0, "B", 2)]
    assert values(read(content, "columns=value:$B")) == [(0, "A", 1)]


def test_tables_that_differ_have_their_own_entries_in_the_reading():
    content = workbook(day_3=[["size", "m1"], [1, 5]], course=[["time (h)", "S"], [12, 8]])
    reading = (answer := read(content))["reading"]
    assert reading == {
        "sheet": ["day 3", "course"],
        "range": ["A1:B2", "A1:B2"],
        "headers": ["table1:animal", "table2:measure"],
        "columns": ["table1:size:A", "table1:clones:B", "table2:time:time (h)", "table2:value:S"],
        "time": ["table1:3 days"],
        "time_unit": "hours",
    }
    assert read(content, **reading)["data"] == answer["data"]
    assert clones(read(content, **reading | {"time_unit": "days"}), 0) == {(3, "m1", 1): 5}


def test_unused_numbers_have_their_place_and_reason():
    content = "Protocol,42\ntime,size,count,area,mouse\n1,1,5,0.3,a\n1,2,NA,0.4,a\n1,3,2,0.5,b\nTotal,,7"
    assert [tuple(own.values()) for own in read(content, animal="a")["unused"]] == [
        (None, "B1", 1, "outside the table"),
        (None, "D3:D4", 2, "a column with no role"),
        (None, "A4:B4", 2, "no measurement goes with them"),
        (None, "A5:D5", 4, "an animal that `animal` does not name"),
        (None, "C6", 1, "a total"),
    ]


def test_very_many_unused_places_are_told_by_reason():
    content = "time,size,mouse\n" + "1,2,a\n1,2,b\n" * 300
    assert [(own["range"], own["numbers"]) for own in read(content, animal="a")["unused"]] == [
        ("A3:B601", 600)
    ]


@pytest.mark.parametrize(
    ("content", "query", "cause", "first"),
    [
        ("day,width,n\n4,1,60\n4,2,25", "", "'width' (B)", "columns=size:width"),
        ("time,mouse,basal,supra\n" + "1,a,1,0\n1,a,2,0\n" * 2, "", "'supra' (D)", "columns=size:basal"),
        (
            "Day 3\nClone no.,basal cells,suprabasal cells\n1,1,0",
            "",
            "size of a clone",
            "columns=size:basal%20cells",
        ),
        ("time,size,Anzahl\n1,1,5\n1,2,3\n1,3,1", "", "counts the clones", "columns=clones:Anzahl"),
        (
            "time,size,m1,m2\n1,1,5,6\n1,2,3,4\n1,3,1,1",
            "",
            "counts the clones",
            "headers=animal&columns=clones:m1",
        ),
        ("time,mouse,1,2\n3,a,5,4", "", "may be the sizes", "headers=size"),
        (
            "Tag,Größe,Anzahl\n1,1,5\n1,2,3",
            "columns=size:B&columns=clones:C",
            "Nothing gives the time",
            "time=T",
        ),
        ("time,S,,time,D\n0,1,,0,5", "", "a second column", "range=A1:C2&range=D1:E2"),
        ("time,S,D,sd\n0,1,2,3", "", "is the sd of", "columns=sd:sd"),
        ("time,S,SD(S),,SD(X)\n0,100,2,5,3", "", "is the sd of", "columns=sd:"),
        ("time,S,,D\n0,100,4,5", "", "It has no header", "columns=unused:C"),
        (",WT day 3,KO day 3\nsize,a,b\n1,1,2", "", "may be two groups", "headers=group&headers=animal"),
        ("size,Day 3,Day 9\n,12,6\n2,4,3", "", "cell A2", "headers=time&headers=animal"),
        ("size,a\n1,5\n\nlater\nsize,b\n1,6", "", "tables in A1:B2 and A4:B6", "range=A1:B2&time=T"),
        (",1-2 d,5-6 d\nsize,a,b\n1,5,6", "", "does not give one time", "time=T1&time=T2"),
        (
            "time,a,b\n1,1,5",
            "columns=size:a&columns=size:b",
            "would count twice",
            "columns=size:a&columns=unused:b",
        ),
        ("time,size\n3 days,1\n2 weeks,1\n5,1", "", "others have no unit", "time_unit=days"),
        (
            workbook({"R&D #1": [["size", "a"], [1, 5]], "x": [["notes"]]}),
            "",
            "Nothing gives",
            "sheet=R%26D%20%231&time=T",
        ),
    ],
)
def test_an_unsure_guess_is_refused_with_advice_that_works(content, query, cause, first):
    message = refused(content, query)
    assert cause in message
    assert f"Give `{first}" in message
    assert all(read(content, query, **options)["data"] for options in advice_in(message))


def test_advice_that_would_meet_a_faulty_cell_is_not_given():
    message = refused("size,a\n1,5\n2,many")
    assert not advice_in(message)
    assert "There is another fault. Line 3, cell B3: 'many'" in message


def test_one_piece_of_advice_serves_all_sheets_that_are_alike():
    table = [["Clone no.", "basal", "suprabasal"], [1, 2, 0]]
    message = refused(content := workbook(day_1=table, day_4=table))
    assert message.count("Give `") == 1
    assert totals(read(content, **advice_in(message)[0])) == [2]


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("columns=size:sise", "Did you mean 'size'? The headers are 'time' (A), 'size' (B) and 'count' (C)."),
        ("columns=size:Z", "no column has that header or letter"),
        ("columns=size:B&columns=clones:B", "both the size and the clones"),
        ("columns=size:B&columns=value:C", "No kind of data has all of the roles"),
        ("columns=size:B&kind=time_course", "have no `size`"),
        ("columns=intensity:C", "`intensities` needs intensity and animal"),
        ("columns=cells:C", "The cells in a clone are its `size`"),
        ("columns=table2:size:B", "name only 1"),
        ("range=F1:G9", "The cells are in A1:C3"),
        ("headers=time&headers=animal&headers=measure", "No row is left"),
        ("time=3 fortnights", "alone or with seconds"),
    ],
)
def test_a_reading_that_cannot_hold(query, message):
    assert message in refused(LONG, query)


@pytest.mark.parametrize(
    ("name", "entry", "message"),
    [
        ("columns", "count:C", "Did you mean 'clones'"),
        ("columns", "size", "as in size:C"),
        ("headers", "mouse", "Known: group, time"),
        ("range", "Sheet1!A1:B2", "Its sheet goes in `sheet`"),
        ("time", "-1", "greater than or equal to 0"),
    ],
)
def test_malformed_options(name, entry, message):
    with pytest.raises(ValidationError, match=message):
        ReadingOptions(**{name: [entry]})


def test_a_further_kind_needs_only_its_own_module(monkeypatch):
    def rows(parts, times):
        for part, at in kind.by_row(parts):
            yield {
                "time": times[part.times[at]],
                "animal": part.animals[at],
                "intensity": part.fields["x"][at],
            }

    def fields(series):
        return {"x": series.read("intensity", lambda *place: series.cells.number(*place, "an intensity"))}

    added = kind.Kind("glow", "values", ("intensity",), ("intensity",), fields, rows, lambda _: "intensities")
    monkeypatch.delitem(kind.kinds(), "intensities")
    monkeypatch.setitem(kind.kinds(), "glow", added)
    expected = [{"kind": "glow", "values": [{"time": 3, "animal": "a", "intensity": 1.5}]}]
    assert read("day,mouse,intensity\n3,a,1.5")["data"] == expected
    assert read("day,mouse,GFP\n3,a,1.5", "columns=intensity:GFP")["data"] == expected
    assert read("3 days\na\n1.5", "columns=intensity:A&headers=animal")["data"] == expected


def test_a_kind_that_looks_like_another_is_read_only_if_asked_for(monkeypatch):
    added = kind.kinds()["time_course"]._replace(name="glow", looks_like="time_course")
    monkeypatch.setitem(kind.kinds(), "glow", added)
    for name in (None, "glow"):
        options = ReadingOptions().model_copy(update={"kind": name})
        (data,) = json.loads(b"".join(read_data_file(b"time,S,D\n0,1,2", Limits(), options)))["data"]
        assert (data["kind"], len(data["values"])) == (name or "time_course", 2)
