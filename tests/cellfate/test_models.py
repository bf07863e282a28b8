"""Loading models, the values that their methods take, and going on with a fit."""

import copy
import io
import math
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import cellfate
from tests.cellfate.samples import DECAY, LOGISTIC

DOSED = {"model": DECAY, "interventions": [{"time": 1, "scale": {"S": 2}}]}
TIMES = np.arange(4.0)


def course(rate, dose=1):
    values = 100 * np.exp(-rate * TIMES) * np.where(TIMES >= 1, dose, 1)
    return pd.DataFrame({"time": TIMES, "quantity": "S", "value": values, "sd": 1})


def steady(model):
    return model.steady_states().steady_states[-1].total


def test_a_model_comes_from_a_path_text_or_open_file(either, tmp_path):
    path = tmp_path / "model.yaml"
    path.write_text(LOGISTIC, encoding="utf-16")
    model = either.load(path)
    model.save(tmp_path / "model.xml")
    sources = (str(path), LOGISTIC, io.StringIO(LOGISTIC), model, model.to_dict(), tmp_path / "model.xml")
    assert [steady(either.load(source)) for source in sources] == pytest.approx([40] * 6)
    with pytest.raises(cellfate.Error, match=r"Did you mean .*model\.yaml"):
        either.load(tmp_path / "modle.yaml")


def test_a_model_can_be_changed_copied_and_pickled(either):
    model = either.load(LOGISTIC)
    assert steady(model.with_parameters(K=np.int64(7))) == pytest.approx(7)
    assert steady(pickle.loads(pickle.dumps(model))) == pytest.approx(40)
    other = copy.deepcopy(model)
    other.parameters["K"] = 9
    assert (steady(other), steady(model)) == pytest.approx((9, 40))
    with pytest.raises(cellfate.Error, match="Unknown parameter 'k'"):
        model.with_parameters(k=1)


@pytest.mark.parametrize(
    "times",
    [
        np.array([1, 2], dtype=np.float32),
        range(1, 3),
        (np.int64(1), Fraction(2)),
        pd.Series([1, 2], index=[7, 9]),
        pd.Index([1, 2]),
        iter([np.array(1), 2]),
    ],
    ids=lambda times: type(times).__name__,
)
def test_what_stands_for_a_list(times):
    model = cellfate.load(DECAY | {"states": np.array(["S"]), "parameters": pd.Series({"k": 0.5})})
    run = model.ode(times=times, initial=pd.Series({"S": np.uint8(9)}), synchronised=np.False_)
    assert run.densities["S"] == pytest.approx([9 * math.exp(-0.5), 9 * math.exp(-1)])


def test_a_frame_stands_for_rows():
    processes = pd.DataFrame({"from": [None, "S"], "to": [["S"], []], "rate": [3, 0.5], "id": ["in", None]})
    assert steady(cellfate.load({"states": ("S",), "processes": processes})) == pytest.approx(6)
    doses = pd.DataFrame({"time": [0, 1], "add": [{"S": 100}, None], "scale": [None, {"S": 3}]})
    run = cellfate.load(DECAY).ode(times=[1], interventions=doses.set_index("time"))
    assert run.total == pytest.approx([600 / math.e])


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([object()], "times/0: A value of the type object"),
        (np.array([1], dtype="m8[ns]"), "plain numbers"),
        (pd.Series([1, 2], index=["end", "end"]), "twice"),
    ],
)
def test_what_cannot_be_sent_is_named(times, message):
    with pytest.raises(cellfate.Error, match=message):
        cellfate.load(DECAY).ode(times=times)


def test_a_files_interventions_are_used_or_warned_of(either):
    model = either.load(either.load(DOSED).export("sbml"))
    assert model.ode(times=[2]).total == pytest.approx([200 * math.exp(-2)])
    assert model.with_parameters(k=0).gillespie(times=[2], runs=1).total.mean == [200]
    assert either.load(model.to_dict()).interventions == model.interventions != []
    assert model.ode(times=[2], interventions=[]).total == pytest.approx([100 * math.exp(-2)])
    triple = {"time": 0, "scale": {"S": 3}}
    with pytest.warns(cellfate.ModelWarning, match="take the place") as caught:
        assert model.ode(times=[2], interventions=[triple]).total == pytest.approx([300 * math.exp(-2)])
    assert caught[0].filename == __file__
    both = model.ode(times=[2], interventions=[*model.interventions, triple])
    assert both.total == pytest.approx([600 * math.exp(-2)])
    with pytest.warns(cellfate.ModelWarning, match="`steady_states` does not use"):
        model.steady_states()


def test_a_fit_goes_on_as_a_model_with_the_files_interventions(either):
    fit = either.load(DOSED).fit(data=course(0.5, dose=2), estimate={"k": (0.1, 10)})
    assert fit.estimates["k"].value == fit.model.parameters["k"] == pytest.approx(0.5, rel=1e-5)
    assert fit.model.ode(times=[2]).total == pytest.approx([200 / math.e], rel=1e-4)
    assert list(fit.to_pandas()["parameter"]) == ["k"]


@pytest.mark.parametrize("form", ["wide", "path", "imported", "inside"])
def test_the_forms_of_data(form, tmp_path):
    frame = course(2)
    frame.to_excel(tmp_path / "cells.xlsx", index=False)
    data = {
        "wide": lambda: frame.set_index("time").rename(columns={"value": "S", "sd": "S sd"})[["S", "S sd"]],
        "path": lambda: tmp_path / "cells.xlsx",
        "imported": lambda: cellfate.import_data(frame),
        "inside": lambda: [{"values": frame.assign(value=frame["value"] / 2), "initial": {"S": 50}}],
    }[form]()
    fit = cellfate.load(DECAY).fit(data=data, estimate=pd.DataFrame({"low": 0.1, "high": 10}, index=["k"]))
    assert fit.estimates["k"].value == pytest.approx(2, rel=1e-5)


def test_data_sets_are_never_pooled_unasked():
    frame = pd.concat([course(1).assign(genotype="wt"), course(2).assign(genotype="ko")])
    with pytest.raises(cellfate.Error, match="several data sets: 'wt', 'ko'"):
        cellfate.load(DECAY).fit(data=frame, estimate={"k": (0.1, 10)})
    found = cellfate.import_data(frame)
    assert list(found.to_pandas()["name"]) == list(frame["genotype"])
    assert "ko: a time course of 4 values" in found._repr_html_()
    data = [found.data[0], {**found.data[1], "parameters": {"k": "k_ko"}}]
    fit = cellfate.load(DECAY).fit(data=data, estimate={"k": (0.1, 10), "k_ko": (0.1, 10)})
    assert [own.value for own in fit.estimates.values()] == pytest.approx([1, 2], rel=1e-5)


def test_counted_clones_as_a_frame():
    """A cell that divides at 1 leaves a clone of geometric size, with p = 1/2 at t = log 2."""
    model = cellfate.load("states: [S]\nparameters: {k: 2}\nprocesses: [{from: S, to: [S, S], rate: k}]")
    rows = {
        "size": [1, 2, 4],
        "up_to": [None, 3, None],
        "or_more": [None, None, True],
        "clones": [40, 30, 10],
    }
    frame = pd.DataFrame({"time": math.log(2), **rows})
    fit = model.fit(data=frame, estimate={"k": np.array([0.5, 2])})
    assert fit.estimates["k"].value == pytest.approx(1, rel=1e-4)
    assert "The labelled cell is taken to be 'S'" in fit.warnings[-1]
    compared = fit.model.clone_sizes(start="S", times=[1], observed=frame).fit
    assert compared.log_likelihood == pytest.approx(np.log([1 / 2, 3 / 8, 1 / 8]) @ rows["clones"])
