"""A matrix that depends on one density, and what can be proved of it over a range of densities."""

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from core.arrays import Bools, Floats
from core.formulas.curves import Curves
from core.formulas.derivative import derivatives
from core.formulas.expression import CANCELLATION, RHO, ZERO, Expression
from core.formulas.linear import weighted_sum
from core.formulas.ranges import inside
from core.graphs import ordered_components
from core.growth.metzler import Reduction, best_pivot, reduce_to, widened
from core.model.kinetics import dominant


class DensityMatrix:
    """M(rho). A steady state is a density at which M has a non-negative null vector."""

    def __init__(self, size: int, entries: Mapping[tuple[int, int], Expression]) -> None:
        self.size = size
        live = {place: entry for place, entry in entries.items() if entry is not ZERO}
        self.rows, self.columns = np.array(list(live), dtype=np.int64).reshape(-1, 2).T
        self.off_diagonal = self.rows != self.columns
        self.entries = Curves(list(live.values()))
        self._connected: dict[bytes, bool] = {}

    @cached_property
    def slopes(self) -> Curves:
        return Curves([weighted_sum([(1.0, slope)]) for slope in derivatives(self.entries.functions, RHO)])

    @cached_property
    def column_sums(self) -> Curves:
        return self.weighted_columns(np.ones(self.size))

    def weighted_columns(self, weights: Floats, *, cancellation: float = CANCELLATION) -> Curves:
        """The entries of weights . M. A transition between states of equal weight cancels exactly."""
        parts = defaultdict(list)
        for row, column, entry in zip(self.rows, self.columns, self.entries.functions, strict=True):
            parts[column].append((float(weights[row]), entry))
        return Curves([weighted_sum(parts[column], cancellation=cancellation) for column in range(self.size)])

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
    """A family over one range of densities. Each property is 0 or false where the bounds do not decide."""

    def __init__(self, family: DensityMatrix, low: float, high: float) -> None:
        self._family = family
        self._span = (low, high)
        self.middle = low if low == high else inside(low, high)
        self._bounds = family.entries.over(low, high)
        self.metzler = bool((self._bounds.low[family.off_diagonal] >= 0).all())
        self._lower, self._upper = widened(family.dense(self._bounds.low), family.dense(self._bounds.high))

    @cached_property
    def pivot(self) -> int:
        return best_pivot(self._family.at(self.middle))

    @cached_property
    def _reductions(self) -> tuple[Reduction, Reduction]:
        return reduce_to(self._lower, self.pivot), reduce_to(self._upper, self.pivot)

    @property
    def irreducible(self) -> bool:
        """Then a null vector is the dominant one, so that a steady state is a root of mu."""
        return self.metzler and self._family.is_connected(self._bounds.positive & self._family.off_diagonal)

    @property
    def constant(self) -> bool:
        return bool(self._bounds.continuous.all() and self._family.slopes.over(*self._span).zero.all())

    @property
    def conserves_cells(self) -> bool:
        return self.metzler and bool(self._family.column_sums.over(*self._span).zero.all())

    @cached_property
    def sign(self) -> int:
        """The sign of mu."""
        if not self.metzler:
            return 0
        if sign := self._common_sign(self._family.column_sums):
            return sign
        lower, upper = self._reductions
        return int(lower.balance > 0) - int(upper.balance < 0)

    @property
    def has_no_steady_state(self) -> bool:
        if self.sign < 0 or self._common_sign(self._family.column_sums):
            return True
        if self.sign > 0 and (self.irreducible or math.isfinite(self._reductions[1].balance)):
            return True
        open_ended = self._span[0] == 0 or self._span[1] == math.inf
        return (open_ended or not self.irreducible) and self._separated(open_ended)

    def _common_sign(self, curves: Curves) -> int:
        bounds = curves.over(*self._span)
        return int(bounds.positive.all()) - int(bounds.negative.all())

    def _separated(self, open_ended: bool) -> bool:
        """If some v makes v M positive throughout, M x = 0 has no solution x >= 0, Metzler or not."""
        matrix = self._family.at(self.middle)
        scale = np.abs(matrix).sum(axis=0)
        try:
            weights = np.linalg.solve(matrix.T, scale)
        except np.linalg.LinAlgError:
            return False
        if not np.isfinite(weights).all():
            return False
        if open_ended:
            return bool(self._common_sign(self._family.weighted_columns(weights)))
        least = weights[:, None] * np.where(weights[:, None] > 0, self._lower, self._upper)
        return bool((least.sum(axis=0) > 1e-13 * np.abs(least).sum(axis=0)).all())

    @property
    def trend(self) -> int:
        """The sign of the balance's slope. Where it has one, the range holds at most one steady state."""
        return self._slope_sign(*self._reductions) if self.metzler else 0

    @property
    def growth_bounds(self) -> tuple[float, float]:
        """On mu; NaN where there is none."""
        if not self.metzler:
            return math.nan, math.nan
        return dominant(self._lower)[0], dominant(self._upper)[0]

    @property
    def growth_trend(self) -> int:
        """The sign of mu', from the vectors of M - mu I."""
        if not self.metzler:
            return 0
        (least, _, _), (most, left, right) = dominant(self._lower), dominant(self._upper)
        slack = 1e-12 * np.abs(self._upper).max()
        pivot, identity = int(np.argmax(left * right)), np.eye(len(left))
        lower = reduce_to(self._lower - (most + slack) * identity, pivot)
        upper = reduce_to(self._upper - (least - slack) * identity, pivot)
        return self._slope_sign(lower, upper)

    def _slope_sign(self, lower: Reduction, upper: Reduction) -> int:
        """The sign of left M' right, for vectors between those of the two reductions."""
        if not (upper.balance < math.inf and self._bounds.continuous.all()):
            return 0
        family = self._family
        slopes = family.slopes.over(*self._span)
        low, high = slopes.to_common_scale(*self._span)
        least = lower.left[family.rows] * lower.right[family.columns] * (1 - 1e-12)
        most = upper.left[family.rows] * upper.right[family.columns] * (1 + 1e-12)
        for sign, bound, strict in ((1, low, slopes.positive), (-1, -high, slopes.negative)):
            smallest = np.where(bound == 0, 0.0, bound * np.where(bound > 0, least, most))
            if smallest.sum() > 0 or ((smallest >= 0).all() and (strict & (least > 0)).any()):
                return sign
        return 0
