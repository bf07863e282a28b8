"""Large tissues, which the engine takes in bulk, against exact laws. `test_exactness` forces small ones."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from core.budget import Budget
from core.stochastic.common.layout import Ending
from core.stochastic.ensemble.gillespie import GILLESPIE
from core.stochastic.network import BULK_CELLS, StopRule
from core.stochastic.runs import simulate
from schemas.faults import InvalidInput
from schemas.gillespie import GillespieRequest
from schemas.limits import Limits
from tests.core.stochastic.ensembles import assert_fraction, experiment, gathered, gillespie
from tests.core.stochastic.reference import goodness_of_fit
from tests.core.stochastic.test_exactness import LEAST_P, RUNS
from tests.models import birth_death, model, staged, tissue_of

MILLION = 10**6
SAMPLES = RUNS // 10
CROWDED = birth_death("2/(1 + rho)", 1)


def in_bulk(setting, runs, saving=2):
    """The runs' fields, having checked that they took this many times less work than events."""
    batches = list(simulate(setting, 1, range(runs)))
    assert sum(batch.events.sum() for batch in batches) > saving * sum(batch.work.sum() for batch in batches)
    return lambda field: np.concatenate([getattr(batch, field) for batch in batches])


def fit(samples, law):
    values = np.arange(law.ppf(1e-10), law.isf(1e-10) + 1, dtype=int)
    return goodness_of_fit(samples.tolist(), dict(zip(values.tolist(), law.pmf(values), strict=True)))


@pytest.mark.parametrize(
    ("rate", "division", "gap"),
    [
        ("2*hill_down(rho, 1, 400)", lambda x: 2 / (1 + x**400), 0.03),
        ("if(rho < 1, 1.02, 0.98)", lambda x: np.where(x < 1, 1.02, 0.98), 0.04),
    ],
)
def test_a_million_cells_have_the_stationary_law_of_detailed_balance(rate, division, gap):
    counts = np.arange(MILLION - 3000, MILLION + 3000)
    law = special.softmax(np.cumsum(np.log(division((counts - 1) / MILLION) * (counts - 1) / counts)))
    # The outputs are six times the slowest relaxation apart.
    setting = experiment(birth_death(rate, 1), [MILLION], gap * np.arange(1, SAMPLES + 1), MILLION)
    samples = gathered("paths", setting, 1)[0, :, 0]
    probabilities = dict(zip(counts.tolist(), law, strict=True))
    assert goodness_of_fit(samples.tolist(), probabilities) > LEAST_P


def test_a_rare_state_fed_by_a_large_one_is_binomial():
    """Each cell is in the rare state with the chance 3e-7 (t exp(-t)), by itself."""
    written = model(("A -> B", 3e-6), ("A ->", 1 - 3e-6), ("B ->", 1))
    counts = in_bulk(experiment(written, [10**7, 0], [0.1]), SAMPLES)("final_counts")
    assert fit(counts[:, 0], stats.binom(10**7, math.exp(-0.1))) > LEAST_P
    assert fit(counts[:, 1], stats.binom(10**7, 3e-7 * math.exp(-0.1))) > LEAST_P


def test_one_cell_switches_the_rate_of_millions_at_its_very_moment():
    """The many are lost only while the one lives, so those that are left tell its lifetime."""
    written = model(("A ->", "0.02*B"), ("B ->", 1))
    left = in_bulk(experiment(written, [10**8, 1], [30]), SAMPLES // 4)("final_counts")[:, 0]
    assert stats.kstest(-np.log(left / 1e8) / 0.02, "expon").pvalue > LEAST_P


@pytest.mark.parametrize(
    ("rate", "exposure"),
    [
        ("t/20", 0.1),
        ("0.05 + 0.03*sin(2*t)", 0.1 + 0.015 * (1 - math.cos(4))),
        ("0.02 + if(abs(t - 0.7) < 5e-8, 1e5, 0)", 0.05),
    ],
)
def test_survivors_of_a_rate_that_depends_on_time_are_binomial(rate, exposure):
    left = in_bulk(experiment(model(("S ->", rate)), [10**7], [2]), SAMPLES // 4, 1)("final_counts")
    assert fit(left[:, 0], stats.binom(10**7, math.exp(-exposure))) > LEAST_P


def test_a_stop_rule_is_met_at_the_very_event():
    rule = StopRule((0, 1), at_most=9_500_000)
    setting = experiment(model(("A ->", 1), ("B ->", 1)), [6 * MILLION, 4 * MILLION], [1], stop_rules=[rule])
    field = in_bulk(setting, SAMPLES)
    assert (field("endings") == Ending.STOP_RULE).all()
    assert (field("final_counts").sum(axis=1) == 9_500_000).all()
    assert (field("events") == 500_000).all()
    assert stats.kstest(1 - np.exp(-field("end_times")), stats.beta(500_000, 9_500_001).cdf).pvalue > LEAST_P


def test_stages_and_molecules_are_taken_in_bulk_too():
    """A cell outlives t with the chance that it has made fewer than three steps, and secretes until then."""
    written = staged(model(("S ->", 1, "lose"), ("S -> S + M", 0.5)), lose=3)
    written |= {"states": ["S"], "molecules": ["M"]}
    result = gillespie(written, {"S": 10**8}, [0.5], runs=8, synchronised=True)
    alive = stats.poisson(1.5).cdf(2)
    assert_fraction(result.mean["S"][0] / 1e8, alive, 8 * 1e8)
    # The variance of one cell's molecules is below 0.25 + 0.5^2 / 16.
    lifetime = sum(stats.poisson(1.5).sf(steps) for steps in range(3)) / 3
    assert result.mean["M"][0] == pytest.approx(0.5e8 * lifetime, abs=4 * math.sqrt(0.3e8 / 8))


def test_below_the_documented_size_every_event_is_taken_singly():
    (batch,) = simulate(experiment(CROWDED, [BULK_CELLS - 5000], [1], BULK_CELLS - 5000), 1, range(2))
    assert (batch.work == batch.events).all()


def test_a_run_does_not_depend_on_the_runs_before_it():
    setting = experiment(CROWDED, [MILLION], [0.1, 0.2], 2 * MILLION)
    (alone,) = simulate(setting, 1, range(3, 5))
    assert (alone.paths == in_bulk(setting, 5)("paths")[3:]).all()


class TestBudget:
    def test_max_events_counts_every_event(self):
        loss = model(("S ->", 1))
        enough, short = (gillespie(loss, {"S": 10**7}, [99], runs=2, max_events=10**7 - n) for n in (0, 1))
        assert (enough.outcome, enough.events, short.stopped_runs) == ("completed", 2 * 10**7, 2)
        (batch,) = simulate(experiment(loss, [10**7], [99], max_events=123_456), 1, range(3))
        assert batch.events.tolist() == [123_456] * 3
        assert batch.final_counts[:, 0].tolist() == [10**7 - 123_457] * 3

    @pytest.mark.parametrize("max_events", [None, 10**13])
    def test_the_limits_measure_work(self, max_events):
        tissue = replace(tissue_of(CROWDED), limits=Limits(max_events=10**8, max_job_events=10**8))
        request = GillespieRequest(
            model="", initial={"S": 1e10}, volume=1e10, times=[1], runs=1, seed=1, max_events=max_events
        )
        with Budget().entered():
            result = GILLESPIE.run(tissue, request)
        assert result.outcome == "completed"
        assert result.events == pytest.approx(2e10, rel=1e-4)

    def test_the_limit_on_work_stops_a_run_that_has_events_left(self):
        tissue = replace(tissue_of(CROWDED), limits=Limits(max_events=10**5))
        request = GillespieRequest(model="", initial={"S": 1e10}, volume=1e10, times=[1], max_events=10**13)
        with Budget().entered():
            result = GILLESPIE.run(tissue, request)
        assert result.stopped_runs == 100
        assert "CELLFATE_MAX_EVENTS" in result.warnings[-2]

    def test_a_small_tissue_may_not_ask_for_more_events_than_the_limit(self):
        with pytest.raises(InvalidInput, match="CELLFATE_MAX_EVENTS"):
            gillespie(CROWDED, {"S": 10}, [1], max_events=10**12)

    @pytest.mark.parametrize("end", [25, 30, 100])
    def test_a_runaway_population_gets_little_however_cheap_its_events(self, end):
        request = GillespieRequest(model="", initial={"S": 100}, times=[end])
        assert GILLESPIE.plan(tissue_of(birth_death(2, 1)), request).data["max_events"] == 2 * 10**6
