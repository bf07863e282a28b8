"""The options for reading data, in Python and in the command."""

import ast
import json
import pickle
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import cellfate
from cellfate import _connection
from cellfate._data import DataReader
from service.cli import main

FILES = Path(__file__).parents[1] / "cases" / "files"
EIGHTHS, THREE = FILES / "eighths.csv", FILES / "three-headers.xlsx"


def advice_of(call):
    with pytest.raises(cellfate.Error) as caught:
        call()
    return re.search("Give `(.*?)`", str(caught.value))[1]


def totals(found):
    return [sum(row.clones for row in data.counts) for data in found.data]


def test_advice_is_in_keywords_and_the_reading_can_be_given_again():
    keywords = ast.parse(f"f({advice_of(lambda: cellfate.import_data(THREE))})").body[0].value.keywords
    found = cellfate.import_data(THREE, **{own.arg: ast.literal_eval(own.value) for own in keywords})
    assert totals(found) == [39, 40]
    assert sum(own.numbers for own in found.unused) == 79
    assert cellfate.import_data(THREE, **found.reading).data == found.data
    assert cellfate.preview_data(THREE, **found.reading).tables[0].columns[0].role == "size"


@pytest.mark.parametrize("header", [None, [2, 3, 4]])
def test_a_frame_with_no_header_or_several(header):
    frame = pd.read_excel(THREE, header=header, engine="openpyxl")
    assert totals(cellfate.import_data(frame, columns={"size": "Basal cells"})) == [39, 40]


def test_a_file_that_is_given_to_a_fit_takes_its_options_beside_it():
    def sets(data):
        without_units = cellfate.load("single-progenitor").to_dict() | {"units": None}
        return DataReader(cellfate.load(without_units)).data_sets(data)

    data = {"file": EIGHTHS.read_text().replace("eighths", "width")}
    for _ in range(2):
        with pytest.raises(cellfate.Error) as caught:
            sets(data)
        data |= json.loads("{" + re.search(r'\{"file": \.\.\., (.*?)\}', str(caught.value))[1] + "}")
    (found,) = sets(data)
    assert (found["name"], found["start"], sum(row["clones"] for row in found["counts"])) == ("WT", "A", 156)
    frame = pd.DataFrame({"time": [1, 1], "basal": [2, 2], "all": [3, 4]})
    assert sets({"counts": frame, "columns": "size:basal"})[0]["counts"] == [
        {"time": 1, "size": 2, "clones": 2}
    ]
    with pytest.raises(cellfate.Error, match="one file are in days, and those of another in weeks"):
        sets([data, "weeks,size\n1,2"])


@pytest.mark.parametrize(
    "path", ["C:\new\table.csv", "data\new.xlsx", "C:\\Users\name\\counts", "absent.csv\n"]
)
def test_a_path_with_a_newline_is_no_content(path):
    with pytest.raises(cellfate.Error, match="There is no such file"):
        cellfate.import_data(path)
    with pytest.raises(cellfate.Error, match=r"There is no such file .* \\n is one character"):
        cellfate.load("models\new.yaml")


def test_a_large_answer_reads_as_a_small_one_does(monkeypatch):
    content = "genotype,time,size\nwt,1,2\nwt,1,3+\nko,2,4-8\n"
    small = cellfate.import_data(content)
    monkeypatch.setattr(_connection, "LARGE_BYTES", 0)
    large = cellfate.import_data(content)
    assert not isinstance(rows := large.data[0].counts, list)
    assert large.to_dict() == small.to_dict() == pickle.loads(pickle.dumps(large)).to_dict()
    assert (len(rows), rows[0].or_more, rows[-1].or_more, rows[:1]) == (
        2,
        False,
        True,
        small.data[0].counts[:1],
    )
    assert repr(large) == repr(small)


def test_the_command_advises_in_flags_and_prints_its_reading(capsys, tmp_path):
    assert main(["read", str(THREE)]) == 1
    flags = shlex.split(re.search("Give `(.*?)`", capsys.readouterr().err)[1])
    assert main(["read", str(THREE), *flags, "-o", str(tmp_path / "first.json")]) == 0
    first, reading, unused, *_ = capsys.readouterr().out.splitlines()
    assert (first, unused) == (
        "control: 39 clones, mutant: 40 clones",
        "Unused: clones, B6:B15 (10): `columns` leaves them out",
    )
    assert main(["read", str(THREE), *shlex.split(reading)[1:], "-o", str(tmp_path / "again.json")]) == 0
    assert len({json.dumps(json.loads(path.read_text())["data"]) for path in tmp_path.iterdir()}) == 1


def test_an_example_file_can_be_opened():
    assert cellfate.example_file("example-fate-map.csv").read_text().startswith("day,A,B\n")
    with pytest.raises(cellfate.Error, match=r"no example file '\.\./olfactory\.json'.*clones\.xlsx"):
        cellfate.example_file("../olfactory.json")


def test_the_advice_on_parts_stands_until_it_is_followed():
    crypt, table = cellfate.load("crypt"), {"counts": EIGHTHS, "only": "WT"}

    def is_advised(route, **fields):
        return any("`parts` of 8" in note for note in crypt._request(route, fields)[1])

    assert [is_advised("jobs/fit", data=table | {"parts": own}) for own in (None, 16, 8)] == [
        True,
        True,
        False,
    ]
    assert [is_advised("clone-sizes", observed=table, parts=own) for own in (None, 8)] == [True, False]


def test_a_header_that_is_no_state_is_told_of_quantity():
    data = {"file": b"day,ANC (10^9/L)\n0,4.4\n2,3.6\n", "initial": {"A": 1}}
    with pytest.raises(cellfate.Error, match="`quantity` beside the file names the state"):
        cellfate.load("single-progenitor").fit(data=data, estimate={"r": (0.01, 0.5)})
