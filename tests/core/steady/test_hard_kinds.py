"""Other models of the kinds that rounding, kinks and several signals make hard. Values are by hand."""

import pytest

from core.model.field import VectorField
from core.steady.verify import is_steady
from tests.calls import answer
from tests.models import birth_death, chain, competitor, model, tissue_of


def listed(client, written, **fields):
    result = answer(client, "steady-states", written, **fields)
    return [
        (list(state["densities"].values()), state["stability"]) for state in result["steady_states"]
    ], result


def near(*densities):
    return pytest.approx(list(densities), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "crowding",
    [
        "1/(1 + (rho/7)^3)",
        "7^3/(7^3 + rho^3)",
        "1 - rho^3/(343 + rho^3)",
        "1 - 1/(1 + (7/rho)^3)",
        "if(rho > 0, hill_down(rho, 7, 3), 0)",
        "(1 + (max(S, 1e-9)/7)**3)**-1",
    ],
)
def test_every_spelling_gives_the_same_proved_list(client, crowding):
    states, result = listed(client, birth_death(f"2*({crowding})", 1))
    assert states == [([0], "unstable"), (near(7), "stable")]
    assert result["complete"]


@pytest.mark.parametrize(
    ("rate", "rare"),
    [
        ("1 - hill_up(S, 1, 12)", 1e-24),
        ("1 - tanh(S/4)", 3.8574996959278356e-22),
        ("1 - exp(-S/1e22)", 1e-20),
        ("exp(-S)", 3.720075976020836e-44),
    ],
)
def test_a_rare_state_keeps_its_digits(client, rate, rare):
    states, result = listed(
        client, model(("S -> S + S", "2/(1 + S/100)"), ("S ->", 1), ("S -> S + R", rate), ("R ->", 100))
    )
    assert states[-1] == (near(100, rare), "stable")
    assert result["complete"]


def test_an_influx_far_below_rounding_does_not_hide_the_steady_state(client):
    states, result = listed(client, model(("-> S", 1e-12), ("S -> S + S", "2e6/(1 + S/1e9)"), ("S ->", 1e6)))
    assert (states, result["complete"]) == ([(near(1e9), "stable")], True)


def test_slow_growth_beside_fast_switching_is_no_line(client):
    states, result = listed(
        client, model(("A -> B", 1e7), ("B -> A", 1e7), ("A -> A + A", "2e-9/(1 + rho)"), ("A ->", 1e-9))
    )
    assert states == [([0, 0], "unstable"), (near(0.5, 0.5), "stable")]
    # Half the cells divide, at a rate that falls by 1e-9/2 for each unit of density.
    assert result["steady_states"][1]["leading_eigenvalue"] == pytest.approx(-2.5e-10, rel=1e-6)


def test_a_tolerance_keeps_its_meaning(client):
    written = birth_death("1e-3 * (2 - rho)", 1e-3)
    assert [listed(client, written, tolerance=limit)[0][1][1] for limit in (9e-4, 1.1e-3)] == [
        "stable",
        "marginal",
    ]


def test_a_centre_is_marginal(client):
    states, _ = listed(
        client, model(("A -> A + A", 0.7), ("A ->", "0.3*B"), ("B -> B + B", "0.11*A"), ("B ->", 0.9))
    )
    assert states[-1] == (near(0.9 / 0.11, 0.7 / 0.3), "marginal")


@pytest.mark.parametrize(
    ("divide", "stability"),
    [
        ("min(2 - rho/100, 4 - 3*rho/100)", "stable"),
        ("1 + abs(rho - 100)/100", "unstable"),
        ("1 - abs(rho - 100)/100", "unstable"),
        ("if(rho < 100, rho/100, (rho/100)^3)", "unstable"),
    ],
)
def test_both_sides_of_a_kink_count(client, divide, stability):
    assert (near(100), stability) in listed(client, birth_death(divide, 1))[0]


def test_a_closed_link_is_proved_too(client):
    written = model(
        ("A -> A + A", "3/(1 + rho)"), ("A ->", 1), ("A -> B", "max(0, 1 - rho)"), ("B -> A", 1), ("B ->", 1)
    )
    states, result = listed(client, written)
    assert (states[-1], result["complete"]) == ((near(2, 0), "stable"), True)


def test_equal_clones_are_one_line(client):
    names = ["A", "B", "C"]
    processes = [
        p
        for name in names
        for p in ((f"{name} -> {name} + {name}", "2/(1 + (A + B + C)/10)"), (f"{name} ->", 1))
    ]
    _, line = answer(client, "steady-states", model(*processes))["steady_states"]
    assert (line["isolated"], line["total"], min(line["densities"].values()) > 0) == (
        False,
        pytest.approx(10),
        True,
    )


def test_a_weighted_sum_is_one_signal_however_it_is_spelt(client):
    names = [f"C{index}" for index in range(6)]
    sums = [
        " + ".join(f"{k + 1}*{name}/10" for k, name in enumerate(names)),
        f"({' + '.join(f'{name}*{k + 1}' for k, name in list(enumerate(names))[::-1])})*0.1",
    ]
    processes = [
        p
        for k, name in enumerate(names)
        for p in ((f"{name} -> {name} + {name}", f"{2 + k}/(1 + {sums[k % 2]})"), (f"{name} ->", 1))
    ]
    states, result = listed(client, model(*processes))
    assert (len(states), result["complete"]) == (7, True)
    assert [densities for densities, stability in states if stability == "stable"] == [
        near(0, 0, 0, 0, 0, 10)
    ]


def test_past_four_signals_it_searches_and_says_so(client):
    names = "ABCDE"
    ring = [(f"{name} -> {name} + {name}", f"1 - {name} - {names[k - 1]}/4") for k, name in enumerate(names)]
    states, result = listed(client, model(*ring))
    assert (near(*[0.8] * 5), "stable") in states
    assert not result["complete"]
    assert "searched for" in " ".join(result["warnings"])


def test_one_signal_is_proved_for_any_number_of_states(client):
    states, result = listed(client, chain(120, "L"))
    assert (len(states), states[1][0][-1], result["complete"]) == (2, pytest.approx(100), True)


def test_a_total_that_spans_cell_types_is_conserved(client):
    states, _ = listed(client, model(("S -> D", "1 + D"), initial={"S": 3, "D": 4}))
    assert states[-1] == (near(0, 7), "stable")


def test_a_conserved_molecule_leaves_the_tissue_in_control(client):
    written = model(
        ("S -> S + S", "free"), ("S ->", 1), ("free -> bound", "S"), ("bound -> free", 1),
        states=["S"], molecules=["free", "bound"], initial={"S": 1, "free": 5},
    )  # fmt: skip
    assert listed(client, written)[0][-1] == (near(4, 1, 4), "stable")
    assert answer(client, "conditions", written)["verdict"] == "strict"


@pytest.mark.parametrize(
    ("densities", "steady"), [([1000, 0], True), ([1000.01, 0], False), ([1000, 1e-30], False)]
)
def test_the_check_is_relative_to_each_states_own_flux(densities, steady):
    tissue = tissue_of(model(*competitor("W", 1), *competitor("A", 2)))
    assert is_steady(VectorField(tissue), tissue.vector(dict(zip("WA", densities, strict=True)))) == steady


def test_a_share_of_a_total_is_proved_also_where_one_part_is_absent(client):
    # Each is lost at its own share, so alone each rests at 1, and together they rest at a total of 3.
    processes = [
        p for x in "AB" for p in ((f"{x} -> {x} + {x}", "2/(1 + A + B)"), (f"{x} ->", f"{x}/(A + B)"))
    ]
    states, result = listed(client, model(*processes))
    assert states[0] == ([0, 0], "unstable")
    assert [state for state in states if state[1] == "stable"] == [(near(1.5, 1.5), "stable")]
    assert (len(states), result["complete"]) == (4, True)


def test_turnover_that_fades_beside_switching_is_no_line(client):
    # Past D = 2 every division of S is a loss, however slow. The one state has p = 1/2, so D = 1.
    written = model(
        ("S -> S + S", "p * v"), ("S -> D + D", "(1 - p) * v"), ("D ->", 1),
        ("S -> Q", 1e-9), ("Q -> S", 1e-9),
        definitions={"p": "max(0, 1 - D/2)", "v": "hill_down(D, 1, 4)"},
    )  # fmt: skip
    states, result = listed(client, written)
    assert result["complete"]
    assert [densities for densities, _ in states] == [near(0, 0, 0), near(2, 1, 2)]


def test_the_check_sees_a_slow_drift_behind_fast_switching():
    tissue = tissue_of(model(("S -> Q", 1), ("Q -> S", 1), ("S ->", 1e-12)))
    assert not is_steady(VectorField(tissue), tissue.vector({"S": 1, "Q": 1}))
