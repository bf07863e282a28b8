"""Estimates that are `among` listed values. A cohort that leaves after k stages has a gamma law in SciPy."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from core.budget import Budget
from core.errors import ComputationFailed
from core.fit import among
from core.fit.job import FIT
from core.fit.kinds.time_course import CourseLikelihood
from core.work import Saves
from schemas.fit import FitRequest
from service.questions.fit import QUESTION
from tests.calls import refusal
from tests.core.fit.requests import bounds, course, decay
from tests.core.fit.test_no_false_interval import fit, said
from tests.models import birth_death, model, staged, tissue_of

FALL, SD, STAGES = 1.920729, 3, [1, 2, 3, 4, 5, 6, 8, 12]
COHORT = staged(model(("S ->", "d", "lose"), parameters={"d": 1, "n": 1}), lose="n")
TIMES, VALUES = [0.5, 0.8, 1, 1.3, 1.6, 1.8], [99, 90, 86, 75, 58, 53]
LEAVING = course(VALUES, sd=SD, times=TIMES, initial={"S": 100}, synchronised=True)
ESTIMATE = {"n": {"among": STAGES}, **bounds(d=(0.05, 5))}


def log_likelihood(rate, stages):
    left = 100 * special.gammaincc(stages, stages * rate * np.array(TIMES))
    return stats.norm.logpdf(VALUES, left, SD).sum()


def peak(stages):
    found = optimize.minimize_scalar(
        lambda rate: -log_likelihood(rate, stages), bounds=(0.1, 1), options={"xatol": 1e-9}
    )
    return -found.fun, found.x


def profile(rate):
    return max(log_likelihood(rate, stages) for stages in STAGES)


@pytest.fixture(params=[0, np.inf], ids=["traced in the chunks", "traced at the end"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(among, "_SECONDS_WORTH_SHARING", request.param)


def test_the_intervals_are_those_of_scipy(either_way):
    result, peaks = fit(COHORT, ESTIMATE, LEAVING), {stages: peak(stages) for stages in STAGES}
    (top, rate), best = max((own, stages) for stages, own in peaks.items())
    within = [stages for stages, own in peaks.items() if own[0] > top - FALL]
    n, d = result.estimates.values()
    assert (n.value, n.interval, n.ends) == (best, (within[0], within[-1]), ("found", "found"))
    assert [own.log_likelihood for own in n.profile] == pytest.approx(
        [own[0] for own in peaks.values()], abs=1e-4
    )
    ends = [optimize.brentq(lambda x: profile(x) - top + FALL, rate, far) for far in (0.1, 2)]
    assert (d.value, *d.interval) == pytest.approx((rate, *ends), rel=1e-4)
    # Some end is that of another number of stages.
    assert min(log_likelihood(end, best) for end in ends) < top - FALL - 0.01
    assert [own.log_likelihood for own in d.profile] == pytest.approx(
        [profile(own.value) for own in d.profile], abs=5e-3
    )
    assert (result.aic, result.model.parameters) == (pytest.approx(4 - 2 * top), {"d": d.value, "n": best})
    assert (result.verdicts, result.warnings) == (["extinct"], [])
    assert QUESTION.views.present(result, "csv", "profiles").decode().count('"n"') == len(STAGES)
    assert b'id="axes_2"' in QUESTION.views.present(result, "svg", "profiles")


def test_it_may_be_the_only_estimate_and_a_data_sets_own():
    data = LEAVING | {"parameters": {"n": "own", "d": 0.5}}
    result = fit(COHORT, {"own": {"among": [2, 4, 1]}}, data)
    (own,) = result.estimates.values()
    assert (own.value, own.interval, own.ends, own.among) == (4, (4, 4), ("found", "open"), [1, 2, 4])
    assert result.log_likelihood == pytest.approx(log_likelihood(0.5, 4))
    assert (result.data[0].parameters, result.model.parameters["n"]) == ({"n": 4, "d": 0.5}, 1)
    assert "the greatest value that is listed for 'own', 4" in said(result)


def test_a_data_set_may_have_its_own_number_of_stages():
    result = fit(COHORT, bounds(d=(0.05, 5)), LEAVING | {"parameters": {"n": 3}})
    assert result.estimates["d"].value == pytest.approx(peak(3)[1], rel=1e-5)


def test_the_steady_state_follows_the_stages():
    """A cell lives to divide with the chance 1/2, so the rate b / (1 + S) is d / (k (2^(1/k) - 1))."""
    written = staged(
        model(("S -> S + S", "b/(1 + S)", "divide"), ("S ->", 0.5), parameters={"n": 1}), divide="n"
    )
    data = course([2 * 4 * (2**0.25 - 1) / 0.5 - 1], sd=0.001, times=[1], initial="steady")
    b = {"among": [1.9, 2]}
    assert fit(written, {"n": {"among": [1, 4, 8]}, "b": b}, data).model.parameters == {"n": 4, "b": 2}
    result = fit(written, {"n": {"among": [1, 4]}, **bounds(b=(1, 3))}, data)
    assert result.estimates["n"].interval == (1, 4)
    ends = [(data["values"][0]["value"] + 1 + side * 1.959964e-3) / 2 for side in (-1, 1)]
    assert result.estimates["b"].interval == pytest.approx((ends[0], ends[1] / (4 * (2**0.25 - 1))), rel=1e-6)


def test_any_parameter_or_amount_may_be_listed_and_the_verdicts_span_them():
    estimate = {"b": {"among": [-1, 0.29, 0.3, 0.31, 2]}, "first": {"among": [50, 100, 200]}}
    written = birth_death("b", 0.3)
    result = fit(written, estimate, course([100] * 6, sd=5, initial={"S": "first"}))
    b, first = result.estimates.values()
    assert (b.interval, first.interval, [own.value for own in b.profile]) == (
        (0.29, 0.31),
        (100, 100),
        [0.29, 0.3, 0.31, 2],
    )
    assert result.verdicts == ["neutral", "extinct", "unbounded"]
    assert "the model cannot give the data. The rate of" in said(result)


def test_a_value_whose_search_gave_up_leaves_its_end_undetermined(monkeypatch):
    evaluate = CourseLikelihood.evaluate

    def failing(self, values):
        if self.setting.sources["n"] == 12:
            raise ComputationFailed("The solver failed.")
        return evaluate(self, values)

    monkeypatch.setattr(CourseLikelihood, "evaluate", failing)
    result = fit(COHORT, ESTIMATE | {"n": {"among": [1, 4, 12]}}, LEAVING)
    assert (result.estimates["n"].interval, result.estimates["n"].ends) == (
        (4, None),
        ("found", "undetermined"),
    )
    assert "With (n = 12), the search found no peak" in said(result)


def test_only_a_value_near_the_best_gets_profiles_and_its_chunk_resumes(monkeypatch):
    monkeypatch.setattr(among, "_SECONDS_WORTH_SHARING", 0)
    request = FitRequest(model=COHORT, estimate=ESTIMATE | {"n": {"among": [1, 4]}}, data=[LEAVING])
    tissue, kept = tissue_of(COHORT), []
    saves = Saves(keep=lambda state: (kept.append(state), saves.ask()))
    saves.ask()
    with Budget().entered():
        plan = FIT.plan(tissue, request)
        with saves.entered():
            far, near = (FIT.run_chunk(tissue, request, plan, chunk) for chunk in range(plan.chunks))
        monkeypatch.delattr(among, "find_peaks")
        with Saves(kept[-1]).entered():
            assert FIT.run_chunk(tissue, request, plan, 1) == near
    assert (len(far["sides"]), len(near["sides"]), len(kept)) == (0, 2, 2)


@pytest.mark.parametrize(
    ("estimate", "own", "where", "cause"),
    [
        (bounds(n=(1, 8)), {}, "/estimate/n", '{"among": [1, 2, 4, 8]}'),
        (bounds(m=(1, 8)), {"n": "m"}, "/data/0/parameters/n", "In place of bounds, give 'm'"),
        (bounds(d=(1, 8)), {"n": 2.5}, "/data/0/parameters/n", "but 'n' is 2.5"),
        ({"n": {"among": [1, 2.5, 4]}}, {}, "/estimate/n", "but 'n' is 2.5"),
        ({"n": {"among": [1, 1e6]}}, {}, "/estimate/n", "counts as a state"),
        ({"n": {"among": [2, 2]}}, {}, "/estimate/n/among", "two values or more"),
        ({"n": {"among": [1, 2], "low": 1}}, {}, "/estimate/n/low", "Unknown field"),
        ({"d": {"among": [-1, -2]}}, {}, "/data/0/parameters", "cannot be negative"),
        ({"d": {"among": list(range(1001))}}, {}, "/estimate", "1,001 combinations"),
        ({"e": {"among": [1, 2]}}, {}, "/estimate/e", "Unknown parameter"),
    ],
)
def test_refusals(client, estimate, own, where, cause):
    assert (
        cause
        in refusal(client, "jobs/fit", COHORT, estimate=estimate, data=[decay(1, parameters=own)])[where]
    )
