"""The likelihood's value against other routes, and its gradient against differences."""

import numpy as np
import pytest
from scipy.stats import norm

from core.budget import Budget
from core.fit.problem import Problem
from schemas.fit import FitRequest
from tests.calls import answer
from tests.core.jobs import computed
from tests.models import model, tissue_of

VALUES = {"a": 1.7, "b": 0.6, "K": 40.0}
COUNTS = [
    {"time": 0.5, "size": 1, "clones": 20},
    {"time": 0.5, "size": 2, "or_more": True, "clones": 9},
    {"time": 3, "size": 2, "up_to": 5, "clones": 14},
    {"time": 3, "size": 30, "clones": 1},
    {"time": 3, "size": 40, "or_more": True, "clones": 1},
]


def lineage(*more, stages=1, renew="a*p", **fields):
    written = model(
        ("S -> S + S", renew, "renew"),
        ("S -> D", "b", "commit"),
        ("D ->", "b/2 + D/K", "shed"),
        *more,
        **{"parameters": VALUES, "definitions": {"p": "1/(1 + D/K)"}} | fields,
    )
    written["processes"][0]["stages"] = stages
    return written


REGULATED = {
    "regulated": lineage(),
    "staged": lineage(stages=3),
    "with a fast switch": lineage(("S -> Q", "1e5*a"), ("Q -> S", 3e5)),
    "by a molecule": lineage(
        ("D -> D + F", "a"), ("F ->", 2), states=["S", "D"], molecules=["F"], definitions={"p": "1/(1 + F/K)"}
    ),
    "with an absent rival": lineage(("M -> M + M", "p/2"), ("M ->", "b")),
}
CONSTANT = {
    "stiff": model(
        ("S -> S + S", "a"), ("S -> Q", "1e5*K"), ("Q -> S", 1e7), ("Q ->", "b"), parameters=VALUES
    ),
    "constant": model(("S -> S + S + D", "a"), ("S ->", "b"), ("D -> D + D", "1/K"), parameters=VALUES),
    "immortal": model(("S -> S + D", "a*K/10"), ("D ->", "b"), parameters=VALUES),
}
INTERVENTIONS = [
    {"time": 0, "scale": {"D": 0.2}},
    {"time": 1, "add": {"S": 7}, "freeze": {"p": 1.2}},
    {"time": 2, "parameters": {"b": 0.9}, "freeze": {"shed": 0.5}},
    {"time": 2.2, "every": 1.5, "add": {"D": 3}},
    {"time": 3, "set": {"S": 11}, "freeze": {"shed": 3}},
]


def checked_log_likelihood(written, data, tolerance=2e-6):
    estimate = {name: {"low": value / 2, "high": 2 * value} for name, value in VALUES.items()}
    values = np.array(list(VALUES.values()))
    with Budget().entered():
        problem = Problem(tissue_of(written), FitRequest(model=written, estimate=estimate, data=[data]))
        ends = [
            [problem(values * (1 + sign * 1e-4 * axis)).log_likelihood for sign in (1, -1)]
            for axis in np.eye(3)
        ]
        point = problem(values)
    slopes = np.subtract(*np.transpose(ends)) / 2e-4
    assert point.gradient * values == pytest.approx(slopes, abs=tolerance * np.abs(slopes).max())
    return point.log_likelihood


@pytest.mark.parametrize("name", [*REGULATED, *CONSTANT])
def test_clones(client, name):
    written = (REGULATED | CONSTANT)[name]
    found = checked_log_likelihood(
        written, {"kind": "clones", "start": "S", "counts": COUNTS}, 2e-6 + 1e-4 * (name == "stiff")
    )
    other = answer(
        client, "clone-sizes", written, start="S", times=[1], max_size=1, observed={"counts": COUNTS}
    )
    assert found == pytest.approx(other["fit"]["log_likelihood"], abs=1e-6)


def check_course(written, tolerance=2e-6, **fields):
    times = [0, 0.5, 1, 2.5, 3, 6]
    run = computed("ode", written, times=times, rtol=1e-11, **fields)
    series = {"S": run["densities"]["S"], "total": run["total"], "p": run["definitions"]["p"]}
    values = [
        {"time": time, "quantity": name, "value": 1.1 * value, "sd": 0.1 * value}
        for name, own in series.items()
        for time, value in zip(times, own, strict=True)
    ]
    expected = sum(norm.logpdf(row["sd"], scale=row["sd"]) for row in values)
    found = checked_log_likelihood(written, {"kind": "time_course", "values": values, **fields}, tolerance)
    assert found == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", REGULATED)
def test_a_time_course_from_the_steady_state_with_every_intervention(name):
    check_course(
        REGULATED[name],
        initial="steady",
        interventions=INTERVENTIONS,
    )


def test_a_stiff_time_course_with_a_molecule():
    fast = ("D -> D + F", "1e7*a"), ("F ->", 1e7)
    written = lineage(*fast, states=["S", "D"], molecules=["F"], definitions={"p": "1/(1 + F/K)"})
    check_course(written, initial={"S": 5}, interventions=INTERVENTIONS)


@pytest.mark.parametrize("initial", ["steady", {"S": 5}])
def test_a_synchronised_time_course(initial):
    check_course(lineage(stages=4), initial=initial, synchronised=True, interventions=INTERVENTIONS[:2])


@pytest.mark.parametrize(
    "renew",
    [
        "a*p + 50*exp(-((t - 4.3)*200)^2)",
        "if(t < 2.2, a*p, 0)",
        "max(0, a - S/8)",
        "a*p*sqrt(D)/3",
        # The moments of these jumps move with the estimates.
        "if(t < 3*b, a*p, 0)",
        "a*p*if(D < 4, 1, 0.5)",
    ],
)
def test_pulses_kinks_and_jumps(renew):
    check_course(lineage(renew=renew), 1e-4, initial={"S": 5})
