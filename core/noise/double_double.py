"""Matrices in about twice the digits of a float, on any machine: each is the sum of two matrices of floats.

Products are by the error-free splitting of Ozaki, Ogita, Oishi and Rump, and so run at the speed of BLAS.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from core.arrays import Floats


class DoubleDouble(NamedTuple):
    high: Floats
    # What rounding has left out of `high`.
    low: Floats


def exactly(matrix: Floats) -> DoubleDouble:
    return DoubleDouble(matrix, np.zeros_like(matrix))


def compensated_sum(terms: Iterable[Floats]) -> DoubleDouble:
    """With Knuth's two-sum, which gives the rounding error of each addition."""
    first, *others = terms
    high, low = exactly(first)
    for term in others:
        high, error = _two_sum(high, term)
        low = low + error
    return DoubleDouble(*_two_sum(high, low))


def product(left: DoubleDouble, right: DoubleDouble) -> DoubleDouble:
    """Each entry to about 1e-28 of the largest in its row of `left` times that in its column of `right`."""
    # Slices of so few bits multiply and add up with no rounding at all.
    bits = (53 - math.ceil(math.log2(max(len(right.high), 2)))) // 2 - 1
    a, a_rest = _sliced(left.high, bits, axis=1)
    b, b_rest = _sliced(right.high, bits, axis=0)
    a_next, a_last = _sliced(a_rest, bits, axis=1)
    b_next, b_last = _sliced(b_rest, bits, axis=0)
    small = a @ (b_last + right.low) + a_rest @ (b_rest + right.low) + a_last @ b + left.low @ right.high
    return compensated_sum([a @ b, a @ b_next, a_next @ b, small])


def _two_sum(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def _sliced(matrix: Floats, bits: int, axis: int) -> tuple[Floats, Floats]:
    """The leading bits, counted from the largest entry along the axis; and the rest."""
    shift = bits - np.frexp(np.abs(matrix).max(axis=axis, keepdims=True, initial=0.0))[1]
    leading = np.ldexp(np.rint(np.ldexp(matrix, shift)), -shift)
    return leading, matrix - leading
