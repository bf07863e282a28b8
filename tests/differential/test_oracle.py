"""The oracle against closed forms and other calculations, and its two methods against each other."""

import ast
import math
from pathlib import Path

import pytest

from tests.differential.generator import generate, restyle
from tests.differential.oracle.course import follow
from tests.differential.oracle.growth import CrowdedType
from tests.differential.oracle.states import searched_states, steady_states
from tests.differential.oracle.system import System, Unsure


def model(states, *processes, **fields):
    """Each process as in "S > S S: 2"."""
    written = []
    for process in processes:
        ends, rate = process.split(": ")
        source, products = ends.split(">")
        written.append({"from": source.strip() or None, "to": products.split(), "rate": rate})
    return {"states": states.split(), "processes": written, **fields}


RECRUITMENT = model("S", "> S: 10/(1 + (3/rho)^2)", "S >: 1")
KNOWN = {
    "recruitment": (RECRUITMENT, [([0], "stable"), ([1], "unstable"), ([9], "stable")]),
    "close roots": (
        model("S", "S > S S: 2*rho", "S >: 0.99999999 + rho^2"),
        [([0], "stable"), ([0.9999], "unstable"), ([1.0001], "stable")],
    ),
    "just past a fold": (model("S", "S > S S: 2*rho", "S >: 1.0000000001 + rho^2"), [([0], "stable")]),
    "close roots of a bell": (
        model("S", "S > S S: exp(0.00000001 - (rho - 1)^2)", "S >: 1"),
        [([0], "stable"), ([0.9999], "unstable"), ([1.0001], "stable")],
    ),
    "deep dormancy": (
        model("A Q", "A > Q: 1e-10", "Q > A: 1e-10", "A > A A: 2*hill_down(rho, 100, 1)", "A >: 1"),
        [([0, 0], "unstable"), ([50, 50], "stable")],
    ),
    "clipped niche": (
        model("S D", "S > S S: max(0, 1 - D/100)", "S > D: 0.001", "D >: 1"),
        [([0, 0], "unstable"), ([99900, 99.9], "stable")],
    ),
    "a link of 1e-141": (
        model(
            "A B",
            *("A > B: 0.382*exp(-rho/1170)", "A >: 0.388", "B > A: 0.318"),
            *("B >: 0.0279*(rho/23800)^2", "B > B B: 7.38"),
        ),
        [([0, 0], "unstable"), ([170553.69431166747, 208096.96035509868], "stable")],
    ),
    "olfactory lineage": (
        model(
            "S I N",
            *("S > S S: 0.3*p", "S > I I: 0.3*(1 - p)", "I > I I: q*v", "I > N N: (1 - q)*v", "N >: 0.05"),
            definitions={"p": "0.8/(1 + 0.002*N)", "q": "0.7/(1 + 0.004*N)", "v": "1/(1 + 0.001*N)"},
        ),
        [([0, 0, 0], "unstable"), ([0, 5.5, 100], "unstable"), ([40 / 3, 14.3, 300], "stable")],
    ),
    "two lines and one cytokine": (
        model(
            "A a B b",
            *("A > A A: 0.45*0.87*s", "A > a a: 0.45*(1 - 0.87*s)", "a >: 2.3"),
            *("B > B B: 0.2*0.9*s", "B > b b: 0.2*(1 - 0.9*s)", "b >: 0.5"),
            definitions={"s": "1/(1 + k*a + k*b)"},
            parameters={"k": 1.85e-9},
        ),
        [
            ([0, 0, 0, 0], "unstable"),
            ([0, 0, 2 / 1.85e-9, 0.8 / 1.85e-9], "stable"),
            ([4e8 * 2.3 / 0.45, 4e8, 0, 0], "unstable"),
        ],
    ),
    "a biphasic factor": (
        model(
            "Z",
            *("Z > Z Z: 4.8*hill_up(y, 7, 5)", "Z >: 6*hill_up(y, 8, 5) + 0.1"),
            *("> y: 6.25", "y >: 0.25*(Z + 1)"),
            molecules=["y"],
        ),
        [
            ([5.160901715888091, 4.057847560776461], "stable"),
            ([2.0257732577438587, 8.262350768028478], "unstable"),
            ([0, 25], "stable"),
        ],
    ),
}


def assert_states(found, expected):
    assert [state["stability"] for state in found] == [stability for _, stability in expected]
    for state, (densities, _) in zip(found, expected, strict=True):
        assert list(state["densities"].values()) == pytest.approx(densities, rel=1e-11, abs=0)


@pytest.mark.parametrize("name", KNOWN)
def test_known_steady_states(name):
    assert_states(steady_states(KNOWN[name][0]), KNOWN[name][1])


def test_a_slow_mode_beside_a_fast_one():
    fast = model("S G", "S > S S: 0.004/(1 + G/100)", "S >: 0.002", "S > S G: 1e7", "G >: 1e7")
    assert [s["leading_eigenvalue"] for s in steady_states(fast)] == pytest.approx([0.002, -0.001], rel=1e-9)


def test_a_line_of_states_is_not_vouched_for():
    with pytest.raises(Unsure, match="line"):
        steady_states(model("A B", "A > B: 1", "B > A: 3"))


def test_mu_prime_far_below_rounding():
    crowded = CrowdedType(System(model("S", "S > S S: 1 - tanh(rho)", "S >: 0.5")), [0])
    assert float(crowded.mu_prime(300.0)) == pytest.approx(-4 * math.exp(-600), rel=1e-9, abs=0)


def test_time_courses_end_where_they_must():
    system, states = System(RECRUITMENT), steady_states(RECRUITMENT)
    assert follow(system, {"S": 0.9}, states) == ("dies_out", None)
    assert follow(system, {"S": 1.1}, states) == ("settles", states[2])
    assert follow(System(model("S", "> S: 1")), {"S": 1}, []) == ("grows", None)


@pytest.mark.parametrize("seed", [0, 6, 8, 18, 22, 28])
def test_the_scan_agrees_with_elimination(seed):
    written = generate(seed).model
    exact = [(list(state["densities"].values()), state["stability"]) for state in steady_states(written)]
    assert_states(steady_states(written, by_scan=True), exact)


@pytest.mark.parametrize("seed", range(20))
def test_a_variant_is_the_same_model(seed):
    style, written = restyle(seed)[1], generate(seed).model
    before, after = steady_states(written), steady_states(generate(seed, style).model)
    for old, new in zip(before, after, strict=True):
        scaled = {name: x * float(style.density) for name, x in old["densities"].items()}
        assert new["densities"] == pytest.approx(scaled, rel=1e-12, abs=0)
        assert new["leading_eigenvalue"] == pytest.approx(
            old["leading_eigenvalue"] * float(style.time), abs=0, rel=1e-12
        )


def test_the_oracle_imports_nothing_of_the_product():
    modules = {
        name
        for path in Path(__file__).parent.glob("oracle/*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for name in ([node.module] if isinstance(node, ast.ImportFrom) else [a.name for a in node.names])
    }
    assert "flint" in modules
    assert not [
        m for m in modules if m.startswith(("core", "schemas", "service", "tests")) and ".oracle" not in m
    ]


@pytest.mark.parametrize("name", ["recruitment", "olfactory lineage", "a biphasic factor"])
def test_the_search_finds_known_steady_states(name):
    assert_states(searched_states(KNOWN[name][0], 30.0), KNOWN[name][1])


def test_stages_and_conserved_totals():
    # Two stages at the rate 2 r each, beside a loss of 1: 2 (2 r / (2 r + 1))^2 = 1.
    staged = model("S", "S > S S: 3/(1 + S)", "S >: 1")
    staged["processes"][0]["stages"] = 2
    assert_states(searched_states(staged, 1.0), [([0], "unstable"), ([6 * (2**0.5 - 1) - 1], "stable")])
    closed = model("A B", "A > B: 1", "B > A: 3", initial={"A": 0, "B": 8})
    assert_states(searched_states(closed, 1.0), [([6, 2], "stable")])
