"""What can be proved of one cell type's growth, whatever mix of states it is in.

The sign of mu(rho) alone proves little, as the mix lags behind the density. But if positive weights v
give every entry of v A(rho) one sign, the weighted count v . x moves that way on every trajectory.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np

from core.arrays import Bools, Floats
from core.formulas.algebra import Algebra, Intractable
from core.formulas.curves import Curves
from core.formulas.ranges import prove_positive
from core.growth.by_matrix import root_between
from core.growth.crowded_type import CrowdedType
from core.growth.density_matrix import Box
from core.growth.roots import Roots, find_roots, mu_near_zero
from core.model.kinetics import dominant


class GrowthBounds:
    """Of a type without its influx, against its signal. Each property is true only where it is proved."""

    def __init__(
        self, crowding: CrowdedType, tolerance: float | None, scale: float, known: Roots | None = None
    ) -> None:
        """`known` are the roots of mu, if the steady states have given them already."""
        self._known = known
        self.crowding = crowding
        self._matrix = crowding.matrix
        self._tolerance = tolerance
        self._scale = scale
        self._budget = crowding.kinetics.tissue.limits.max_proof_boxes

    @cached_property
    def roots(self) -> Roots:
        if self._known or (self._anywhere.irreducible and self._anywhere.sign) or self._anywhere.sign < 0:
            return self._known or Roots()
        if self._falls_through_zero:
            with suppress(Intractable):
                return Roots([root_between(self._matrix, 1e-100, 1e100)[0]])
        return find_roots(self.crowding, tolerance=self._tolerance)

    @property
    def _falls_through_zero(self) -> bool:
        """The paper's usual case, in which there is just one root: no entry rises, and one falls."""
        matrix = self._matrix
        if not (self.grows_when_sparse and self._anywhere.irreducible and self._packed.sign < 0):
            return False
        derivatives = matrix.derivatives.over(0.0, math.inf)
        is_smooth = matrix.entries.over(0.0, math.inf).continuous.all()
        return bool(is_smooth and (derivatives.high <= 0).all() and derivatives.negative.any())

    @property
    def can_self_renew(self) -> bool:
        return bool(self.roots.simple or self.roots.degenerate or self.roots.lines)

    @cached_property
    def constant_sign(self) -> int | None:
        """The sign that mu has at every density, if it has one."""
        if self.is_critical:
            return 0
        if not self._anywhere.metzler or self._sparse.sign * self._packed.sign < 0:
            return None
        if self.can_self_renew or self.roots.open_ranges:
            return None
        nearby = (Box(self._matrix, scale, scale).sign for scale in (1e-3 * self._scale, 1e3 * self._scale))
        return self._typical.sign or next(filter(None, nearby), None)

    @cached_property
    def is_critical(self) -> bool:
        """Whether mu is 0 at every density, so that some weighted count of cells is conserved."""
        crowding, matrix = self.crowding, self._matrix
        if (
            not self._anywhere.metzler
            or mu_near_zero(crowding.kinetics, crowding.rates.at(1.0), self._tolerance) is None
        ):
            return False
        weights = dominant(matrix.at(1.0))[1]
        is_constant = all(entry.is_constant for entry in matrix.entries.functions)
        return is_constant or bool(weights.min() > 0 and matrix.conserves(weights))

    @cached_property
    def _anywhere(self) -> Box:
        return Box(self._matrix, 0.0, math.inf)

    @property
    def conserves_cells(self) -> bool:
        """Critical exactly, and not only to within the tolerance."""
        return self._anywhere.conserves_cells

    @cached_property
    def always_grows(self) -> bool:
        if self._sparse.sign < 0 or self._typical.sign < 0:
            return False
        # Growth that fades with another type's signal can come to an end.
        return (
            self.constant_sign == 1
            and self._moves(1)
            and (self.crowding.signal is None or self.grows_when_sparse)
        )

    @cached_property
    def always_shrinks(self) -> bool:
        return (
            self._sparse.sign <= 0
            and self._typical.sign <= 0
            and self.constant_sign == -1
            and self._moves(-1)
        )

    @cached_property
    def grows_when_sparse(self) -> bool:
        return self._sparse.irreducible and self._sparse.sign > 0 and self._sparse.growth_bounds[0] > 0

    @cached_property
    def decays_when_sparse(self) -> bool:
        """At an exponential pace."""
        return self._sparse.sign < 0 and self._sparse.growth_bounds[1] < 0

    @cached_property
    def _sparse(self) -> Box:
        """Not at 0 itself, where a guard such as if(rho > 0, ...) gives other rates."""
        return Box(self._matrix, 0.0, 1e-100)

    @cached_property
    def _packed(self) -> Box:
        return Box(self._matrix, 1e100, 1e100)

    @cached_property
    def _typical(self) -> Box:
        return Box(self._matrix, self._scale, self._scale)

    @cached_property
    def shrinks_when_crowded(self) -> bool:
        """Past some density the weighted count falls. That bounds a type that is not fed."""
        return any(columns.over(start, math.inf).negative.all() for start, columns in self._tails())

    @cached_property
    def absorbs_any_influx(self) -> bool:
        """Past some density it falls at least in proportion to itself."""
        return any((columns.over(start, math.inf).high < 0).all() for start, columns in self._tails())

    @cached_property
    def gives_in_proportion(self) -> bool:
        """Past some signal the weighted count falls, by at least a fixed part of what it passes on."""
        if self.absorbs_any_influx and np.isfinite(self.rate_bounds).all():
            return True
        kinetics, matrix = self.crowding.kinetics, self._matrix
        passing = np.delete(kinetics.tissue.changes[:, kinetics.own], kinetics.states, axis=0).sum(axis=0)
        given = [matrix.combined(state, passing) for state in range(matrix.size)]
        for start, columns in self._tails():
            if columns.over(start, math.inf).negative.all():
                ratios = Algebra().simplified([a / b for a, b in zip(given, columns.functions, strict=True)])
                if (Curves(ratios).over(start, math.inf).low > -math.inf).all():
                    return True
        return False

    @cached_property
    def rate_bounds(self) -> tuple[Floats, Floats]:
        """Of each process, at any signal. The lower one is NaN where a rate may have no value."""
        bounds = self.crowding.rates.over(0.0, math.inf)
        return bounds.low, bounds.high

    @cached_property
    def keeps_densities_positive(self) -> bool:
        """No process can take cells from a state other than its own."""
        kinetics = self.crowding.kinetics
        feeds = [any(product != p.source for product in p.products) for p in kinetics.processes]
        return not (self.rate_bounds[0][feeds] < 0).any()

    @cached_property
    def signal_states(self) -> frozenset[int]:
        signal = self.crowding.signal
        return frozenset(self.crowding.kinetics.states if signal is None else np.flatnonzero(signal).tolist())

    @cached_property
    def is_finite(self) -> bool:
        """Every rate is continuous at any finite signal, 0 included."""
        rates = self.crowding.rates
        at_zero, near_zero = rates.over(0.0, 0.0), rates.over(0.0, 1e-100)
        is_bounded = np.isfinite(at_zero.high - at_zero.low + near_zero.high - near_zero.low).all()
        return bool(is_bounded and rates.over(0.0, math.inf).continuous.all())

    @cached_property
    def open_processes(self) -> Bools:
        """Those whose rate is positive at any finite signal, 0 included."""
        rates = self.crowding.rates
        return np.asarray(rates.over(0.0, math.inf).positive & (rates.over(0.0, 1e-100).low > 0))

    def _tails(self) -> Iterator[tuple[float, Curves]]:
        for start in self._scale * np.array([1e1, 1e3, 1e9, 1e30]):
            yield from ((start, columns) for columns in self._weighted_columns(start, start))

    def _moves(self, sign: int) -> bool:
        return self._matrix.size == 1 or any(
            prove_positive(
                Curves([column * sign for column in columns.functions]),
                strictly=True,
                budget=self._budget // 10,
                centre=self._scale,
            ).proved
            for columns in self._weighted_columns(0.0, self._scale)
        )

    def _weighted_columns(self, start: float, typical: float) -> Iterator[Curves]:
        """v A(rho), for the weights that are likeliest to give it one sign from `start` on."""
        matrix = self._matrix
        yield matrix.column_sums
        bounds = matrix.entries.over(start, math.inf)
        for entries in (bounds.high, bounds.low, matrix.entries.at(typical)) if matrix.size > 1 else ():
            weights = dominant(matrix.dense(entries))[1]
            if weights.min() > 0:
                yield matrix.weighted_columns(weights)
