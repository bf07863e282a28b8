import math

import pytest

from tests.calls import answer, refusal, result_of
from tests.models import EXPECTED, competitor, example, model

STEM = [("S -> S + S", "2/(1 + rho)"), ("S -> P", 1)]


def fates(result):
    return [cell_type["fate"] for cell_type in result["cell_types"]]


def test_the_papers_committed_type_becomes_self_renewing(client):
    result = answer(client, "depletion", "committed", stop=["u1", "u2", "u3"])
    for moment in ("before", "after"):
        expected = EXPECTED["committed"][moment]
        assert result[moment]["total"] == pytest.approx(expected["rho"], rel=1e-8)
        assert result[moment]["cell_types"][0]["mu"] == pytest.approx(expected["mu"], abs=1e-8)
        assert result["cell_types"][0][f"mu_{moment}"] == pytest.approx(expected["mu"], abs=1e-8)
    assert (result["verdict"], result["promoted"]) == ("strict", [["X1", "X2", "X3"]])


def test_a_type_that_is_still_fed_stays_committed(client):
    result = answer(client, "depletion", "committed", stop=["u1"])
    assert (result["promoted"], fates(result)) == ([], ["supplied"])


def test_removing_what_is_not_there_is_remarked_on(client):
    result = answer(client, "depletion", model(*competitor("W", 1), *competitor("A", 2)), remove=["W"])
    assert "no cells in W" in " ".join(result["warnings"])


def test_explicit_stem_cells(client):
    result = answer(client, "depletion", "stem-and-progenitor", remove=["S"])
    assert result["before"]["densities"]["S"] == pytest.approx(30)
    assert result["after"]["densities"] == pytest.approx({"S": 0, "P": 100, "D": 200})
    assert result["after"]["stability"] == "stable"
    assert (result["promoted"], fates(result)) == ([["P"]], ["removed", "promoted", "supplied"])


def test_removed_stem_cells_do_not_come_back_from_rounding(run_job):
    written = model(
        *STEM,
        ("P -> P + P", "3/(1 + rho)"),
        ("P -> Q", 1e6),
        ("Q -> P", 1e6),
        ("Q ->", 1),
        ("S -> S + Q", 1e7),
    )
    course = result_of(run_job, "ode", written, initial={"P": 1}, times=[1000])
    assert course["densities"]["S"] == [0]
    assert course["total"] == pytest.approx([2], rel=1e-5)


@pytest.mark.parametrize(
    ("below", "reason"),
    [
        ([("P ->", 1)], "none of its divisions"),
        ([("P -> P + P", "0.75/(1 + rho)"), ("P ->", 1)], "at most -0.25"),
    ],
)
def test_why_none_can_take_over(client, below, reason):
    result = answer(client, "depletion", model(*STEM, *below), remove=["S"])
    assert (result["verdict"], result["after"]["total"], result["promoted"]) == ("extinct", 0, [])
    assert reason in result["summary"]


@pytest.mark.parametrize(("supply", "after"), [(0.01, 0), (2, 4)])
def test_the_state_after_is_the_one_that_is_reached(client, supply, after):
    # Alone, P is bistable with its threshold at 1; a weak supply holds it near 0.01.
    written = model(("-> P", supply, "supply"), ("P -> P + P", "5*rho/(4 + rho^2)"), ("P ->", 1))
    result = answer(client, "depletion", written, stop=["supply"], steady_state=0)
    assert result["after"]["total"] == pytest.approx(after)
    assert result["promoted"] == ([["P"]] if after else [])
    assert any("does not reach it" in warning for warning in result["warnings"]) == (not after)


def test_removing_part_of_a_type_is_made_good(client):
    result = answer(client, "depletion", "three-state", remove=["X1"])
    assert result["after"]["densities"] == result["before"]["densities"]
    assert fates(result) == ["self_renewing"]
    assert "fill X1 again" in result["warnings"][0]


def test_removing_everything(client):
    result = answer(client, "depletion", "stem-and-progenitor", remove=["S", "P", "D"])
    assert (result["verdict"], result["after"]["total"], fates(result)) == ("extinct", 0, ["removed"] * 3)


def test_types_that_regulate_one_another(client):
    result = answer(client, "depletion", example("three-compartment", a2=0.6), remove=["S"])
    assert result["promoted"] == [["P"]]
    assert result["after"]["densities"]["M"] == pytest.approx(0.2 / 8.75e-9)


def test_stopping_a_loss_overfills_the_tissue(client):
    result = answer(client, "depletion", "stem-and-progenitor", stop=["shed"])
    assert (result["verdict"], result["after"]) == ("unbounded", None)


def test_bad_requests(client):
    faults = refusal(client, "depletion", "committed", remove=["X4"], stop=["u1", "u"])
    assert set(faults) == {"/remove/0", "/stop/1"}
    assert "`remove`" in refusal(client, "depletion", "committed")[""]
    assert "no stable steady state" in refusal(client, "depletion", "oscillator", remove=["X1"])["/model"]


def test_a_type_that_only_stops_dying_is_not_promoted(client):
    result = answer(client, "depletion", model(*STEM, ("P ->", "S")), remove=["S"])
    assert (result["promoted"], fates(result)) == ([], ["removed", "resting"])


def test_the_parts_of_a_type_that_is_split_are_judged_by_themselves(client):
    stem = [("S -> S + S", "2/(1 + S)"), ("S -> P", 1), ("P -> S", 1e-12, "back")]
    written = model(*stem, ("P -> P + P", "2/(1 + P)"), ("P ->", 1))
    result = answer(client, "depletion", written, remove=["S"], stop=["back"])
    assert result["promoted"] == [["P"]]
    # P = 1 + sqrt(2) balances the inflow of 1.
    assert result["cell_types"][1]["mu_before"] == pytest.approx(1 - math.sqrt(2))


def _after_a_dip(client, loss):
    written = model(*STEM, ("P -> P + P", "2/(1 + D)"), ("P -> D", 1), ("D ->", loss))
    return answer(client, "depletion", written, remove=["S"])


def test_a_type_comes_back_from_a_deep_dip(client):
    result = _after_a_dip(client, 0.01)
    assert result["verdict"] == "strict"
    assert result["after"]["densities"] == pytest.approx({"S": 0, "P": 0.01, "D": 1})


def test_a_dip_below_the_least_number_decides_nothing(client):
    result = _after_a_dip(client, 0.003)
    assert (result["verdict"], result["after"]) == ("undetermined", None)
    assert "does not reach" not in " ".join(result["warnings"])
