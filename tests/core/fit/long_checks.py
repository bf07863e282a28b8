"""The checks of the fit that take too long for `make test`. Give this file's path to pytest."""

from collections import Counter

import numpy as np
import pytest
from scipy.stats import binomtest

from core.budget import Budget
from core.fit.job import FIT
from schemas.fit import FitRequest
from tests.calls import result_of
from tests.core.fit import generated, simulated
from tests.core.fit.requests import bounds, course
from tests.core.fit.test_animals import covering
from tests.core.fit.test_design import check_clones, check_course
from tests.core.fit.test_published import MICE, check_mice
from tests.models import birth_death, example, model, tissue_of

EXPERIMENTS, GENERATED = 100, 600


def balanced(generator):
    counts = simulated.counts(generator, simulated.single_progenitor(2, 0.15, 2.5), [1, 5], 500, min_size=2)
    data = [{"kind": "clones", "start": "A", "min_size": 2, "counts": counts}]
    truth = {"r": (0.15, 0.01, 0.5), "gamma": (2.5, 0.1, 100)}
    return example("single-progenitor", **{"lambda": 2}), truth, data


def regulated(generator):
    """At the steady state D = 100 (a/m - 1), and a cell of D is shed at a / 2m."""
    a, m, times = 3.0, 1.0, np.linspace(0.5, 6, 12)
    written = model(
        ("S -> S + S", "a/(1 + D/100)"),
        ("S -> D", "m"),
        ("D ->", "(1 + D/100)/2"),
        parameters={"a": 2, "m": 0.5},
    )
    counts = simulated.counts(
        generator, [(0, (1, 0), m), (0, (-1, 1), m), (1, (0, -1), a / m / 2)], [1, 3], 300
    )
    path = simulated.course(
        lambda s, d: (s * (a / (1 + d / 100) - m), m * s - d * (1 + d / 100) / 2), [60, 200], times
    )
    measured = zip(times, path[:, 1] * np.exp(0.2 * generator.normal(size=12)), strict=True)
    values = [{"time": time, "quantity": "D", "value": value, "sd": 0.2} for time, value in measured]
    wound = {"initial": "steady", "interventions": [{"time": 0, "scale": {"S": 0.2}}], "noise": "lognormal"}
    data = [
        {"kind": "clones", "start": "S", "counts": counts},
        {"kind": "time_course", "values": values, **wound},
    ]
    return written, {"a": (a, 1.5, 20), "m": (m, 0.1, 1.4)}, data


def tally(experiment, repeats):
    """How often each interval covers, and how often a right model is said not to fit."""
    counts = Counter()
    for seed in range(repeats):
        written, truth, data = experiment(np.random.default_rng(seed))
        estimate = {name: {"low": low, "high": high} for name, (_, low, high) in truth.items()}
        with Budget().entered():
            result = FIT.run(tissue_of(written), FitRequest(model=written, estimate=estimate, data=data))
        for name, (value, *_) in truth.items():
            low, high = result.estimates[name].interval
            counts[name] += (low or 0) < value < (high or np.inf)
        counts["misfit"] += any("does not fit" in warning for warning in result.warnings)
    return counts


def is_calibrated(counts, repeats):
    covered = [binomtest(count, repeats, 0.95) for name, count in counts.items() if name != "misfit"]
    return all(
        test.pvalue > 1e-3 for test in [*covered, binomtest(counts["misfit"], repeats, 0.02, "greater")]
    )


def fit(run_job, written, estimate, data):
    return result_of(run_job, "fit", written, estimate=estimate, data=[data])


@pytest.mark.parametrize("experiment", [balanced, regulated])
def test_coverage(experiment):
    counts = tally(experiment, EXPERIMENTS)
    print(f"{experiment.__name__}, of {EXPERIMENTS}: {dict(counts)}")
    assert is_calibrated(counts, EXPERIMENTS)


def test_coverage_between_animals():
    between, plain = covering(200)
    print(f"Of 200 studies, the interval between animals covers in {between}, and the plain one in {plain}.")
    assert between >= 180


@pytest.mark.parametrize("check", [check_clones, check_course])
def test_a_design_has_the_spread_of_fits(check):
    check(1000)


def test_generated_fits():
    found = {seed: generated.judge(seed)[:2] for seed in range(GENERATED)}
    undetermined = sum(bool(own) for _, own in found.values())
    print(f"Of {GENERATED} generated fits, {undetermined} have an undetermined end.")
    assert {seed: false for seed, (false, _) in found.items() if false} == {}
    assert undetermined < 0.05 * GENERATED


@pytest.mark.parametrize("row", MICE, ids=lambda row: f"{row[0]}-{row[2]}")
def test_mouse_clones(client, row):
    check_mice(client, *row)


def test_the_best_of_many_peaks_is_found(run_job):
    written = model(("-> S", "1 + cos(w*t)"), parameters={"w": 1})
    times = np.linspace(0.25, 4, 16)
    result = fit(
        run_job,
        written,
        bounds(w=(0.5, 12)),
        course(times + np.sin(7 * times) / 7, sd=0.01, times=times, initial={"S": 0}),
    )
    assert result["estimates"]["w"]["value"] == pytest.approx(7, rel=1e-5)


def test_the_steady_state_is_the_fullest_wherever_the_search_came_from(run_job):
    # The lower steady state is at K, and an upper one at 20 K is there only for K > 3.
    written = birth_death(
        "if(S < 10*K, 2*K, if(K > 3, 40*K, 0))/(if(S < 10*K, K, 20*K) + S)", 1, parameters={"K": 1}
    )
    result = fit(run_job, written, bounds(K=(0.5, 8)), course([100] * 6, sd=1, initial="steady"))
    assert result["estimates"]["K"]["value"] == pytest.approx(5, rel=1e-5)
