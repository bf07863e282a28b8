"""Interval arithmetic, rounded outwards.

An interval is (low, high). An infinite end means that there is no bound on that side; (NaN, NaN) means
that the value may be undefined. Library functions are trusted to a few units in the last place.
"""

import math

import numpy as np

from core.formulas.operations import Op, apply, hill_down, hill_up, power
from core.kernels import subroutine

Interval = tuple[float, float]

_ROUNDING = 2.0**-52
_LIBRARY_ROUNDING = 2.0**-50
_LARGEST = 1.7e308


@subroutine
def _below(x: float, error: float) -> float:
    """A lower bound on a value that is not 0, and was rounded to x."""
    if x >= _LARGEST:
        return _LARGEST
    if abs(x) < 1e-300:
        return -1e-300 if math.copysign(1.0, x) < 0 else 0.0
    return x - abs(x) * error


@subroutine
def _above(x: float, error: float) -> float:
    return -_below(-x, error)


@subroutine
def _sum_below(a: float, b: float) -> float:
    rounded = a + b
    part = rounded - a
    # Knuth's two-sum gives the rounding error exactly, so that an exact sum stays exact.
    if (a - (rounded - part)) + (b - part) >= 0.0:
        return rounded
    return _below(rounded, _ROUNDING)


@subroutine
def _is_whole_product(a: float, b: float) -> bool:
    """It is exact, and must stay so for mod(floor(t), 7) < 5 to be decided on a whole day."""
    return bool(a == np.floor(a) and b == np.floor(b) and abs(a * b) < 2.0**53)


@subroutine
def _product_below(a: float, b: float) -> float:
    if a == 0.0 or b == 0.0:
        return 0.0
    if abs(a) == 1.0 or abs(b) == 1.0 or _is_whole_product(a, b):
        return a * b
    return _below(a * b, _ROUNDING)


@subroutine
def _quotient_below(a: float, b: float) -> float:
    """For b >= 0."""
    if a == 0.0 or b == math.inf:
        return 0.0
    if abs(a) == b or b == 1.0 or (_is_whole_product(a / b, b) and a / b * b == a):
        return a / b
    return _below(a / abs(b), _ROUNDING)


@subroutine
def negate(a: Interval) -> Interval:
    return -a[1], -a[0]


@subroutine
def add(a: Interval, b: Interval) -> Interval:
    return _sum_below(a[0], b[0]), -_sum_below(-a[1], -b[1])


@subroutine
def multiply(a: Interval, b: Interval) -> Interval:
    if a[0] >= 0.0 and b[0] >= 0.0:
        return _product_below(a[0], b[0]), -_product_below(-a[1], b[1])
    low, high = math.inf, -math.inf
    for x in a:
        for y in b:
            low = min(low, _product_below(x, y))
            high = max(high, -_product_below(-x, y))
    return low, high


@subroutine
def divide(a: Interval, b: Interval) -> Interval:
    if b[0] == 0.0 and b[1] == 0.0:
        return math.nan, math.nan
    if b[0] < 0.0 < b[1]:
        return -math.inf, math.inf
    if b[0] < 0.0:
        a, b = negate(a), negate(b)
    low = _quotient_below(a[0], b[1] if a[0] >= 0.0 else b[0])
    return low, -_quotient_below(-a[1], b[0] if a[1] >= 0.0 else b[1])


@subroutine
def _absolute(a: Interval) -> Interval:
    return max(a[0], -a[1], 0.0), max(-a[0], a[1])


@subroutine
def _rounded(x: float, y: float) -> Interval:
    """The interval between two results of a library function."""
    return _below(min(x, y), _LIBRARY_ROUNDING), _above(max(x, y), _LIBRARY_ROUNDING)


@subroutine
def _power_of_positive(a: Interval, n: float) -> Interval:
    left, right = abs(a[0]), a[1]
    low, high = _rounded(power(left, n), power(right, n))
    if n > 0.0 and right == 0.0:
        return 0.0, 0.0
    if (right <= 1.0 and n > 0.0) or (left >= 1.0 and n < 0.0):
        high = min(high, 1.0)
    return low, high


@subroutine
def raise_to(a: Interval, b: Interval) -> Interval:
    n = b[0]
    if n != b[1]:
        if a[0] < 0.0:
            return math.nan, math.nan
        first, second = _power_of_positive(a, n), _power_of_positive(a, b[1])
        return min(first[0], second[0]), max(first[1], second[1])
    if n == 0.0:
        return 1.0, 1.0
    if n == 1.0:
        return a
    if a[0] >= 0.0:
        return _power_of_positive(a, n)
    if n != np.floor(n):
        return math.nan, math.nan
    if n % 2.0 == 0.0:
        return _power_of_positive(_absolute(a), n)
    if n < 0.0 < a[1]:
        return -math.inf, math.inf
    return _rounded(power(a[0], n), power(a[1] if a[1] != 0.0 else -0.0, n))


@subroutine
def _hill(op: int, z: Interval, n: Interval) -> Interval:
    low, high = raise_to(z, n)
    if low != low:
        return low, high
    if low < 0.0:
        down = divide((1.0, 1.0), add((1.0, 1.0), (low, high)))
        return down if op == Op.HILL_DOWN else add((1.0, 1.0), negate(down))
    if op == Op.HILL_DOWN:
        low, high = _rounded(hill_down(high, 1.0), hill_down(low, 1.0))
    elif high > 0.0:
        low, high = _rounded(hill_up(low, 1.0), hill_up(high, 1.0))
    return low, min(high, 1.0)


@subroutine
def _wave(op: int, a: Interval) -> Interval:
    """Sine or cosine: between the values at the ends, unless a crest or a trough lies inside."""
    if not a[1] - a[0] < 2.0 * math.pi:
        return -1.0, 1.0
    low, high = _rounded(apply(op, a[0], 0.0, 0.0), apply(op, a[1], 0.0, 0.0))
    crest = 0.25 if op == Op.SIN else 0.0
    slack = _LIBRARY_ROUNDING * (1.0 + abs(a[0]) + abs(a[1]))
    first, last = a[0] / (2.0 * math.pi) - crest - slack, a[1] / (2.0 * math.pi) - crest + slack
    if np.ceil(first) <= last:
        high = 1.0
    if np.ceil(first - 0.5) <= last - 0.5:
        low = -1.0
    return max(low, -1.0), min(high, 1.0)


@subroutine
def _rising(op: int, a: Interval) -> Interval:
    """exp, log, tanh or arctan, each exact at the one argument where its value is whole."""
    if op == Op.LOG and a[0] < 0.0:
        return math.nan, math.nan
    low, high = _rounded(apply(op, a[0], 0.0, 0.0), apply(op, a[1], 0.0, 0.0))
    argument = 1.0 if op == Op.LOG else 0.0
    value = 1.0 if op == Op.EXP else 0.0
    if a[0] >= argument:
        low = max(low, value)
    if a[1] <= argument:
        high = min(high, value)
    return (max(low, -1.0), min(high, 1.0)) if op == Op.TANH else (low, high)


@subroutine
def _test(op: int, a: Interval, b: Interval) -> Interval:
    if op == Op.LESS:
        always, never = a[1] < b[0], a[0] >= b[1]
    elif op == Op.LESS_OR_EQUAL:
        always, never = a[1] <= b[0], a[0] > b[1]
    else:
        always, never = a[0] == a[1] and a == b, a[1] < b[0] or a[0] > b[1]
    return 1.0 if always else 0.0, 0.0 if never else 1.0


@subroutine
def enclose(op: int, a: Interval, b: Interval, c: Interval) -> Interval:
    """An interval that holds the operation's value for all arguments in a, b and c."""
    if a[0] != a[0]:
        return a
    if op == Op.IF:
        if a[0] == a[1]:
            return b if a[0] != 0.0 else c
        if b[0] != b[0] or c[0] != c[0]:
            return math.nan, math.nan
        return min(b[0], c[0]), max(b[1], c[1])
    if b[0] != b[0]:
        return b
    if op == Op.ADD:
        return add(a, b)
    if op == Op.MULTIPLY:
        return multiply(a, b)
    if op == Op.DIVIDE:
        return divide(a, b)
    if op == Op.SUBTRACT:
        return add(a, negate(b))
    if op == Op.POWER:
        return raise_to(a, b)
    if op <= Op.HILL_DOWN:
        return _hill(op, a, b)
    if op == Op.MIN:
        return min(a[0], b[0]), min(a[1], b[1])
    if op == Op.MAX:
        return max(a[0], b[0]), max(a[1], b[1])
    if op <= Op.EQUAL:
        return _test(op, a, b)
    if op == Op.ABS:
        return _absolute(a)
    if op == Op.FLOOR:
        return np.floor(a[0]), np.floor(a[1])
    return _wave(op, a) if op == Op.SIN or op == Op.COS else _rising(op, a)
