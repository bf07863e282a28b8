import pytest

from core.budget import Budget
from tests.calls import answer
from tests.models import EXPECTED, birth_death, competitor, example, model

LOCAL = ["necessary", "necessary_signs", "sufficient_eta", "sufficient_signs", "routh_hurwitz"]


def conditions(client, written, **fields):
    return answer(client, "conditions", written, **fields)


def holding(checks, names=None):
    return [checks[name]["holds"] for name in names or checks]


@pytest.mark.parametrize("name", [name for name in EXPECTED if "verdict" in EXPECTED[name]])
def test_example_verdicts(client, name):
    assert conditions(client, name)["verdict"] == EXPECTED[name]["verdict"]


@pytest.mark.parametrize("name", ["three-state", "amplifier", "oscillator"])
def test_example_slopes_and_gains(client, name):
    (expected,) = EXPECTED[name]["steady_states"]
    (state,) = conditions(client, name)["cell_types"][0]["steady_states"]
    for field in ("rho", "mu_prime", "eta"):
        assert state[field] == pytest.approx(expected[field], rel=1e-8)
    assert sum(state["necessary"]["shares"].values()) == pytest.approx(expected["mu_prime"], rel=1e-8)
    ends = [
        (g[end], g[at])
        for g in state["unstable_gains"]
        for end, at in (("low", "frequency"), ("high", "frequency_at_high"))
    ]
    assert [gain for gain, _ in ends if gain] == pytest.approx(expected["critical_gains"], rel=1e-8)
    assert [frequency for gain, frequency in ends if gain] == pytest.approx(expected["frequencies"], rel=1e-8)


def test_the_papers_model_meets_every_condition(client):
    result = conditions(client, "three-state")
    (cell_type,) = result["cell_types"]
    (state,) = cell_type["steady_states"]
    assert [(check["holds"], check["basis"]) for check in cell_type["dynamic"].values()] == [
        (True, "proved")
    ] * 3
    assert holding(state, LOCAL) == [True] * 5
    assert holding(result["lineage_rules"]) == [True] * 3
    # The paper's Table 1. It prints to 0.005, and its rounded K = 0.43 moves a slope by up to 0.01.
    ids = ["lambda1", "lambda3", "gamma1", "gamma2"]
    assert [state["rates"][name] for name in ids] == pytest.approx([0.61, 1.53, 1.28, 1.97], abs=0.01)
    assert [state["slopes"][name] for name in ids] == pytest.approx([-0.84, -0.56, 1.48, 0.61], abs=0.015)
    assert "holds steady" in result["summary"]
    assert "feedback on gamma1" in result["summary"]


def test_right_signs_do_not_give_stability(client):
    result = conditions(client, "amplifier")
    (state,) = result["cell_types"][0]["steady_states"]
    assert holding(state, LOCAL) == [True, True, False, False, False]
    assert state["sufficient_signs"]["witness"]["rate"] == "loss1"
    assert state["three_state"]["q"] < 0
    assert state["three_state"]["any_strength"]["holds"] is False
    assert (result["verdict"], result["basis"]) == ("dynamic", "proved")
    assert "loss1" in result["summary"]


@pytest.mark.parametrize(("steepness", "sufficient"), [(21, True), (14000, False)])
def test_either_side_of_the_unstable_window_is_stable(client, steepness, sufficient):
    result = conditions(client, example("amplifier", n=steepness))
    (state,) = result["cell_types"][0]["steady_states"]
    assert result["verdict"] == "strict"
    assert holding(state, ["sufficient_signs", "routh_hurwitz"]) == [sufficient, True]


def test_a_failure_has_a_witness(client):
    (cell_type,) = conditions(client, "bistable")["cell_types"]
    for check in cell_type["dynamic"].values():
        # 5 rho / (4 + rho^2) falls only past 2.
        assert (check["holds"], check["basis"]) == (False, "proved")
        assert 0 < check["witness"]["rho"] <= 2
        assert check["witness"]["processes"] == ["divide"]
    unstable, stable = cell_type["steady_states"]
    assert holding(unstable, LOCAL) == [False] * 5
    assert holding(stable, LOCAL) == [True] * 5
    assert [(gains["low"], gains["high"]) for gains in unstable["unstable_gains"]] == [(0, None)]


@pytest.mark.parametrize("height", [1e-3, 2])
def test_a_narrow_rise_is_not_stepped_over(client, height):
    bump = f"2/(1 + rho) + {height}*exp(-((rho - 50)/1e-3)^2)"
    for check in conditions(client, birth_death(bump, 1))["cell_types"][0]["dynamic"].values():
        assert check["holds"] is False
        assert check["witness"]["rho"] == pytest.approx(50, abs=0.01)


@pytest.mark.parametrize("step", ["if(rho > 9, 5, 0)", "floor(rho/9)"])
def test_slopes_say_nothing_of_a_jump(client, step):
    dynamic = conditions(client, birth_death(f"2/(1 + rho) + {step}", 1))["cell_types"][0]["dynamic"]
    assert True not in holding(dynamic)


def test_falling_growth_needs_a_root(client):
    dynamic = conditions(client, birth_death("0.5/(1 + rho/100)", 1))["cell_types"][0]["dynamic"]
    assert holding(dynamic) == [False, True, True]
    assert "no root" in dynamic["fixed_transitions"]["detail"]


@pytest.mark.parametrize(
    ("transition", "weak"),
    [
        ("1 + 1/(1 + rho)", True),
        ("1 + 3/(1 + rho)", True),
        ("1 + 4/(1 + rho)", False),
        ("2 - 1/(1 + rho)", False),
    ],
)
def test_feedback_on_transitions(client, transition, weak):
    written = model(("A -> A + A", "3/(1 + rho)"), ("A -> B", transition), ("B -> A", 1), ("B ->", 1))
    dynamic = conditions(client, written)["cell_types"][0]["dynamic"]
    assert holding(dynamic, ["fixed_transitions", "weak_transition_feedback"]) == [False, weak]
    assert dynamic["weak_transition_feedback"]["basis"] == "proved"
    assert dynamic["fixed_transitions"]["witness"]["rate"] == "kappa[A->B]"


@pytest.mark.parametrize(
    "rate",
    [
        "2/(1 + rho/4)",
        "2/(1 + (A + B)/4)",
        "2/(1 + B/4 + 0.25*A)",
        "8/(A + 4 + B)",
        "2/(1 + all/4)",
        "2 - 2*rho/(4 + rho)",
        "2/(1 + sqrt(A^2 + 2*A*B + B^2)/4)",
    ],
)
def test_the_total_is_recognised_however_it_is_spelt(client, rate):
    written = model(
        ("A -> A + A", rate), ("A -> B", 1), ("B -> A", 2), ("A ->", 1), definitions={"all": "B + A"}
    )
    (cell_type,) = conditions(client, written)["cell_types"]
    assert cell_type["applicable"]
    assert cell_type["steady_states"][0]["rho"] == pytest.approx(4)
    assert holding(cell_type["dynamic"]) == [True] * 3
    assert cell_type["dynamic"]["fixed_transitions"]["basis"] == ("numerical" if "sqrt" in rate else "proved")


@pytest.mark.parametrize(
    "rate",
    [
        "2/(1 + A)",
        "2/(1 + A + 1.000001*B)",
        "2/(1 + rho) + if(abs(A - 77) < 1e-9, 1, 0)",
        "2/(1 + rho) + floor(A/77)/1e3",
    ],
)
def test_anything_else_is_not_applicable_but_has_a_verdict(client, rate):
    result = conditions(
        client, model(("A -> A + A", rate, "grow"), ("A -> B", 1), ("B -> A", 2), ("A ->", 1))
    )
    assert (result["verdict"], result["cell_types"][0]["applicable"]) == ("strict", False)
    assert "grow depends on A" in result["cell_types"][0]["reason"]


@pytest.mark.parametrize(
    ("parameters", "verdict"),
    [({"p2": 0.4}, "strict"), ({"p2": 0.3}, "dynamic"), ({"a1": 0.4, "a2": 0.3}, "extinct")],
)
def test_types_that_regulate_one_another(client, parameters, verdict):
    result = conditions(client, example("three-compartment", **parameters))
    assert (result["verdict"], result["basis"]) == (verdict, "numerical" if verdict == "strict" else "proved")
    assert "depends on M, outside" in result["cell_types"][0]["reason"]


def test_nothing_sufficient_holds_below_an_unstable_type(client):
    written = example("amplifier")
    below = model(("X3 -> X3 + D", 1), ("D ->", "1 + rho"))["processes"]
    written |= {"states": [*written["states"], "D"], "processes": written["processes"] + below}
    for state in conditions(client, written)["cell_types"][1]["steady_states"]:
        assert state["stability"] == "unstable"
        assert True not in holding(state, ["sufficient_eta", "sufficient_signs", "routh_hurwitz"])


@pytest.mark.parametrize(
    ("written", "verdict", "basis", "named"),
    [
        (birth_death("0.5/(1 + rho/100)", 1), "extinct", "proved", "loss through 'lose'"),
        (birth_death(2, 1), "unbounded", "proved", "gain through 'divide'"),
        (model(("A -> B", 1), ("B -> A", 3)), "neutral", "proved", "{A, B}"),
        (model(("A -> B", "1 + rho"), ("B -> A", 3)), "neutral", "proved", "{A, B}"),
        (model(("S -> S + S", "2/(1 + rho)"), ("S -> D", 1, "mature")), "unbounded", "proved", "mature"),
        (model(("S -> S + D", 1, "make")), "unbounded", "proved", "make"),
        (model(("-> S", 2, "supply"), ("S ->", "1/(1 + rho)")), "unbounded", "numerical", "supply"),
        (model(("S -> S + D", "max(0, 1 - D/10)")), "neutral", "numerical", "line"),
        (
            model(("S -> S + S", "2 + 1/(1 + D)"), ("S -> D", 1), ("D ->", 1)),
            "unbounded",
            "proved",
            "S->S+S",
        ),
        (birth_death("rho", 1), "undetermined", "numerical", "grows without limit or dies out"),
        (birth_death("if(rho < 1, 2, 0.5)", 1), "dynamic", "numerical", "stays bounded"),
        ({"states": ["S"], "processes": []}, "neutral", "proved", "line"),
        (birth_death("hill_up(rho, 20, 1)", "0.65 + 0.002*rho"), "extinct", "proved", "At every density"),
        (model(*competitor("W", 1), *competitor("A", 1)), "neutral", "proved", "W and A replace one"),
        (
            model(*competitor("W", 1), *competitor("A", 1), ("W -> W + A", 1e-6)),
            "dynamic",
            "numerical",
            "1000 is marginal",
        ),
        (
            model(
                ("H -> H + H", "0.7/(1 + M)"),
                ("H -> P + P", "1 - 0.7/(1 + M)"),
                ("P -> P + P", 0.5, "renew"),
                ("P -> M + M", 0.5, "mature"),
                ("M ->", 2),
            ),
            "neutral",
            "numerical",
            "density of P. The gain through 'renew' exactly offsets the loss through 'mature'",
        ),
    ],
)
def test_verdicts(client, written, verdict, basis, named):
    result = conditions(client, written)
    assert (result["verdict"], result["basis"]) == (verdict, basis)
    assert named in result["summary"]


@pytest.mark.parametrize(
    ("written", "rules"),
    [
        (birth_death(0.5, 1), [False, True, True]),
        (model(("S -> S + S", "2/(1 + rho)"), ("S -> D", 1)), [True, False, True]),
        (model(("S -> S + S", "2/(1 + rho)"), ("S -> P", 1), ("P -> P + P", 1)), [True, True, False]),
        ("committed", [None, True, True]),
        ("three-compartment", [True, True, True]),
    ],
)
def test_lineage_rules(client, written, rules):
    assert holding(conditions(client, written)["lineage_rules"]) == rules


def test_the_conditions_are_still_given_when_the_time_for_courses_runs_out(client, monkeypatch):
    monkeypatch.setattr(Budget, "share_spent", 0.9)
    # With two signals, no proof stands in for the time courses.
    written = example("three-compartment", p2=0.1)
    written["processes"][-1]["rate"] = (
        f"({written['processes'][-1]['rate']}) * (1 + 1e-3 * hill_up(P, 1e7, 1))"
    )
    result = conditions(client, written)
    assert result["verdict"] == "undetermined"
    assert "CELLFATE_MAX_DIRECT_SECONDS" in result["summary"]


def test_a_molecule_that_piles_up_is_no_growth_and_no_oscillation(client):
    written = model(
        ("S -> S + S", "2/(1 + rho)"), ("S ->", 1), ("S -> S + c", 1), states=["S"], molecules=["c"]
    )
    result = conditions(client, written)
    assert (result["verdict"], [outcome["kind"] for outcome in result["outcomes"]]) == (
        "dynamic",
        ["settles"],
    )
    assert "Nothing removes c" in result["summary"]


def test_a_loss_that_saturates_exponentially_is_proved_to_rise(client):
    dynamic = conditions(client, birth_death(1, "2*(1 - exp(-rho/10))"))["cell_types"][0]["dynamic"]
    assert [(check["holds"], check["basis"]) for check in dynamic.values()] == [(True, "proved")] * 3
