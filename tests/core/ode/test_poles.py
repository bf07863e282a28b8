"""A rate can be level on both sides of a pole, so that a long step over it shows no error."""

import math

import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from core.errors import ComputationFailed
from tests.core.jobs import computed
from tests.core.stochastic.ensembles import gillespie
from tests.models import model, with_molecules

TIMES = [0.5, 3, 50]


def course(*processes, initial, **fields):
    written = model(*processes)
    return computed("ode", written, initial=initial, times=TIMES, **fields)["densities"]["S"]


@pytest.mark.parametrize("width", [1e-3, 1e-5, 1e-7])
@pytest.mark.parametrize(
    "form", ["(1 - S)/({} + 1 - S)", "(1 - S)*({} + 1 - S)^-1", "(1 - S)/(2*({} + 1 - S))*2"]
)
def test_a_zero_order_switch_stops_before_its_pole(form, width):
    half = brentq(lambda s: s - width * math.log(1 - s) - 0.5, 0, 0.9, xtol=1e-14)
    assert course(("-> S", form.format(width)), initial={"S": 0}) == pytest.approx([half, 1, 1], rel=1e-7)


@pytest.mark.parametrize("divisor", ["(1e-6 + 1 - S)^2", "abs(1e-6 + 1 - S)*abs(1e-6 + 1 - S)"])
def test_a_pole_that_keeps_its_sign(divisor):
    found = course(("-> S", f"1 - 1e-12/({divisor})"), initial={"S": 0})
    assert found == pytest.approx([0.5, 1, 1], rel=1e-7)


@pytest.mark.parametrize("rtol", [1e-6, 1e-9])
def test_a_pole_that_repels_carries_the_state_along(rtol):
    """As in BioModels 111. S falls until it is about 1e-9 above P, which rises to 1 - exp(-t/20)."""
    processes = ("S ->", 1), ("-> S", "1e-9/(S - P)"), ("-> P", 0.05), ("P ->", 0.05)
    found = course(*processes, initial={"S": 0.5}, rtol=rtol)
    expected = [0.5 * math.exp(-0.5), *(-math.expm1(-time / 20) for time in TIMES[1:])]
    assert found == pytest.approx(expected, rel=1e-5)


def test_a_pole_that_is_reached_is_an_obstacle():
    with pytest.raises(ComputationFailed, match=r"t = 0\.9999"):
        course(("-> S", "1 + 1e-6/(1 - S)"), initial={"S": 0})


@pytest.mark.parametrize(
    ("rate", "velocity"),
    [
        ("(S - 1)/(1 - exp(1 - S))", lambda s: (s - 1) / -math.expm1(1 - s) if s != 1 else 1),
        ("if(S > 99, 1/(S - 1), 1)", lambda s: 1),
        ("2 + arctan(1/(1 - S))", lambda s: 2 + math.atan2(math.copysign(1, 1 - s), abs(1 - s))),
        ("abs(1/if(S < 1, 1, -0.5))", lambda s: 1 if s < 1 else 2),
    ],
    ids=["removable", "not taken", "bounded", "jump"],
)
def test_a_divisor_passes_zero_where_the_rate_stays_finite(rate, velocity):
    reached = course(("-> S", rate), initial={"S": 0})[1]
    assert reached > 1
    time = sum(quad(lambda s: 1 / velocity(s), *ends)[0] for ends in ((0, 1), (1, reached)))
    assert time == pytest.approx(TIMES[1], rel=1e-7)


def test_a_divisor_that_hovers_at_zero_does_not_stall_it():
    rate = "if(abs(P - 0.1*Q) > 1e-3, 1/(P - 0.1*Q), 1)"
    grown = course(("-> S", rate), ("-> P", 0.3), ("-> Q", 3), initial={"P": 0.7, "Q": 7})
    assert grown == pytest.approx(TIMES)


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("(1 - c)/(1e-4 + 1 - c)", [0.5, 1, 1]),
        ("(1 - c)/(1e-6 + 1 - c)", [0.5, 1, 1]),
        ("1 - 1e-12/(1e-6 + 1 - c)^2", [0.5, 1, 1]),
        ("if(c > 99, 1/(c - 1), 1)", TIMES),
        ("if(abs(c*0.3/3 - 0.1*c) > 1e-3, 1/(c*0.3/3 - 0.1*c), 1)", TIMES),
    ],
)
def test_a_continuous_molecule_meets_its_pole_too(rate, expected):
    written = with_molecules(model(("-> c", rate), states=["S", "c"]), "c")
    result = gillespie(written, {"S": 1}, TIMES, continuous=True, runs=1)
    assert result.mean["c"] == pytest.approx(expected, rel=3e-4)
