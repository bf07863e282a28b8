"""Solves y' = M y, where M is a power series of matrices whose only negative entries are on the diagonal.

Adding the fastest rate to the diagonal leaves nothing negative, so nothing cancels, and small amounts keep
their digits. Uniformisation then sums the Taylor series on the vector. Its work grows with rate x time, so
for stiff rates and long times the matrix is squared instead.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints, spans_between
from core.budget import checkpoint
from core.graphs import reachable
from core.kernels import interpretable_kernel, subroutine
from core.labels.measures import LEAST_AMOUNT, Measure

# The logarithm of the most that an amount may grow between two rescalings.
_MOST_GROWTH = 500.0
# Terms of the Taylor series: the usual number past those that grow, and those for a matrix of norm 1.
_TAIL_TERMS, _MATRIX_TERMS = 60, 20
# In multiplications of the kernel: one of a dense product, and a call of NumPy.
_DENSE_COST, _CALL_COST = 0.1, 5_000
# A call of the kernel takes steps for about this many entries: some thousandths of a second.
_ENTRIES_PER_CALL = 5_000


class Scaled(NamedTuple):
    """By row, time, degree and state: amounts, to be multiplied by exp(`logs`) of their time."""

    amounts: Floats
    logs: Floats


@subroutine
def _sum_series(places: Ints, entries: Floats, length: float, total: Floats, work: Floats, size: int) -> None:
    """total = exp(length M) total. Its first `size` numbers are values, and the others their derivatives."""
    for index in range(len(total)):
        work[0, index], work[1, index] = total[index], 0.0
    order, is_settled = 0, False
    while not is_settled:
        order, is_settled = order + 1, True
        for entry in range(len(entries)):
            work[1, np.uint64(places[entry, 0])] += entries[entry] * work[0, np.uint64(places[entry, 1])]
        factor = length / order
        for first in range(0, len(total), size):
            for value in range(size):
                place = np.uint64(first + value)
                term = factor * work[1, place]
                term = term if abs(term) > 1e-290 else 0.0
                work[0, place], work[1, place] = term, 0.0
                total[place] += term
                is_settled &= not abs(term) > 1e-16 * (abs(total[place]) + total[value])


@interpretable_kernel
def _uniformise(
    places: Ints, entries: Floats, steps: Floats, total: Floats, work: Floats, found: Floats
) -> None:
    """A step is its length, the time at which `found` gets its result, and the exponent that it rescales by.

    That exponent is filled in. `found` goes by row, time and value.
    """
    size = found.shape[2]
    for step in range(len(steps)):
        _sum_series(places, entries, steps[step, 0], total, work, size)
        largest, exponent, factor = 0.0, 0.0, 1.0
        for value in range(size):
            largest = max(largest, total[value])
        while 1 <= largest * factor < np.inf:
            exponent, factor = exponent + 1, factor / 2
        steps[step, 2], moment = exponent, int(steps[step, 1])
        for row in range(len(found)):
            for value in range(size):
                total[row * size + value] *= factor
                found[row, moment, value] = total[row * size + value]


def _rescale(array: Floats) -> float:
    """By a power of two, which rounds nothing. Gives the logarithm of what it was divided by."""
    exponent = math.frexp(array[0].max())[1]
    np.ldexp(array, -exponent, out=array)
    return exponent * math.log(2)


class Exponential:
    """For matrices of one pattern: rows of (power, row, column), which begin with the whole diagonal."""

    def __init__(self, pattern: Ints, size: int, measure: Measure) -> None:
        self._pattern, self._size, self._measure = pattern, size, measure
        self._flattened = cache(self._flatten)

    def __call__(self, entries: Floats, start: Floats, times: Floats) -> Scaled:
        """From dual entries and a dual first degree, at rising times."""
        fastest, shifted, norm = self._shifted(entries)
        first = np.zeros((len(start), self._measure.degrees, self._size))
        first[:, 0] = start
        uniformised, squared = self._costs(len(entries), norm, times)
        solve = self._uniformised if uniformised < squared else self._squared
        return solve(shifted, fastest, norm, first, times)

    def cost(self, entries: Floats, times: Floats) -> float:
        """Roughly, in multiplications."""
        return min(self._costs(len(entries), self._shifted(entries)[2], times))

    def _shifted(self, entries: Floats) -> tuple[float, Floats, float]:
        """What was added to the diagonal, the entries then, and their norm."""
        shifted, fastest = entries.copy(), -float(entries[0, : self._size].min())
        shifted[0, : self._size] += fastest
        return fastest, shifted, float(np.bincount(self._pattern[:, 2], shifted[0]).max()) or 1e-300

    def _costs(self, rows: int, norm: float, times: Floats) -> tuple[float, float]:
        degrees, size, reach, duals = self._measure.degrees, self._size, norm * float(times[-1]), 2 * rows - 1
        terms = reach + _TAIL_TERMS * len(times)
        uniformised = duals * degrees * (len(self._pattern) + size) * terms + 4 * _CALL_COST * len(times)
        product = duals * (_DENSE_COST * degrees * size * (size + 30) * (size + len(times)) + 6 * _CALL_COST)
        return uniformised, product * (3 * _MATRIX_TERMS + degrees * math.log2(2 + reach) / 2)

    def _flatten(self, rows: int) -> tuple[Ints, Ints]:
        """M as one sparse matrix on all rows and degrees: the places, and the index of each one's entry."""
        degrees, size = self._measure.degrees, self._size
        degree, entry = np.indices((degrees, len(self._pattern))).reshape(2, -1)
        power, row, column = self._pattern[entry].T
        kept = self._measure.is_open | (degree + power < degrees)
        own = np.stack(
            [np.minimum(degree + power, degrees - 1) * size + row, degree * size + column, entry], 1
        )
        step, count = degrees * size, len(self._pattern)
        # The product rule: s' = M s + M' y.
        offsets = [(step * r, step * r, 0) for r in range(rows)] + [
            (step * r, 0, count * r) for r in range(1, rows)
        ]
        whole = (own[kept] + np.array(offsets)[:, None]).reshape(-1, 3)
        return whole[:, :2].copy(), whole[:, 2].copy()

    def _uniformised(
        self, entries: Floats, fastest: float, norm: float, now: Floats, times: Floats
    ) -> Scaled:
        places, sources = self._flattened(len(now))
        flat = entries.ravel()[sources]
        acting = flat.nonzero()[0]
        places, flat, work = places.take(acting, axis=0), flat[acting], np.empty((2, now.size))
        schedule, lasts = list[tuple[float, float, float]](), list[int]()
        for moment, span in enumerate(spans_between(times)):
            count = max(math.ceil(span * norm / _MOST_GROWTH), 1)
            schedule += [(span / count, moment, 0.0)] * count
            lasts.append(len(schedule) - 1)
        steps, found, log = np.array(schedule), np.empty((len(now), len(times), now[0].size)), _rescale(now)
        batch = max(_ENTRIES_PER_CALL // (len(flat) + now.size), 1)
        for first in range(0, len(steps), batch):
            checkpoint()
            _uniformise(places, flat, steps[first : first + batch], now.reshape(-1), work, found)
        logs = log + (steps[:, 2] * math.log(2) - fastest * steps[:, 0]).cumsum()[lasts]
        return Scaled(found.reshape(len(now), len(times), *now.shape[1:]), logs)

    def _squared(self, entries: Floats, fastest: float, norm: float, first: Floats, times: Floats) -> Scaled:
        """A time is a whole number of steps and a rest. Each binary digit of that number has its matrix."""
        power, row, column = self._pattern.T
        # The scale of a matrix must not come from states that the label never reaches.
        edges = self._pattern[entries.any(axis=0)][:, :0:-1].tolist()
        kept = sorted(reachable(np.flatnonzero(first.any(axis=(0, 1))).tolist(), edges)) or [0]
        matrix = np.zeros((len(entries), power.max() + 1, self._size, self._size))
        matrix[:, power, row, column] = entries
        matrix = matrix[:, :, kept][..., kept]
        step = 2.0 ** -math.ceil(math.log2(norm))
        counts, rests = np.divmod(times, step)
        now = self._taylor(matrix, np.repeat(first[:, :, kept, None], len(times), axis=3), rests)
        leap = np.zeros((*first.shape[:2], len(kept), len(kept)))
        leap[0, 0] = np.eye(len(kept))
        leap, leap_log, logs = self._taylor(matrix, leap, step), -fastest * step, -fastest * rests
        while True:
            counts, digits = np.divmod(counts, 2)
            if (own := digits == 1).any():
                now[..., own] = self._product(leap, now[..., own])
                exponents = np.frexp(now[0].max(axis=(0, 1)))[1]
                now, logs = np.ldexp(now, -exponents), logs + leap_log * own + exponents * math.log(2)
            if not counts.any():
                break
            leap = self._product(leap, leap)
            leap_log = 2 * leap_log + _rescale(leap)
            leap[np.abs(leap) < LEAST_AMOUNT] = 0.0
        amounts = np.zeros((len(first), len(times), *first.shape[1:]))
        amounts[..., kept] = np.moveaxis(now, 3, 1)
        return Scaled(amounts, logs)

    def _taylor(self, matrix: Floats, columns: Floats, lengths: Floats | float) -> Floats:
        """It goes on until each state has been reached, and each degree that has an amount to speak of."""
        total, term = columns.copy(), columns
        for order in range(1, 200):
            term = self._product(matrix, term) * (lengths / order)
            total += term
            if (
                order >= _MATRIX_TERMS
                and (np.abs(term[0]) <= 1e-16 * total[0] + 1e-60 * total[0].max()).all()
            ):
                break
        return total

    def _product(self, left: Floats, right: Floats) -> Floats:
        """Of two dual series of matrices, by row and power."""
        rows, degrees, size, width = right.shape
        wide = np.ascontiguousarray(right.swapaxes(1, 2))
        result = np.zeros_like(wide)
        for power in np.flatnonzero(left.any(axis=(0, 2, 3))).tolist():
            checkpoint()
            factor = (wide if self._measure.is_open else wide[:, :, : degrees - power]).reshape(
                rows, size, -1
            )
            part = left[0, power] @ factor
            part[1:] += left[1:, power] @ factor[0]
            part = part.reshape(rows, size, -1, width)
            result[:, :, power:] += part[:, :, : degrees - power]
            result[:, :, -1] += part[:, :, degrees - power :].sum(axis=2)
        return result.swapaxes(1, 2)
