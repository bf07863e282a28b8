"""The operations that formulas are made of, and the value of each."""

from enum import IntEnum

import numpy as np

from core.kernels import interpretable_kernel, subroutine


class Op(IntEnum):
    ADD = 0
    SUBTRACT = 1
    MULTIPLY = 2
    DIVIDE = 3
    POWER = 4
    # Of (z, n), where z = x / K: z^n / (1 + z^n) and 1 / (1 + z^n).
    HILL_UP = 5
    HILL_DOWN = 6
    MIN = 7
    MAX = 8
    # Comparisons are 1 or 0.
    LESS = 9
    LESS_OR_EQUAL = 10
    EQUAL = 11
    IF = 12
    EXP = 13
    LOG = 14
    ABS = 15
    SIN = 16
    COS = 17
    TANH = 18
    FLOOR = 19
    ARCTAN = 20
    # Leaves.
    CONSTANT = 21
    DENSITY = 22
    TIME = 23
    PARAMETER = 24


COMPARISONS = (Op.LESS, Op.LESS_OR_EQUAL, Op.EQUAL)
STEPWISE = (Op.FLOOR, *COMPARISONS)
PIECEWISE = (Op.MIN, Op.MAX, Op.ABS, *STEPWISE)


@subroutine
def power(base: float, exponent: float) -> float:
    if exponent == 2.0:
        return base * base
    if exponent == 1.0:
        return base
    return float(np.power(base, exponent))


@subroutine
def hill_down(z: float, n: float) -> float:
    return 1.0 / (1.0 + power(z, n))


@subroutine
def hill_up(z: float, n: float) -> float:
    # In this form neither an overflow nor z = 0 gives NaN.
    return 1.0 / (1.0 + 1.0 / power(z, n))


@subroutine
def apply(op: int, a: float, b: float, c: float) -> float:
    """The value of an operation. What is undefined is NaN, and spreads, except from a branch not taken."""
    if op == Op.ADD:
        return a + b
    if op == Op.MULTIPLY:
        return a * b
    if op == Op.DIVIDE:
        return a / b
    if op == Op.SUBTRACT:
        return a - b
    if op == Op.POWER:
        return power(a, b)
    if op == Op.HILL_UP:
        return hill_up(a, b)
    if op == Op.HILL_DOWN:
        return hill_down(a, b)
    if a != a:
        return a
    if op == Op.IF:
        return b if a != 0.0 else c
    if op <= Op.EQUAL:
        return _compare(op, a, b)
    return _function(op, a)


@interpretable_kernel
def apply_once(op: int, a: float, b: float, c: float) -> float:
    """`apply`, for Python to call."""
    return apply(op, a, b, c)


@subroutine
def _compare(op: int, a: float, b: float) -> float:
    if b != b:
        return b
    if op == Op.MIN:
        return min(a, b)
    if op == Op.MAX:
        return max(a, b)
    if op == Op.LESS:
        return 1.0 if a < b else 0.0
    if op == Op.LESS_OR_EQUAL:
        return 1.0 if a <= b else 0.0
    return 1.0 if a == b else 0.0


@subroutine
def _function(op: int, a: float) -> float:
    if op == Op.EXP:
        return float(np.exp(a))
    if op == Op.LOG:
        return float(np.log(a))
    if op == Op.ABS:
        return abs(a)
    if op == Op.SIN:
        return float(np.sin(a))
    if op == Op.COS:
        return float(np.cos(a))
    if op == Op.FLOOR:
        return float(np.floor(a))
    return float(np.arctan(a) if op == Op.ARCTAN else np.tanh(a))
