"""What is particular to the kinds of data on labels. `test_kinds` has what they share with the others."""

import json

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import norm, poisson

import cellfate
from cellfate._data import DataReader
from core.budget import Budget
from core.fit.job import FIT
from core.fit.problem import Problem
from core.labels.report import labels
from schemas.faults import InvalidInput
from schemas.fit import FitRequest
from schemas.labels import LabelsRequest
from tests.models import SIGNALLED, birth_death, model, staged, tissue_of, with_molecules

DIVIDING = birth_death("b", "b", parameters={"b": 1})
RATE = {"b": {"low": 0.1, "high": 10}}
GROWING = staged(
    model(
        ("S -> S + S + P", "a", "divide"),
        ("S -> P", 0.3),
        ("P -> P + P", 0.2),
        ("P ->", "b", "shed"),
        parameters={"a": 1, "b": 2},
    ),
    divide=3,
    shed=2,
)
TWO_LINES = model(
    ("S -> T", "a"),
    ("T -> S + P", 1),
    ("U -> U + P", "b"),
    ("P ->", 2),
    parameters={"a": 1, "b": 2},
    initial={"S": "b", "U": 1},
)
FED = model(("-> S", "a"), ("S -> S + P", 1), ("S ->", "b"), ("P -> D", "a"), parameters={"a": 1, "b": 2})
STIFF = model(
    ("S -> P", "1e5*a"), ("P -> S", 1e5), ("P -> P + P", "b"), ("S ->", 1), parameters={"a": 1, "b": 2}
)
SECRETING = with_molecules(
    model(
        ("S -> S + S", "2/(1 + c)"),
        ("S -> P", "a"),
        ("P -> P + c", "b"),
        ("P ->", 1),
        ("c ->", 1),
        ("c -> P", 0.1),
        parameters={"a": 1, "b": 2},
    ),
    "c",
)
TREATMENT = [
    {"time": 0.3, "set": {"S": "0.4*S"}, "add": {"P": 0.2}},
    {"when": "t + 0*S > 0.5*b", "set": {"P": 30}, "freeze": {"divide": 2}},
]


@pytest.fixture(autouse=True)
def budget():
    with Budget().entered():
        yield


def problem(written, estimate, *data):
    return Problem(tissue_of(written), FitRequest(model=written, estimate=estimate, data=list(data)))


def animals(times, generator, cells=2):
    """With b = 1."""
    return [
        {
            "time": time,
            "animal": index,
            "intensity": list(
                2 ** generator.normal(generator.normal(9, 0.2) - generator.poisson(2 * time, cells), 0.4)
            ),
        }
        for index, time in enumerate(times)
    ]


@pytest.mark.parametrize(
    ("written", "fields"),
    [
        (GROWING, {}),
        (GROWING, {"synchronised": True}),
        (GROWING, {"initial": {"S": "f", "P": 1}}),
        (GROWING, {"interventions": TREATMENT}),
        (TWO_LINES, {}),
        (FED, {}),
        (STIFF, {}),
        (SECRETING, {}),
        (SECRETING, {"initial": {"S": "f", "P": 1}}),
    ],
)
def test_predictions_and_their_gradients_are_those_of_the_route(written, fields):
    estimate = {"a": RATE["b"], "b": RATE["b"], "f": {"low": 0, "high": 1}}
    times, truth, pool = np.array([0.7, 2.0]), np.array([1.1, 1.9, 0.6]), {"both": ["S", "P"]}
    fields = fields | {"labelled": {"S": "f", "P": 0.2}}

    def by_route(values):
        own = written | {"parameters": dict(zip("ab", values, strict=False))}
        given = json.loads(json.dumps(fields).replace('"f"', str(values[2])))
        found = labels(
            tissue_of(own), LabelsRequest(model=own, times=list(times), pools=pool, max_divisions=2, **given)
        )
        counts = found.divisions["both"]
        return np.column_stack([values[2] * np.array(found.signal["both"]), counts.shares, counts.beyond])

    course = [{"time": 1, "quantity": "both", "value": 0.1, "sd": 1}]
    signal, shares = problem(
        written,
        estimate,
        {"kind": "label_course", "measure": "signal", "scale": "f", "pools": pool, "values": course} | fields,
        {"kind": "divisions", "counted": ["S", "P"], "counts": [{"time": 1, "divisions": 2, "cells": 1}]}
        | fields,
    ).parts
    found = np.concatenate([signal.experiment(truth, times), shares.experiment(truth, times, 2)], axis=2)
    slopes = [(by_route(truth + step) - by_route(truth - step)) / 2e-4 for step in 1e-4 * np.eye(3)]
    assert found == pytest.approx(np.array([by_route(truth), *slopes]), rel=1e-5, abs=1e-6)


def test_divisions_are_multinomial_with_no_coefficient():
    counts = [
        {"time": 1, "divisions": 0, "cells": 3},
        {"time": 1, "divisions": 2, "cells": 5},
        {"time": 1, "divisions": 3, "cells": 4, "or_more": True},
        {"time": 0, "divisions": 0, "cells": 9},
    ]
    (part,) = problem(DIVIDING, RATE, {"kind": "divisions", "counts": counts}).parts
    chances = np.array([*poisson.pmf([0, 2], 2), poisson.sf(2, 2)])
    fit = part.report(np.ones(1), 1)
    assert fit.log_likelihood == pytest.approx([3, 5, 4] @ np.log(chances))
    assert fit.expected == pytest.approx([*12 * chances, 9])


@pytest.mark.parametrize("daughters", [2, 3])
def test_intensities_against_a_plain_maximisation(daughters):
    """With m daughters a line divides at m b, and each division takes log2(m) from log2 intensity."""
    written = model(("S -> " + " + ".join("S" * daughters), "b"), ("S ->", 1), parameters={"b": 1})
    rows = animals(times := np.repeat([0, 1, 2], 3), np.random.default_rng(1), 50)
    logs, step = np.log2([row["intensity"] for row in rows]), np.log2(daughters)

    def cost(free):
        b, level, spread, *sds = np.exp(free)
        means = norm.logpdf(logs.mean(axis=1), level - step * daughters * b * times, sds[0])
        variances = np.log(spread**2 + step**2 * daughters * b * times)
        return -(means + norm.logpdf(np.log(logs.var(axis=1, ddof=1)), variances, sds[1])).sum()

    best = minimize(cost, np.log([1 / daughters, 9, 0.4, 0.3, 0.3]))
    request = FitRequest(model=written, estimate=RATE, data=[{"kind": "intensities", "values": rows}])
    result = FIT.run(tissue_of(written), request)
    (fit,) = result.data
    assert (result.log_likelihood, result.aic) == pytest.approx((-best.fun, 10 + 2 * best.fun))
    found = [result.estimates["b"].value, *fit.calibration.values(), *fit.sd.values()]
    assert found == pytest.approx(np.exp(best.x), rel=1e-3)


def test_all_estimates_may_be_among_listed_values():
    written = staged(model(("S -> S + P", 1, "divide"), ("P ->", 1), parameters={"k": 1}), divide="k")
    # From the first of 4 stages, the divisions by t are a quarter of a Poisson number with the mean 4 t.
    chances = np.diff(poisson.cdf([-1, 3, 7, 11, 99], 8))
    counts = [
        {"time": 2, "divisions": own, "cells": round(500 * chances[own]), "or_more": own == 3}
        for own in range(4)
    ]
    data = [
        {"kind": "divisions", "counts": counts, "counted": ["S"], "synchronised": True},
        {
            "kind": "label_course",
            "labelled": {"S": "f"},
            "values": [{"time": 1, "quantity": "S", "value": 0.3, "sd": 0.01}],
        },
        {"kind": "intensities", "values": animals([0, 0, 1, 1, 2, 2], np.random.default_rng(1))},
    ]
    estimate = {"k": {"among": [1, 4, 16]}, "f": {"among": [0.1, 0.3]}}
    result = FIT.run(tissue_of(written), FitRequest(model=written, estimate=estimate, data=data))
    assert [own.value for own in result.estimates.values()] == [4, 0.3]


def test_an_animal_with_no_variance_is_left_out_by_name():
    rows = animals([0, 0, 1, 1, 2, 2], np.random.default_rng(1))
    odd = [
        {"time": 1, "animal": "lone", "intensity": 5},
        {"time": 2, "animal": "flat", "intensity": [3.3] * 7},
    ]
    plain, part = problem(
        DIVIDING, RATE, *({"kind": "intensities", "values": own} for own in (rows, rows + odd))
    ).parts
    fit = part.report(np.ones(1), 1)
    assert (fit.log_likelihood, fit.expected[-2:]) == (
        plain.evaluate(np.ones(1)).log_likelihood,
        [None, None],
    )
    assert "one cell" in part.warnings[0]
    assert ["'lone' at t = 1" in part.warnings[0], "'flat' at t = 2" in part.warnings[1]] == [True, True]


ROWS = animals([0, 1, 2], np.random.default_rng(1))
VALUE = {"time": 1, "quantity": "S", "value": 0.5, "sd": 0.1}
COURSE = {"kind": "label_course", "values": [VALUE]}


@pytest.mark.parametrize(
    ("data", "where", "words"),
    [
        (
            {"values": [*ROWS, {"time": 2, "animal": "m", "intensity": 0}]},
            "/values/3/intensity",
            "'m' at t = 2 is 0",
        ),
        (
            {"values": [*ROWS, {"time": 2, "animal": "m", "intensity": [1, -3]}]},
            "/values/3/intensity/1",
            "is -3",
        ),
        ({"values": [*ROWS[:2], {"time": 2, "animal": "m", "intensity": 1}]}, "/values", "'m' at t = 2"),
        ({"values": ROWS, "counted": ["c"]}, "/counted/0", "'c' is a molecule"),
        (COURSE | {"labelled": {"c": 1}}, "/labelled/c", "'c' is a molecule"),
        (COURSE | {"values": [VALUE | {"quantity": "c"}]}, "/values/0/quantity", "'c' is a molecule"),
        (COURSE | {"values": [VALUE | {"quantity": "p"}]}, "/values/0/quantity", "Unknown state or pool 'p'"),
        (COURSE | {"labelled": {"S": "top"}}, "/labelled/S", "at most 1"),
        (COURSE | {"scale": "gain"}, "/scale", "Unknown estimate 'gain'"),
        ({"kind": "divisions", "counts": [{"time": 1, "divisions": 1, "cells": 0}]}, "/counts", "no cells"),
    ],
)
def test_bad_input_is_named(data, where, words):
    with pytest.raises(InvalidInput) as refusal:
        problem(SIGNALLED, {"top": {"low": 0.6, "high": 2}}, {"kind": "intensities"} | data)
    assert [(own.pointer, words in own.detail) for own in refusal.value.faults] == [(f"/data/0{where}", True)]


@pytest.mark.slow
def test_a_hundred_thousand_cells_over_http(client, run_job):
    rows = animals(np.repeat([0, 5 / 7, 12 / 7, 3], 5).tolist(), np.random.default_rng(1), 5000)
    lines = [f"{row['time']},mouse {row['animal']},{own}" for row in rows for own in row["intensity"]]
    (data,) = client.post("/v1/data/import", content="\n".join(["time,animal,intensity", *lines])).json()[
        "data"
    ]
    job = run_job("fit", {"model": DIVIDING, "estimate": RATE, "data": [data]})
    assert len(job["result"]["data"][0]["expected"]) == 100_000
    assert job["result"]["estimates"]["b"]["value"] == pytest.approx(1, abs=0.05)
    assert client.get(f"/v1/jobs/{job['id']}/result?format=svg").is_success


def test_python_tells_the_kind_from_the_rows_or_the_fields():
    tissue = cellfate.load("single-progenitor")
    cells, counts, course = (
        cellfate.import_data(f"example-{name}.csv") for name in ("intensities", "divisions", "fate-map")
    )
    given = [
        {"values": cells},
        {"values": cells.to_pandas()[["time", "animal", "intensity"]]},
        {"counts": counts},
        {"counts": counts.data[0].to_dict()["counts"]},
        {"values": course},
        {"values": course, "labelled": {"A": 0.3}},
    ]
    kinds = [data["kind"] for data in DataReader(tissue).data_sets(given)]
    assert kinds == ["intensities"] * 2 + ["divisions"] * 2 + ["time_course", "label_course"]
