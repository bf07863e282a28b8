"""The factored algebra, bounds on boxes and the search for zeros, against plain arithmetic."""

import math

import numpy as np
import pytest

from core.formulas.algebra import Algebra
from core.formulas.curves import enclosed
from core.formulas.expression import parameter
from core.formulas.program import Program
from core.formulas.translate import translate
from core.formulas.zeros import System
from schemas.formula import parse_formula

X, Y = parameter("x"), parameter("y")
_SHAPES = [
    "({} + {})", "({} - {})", "({} * {})", "({} / {})", "(1 - hill_up({}, 2, 3))", "(1/(1 + {}))",
    "max(0, {})", "(1 - tanh({}))", "(1 - exp(-{}))", "exp(-{})", "({})^2", "min({}, {})",
    "if({} > 0.5, {}, 1)", "if(x > 0, {}, 1)", "({0}/(3 + {0}))",
]  # fmt: skip


def expression(text):
    return translate(parse_formula(text), {"x": X, "y": Y})


def random_text(generator, depth):
    if not depth:
        return str(generator.choice(["x", "y", "x", "y", "1", "0.3"]))
    return generator.choice(_SHAPES).format(
        *(random_text(generator, generator.integers(depth)) for _ in "ab")
    )


def test_the_algebra_keeps_the_value():
    generator, points, compared = np.random.default_rng(1), np.array([[0.37, 1.9], [2.3, 0.61]]), 0
    for _ in range(600):
        text = random_text(generator, 5)
        original, simplified = Program([expression(text), *Algebra().simplified([expression(text)])], [X, Y])(
            points
        ).T
        known = np.abs(original) < 1e8
        compared += known.sum()
        assert simplified[known] == pytest.approx(original[known], rel=1e-7, abs=1e-9), text
    assert compared > 1000


def test_bounds_on_open_boxes_hold_every_value():
    generator, spans = np.random.default_rng(2), [(0, 0.5), (0.4, 3), (2, math.inf), (3, 300), (0, math.inf)]
    boxes = np.array([[first, second] for first in spans for second in spans], dtype=float)
    ends = np.log(np.clip(boxes, 1e-4, 1e4))
    points = np.exp(ends[..., 0] + np.ptp(ends, axis=2) * generator.random((20, *ends.shape[:2])))
    for _ in range(400):
        text = random_text(generator, 4)
        program = Program([expression(text)], [X, Y])
        bounds, values = enclosed(program, boxes), program(points.reshape(-1, 2)).reshape(20, -1)
        slack = 1e-7 * np.abs(values) + 1e-10
        outside = (values < bounds.low[:, 0] - slack) | (values > bounds.high[:, 0] + slack)
        assert not (outside & (np.abs(values) < 1e6)).any(), text


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("x/(4 + x)", "1 - hill_down(x, 4, 1)"),
        ("x*y - (1 - x)*y", "y*(2*x - 1)"),
        ("max(0, 1 - x) - max(0, x - 1)", "1 - x"),
    ],
)
def test_two_spellings_become_one(first, second):
    one, other = Algebra().simplified([expression(first), expression(second)])
    assert one is other


@pytest.mark.parametrize("unit", [1e-30, 1, 1e30])
def test_every_crossing_of_two_curves_is_enclosed(unit):
    equations = [expression(f"(x/{unit})^2 + y^2 - 25"), expression(f"x/{unit}*y - 12")]
    zeros = System([X, Y], equations, {}).solve(40_000)
    assert not zeros.undecided
    assert [list(box.mean(axis=1) / [unit, 1]) for box in zeros.points] == [
        pytest.approx([3, 4]),
        pytest.approx([4, 3]),
    ]


def test_a_tangent_is_left_undecided():
    zeros = System([X], [expression("x^2 - 0.6*x + 0.09")], {}).solve(4000)
    (box,) = zeros.undecided
    assert not zeros.points
    assert box[0, 0] < 0.3 < box[0, 1] < 0.300001
