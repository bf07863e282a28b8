import threading

import numpy as np
import pytest
from scipy import stats

from core.budget import Budget
from core.errors import Cancelled, ComputationFailed
from core.stochastic import network
from core.stochastic.common.layout import Ending
from core.stochastic.network import StopRule
from core.stochastic.runs import simulate
from tests.core.stochastic.ensembles import assert_fraction, experiment, gathered
from tests.models import birth_death, model

TWO_STATES = model(("A -> A + B", "2/(1 + rho)"), ("B -> A", 1), ("A ->", 1))


def test_a_run_does_not_depend_on_the_runs_before_it(method):
    setting = experiment(TWO_STATES, (5, 0), [1, 8], volume=60)
    (alone,) = simulate(setting, 1, range(37, 40))
    assert (alone.paths == gathered("paths", setting, 40)[37:]).all()


def test_forgetting_the_visited_counts_changes_no_run(monkeypatch):
    setting = experiment(TWO_STATES, (5, 0), [1, 8], volume=10)
    remembered = gathered("paths", setting, 200)
    roomy = network._empty_chain

    def cramped(*arguments):
        chain = roomy(*arguments)
        return chain._replace(table=chain.table[:40], buckets=chain.buckets[:2])

    monkeypatch.setattr(network, "_empty_chain", cramped)
    assert (gathered("paths", setting, 200) == remembered).all()


def test_stop_rules_give_the_gamblers_ruin(method):
    lost, grown = StopRule((0,), at_most=290), StopRule((0,), at_least=330)
    (batch,) = simulate(
        experiment(birth_death(1, 1), (300,), [1e3], stop_rules=[lost, grown]), 1, range(4000)
    )
    assert set(batch.final_counts[:, 0]) == {290, 330}
    assert (batch.meets(lost) != batch.meets(grown)).all()
    assert_fraction(batch.meets(grown).mean(), 10 / 40, 4000)


def test_a_run_stops_at_the_exact_time(method):
    """Of 400 cells lost at rate 1, the 100th goes when a Beta(100, 301) fraction is expected to have."""
    written = model(("A ->", 1), ("B ->", 1))
    setting = experiment(written, (250, 150), [0.1, 9], stop_rules=[StopRule((0, 1), at_most=300)])
    (batch,) = simulate(setting, 1, range(4000))
    assert stats.kstest(1 - np.exp(-batch.end_times), stats.beta(100, 301).cdf).pvalue > 1e-4
    assert (batch.endings == Ending.STOP_RULE).all()
    assert (batch.outputs_reached == 1).all()
    assert (batch.paths[:, 1] == batch.final_counts).all()


def test_starts_are_drawn_by_weight():
    setting = experiment(TWO_STATES, [(1, 0), (9, 9), (0, 1)], [0], start_weights=np.array([3, 0, 1]))
    starts = gathered("final_counts", setting, 10_000)
    assert (starts.sum(axis=1) == 1).all()
    assert_fraction(starts[:, 0].mean(), 0.75, 10_000)


def test_a_rate_that_cannot_be_bounded_fails():
    written = model(("S ->", "1e-9*sqrt((t + 1)^2 - t^2 - 2*t - 1 + 1e-12)"))
    with pytest.raises(ComputationFailed, match="'S->' cannot be bounded"):
        gathered("paths", experiment(written, (1,), [1]), 1)


def test_a_fleeting_state_does_not_stall_a_model_that_depends_on_time():
    written = model(("A -> B", "t"), ("B ->", 1e18))
    assert_fraction(
        gathered("final_counts", experiment(written, (100, 0), [1]), 200)[:, 0].mean() / 100,
        np.exp(-0.5),
        20_000,
    )


@pytest.mark.parametrize("cells", [10, 10**6])
def test_one_endless_run_reports_progress_and_can_be_cancelled(cells):
    budget, finished = Budget(), threading.Event()

    def cancel_once_under_way():
        while not (budget.progress[0] > 0 or finished.wait(0.01)):
            pass
        budget.cancel()

    threading.Thread(target=cancel_once_under_way).start()
    try:
        with budget.entered(), pytest.raises(Cancelled):
            gathered("paths", experiment(model(("S -> S", 1)), (cells,), [1e15], max_work=10**10), 1)
    finally:
        finished.set()
    assert 0 < budget.progress[0] < 1
