"""Against closed forms, and against SciPy's events."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from core.ode import integrate
from tests.core.ode.test_triggers import DECAY, LOG_3, ode
from tests.models import birth_death, model, staged


def extremes(written, initial, end, *interventions, state="S", **fields):
    found = ode(written, initial, [end], *interventions, **fields).extremes[state]
    return found.least, found.least_at, found.greatest, found.greatest_at


@pytest.mark.parametrize("size", [1e-30, 1, 1e12])
@pytest.mark.parametrize("rate", [2, 1e6])
def test_a_peak_between_the_outputs(size, rate):
    written, time = model(("A -> S", 1), ("S ->", rate)), math.log(rate) / (rate - 1)
    least, least_at, greatest, greatest_at = extremes(written, {"A": size}, 40)
    assert (least, least_at) == (0, 0)
    assert greatest / size == pytest.approx(math.exp(-time) / rate, rel=1e-9)
    assert greatest_at == pytest.approx(time, rel=1e-6 if rate == 2 else 1e-3)


def test_the_peak_of_a_state_is_that_of_all_its_stages():
    written = staged(model(("A -> S", 1), ("S ->", 0.5, "lose")), lose=2)
    # Each stage is left at the rate 1, so S = (t + t²/2) exp(-t), which turns at the root of 2.
    root = math.sqrt(2)
    assert extremes(written, {"A": 1}, 9)[2:] == pytest.approx(((root + 1) * math.exp(-root), root), rel=1e-7)


def test_a_damped_oscillation():
    written = model(("S -> S + S", "1 - S/20"), ("S ->", "P"), ("P -> P + P", "S"), ("P ->", 1))

    def velocity(_, y):
        return [y[0] * (1 - y[0] / 20 - y[1]), y[1] * (y[0] - 1)]

    turns = solve_ivp(
        velocity, (0, 50), [2, 0.3], "DOP853", events=lambda *at: velocity(*at)[0], rtol=1e-12, atol=0
    )
    times, values = turns.t_events[0], turns.y_events[0][:, 0]
    expected = values.min(), times[values.argmin()], values.max(), times[values.argmax()]
    assert extremes(written, {"S": 2, "P": 0.3}, 50) == pytest.approx(expected, rel=1e-7)


def test_ties_go_to_the_first_time():
    wave = math.exp(-1), 1.5 * math.pi, math.e, 0.5 * math.pi
    assert extremes(birth_death("1 + cos(t)", 1), {"S": 1}, 200) == pytest.approx(wave, rel=1e-7)
    assert extremes(birth_death("2/(1 + S/7)", 1), {"S": 7 + 1e-14}, 50) == pytest.approx((7, 0, 7, 0))
    grafts = {"when": "S < 10", "set": {"S": 30}}
    assert extremes(DECAY, {"S": 30}, 20, grafts) == pytest.approx((10, LOG_3, 30, 0))
    paused = {"time": 1, "parameters": {"k": 0}}
    assert extremes(DECAY, {"S": 1}, 20, paused) == pytest.approx((1 / math.e, 1, 1, 0))


def test_a_slow_approach_has_its_extreme_at_the_end():
    assert extremes(birth_death(1, "S"), {"S": 0.5}, 18)[3] == 18
    assert extremes(DECAY, {"S": 1}, 200)[:2] == pytest.approx((math.exp(-200), 200), rel=1e-6, abs=0)


def test_both_sides_of_a_jump():
    assert extremes(DECAY, {"S": 1}, 3, {"time": 2, "add": {"S": 5}}) == pytest.approx(
        (math.exp(-2), 2, 5 + math.exp(-2), 2)
    )
    assert extremes(birth_death(1, 0), {"S": 1}, 2, {"time": 2, "set": {"S": 0.5}}) == pytest.approx(
        (0.5, 2, math.exp(2), 2)
    )


def test_the_course_starts_after_the_doses_at_time_0():
    found = extremes(DECAY, {"S": 0}, 1, {"time": 0, "set": {"S": 50}})
    assert found == pytest.approx((50 / math.e, 1, 50, 0))
    assert extremes(DECAY, {"S": 3}, 0) == (3, 0, 3, 0)


def test_a_kink_where_a_rate_switches_or_a_drug_ends():
    nadir = math.exp(-1.5), 1.5
    assert extremes(birth_death(1, "if(t < 1.5, 2, 0)"), {"S": 1}, 9)[:2] == pytest.approx(nadir, rel=1e-8)
    written = birth_death(1, "k", parameters={"k": 0})
    drug = {"time": 0, "duration": 1.5, "parameters": {"k": 2}}
    assert extremes(written, {"S": 1}, 9, drug, {"when": "S < 0.5"})[:2] == pytest.approx(nadir, rel=1e-8)


def test_what_blows_up_has_no_peak():
    assert extremes(birth_death("S", 0), {"S": 1}, 2) == (1, 0, None, None)


def test_they_do_not_depend_on_the_batches_of_steps(monkeypatch):
    written = birth_death("1 + cos(t)", "t/9")
    whole = extremes(written, {"S": 1}, 30)
    monkeypatch.setattr(integrate, "_ENTRIES_PER_CALL", 1)
    assert extremes(written, {"S": 1}, 30) == whole


def test_no_output_passes_them():
    result = ode(birth_death("1 + cos(t)", 1), {"S": 1}, (np.arange(1, 40) * math.pi / 2).tolist())
    assert (
        result.extremes["S"].least <= min(result.total) < max(result.total) <= result.extremes["S"].greatest
    )
