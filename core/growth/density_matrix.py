"""A matrix that depends on one density, and what can be proved of it over a range of densities."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.formulas.algebra import Algebra
from core.formulas.curves import Curves
from core.formulas.derivative import derivatives
from core.formulas.expression import RHO, ZERO, Expression
from core.formulas.linear import weighted_sum
from core.formulas.ranges import inside
from core.graphs import ordered_components
from core.growth.metzler import SchurComplement, best_pivot, schur_complement, widened
from core.model.kinetics import dominant


class DensityMatrix:
    """A(rho), from the source of each process, its changes (a column) and its rate."""

    def __init__(self, sources: Ints, changes: Floats, rates: Sequence[Expression], algebra: Algebra) -> None:
        self.size = len(changes)
        self._changes, self._rates, self._algebra = changes, rates, algebra
        self._by_source = [np.flatnonzero(sources == state).tolist() for state in range(self.size)]
        entries = {
            (row, column): self.combined(column, changes[row])
            for column, own in enumerate(self._by_source)
            for row in np.flatnonzero(changes[:, own].any(axis=1)).tolist()
        }
        live = {place: entry for place, entry in entries.items() if entry is not ZERO}
        self.rows, self.columns = np.array(list(live), dtype=np.int64).reshape(-1, 2).T
        self.off_diagonal = self.rows != self.columns
        self.entries = Curves(list(live.values()))
        self._connected: dict[bytes, bool] = {}

    def combined(self, state: int, weights: Floats) -> Expression:
        """The sum of the rates of a state's processes, with a weight for each process."""
        own = [p for p in self._by_source[state] if weights[p]]
        return self._algebra.weighted_sum([(float(weights[p]), self._rates[p]) for p in own])

    @cached_property
    def derivatives(self) -> Curves:
        return Curves([weighted_sum([(1.0, entry)]) for entry in derivatives(self.entries.functions, RHO)])

    @cached_property
    def column_sums(self) -> Curves:
        return self.weighted_columns(np.ones(self.size))

    def weighted_columns(self, weights: Floats) -> Curves:
        """The entries of weights . A. A transition between states of equal weight cancels exactly."""
        effects = weights @ self._changes
        return Curves([self.combined(state, effects) for state in range(self.size)])

    def conserves(self, weights: Floats) -> bool:
        """Whether weights . A is 0 at every density, to within the rounding of computed weights."""
        return all(
            weighted_sum(
                (
                    (weights[row] * self._changes[row, p], self._rates[p])
                    for p in own
                    for row in np.flatnonzero(self._changes[:, p])
                ),
                cancellation=1e-13,
            )
            is ZERO
            or self.combined(state, weights @ self._changes) is ZERO
            for state, own in enumerate(self._by_source)
        )

    def dense(self, values: Floats) -> Floats:
        matrix = np.zeros((self.size, self.size))
        matrix[self.rows, self.columns] = values
        return matrix

    def at(self, rho: float) -> Floats:
        return self.dense(self.entries.at(rho))

    def is_connected(self, flowing: Bools) -> bool:
        """Whether every state leads to every other through the marked entries."""
        key = flowing.tobytes()
        if key not in self._connected:
            edges = zip(self.rows[flowing].tolist(), self.columns[flowing].tolist(), strict=True)
            self._connected[key] = self.size == 1 or len(ordered_components(self.size, edges)) == 1
        return self._connected[key]


class Box:
    """The matrix over one range of densities. Each property is 0 or false where the bounds do not decide."""

    def __init__(self, matrix: DensityMatrix, low: float, high: float) -> None:
        self._matrix = matrix
        self._span = (low, high)
        self.middle = low if low == high else inside(low, high)
        self._bounds = matrix.entries.over(low, high)
        self.metzler = bool((self._bounds.low[matrix.off_diagonal] >= 0).all())

    @cached_property
    def _ends(self) -> tuple[Floats, Floats]:
        return widened(self._matrix.dense(self._bounds.low), self._matrix.dense(self._bounds.high))

    @cached_property
    def pivot(self) -> int:
        return best_pivot(self._matrix.at(self.middle))

    @cached_property
    def _complements(self) -> tuple[SchurComplement, SchurComplement]:
        lower, upper = self._ends
        return schur_complement(lower, self.pivot), schur_complement(upper, self.pivot)

    @property
    def irreducible(self) -> bool:
        """Then mu is a simple eigenvalue, with positive vectors."""
        return self.metzler and self._matrix.is_connected(self._bounds.positive & self._matrix.off_diagonal)

    @property
    def constant(self) -> bool:
        return bool(self._bounds.continuous.all() and self._matrix.derivatives.over(*self._span).zero.all())

    @property
    def conserves_cells(self) -> bool:
        return self.metzler and bool(self._matrix.column_sums.over(*self._span).zero.all())

    @cached_property
    def sign(self) -> int:
        """The sign of mu."""
        if not self.metzler:
            return 0
        if sign := self._common_sign(self._matrix.column_sums):
            return sign
        lower, upper = self._complements
        return int(lower.value > 0) - int(upper.value < 0)

    def _common_sign(self, curves: Curves) -> int:
        bounds = curves.over(*self._span)
        return int(bounds.positive.all()) - int(bounds.negative.all())

    @property
    def growth_bounds(self) -> tuple[float, float]:
        """On mu; NaN where there is none."""
        if not self.metzler:
            return math.nan, math.nan
        return dominant(self._ends[0])[0], dominant(self._ends[1])[0]

    @property
    def growth_trend(self) -> int:
        """The sign of mu', from the vectors of M - mu I."""
        if not self.metzler:
            return 0
        lower, upper = self._ends
        (least, _, _), (most, left, right) = dominant(lower), dominant(upper)
        slack = 1e-12 * np.abs(upper).max()
        pivot, identity = int((left * right).argmax()), np.eye(len(left))
        shifts = (least - slack) * identity, (most + slack) * identity
        # The computed eigenvalues only suggest a bracket of mu. The Schur complements confirm it.
        below = schur_complement(lower - shifts[0], pivot)
        above = schur_complement(upper - shifts[1], pivot)
        if not below.value >= 0 >= above.value:
            return 0
        return self._derivative_sign(
            schur_complement(lower - shifts[1], pivot), schur_complement(upper - shifts[0], pivot)
        )

    def _derivative_sign(self, lower: SchurComplement, upper: SchurComplement) -> int:
        """The sign of left M' right, for vectors between those of the two Schur complements."""
        if not (upper.value < math.inf and self._bounds.continuous.all()):
            return 0
        matrix = self._matrix
        derivatives = matrix.derivatives.over(*self._span)
        low, high = derivatives.to_common_scale(*self._span)
        least = lower.left[matrix.rows] * lower.right[matrix.columns] * (1 - 1e-12)
        most = upper.left[matrix.rows] * upper.right[matrix.columns] * (1 + 1e-12) + 1e-300
        for sign, bound, strict in ((1, low, derivatives.positive), (-1, -high, derivatives.negative)):
            underflow = 1e-300 * (bound < 0)
            smallest = np.where(bound == 0, 0.0, bound * np.where(bound > 0, least, most)) - underflow
            if smallest.sum() > 0 or ((smallest >= 0).all() and (strict & (least > 0)).any()):
                return sign
        return 0
