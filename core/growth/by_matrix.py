"""Lists the steady states of one signal from bounds on the matrix, where symbols would be too many.

A steady state has a class of states at its top. There mu(s) = 0, and every class below declines. An influx
u counts as a flow from the states of the signal, since u = u (weights . x) / s.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import groupby

import numpy as np

from core.arrays import Bools, Floats
from core.formulas.algebra import Algebra, Intractable
from core.formulas.curves import Curves
from core.formulas.expression import RHO, Expression, walk
from core.formulas.operations import PIECEWISE
from core.formulas.ranges import cover, inside
from core.graphs import Edge, markowitz_order, ordered_components, reachable
from core.growth.density_matrix import Box, DensityMatrix
from core.growth.elimination import OUTSIDE
from core.growth.lines import Candidate
from core.growth.metzler import schur_complement
from core.model.kinetics import dominant

_Class = tuple[int, ...]
# Of a range of the signal: the one class whose mu may be 0 there, and the sign of its derivative.
_Trend = tuple[_Class, int]
_NO_ROOT: _Trend = ((), 0)
_FEW = 4
_RADII = (1e-14, 1e-12, 1e-10)


def is_tangled(sources: Sequence[int], changes: Floats, rates: Sequence[Expression]) -> bool:
    """Whether the symbols would swell: a class has many crossing links, or links that vary or close."""
    if len(changes) <= _FEW:
        return False
    rows, processes = (indices.tolist() for indices in np.nonzero(changes))
    links = [
        (sources[p], row, p)
        for row, p in zip(rows, processes, strict=True)
        if sources[p] not in (row, OUTSIDE)
    ]
    edges = [link[:2] for link in links]
    members = max(ordered_components(len(changes), edges), key=len)
    within = set(members)
    varying = {rates[p] for *ends, p in links if within.issuperset(ends) and not rates[p].is_constant}
    return len(members) > _FEW and (
        len(varying) > _FEW
        or any(node.op in PIECEWISE for node in walk(varying))
        or sum(len(p.sources) * len(p.targets) for p in markowitz_order(members, edges))
        > 40 + 4 * len(members)
    )


class MatrixSystem:
    """The signal is RHO in the rates. Methods raise `Intractable` where bounds do not decide."""

    def __init__(
        self, sources: Sequence[int], changes: Floats, rates: Sequence[Expression], weights: Floats
    ) -> None:
        self._weights, self._felt = weights, np.flatnonzero(weights).tolist()
        self._algebra, self._states = Algebra(for_derivatives=True), tuple(range(len(changes)))
        flows = [
            (state, p, rate * float(weights[state]) / RHO if source == OUTSIDE else rate)
            for p, (source, rate) in enumerate(zip(sources, rates, strict=True))
            for state in (self._felt if source == OUTSIDE else [source])
        ]
        self._sources = np.array([flow[0] for flow in flows])
        self._changes = changes[:, [flow[1] for flow in flows]]
        self._rates = self._algebra.simplified([flow[2] for flow in flows])
        self._within = cache(self._matrix_of)
        self._whole = self._within(self._states)

    def candidates(
        self, near_zero: Callable[[Sequence[int], Floats], float | None], boxes: int
    ) -> Iterator[Candidate]:
        """All at which the signal is above 0. `near_zero` is that of `SignalSystem`."""
        size = len(self._states)
        backwards = [link[::-1] for link in self._links(self._whole.entries.at(0.0) > 0)]
        # Such cells could rest where the signal does not see them.
        is_hidden = len(reachable(self._felt, backwards)) < size
        classes = self._classes(np.ones(len(self._whole.rows), dtype=np.bool_))
        if is_hidden or any(near_zero(members, np.ones(size)) is not None for members in classes):
            raise Intractable
        for trend, run in groupby(cover(self._trend, budget=boxes), key=lambda piece: piece.label):
            if trend is None:
                raise Intractable
            if trend is not _NO_ROOT:
                pieces = list(run)
                yield from self._candidate_between(trend[0], pieces[0].low, pieces[-1].high)

    def _matrix_of(self, members: _Class) -> DensityMatrix:
        own = np.flatnonzero(np.isin(self._sources, members)).tolist()
        sources = np.searchsorted(members, self._sources[own])
        changes = self._changes[np.ix_(list(members), own)]
        return DensityMatrix(sources, changes, [self._rates[p] for p in own], self._algebra)

    def _links(self, marked: Bools) -> list[Edge]:
        return list(zip(self._whole.columns[marked].tolist(), self._whole.rows[marked].tolist(), strict=True))

    def _classes(self, marked: Bools) -> list[_Class]:
        return ordered_components(len(self._states), self._links(marked))

    def _sign(self, members: _Class, low: float, high: float) -> int:
        return Box(self._within(members), low, high).sign

    def _trend(self, low: float, high: float) -> _Trend | None:
        """Links that may close join classes, but a class that grows makes any that holds it grow."""
        bounds, middle = self._whole.entries.over(low, high), inside(low, high)
        if not (bounds.low[self._whole.off_diagonal] >= 0).all():
            if not Box(self._whole, middle, middle).metzler:
                raise Intractable
            return None
        signs = {members: self._sign(members, low, high) for members in self._classes(bounds.positive)}
        unclear = [members for members, sign in signs.items() if not sign]
        if high > 2 * low and not all(self._sign(members, middle, middle) for members in unclear):
            # A line of steady states, which no cutting would decide.
            raise Intractable
        declining = tuple(sorted(state for members, sign in signs.items() if sign < 0 for state in members))
        widest = self._classes(~bounds.zero)
        if len(unclear) > 1 or (
            declining and len(widest) < len(signs) and self._sign(declining, low, high) >= 0
        ):
            return None
        if not unclear:
            return _NO_ROOT
        is_apart = unclear[0] in widest and low > 0 and high < math.inf
        trend = Box(self._within(unclear[0]), low, high).growth_trend if is_apart else 0
        return (unclear[0], trend) if trend else None

    def _candidate_between(self, top: _Class, low: float, high: float) -> Iterator[Candidate]:
        """Where mu of the top class is monotone."""
        ends = self._sign(top, low, low) * self._sign(top, high, high)
        if not ends:
            raise Intractable
        if ends > 0:
            return
        root, radius = root_between(self._within(top), low, high)
        near = max(root * (1 - radius), low), min(root * (1 + radius), high)
        bounds = self._whole.entries.over(*near)
        if not (bounds.positive | bounds.zero)[self._whole.off_diagonal].all():
            raise Intractable
        fed = tuple(sorted(reachable(top, self._links(bounds.positive)) - set(top)))
        if fed and self._sign(fed, *near) >= 0:
            if not self._sign(fed, *near):
                raise Intractable
            return
        matrix, null_vector, kept = self._whole.at(root), np.zeros(len(self._states)), [*top, *fed]
        pivot = _pivot(self._within(top).at(root))
        null_vector[kept] = schur_complement(matrix[np.ix_(kept, kept)], pivot).right
        fluxes = Curves(self._rates).at(root) * null_vector[self._sources]
        if not (np.abs(self._changes @ fluxes) <= 1e-10 * (np.abs(self._changes) @ np.abs(fluxes))).all():
            raise Intractable
        if felt := self._weights @ null_vector:
            yield Candidate((null_vector * root / felt)[None], radius)


def root_between(matrix: DensityMatrix, low: float, high: float) -> tuple[float, float]:
    """Where mu changes sign, with the relative error of that. Raises `Intractable` if rounding hides it."""
    pivot = _pivot(matrix.at(inside(low, high)))

    def grows(signal: float) -> bool:
        return schur_complement(matrix.at(signal), pivot).value > 0

    rises = grows(high)
    while low < (root := (low + high) / 2 if high < 4 * low else inside(low, high)) < high:
        low, high = (low, root) if grows(root) == rises else (root, high)
    for radius in _RADII:
        below, above = (Box(matrix, end, end).sign for end in (root * (1 - radius), root * (1 + radius)))
        if below * above < 0:
            return root, radius
    raise Intractable


def _pivot(matrix: Floats) -> int:
    """The state with the greatest part in mu."""
    _, left, right = dominant(matrix)
    return int(np.argmax(left * right))
