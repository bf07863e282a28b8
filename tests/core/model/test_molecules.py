"""Molecules and frozen definitions, in both simulators."""

import math

import numpy as np
import pytest

from tests.calls import answer, refusal, result_of
from tests.core.stochastic.ensembles import assert_fraction, assert_mean, gillespie
from tests.models import SIGNALLED, model, with_molecules

SECRETING = with_molecules(model(("S ->", 1), ("S -> S + c", 20), definitions={"own": "rho"}), "c")


def test_molecules_are_listed_but_are_no_cells(client, run_job):
    (kind,) = answer(client, "models/validate", SECRETING)["cell_types"]
    assert [rate["name"] for rate in kind["derived_rates"]] == ["gamma[S]"]
    course = result_of(run_job, "ode", SECRETING, initial={"S": 1, "c": 5}, times=[1])
    assert course["densities"]["c"] == pytest.approx([5 + 20 * (1 - 1 / math.e)])
    assert course["total"] == course["definitions"]["own"] == pytest.approx([1 / math.e])

    runs = gillespie(SECRETING, {"S": 1, "c": 5}, [1], runs=2000, keep=1)
    assert_mean(runs, "c", course["densities"]["c"])
    assert (runs.total.mean, runs.total.sd) == (runs.mean["S"], runs.sd["S"])
    assert runs.total.quantiles == runs.quantiles["S"]
    assert_fraction(runs.extinct[0], 1 - 1 / math.e, 2000)
    assert (list(runs.trajectories[0]), runs.molecules) == (["S", "c"], ["c"])


def test_molecules_do_not_hide_a_start_that_rounds_to_no_cells(client):
    written = SECRETING | {"initial": {"S": 0.1, "c": 50}}
    assert "0.1 cells and 50 molecules" in refusal(client, "jobs/gillespie", written, times=[1])["/volume"]


def test_a_fault_elsewhere_does_not_make_molecules_unknown(client):
    assert list(refusal(client, "steady-states", SIGNALLED, tolerance="x")) == ["/tolerance"]
    misspelt = {"molecule" if field == "molecules" else field: value for field, value in SIGNALLED.items()}
    assert list(refusal(client, "steady-states", misspelt)) == ["/model/molecule"]


def test_a_frozen_probability_leaves_the_division_rate(run_job):
    steps = [{"time": 1, "freeze": {"p": 1.2}}, {"time": 2, "parameters": {"top": 0.1}}]
    course = result_of(run_job, "ode", SIGNALLED, initial="steady", times=[0, 1, 20, 21], interventions=steps)
    assert course["definitions"]["p"] == pytest.approx([0.5, 0.6, 0.6, 0.6])
    stem = course["densities"]["S"]
    assert math.log(stem[3] / stem[2]) == pytest.approx(4 * (1.2**0.25 - 1))


def test_each_run_freezes_a_definition_at_its_own_value():
    written = model(("A ->", 1), ("-> B", "2*supply"), definitions={"supply": "A", "twice": "2*supply"})
    steps = [{"time": 1, "freeze": {"supply": 3}, "set": {"B": 0}}, {"time": 2, "freeze": {"twice": 0.5}}]
    runs = gillespie(written, {"A": 1}, [1, 2, 30], runs=200, keep=200, interventions=steps)
    alive = np.array([path["A"][0] for path in runs.trajectories])
    made = np.array([path["B"][2] for path in runs.trajectories])
    assert not made[alive == 0].any()
    assert abs(made[alive == 1].mean() - 6 * 29) < 4 * math.sqrt(6 * 29 / alive.sum())
    assert runs.definitions["supply"].mean == pytest.approx([3 * alive.mean()] * 3)
    assert runs.definitions["twice"].mean == pytest.approx(np.array([6, 3, 3]) * alive.mean())
    assert any("No rate uses the definition 'twice'" in warning for warning in runs.warnings)


def test_parameters_act_around_a_frozen_definition():
    # The rate is 1 whatever `a` is, until `up` is held.
    written = model(("S ->", "up/a"), parameters={"a": 1}, definitions={"up": "a"})
    steps = [{"time": 0, "freeze": {"up": 1}}, {"time": 1, "parameters": {"a": 4}}]
    runs = gillespie(written, {"S": 1000}, [2], runs=20, interventions=steps)
    assert_mean(runs, "S", [1000 * math.exp(-1.25)])
