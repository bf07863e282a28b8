"""Intervals between animals. With division and loss at a, a surviving clone is geometric about 1 + a t."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import t as student

from core.budget import Budget
from core.fit.job import FIT
from core.fit.problem import Problem
from schemas.fit import FitRequest
from service.catalogue import question_named
from tests.core.fit.requests import bounds
from tests.models import birth_death, model, tissue_of

NEUTRAL = birth_death("a", "a", parameters={"a": 1})
WIDE = bounds(a=(0.05, 20))


def mice(generator, times, spread=0.3, clones=150, names="m"):
    """One at each time. Their rates are lognormal, with a mean of 1 and that coefficient of variation."""
    sigma, counts = math.sqrt(math.log1p(spread**2)), []
    for mouse, time in enumerate(times):
        sizes = generator.geometric(1 / (1 + generator.lognormal(-(sigma**2) / 2, sigma) * time), clones)
        own = {"time": time, "animal": f"{names}{mouse}"}
        counts += [own | {"size": size, "clones": n} for size, n in sorted(Counter(sizes.tolist()).items())]
    return {"kind": "clones", "start": "S", "counts": counts}


def fit(*data, written=NEUTRAL, estimate=WIDE):
    with Budget().entered():
        return FIT.run(tissue_of(written), FitRequest(model=written, estimate=estimate, data=list(data)))


def covering(studies):
    """How often the interval between animals, and the plain one, hold the mean rate of eight mice."""
    found = [fit(mice(np.random.default_rng(seed), [1, 3] * 4)).estimates["a"] for seed in range(studies)]
    return [
        sum(low < 1 < high for low, high in (getattr(own, field) for own in found))
        for field in ("interval_between_animals", "interval")
    ]


def test_it_covers_the_truth_where_the_plain_interval_does_not():
    between, plain = covering(12)
    # At 95%, fewer have a chance of 2%.
    assert between >= 10 > plain


def test_the_closed_form_and_where_it_is_shown():
    data = mice(np.random.default_rng(1), [1] * 6, spread=0.6)
    rates = np.zeros(6)
    for row in data["counts"]:
        rates[int(row["animal"][1])] += (row["size"] - 1) * row["clones"] / 150
    mean, clones = rates.mean(), 6 * 150
    effect = rates.var(ddof=1) / 6 / (mean * (1 + mean) / clones)

    def excess(a):
        fall = clones * (mean * math.log(mean / a) - (1 + mean) * math.log((1 + mean) / (1 + a)))
        return 2 * fall - effect * student.ppf(0.975, 5) ** 2

    result, expected = fit(data), (brentq(excess, 0.05, mean), brentq(excess, mean, 20))
    own, question = result.estimates["a"], question_named("fit")
    assert own.interval_between_animals == pytest.approx(expected, rel=2e-4)
    assert (own.design_effect, own.animals_differ) == (pytest.approx(effect, rel=1e-3), True)
    low, high = own.interval_between_animals
    assert f"({low:.4g} to {high:.4g}, between animals)" in question.headline(result)[1]
    assert question.views.digests(result)[0].rows[0][2] == f"{low:.4g} to {high:.4g}, between animals"
    assert list(question.views.table(result, "estimates").rows) == [("a", own.value, low, high, False, True)]

    # A bound between the two intervals' ends leaves only the wider one open.
    own = fit(data, estimate=bounds(a=(0.05, (own.interval[1] + high) / 2))).estimates["a"]
    assert (own.ends, own.ends_between_animals) == (("found", "found"), ("found", "open"))
    assert own.interval_between_animals == (pytest.approx(low, rel=1e-3), None)

    # Listed values well within that interval are allowed, and those far outside are not.
    among = [mean / 4, (mean + low) / 2, mean, (mean + high) / 2, 4 * mean]
    own = fit(data, estimate={"a": {"among": among}}).estimates["a"]
    assert (own.interval, own.interval_between_animals) == ((mean, mean), (among[1], among[3]))


def test_animals_that_agree_keep_the_plain_interval_and_four_are_too_few():
    own = fit(mice(np.random.default_rng(0), [1] * 5, spread=0)).estimates["a"]
    assert not own.animals_differ
    assert (
        own.interval_between_animals[0]
        <= own.interval[0]
        < own.interval[1]
        <= own.interval_between_animals[1]
    )
    own = fit(mice(np.random.default_rng(1), [1] * 4, spread=0.6)).estimates["a"]
    assert (own.interval_between_animals, own.animals_differ) == (None, False)


def test_one_mutant_mouse_tells_nothing_of_the_others():
    generator = np.random.default_rng(1)
    control, mutant = mice(generator, [1] * 6), mice(generator, [1], names="k") | {"parameters": {"a": "b"}}
    found = fit(control, mutant, estimate=bounds(a=(0.05, 20), b=(0.05, 20))).estimates
    assert found["a"].ends_between_animals == ("found", "found")
    assert found["b"].ends_between_animals == ("undetermined", "undetermined")
    assert found["b"].interval_between_animals == (None, None)


def test_the_interval_spans_the_listed_values_that_the_animals_allow():
    """Only the product a n is fixed, so each n has the interval of the product, divided by n."""
    data, written = (
        mice(np.random.default_rng(1), [1] * 6),
        birth_death("a*n", "a*n", parameters={"a": 1, "n": 1}),
    )
    low, high = fit(data).estimates["a"].interval_between_animals
    own = fit(data, written=written, estimate=WIDE | {"n": {"among": [1, 2]}}).estimates["a"]
    assert own.interval_between_animals == pytest.approx((low / 2, high), rel=1e-3)


def labelled_mice(kind):
    generator, rows = np.random.default_rng(2), []
    for mouse, time in enumerate([0.5, 1, 2] * 3):
        divisions = generator.poisson(2 * time * generator.lognormal(0, 0.3), 200)
        own = {"time": time, "animal": f"m{mouse % 8}"}
        if kind == "divisions":
            rows += [own | {"divisions": k, "cells": n} for k, n in Counter(divisions.tolist()).items()]
        else:
            rows.append(own | {"intensity": (2 ** (generator.normal(9, 0.4, 200) - divisions)).tolist()})
    return {"kind": kind, "counts" if kind == "divisions" else "values": rows}


@pytest.mark.parametrize("kind", ["divisions", "intensities"])
def test_each_kind_that_names_animals(kind):
    written, data = model(("S -> S + S", "a"), ("S ->", "a"), parameters={"a": 1}), labelled_mice(kind)
    with Budget().entered():
        (part,) = Problem(tissue_of(written), FitRequest(model=written, estimate=WIDE, data=[data])).parts
        whole, (first, *others) = part.evaluate(np.array([0.8])), part.by_animal(np.array([0.8])).values()
    assert len(others) == 7
    for field, value in vars(sum(others, first)).items():
        assert value == pytest.approx(getattr(whole, field))
    own = fit(data, written=written).estimates["a"]
    low, high = own.interval_between_animals
    assert low <= own.interval[0] < own.interval[1] <= high
    # The likelihood of intensities has the animal as its unit already.
    assert own.animals_differ == (kind == "divisions")
