"""`duration`, `after` and triggers that only watch, in every engine, against the rule written out plainly."""

import math
import random
from itertools import pairwise

import numpy as np
import pytest
from pydantic import ValidationError

from core.budget import Budget
from core.labels.report import labels
from core.model.resolve import resolve
from core.ode.time_course import ODE
from core.stochastic.ensemble.gillespie import GILLESPIE
from schemas.gillespie import GillespieRequest
from schemas.labels import LabelsRequest
from schemas.limits import Limits
from schemas.ode import OdeRequest
from schemas.simulation import Intervention
from tests.core.ode.test_sensitivities import TIMES, after, check, exactly, named, solver
from tests.core.ode.test_triggers import DECAY, LOG_3, firings, ode
from tests.core.stochastic.ensembles import assert_mean, gillespie
from tests.models import birth_death, model, staged, tissue_of, with_molecules
from tests.resuming import run_with_saves

# A hazard that rises, so that the moment of a freeze shows.
AGEING = model(("S ->", "hazard", "lose"), parameters={"k": 0.02}, definitions={"hazard": "k*(1 + t)"})
END = 8
QUARTERS = np.arange(0, END + 0.1, 0.25)


def random_treatments(seed):
    """With the times at which each acts. All are multiples of a quarter, so that many coincide."""
    generator, steps = random.Random(seed), []

    def time(most):
        return generator.randrange(1, 4 * most) / 4

    for _ in range(generator.randint(2, 5)):
        first, every, size = time(5), time(3), generator.choice([0, 0.5, 2, 3])
        cue, starts = generator.choice(
            [
                ({"time": first - 0.25}, [first - 0.25]),
                ({"time": first, "every": every, "until": 6}, np.arange(first, 6.1, every)),
                ({"when": "t >= 0", "after": first}, [first]),
                # On the second half of each period of 2.
                ({"when": "t/2 - floor(t/2) >= 0.5625"}, [1.125, 3.125, 5.125, 7.125]),
            ]
        )
        part = generator.choice([{"parameters": {"k": size / 20}}, {"freeze": {"hazard": size}}])
        steps.append((cue | part | generator.choice([{}, *[{"duration": time(3)}] * 3]), list(starts)))
    return steps


def hazard_by_the_rule(steps):
    """Of a time: the hazard is a + b t there."""
    doses = sorted(
        (start, "when" in step, index) for index, (step, starts) in enumerate(steps) for start in starts
    )

    def latest(part, time, earlier, lasting_only=False):
        for place, (start, _, index) in reversed(list(enumerate(earlier))):
            step = steps[index][0]
            lasts = step.get("duration", math.inf)
            if part in step and start <= time < start + lasts and not (lasting_only and lasts < math.inf):
                return start, step, earlier[:place]
        return None

    def line(time, earlier, lasting_only=False):
        if frozen := latest("freeze", time, earlier, lasting_only):
            start, step, before = frozen
            a, b = line(start, before, lasting_only=True)
            return step["freeze"]["hazard"] * (a + b * start), 0.0
        changed = latest("parameters", time, earlier)
        k = changed[1]["parameters"]["k"] if changed else 0.02
        return k, k

    return lambda time: line(time, doses)


def expected_course(steps):
    line, edges = hazard_by_the_rule(steps), np.arange(0, END + 0.1, 0.125)
    pieces = [np.dot(line(a), [b - a, (b * b - a * a) / 2]) for a, b in pairwise(edges)]
    return [np.dot(line(t), [1, t]) for t in QUARTERS], np.exp(-np.cumsum([0, *pieces]))[::2]


@pytest.mark.parametrize(
    "seed", [*range(8), *(pytest.param(n, marks=pytest.mark.slow) for n in range(8, 60))]
)
def test_the_latest_treatment_that_has_not_ended_holds(seed):
    steps = random_treatments(seed)
    interventions, (hazard, survival) = [step for step, _ in steps], expected_course(steps)
    mean = ode(AGEING, {"S": 1}, QUARTERS.tolist(), *interventions)
    assert mean.definitions["hazard"] == pytest.approx(hazard, rel=1e-9)
    assert mean.total == pytest.approx(survival, rel=1e-7)
    dual = solver(AGEING, *interventions, times=QUARTERS)(1, 0.02)
    assert dual[0, :, 0] == pytest.approx(survival, rel=1e-7)
    runs = gillespie(AGEING, {"S": 1000}, QUARTERS.tolist(), interventions=interventions, runs=4)
    assert runs.definitions["hazard"].mean == pytest.approx(hazard, rel=1e-9)
    assert runs.mean["S"][-1] == pytest.approx(
        1000 * survival[-1], abs=4 * math.sqrt(1000 * survival[-1] / 4) + 0.5
    )


CYCLES = {"time": 1, "every": 2, "until": 5, "duration": 0.5}


@pytest.mark.parametrize(
    ("written", "cells", "fields"),
    [
        (DECAY, 100, {}),
        (DECAY, 400_000, {"runs": 4}),
        (DECAY, 10**7, {"method": "tau_leaping", "tolerance": 1e-3}),
        (staged(birth_death(0, "k", parameters={"k": 1}), divide=3), 100, {}),
        (DECAY | {"molecules": ["m"]}, 100, {"continuous": True}),
    ],
)
@pytest.mark.parametrize("part", [{"parameters": {"k": 0}}, {"freeze": {"lose": 0}}])
def test_each_stochastic_method_pauses_a_loss(written, cells, fields, part):
    steps = [CYCLES | part, {"when": "S > 0", "after": 2, "duration": 0.25} | part]
    result = gillespie(written, {"S": cells}, [1.5, 3, 3.5], interventions=steps, **{"runs": 20} | fields)
    share = np.exp(-np.array([1, 2.25, 2.25]))
    errors = np.sqrt(cells * share * (1 - share) / result.runs)
    assert (np.abs(result.mean["S"] - cells * share) < 4 * errors).all()
    assert result.fired[0].first_time.mean == 2


def test_each_run_ends_a_triggered_treatment_at_its_own_time():
    """The cell goes at T, which is exponential. Then D comes at the rate 20 for one unit of time."""
    written = model(("S ->", 1), ("-> D", "j"), parameters={"j": 0})
    steps = [{"when": "S < 1", "parameters": {"j": 20}, "duration": 1}]
    result = gillespie(written, {"S": 1}, [1, 30], interventions=steps, runs=300)
    assert_mean(result, "D", [20 / math.e, 20])
    assert [own.mean_firings for own in result.fired] == [1]


def test_a_trigger_that_fires_again_puts_its_end_off():
    written = model(("S ->", 1), ("-> D", "j"), parameters={"j": 0})
    step = {"when": "S < 10", "set": {"S": 30}, "parameters": {"j": 1}, "duration": 1.5}
    assert ode(written, {"S": 30}, [4], step).densities["D"] == pytest.approx([4 - LOG_3])
    assert ode(written, {"S": 30}, [4], step | {"once": True}).densities["D"] == pytest.approx([1.5])
    assert ode(written, {"S": 30}, [4], step | {"duration": 0.5}).densities["D"] == pytest.approx([1.5])


def test_doses_that_follow_one_another_without_a_gap_end_with_the_last():
    written = DECAY | {"definitions": {"rate": "k"}}
    for duration, last in ((1 / 3, 7 / 3), (1, 3)):
        step = {"time": 0, "every": 1 / 3, "until": 2, "duration": duration, "parameters": {"k": 0}}
        result = ode(written, {"S": 1}, {"end": 4, "points": 13}, step)
        assert result.definitions["rate"] == [float(time > last - 1e-9) for time in result.times]
        assert result.total[-1] == pytest.approx(math.exp(last - 4))


def test_an_end_at_a_time_that_does_not_add_up_in_binary_comes_before_that_output():
    written, drug = DECAY | {"definitions": {"rate": "k"}}, {"duration": 0.2, "parameters": {"k": 5}}
    for steps in (
        [drug | {"time": 0.1}],
        [drug | {"when": "S >= 0", "after": 0.1}],
        [{"time": 0.1, "add": {"S": 100}}, drug | {"when": "S > 50"}],
    ):
        assert ode(written, {"S": 1}, [0.1, 0.3], *steps).definitions["rate"] == [5, 1]
        runs = gillespie(written, {"S": 1}, [0.1, 0.3], interventions=steps, runs=2)
        assert runs.definitions["rate"].mean == [5, 1]


def test_many_doses_that_each_overlap_the_next():
    steps = [{"time": day, "duration": 1.5, "freeze": {"lose": day % 2}} for day in range(20)]
    written = birth_death(0, 0.05)
    assert_mean(gillespie(written, {"S": 500}, [30], interventions=steps, runs=8), "S", [500 * math.exp(-1)])


@pytest.mark.parametrize(("wakes", "fires"), [(0.5, LOG_3), (2, 2), (9, None)])
def test_a_trigger_sleeps_until_its_time(wakes, fires):
    result = ode(DECAY, {"S": 30}, [4], {"when": "S < 10", "after": wakes})
    assert firings(result) == pytest.approx([fires] if fires else [])
    assert any("after the last output" in warning for warning in result.warnings) == (fires is None)


@pytest.mark.parametrize("time", [0, 1])
def test_a_trigger_wakes_after_the_doses_of_that_moment(time):
    written = model(("-> S", 10))
    steps = [{"when": "S >= 20", "after": time, "once": True}, {"time": time, "set": {"S": 0}}]
    assert firings(ode(written, {"S": 50}, [9], *steps)) == pytest.approx([time + 2])
    (fired,) = gillespie(written, {"S": 50}, [9], interventions=steps, runs=200).fired
    assert fired.first_time.mean == pytest.approx(time + 2, abs=4 * math.sqrt(0.2 / 200))


def test_watching_changes_no_course():
    written, times = birth_death("1 + sin(5*t)", "S/100"), {"end": 10}
    watched = ode(written, {"S": 100}, times, {"when": "S > 100"}, {"when": "S < 90", "after": 3})
    assert len(watched.fired) > 10
    assert watched.total == pytest.approx(ode(written, {"S": 100}, times).total, rel=1e-8)


def test_a_watched_count_may_cross_more_often_than_a_treatment_may_act():
    request = GillespieRequest(
        model=model(("-> S", 5), ("S ->", 1)),
        initial={},
        times=[500],
        runs=1,
        seed=1,
        interventions=[{"when": "S > 5"}],
    )
    with Budget().entered():
        (fired,) = GILLESPIE.run(resolve(request.model, Limits(max_firings=10)), request).fired
    # Arrivals while there are 5.
    assert fired.mean_firings == pytest.approx(500 * 5 * math.exp(-5) * 5**5 / 120, rel=0.25)


def test_an_estimated_parameter_goes_back_to_its_estimate():
    step = {"time": 1, "every": 2, "duration": 0.5, "parameters": {"k": 3}}
    dosed = after(1) - after(1.5) + after(3) - after(3.5)
    expected = exactly(lambda x, k: x * np.exp(-k * (TIMES - dosed) - 3 * dosed), 5, 0.4)
    check(solver(DECAY, step)(5, 0.4), expected)


@pytest.mark.parametrize("part", [{"parameters": {"k": 0}}, {"freeze": {"lose": 0.25}}])
def test_the_end_of_a_triggered_treatment_moves_with_its_start(part):
    def formula(x, k):
        start = np.log(x / 2) / k
        return x * np.exp(
            -k * (TIMES - (0.75 if "freeze" in part else 1) * (after(start) - after(start + 1.5)))
        )

    check(solver(DECAY, {"when": "S < 2", "duration": 1.5} | part)(5, 0.9), exactly(formula, 5, 0.9))


def test_a_trigger_that_wakes_has_a_fixed_moment_also_after_a_jump_that_moves():
    written = named(birth_death(0, "if(t < c, k, 2*k)"), "k", "c")
    step = {"when": "S > 0", "after": 2, "duration": 1, "freeze": {"lose": 0}}

    def formula(x, k, c):
        return x * np.exp(-k * (TIMES + after(c) - 2 * (after(2) - after(3))))

    check(solver(written, step, {"when": "S < 4"})(5, 0.3, 0.7), exactly(formula, 5, 0.3, 0.7))


STEPS = [
    {"time": 0.5, "every": 1, "duration": 1.5, "freeze": {"lose": 1.2}, "until": 2},
    {"when": "S < 0.95", "after": 1, "duration": 0.7, "parameters": {"b": 3}},
]
CROWDED = birth_death("b/(1 + rho)", 1, parameters={"b": 2})


@pytest.mark.parametrize(
    ("work", "asked"),
    [
        (ODE, OdeRequest(model=CROWDED, initial={"S": 1}, times=[1, 2, 5], interventions=STEPS)),
        (
            GILLESPIE,
            GillespieRequest(
                model=CROWDED,
                initial={"S": 99},
                volume=99,
                times=[1, 2, 5],
                interventions=STEPS,
                runs=2,
                seed=1,
            ),
        ),
    ],
)
def test_a_saved_run_remembers_what_is_to_end(work, asked):
    tissue = tissue_of(CROWDED)
    plan = work.plan(tissue, asked)
    whole, states = run_with_saves(lambda: work.run_chunk(tissue, asked, plan, 0))
    assert len(states) > 4
    for state in states[::2]:
        assert run_with_saves(lambda: work.run_chunk(tissue, asked, plan, 0), state)[0] == whole


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ({"time": 1}, "unless it has `when`"),
        ({"time": 1, "duration": 2, "scale": {"S": 0.5}}, "this has neither"),
        ({"when": "S < 1", "duration": 2}, "this has neither"),
        ({"time": 1, "after": 2, "add": {"S": 1}}, "`after` goes with `when`"),
        ({"time": 1, "duration": 0, "parameters": {"k": 1}}, "greater than 0"),
    ],
)
def test_what_would_do_nothing_is_refused(step, words):
    with pytest.raises(ValidationError, match=words):
        Intervention.model_validate(step)


def test_a_label_is_carried_through_a_pause_in_division():
    """Each division halves the label of both daughters, so the mean falls at the rate of division."""
    written = birth_death("b", 1, parameters={"b": 1})
    steps = [
        CYCLES | {"freeze": {"divide": 0}},
        {"when": "S > 0", "after": 2, "duration": 0.25, "parameters": {"b": 3}},
    ]
    result = labels(
        tissue_of(written),
        LabelsRequest(model=written, initial={"S": 1}, times=[1.5, 4], interventions=steps),
    )
    assert result.signal["S"] == pytest.approx(np.exp([-1, -3.5]), rel=1e-7)
    assert [firing.time for firing in result.fired] == [2]


def test_a_molecule_sets_off_a_treatment_that_ends():
    """It comes at the rate 1 and passes 2 at t = 2. It then stays there for a time of 1."""
    written = with_molecules(model(("-> m", "j"), ("S ->", 0), parameters={"j": 1}), "m")
    steps = [{"when": "m > 2", "once": True, "duration": 1, "parameters": {"j": 0}}]
    result = gillespie(written, {"S": 1}, [2.5, 5], interventions=steps, runs=2, continuous=True)
    assert result.mean["m"] == pytest.approx([2, 4], rel=1e-6)


def test_a_freeze_of_a_rate_and_of_its_definition_repeats_without_compounding():
    written = staged(
        model(("S ->", "hazard", "lose"), ("S -> S", 1, "tick"), definitions={"hazard": "1 + 0*t"}), tick=2
    )
    step = {"time": 0, "every": 0.5, "until": 1.5, "duration": 1, "freeze": {"hazard": 0.5, "lose": 0.5}}
    expected = math.exp(-0.5 * 2.5 - 0.5)
    assert ode(written, {"S": 1}, [3], step).total == pytest.approx([expected])
    assert solver(written, step, times=[3])(1)[0, :, 0] == pytest.approx([expected])
    assert_mean(gillespie(written, {"S": 500}, [3], interventions=[step], runs=20), "S", [500 * expected])
