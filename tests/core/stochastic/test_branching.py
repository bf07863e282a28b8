"""Steps in bulk of staged tissues, against the master equation and the laws of independent cells."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

from core.stochastic import runs
from core.stochastic.common.layout import Ending
from core.stochastic.network import StopRule, lay_out
from core.stochastic.runs import simulate
from tests.core.stochastic.ensembles import experiment, gathered
from tests.core.stochastic.reference import goodness_of_fit
from tests.core.stochastic.test_bulk import SAMPLES, fit, in_bulk
from tests.core.stochastic.test_exactness import LEAST_P, RUNS
from tests.core.stochastic.test_ticks import CASES, exact_law
from tests.models import birth_death, model, staged

COHORT = staged(model(("S ->", 1, "lose")), lose=8)


def force_steps(monkeypatch, **numbers):
    """Steps in bulk however few the cells, and so long that a cell has several events in one."""

    def steered(*arguments, **options):
        prepared = lay_out(*arguments, **options)
        bulk = prepared.layout.bulk._replace(least_cells=0, box_cost=0.0, step_cost=1.0, **numbers)
        return prepared._replace(layout=prepared.layout._replace(bulk=bulk))

    monkeypatch.setattr(runs, "lay_out", steered)


@pytest.mark.parametrize("name", CASES)
def test_few_cells_follow_the_master_equation_though_steps_often_end_early(name, monkeypatch):
    force_steps(monkeypatch, undecided_per_step=40.0, room=0.15)
    written, _, start, end, _ = CASES[name]
    counts = gathered("final_counts", experiment(written, start, [end]), RUNS)
    assert goodness_of_fit(map(tuple, counts.tolist()), exact_law(name)) > LEAST_P


@pytest.mark.parametrize("room", [1.0, 0.3])
def test_families_within_a_step_have_the_moments_of_a_branching_process(room, monkeypatch):
    """Bursts of three after two stages, a loss at any stage and an influx, with a step of about 0.1."""
    force_steps(monkeypatch, undecided_per_step=3000.0, room=room)
    written = staged(model(("S -> S + S + S", 2, "burst"), ("S ->", 3), ("-> S", 500)), burst=2)
    # By process: its rate, its source among (first stage, second stage, 1), and its changes.
    processes = [(4, 0, (-1, 1)), (4, 1, (3, -1)), (3, 0, (-1, 0)), (3, 1, (0, -1)), (500, 2, (1, 0))]
    drift, noise = np.zeros((3, 3)), np.zeros((9, 3))
    for rate, source, changes in processes:
        drift[:2, source] += rate * np.array(changes)
        noise[:, source] += rate * np.outer([*changes, 0], [*changes, 0]).ravel()
    # The means and the covariances obey one linear system.
    system = np.block(
        [[drift, np.zeros((3, 9))], [noise, np.kron(drift, np.eye(3)) + np.kron(np.eye(3), drift)]]
    )
    moments = expm(0.6 * system)[:, :3] @ [1500, 500, 1]
    counts = gathered("final_counts", experiment(written, [1500, 500], [0.6]), 2 * SAMPLES)
    for weights in ([1, 0], [0, 1], [1, 1]):
        variance = weights @ moments[3:].reshape(3, 3)[:2, :2] @ weights
        scores = (counts - moments[:2]) @ weights / math.sqrt(variance)
        assert abs(scores.mean()) < 4 / math.sqrt(len(scores))
        assert abs(scores.var() - 1) < 4 * math.sqrt(2 / len(scores))


@pytest.mark.parametrize(("rate", "exposure"), [(0.5, 1), ("t/2", 1), ("if(t < 1.5, 0, 3)", 1.5)])
def test_each_of_ten_million_cells_takes_a_poisson_number_of_steps(rate, exposure):
    cohort = experiment(staged(model(("S ->", rate, "lose")), lose=8), [10**7] + [0] * 7, [2])
    field, law = in_bulk(cohort, 1), stats.poisson(8 * exposure)
    seen = [*field("final_counts")[0], 10**7 - field("final_counts").sum()]
    assert stats.chisquare(seen, 10**7 * np.array([*law.pmf(range(8)), law.sf(7)])).pvalue > LEAST_P
    assert field("events")[0] == np.arange(9) @ seen


def test_the_first_few_of_a_cohort_to_finish_are_binomial():
    left = in_bulk(experiment(COHORT, [10**6] + [0] * 7, [0.12]), SAMPLES // 4)("final_counts").sum(axis=1)
    assert fit(10**6 - left, stats.binom(10**6, stats.poisson(0.96).sf(7))) > LEAST_P


def test_a_stop_rule_is_met_at_the_very_event():
    rule = StopRule(tuple(range(8)), at_most=790_000)
    field = in_bulk(experiment(COHORT, [100_000] * 8, [1], stop_rules=[rule]), SAMPLES // 4)
    assert (field("endings") == Ending.STOP_RULE).all()
    assert (field("final_counts").sum(axis=1) == 790_000).all()
    # It has stopped by a time if 10,000 have gone by then: a sum of binomials, which is all but normal.
    gone = stats.poisson(8 * field("end_times")[:, None]).sf(np.arange(8))
    scores = (1e5 * gone.sum(axis=1) - 9999.5) / np.sqrt(1e5 * (gone * (1 - gone)).sum(axis=1))
    assert stats.kstest(scores, "norm").pvalue > LEAST_P


def test_max_events_counts_every_step_of_a_cell():
    (batch,) = simulate(experiment(COHORT, [10**7] + [0] * 7, [9], max_events=123_456), 1, range(3))
    assert batch.events.tolist() == [123_456] * 3
    assert (batch.final_counts @ np.arange(8)).tolist() == [123_457] * 3


@pytest.mark.parametrize("cells", [10**6, 10**8])
def test_eight_stages_take_less_than_fifteen_times_the_work(cells):
    plain = birth_death("2/(1 + rho)", 1)
    works = [
        gathered("work", experiment(written, [cells // count] * count, [0.2], cells), 1)[0]
        for written, count in ((plain, 1), (staged(plain, divide=8, lose=8), 8))
    ]
    assert works[1] < 15 * works[0]
