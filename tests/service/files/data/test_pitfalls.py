"""Ordinary tables that are easy to misread in silence."""

import pytest

from tests.service.files.data.files import clones, read, refused, totals, values, workbook


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("10⁻³", 0.001),
        ("1.5x10^4", 15_000),
        ("2·10²", 200),
        ("-10²", -100),
        ("2,5 × 10⁵", 250_000),
        ("１２", 12),
    ],
)
def test_powers_of_ten(text, number):
    assert values(read(f"time;S\n0;{text}")) == [(0, "S", number)]


@pytest.mark.parametrize("text", ["85¹", "2³", "1½", "10₂", "①", "12ᵃ", "7*"])
@pytest.mark.parametrize("table", ["time,S\n0,1\n1,{}", "time,size\n1,1\n1,{}", "Day 3\nsize,a\n2,{}\n1,4"])
def test_a_raised_mark_is_no_digit(table, text):
    assert f"B3: '{text}' is not" in refused(table.format(text))


@pytest.mark.parametrize(
    "content",
    [
        "time,S,,D,\n0,10,11,2,3",
        "time,S,S,D,D\n0,10,11,2,3",
        "time,S,Unnamed: 2,D,Unnamed: 4\n0,10,11,2,3",
        "time,S,,D,\n,m1,m2,m1,m2\n0,10,11,2,3",
        ",S,,D,\ntime,rep 1,rep 2,rep 1,rep 2\n0,10,11,2,3",
        workbook(a=[["time", "S", None, "D"], [0, 10, 11, 2, 3], "B1:C1", "D1:E1"]),
        workbook(
            a=[["time", "S", None, "D"], [None, 1, 2, 1, 2], [0, 10, 11, 2, 3], "A1:A2", "B1:C1", "D1:E1"]
        ),
    ],
    ids=range(7),
)
def test_replicates(content):
    assert values(read(content)) == [(0, "S", 10), (0, "S", 11), (0, "D", 2), (0, "D", 3)]


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("time,Stem,stem SD,D,SD(d)", ("Stem", "D")),
        ("time,S,sd,D,sd", ("S", "D")),
        ("time,CD34+,CD34+ sd,CD34-,CD34- sd", ("CD34+", "CD34-")),
        ("time,S (cells),S SD (cells),D mean,D_std", ("S (cells)", "D mean")),
        (",S,,D,\ntime,mean,sd,mean,sd", ("S", "D")),
        ("time,S,,D,\n,mean,SD,mean,SD", ("S", "D")),
    ],
)
def test_each_sd_finds_its_values(header, names):
    assert values(read(f"{header}\n0,10,1,20,2")) == [(0, names[0], 10, 1), (0, names[1], 20, 2)]


@pytest.mark.parametrize(
    "content",
    [
        "Day 7\n,WT,,KO\nsize,a,b,c\n1,2,3,4",
        "Day 7\nGenotype,WT,WT,KO\nMouse ID,11,12,13\nClone size\n1,2,3,4",
        "Day 7\nsize,WT,KO\n1,5,4",
        "Day 7\nWT,,KO,\nsize,count,size,count\n1,5,1,4",
        "day,line,size,count\n7,WT,1,5\n7,KO,1,4",
    ],
)
def test_genotypes_are_kept_apart(content):
    answer = read(content)
    assert ([data["name"] for data in answer["data"]], totals(answer)) == (
        ["WT", "KO"],
        [5, 4],
    )


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("WT\ntime,size,count\n1,1,5\n\nKO\ntime,size,count\n2,1,7", [5, 7]),
        ("Day 3, wild type\nsize,a\n1,5\n\nDay 7 (control)\nsize,b\n1,7", [12]),
        (
            workbook(
                {f"{name} day {day}": [["size", "a"], [1, day]] for name in ("WT", "KO") for day in (3, 7)}
            ),
            [10, 10],
        ),
    ],
    ids=range(3),
)
def test_tables_whose_titles_name_other_genotypes_are_not_one_experiment(content, expected):
    assert totals(read(content)) == expected


def test_a_header_that_is_repeated_goes_on_with_its_table():
    assert clones(read("Day 7\nsize,a\n1,5\nsize,a\n2,3")) == {(7, "a", 1): 5, (7, "a", 2): 3}


@pytest.mark.parametrize("label", ["", "?", "NA", "one", "1-Feb", "02/01/2024", "#REF!", "45293"])
@pytest.mark.parametrize(
    "header", ["Day 3\nclone size,m1,m2", "\nclone size,Day 3,Day 9", "Day 3\nsize,252,253"]
)
def test_a_faulty_first_row_is_no_header(header, label):
    assert "cell A3" in refused(f"{header}\n{label},50,60\n3-4,30,40\n5-8,1,2")


def test_numbers_that_can_only_be_ids_are():
    assert clones(read("size,Day 3,,Day 9\n,11,12,13\n2,4,5,6")) == {
        (3, "11", 2): 4,
        (3, "12", 2): 5,
        (9, "13", 2): 6,
    }
    assert clones(read("m1,m2\n,3\n1,3", time=1)) == {(1, "m1", 1): 1, (1, "m2", 3): 2}


@pytest.mark.parametrize("row", ["#REF!,2", "#VALUE!,,3", "#DIV/0!", "Err:502,2,3"])
def test_an_error_is_no_note(row):
    assert "cell A3" in refused(f"time,S,D\n0,1,2\n{row}\n2,3,4")


def test_labels_alone_are_no_clones():
    assert "No column has measurements" in refused("Day 3\nsize,m1,m2\n1\n2\n3")


def test_an_animal_may_have_a_hash_in_its_name_and_a_total_is_no_animal():
    content = "mouse,time,size,count,notes\n#12,1,1,2,\n#13,1,1,3,x\nTotal,1,1,5,"
    assert clones(read(content)) == {(1, "#12", 1): 2, (1, "#13", 1): 3}


@pytest.mark.parametrize("other", ["M1", "m-1", "m 1", "m_1."])
def test_names_that_differ_only_in_case_or_punctuation(other):
    def warnings(name):
        return " ".join(read(f"time,size,mouse\n1,1,m1\n2,1,{name}")["warnings"])

    assert "differ only in case or punctuation" in warnings(other)
    assert "differ only" not in warnings("m11")


def test_petab_tables():
    header = "observableId\tpreequilibrationConditionId\tsimulationConditionId\tmeasurement\ttime\n"
    answer = read(header + "S\tfed\tc\t1\t0\nS\tstarved\tc\t2\t0\nS\t\tc\t3\t0")
    assert [data["name"] for data in answer["data"]] == ["fed c", "starved c", "c"]
    assert "pre-equilibration" in " ".join(answer["warnings"])
    assert [data["name"] for data in read(header + "S\tfed\tc\t1\t0\nS\tfed\td\t2\t0")["data"]] == ["c", "d"]
    assert "steady state" in refused(header + "S\t\tc\t1\tinf")


@pytest.mark.parametrize(
    ("unit", "given", "target", "expected"),
    [
        ("h", [0.1, 1.1, 4.35], "minutes", [6, 66, 261]),
        ("min", [6, 18, 90], "hours", [0.1, 0.3, 1.5]),
        ("s", [60, 300], "minutes", [1, 5]),
        ("years", [0.25, 1], "months", [3, 12]),
        ("weeks", [0.7], "days", [4.9]),
    ],
)
def test_times_convert_exactly(unit, given, target, expected):
    content = f"time ({unit}),S\n" + "".join(f"{time},1\n" for time in given)
    assert [row[0] for row in values(read(content, time_unit=target))] == expected


@pytest.mark.parametrize(
    ("content", "total"),
    [
        ('time,size,count\n1,1,"1,250"', 1250),
        ("time;size;count\n1;1;1.250", 1250),
        ('time,size,count\n1,1,"2,000"\n1,2,400', 2400),
        ("time,size,count\n1,1,2.000\n1,2,4.000", 6),
    ],
)
def test_a_count_is_whole(content, total):
    assert totals(read(content)) == [total]
