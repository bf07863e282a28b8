import numpy as np
import pytest
from scipy.optimize import brentq

from core.experiments.failure_trials import Trials
from core.experiments.robustness import robustness
from core.model.resolve import resolve
from schemas.experiments import RobustnessRequest
from schemas.limits import Limits
from service.examples import examples
from tests.calls import answer, refusal, result_of
from tests.models import EXPECTED, birth_death, model

FAILURES = EXPECTED["three-state"]["failures"]


@pytest.fixture(scope="module")
def paper(client):
    failures = [{"name": name, "freeze": failure["freeze"]} for name, failure in FAILURES.items()]
    return answer(client, "robustness", "three-state", failures=failures)


def test_the_papers_failures(paper):
    for outcome, (name, expected) in zip(paper["failures"], FAILURES.items(), strict=True):
        assert (outcome["name"], outcome["verdict"]) == (name, expected["verdict"])
        assert outcome["rho"] == (expected["rho"] and pytest.approx(expected["rho"], rel=1e-8))
        assert outcome["mu_range"] == pytest.approx(expected["mu_range"], abs=1e-8)
        assert outcome["curve"]["mu"][0] == pytest.approx(expected["mu_range"][1], abs=1e-8)


def test_the_papers_minimal_failure(paper):
    assert paper["minimal_failures"] == EXPECTED["three-state"]["minimal_failures_at_drift_0_05"]
    assert paper["search"]["complete"]
    assert "lambda1, lambda3 and gamma1" in paper["summary"]


def test_the_drift_tolerated_is_where_growth_in_a_crowd_turns_positive(paper):
    def crowded_growth(lambda1):
        matrix = [[lambda1 - 3.12 - 0.95, 1.44, 2.03], [0, -2.33 - 3.15, 1.35], [0.95, 1.71, 0.05 - 3.38]]
        return np.linalg.eigvals(matrix).real.max()

    steady_rate = 0.05 + 0.74 / (0.57**2 + 1.001101812**2)
    assert paper["drift_tolerance"][0] == {
        "id": "lambda1",
        "dispensable": True,
        "low": 0,
        "high": pytest.approx(brentq(crowded_growth, 0, 9) / steady_rate, rel=2e-4),
    }


@pytest.mark.parametrize("name", ["F1", "F5"])
def test_a_freeze_gives_the_time_course(run_job, name):
    step = {"time": 0, "freeze": FAILURES[name]["freeze"]}
    course = result_of(
        run_job, "ode", "three-state", initial="steady", times=[100, 200], interventions=[step]
    )
    early, late = course["total"]
    if name == "F1":
        assert late == pytest.approx(FAILURES[name]["rho"], rel=1e-8)
    else:
        assert np.log(late / early) / 100 == pytest.approx(FAILURES[name]["mu_range"][0], rel=1e-6)


@pytest.mark.parametrize(
    ("drift", "sets"),
    [(0, [["divide", "lose"]]), (0.3, [["divide", "lose"]]), (0.35, [["divide"], ["lose"]])],
)
def test_minimal_failures_in_closed_form(client, drift, sets):
    # Both rates are 1.5 at rho = 1, and each ranges from 1 to 2.
    written = birth_death("1 + 1/(1 + rho)", "1 + rho/(1 + rho)")
    result = answer(client, "robustness", written, drift=drift)
    assert result["minimal_failures"] == sets
    for tolerance in result["drift_tolerance"]:
        assert [tolerance["low"], tolerance["high"]] == pytest.approx([2 / 3, 4 / 3], rel=2e-4)


def test_a_failure_below_the_apex(client):
    # Frozen, amplify outruns maturation at 1.07 times its steady rate.
    failure = {"name": "P", "freeze": {"amplify": 1.1}}
    result = answer(client, "robustness", "stem-and-progenitor", failures=[failure], drift=0.1)
    (outcome,) = result["failures"]
    assert (outcome["states"], outcome["verdict"]) == (["P"], "unbounded")
    assert result["minimal_failures"] == [["renew"], ["amplify"]]
    assert [tolerance["dispensable"] for tolerance in result["drift_tolerance"]] == [False, True]


def test_the_range_of_mu_has_its_peak_and_no_false_floor(client):
    written = model(("S -> S + S", "2 + exp(-((rho - 40)/0.01)^2)*100"), ("S ->", "rho"), ("S ->", 1, "base"))
    failure = {"name": "F", "freeze": {"base": 1}}
    result = answer(client, "robustness", written, failures=[failure], search=False, steady_state=1)
    assert result["failures"][0]["mu_range"] == [None, pytest.approx(61, abs=1e-6)]
    assert result["failures"][0]["rho"] == pytest.approx(1)


def test_types_that_regulate_one_another(client):
    failures = [
        {"name": "both", "freeze": {"renew1": 1.05, "commit1": 1}},
        {"name": "one", "freeze": {"renew1": 1.01}},
    ]
    both, one = answer(client, "robustness", "three-compartment", failures=failures, search=False)["failures"]
    assert (both["verdict"], both["mu_range"]) == ("unbounded", pytest.approx([0.025, 0.025]))
    # S is steady where 1 - 0.7 s = 0.505.
    assert one["steady_state"]["definitions"]["s"] == pytest.approx(0.495 / 0.7)
    assert one["mu_range"] is None


def test_a_search_past_its_budget_says_how_far_it_got():
    tissue = resolve(examples()["three-state"], Limits(max_failure_trials=20))
    result = robustness(tissue, RobustnessRequest(model="three-state"))
    assert (result.search.complete, result.search.largest_size, result.search.trials) == (False, 1, 20)
    assert "CELLFATE_MAX_FAILURE_TRIALS" in result.warnings[0]


def test_bad_requests(client):
    faults = refusal(client, "robustness", "amplifier", failures=[{"name": "F", "freeze": {"los1": 1}}])
    assert "Did you mean 'loss1'?" in faults["/failures/0/freeze/los1"]
    assert "no stable steady state" in faults["/model"]
    assert "is unstable" in refusal(client, "robustness", "bistable", steady_state=1)["/steady_state"]


@pytest.mark.parametrize("drift", [0, 0.05])
def test_a_failure_with_no_drift_is_found_at_any_drift(client, drift):
    first = [("A -> A + A", "1.5/(1 + A)", "a"), ("A ->", "A + B", "ad")]
    written = model(*first, ("B -> B + B", 1), ("B ->", "A + B", "bd"))
    assert answer(client, "robustness", written, drift=drift)["minimal_failures"] == [["a"], ["bd"]]


def test_a_drift_tolerance_that_rests_on_an_unclear_trial_says_so(client, monkeypatch):
    written = model(("S -> S + S", "2/(1 + D)"), ("S -> D", 1), ("D ->", "D", "shed"))
    assert "could not be judged" not in " ".join(answer(client, "robustness", written)["warnings"])
    # Both pathways have factors that only a time course can judge.
    monkeypatch.setattr(Trials, "_followed", lambda *_: "undetermined")
    result = answer(client, "robustness", written)
    assert "Some factors on 'S->S+S' and 'shed' could not be judged" in " ".join(result["warnings"])
