"""What was not found, overflowed or ran out of steps is never reported as a finding."""

import math

import pytest

from tests.calls import answer, refusal
from tests.models import birth_death, model, with_molecules


def kinds(result):
    return {outcome["kind"] for outcome in result["outcomes"]}


def braked(pace):
    """U always tends to 1, where E declines. Until then E grows, for a time of the order of 1 / pace."""
    return model(("U -> U + U", pace), ("U ->", f"{pace}*U"), ("E -> E + E", "3*exp(-U)"), ("E ->", 1.5))


@pytest.mark.parametrize("pace", [0.1, 0.03])
def test_an_overshoot_is_followed_back(client, pace):
    result = answer(client, "conditions", braked(pace))
    assert (kinds(result), result["warnings"]) == ({"settles"}, [])


def test_an_overshoot_past_the_range_of_floats_shows_nothing(client):
    result = answer(client, "conditions", braked(1e-4))
    assert kinds(result) == {"settles"}
    assert any("left the range of numbers" in warning for warning in result["warnings"])


def test_growth_that_outlasts_its_brake_is_unbounded(client):
    # At U = 1, E still grows at 3/e - 1.
    written = model(("U -> U + U", 0.01), ("U ->", "0.01*U"), ("E -> E + E", "3*exp(-U)"), ("E ->", 1))
    assert answer(client, "conditions", written)["verdict"] == "unbounded"


def test_a_depletion_that_overshoots_does_not_grow_without_limit(client):
    # Without its brake B, S grows at 1 for about 7,000 days, until B has come back from a trickle.
    written = model(
        *(("S -> S + S", "2*hill_down(B, 1, 4)"), ("S ->", 1), ("-> S", 1)),
        *(("-> B", "3e-4"), ("B ->", "1e-4")),
    )
    result = answer(client, "depletion", written, remove=["B"])
    assert result["verdict"] == "undetermined"
    assert any("left the range of numbers" in warning for warning in result["warnings"])
    assert "reaches no steady state" not in str(result["cell_types"])


@pytest.mark.parametrize(
    "fading",
    [
        "0.1/(1 + exp(S - 10))",
        "0.1*(1 + exp(S - 10))^-2",
        "0.1*hill_down(exp(S), 5, 2)",
        "0.1/(1 + S*exp(S))",
        "0.1/cosh(S)",
        "0.1*(1 - tanh(S))",
    ],
)
def test_a_saturated_rate_leaves_the_eigenvalue(client, fading):
    *_, state = answer(client, "steady-states", birth_death(1, f"S/1000 + {fading}"))["steady_states"]
    assert (state["total"], state["stability"]) == (pytest.approx(1000), "stable")
    assert state["leading_eigenvalue"] == pytest.approx(-1)


def test_a_saturated_sigmoid_has_its_derivatives_on_every_route(client):
    written = birth_death(1, "S/K + 0.1/(1 + exp(S - 10))", parameters={"K": 1000})
    (checks,) = answer(client, "conditions", written)["cell_types"][0]["steady_states"]
    assert checks["mu_prime"] == pytest.approx(-1e-3)
    *_, state = answer(client, "steady-states", written, sensitivities=True)["steady_states"]
    assert state["sensitivities"]["K"]["S"] == pytest.approx(1)
    # Logistic growth has the variance of its mean.
    assert answer(client, "noise", written, volume=1)["sd"]["S"] == pytest.approx(math.sqrt(1000))


@pytest.mark.parametrize("handicap", ["hill_up(A, 1, 0.5)", "hill_up(A, 1, 8)", "A^4 + B*A^2", "tanh(A^3)"])
def test_a_handicap_that_fades_makes_no_line(client, handicap):
    share = "2*exp(-A - B)"
    written = model(("A -> A + A", share), ("A ->", f"1 + {handicap}"), ("B -> B + B", share), ("B ->", 1))
    states = answer(client, "steady-states", written)["steady_states"]
    assert [state["isolated"] for state in states] == [True] * 3


def test_every_start_of_an_outcome_is_at_the_conserved_total(client):
    written = model(
        *(("free -> bound", 1), ("bound -> free", 1), ("S -> S + S", "free*S/(1 + S^2)"), ("S ->", 0.5)),
        initial={"S": 1, "free": 1, "bound": 3},
    )
    outcomes = answer(client, "conditions", with_molecules(written, "free", "bound"))["outcomes"]
    assert [outcome["kind"] for outcome in outcomes] == ["dies_out", "settles"]
    assert [one["start"]["free"] + one["start"]["bound"] for one in outcomes] == pytest.approx([4, 4])


def test_a_conserved_total_does_not_hide_a_cycle(client):
    # Rock, paper, scissors: A B C is conserved too, so no start comes to rest but the centre.
    written = model(("A -> B", "B"), ("B -> C", "C"), ("C -> A", "A"), initial={"A": 1, "B": 2, "C": 3})
    for outcome in answer(client, "conditions", written)["outcomes"]:
        assert outcome["kind"] == "oscillates" or outcome["start"] == pytest.approx(dict.fromkeys("ABC", 2))


@pytest.mark.parametrize("initial", [None, {"S": 1, "Q": 3}])
def test_an_inert_state_leaves_the_others_controlled(client, initial):
    written = birth_death("2/(1 + S)", 1) | {"states": ["S", "Q"], "initial": initial}
    result = answer(client, "conditions", written)
    assert result["verdict"] == "neutral"
    assert "whatever size" not in result["summary"]
    assert "of Q" in result["summary"]


def test_cells_that_are_shed_are_not_called_conserved(client):
    written = model(("E -> S", "S/10"), ("S -> E + D", 1), ("D ->", 1), initial={"E": 1, "S": 1})
    assert "conserve the cells of E and S" in answer(client, "conditions", written)["summary"]


def test_only_the_empty_tissue_is_listed_at_another_total(client):
    written = birth_death("2/(1 + S)", 1) | {"states": ["S", "Q"], "initial": {"S": 1, "Q": 3}}
    states = answer(client, "steady-states", written)["steady_states"]
    assert [list(state["densities"].values()) for state in states] == [[0, 0], [0, 3], pytest.approx([1, 3])]


def test_a_state_that_attracts_with_a_zero_eigenvalue_is_not_denied(client):
    written = birth_death("1 + (1 - S)^3", 1)
    summary = answer(client, "conditions", written)["summary"]
    assert "no stable steady state" not in summary
    assert "is marginal" in summary
    assert "The model has no" not in refusal(client, "noise", written, volume=100)["/model"]


@pytest.mark.parametrize("unit", [1, 86400])
def test_a_line_with_a_fading_handicap_is_replaced_in_any_time_unit(client, unit):
    # log(A / B) falls at the rate A^2 / 10, so A dwindles as a power of time.
    share = f"{unit}*2*exp(-A - B)"
    written = model(
        ("A -> A + A", share), ("A ->", f"{unit}*(1 + A^2/10)"), ("B -> B + B", share), ("B ->", unit)
    )
    result = answer(client, "conditions", written)
    assert (result["verdict"], kinds(result)) == ("dynamic", {"settles"})


def test_a_state_beyond_the_range_of_floats_is_no_growth_without_limit(client):
    # The gain equals the loss at D = 1, which S supplies only from exp(1000) on.
    pace = "exp(-1000*D)"
    written = model(("S -> S + S", f"2/(1 + D)*{pace}"), ("S -> D", pace), ("D ->", 1))
    result = answer(client, "conditions", written)
    assert "grows" not in kinds(result)
    assert any("beyond the range of numbers" in warning for warning in result["warnings"])


def test_a_branch_that_sinks_below_floats_has_no_bifurcation(run_job):
    written = model(("-> S", "exp(-p)"), ("S ->", 1), parameters={"p": 1})
    result = run_job("scan", {"model": written, "parameter": "p", "range": [0, 500]})["result"]
    assert result["bifurcations"] == []
    assert not any(branch["complete"] for branch in result["branches"])
    assert "range of numbers" in " ".join(result["warnings"])


def test_a_root_that_floats_hit_exactly_is_no_level_stretch(client):
    # mu is level only below the kink at 0.264. Its root, where it falls, is at 1080 * 0.264 / 319.
    written = model(("S -> S + S", "1080*0.264/max(S, 0.264)"), ("S ->", 319))
    check = answer(client, "conditions", written)["cell_types"][0]["dynamic"]["decreasing_growth"]
    assert check["holds"] is False
    assert check["witness"]["rho"] <= 0.264


@pytest.mark.parametrize(("renewal", "stability"), [(0.999, "stable"), (1.001, "unstable")])
def test_a_slow_rival_that_acts_through_a_root_is_judged(client, renewal, stability):
    # The rival C grows at renewal - 1, a ten-thousandth of the rate at which its progeny E are lost.
    written = model(
        ("S -> S + S", "2/(1 + S)"),
        ("S ->", "1 + sqrt(E)"),
        ("C -> C + C", f"{renewal}*2/(1 + S)"),
        ("C -> E", 1),
        ("E ->", 10),
    )
    found = answer(client, "steady-states", written)["steady_states"]
    (alone,) = [one for one in found if one["densities"]["S"] and not one["densities"]["C"]]
    assert alone["stability"] == stability
