"""A model's `initial` as formulas of its parameters, on each route and in each kind of file."""

import math

import numpy as np
import pytest

from tests.calls import answer, refusal, result_of
from tests.models import birth_death, model, staged
from tests.service.files.sbml_files import imported, roadrunner_course, sbml

EXCHANGE = model(
    ("A -> B", "k", "leave"),
    ("B -> A", 3),
    parameters={"cells": 100, "share": 0.2, "k": 1},
    definitions={"rest": "1 - share"},
    initial={"A": "cells*share", "B": "cells*rest"},
)
MEASURED = [106.1, 66.4, 56.1, 39.0, 28.8, 21.7, 10.5, 11.5, 6.5]


def changed(written, **values):
    return written | {"parameters": written["parameters"] | values}


def test_simulations_start_from_it(client, run_job):
    written = changed(EXCHANGE, cells=50)
    assert answer(client, "models/validate", written)["initial"] == {"A": 10, "B": 40}
    assert result_of(run_job, "ode", written, times=[0])["densities"] == {"A": [10], "B": [40]}
    counted = result_of(run_job, "gillespie", written, times=[0], volume=2, runs=2, seed=1)
    assert counted["mean"]["B"] == [80]


def test_an_intervention_comes_after_it(run_job):
    steps = [{"time": 0, "parameters": {"cells": 7}}]
    result = result_of(run_job, "ode", EXCHANGE, times=[1], interventions=steps)
    assert result["total"] == pytest.approx([100])
    assert "'cells' only sets the model's `initial`" in " ".join(result["warnings"])


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ("B/2", "not of densities"),
        ("rho", "not of densities"),
        ("1 + t", "the time t"),
        ("cels", "Did you mean 'cells'"),
        ("share - 1", "the density -0.8"),
        ("1/(k - 1)", "the density inf"),
    ],
)
def test_what_is_no_start_is_refused(client, start, words):
    faults = refusal(client, "models/validate", EXCHANGE | {"initial": {"A": start}})
    assert words in faults["/model/initial/A"]


def test_a_conserved_total_follows_it_through_a_scan(client, run_job):
    written = EXCHANGE | {"initial": {"A": "cells^2"}}
    state = answer(client, "steady-states", changed(written, cells=4))["steady_states"][-1]
    assert state["densities"] == pytest.approx({"A": 12, "B": 4})
    second = {"parameter": "share", "range": [0.1, 0.2], "points": 2}
    scan = result_of(run_job, "scan", written, parameter="cells", range=[1, 9], points=3, second=second)
    branch = scan["branches"][-1]
    assert (min(branch["values"]), max(branch["values"])) == pytest.approx((1, 9))
    assert branch["densities"]["B"] == pytest.approx(np.array(branch["values"]) ** 2 / 4)
    assert np.array(scan["grid"]["totals"]) == pytest.approx(np.array([[1, 25, 81]] * 2))


def test_a_scan_to_a_negative_start_is_refused(client):
    faults = refusal(client, "jobs/scan", EXCHANGE, parameter="share", range=[0.5, 2])
    assert "gives 'B' the density" in faults["/range"]


def test_a_fit_estimates_a_start_that_sbml_assigns(client, run_job):
    text = sbml({"S": 1}, ("S ->", "k * S"), parameters={"k": 1, "S0": 50}, initial={"S": "S0"})
    written = imported(client, text)["model"]
    assert written["initial"] == {"S": "S0"}
    rows = [{"time": time, "quantity": "S", "value": value, "sd": 3} for time, value in enumerate(MEASURED)]
    estimate = {"k": {"low": 0.01, "high": 10}, "S0": {"low": 1, "high": 1000}}
    fit = result_of(
        run_job, "fit", written, estimate=estimate, data=[{"kind": "time_course", "values": rows}]
    )
    assert [fit["estimates"][name]["value"] for name in estimate] == pytest.approx([0.331896, 103.0175], 1e-5)
    assert fit["model"]["initial"] == {"S": "S0"}


def test_a_fit_keeps_to_starts_that_are_densities(run_job):
    written = birth_death(0, 1, parameters={"a": 9, "b": 1}, initial={"S": "a - b"})
    rows = [{"time": t, "quantity": "S", "value": 3 * math.exp(-t), "sd": 0.1} for t in range(4)]
    data = [{"kind": "time_course", "values": rows, "parameters": {"b": 5}}]
    fit = result_of(run_job, "fit", written, estimate={"a": {"low": 0, "high": 20}}, data=data)
    assert fit["estimates"]["a"]["value"] == pytest.approx(8, abs=1e-4)


@pytest.mark.parametrize("format", ["yaml", "sbml"])
@pytest.mark.parametrize("stages", [1, 3])
def test_files_keep_it(client, format, stages):
    written = staged(EXCHANGE, leave=stages) | {"volume": 5}
    text = client.post(f"/v1/models/export?format={format}", json={"model": written}).text
    back = imported(client, text)["model"]
    assert (back["initial"], back["states"]) == (EXCHANGE["initial"], ["A", "B"])
    if format == "sbml":
        assert roadrunner_course(text, [0, 1], ["[A]", "[B]"])[:, 0] == pytest.approx([20, 80])


def test_all_that_sbml_works_out_from_a_start_follows_its_parameter(client, run_job):
    def file(first):
        return sbml(
            {"A": 0, "B": 0, "E": {"initialAmount": 0, "boundaryCondition": True}, "C": 4},
            ("A -> B", "A * E / whole"),
            ("C ->", "C"),
            size=2,
            parameters={"A0": first, "whole": 0, "twice": 0},
            rules={"twice": "2 * A + C"},
            initial={"A": "A0", "B": "twice + 1", "E": "A0 / 3", "whole": "A + B"},
        )

    written = changed(imported(client, file(1))["model"], A0=7)
    found = result_of(run_job, "ode", written, times=[0, 2])["densities"]
    expected = roadrunner_course(file(7), [0, 2], ["A", "B"])
    assert np.array([found["A"], found["B"]]) == pytest.approx(expected, rel=1e-7)
