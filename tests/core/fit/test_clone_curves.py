"""The curves of fitted clones and their bands.

A cell that divides and is lost at the rate a leaves a clone whose size, if it survives, is geometric with
q = a t / (1 + a t). So a share q^k of those of size m or more have m + k or more, and their mean is m + a t.
"""

import math

import numpy as np
import pytest

from core.budget import Budget
from core.clones.sizes import clone_sizes
from core.fit.job import FIT
from schemas.clones import CloneSizesRequest
from schemas.fit import FitRequest
from tests.core.fit import simulated
from tests.core.fit.requests import bounds
from tests.models import birth_death, example, tissue_of

NEUTRAL, Z = birth_death("a", "a", parameters={"a": 1}), 1.959964
# Of 100 clones at t = 2, with a mean of 3 + 1. So a = 1/2, and q = 1/2.
COUNTS = [{"time": 2, "size": size, "clones": clones} for size, clones in {3: 50, 4: 25, 6: 25}.items()]
# On the logarithm of a: clones x q, less the share q^4 that is lost by pooling the sizes past the largest.
INFORMATION = 100 * 0.5 * (1 - 0.5**4)
CLONES = {"kind": "clones", "start": "S", "min_size": 3}


def fit(written=NEUTRAL, **fields):
    request = FitRequest(model=written, **{"estimate": bounds(a=(0.01, 10))} | fields)
    with Budget().entered():
        return FIT.run(tissue_of(written), request)


def test_the_curves_and_their_bands_in_closed_form():
    result = fit(data=[CLONES | {"counts": COUNTS}], predict=[CLONES | {"times": [0, 6]}])
    curves = result.data[0].clone_curves
    (own,), mean = curves.cumulative, curves.mean_size
    assert (own.time, own.sizes, curves.widened) == (2, [3, 4, 5, 6, 7], 1)
    assert own.value == pytest.approx(0.5 ** np.arange(5), rel=1e-4)
    # The logit of q is the logarithm of a t.
    reach = np.array([-Z, Z]) / math.sqrt(INFORMATION)
    assert [own.low[0], own.high[0]] == [1, 1]
    assert [own.low[1], own.high[1]] == pytest.approx(1 / (1 + np.exp(-reach)), rel=1e-4)
    assert mean.value[-8:] == pytest.approx(3 + np.array(mean.times[-8:]) / 2, rel=1e-4)
    assert [mean.low[-1], mean.high[-1]] == pytest.approx(4 * np.exp(reach / 4), rel=1e-4)
    (later,) = result.predictions[0].clone_curves.cumulative
    assert later.value == pytest.approx(0.75 ** (np.array(later.sizes) - 3), rel=1e-3)
    assert [later.low[1], later.high[1]] == pytest.approx(1 / (1 + np.exp(-reach) / 3), rel=1e-4)


def test_each_listed_value_in_the_region_is_in_the_band():
    (own,) = fit(estimate={"a": {"among": [0.2, 0.45, 0.5, 0.6, 2]}}, data=[CLONES | {"counts": COUNTS}]).data
    mean = own.clone_curves.mean_size
    assert [mean.low[-1], mean.value[-1], mean.high[-1]] == pytest.approx([3.9, 4, 4.2])


def test_animals_that_differ_widen_the_band():
    sizes = {"m1": {3: 45, 4: 5}, "m2": {3: 5, 4: 20, 6: 25}}
    rows = [
        {"time": 2, "size": n, "clones": c, "animal": m} for m, own in sizes.items() for n, c in own.items()
    ]
    (own,) = fit(data=[CLONES | {"counts": rows}]).data
    assert own.clone_curves.widened == pytest.approx(math.sqrt(own.dispersion))
    reach = Z * math.sqrt(own.dispersion / INFORMATION)
    assert own.clone_curves.mean_size.high[-1] == pytest.approx(4 * math.exp(reach / 4), rel=1e-4)


def test_a_prediction_that_an_open_estimate_moves_has_no_band():
    counts = [{"time": 2, "size": 3, "clones": 5}]
    result = fit(data=[CLONES | {"counts": counts}], predict=[CLONES | {"times": [60]}])
    assert "open" in result.estimates["a"].ends
    assert result.predictions[0].clone_curves.cumulative[0].low is None


@pytest.mark.parametrize("max_size", [1, 100])
def test_the_curves_beside_observed_clones(max_size):
    counts = [*COUNTS, {"time": 4, "size": 400, "or_more": True, "clones": 1}]
    request = CloneSizesRequest(
        model=NEUTRAL, start="S", times=[3], max_size=max_size, observed={"min_size": 3, "counts": counts}
    )
    curves = clone_sizes(tissue_of(NEUTRAL), request).fit.clone_curves
    assert curves.mean_size.times == ([2, 3, 4] if max_size > 1 else [2, 4])
    assert curves.mean_size.value == pytest.approx(3 + np.array(curves.mean_size.times))
    for own, q, last in zip(curves.cumulative, (2 / 3, 4 / 5), (7, 400), strict=True):
        assert (own.sizes[0], own.sizes[-1], own.low) == (3, last, None)
        assert own.value == pytest.approx(q ** (np.array(own.sizes) - 3), rel=1e-6, abs=0)


@pytest.mark.slow
def test_the_bands_cover_the_truth_where_an_estimate_is_poorly_fixed():
    studies, generator, times = 120, np.random.default_rng(0), [2, 8]
    events, written = (
        simulated.single_progenitor(2.9, 0.1, 12),
        example("single-progenitor", **{"lambda": 2.9}),
    )
    many = [simulated.clone_sizes(generator, events, time, 400_000) for time in times]
    truth = [[(own >= 5).sum() / (own >= 2).sum() for own in many], [own[own >= 2].mean() for own in many]]
    covered, open_ends = np.zeros((2, 2)), 0
    for _ in range(studies):
        data = {"kind": "clones", "start": "A", "min_size": 2}
        data["counts"] = simulated.counts(generator, events, times, 600, 2)
        result = fit(written, estimate=bounds(r=(0.005, 0.5), gamma=(0.1, 200)), data=[data])
        curves, mean = result.data[0].clone_curves, result.data[0].clone_curves.mean_size
        open_ends += "open" in result.estimates["gamma"].ends
        for at, (time, own) in enumerate(zip(times, curves.cumulative, strict=True)):
            covered[0, at] += own.low[3] < truth[0][at] < own.high[3]
            covered[1, at] += (
                mean.low[mean.times.index(time)] < truth[1][at] < mean.high[mean.times.index(time)]
            )
    assert open_ends > studies / 4
    assert (covered / studies > 0.95 - 3 * math.sqrt(0.95 * 0.05 / studies)).all(), covered
