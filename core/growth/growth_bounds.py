"""What can be proved of one cell type's growth, whatever mix of states it is in.

The sign of mu(rho) alone proves little, as the mix lags behind the density. But if positive weights v
give every entry of v A(rho) one sign, the weighted count v . x moves that way on every trajectory.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from core.formulas.curves import Curves
from core.formulas.ranges import prove_positive
from core.growth.crowded_type import CrowdedType
from core.growth.density_matrix import Box
from core.growth.roots import Roots, find_roots, is_balanced_everywhere
from core.model.kinetics import dominant


class GrowthBounds:
    """Of a type without its influx. Each property is true only where it is proved."""

    def __init__(self, crowding: CrowdedType, tolerance: float | None, scale: float) -> None:
        self.crowding = crowding
        self._family = crowding.family
        self._tolerance = tolerance
        self._scale = scale
        self._budget = crowding.kinetics.tissue.limits.max_proof_boxes

    @cached_property
    def roots(self) -> Roots:
        return find_roots(self.crowding, tolerance=self._tolerance, budget=self._budget)

    @property
    def can_self_renew(self) -> bool:
        return bool(self.roots.simple or self.roots.degenerate or self.roots.lines)

    @cached_property
    def constant_sign(self) -> int | None:
        """The sign that mu has at every density, if it has one."""
        if self.balanced:
            return 0
        if self.can_self_renew or self.roots.open_ranges:
            return None
        return Box(self._family, self._scale, self._scale).sign or None

    @cached_property
    def balanced(self) -> bool:
        return is_balanced_everywhere(self.crowding, self._tolerance)

    @property
    def conserves_cells(self) -> bool:
        """Balanced exactly, and not only to within the tolerance."""
        return Box(self._family, 0.0, math.inf).conserves_cells

    @cached_property
    def always_grows(self) -> bool:
        return self.constant_sign == 1 and self._moves(1)

    @cached_property
    def always_shrinks(self) -> bool:
        return self.constant_sign == -1 and self._moves(-1)

    @property
    def grows_when_sparse(self) -> bool:
        empty = Box(self._family, 0.0, 0.0)
        return empty.irreducible and empty.sign > 0

    @cached_property
    def decays_when_sparse(self) -> bool:
        """At an exponential pace."""
        return Box(self._family, 0.0, 0.0).sign < 0

    @cached_property
    def shrinks_when_crowded(self) -> bool:
        """Past some density the weighted count falls. That bounds a type that is not fed."""
        return any(columns.over(start, math.inf).negative.all() for start, columns in self._tails())

    @cached_property
    def absorbs_any_influx(self) -> bool:
        """Past some density it falls at least in proportion to itself."""
        return any((columns.over(start, math.inf).high < 0).all() for start, columns in self._tails())

    def _tails(self) -> Iterator[tuple[float, Curves]]:
        for start in self._scale * np.array([1e1, 1e3, 1e9, 1e30]):
            yield from ((start, columns) for columns in self._weighted_columns(start, start))

    def _moves(self, sign: int) -> bool:
        return any(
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
        family = self._family
        yield family.column_sums
        bounds = family.entries.over(start, math.inf)
        for entries in (bounds.high, bounds.low, family.entries.at(typical)) if family.size > 1 else ():
            weights = dominant(family.dense(entries))[1]
            if weights.min() > 0:
                yield family.weighted_columns(weights)
