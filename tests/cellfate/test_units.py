"""A model's units go with it, and say what the times of its data are converted to."""

import json
import math
import pickle

import pytest

import cellfate
from cellfate._data import DataReader
from cellfate._words import Note
from service.cli import main

DECAY = """
states: [S]
parameters: {k: 1}
initial: {S: 100}
processes: [{from: S, to: [], rate: k}]
units: %s
"""
BOUNDS = {"k": (0.01, 10)}


@pytest.fixture
def counts(tmp_path):
    """Lost at 0.1 a day."""
    rows = [f"{day},{100 * math.exp(-0.1 * day):.9f},1" for day in (0, 7, 14)]
    (path := tmp_path / "counts.csv").write_text("\n".join(["Time (days),S,sd", *rows]))
    return path


@pytest.mark.parametrize(
    ("time", "unit"), [("day", "days"), ("d", "days"), ("Weeks", "weeks"), ("hr.", "hours"), ("cycle", None)]
)
def test_the_import_knows_the_usual_names(time, unit):
    assert cellfate.load(DECAY % f"{{time: {time}}}").validate().time_unit == unit


def test_a_fit_reads_its_data_in_the_models_unit_and_keeps_the_units(counts):
    model = cellfate.load(DECAY % "{time: week, density: cells/µL}").with_parameters(k=2)
    fit = model.fit(data=counts, estimate=BOUNDS)
    assert fit.estimates["k"].value == pytest.approx(0.7)
    read_before = {"model": model, "data": cellfate.import_data(counts), "estimate": BOUNDS}
    both = pickle.loads(pickle.dumps(cellfate.compare({"file": fit, "read before": read_before})))
    assert both.fits["read before"].estimates["k"].value == pytest.approx(0.7)
    assert both.provenance.units == both.fits["file"].model.units == model.units
    chosen = model.fit(data={"file": counts, "time_unit": "days"}, estimate=BOUNDS)
    assert chosen.estimates["k"].value == pytest.approx(0.1)


def test_the_commands_keep_the_units_and_read_data_in_them(counts, monkeypatch, capsys):
    monkeypatch.chdir(counts.parent)
    (counts.parent / "a.yaml").write_text(DECAY % "{time: weeks}")
    for line in ("convert a.yaml -o b.xml", "convert b.xml -o c.yaml", "read counts.csv -o counts.json"):
        assert main(line.split()) == 0
    for data in ("counts.csv", "counts.json"):
        capsys.readouterr()
        assert main(["fit", "c.yaml", data, "-e", "k=0.01:10", "--json"]) == 0
        fit = json.loads(capsys.readouterr().out)
        assert (fit["estimates"]["k"]["value"], fit["model"]["units"]["time"]) == (
            pytest.approx(0.7),
            "weeks",
        )


def test_rates_that_take_the_unit_of_the_data_are_a_doubt(counts):
    def doubts(data, units="null"):
        reader = DataReader(cellfate.load(DECAY % units))
        reader.data_sets(data)
        return [own for own in reader.notes if not isinstance(own, Note)]

    for data in (counts, [counts, counts], cellfate.import_data(counts)):
        (doubt,) = (own for own in doubts(data) if "times are in days" in own)
        assert all(words in doubt for words in ("per day", "with_units", "`units`", "`time_unit`"))
    assert not any("per day" in own for own in doubts(counts, "{time: day}"))
    for data in ({"file": counts, "time_unit": "days"}, cellfate.import_data(counts, time_unit="days")):
        assert not any("per day" in own for own in doubts(data))


@pytest.mark.parametrize(("more", "is_doubt"), [([], True), (["--time-unit", "days"], False)])
def test_the_command_doubts_them_too(counts, capsys, more, is_doubt):
    (model := counts.parent / "a.yaml").write_text(DECAY % "null")
    assert main(["fit", str(model), str(counts), "-e", "k=0.01:10", *more]) == 0
    assert ("warning: The times are in days" in capsys.readouterr().err) == is_doubt


def test_units_can_be_given_later():
    model = cellfate.load(DECAY % "{density: cells/mm}").with_units(time="Weeks")
    assert model.to_dict()["units"] == {"time": "Weeks", "density": "cells/mm"}
    assert model.validate().time_unit == "weeks"


@pytest.mark.parametrize("name", ["single-progenitor", "leukaemia", "three-state"])
def test_the_released_examples_leave_the_times_of_data_as_they_are(name):
    assert cellfate.load(name).validate().time_unit is None


def test_units_do_not_make_it_another_model():
    first, second = (cellfate.load(DECAY % own).validate() for own in ("{time: day}", "null"))
    assert first.provenance.model_hash == second.provenance.model_hash
