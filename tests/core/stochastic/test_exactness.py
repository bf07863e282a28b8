"""Every exact method against the master equation, on models that would expose a wrong ceiling."""

import math
import os
import random
from functools import cache
from itertools import chain

import numpy as np
import pytest
from scipy import stats

from service.examples import examples
from tests.core.stochastic.ensembles import assert_fraction, experiment, gathered
from tests.core.stochastic.reference import direct_method, events_of, goodness_of_fit, master_equation
from tests.models import birth_death, model

RUNS = int(os.environ.get("EXACTNESS_RUNS", "10000"))
# Of several hundred comparisons, one falls below this by chance in one seed of a few hundred.
LEAST_P = 1e-5
THREE_STATE = examples()["three-state"].model_dump(mode="json")

# The model, its volume, the start, the times, the most cells, and how it depends on time.
CASES = {
    "steep": (birth_death("3*hill_down(rho, 1, 60)", 1), 100, (70,), [0.2, 1], 200, None),
    "step": (birth_death("if(rho < 1, 2, 0.5)", 1), 100, (90,), [0.1, 1], 200, None),
    "narrow peak": (birth_death("1 + 30*exp(-(rho - 105)^2)", 1), 1, (100,), [0.1, 0.5], 300, None),
    "one forbidden count": (birth_death("if(S == 104, 0, 1)", 1), 1, (100,), [0.1, 0.5], 300, None),
    "ripples": (birth_death("1 + sin(rho)", "1 + 0.5*cos(rho/3)"), 1, (60,), [0.3, 1], 300, None),
    "near extinction": (birth_death("5*rho/(4 + rho^2)", 1), 4, (4,), [0.5, 4], 90, None),
    "infinite when empty": (birth_death("1/rho", "1 + log(rho)"), 1, (6,), [0.5, 2], 40, None),
    "zero at the cap": (birth_death("4*(1 - rho/50)", 0.2), 1, (30,), [0.5, 3], 50, None),
    "bursts": (model(("-> S + S + S + S + S", "8/(1 + S)"), ("S ->", 1)), 10, (0,), [0.3, 2], 200, None),
    "three states": (THREE_STATE, 8, (6, 0, 2), [0.2, 1], 28, None),
    "two types that regulate each other": (
        model(("A -> A + A", "if(B > 14, 0.3, 2)"), ("A -> B", 1), ("B ->", "1 + sin(A) + B/30")),
        1,
        (12, 8),
        [0.2, 0.6],
        100,
        None,
    ),
    "fast empty state": (
        model(("A -> B", 1), ("B -> A + A", "300/(1 + rho/10)"), ("B ->", 100)),
        1,
        (15, 0),
        [0.3, 0.6],
        50,
        None,
    ),
    "seasons": (
        birth_death("(1 + 2*sin(pi*t/2)^2)/(1 + rho)", 1, parameters={"pi": math.pi}),
        40,
        (40,),
        [0.7, 2],
        200,
        lambda t: math.sin(math.pi * t / 2) ** 2,
    ),
    "rising loss": (birth_death("2/(1 + rho)", "t"), 3, (2,), [0.7, 2.5], 60, lambda t: t),
    "switch in time": (
        birth_death("if(t < 0.5, 0, 3/(1 + rho^2))", 1),
        20,
        (30,),
        [0.6, 1.5],
        120,
        lambda t: float(t >= 0.5),
    ),
}


@cache
def exact_distributions(name):
    written, volume, start, times, most, wave = CASES[name]
    return master_equation(events_of(written, volume), start, times, most, wave)


def worst_fit(name, written):
    _, volume, start, times, _, _ = CASES[name]
    paths = gathered("paths", experiment(written, start, times, volume), RUNS)
    return min(
        goodness_of_fit(zip(*paths[:, output].T.tolist(), strict=True), probabilities)
        for output, probabilities in enumerate(exact_distributions(name))
    )


@pytest.mark.parametrize("name", CASES)
def test_counts_follow_the_master_equation(name, method):
    assert worst_fit(name, CASES[name][0]) > LEAST_P


def test_the_comparison_sees_a_rate_that_is_wrong_by_two_percent():
    assert worst_fit("one forbidden count", birth_death("if(S == 104, 0, 1)", 1.02)) < LEAST_P


@cache
def reference_counts():
    events, generator = cache(events_of(THREE_STATE, 60)), random.Random(1)
    return np.array([direct_method(events, (90, 0, 0), 0.4, generator) for _ in range(600)])


def test_counts_agree_with_the_plain_direct_method(method):
    counts = gathered("final_counts", experiment(THREE_STATE, (90, 0, 0), [0.4], 60), RUNS)
    assert (stats.ttest_ind(counts, reference_counts()).pvalue > 1e-3).all()
    assert (stats.ks_2samp(counts, reference_counts()).pvalue > 1e-3).all()


@pytest.mark.parametrize("rarity", [1e-4, 1e-12])
def test_a_rare_process_is_not_rounded_up_to_a_slot(method, rarity):
    churn = model(("A -> A", 1), ("A -> A + B", rarity))
    made = gathered("final_counts", experiment(churn, (1000, 0), [10]), 200)[:, 1].sum()
    low, high = stats.poisson(200 * 1000 * 10 * rarity).interval(1 - LEAST_P)
    assert low <= made <= high


def test_a_rare_process_fires_once_the_common_one_is_over(method):
    written = model(("A -> B", 1e6), ("B ->", 1e-6))
    left = gathered("final_counts", experiment(written, (300, 0), [1e6]), 500)
    assert_fraction(left.mean(axis=0)[1] / 300, math.exp(-1), 300 * 500)


@pytest.mark.parametrize(
    ("rate", "exposure"),
    [
        ("if(abs(t - 0.7) < 5e-10, 1e9, 0)", 1.0),
        ("1e6*exp(-((t - 1.3)*1e6)^2)", math.sqrt(math.pi)),
        ("1 + sin(1e5*t)", 2.0),
        ("t^2 - 2*t + 1", 2 / 3),
        ("if(t > 1, sqrt(t - 1), 0)", 2 / 3),
        ("0.3 - 0.3*sin(5*t)", 0.6 + 0.06 * (math.cos(10) - 1)),
        ("1 - t/2", 1.0),
    ],
)
@pytest.mark.parametrize("cells", [1, 300])
def test_survival_is_the_exponential_of_the_integrated_rate(rate, exposure, cells):
    runs = 1000 if cells == 1 else 200
    left = gathered("final_counts", experiment(model(("S ->", rate)), (cells,), [2]), runs)
    assert_fraction(left.mean() / cells, math.exp(-exposure), cells * runs)


@pytest.mark.parametrize("name", ["steep", "narrow peak", "near extinction", "seasons"])
def test_many_types_each_follow_their_own_master_equation(name):
    """Each has its rates bounded again as it moves, while the box of all the others stands."""
    written, volume, start, times, _, _ = CASES[name]
    divide, lose = (process["rate"] for process in written["processes"])
    pairs = [((f"S{n} -> S{n} + S{n}", divide), (f"S{n} ->", lose)) for n in range(50)]
    copies = model(*chain.from_iterable(pairs), parameters=written.get("parameters", {}))
    paths = gathered("paths", experiment(copies, start * 50, times, volume), RUNS // 50)
    for output, probabilities in enumerate(exact_distributions(name)):
        assert goodness_of_fit(zip(paths[:, output].ravel().tolist()), probabilities) > LEAST_P


def test_many_states_follow_the_closed_form(method):
    """Cells that step along a chain at rate 1 are Poisson(t) steps from its start."""
    steps = model(*((f"X{step} -> X{step + 1}", 1) for step in range(60)))
    counts = gathered("final_counts", experiment(steps, [300] + [0] * 60, [20]), 30).sum(axis=0)
    probabilities = dict(enumerate(stats.poisson(20).pmf(range(61))))
    assert goodness_of_fit(np.repeat(range(61), counts).tolist(), probabilities) > LEAST_P
