"""Small hard models, and the field's regulated lineages, against values from exact elimination or by hand.

The lineages are in the manner of their papers, and were not checked against them.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from tests.calls import answer
from tests.core.jobs import computed

FOLDER = Path(__file__).parents[2] / "cases"
# Those in files/ are data, not models.
PATHS = sorted(set(FOLDER.glob("*/*.json")) - set(FOLDER.glob("files/*")))
CASES = {path.stem: json.loads(path.read_text()) for path in PATHS}


@cache
def answer_for(client, route, name):
    return answer(client, route, CASES[name]["model"])


def matching(states, densities):
    (state,) = [one for one in states if one["densities"] == pytest.approx(densities, rel=1e-8, abs=0)]
    return state


def has_just_these_states(expected, found, _):
    assert len(found["steady_states"]) == len(expected)
    for wanted in expected:
        state = matching(found["steady_states"], wanted["densities"])
        assert state["stability"] == wanted["stability"]
        if "leading_eigenvalue" in wanted:
            assert state["leading_eigenvalue"] == pytest.approx(wanted["leading_eigenvalue"], rel=1e-7)


def includes_these_states(expected, found, _):
    for densities in expected:
        matching(found["steady_states"], densities)


def is_complete(expected, found, _):
    assert found["complete"] == expected


def has_lines(expected, found, _):
    assert any(state["lines"] for state in found["steady_states"]) == expected


def has_one_of_these_verdicts(expected, _, result):
    assert result["verdict"] in expected


def has_just_these_outcomes(expected, _, result):
    assert sorted({outcome["kind"] for outcome in result["outcomes"]}) == expected


def has_decreasing_growth(expected, _, result):
    assert result["cell_types"][0]["dynamic"]["decreasing_growth"]["holds"] in expected


CHECKS = {
    "steady_states": has_just_these_states,
    "includes": includes_these_states,
    "complete": is_complete,
    "lines": has_lines,
    "verdict": has_one_of_these_verdicts,
    "outcomes": has_just_these_outcomes,
    "decreasing_growth": has_decreasing_growth,
}


@pytest.mark.parametrize("name", CASES)
def test_a_case_holds(client, name):
    expected = CASES[name]["expected"]
    assert "verdict" in expected
    found, result = answer_for(client, "steady-states", name), answer_for(client, "conditions", name)
    for key, value in expected.items():
        CHECKS[key](value, found, result)


@pytest.mark.parametrize("name", [name for name in CASES if "outcomes" in CASES[name]["expected"]])
def test_the_ode_shows_each_outcome_from_its_start(client, name):
    written = CASES[name]["model"]
    states = answer_for(client, "steady-states", name)["steady_states"]
    for outcome in answer_for(client, "conditions", name)["outcomes"]:
        assert min(outcome["start"].values()) > 0
        end = 1e7 if name == "just-past-a-fold" else 2000
        course = computed(
            "ode", written, initial=outcome["start"], times=list(np.linspace(0.9, 1, 200) * end)
        )
        total, first = np.array(course["total"], dtype=float), sum(outcome["start"].values())
        shown = {
            "grows": course["outcome"] == "diverged" or total[-1] > max(100 * first, 1.05 * total[0]),
            "dies_out": total[-1] < 1e-9 * first,
            "settles": total[-1] > 0 and np.ptp(total) < 1e-6 * total[-1],
            "oscillates": np.ptp(total) > 0.05 * total.max()
            and (np.diff(np.sign(np.diff(total))) != 0).sum() > 4,
        }
        assert shown[outcome["kind"]], outcome
        if outcome["kind"] == "settles" and states[outcome["steady_state"]]["isolated"]:
            assert total[-1] == pytest.approx(states[outcome["steady_state"]]["total"])


def test_the_summary_says_what_decides(client):
    summary = answer_for(client, "conditions", "runaway")["summary"]
    assert "10.2753" in summary
    assert "grows without limit from above 26.3868" in summary


def test_the_empty_tissue_is_not_stable_if_some_mix_of_cells_escapes(client):
    (empty,) = answer_for(client, "steady-states", "killed-by-share")["steady_states"]
    assert empty["stability"] == "unstable"


def test_no_point_of_a_line_with_kinks_is_stable(client):
    states = answer_for(client, "steady-states", "kink-on-a-line")["steady_states"]
    assert "stable" not in [state["stability"] for state in states]


def test_stability_is_judged_at_the_conserved_total(client):
    result = answer_for(client, "steady-states", "closed-cycle")
    endemic = matching(result["steady_states"], {"S": 250, "I": 125, "R": 625})
    # With R = 1000 - S - I, the Jacobian is [[-0.35, -0.6], [0.25, 0]].
    assert (endemic["stability"], endemic["leading_eigenvalue"]) == ("stable", pytest.approx(-0.175))
    assert matching(result["steady_states"], {"S": 1000, "I": 0, "R": 0})["stability"] == "unstable"
    assert "S + I + R = 1000" in result["warnings"][0]
