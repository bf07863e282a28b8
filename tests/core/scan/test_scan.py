import math

import numpy as np
import pytest

from core.model.resolve import resolve
from core.scan.job import SCAN
from schemas.limits import Limits
from schemas.scan import ScanRequest
from tests.calls import answer, refusal
from tests.core.jobs import computed
from tests.models import EXPECTED, birth_death, example, model

BISTABLE = birth_death("a*rho/(4 + rho^2)", "d", parameters={"a": 5, "d": 1})


def scan(written, parameter, low, high, **fields):
    return computed("scan", written, parameter=parameter, range=[low, high], **fields)


def found(result):
    return [(point["kind"], pytest.approx(point["value"], rel=1e-8)) for point in result["bifurcations"]]


def occupied(result):
    return [branch for branch in result["branches"] if max(branch["total"]) > 0]


def test_the_hopf_point_of_the_blood_lineage():
    expected = EXPECTED["three-compartment"]["hopf"]
    result = scan("three-compartment", "p2", 0.1, 1)
    assert found(result) == [("hopf", expected["value"])]
    assert result["bifurcations"][0]["frequency"] == pytest.approx(expected["frequency"], abs=1e-7)
    (branch,) = occupied(result)
    assert branch["stability"] == [
        "stable" if p2 > expected["value"] else "unstable" for p2 in branch["values"]
    ]
    assert (branch["values"][0], branch["values"][-1], branch["ends"]) == (0.1, 1, ["range", "range"])


@pytest.mark.parametrize("low", [1, 0.001])
def test_the_hopf_points_of_the_amplifier(low):
    (expected,) = EXPECTED["amplifier"]["steady_states"]
    result = scan("amplifier", "n", low, 20_000)
    assert found(result) == [("hopf", 40 * gain) for gain in expected["critical_gains"]]
    assert [point["frequency"] for point in result["bifurcations"]] == pytest.approx(expected["frequencies"])


def test_a_branch_goes_around_its_fold():
    result = scan(BISTABLE, "a", 3, 6)
    assert found(result) == [("fold", 4)]
    assert result["bifurcations"][0]["total"] == pytest.approx(2)
    (branch,) = occupied(result)
    totals = np.array(branch["total"])
    assert branch["values"] == pytest.approx((4 + totals**2) / totals)
    assert sorted(totals[[0, -1]]) == pytest.approx([3 - math.sqrt(5), 3 + math.sqrt(5)])
    assert branch["stability"] == ["stable" if total > 2 else "unstable" for total in totals]


@pytest.mark.parametrize("steepness", [1, 0.5, 10])
def test_a_tissue_appears_and_then_overgrows(steepness):
    written = birth_death(f"b + hill_down(rho, 1e6, {steepness})", 1.5, parameters={"b": 1})
    result = scan(written, "b", 0, 2)
    assert found(result) == [("transcritical", 0.5)]
    assert result["bifurcations"][0]["states"] == ["S"]
    (branch,) = occupied(result)
    assert (branch["ends"], branch["complete"]) == (["vanishes", "unbounded"], True)
    assert [branch["values"][0], branch["values"][-1]] == pytest.approx([0.5, 1.5])


def test_stem_cells_lose_out_to_their_progenitors():
    result = scan("three-compartment", "a2", 0.3, 0.9)
    crossings = [
        (p["value"], set(p["states"])) for p in result["bifurcations"] if p["kind"] == "transcritical"
    ]
    assert crossings == [(pytest.approx(0.5), {"P", "M"}), (pytest.approx(0.7), {"S"})]
    assert len(result["branches"]) == 3


def test_a_closed_loop():
    result = scan(birth_death(1, "(rho - 3)^2 + (p - 2)^2", parameters={"p": 0}), "p", 0, 5)
    assert found(result) == [("fold", 1), ("fold", 3)]
    assert [branch["ends"] for branch in occupied(result)] == [["closed", "closed"]]


def test_branches_that_cross():
    result = scan(birth_death("(1 + a)*rho", "rho^2 + a", parameters={"a": 2}), "a", 0.5, 2)
    assert found(result) == [("transcritical", 1)]
    assert len(occupied(result)) == 2


def test_close_branches_are_kept_apart():
    written = birth_death("2.0002*rho/K", "(rho/K)^2 + 1.0002", parameters={"K": 1})
    result = scan(written, "K", 1, 9)
    assert found(result) == []
    for branch, ratio in zip(occupied(result), (1, 1.0002), strict=True):
        assert branch["total"] == pytest.approx(np.multiply(branch["values"], ratio), rel=1e-8)


def test_an_influx_that_runs_dry():
    result = scan(model(("-> S", "max(0, u - 1)"), ("S ->", 2), parameters={"u": 2}), "u", 0, 3)
    assert found(result) == [("transcritical", 1)]


def test_a_branch_that_cannot_be_followed_says_so():
    result = scan(birth_death("if(rho < 2, b/(1 + rho), 0)", 1, parameters={"b": 2}), "b", 1.5, 4)
    (branch,) = occupied(result)
    assert (branch["ends"], branch["complete"]) == (["range", "stalled"], False)
    assert branch["values"][-1] == pytest.approx(3)
    assert any("could not be followed past b = 3" in warning for warning in result["warnings"])


def test_a_scan_that_runs_out_of_points_says_so():
    request = ScanRequest(model=BISTABLE, parameter="a", range=(3, 6))
    result = SCAN.run(resolve(request.model, Limits(max_branch_points=30)), request)
    assert not result.branches[0].complete
    assert "CELLFATE_MAX_BRANCH_POINTS" in result.warnings[0]


def test_lines_of_steady_states():
    (branch,) = occupied(scan("single-progenitor", "gamma", 1, 5))
    assert not branch["isolated"]
    assert branch["densities"]["B"] == pytest.approx(1.9 / np.array(branch["values"]))


def test_a_grid_of_verdicts():
    grid = scan(BISTABLE, "a", 1.1, 9.1, points=9, second={"parameter": "d", "range": [0.5, 2], "points": 4})[
        "grid"
    ]
    assert grid["second_values"] == [0.5, 1, 1.5, 2]
    for d, verdicts, totals in zip(grid["second_values"], grid["verdicts"], grid["totals"], strict=True):
        assert verdicts == ["strict" if a > 4 * d else "extinct" for a in grid["values"]]
        assert totals[-1] == pytest.approx((9.1 / d + math.sqrt((9.1 / d) ** 2 - 16)) / 2)


def test_sensitivities(client):
    # rho = K (b / d - 1)^(1 / n)
    written = birth_death(
        "b*hill_down(rho, K, n)", "d", parameters={"b": 5, "d": 1, "K": 3, "n": 2, "unused": 1}
    )
    empty, state = answer(client, "steady-states", written, sensitivities=True)["steady_states"]
    slopes = {name: by_state["S"] for name, by_state in state["sensitivities"].items()}
    assert slopes == pytest.approx(
        {"b": 0.75, "d": -3.75, "K": 2, "n": -1.5 * math.log(4), "unused": 0}, rel=1e-12
    )
    assert empty["sensitivities"]["n"] == {"S": 0}


def test_sensitivities_of_types_that_regulate_one_another(client):
    # M = (2 a1 - 1) / k
    state = answer(client, "steady-states", example("three-compartment"), sensitivities=True)[
        "steady_states"
    ][-1]
    assert state["sensitivities"]["a1"]["M"] == pytest.approx(2 / 8.75e-9)
    assert state["sensitivities"]["k"]["M"] == pytest.approx(-0.4 / 8.75e-9**2)


def test_a_line_has_no_sensitivities(client):
    states = answer(client, "steady-states", "single-progenitor", sensitivities=True)["steady_states"]
    assert [state["sensitivities"] for state in states] == [None, None]


@pytest.mark.parametrize(
    ("fields", "where", "cause"),
    [
        ({"parameter": "lamda"}, "/parameter", "Did you mean 'lambda'?"),
        ({"range": [1, 1]}, "/range", "empty"),
        ({"range": [2, 1]}, "/range", "empty"),
        ({"range": [0, 1], "spacing": "log"}, "/spacing", "above 0"),
        ({"parameter": "r", "range": [0, 1]}, "/range", "cannot be negative"),
        ({"second": {"parameter": "gamma", "range": [1, 2]}}, "/second/parameter", "first parameter too"),
        ({"second": {"parameter": "lambda", "range": [1, 2], "points": 10**5}}, "/points", "MAX_GRID_POINTS"),
    ],
)
def test_bad_requests(client, fields, where, cause):
    body = {"parameter": "gamma", "range": [1, 2]} | fields
    assert cause in refusal(client, "jobs/scan", "single-progenitor", **body)[where]


def test_a_mode_that_needs_negative_cells_is_no_bifurcation():
    # Near c = 2.86 a second eigenvalue of the empty tissue crosses zero, below the dominant one.
    assert found(scan("three-state", "c", 0, 20)) == []


def test_a_rate_that_turns_negative_within_the_range_is_remarked_on():
    warnings = scan(BISTABLE, "a", -1, 6)["warnings"]
    assert [text for text in warnings if "negative" in text] == [warnings[0]]
    assert warnings[0].startswith("At a = -1: The rate of 'divide' is negative")


def test_a_loop_through_the_models_own_value_is_found():
    written = birth_death(2, "1 + (rho - 2)^2 + (a - 7)^2", parameters={"a": 7})
    assert found(scan(written, "a", 0, 1000)) == [("fold", 6), ("fold", 8)]


def test_stem_cells_arrive_with_their_progeny_beside_neutral_progenitors():
    # With no cells, S grows at (2 a1 - 1) p1, and P at (2 a2 - 1) p2 = 0.
    (point,) = scan("three-compartment", "a1", 0.45, 0.6, points=2)["bifurcations"]
    assert (point["value"], point["states"]) == (pytest.approx(0.5), ["M", "P", "S"])
