import json
import math
import tracemalloc

import numpy as np
import pytest

from core.budget import Budget
from core.errors import ComputationFailed, LimitExceeded
from core.model.resolve import resolve
from core.ode import integrate
from core.ode.time_course import ODE
from core.work import Saves
from schemas.limits import Limits
from schemas.ode import OdeRequest
from service.jobs.pieces import result_pieces
from tests.models import birth_death, model, staged, with_molecules

DECAY = birth_death(0, "k", parameters={"k": 1})
LOG_3 = math.log(3)


def ode(written, initial, times, *interventions, limits=None, **fields):
    request = OdeRequest(model=written, initial=initial, times=times, interventions=interventions, **fields)
    with Budget().entered():
        return ODE.run(resolve(request.model, limits), request)


def firings(result):
    return [firing.time for firing in result.fired]


def test_a_graft_after_a_wound_in_a_tissue_at_rest():
    written = birth_death("0.5*(1 - S/1000)", "if(t >= 30, if(t < 32, 2, 0), 0)")
    result = ode(written, {"S": 1000}, [32, 35], {"when": "S < 100", "add": {"S": 500}})
    assert result.total == pytest.approx([206.184, 537.907], abs=1e-3)
    # In the wound, 1/S + 1/3000 grows at the rate 1.5.
    assert firings(result) == pytest.approx([30 + math.log(31 / 4) / 1.5], abs=1e-9)


@pytest.mark.parametrize("when", ["S < 10", "S <= 10", "S == 10", "2*total < 20", "log(rho) < log(10)"])
def test_a_trigger_acts_each_time_that_it_turns_true(when):
    result = ode(DECAY, {"S": 30}, [4], {"when": when, "set": {"S": 30}})
    assert firings(result) == pytest.approx([LOG_3, 2 * LOG_3, 3 * LOG_3], abs=1e-9)
    assert result.total == pytest.approx([30 * math.exp(3 * LOG_3 - 4)])


def test_once():
    result = ode(DECAY, {"S": 30}, [4], {"when": "S < 10", "once": True, "scale": {"S": 3}})
    assert (firings(result), result.total) == (pytest.approx([LOG_3]), pytest.approx([90 * math.exp(-4)]))


def test_treatment_goes_on_and_off():
    steps = [{"when": "S > 4", "parameters": {"k": 3}}, {"when": "S < 2", "parameters": {"k": 0}}]
    result = ode(birth_death(1, "k", parameters={"k": 0}), {"S": 1}, [1, 1.5, 2, 2.5], *steps)
    assert [firing.intervention for firing in result.fired] == [0, 1, 0]
    assert firings(result) == pytest.approx(np.log(2) * np.array([2, 2.5, 3.5]))
    assert result.mu[0].values == [1, -2, 1, -2]


@pytest.mark.parametrize(("at_start", "cells"), [(False, 1), (True, 3)])
def test_a_trigger_that_is_true_from_the_start(at_start, cells):
    result = ode(DECAY, {"S": 1}, [0, 1], {"when": "S < 10", "at_start": at_start, "add": {"S": 2}})
    assert result.total == pytest.approx([cells, cells / math.e])
    assert ("true from the start" in " ".join(result.warnings)) is not at_start


def test_one_intervention_sets_off_the_next_before_the_output():
    written = model(("A ->", 0), ("B ->", 0), ("C ->", 0))
    steps = [
        {"when": "B >= 10", "add": {"C": "A + B"}},
        {"when": "A > 1", "add": {"B": 10}},
        {"time": 1, "set": {"A": 2}},
    ]
    result = ode(written, {}, [0.5, 1], *steps)
    assert ([firing.intervention for firing in result.fired], result.densities["C"]) == ([1, 0], [0, 12])


def test_triggers_on_one_threshold_all_act():
    result = ode(DECAY, {"S": 30}, [2], *({"when": w, "add": {"S": 50}} for w in ("S <= 10", "0.1*S < 1")))
    assert firings(result) == pytest.approx([LOG_3, LOG_3])


def test_a_trigger_that_moves_cells_within_its_total_acts_once():
    step = {"when": "A + B > 7", "set": {"A": "A/3", "B": "B + 2*A/3"}}
    assert len(ode(model(("-> A", 1), ("B ->", 0)), {"B": 0.1}, [20], step).fired) == 1


@pytest.mark.parametrize(
    ("when", "times"),
    [
        # B is t exp(-t), whose peak of 1/e at t = 1 has the curvature -1/e.
        ("B > exp(-1) - 1e-8", [1 - math.sqrt(2e-8 * math.e)]),
        ("B > exp(-1) + 1e-8", []),
        ("abs(A - 0.5) < 1e-7", [math.log(2) - 2e-7]),
        ("abs(t - 700) < 1e-6", [700 - 1e-6]),
        ("t == 5", [5]),
        ("mod(t, 400) == 100", [100, 500, 900]),
    ],
)
def test_a_brief_crossing_is_found(when, times):
    result = ode(model(("A -> B", 1), ("B ->", 1)), {"A": 1}, [1000], {"when": when, "add": {"A": 0}})
    assert firings(result) == pytest.approx(times, abs=1e-7)


@pytest.mark.parametrize(
    ("written", "when"),
    [
        (DECAY, "S <= 0"),
        (DECAY, "S == 0"),
        (birth_death("2/(1 + S/100)", 1), "S <= 100"),
        (birth_death("2/(1 + S/100)", 1), "S < 100"),
    ],
)
def test_a_threshold_that_is_only_approached_is_never_crossed(written, when):
    assert not ode(written, {"S": 300}, [1e9], {"when": when, "add": {"S": 30}}).fired


@pytest.mark.parametrize(("lose", "time"), [("2/S", 2), ("1/sqrt(S)", 4), ("if(t > 3, 2/S, 0)", 5)])
def test_a_state_that_is_drained_does_reach_zero(lose, time):
    result = ode(birth_death(0, lose), {"S": 4}, [6], {"when": "S <= 0", "once": True, "set": {"S": 99}})
    assert firings(result) == pytest.approx([time])


def test_a_density_that_a_switch_stops_on_the_threshold_has_reached_it():
    result = ode(
        model(("-> S", "if(S < 3, 1, 0)")), {}, [9], {"when": "S >= 3", "once": True, "set": {"S": 7}}
    )
    assert firings(result) == pytest.approx([3])


@pytest.mark.parametrize(
    "steps",
    [
        [{"when": "S < 10", "set": {"S": 10}}],
        [{"when": "S < 10", "add": {"S": "max(0, 3 - t)"}}],
        [{"when": "S < 10", "set": {"S": 30}}, {"when": "S > 20", "set": {"S": 5}}],
        [{"when": "S < 10", "parameters": {"k": 0}}, {"when": "S > 10", "parameters": {"k": 2}}],
    ],
)
def test_a_trigger_that_fires_without_end_is_named(steps):
    with pytest.raises(
        LimitExceeded, match=r"The trigger 'S [<>] \d+' \(intervention \d\) fires without end"
    ):
        ode(birth_death(1, "k", parameters={"k": 2}), {"S": 30}, [200], *steps)


def test_the_limit_on_firings():
    with pytest.raises(LimitExceeded, match=r"'S < 10'.*CELLFATE_MAX_FIRINGS"):
        ode(DECAY, {"S": 30}, [200], {"when": "S < 10", "set": {"S": 30}}, limits=Limits(max_firings=20))


TOP_UP = {"when": "S < 50", "add": {"S": 0.001}}
FEEDING = model(("S -> D", "k"), ("D ->", 2), parameters={"k": 1})


@pytest.mark.parametrize(
    ("written", "steps"),
    [
        (DECAY, [TOP_UP]),
        (FEEDING, [TOP_UP, {"time": 0, "every": 0.3, "add": {"D": 1}}]),
        (birth_death(0, "1 + sin(5*t)/2"), [TOP_UP | {"when": "S < 50 + t"}]),
        (
            birth_death(1, "k", parameters={"k": 2}),
            [{"when": "S < 50", "parameters": {"k": 0}}, {"when": "S > 50.001", "parameters": {"k": 2}}],
        ),
    ],
)
def test_too_many_firings_are_foreseen(written, steps):
    # Going through them all would use up these steps.
    with pytest.raises(LimitExceeded, match=r"The trigger 'S .* fires without end"):
        ode(written, {"S": 100}, [10], *steps, limits=Limits(max_solver_steps=5_000))


@pytest.mark.parametrize(
    ("written", "ending"),
    [
        (DECAY, [{"time": 0.038, "parameters": {"k": 0}}]),
        (FEEDING, [{"when": "abs(t - 0.038) < 1e-7", "parameters": {"k": 0}}]),
        (birth_death(0, "if(t < 0.038, 1, 0)"), []),
        (birth_death(0, "exp(-t/0.038)"), []),
    ],
)
def test_firings_that_end_just_within_the_limit_are_all_made(written, ending):
    """Each makes up for a loss of log(1 + 0.001/50), and all of them for one of 0.038."""
    result = ode(written, {"S": 50.001}, [10], TOP_UP, *ending, limits=Limits(max_firings=2_000))
    assert sum(firing.intervention == 0 for firing in result.fired) == int(0.038 / math.log1p(0.001 / 50))


def test_repeated_doses():
    result = ode(DECAY, {}, [2, 10], {"time": 1, "every": 0.5, "until": 3, "add": {"S": "2*k"}})
    doses = np.arange(1, 3.1, 0.5)
    assert result.total == pytest.approx([2 * np.exp(doses[doses <= t] - t).sum() for t in (2, 10)])
    assert not result.fired


def test_a_formula_that_turns_negative_is_named():
    with pytest.raises(ComputationFailed, match="The formula for 'S' in intervention 0 is -1 at t = 0"):
        ode(DECAY, {"S": 1}, [1], {"time": 0, "set": {"S": "S - 2"}})


def test_a_trigger_sees_stages_and_molecules_and_can_freeze():
    written = with_molecules(staged(model(("S ->", 1, "lose"), ("-> m", "1 + t", "make")), lose=2), "m")
    result = ode(
        written,
        {"S": 1},
        [3],
        {"when": "m > 1.5", "set": {"S": "m"}, "freeze": {"make": 1}},
        synchronised=True,
    )
    assert result.densities == {"S": pytest.approx([1.5 * 5 * math.exp(-4)]), "m": pytest.approx([5.5])}


def test_a_run_goes_on_from_what_it_saved_to_the_same_bits(monkeypatch):
    written = birth_death("1 + sin(t)/2", "k + S/100", parameters={"k": 0}, definitions={"load": "k*S"})
    written["volume"] = 0.4
    steps = [
        {"when": "S > 4", "parameters": {"k": 3}},
        {"when": "S < 2", "parameters": {"k": 0}, "add": {"S": "t/100"}},
        {"time": 2, "every": 3, "scale": {"S": 1.1}},
        {"time": 7, "freeze": {"divide": 1}},
    ]
    arguments = written, {"S": 1}, {"end": 12, "points": 50}, *steps
    whole, states = ode(*arguments), []
    monkeypatch.setattr(integrate, "_ENTRIES_PER_CALL", 1)
    saves = Saves(keep=lambda state: (states.append(state), saves.ask()))
    saves.ask()
    with saves.entered():
        assert ode(*arguments) == whole
    assert len(states) > 40
    for state in states[:: len(states) // 7]:
        with Saves(state).entered():
            assert ode(*arguments) == whole


def test_a_large_result_is_built_in_little_memory():
    ode(DECAY, {"S": 1}, [1])
    tracemalloc.start()
    result = ode(birth_death(1, 0), {"S": 1}, {"end": 400, "points": 60_000})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # Four series of eight bytes.
    assert peak < 5 * 4 * 8 * 60_000
    written = json.loads("".join(result_pieces(result)))
    assert written["total"][30_000] == pytest.approx(math.exp(written["times"][30_000]))
    assert (written["mu"][0]["values"][0], written["densities"]["S"][-1]) == (1, None)
