"""Triggers, repeated doses and formula values in stochastic runs."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

from core.errors import ComputationFailed
from core.stochastic.ensemble.gillespie import GILLESPIE
from core.stochastic.thinning import listing
from schemas.gillespie import GillespieRequest
from tests.core.stochastic.ensembles import assert_fraction, assert_mean, gillespie
from tests.core.stochastic.reference import events_of, goodness_of_fit, master_equation
from tests.core.stochastic.test_exactness import LEAST_P
from tests.models import birth_death, model, staged, tissue_of

DECAY = model(("A ->", "k", "decay"), states=["A", "B"], parameters={"k": 1})
REFILL = {"when": "A <= 0", "set": {"A": 30}}


def paths(result, *states):
    """By run, output and state."""
    return np.array([[path[state] for state in states] for path in result.trajectories]).transpose(0, 2, 1)


def test_a_pool_that_is_refilled_when_empty(method):
    # The counts 1 to 30, of which 1 leads to 30.
    generator = np.roll(np.diag(np.arange(1.0, 31)), -1, axis=1) - np.diag(np.arange(1.0, 31))
    expected = expm(20 * generator)[-1] @ np.arange(1, 31)
    assert expected == pytest.approx(7.5104, abs=1e-4)
    result = gillespie(DECAY, {"A": 30}, [3, 20], interventions=[REFILL], runs=3000)
    assert result.mean["A"][1] == pytest.approx(expected, abs=4 * result.sd["A"][1] / math.sqrt(3000))
    (fired,) = result.fired
    assert (fired.intervention, fired.when, fired.share) == (0, "A <= 0", 1)
    # The first firing is the last of 30 exponential times.
    assert_fraction(fired.share_by_time[0], (1 - math.exp(-3)) ** 30, 3000)
    waits = 1 / np.arange(1, 31)
    assert fired.first_time.mean == pytest.approx(waits.sum(), abs=4 * math.sqrt(waits @ waits / 3000))
    assert_fraction((1 - math.exp(-fired.first_time.quantiles["0.5"])) ** 30, 0.5, 3000)
    assert 30 * (1 + fired.mean_firings) - result.events / 3000 == pytest.approx(result.mean["A"][1])


def test_a_comparison_of_two_counts_follows_the_master_equation(method):
    written = model(("A -> A + A", 0.5), ("A -> B", 1), ("B ->", 0.5))
    plain = events_of(written, 1)

    def events(counts, t):
        was = counts[1] > counts[0] + 2
        return [
            (rate, (a + 3, b // 2) if b > a + 2 and not was else (a, b)) for rate, (a, b) in plain(counts)
        ]

    step = {"when": "B > A + 2", "add": {"A": 3}, "set": {"B": "floor(B/2)"}}
    result = gillespie(written, {"A": 12, "B": 8}, [0.8], interventions=[step], runs=4000, keep=4000)
    (law,) = master_equation(events, (12, 8), [0.8], 55)
    assert goodness_of_fit(map(tuple, paths(result, "A", "B")[:, 0].tolist()), law) > LEAST_P


@pytest.mark.parametrize("how", ["exact", "tau_leaping"])
@pytest.mark.parametrize("stop", [{"parameters": {"k": 0}}, {"freeze": {"decay": 0}}])
def test_a_large_tissue_is_caught_at_the_very_event(stop, how):
    step = {"when": "A < 0.9", "set": {"B": "1000*t"}, **stop}
    result = gillespie(
        DECAY, {"A": 10**7}, [1], volume=1e7, interventions=[step], runs=300, keep=300, method=how
    )
    left, clocks = paths(result, "A", "B")[:, 0].T
    assert set(left) == {9 * 10**6 - 1}
    if how == "exact":
        assert stats.kstest(1 - np.exp(-clocks / 1e10), stats.beta(10**6 + 1, 9 * 10**6).cdf).pvalue > LEAST_P


def test_a_treatment_is_switched_on_and_off_in_each_run_by_itself(method):
    written = model(("S -> S + S", "1 - dose"), ("S ->", "dose"), parameters={"dose": 0})
    written["definitions"] = {"given": "dose"}
    steps = [{"when": "S >= 20", "parameters": {"dose": 1}}, {"when": "S <= 10", "parameters": {"dose": 0}}]
    result = gillespie(written, {"S": 10}, [0, 15, 30], interventions=steps, runs=600, keep=600)
    assert set(paths(result, "S")[:, 1:].ravel()) == set(range(10, 21))
    # It stays at each count for 1/count on average: on the way up at 10 to 19, and down at 20 to 11.
    up, down = sum(1 / n for n in range(10, 20)), sum(1 / n for n in range(11, 21))
    assert result.definitions["given"].mean[0] == 0
    for mean in result.definitions["given"].mean[1:]:
        assert_fraction(mean, down / (up + down), 600)


def test_a_trigger_freezes_a_definition_at_the_value_of_its_moment():
    written = model(("A ->", 1), ("-> B", "outer"), definitions={"inner": "A", "outer": "2*inner"})
    steps = [{"when": "A <= 10", "freeze": {"inner": 3}}, {"when": "t >= 60", "freeze": {"outer": 0.5}}]
    steps += [{"time": 50, "set": {"B": 0}}]
    result = gillespie(written, {"A": 20}, [0, 55, 70], interventions=steps)
    assert result.definitions["outer"].mean == [40, 60, 30]
    assert_mean(result, "B", [0, 300, 900])


@pytest.mark.parametrize("room", [2**16, 25])
def test_a_staged_pool_is_refilled_too(room, monkeypatch):
    monkeypatch.setattr(listing, "_MOST_CELLS", room)
    steps = [REFILL | {"once": True}]
    result = gillespie(
        staged(DECAY, decay=4), {"A": 20}, [2, 99], interventions=steps, synchronised=True, runs=2000
    )
    assert_fraction(result.fired[0].share_by_time[0], stats.gamma(4).cdf(8) ** 20, 2000)
    assert (result.fired[0].mean_firings, result.events) == (1, 2000 * 50 * 4)


class TestMoments:
    def marks(self, *steps, times=(0, 5, 9), initial=0):
        still = model(("A ->", 0), states=["A", "B"])
        return gillespie(still, {"A": initial}, list(times), interventions=list(steps), runs=1)

    @pytest.mark.parametrize(
        ("when", "seen"), [("t >= 5", [0, 1, 1]), ("t > 5", [0, 0, 1]), ("t >= 9", [0, 0, 1])]
    )
    def test_time_alone_fires_at_its_very_moment(self, when, seen):
        result = self.marks({"when": when, "add": {"B": 1}})
        assert result.mean["B"] == seen
        assert result.fired[0].first_time.mean == pytest.approx(float(when[-1]), rel=1e-15)

    def test_no_brief_crossing_is_missed(self):
        assert self.marks({"when": "sin(10*t) > 1 - 1e-12", "add": {"B": 1}}).mean["B"] == [0, 8, 15]

    @pytest.mark.parametrize(("when", "time"), [("exp(t) > 1", 0), ("1 + 1e-9*t > 1 + 3e-9", 3)])
    def test_a_crossing_that_rounding_blurs_is_found(self, when, time):
        (fired,) = self.marks({"when": when, "add": {"B": 1}}).fired
        assert (fired.mean_firings, fired.first_time.mean) == (1, pytest.approx(time, abs=1e-6))

    def test_what_is_true_from_the_start_fires_only_if_asked_to(self):
        step = {"when": "A < 5", "add": {"B": 1}}
        quiet = self.marks(step)
        assert (quiet.mean["B"], quiet.fired[0].share, quiet.fired[0].first_time) == ([0, 0, 0], 0, None)
        assert self.marks(step | {"at_start": True}).mean["B"] == [1, 1, 1]

    def test_changes_act_first_and_triggers_follow_one_another(self):
        steps = [
            {"when": "B > 0", "scale": {"A": 10}},
            {"when": "A > 0", "set": {"B": "A"}},
            {"time": 0, "add": {"A": 1}},
            {"time": 0, "add": {"A": 2}},
        ]
        result = self.marks(*steps)
        assert (result.mean["A"][0], result.mean["B"][0]) == (30, 3)

    def test_formulas_see_the_tissue_from_before(self):
        result = self.marks({"time": 5, "set": {"A": "B", "B": "A + t"}}, initial=7)
        assert (result.mean["A"], result.mean["B"]) == ([7, 0, 0], [0, 12, 12])

    def test_doses_repeat(self):
        assert self.marks({"time": 1, "every": 2, "until": 7, "add": {"B": 2}}).mean["B"] == [0, 6, 8]


def test_a_threshold_that_moves_with_time_is_met_between_events(method):
    """With one cell, the comparison turns true at t = 1 if it lives until then."""
    result = gillespie(DECAY, {"A": 1}, [2], interventions=[{"when": "A*t > 1", "add": {"B": 1}}], runs=500)
    assert_fraction(result.fired[0].share, math.exp(-1), 500)
    assert result.fired[0].first_time.mean == pytest.approx(1, rel=1e-12)


def test_a_formula_is_a_density_and_is_rounded_without_bias():
    steps = [{"time": 0, "set": {"A": "0.29*k"}, "add": {"B": "0.0125*k"}}]
    result = gillespie(DECAY, {}, [0], volume=100, interventions=steps, runs=4000)
    assert (result.mean["A"], result.sd["A"]) == ([29], [0])
    assert_fraction(result.mean["B"][0] - 1, 0.25, 4000)


def test_the_default_budget_foresees_a_treatment():
    steps = [{"when": "S > 1000", "scale": {"S": 0.5}}]
    result = gillespie(birth_death(2, 1), {"S": 500}, [100], interventions=steps, runs=2)
    assert (result.outcome, result.max_events) == ("completed", 5 * 10**9)


def test_a_share_is_null_where_runs_were_stopped():
    (fired,) = gillespie(DECAY, {"A": 30}, [0, 99], interventions=[REFILL], max_events=40).fired
    assert (fired.share, fired.share_by_time, fired.first_time) == (None, [0, None], None)


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        (
            [{"when": "A < 5", "set": {"A": 9}}, {"when": "A > 8", "set": {"A": 0}}],
            r"trigger 'A < 5' \(intervention 0\) fires without end",
        ),
        ([{"when": "A < 5", "add": {"B": "A - 9"}}], "formula for B in `add` of intervention 0 is -5 at t"),
        (
            [{"time": 1, "set": {"A": "log(B - 1)"}}],
            "formula for A in `set` of intervention 0 is nan at t = 1",
        ),
        ([{"when": "sin(t)^2 + cos(t)^2 > 1", "add": {"B": 1}}], r"trigger 'sin\(t\)"),
    ],
)
def test_a_failure_names_its_intervention(steps, words):
    with pytest.raises(ComputationFailed, match=words):
        gillespie(DECAY, {"A": 30}, [20], interventions=steps)


def test_firings_do_not_depend_on_the_chunks():
    request = GillespieRequest(model="", initial={"A": 30}, times=[4], interventions=[REFILL], seed=1)
    tissue = tissue_of(DECAY)
    fired = []
    for chunks in (1, 7):
        plan = GILLESPIE.plan(tissue, request).model_copy(update={"chunks": chunks})
        data = [GILLESPIE.run_chunk(tissue, request, plan, chunk) for chunk in range(chunks)]
        fired += GILLESPIE.combine(tissue, request, plan, data).fired
    assert (fired[0].share, fired[0].first_time.quantiles) == (fired[1].share, fired[1].first_time.quantiles)
    assert fired[0].first_time.mean == pytest.approx(fired[1].first_time.mean, rel=1e-12)
