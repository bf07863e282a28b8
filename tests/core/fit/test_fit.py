"""The `fit` job, on data whose best fit and intervals have a closed form."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import chi2, chi2_contingency, norm

from core.budget import Budget
from core.errors import Cancelled
from core.fit.job import FIT
from schemas.fit import FitRequest
from tests.calls import answer, refusal, result_of
from tests.core.fit import simulated
from tests.core.fit.requests import TIMES, bounds, course, decay
from tests.core.jobs import computed
from tests.models import birth_death, model, tissue_of

FALL = chi2.ppf(0.95, 1) / 2
CRITICAL = birth_death("a", "a", parameters={"a": 1})
# At t = 1 its surviving clones have a geometric law, with the mean 1 + a.
COUNTS = [
    {"time": 1, "size": size, "clones": clones} for size, clones in enumerate([40, 27, 14, 9, 6, 3, 1], 1)
]
CLONES = {"kind": "clones", "start": "S", "counts": COUNTS}


def fit(written, estimate, *data, **fields):
    return computed("fit", written, estimate=estimate, data=data, **fields)


def warned(result, text):
    return any(text in warning for warning in result["warnings"])


def geometric(a):
    return sum(
        row["clones"] * ((row["size"] - 1) * math.log(a) - row["size"] * math.log(1 + a)) for row in COUNTS
    )


@pytest.mark.parametrize("own", [(0.01, 100), (0, 50), (1, 3), (-5, 5)])
def test_the_estimate_and_the_interval_of_a_geometric_law(run_job, client, own):
    result, best = result_of(run_job, "fit", CRITICAL, estimate=bounds(a=own), data=[CLONES]), 1.27
    ends = [brentq(lambda a: geometric(a) - geometric(best) + FALL, best, far) for far in (0.1, 10)]
    estimate = result["estimates"]["a"]
    assert (estimate["value"], estimate["at_bound"]) == (pytest.approx(best, rel=1e-5), False)
    assert estimate["interval"] == [
        None if own[0] == 1 else pytest.approx(ends[0], rel=1e-4),
        pytest.approx(ends[1], rel=1e-4),
    ]
    assert [p["log_likelihood"] for p in estimate["profile"]] == pytest.approx(
        [geometric(p["value"]) for p in estimate["profile"]]
    )
    assert (result["log_likelihood"], result["aic"]) == pytest.approx(
        (geometric(best), 2 - 2 * geometric(best))
    )
    assert result["data"][0]["expected"] == pytest.approx(
        100 / 2.27 * (1.27 / 2.27) ** np.arange(7), rel=1e-4
    )
    assert result["verdicts"] == [answer(client, "conditions", result["model"])["verdict"]] == ["neutral"]
    assert len(result["warnings"]) == (own[0] == 1)


def test_a_best_value_at_its_bound():
    result = fit(CRITICAL, bounds(a=(0.1, 1)), CLONES)
    low = brentq(lambda a: geometric(a) - geometric(1) + FALL, 0.1, 1)
    estimate = result["estimates"]["a"]
    assert (estimate["value"], estimate["at_bound"], estimate["interval"]) == (
        1,
        True,
        [pytest.approx(low, rel=1e-4), None],
    )
    assert warned(result, "is its bound")


def test_small_clones_are_left_out_with_a_warning():
    result = fit(CRITICAL, bounds(a=(0.1, 10)), CLONES | {"min_size": 2})
    assert result["estimates"]["a"]["value"] == pytest.approx(67 / 60, rel=1e-5)
    assert result["data"][0]["expected"][0] is None
    assert warned(result, "40 clones below `min_size`")


@pytest.mark.parametrize("noise", ["normal", "lognormal"])
def test_estimated_noise_is_that_of_a_regression(noise):
    times, errors = np.array(TIMES), np.array([0.1, -0.2, 0.15, 0.05, -0.1, 0.07])
    if noise == "normal":
        written, line, sign = model(("-> S", "k"), parameters={"k": 1}), 2 * times + errors, 1
    else:
        written, line, sign = model(("S ->", "k"), parameters={"k": 1}), -2 * times + errors, -1
    values = 1 + line if noise == "normal" else np.exp(line)
    result = fit(written, bounds(k=(0.01, 100)), course(values, noise=noise, initial={"S": 1}))
    slope = times @ line / (times @ times)
    squares = ((line - slope * times) ** 2).sum()
    half = math.sqrt(squares * math.expm1(2 * FALL / 6) / (times @ times))
    assert result["estimates"]["k"]["interval"] == pytest.approx(
        [sign * slope - half, sign * slope + half], rel=1e-5
    )
    assert result["data"][0]["sd"] == pytest.approx({"S": math.sqrt(squares / 6)})
    density = (
        norm.logpdf(line, slope * times, math.sqrt(squares / 6)).sum() - (noise == "lognormal") * line.sum()
    )
    assert (result["log_likelihood"], result["aic"]) == pytest.approx((density, 4 - 2 * density))


def test_data_with_no_noise_give_the_true_values_and_a_warning():
    data = course(80 * np.exp(-0.7 * np.array(TIMES)), initial={"S": "first"})
    result = fit(model(("S ->", "k"), parameters={"k": 1}), bounds(k=(0.01, 100), first=(1, 1e3)), data)
    assert [own["value"] for own in result["estimates"].values()] == pytest.approx([0.7, 80], rel=1e-6)
    assert warned(result, "meets its values exactly")


def test_a_mutant_and_its_control_share_some_rates():
    written = model(("S ->", "k*dose"), parameters={"k": 1, "dose": 1})
    data = (
        decay(0.5, name="control"),
        decay(1, parameters={"dose": 2}),
        decay(1.5, parameters={"dose": "effect"}),
    )
    result = fit(written, bounds(k=(0.01, 10), effect=(0.1, 10)), *data)
    assert [own["value"] for own in result["estimates"].values()] == pytest.approx([0.5, 3], rel=1e-5)
    assert result["model"]["parameters"] == pytest.approx({"k": 0.5, "dose": 1}, rel=1e-5)
    assert [own["name"] for own in result["data"]] == ["control", "data 2", "data 3"]
    assert result["data"][2]["parameters"] == pytest.approx({"dose": 3}, rel=1e-5)


@pytest.mark.parametrize(
    ("rate", "ranges"),
    [("a*b", {"a": (1e-3, 1e3), "b": (0.1, 10)}), ("a - b", {"a": (-20, 20), "b": (-1, 1)})],
)
def test_what_only_a_bound_would_fix_is_open(rate, ranges):
    written = model(("S ->", rate), parameters={"a": 1, "b": 0.5, "idle": 1})
    result = fit(written, bounds(**ranges, idle=(0, 1)), decay(0.5))
    assert [own["interval"] for own in result["estimates"].values()] == [[None, None]] * 3
    assert all(warned(result, f"The data do not fix '{name}'") for name in ("a", "b", "idle"))


def test_an_interval_spans_two_equal_peaks():
    # The cells that have passed two steps do not tell which of them is the faster.
    written = model(("A -> B", "a"), ("B -> C", "b"), parameters={"a": 1, "b": 1}, initial={"A": 100})
    passed = 100 * (1 - (3 * np.exp(-0.5 * np.array(TIMES)) - 0.5 * np.exp(-3 * np.array(TIMES))) / 2.5)
    result = fit(written, bounds(a=(0.01, 100), b=(0.01, 100)), course(passed, "C", sd=0.2))
    for low, high in (own["interval"] for own in result["estimates"].values()):
        assert (0.45 < low < 0.5, 3 < high < 3.5) == (True, True)
    assert warned(result, "Another peak")


def test_an_interval_stops_where_a_rate_turns_negative():
    written = model(("S -> S + S", "a"), ("S ->", "a"), ("S -> S", "1.4 - a"), parameters={"a": 1})
    result = fit(written, bounds(a=(0.1, 10)), CLONES)
    assert result["estimates"]["a"]["interval"][1] is None
    assert warned(result, "past that the model ends")


@pytest.mark.parametrize(("growth", "verdicts"), [(0.002, {"unbounded", "extinct"}), (0.2, {"unbounded"})])
def test_the_verdicts_that_the_data_leave_possible(growth, verdicts):
    # The course fixes only b - d, so the profiles of both run along one line, on which the verdict is the
    # same.
    written = birth_death("b", "d", parameters={"b": 1, "d": 1})
    result = fit(written, bounds(b=(0.1, 10), d=(0.1, 10)), decay(-growth), CLONES)
    assert (result["verdicts"][0], set(result["verdicts"])) == ("unbounded", verdicts)
    assert warned(result, "do not settle the verdict") == (len(verdicts) > 1)


def test_animals_that_differ():
    table = np.array([[60, 25, 15], [30, 30, 40], [45, 25, 30]])
    counts = [
        {"time": 1, "size": size, "or_more": size == 3, "clones": int(clones), "animal": f"m{animal}"}
        for animal, row in enumerate(table)
        for size, clones in enumerate(row, 1)
    ]
    result = fit(CRITICAL, bounds(a=(0.1, 10)), CLONES | {"counts": counts})
    assert result["data"][0]["dispersion"] == pytest.approx(chi2_contingency(table).statistic / 4)
    assert sum(result["data"][0]["expected"][:3]) == pytest.approx(100)
    assert warned(result, "the intervals are too narrow")


def test_a_model_that_does_not_fit_says_so():
    counts = simulated.counts(np.random.default_rng(1), [(0, (0, 1), 4.0)], [1], 400)
    times = np.linspace(0.2, 4, 20)
    courses = [course(100 / (1 + times**2), sd=sd, times=times, initial={"S": 100}) for sd in (1, None)]
    results = [fit(CRITICAL, bounds(a=(0.1, 10)), CLONES | {"counts": counts})]
    results += [fit(model(("S ->", "k"), parameters={"k": 1}), bounds(k=(0.1, 10)), own) for own in courses]
    for result in results:
        assert result["data"][0]["goodness"]["p_value"] < 1e-4
        assert warned(result, "does not fit")


def test_the_result_does_not_depend_on_who_ran_which_chunk():
    written = birth_death("b/(1 + rho)", "d", parameters={"b": 3, "d": 1})
    data = [CLONES, course([2, 2.2, 1.9, 2, 2.1, 1.8], initial="steady")]
    tissue, request = (
        tissue_of(written),
        FitRequest(model=written, estimate=bounds(b=(2.5, 6), d=(0.8, 2)), data=data),
    )
    with Budget().entered() as budget:
        plan = FIT.plan(tissue, request)
        backwards = [FIT.run_chunk(tissue, request, plan, chunk) for chunk in reversed(range(plan.chunks))]
        assert len(backwards) == 4
        assert FIT.combine(tissue, request, plan, backwards[::-1]) == FIT.run(tissue, request)
        budget.cancel()
        with pytest.raises(Cancelled):
            FIT.run_chunk(tissue, request, plan, 0)


@pytest.mark.parametrize(
    ("written", "reason"),
    [
        (model(("S ->", "a"), parameters={"a": 1}), "size 2 at t = 1"),
        (birth_death("a + rho", 0.01, parameters={"a": 1}), "no stable steady state"),
    ],
)
def test_data_that_the_model_cannot_give(run_job, written, reason):
    job = run_job("fit", {"model": written, "estimate": bounds(a=(0.1, 10)), "data": [CLONES]})
    assert job["status"] == "failed"
    assert reason in job["error"]


def test_every_fault_is_listed(client):
    data = [
        CLONES | {"start": "s", "min_size": 2, "counts": [{"time": 1, "size": 1, "up_to": 3, "clones": 1}]},
        CLONES | {"parameters": {"A": 1, "a": "other"}},
        course([0], "X", times=[1], noise="lognormal", interventions=[{"time": 0, "set": {"Y": 1}}]),
    ]
    assert set(refusal(client, "jobs/fit", CRITICAL, estimate=bounds(q=(0, 1)), data=data)) == {
        "/estimate/q",
        *("/data/0/start", "/data/0/counts/0/size", "/data/1/parameters/A", "/data/1/parameters/a"),
        *("/data/2/values/0", "/data/2/values/0/quantity", "/data/2/values/0/value"),
        *("/data/2/initial", "/data/2/interventions/0/set/Y"),
    }
    data = [{"kind": "clone"}, CLONES | {"counts": [COUNTS[1] | {"up_to": 1}]}]
    faults = refusal(client, "jobs/fit", CRITICAL, estimate=bounds(a=(2, 1), b=(0, 1, 2)), data=data)
    assert set(faults) == {"/estimate/a", "/estimate/b", "/data/0", "/data/1/counts/0"}
    assert (
        "CELLFATE_MAX_DATA_SETS"
        in refusal(client, "jobs/fit", CRITICAL, estimate=bounds(a=(1, 2)), data=[CLONES] * 201)["/data"]
    )
