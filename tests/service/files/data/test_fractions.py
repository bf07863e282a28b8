"""Clones that were scored as fractions of a crypt."""

import pytest

from tests.service.files.data.files import advice_in, clones, read, refused, values, workbook

SPELLINGS = ["1/8 2/8 3/8 4/8 5/8 6/8 7/8 8/8", "1/8 1/4 3/8 1/2 5/8 3/4 7/8 1", "⅛ ¼ ⅜ ½ ⅝ ¾ ⅞ 8/8"]
COUNTS = {(week, None, size): 10 * week + size for week in (1, 2) for size in range(1, 9)}


def wide(sizes, lead="Genotype,Weeks", group="Ctrl,"):
    rows = (f"{group}{week}," + ",".join(str(10 * week + k) for k in range(1, 9)) for week in (1, 2))
    return "\n".join([",".join([lead, *sizes]), *rows])


def long(sizes, header="Weeks,Crypt fraction,No. of crypts"):
    return "\n".join([header, *(f"{week},{sizes[k - 1]},{n}" for (week, _, k), n in COUNTS.items())])


def down(sizes):
    rows = (f"{size},{10 + k},{20 + k}" for k, size in enumerate(sizes, 1))
    return "\n".join(["Crypt fraction,week 1,week 2", *rows])


def listed(sizes):
    rows = (f"{week},{sizes[k - 1]}" for (week, _, k), n in COUNTS.items() for _ in range(n))
    return "\n".join(["Weeks,Clone size", *rows])


@pytest.mark.parametrize("sizes", SPELLINGS)
@pytest.mark.parametrize("layout", [wide, lambda sizes: wide(sizes, "Weeks", ""), long, down, listed])
def test_fractions_are_sizes_in_parts(layout, sizes):
    text = layout(sizes.split())
    answer = read(text)
    assert clones(answer) == COUNTS
    (doubt,) = (own for own in answer["warnings"] if own not in answer["notes"])
    assert "`parts` of 8," in doubt
    assert read(text, **answer["reading"])["data"] == read(text, kind="clones")["data"] == answer["data"]


def test_a_column_of_single_clones_for_each_time():
    found = clones(read("day 4,day 9\n1/8,1\n1/4,1\n1/8,1\n"))
    assert found == {(4, None, 1): 2, (4, None, 2): 1, (9, None, 8): 3}


def test_a_header_may_name_the_parts():
    found = clones(read("day,Size (eighths),count\n4,1/4,5\n4,1/2,6\n"))
    assert found == {(4, None, 2): 5, (4, None, 4): 6}


@pytest.mark.parametrize(
    ("sizes", "cause"),
    [
        ("1/2 1/3 2/3", "in 2 and 3 parts"),
        ("1/8 2/8 1/4", "in 4 and 8 parts"),
        ("1/8 2/4 3/8", "in 4 and 8 parts"),
        ("1/8 3/8 5", "is not a fraction from 0/8 to 8/8"),
        ("1/8 3/8 9/8", "is not a fraction from 0/8 to 8/8"),
        ("1/8 3/8 05-Aug", "turned it into a date"),
    ],
)
def test_sizes_with_no_one_denominator_are_refused(sizes, cause):
    assert cause in refused("day,Crypt fraction,count\n" + "".join(f"4,{own},7\n" for own in sizes.split()))


def test_the_tables_of_one_experiment_must_agree():
    head = ["size", "count"]
    book = workbook(day_4=[head, ["1/8", 5], ["1/4", 2]], day_9=[head, ["1/4", 1], ["1/2", 3]])
    assert "one denominator" in refused(book)


@pytest.mark.parametrize(
    "text", ["day,1/2,1/4,1/8\n1,5,6,7\n2,8,9,3\n", "day,Dilution,count\n1,1/2,5\n1,1/4,6\n1,1/8,7\n"]
)
def test_what_may_be_dilutions_is_asked_about(text):
    kinds = [read(text, **options)["data"][0]["kind"] for options in advice_in(refused(text))]
    assert kinds == ["clones", "time_course"]


@pytest.mark.parametrize(
    "sizes",
    [
        "0.125 0.25 0.375 0.5 0.625 0.75 0.875 1",
        "0.13 0.25 0.38 0.5 0.63 0.75 0.88 1",
        "12.5% 25% 37.5% 50% 62.5% 75% 87.5% 100%",
    ],
)
@pytest.mark.parametrize("layout", [wide, long])
def test_decimals_do_not_pass_for_a_time_course_unremarked(layout, sizes):
    text = layout(sizes.split())
    answer = read(text)
    assert any("from 1/8 to 8/8" in own for own in answer["warnings"] if own not in answer["notes"])
    assert not any("8/8" in own for own in read(text, kind="time_course")["warnings"])


def test_doubling_doses_are_no_parts():
    doses = read(wide([f"{2.0**-k}" for k in range(7, -1, -1)]))
    assert not any("niche" in own for own in doses["warnings"])


def test_headers_that_became_dates_are_no_quantities():
    assert "are dates" in refused("Weeks,01-Apr,02-Apr,03-Apr,04-Apr\n1,5,6,7,8\n2,4,3,2,1\n")


def test_other_fractions_are_left_alone():
    assert values(read("day,Split,S\n1,1/2,5\n2,1/4,6\n")) == [(1, "S", 5), (2, "S", 6)]
    found = clones(read("clone size,1/3,2/3\n1,5,6\n2,7,8\n", time="4"))
    assert found == {(4, "1/3", 1): 5, (4, "1/3", 2): 7, (4, "2/3", 1): 6, (4, "2/3", 2): 8}
