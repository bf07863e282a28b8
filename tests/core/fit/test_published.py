"""Measured data, against the values of an independent calculation."""

import pytest

from tests.calls import answer, result_of
from tests.models import example, model
from tests.outside import outside_path

# Data, lambda, stages, then r and gamma with their intervals, and the log-likelihood.
MICE = [
    ("OE_Lrig1", 2.9, 1, (0.09698, 0.0706, 0.1408), (6.3135, 3.311, 33.55), -2461.383),
    ("OE_Lrig1", 2.9, 8, (0.094268, 0.07599, 0.11848), (5.3829, 3.4897, 10.774), -2456.391),
    ("Ear_Doupe2010", 1.5, 8, (0.035435,), (1.75638,), -1516.510),
    ("OE_Doupe2012", 2.9, 1, (0.09366, 0.0744, 0.1101), (27.5, 9.09, None), -3211.032),
    ("OE_Herms_wild_type", 2.9, 1, (0.093639,), (3.98376,), -3594.601),
]


def imported(client, *path, **query):
    response = client.post("/v1/data/import", content=outside_path(*path).read_bytes(), params=query)
    (data,) = response.json()["data"]
    return data


def check(result, log_likelihood, **estimates):
    assert result["log_likelihood"] == pytest.approx(log_likelihood, abs=1e-3)
    for name, expected in estimates.items():
        own = result["estimates"][name]
        assert [own["value"], *own["interval"]][: len(expected)] == [
            x and pytest.approx(x, rel=6e-4) for x in expected
        ]


def check_mice(client, run_job, name, division, stages, r, gamma, log_likelihood):
    written = example("single-progenitor", **{"lambda": division})
    for process in written["processes"][:3]:
        process["stages"] = stages
    data = imported(client, "tracing", f"{name}.csv") | {"start": "A", "min_size": 2}
    # Where gamma is open, the upper end of r lies on gamma's bound. It is 0.1101 for a bound of 200.
    estimate = {"r": {"low": 0.005, "high": 0.5}, "gamma": {"low": 0.1, "high": 100 if all(gamma) else 200}}
    result = result_of(run_job, "fit", written, estimate=estimate, data=[data])
    check(result, log_likelihood, r=r, gamma=gamma)
    observed = {"min_size": 2, "counts": [row for row in data["counts"] if row["size"] >= 2]}
    fit = answer(client, "clone-sizes", result["model"], start="A", times=[1], observed=observed)["fit"]
    assert fit["log_likelihood"] == pytest.approx(log_likelihood, abs=1e-3)


def test_mouse_clones_with_a_timed_cycle(client, run_job):
    check_mice(client, run_job, *MICE[1])


def test_viral_load(client, run_job):
    written = model(
        *[
            ("T ->", "delta"),
            ("T -> T + N", "480*delta"),
            ("V -> V + T", 0.00429),
            ("V ->", "c"),
            ("N ->", "c"),
        ],
        parameters={"c": 1, "delta": 1},
        definitions={"virus": "V + N"},
        initial={"T": 15_061.32, "V": 1.86e6},
    )
    data = imported(client, "time-courses", "perelson.tsv", quantity="virus") | {"noise": "lognormal"}
    estimate = {name: {"low": 0.01, "high": 100} for name in ("c", "delta")}
    result = result_of(run_job, "fit", written, estimate=estimate, data=[data])
    check(result, -222.281, c=(1.8606, 1.630, 2.123), delta=(0.54734, 0.4485, 0.6543))
