import math

import pytest

from tests.calls import answer, refusal
from tests.models import EXPECTED, birth_death, competitor, example, model


def steady(client, written, **fields):
    return answer(client, "steady-states", written, **fields)


def totals(result):
    return [state["total"] for state in result["steady_states"]]


@pytest.mark.parametrize("name", ["three-state", "amplifier", "oscillator"])
def test_one_type_examples(client, name):
    (expected,) = EXPECTED[name]["steady_states"]
    result = steady(client, name)
    empty, occupied = result["steady_states"]
    assert result["complete"]
    assert (empty["total"], empty["stability"]) == (0, "unstable")
    assert occupied["densities"] == pytest.approx(expected["densities"], rel=1e-8)
    assert occupied["leading_eigenvalue"] == pytest.approx(expected["leading_eigenvalue"], rel=1e-8)
    assert [cell_type["kind"] for cell_type in occupied["cell_types"]] == ["self_renewing"]


@pytest.mark.parametrize(
    ("name", "eigenvalues"), [("bistable", [-1, 0.6, -0.6]), ("close-roots", [-1.0002, 2e-4, -2.0004e-4])]
)
def test_examples_with_several_steady_states(client, name, eigenvalues):
    result = steady(client, name)
    assert result["complete"]
    assert totals(result) == pytest.approx(EXPECTED[name]["totals"], rel=1e-9)
    assert [state["leading_eigenvalue"] for state in result["steady_states"]] == pytest.approx(eigenvalues)
    assert [state["stability"] for state in result["steady_states"]] == ["stable", "unstable", "stable"]


def test_a_fed_type_is_declining_and_never_empty(client):
    result, expected = steady(client, "committed"), EXPECTED["committed"]["before"]
    (state,) = result["steady_states"]
    assert result["complete"]
    assert state["densities"] == pytest.approx(expected["densities"], rel=1e-8)
    assert state["cell_types"][0]["mu"] == pytest.approx(expected["mu"], rel=1e-8)
    assert state["cell_types"][0]["kind"] == "declining"


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_types_that_regulate_one_another(client, scale):
    result = steady(client, example("three-compartment", k=8.75e-9 / scale))
    empty, occupied = result["steady_states"]
    expected = {
        state: scale * density for state, density in EXPECTED["three-compartment"]["densities"].items()
    }
    assert result["complete"]
    assert empty["total"] == 0
    assert occupied["densities"] == pytest.approx(expected, rel=1e-8, abs=0)
    assert occupied["stability"] == "stable"
    assert occupied["definitions"] == pytest.approx({"s": 1 / 1.4})


def test_each_set_of_survivors_is_solved(client):
    competitors = model(("A -> A + A", "1 - A - B/2"), ("B -> B + B", "1 - B - A/2"))
    found = {
        tuple(round(x, 9) for x in state["densities"].values()): state["stability"]
        for state in steady(client, competitors)["steady_states"]
    }
    both = round(2 / 3, 9)
    assert found == {(0, 0): "unstable", (1, 0): "unstable", (0, 1): "unstable", (both, both): "stable"}


def test_progenitors_can_live_without_stem_cells(client):
    states = steady(client, example("three-compartment", a2=0.6))["steady_states"]
    mature = (2 * 0.6 - 1) / 8.75e-9
    assert len(states) == 3
    assert states[1]["densities"] == pytest.approx({"S": 0, "P": 0.1337 * mature / 0.5, "M": mature})
    assert states[1]["stability"] == "unstable"


@pytest.mark.parametrize(
    ("divide", "lose", "expected"),
    [
        ("0.5/(1 + rho/100)", 1, [0]),
        (2, 1, [0]),
        ("2/(1 + (rho/40)^5)", 1, [0, 40]),
        ("2/(1 + rho/1e-25)", 1, [0, 1e-25]),
        ("2e-15/(1 + rho/1e40)", 1e-15, [0, 1e40]),
        ("2/(1 + rho) + rho/1e30", 1, [0, 1, 1e30]),
        ("2.000001*rho", "rho^2 + 1.000001", [0, 1, 1.000001]),
        ("0.5 + exp(-((rho - 7)/1e-4)^2)", 1, [0, *(7 + s * 1e-4 * math.sqrt(math.log(2)) for s in (-1, 1))]),
        ("1 - rho/100", 0, [0, 100]),
        ("1/(1 + rho)", 1, [0]),
        (1, "rho^2/(1 + rho^2)", [0]),
        ("1/rho", 0.5, [0, 2]),
        ("2*hill_down(rho, 3, 500)", 1, [0, 3]),
    ],
)
def test_one_state_is_enclosed_completely(client, divide, lose, expected):
    result = steady(client, birth_death(divide, lose))
    assert totals(result) == pytest.approx(expected, rel=1e-8, abs=0)
    assert result["complete"]


def test_eigenvalues_come_from_exact_derivatives(client):
    state = steady(client, birth_death("2/(1 + (rho/40)^5)", 1))["steady_states"][1]
    assert state["leading_eigenvalue"] == pytest.approx(-2.5, rel=1e-13)


def test_a_rate_with_no_value_at_zero_gives_no_eigenvalue_there(client):
    empty, occupied = steady(client, birth_death("log(100/rho)", 0))["steady_states"]
    assert (empty["stability"], empty["leading_eigenvalue"]) == ("unstable", None)
    assert (occupied["total"], occupied["leading_eigenvalue"]) == pytest.approx((100, -1))


def test_a_line_is_one_entry(client):
    result = steady(client, model(("A -> B", 1), ("B -> A", 3)))
    (line,) = [state for state in result["steady_states"] if not state["isolated"]]
    assert line["densities"]["A"] == pytest.approx(3 * line["densities"]["B"])
    assert [value["re"] for value in line["eigenvalues"]] == pytest.approx([0, -4])
    assert line["stability"] == "marginal"
    assert line["lines"] == [{"states": ["A", "B"], "low": 0, "high": None}]
    assert result["complete"]


def test_a_line_that_starts_at_a_kink(client):
    _, line = steady(client, birth_death("max(0, 1 - rho/5)", 0))["steady_states"]
    assert (line["lines"][0]["low"], line["lines"][0]["high"]) == (pytest.approx(5), None)


def test_a_line_between_competitors(client):
    shared = "2/(1 + A + B)"
    result = steady(client, model(("A -> A + A", shared), ("B -> B + B", shared), ("A ->", 1), ("B ->", 1)))
    assert [state["total"] for state in result["steady_states"] if not state["isolated"]] == [
        pytest.approx(1)
    ]


def test_tolerance_says_what_counts_as_balanced(client):
    nearly = birth_death(1.00001, 1)
    assert totals(steady(client, nearly)) == [0]
    assert not steady(client, nearly, tolerance=1e-4)["steady_states"][1]["isolated"]


def test_fast_switching_does_not_hide_slow_growth(client):
    written = model(("A -> B", 1e6), ("B -> A", 1e6), ("A -> A + A", 1e-4))
    (empty,) = steady(client, written)["steady_states"]
    assert empty["stability"] == "unstable"


def test_a_double_root_is_marginal_and_not_called_complete(client):
    result = steady(client, birth_death("2*rho", "rho^2 + 1"))
    assert totals(result) == pytest.approx([0, 1])
    assert result["steady_states"][1]["stability"] == "marginal"
    assert not result["complete"]


@pytest.mark.parametrize(("divide", "expected"), [("if(rho < 1, 2, 0.5)", [0]), ("1/(2 - rho)", [0, 1])])
def test_a_jump_or_a_pole_is_no_steady_state(client, divide, expected):
    result = steady(client, birth_death(divide, 1))
    assert totals(result) == pytest.approx(expected)
    assert any("by a jump" in warning for warning in result["warnings"])


@pytest.mark.parametrize(("fitness", "expected"), [(1, [1000]), (1.0001, [1000, 1000.2])])
def test_the_ends_of_a_line_are_part_of_it(client, fitness, expected):
    result = steady(client, model(*competitor("W", 1), *competitor("A", fitness)))
    assert totals(result) == pytest.approx([0, *expected])
    assert result["steady_states"][-1]["isolated"] == (fitness != 1)


def test_a_proof_that_runs_out_says_so(client):
    result = steady(client, birth_death("1 + sin(rho)", 1.5))
    assert not result["complete"]
    assert "CELLFATE_MAX_PROOF_BOXES" in " ".join(result["warnings"])
    assert all(math.sin(total) == pytest.approx(0.5) for total in totals(result) if total)


def test_down_a_hierarchy_with_influx_from_above_and_outside(client):
    # S = 1, and then P^2 - P = S + 1; without S, P^2 - P = 1.
    written = model(
        ("S -> S + S", "2/(1 + rho)"),
        ("S -> P", 1),
        ("-> P", 1),
        ("P -> P + P", 1),
        ("P -> D + D", "rho"),
        ("D ->", 4),
    )
    result = steady(client, written)
    golden = (1 + math.sqrt(5)) / 2
    assert result["complete"]
    assert [state["densities"] for state in result["steady_states"]] == [
        pytest.approx({"S": 0, "P": golden, "D": golden**2 / 2}),
        pytest.approx({"S": 1, "P": 2, "D": 2}),
    ]


def test_a_fed_type_can_have_several_steady_states(client):
    # 6 - 11 x + 6 x^2 - x^3 = (1 - x)(2 - x)(3 - x)
    result = steady(client, model(("-> S", 6), ("S -> S + S", "6*rho"), ("S ->", "11 + rho^2")))
    assert totals(result) == pytest.approx([1, 2, 3])
    assert result["complete"]


def test_a_rate_that_turns_negative_is_used_as_written(client):
    result = steady(client, model(("A -> B + B", "2 - rho"), ("B -> A", 3), ("A ->", 0.5)))
    assert totals(result) == pytest.approx([0, 1.5])
    assert result["complete"]
    assert "negative for rho > 2" in result["warnings"][0]


def test_where_a_link_closes_part_of_a_type_can_be_steady(client):
    written = model(
        ("A -> A + A", "3/(1 + rho)"),
        ("A ->", 1),
        ("A -> B", "max(0, 1 - rho)"),
        ("B -> A", 1),
        ("B -> B + B", 5),
    )
    assert {"A": pytest.approx(2), "B": 0} in [
        state["densities"] for state in steady(client, written)["steady_states"]
    ]


def test_many_independent_types_keep_the_stable_state(client):
    processes = [p for n in range(12) for p in ((f"S{n} -> S{n} + S{n}", "2/(1 + rho)"), (f"S{n} ->", 1))]
    result = steady(client, model(*processes))
    assert not result["complete"]
    assert (totals(result)[-1], result["steady_states"][-1]["stability"]) == (pytest.approx(12), "stable")


@pytest.mark.parametrize("route", ["steady-states", "conditions"])
def test_time_dependence_is_refused(client, route):
    faults = refusal(client, route, birth_death(1, "dose", definitions={"dose": "exp(-t)"}))
    assert "depends on the time t" in faults["/model/processes/1/rate"]


def test_a_fleeting_state_does_not_hide_slow_growth(client):
    written = model(("A -> B", 1), ("B -> A", 1e12), ("A -> A + A", 1e-4))
    (empty,) = steady(client, written)["steady_states"]
    assert empty["cell_types"][0]["mu"] == pytest.approx(1e-4)
    assert empty["cell_types"][0]["kind"] == "hyperproliferating"


def test_a_rate_too_small_for_floats_is_not_zero(client):
    written = model(("A -> A + A", "exp(-A - 2*B)"), ("B -> B + B", "exp(-B - 2*A)"))
    assert totals(steady(client, written)) == [0]
