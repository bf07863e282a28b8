"""Against closed forms, and against central differences of SciPy's solver with its own events."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from core.budget import Budget
from core.errors import ComputationFailed
from core.formulas.dual import independent
from core.model.schedule import build_schedule
from core.ode.sensitivities import Sensitivities
from schemas.simulation import SimulationRequest
from tests.models import birth_death, model, staged, tissue_of

TIMES = np.array([0, 0.4, 1.3, 2.1, 3.3, 4.7])


def solver(written, *interventions, quantities=("S",), times=TIMES):
    """Of the start and then the parameters, with a direction for each."""
    tissue = tissue_of(written)
    request = SimulationRequest(model=written, initial={}, times=list(times), interventions=interventions)
    schedule = build_schedule(tissue, request, values_per_time=1)
    solve = Sensitivities(tissue, schedule, list(tissue.parameters), quantities)

    def run(*values):
        dual, size = independent(np.array(values, dtype=float)), len(tissue.species)
        start = dual[:, [tissue.species.index(name) for name in tissue.states]] * schedule.shares
        with Budget().entered():
            return solve(start, dual[:, size:], np.array(times, dtype=float))

    return run


def exactly(formula, *values):
    """A closed form and its derivatives, by complex steps."""
    steps = [formula(*(np.array(values) + 1e-30j * axis)) for axis in np.eye(len(values))]
    return np.array([steps[0].real, *(step.imag * 1e30 for step in steps)])


def check(found, expected, tolerance=1e-7):
    for own, other in zip(found.reshape(expected.shape), expected, strict=True):
        assert own == pytest.approx(other, abs=tolerance * max(np.abs(other).max(), 1e-3))


def named(written, *names):
    return written | {"parameters": dict.fromkeys(names, 1)}


def after(moment, times=TIMES):
    return np.where(times > np.real(moment), times - moment, 0)


@pytest.mark.parametrize(
    "values",
    [
        (5, 1.5, 100),
        (3e-12, 0.7, 2e-11),
        (1e12, -0.4, 5e12),
        # At rest, where the densities alone would need but one step.
        (100, 40, 100),
        (100, 1e9, 100),
        (7, 0, 100),
    ],
)
def test_logistic_growth(values):
    found = solver(named(birth_death("r", "r*S/K"), "r", "K"))(*values)
    expected = exactly(lambda x, r, k: k / (1 + (k / x - 1) * np.exp(-r * TIMES)), *values)
    scales = np.abs([1, *values])[:, None] / values[0] + (np.array([1, *values]) == 0)[:, None]
    check(found[:, :, 0] * scales, expected * scales)


def test_a_chain_of_stages_that_is_empty_while_its_influx_is_zero():
    written = staged(named(model(("-> A", "j"), ("A -> S", 1, "mature")), "j"), mature=20)
    found = solver(written, quantities=["total"])(0, 0, 0)
    assert found[:, :, 0] == pytest.approx(np.array([0 * TIMES, 1 + 0 * TIMES, 1 + 0 * TIMES, TIMES]))


def test_a_rate_that_feels_the_total_of_many_states():
    states = [f"S{i}" for i in range(8)]
    processes = [(f"{s} -> {s} + {states[i - 1]}", "r*(1 - rho/K)") for i, s in enumerate(states)]
    values = (*range(1, 9), 1.5, 100)
    found = solver(named(model(*processes), "r", "K"), quantities=["total"])(*values)
    check(found, exactly(lambda *v: v[9] / (1 + (v[9] / sum(v[:8]) - 1) * np.exp(-v[8] * TIMES)), *values))


DECAY = named(birth_death(0, "k"), "k", "c")


def refilled(x, k, c):
    first = np.log(x / 10) / k
    period = np.log(1 + c / 10) / k
    turns = np.floor(((TIMES - first) / period).real)
    later = (10 + c) * np.exp(-k * (TIMES - first - turns * period))
    return np.where(turns < 0, x * np.exp(-k * TIMES), later)


@pytest.mark.parametrize(
    ("interventions", "formula"),
    [
        (
            [{"time": 1, "add": {"S": "c*S/10"}}, {"time": 2, "parameters": {"k": 0.1}}],
            lambda x, k, c: x * np.exp(-k * TIMES + (k - 0.1) * after(2)) * (1 + c / 10 * (TIMES > 1)),
        ),
        ([{"when": "S < 10", "add": {"S": "c"}}], refilled),
        ([{"when": "S == 10", "set": {"S": "10 + c"}}], refilled),
        ([{"when": "if(S < 10, 1, 0) > 0", "add": {"S": "c"}}], refilled),
        (
            [{"when": "S < c", "parameters": {"k": 0}}],
            lambda x, k, c: x * np.exp(-k * (TIMES - after(np.log(x / c) / k))),
        ),
        (
            [{"when": "t > c/8", "set": {"S": "t"}}],
            lambda x, k, c: np.where(TIMES > 1.5, c / 8 * np.exp(-k * after(c / 8)), x * np.exp(-k * TIMES)),
        ),
        # The second is set off by the first, and so moves with it.
        (
            [{"when": "S < c", "set": {"S": 99}, "once": True}, {"when": "S > 90", "scale": {"S": 2}}],
            lambda x, k, c: np.where(TIMES > 1.1, 198 * x / c, x) * np.exp(-k * TIMES),
        ),
    ],
)
def test_interventions_on_a_decay(interventions, formula):
    run = solver(DECAY, *interventions)
    for values in ((30, 0.8, 12), (31, 0.9, 12.5)):
        check(run(*values), exactly(formula, *values))


@pytest.mark.parametrize(
    ("rate", "values", "formula"),
    [
        ("if(t > c, k, 0)", (1, 2, 1.7), lambda x, k, c: x + k * after(c)),
        ("if(t > c, k, 0)", (1, 2, 0), lambda x, k, c: x + k * after(c)),
        ("if(S < c, k, 1)", (1, 2, 4), lambda x, k, c: x + k * TIMES + (1 - k) * after((c - x) / k)),
        ("if(S < c, k, 0)", (1, 2, 4), lambda x, k, c: x + k * (TIMES - after((c - x) / k))),
        ("k*floor(t/c)", (1, 2, 1.5), lambda x, k, c: x + k * sum(after(n * c) for n in (1, 2, 3))),
        (
            "if(mod(t, c) < 1, k, 0)",
            (1, 2, 1.9),
            lambda x, k, c: x + k * sum(after(n * c) - after(n * c + 1) for n in (0, 1, 2)),
        ),
        ("if(t > c, k*(t - c), 0)", (1, 2, 1.7), lambda x, k, c: x + k * after(c) ** 2 / 2),
        ("k*exp(-(300*(t - c))^2)", (1, 0, 1.7), lambda x, k, c: x + k * np.pi**0.5 / 300 * (TIMES > 1.7)),
    ],
)
def test_an_influx_with_a_moment_that_moves(rate, values, formula):
    run = solver(named(model(("-> S", rate)), "k", "c"))
    run(1, 1, 3)
    check(run(*values), exactly(formula, *values), 1e-6)


def test_a_trigger_on_the_threshold_at_which_a_rate_stops():
    written = named(model(("-> S", "if(S < 3, k, 0)")), "k")
    found = solver(written, {"when": "S >= 3", "set": {"S": "5 + t"}})(0.5, 1.5)
    check(found, exactly(lambda x, k: np.where(TIMES > 1.7, 5 + (3 - x) / k, x + k * TIMES), 0.5, 1.5))


def treated(stem, mature, a, b, size, dose):
    """The model and the interventions of the next test, by hand."""
    time, state, is_on, held, rows = 0.0, np.array([stem, mature]), False, None, []

    def velocity(_, y):
        renewal = a / (1 + y[1] / size) if held is None else held
        return [(renewal - b - 2.5 * is_on) * y[0], b * y[0] - y[1] / 2]

    def event(_, y):
        return y[0] - (size / 5 if is_on else size / 2)

    event.terminal = True
    for end in sorted([*TIMES, 3]):
        while time < end:
            run = solve_ivp(velocity, (time, end), state, "DOP853", events=event, rtol=1e-12, atol=1e-12)
            time, state = run.t[-1], run.y[:, -1].copy()
            if run.status:
                state[1] += 0 if is_on else dose * time
                is_on = not is_on
        if end == 3:
            held = 1.2 * a / (1 + state[1] / size)
        else:
            rows.append([state.sum(), a / (1 + state[1] / size) if held is None else held])
    return np.array(rows)


def test_treatment_on_and_off_with_a_formula_dose_and_a_freeze():
    processes = ("S -> S + S", "p"), ("S -> D", "b"), ("S ->", "drug"), ("D ->", 0.5)
    written = model(*processes, definitions={"p": "a/(1 + D/K)"})
    run = solver(
        written | {"parameters": {"a": 1, "b": 1, "K": 1, "dose": 1, "drug": 0}},
        {"when": "S > K/2", "parameters": {"drug": 2.5}, "add": {"D": "dose*t"}},
        {"when": "S < K/5", "parameters": {"drug": 0}},
        {"time": 3, "freeze": {"p": 1.2}},
        quantities=["total", "p"],
    )
    values = np.array([5, 1, 2.4, 0.6, 40, 3])
    differences = [
        (treated(*values + step) - treated(*values - step)) / (2 * step.sum())
        for step in np.diag(1e-5 * values)
    ]
    check(run(*values, 0)[:-1], np.array([treated(*values), *differences]), 1e-6)


@pytest.mark.parametrize(
    ("written", "values", "message"),
    [
        (model(("S -> S + S", "k*S")), (1, 1), "t = 1"),
        (model(("S -> S + D", "2 - k*S"), ("D ->", 1)), (3, 0, 1), "A negative rate takes 'D' below 0"),
    ],
)
def test_a_course_with_no_solution_fails(written, values, message):
    with pytest.raises(ComputationFailed, match=message):
        solver(named(written, "k"))(*values)
