"""An end is given only where the likelihood fell, at any scale; and a search that gave up claims nothing."""

import numpy as np
import pytest

from core.budget import Budget
from core.errors import ComputationFailed
from core.fit import maximise, profile
from core.fit.job import FIT
from core.fit.kinds.time_course import CourseLikelihood
from core.fit.region import Verdicts
from schemas.fit import FitRequest
from service.views.digests import estimates_digests
from tests.calls import answer, refusal
from tests.core.fit import generated
from tests.core.fit.requests import TIMES, bounds, course, decay
from tests.models import birth_death, model, tissue_of

FALLING = course(
    [106.1, 66.4, 56.1, 39.0, 28.8, 21.7, 10.5, 11.5, 6.5], sd=3, times=range(9), initial={"S": 100}
)
# Of 100 exp(-k t), by Brent's method in SciPy.
RATE, LOWEST = 0.321872, 0.300364
Z = 1.959964
T = np.array(TIMES)


def fit(written, estimate, *data):
    written = written | {"parameters": dict.fromkeys(estimate, 0.25) | written.get("parameters", {})}
    with Budget().entered():
        return FIT.run(tissue_of(written), FitRequest(model=written, estimate=estimate, data=list(data)))


def said(result):
    return " ".join(result.warnings)


@pytest.mark.parametrize("seed", range(6))
def test_generated_fits(seed):
    assert generated.judge(seed)[:2] == ([], [])


def test_division_and_loss_are_fixed_only_in_their_difference():
    result = fit(birth_death("a", "b"), bounds(a=(0.01, 100), b=(0.01, 100)), FALLING)
    a, b = result.estimates.values()
    assert (a.interval, a.ends) == ((None, None), ("open", "open"))
    assert (b.interval, b.ends) == ((pytest.approx(0.01 + LOWEST, rel=1e-4), None), ("found", "open"))
    assert b.value - a.value == pytest.approx(RATE, rel=1e-5)
    assert "Of 'a' and 'b', only b - a is fixed, at about 0.3219." in result.warnings
    assert (result.verdicts, result.data[0].goodness.degrees_of_freedom) == (["extinct"], 8)


@pytest.mark.parametrize(
    ("rate", "sentence"),
    [
        ("a + 2*b + c", "only a + 2*b + c is fixed, at about 0.3219"),
        ("a*b^2/c", "only a*b^2/c is fixed, at about 0.3219"),
        ("a*b + c", "'a', 'b' and 'c' can make up for one another"),
    ],
)
def test_what_is_fixed_is_named_only_if_it_is_a_sum_or_a_product(rate, sentence):
    assert sentence in said(
        fit(model(("S ->", rate)), bounds(a=(0.01, 2), b=(0.01, 2), c=(0.01, 2)), FALLING)
    )


def test_two_combinations_of_three_estimates():
    written = model(("S ->", "a + b"), ("D ->", "b + c"))
    other = course(100 * np.exp(-T), "D", sd=2, initial={"D": 100})
    result = fit(written, bounds(a=(0, 2), b=(0, 2), c=(0, 2)), decay(0.5), other)
    # Any two of a + b = 0.5, b + c = 1 and c - a = 0.5.
    assert "are fixed" in said(result)
    assert sum(formula in said(result) for formula in ("a + b", "b + c", "c - a")) == 2


@pytest.mark.parametrize("own", [(0, 1), (-1, 1), (0, 1e12)])
def test_a_tiny_estimate_within_wide_bounds(own):
    times = np.arange(1, 11) * 4.0
    cells = 1e11 / (1 + 99 * np.exp(-0.2 * times))
    data = course(cells, sd=1e8, times=times, initial={"S": 1e9})
    b = fit(birth_death(0.2, "b*S"), bounds(b=own), data).estimates["b"]
    # So narrow an interval is Wald's, and dS/db = -S^2 (1 - exp(-0.2 t)) / 0.2.
    half = Z * 1e8 / np.linalg.norm(cells**2 * np.expm1(-0.2 * times) / 0.2)
    assert b.value == pytest.approx(2e-12, rel=1e-6, abs=0)
    assert np.subtract(b.interval, b.value) == pytest.approx([-half, half], rel=5e-3, abs=0)


@pytest.mark.parametrize("high", [0.5, 1])
def test_a_best_fit_at_which_a_rate_is_0(high):
    written = model(("A -> A + B", "(1 - 2*r)*lambda"), ("B ->", 1), parameters={"lambda": 2.9})
    data = course(9.9 * np.exp(-T), "B", sd=0.1, initial={"A": 1, "B": 10})
    result = fit(written, bounds(r=(0, high)), data)
    assert (result.estimates["r"].value, result.estimates["r"].ends) == (
        pytest.approx(0.5),
        ("found", "open"),
    )
    assert (result.verdicts, "missing" in said(result)) == (["neutral"], False)
    assert 0 <= tissue_of(result.model.model_dump()).rates[0].value < 1e-9


def test_a_best_fit_on_an_edge_that_two_estimates_share():
    """The data ask for r + s = 1.04. Where r + s = 1, B is linear in r."""
    written, filled = model(("A -> B", "r"), ("A -> C", "s"), ("A -> D", "1 - r - s")), 100 * -np.expm1(-T)
    data = [course(share * filled, to, sd=2, initial={"A": 100}) for share, to in ((0.62, "B"), (0.42, "C"))]
    r = fit(written, bounds(r=(0, 1), s=(0, 1)), *data).estimates["r"]
    half = Z * 2 / np.sqrt(2 * filled @ filled)
    assert [r.value, *r.interval] == pytest.approx([0.6, 0.6 - half, 0.6 + half], rel=1e-5)


@pytest.mark.parametrize("route", ["steady-states", "conditions"])
def test_a_rate_that_is_0_but_for_rounding(client, route):
    written = model(("S ->", "(1 - r - s)*2.9"), ("S -> S + D", "(1 - r - s)/(1 + S)"), ("D ->", 1))
    exact, rounded = (
        answer(client, route, written | {"parameters": {"r": r, "s": s}})
        for r, s in ((0.5, 0.5), (0.9999, 1e-4))
    )
    assert 1 - 0.9999 - 1e-4 < 0
    assert rounded | {"provenance": None} == exact | {"provenance": None}
    assert refusal(client, route, written | {"parameters": {"r": 0.9999, "s": 1.0001e-4}})


def test_a_steady_start_at_a_conserved_total_that_is_estimated():
    """At rest B = n a / (a + b). Once B is taken away, it refills at the rate a + b."""
    written = model(("A -> B", "a"), ("B -> A", "b"), initial={"A": "n"})
    washed = {"initial": "steady", "interventions": [{"time": 0, "set": {"B": 0}}]}
    data = (
        course([25] * 6, "B", sd=0.1, initial="steady"),
        course(-18.75 * np.expm1(-T), "B", sd=0.1, **washed),
    )
    estimates = fit(written, bounds(a=(0.01, 10), b=(0.01, 10), n=(1, 1e3)), *data).estimates
    assert [own.value for own in estimates.values()] == pytest.approx([0.25, 0.75, 100], rel=1e-5)
    assert {own.ends for own in estimates.values()} == {("found", "found")}


def test_a_profile_that_runs_out_of_points_claims_nothing(monkeypatch):
    monkeypatch.setattr(profile, "_MOST_POINTS", 1)
    result = fit(model(("S ->", "k")), bounds(k=(0.01, 100)), FALLING)
    assert result.estimates["k"].interval == (None, None)
    assert next(estimates_digests(result)).rows[0][2] == "undetermined"
    assert ("The search gave up" in said(result), "do not fix" in said(result)) == (True, False)


def test_a_failed_computation_is_not_the_models_edge(monkeypatch):
    evaluate = CourseLikelihood.evaluate

    def failing(self, values):
        if values[0] > 0.33:
            raise ComputationFailed("The ODE takes too many steps.")
        return evaluate(self, values)

    monkeypatch.setattr(CourseLikelihood, "evaluate", failing)
    result = fit(model(("S ->", "k")), bounds(k=(0.01, 100)), FALLING)
    assert result.estimates["k"].interval == (pytest.approx(LOWEST, rel=1e-4), None)
    assert result.estimates["k"].ends == ("found", "undetermined")
    assert ("too many steps" in said(result), "model ends" in said(result)) == (True, False)

    # The peak lies where nothing can be computed, so the model is not to blame.
    result = fit(model(("S ->", "k")), bounds(k=(0.01, 100)), decay(1))
    assert result.estimates["k"].ends == ("undetermined", "undetermined")
    assert "did not settle" in said(result)
    assert "does not fit 'data 1' at the values that were found" in said(result)

    with pytest.raises(ComputationFailed, match="could not be computed at any point"):
        fit(model(("S ->", "k")), bounds(k=(1, 100)), FALLING)


def test_a_ridge_that_outruns_the_digits_has_no_end():
    result = fit(birth_death("a", "b"), bounds(a=(0, 1e12), b=(0, 1e12)), FALLING)
    assert [own.ends[1] for own in result.estimates.values()] == ["undetermined"] * 2
    assert (result.verdicts, maximise.TOO_MANY_DIGITS in said(result)) == (["extinct"], True)


def test_a_verdict_that_was_not_reached_is_not_one_that_the_data_allow(monkeypatch):
    monkeypatch.setattr(
        Verdicts, "_verdict", lambda _, own: "extinct" if own[0][1] < 0.33 else "undetermined"
    )
    result = fit(model(("S ->", "k")), bounds(k=(0.01, 100)), FALLING)
    assert result.warnings == ["At some values within the 95% region, the verdict could not be determined."]


def test_a_product_that_holds_on_only_a_part_of_the_ridge_is_not_named():
    """The steady state is K (a/b - 1), which is K a/b only where a is far above b."""
    written = birth_death("a/(1 + S/K)", "b", parameters={"a": 90, "b": 0.1, "K": 0.022})
    result = fit(
        written, bounds(a=(1, 100), b=(0.1, 10), K=(0.01, 100)), course([20] * 6, sd=1, initial="steady")
    )
    assert "'a', 'b' and 'K' can make up for one another" in said(result)


def test_an_idle_estimate_is_followed_to_where_a_rate_is_0():
    written = model(("S ->", "k"), ("S -> S", "(1 - 2*r)*k"))
    result = fit(written, bounds(r=(0, 1), k=(0, 100)), FALLING)
    assert result.estimates["r"].ends == ("open", "open")
    assert "they allow 0.5, and past that the model ends" in said(result)
