"""Tables of intensities, of divisions, and of a label's course."""

import pytest

from tests.service.files.data.files import read, refused

INTENSITIES = [(3, 9.5, "m1"), (3, 8, "m1"), (3, 7, "m2"), (3, 6.5, "m2")]
DIVISIONS = [(3, 0, 5, "m1"), (3, 1, 7, "m1"), (3, 0, 2, "m2"), (3, 1, 1, "m2")]


def rows_of(text, query, kind):
    (data,) = read(text, query)["data"]
    assert data["kind"] == kind
    return sorted((tuple(row.values()) for row in data.get("values") or data["counts"]), key=str)


@pytest.mark.parametrize(
    ("text", "query"),
    [
        ("day,mouse,intensity\n3,m1,9.5\n3,m1,8\n3,m2,7\n3,m2,6.5", ""),
        ("Day,Mouse,H2B-GFP intensity (a.u.),Area\n3,m1,9.5,1\n3,m1,8,2\n3,m2,7,3\n3,m2,6.5,4", ""),
        ("day,mouse,GFP\n3,m1,9.5\n3,m1,8\n3,m2,7\n3,m2,6.5", "kind=intensities"),
        ("day,mouse,GFP,DAPI\n3,m1,9.5,1\n3,m1,8,2\n3,m2,7,3\n3,m2,6.5,4", "columns=intensity:GFP"),
        ("Day 3\nmouse,intensity\nm1,9.5\nm1,8\nm2,7\nm2,6.5", "kind=intensities"),
        ("Day 3\nm1,m2\n9.5,7\n8,6.5", "kind=intensities"),
        ("cell no.,m1,m2\n1,9.5,7\n2,8,6.5", "kind=intensities&time=3"),
        ("3 days,\nm1,m2\n9.5,7\n8,6.5", "headers=time&headers=animal&columns=intensity:A-B"),
    ],
)
def test_intensities(text, query):
    assert rows_of(text, query, "intensities") == sorted(INTENSITIES, key=str)


@pytest.mark.parametrize(
    ("text", "query"),
    [
        ("day,mouse,divisions,cells\n3,m1,0,5\n3,m1,1,7\n3,m2,0,2\n3,m2,1,1", ""),
        ("day,mouse,Generation,count\n3,m1,0,5\n3,m1,1,7\n3,m2,0,2\n3,m2,1,1", ""),
        (
            "day,mouse,peak,events\n3,m1,0,5\n3,m1,1,7\n3,m2,0,2\n3,m2,1,1",
            "columns=divisions:C&columns=cells:D",
        ),
        ("day,mouse,divisions\n" + "3,m1,0\n" * 5 + "3,m1,1\n" * 7 + "3,m2,0\n" * 2 + "3,m2,1", ""),
        ("Day 3\ndivisions,m1,m2\n0,5,2\n1,7,1", ""),
        ("Day 3\npeak,m1,m2\n0,5,2\n1,7,1", "kind=divisions"),
        (
            ",3 days,\n,m1,m2\n0,5,2\n1,7,1",
            "headers=time&headers=animal&columns=divisions:A&columns=cells:B-C",
        ),
    ],
)
def test_divisions(text, query):
    assert rows_of(text, query, "divisions") == sorted(DIVISIONS, key=str)


def test_the_last_class_of_divisions_may_be_open():
    assert rows_of("time,divisions,cells\n3,0,5\n3,1+,7", "", "divisions") == [(3, 0, 5), (3, 1, 7, True)]


@pytest.mark.parametrize(
    "text",
    [
        "time,intensity\n1,9\n1,8\n2,4\n2,5",
        "time,mouse,intensity\n1,a,9\n1,b,8\n2,a,4\n2,b,5",
        "time,divisions,cells\n1,2,10\n2,4,20",
        "time,divisions\n1,2.5\n1,2.1\n2,4.5\n2,4.1",
    ],
)
def test_a_time_course_of_such_a_name_stays_one(text):
    assert read(text)["data"][0]["kind"] == "time_course"


def test_a_label_course_is_read_as_a_time_course_is():
    found = read("day,S,P\n1,0.3,0.1", "kind=label_course")
    assert found["reading"]["kind"] == "label_course"
    assert rows_of("day,S,P\n1,0.3,0.1", "kind=label_course", "label_course") == [
        (1, "P", 0.1),
        (1, "S", 0.3),
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("day,mouse,intensity\n3,m1,9\n3,m1,0\n3,m1,4", ["C3", "0 or less"]),
        ("day,mouse,intensity\n3,m1,9\n3,m1,-2\n3,m1,4", ["C3", "0 or less"]),
        ("day,mouse,intensity\n3,m1,9\n3,,2\n3,m1,4", ["B3", "needs its animal"]),
        ("day,divisions,cells\n3,0,9\n3,1-2,2", ["B3", "is a range"]),
        ("day,divisions,cells\n3,0,9\n3,1,2.5", ["C3", "whole number"]),
    ],
)
def test_a_faulty_cell_is_named(text, words):
    message = refused(text)
    assert all(word in message for word in words), message
