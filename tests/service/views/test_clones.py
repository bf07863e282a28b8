"""The numbers in the plots of clones, worked out by hand, and how odd clones are drawn."""

import math

import numpy as np
import pytest

from core.errors import ComputationFailed
from schemas.niche import Niche
from service.catalogue import question_at
from service.views.clones.samples import samples_of
from tests.models import birth_death, example
from tests.service.views.figures import ask, check_figure, with_units

SIZES, SIMULATED, FIT = map(question_at, ("clone-sizes", "jobs/clones", "jobs/fit"))
NEUTRAL = birth_death("a", "a", parameters={"a": 1})


def rows(counts, time=1, **fields):
    """A size may be a bin: (least, largest), with None for an open one."""
    ranges = [own if isinstance(own, tuple) else (own, own) for own in counts]
    return [
        {"time": time, "size": first, "clones": clones, **fields}
        | ({"up_to": last} if last else {"or_more": True})
        for (first, last), clones in zip(ranges, counts.values(), strict=True)
    ]


def test_shares_and_means():
    early, late = samples_of(rows({3: 1}, time=2) + rows({1: 7, 2: 2, 3: 0, 4: 1, 8: 1}), min_size=2)
    assert (early.sizes.tolist(), early.shares.tolist()) == ([2, 4, 8], [1, 0.5, 0.25])
    # The squares about 4 add up to 24.
    assert (early.mean, early.mean_se) == (4, pytest.approx(math.sqrt(24 / 3 / 4)))
    # Wilson's ends are one of their own standard errors from the share.
    ends = early.interval[:, 1:]
    assert np.abs(ends - [0.5, 0.25]) == pytest.approx(np.sqrt(ends * (1 - ends) / 4))
    assert (late.time, late.mean, math.isnan(late.mean_se)) == (2, 3, True)


def test_no_share_is_given_inside_a_bin():
    (own,) = samples_of(
        rows({2: 4, (3, 4): 2, (9, None): 1}, animal="a") + rows({4: 1, 5: 1, 12: 1}, animal="b"), 1
    )
    assert (own.sizes.tolist(), own.shares.tolist()) == ([2, 3, 5, 9], [1, 0.6, 0.3, 0.2])
    assert own.animals["b"].sizes.tolist() == [4, 5, 12]
    assert (own.mean, own.has_bins, own.has_open_bin) == ((8 + 7 + 9 + 21) / 10, True, True)
    (in_niche,) = samples_of(rows({(8, None): 3}), 1, Niche(shape="ring", sites=5, parts=8, gain=1, loss=1))
    assert (in_niche.mean, in_niche.has_open_bin) == (8, False)


def test_an_error_is_that_between_animals_where_it_is_greater():
    (apart,) = samples_of([own for size in (1, 2, 6) for own in rows({size: 50}, animal=str(size))], 1)
    assert apart.mean_se == pytest.approx(np.std([1, 2, 6], ddof=1) / math.sqrt(3))
    # Of the shares 0, 0 and 1, the standard error is 1/3.
    assert apart.effective_clones[2] == pytest.approx(1 / 3 * 2 / 3 * 9)
    (alike,) = samples_of([own for name in "abc" for own in rows({1: 2, 3: 2}, animal=name)], 1)
    assert (alike.mean_se, alike.effective_clones[1]) == (pytest.approx(math.sqrt(1 / 11)), 12)


def test_the_overview_has_the_tail_the_mean_and_the_scaled_sizes():
    result = ask(SIZES, NEUTRAL, start="S", times=[0, 1, 3], max_size=12)
    cumulative, mean, scaled = SIZES.views.figure(result).axes
    assert (cumulative.get_yscale(), scaled.get_yscale()) == ("log", "log")
    # One more size than `max_size` is known, from `beyond`.
    sizes = np.arange(1, 14)
    assert cumulative.lines[1].get_xydata() == pytest.approx(np.transpose([sizes, 0.75 ** (sizes - 1)]))
    assert mean.lines[0].get_ydata() == pytest.approx([1, 2, 4])
    assert scaled.lines[1].get_xdata() == pytest.approx(sizes / 4)


def test_simulated_clones_have_the_errors_of_counting():
    result = ask(SIMULATED, NEUTRAL, start="S", times=[1], max_size=3, min_size=2, runs=4000, seed=1)
    *_, size, share, low, high = np.transpose(list(SIMULATED.views.table(result, "cumulative").rows))
    expected = 0.5 ** np.arange(3)
    errors = np.sqrt(expected * (1 - expected) / 1000)
    assert size.tolist() == [2, 3, 4]
    assert (abs(share - expected) <= 4 * errors).all()
    assert ((high - low) / 2).tolist() == pytest.approx(errors, rel=0.1)


def test_a_result_of_an_older_release_is_drawn_from_its_classes():
    data = {"kind": "clones", "start": "S", "counts": rows({1: 50, 2: 25, 4: 25})}
    result = ask(FIT, NEUTRAL, estimate={"a": {"low": 0.1, "high": 10}}, data=[data])
    result.data[0].clone_curves = None
    sizes, shares = FIT.views.figure(result).axes[0].lines[0].get_data()
    assert len(sizes) > 3
    assert shares == pytest.approx(0.5 ** (sizes - 1), rel=1e-4)


RING = {"model": example("crypt"), "space": {"shape": "ring", "sites": 5, "packed": True}, "parts": 8}
MANY_TIMES = [own for time in range(1, 26) for own in rows({1: 3, 1 + time: 2}, time)]
ODD = {
    "bins": (
        {"observed": {"counts": rows({(1, 2): 9, (3, 4): 4, (5, None): 2})}},
        "an open bin counts as its least size",
    ),
    "one open bin": ({"observed": {"counts": rows({(1, None): 9})}}, "scaled by the model's mean"),
    "one clone": ({"observed": {"counts": rows({7: 1})}}, "Bars: one standard error"),
    "lost clones": (
        {"observed": {"counts": [{"time": 1, "size": 0, "clones": 3}, *rows({1: 2}, 2)], "min_size": 0}},
        "Lost",
    ),
    "many times": ({"observed": {"counts": MANY_TIMES}}, "at 7 of the times"),
    "impossible": ({"observed": {"counts": rows({3: 4}, time=0)}}, "Bars"),
    "only the start": ({"times": [0]}, "Dashed"),
    "a niche": (RING | {"observed": {"counts": rows({2: 5, (7, None): 2})}}, "a bin counts as its middle"),
}


@pytest.mark.parametrize(
    "name", [own if own == "bins" else pytest.param(own, marks=pytest.mark.slow) for own in ODD]
)
def test_odd_clones_are_drawn_and_explained(name):
    fields, note = ODD[name]
    result = with_units(ask(SIZES, **{"model": NEUTRAL, "start": "S", "times": [1]} | fields))
    check_figure(figure := SIZES.views.figure(result))
    assert note in figure.get_supxlabel()
    for view in ("cumulative", "mean_size", "scaled") if name != "bins" else ():
        check_figure(SIZES.views.figure(result, view))


def test_no_clone_is_no_plot():
    result = ask(SIZES, birth_death(0, 1), start="S", times=[1], min_size=2)
    with pytest.raises(ComputationFailed, match="No clone reaches `min_size`"):
        SIZES.views.figure(result)
