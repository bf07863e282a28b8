"""The judge accepts a right answer, and catches each way of spoiling it."""

import pytest

from tests.differential.findings import CONFIRMED, MISSED
from tests.differential.generator import FIRST_VARIED, Case
from tests.differential.judge_gains import judge_gains
from tests.differential.judge_states import completed, judge_states
from tests.differential.oracle.states import searched_states, steady_states
from tests.differential.oracle.system import System
from tests.differential.tally import passes
from tests.differential.test_oracle import model
from tests.differential.trial import Trial, judge, judge_variant

# 0 and 4 are stable, and 1 is not. mu rises up to rho = 2, and then falls.
BISTABLE = Case(0, "multistable", 1, 1.0, model("S", "S > S S: 5*rho/(4 + rho^2)", "S >: 1"))


def check(holds, witness=None):
    return {"holds": holds, "basis": "proved", "detail": "", "witness": witness}


def right_answers():
    listed = [(0, "stable"), (1, "unstable"), (4, "stable")]
    rising = {"rho": 1.5, "rate": "lambda[S]", "value": 0.2}
    dynamic = {name: check(False, dict(rising)) for name in ("decreasing_growth", "fixed_transitions")}
    return {
        "steady": {
            "steady_states": [{"densities": {"S": x}, "stability": s, "isolated": True} for x, s in listed],
            "complete": True,
        },
        "conditions": {
            "verdict": "strict",
            "basis": "numerical",
            "cell_types": [{"states": ["S"], "dynamic": dynamic, "steady_states": []}],
            "outcomes": [
                {"kind": "dies_out", "start": {"S": 0.5}, "steady_state": 0},
                {"kind": "settles", "start": {"S": 2}, "steady_state": 2},
            ],
        },
    }


def spoilt(path, value):
    """With the value at this path, or with None, without the entry there."""
    answers = holder = right_answers()
    *steps, last = [int(step) if step.isdigit() else step for step in path.split("/")]
    for step in steps:
        holder = holder[step]
    if value is None:
        del holder[last]
    else:
        holder[last] = value
    return answers


def kinds(answers, case=BISTABLE):
    return {finding.kind for finding in judge(case, answers, steady_states(case.model))}


def test_a_right_answer_passes():
    assert kinds(right_answers()) == {CONFIRMED}


STATES, DYNAMIC = "steady/steady_states", "conditions/cell_types/0/dynamic"


@pytest.mark.parametrize(
    ("path", "value", "kind"),
    [
        (f"{STATES}/1", None, "false complete"),
        (f"{STATES}/1/densities/S", 1.00001, "wrong density"),
        (f"{STATES}/0/densities/S", 1e-30, "no such state"),
        (f"{STATES}/1/densities/S", 4, "listed twice"),
        (f"{STATES}/1/isolated", False, "no such line"),
        (f"{STATES}/2/stability", "marginal", "wrong stability"),
        (f"{DYNAMIC}/decreasing_growth/witness/rho", 1e200, "false witness"),
        (f"{DYNAMIC}/fixed_transitions/witness/rho", 3.0, "false witness"),
        (f"{DYNAMIC}/decreasing_growth", check(True), "false proved"),
        (f"{DYNAMIC}/fixed_transitions", check(True), "false proved"),
        ("conditions/verdict", "extinct", "wrong verdict"),
        ("conditions/outcomes/1/steady_state", 1, "false outcome"),
        ("conditions/outcomes/1/start/S", 0.9, "false outcome"),
        ("conditions/outcomes/0", None, "missing outcome"),
    ],
)
def test_a_spoilt_answer_is_caught(path, value, kind):
    assert kind in kinds(spoilt(path, value))


def test_a_state_missed_by_an_honest_search_is_only_counted():
    assert kinds({"steady": spoilt(f"{STATES}/1", None)["steady"] | {"complete": False}}) == {MISSED}


@pytest.mark.parametrize(
    ("verdict", "found"),
    [("unbounded", set()), *((verdict, {"false proved"}) for verdict in ("extinct", "dynamic", "strict"))],
)
def test_a_proved_verdict_is_tried(verdict, found):
    empty = {"densities": {"S": 0}, "stability": "unstable", "isolated": True}
    answers = {
        "steady": {"steady_states": [empty], "complete": True},
        "conditions": {"verdict": verdict, "basis": "proved", "cell_types": []},
    }
    assert kinds(answers, Case(0, "crowded", 1, 1.0, model("S", "S > S S: 2", "S >: 1"))) == found


@pytest.mark.parametrize(
    ("path", "value", "kind"),
    [(f"{STATES}/1", None, "changed states"), ("conditions/verdict", "undetermined", "changed verdict")],
)
def test_an_answer_that_changes_with_the_style_is_caught(path, value, kind):
    findings = judge_variant(right_answers(), spoilt(path, value), steady_states(BISTABLE.model), 1.0)
    assert kind in {finding.kind for finding in findings}


def test_two_in_a_hundred_undetermined_fail_a_run():
    decided, undetermined = Trial(BISTABLE, verdict="strict"), Trial(BISTABLE, verdict="undetermined")
    assert passes([undetermined] + [decided] * 50)
    assert not passes([undetermined] + [decided] * 49)


def test_a_numerical_verdict_is_tried_as_a_proved_one_is():
    # E overshoots by far more than 1e30 from the sparse start, and then declines for good.
    braked = model("U E", "U > U U: 0.01", "U >: 0.01*U", "E > E E: 3*exp(-U)", "E >: 1.5")
    case, start = Case(FIRST_VARIED, "relays", 1, 1.0, braked), {"U": 0.01, "E": 1}
    outcomes = [{"kind": "grows", "start": start, "steady_state": None}]
    answers = {
        "steady": {"steady_states": [], "complete": False},
        "conditions": {"verdict": "unbounded", "basis": "numerical", "cell_types": [], "outcomes": outcomes},
    }
    found = {finding.kind for finding in judge(case, answers, searched_states(braked, 1.0))}
    assert found == {MISSED, "wrong verdict", "false outcome"}


@pytest.mark.parametrize(("edge", "found"), [(4, []), (3, ["false edge"]), (1e-8, ["false edge"])])
def test_an_edge_of_the_unstable_gains_is_tried(edge, found):
    # The characteristic polynomial at the gain g is s (s + 1)^2 + g/2.
    delayed = model("S G H", "S > S S: 2/(1 + H)", "S >: 1", "S > S G: 1", "G > H: 1", "H >: 1")
    truth = steady_states(delayed)
    regulation = [{"steady_state": 1, "links": [], "unstable_gains": [{"low": edge, "high": None}]}]
    assert [finding.kind for finding in judge_gains(regulation, truth, System(delayed), truth)] == found


@pytest.mark.parametrize(
    ("handicap", "listed", "found"),
    [
        ("0", {"A": 0.5, "B": 0.5, "isolated": False}, set()),
        ("0", {"A": 0, "B": 1, "isolated": True}, {"not isolated", "false complete"}),
        ("sqrt(A)", {"A": 1e-24, "B": 1, "isolated": False}, {"wrong density", "false complete"}),
    ],
)
def test_a_line_is_tried(handicap, listed, found):
    written = model(
        "A B", "A > A A: 2/(1 + A + B)", f"A >: 1 + {handicap}", "B > B B: 2/(1 + A + B)", "B >: 1"
    )
    states = [
        {"densities": {"A": 0, "B": 0}, "stability": "unstable", "isolated": True},
        {
            "densities": {name: listed[name] for name in "AB"},
            "stability": "marginal",
            "isolated": listed["isolated"],
        },
    ]
    answer, system = {"steady_states": states, "complete": True}, System(written)
    truth = completed(searched_states(written, 1.0), answer, system)
    assert {finding.kind for finding in judge_states(answer, truth, system)} == found
