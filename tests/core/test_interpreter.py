"""A kernel's source, run by Python, against its machine code. They must agree to the bit."""

import copy
import itertools
import math

import numpy as np
import pytest

from core import kernels
from core.budget import Budget
from core.formulas import asymptotic, expression, program
from core.formulas.operations import Op, apply_once
from core.growth import metzler
from core.kernels import cache, interpreter, waiting
from core.ode import extremes, integrate
from core.ode.time_course import ODE
from core.verdict.report import conditions
from schemas.ode import OdeRequest
from service.catalogue import question_named
from tests.models import example, model, tissue_of

EDGES = [
    0.0,
    -0.0,
    1.0,
    -1.0,
    2.0,
    3.0,
    0.5,
    -2.5,
    5e-324,
    1e-300,
    710.0,
    1e308,
    math.inf,
    -math.inf,
    math.nan,
]
OPERATIONS = [op for op in Op if op < Op.CONSTANT]


def bits(value):
    """No formula can tell one NaN from another."""
    if isinstance(value, tuple):
        return [bits(part) for part in value]
    return repr(value.tolist() if isinstance(value, np.ndarray) else value)


def both(kernel, *arguments):
    twins = copy.deepcopy(arguments)
    interpreted = interpreter.interpret(kernel, twins, math.inf)
    with waiting.compiled_only():
        compiled = kernel(*arguments)
    assert bits((interpreted, twins)) == bits((compiled, arguments))
    return compiled


def numbers(seed, size):
    random = np.random.default_rng(seed)
    ordinary = random.normal(size=size) * 10.0 ** random.integers(-3, 3, size)
    return np.where(random.random(size) < 0.3, random.choice(EDGES[:-1], size), ordinary)


@pytest.mark.parametrize("op", OPERATIONS, ids=lambda op: op.name)
def test_each_operation_has_the_same_values_and_bounds(op):
    for a, b in [*itertools.product(EDGES, EDGES), *numbers(op, (200, 2)).tolist()]:
        both(apply_once, int(op), a, b, 7.0)
    code = np.array([[op, 0, 1, 2]])
    for ends in np.sort(numbers(op, (100, 4, 2))):
        both(program.run_bounds, code, ends[:, 0].copy(), ends[:, 1].copy())


def test_random_programs_have_the_same_bounds_on_open_boxes():
    random, steps = np.random.default_rng(1), 8
    boxes = np.array(list(itertools.product([(0, 1), (0.3, 0.7), (2, math.inf)], repeat=2)))
    for seed in range(40):
        code = np.array([[random.choice(OPERATIONS), *random.integers(4 + i, size=3)] for i in range(steps)])
        constants = np.repeat(np.abs(numbers(seed, (4 + steps, 1))), 2, axis=1)
        signs, outputs = random.choice([0.0] * 9 + [1.0], 4 + steps), np.arange(4 + steps)
        table, found = np.zeros((4 + steps, 9)), np.zeros((len(boxes), 4 + steps, 9))
        both(asymptotic.enclose_boxes, code, constants, signs, outputs, boxes, table, found)


@pytest.fixture
def compared(monkeypatch):
    """The kernels that were called, each time both ways."""
    called = set()

    def compare(module, name):
        kernel = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given: called.add(name) or both(kernel, *given))

    compare(asymptotic, "enclose_boxes")
    compare(expression, "apply_once")
    compare(extremes, "follow_extremes")
    compare(integrate, "take_steps")
    compare(metzler, "_eliminate")
    compare(program, "_run_table")
    with Budget().entered():
        yield called


def test_a_verdict_is_the_same(compared):
    three_state = example("three-state")
    conditions(tissue_of(three_state), question_named("conditions").request(model=three_state))
    assert len(compared) == 5


@pytest.mark.parametrize(
    "body",
    [
        # The six cycles of `blood` are seconds of work for the interpreter.
        *(body for body in question_named("ode").examples.values() if body["model"] != "blood"),
        {
            "model": model(("S -> S + S", "if(t < 1, 2, exp(-S))"), ("S ->", "1 + sin(t)")),
            "initial": {"S": 1},
        },
        {"model": model(("S -> D", 1e6), ("D -> S", "1e5*tanh(D)"), ("D ->", 1)), "initial": {"S": 1}},
    ],
    ids=["scaled", "trigger", "jump", "stiff"],
)
def test_a_time_course_is_the_same(compared, body):
    given = body["model"]
    request = OdeRequest(**{"times": {"end": 2, "points": 5}} | body)
    ODE.run(tissue_of(example(given) if isinstance(given, str) else given), request)
    assert {"take_steps", "follow_extremes"} <= set(compared)


def count_up(counts, times):
    for _ in range(times):
        for place in range(len(counts)):
            counts[place] += 1
    return counts[0]


def unknown_to_the_interpreter(counts, times):
    counts[0] += times
    return np.expm1(0.0) + counts[0]


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "FOLDER", tmp_path)
    monkeypatch.setattr(waiting, "on_miss", [])
    return kernels.interpretable_kernel


def test_a_small_call_is_interpreted_until_the_kernel_is_in_the_cache(fresh):
    kernel, counts, misses = fresh(count_up), np.zeros(2), []
    waiting.on_miss.append(lambda: misses.append(1))
    assert (kernel(counts, 3), kernel.signatures, misses) == (3, [], [1])
    with waiting.compiled_only():
        fresh(count_up)(counts, 1)
    assert kernel(counts, 3) == 7
    assert kernel.stats.cache_hits


@pytest.mark.parametrize("function", [count_up, unknown_to_the_interpreter])
def test_a_call_that_is_given_up_starts_afresh_as_machine_code(fresh, monkeypatch, function):
    monkeypatch.setattr(waiting, "_INTERPRETED_SHARE", 0.02)
    kernel = fresh(function)
    assert kernel(np.zeros(2), 10**6) == 10**6
    assert kernel.signatures


def test_the_time_in_the_interpreter_is_not_counted(fresh, monkeypatch):
    with Budget(1e6).entered() as budget:
        monkeypatch.setattr(waiting, "interpret", lambda *_: (budget.share_spent, budget.share_spent))
        before, after = fresh(count_up)(np.zeros(1), 1)
    assert before == after
