import math

import numpy as np
import pytest
from scipy import stats

from tests.core.stochastic.ensembles import assert_fraction, experiment, gathered, gillespie
from tests.models import birth_death, model


def leaping(written, start, times, runs, volume=1, tolerance=0.03):
    # Too few events for exact steps to get far.
    setting = experiment(written, start, times, volume, leap_tolerance=tolerance, max_events=10**6)
    assert gathered("outputs_reached", setting, 1)[0] == len(times)
    return gathered("paths", setting, runs)


def assert_spread(samples, sd):
    assert samples.std() == pytest.approx(sd, rel=4 / math.sqrt(2 * len(samples)))


def test_the_error_falls_with_the_square_of_the_tolerance():
    exact = 1e12 * math.exp(3)
    coarse, fine = (
        abs(leaping(birth_death(2, 1), [10**12], [3], 10, tolerance=tolerance).mean() / exact - 1)
        for tolerance in (0.1, 0.025)
    )
    assert fine < 1e-4
    assert coarse / fine == pytest.approx(16, rel=0.1)


@pytest.mark.parametrize("steepness", [1, 40])
def test_the_spread_at_a_steady_state_is_the_linear_noise(steepness):
    """Noise 2N against relaxation at n/2 gives a variance of 2N/n."""
    written = birth_death(f"2*hill_down(rho, 1, {steepness})", 1)
    counts = leaping(written, [10**8], [12 / steepness], 2000, volume=1e8)
    assert_spread(counts, math.sqrt(2e8 / steepness))


def test_few_stem_cells_feed_very_many():
    written = model(("S ->", 1), ("S -> S + D", 1e8))
    counts = leaping(written, [1, 0], [1], 3000)[:, 0]
    assert_fraction(counts[:, 0].mean(), 1 / math.e, 3000)
    lifetimes = counts[counts[:, 0] == 0, 1] / 1e8
    assert stats.kstest(lifetimes, stats.truncexpon(1).cdf).pvalue > 1e-3


def test_a_population_dies_out_with_no_negative_count_and_at_the_right_time():
    end = math.log(1e9)
    counts = leaping(model(("S ->", 1)), [10**9], [end, 60], 2000)
    assert counts.min() == counts[:, 1].max() == 0
    assert_fraction((counts[:, 0] == 0).mean(), 1 / math.e, 2000)


@pytest.mark.parametrize(("rate", "exposure"), [("t", 2), ("if(abs(t - 0.7) < 5e-4, 1e3, 0)", 1)])
def test_rates_that_depend_on_time(rate, exposure):
    counts = leaping(model(("S ->", rate)), [10**10], [2], 5)
    assert counts.mean() == pytest.approx(1e10 * math.exp(-exposure), rel=1e-3)


def test_it_agrees_with_the_exact_engine_where_types_regulate_each_other():
    written = model(("S -> S + S", "2/(1 + D)"), ("S -> D", 1), ("D ->", 0.5))
    leapt = leaping(written, [100_000, 0], [4], 2000, volume=1e5)[:, 0]
    exact = gathered("final_counts", experiment(written, [100_000, 0], [4], 1e5), 100, seed=2)
    assert (stats.ttest_ind(leapt, exact).pvalue > 1e-3).all()
    assert (stats.levene(leapt, exact).pvalue > 1e-3).all()


def test_the_result_is_marked_and_counts_the_events_that_were_leapt():
    result = gillespie(model(("S ->", 1)), {"S": 1e12}, [1], runs=3, method="tau_leaping")
    assert result.approximate
    assert "approximate" in result.warnings[0]
    assert result.events == pytest.approx(3 * (1e12 - result.mean["S"][0]), abs=0.5)


def test_a_runaway_population_is_stopped_before_its_count_overflows():
    result = gillespie(birth_death(2, 1), {"S": 100}, [20, 100], runs=10, method="tau_leaping")
    assert (result.outcome, result.stopped_runs, result.mean["S"][1]) == ("budget_exceeded", 10, None)
    assert np.log(result.mean["S"][0]) == pytest.approx(20 + math.log(100), abs=4 * math.sqrt(3 / 100 / 10))
