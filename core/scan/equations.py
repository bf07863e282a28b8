"""The steady-state equations with one parameter free, for one set of occupied states.

A point is the logarithms of the occupied densities, followed by the position in the parameter's range.
In these coordinates nothing has a unit, and a branch never crosses the one on which a type is absent.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import qr
from scipy.linalg.lapack import dgesv

from core.arrays import Bools, Floats, Ints
from core.budget import checkpoint
from core.formulas.dual import DualFormulas, independent, unknown
from core.formulas.expression import ZERO, density, parameter, substitute
from core.graphs import ordered_components, reachable
from core.linalg import eigvals
from core.model.field import VectorField
from core.model.tissue import Tissue, bind
from core.scan.spectra import Spectra
from core.steady.conserved import ConservedTotal, conserved_totals
from core.steady.stability import ZeroCriteria

# The length of the whole range, beside which one e-fold of a density is 1.
LENGTH = 20.0
_ITERATIONS = 12
_CONVERGED = 1e-10


@dataclass(frozen=True)
class ParameterRange:
    low: float
    high: float
    logarithmic: bool

    def value(self, position: float) -> float:
        share = position / LENGTH
        if share in (0, 1):
            return self.high if share else self.low
        if self.logarithmic:
            return float(np.exp(math.log(self.low) * (1 - share) + math.log(self.high) * share))
        return self.low + (self.high - self.low) * share

    def position(self, value: float) -> float:
        if self.logarithmic:
            return (
                LENGTH * (math.log(value) - math.log(self.low)) / (math.log(self.high) - math.log(self.low))
            )
        return LENGTH * (value - self.low) / (self.high - self.low)

    def derivative(self, value: float) -> float:
        """Of the value, by the position."""
        width = (
            value * (math.log(self.high) - math.log(self.low)) if self.logarithmic else self.high - self.low
        )
        return width / LENGTH


class FreeTissue:
    """The parameter stands in the rates as one more state, which gives its exact derivatives."""

    def __init__(self, tissue: Tissue, name: str, span: ParameterRange, tolerance: float | None) -> None:
        self.tissue, self.span = tissue, span
        size = len(tissue.states)
        freed = substitute(
            [process.formula for process in tissue.processes], {parameter(name): density([size])}.get
        )
        processes = (
            replace(p, rate=rate)
            for p, rate in zip(tissue.processes, bind(freed, tissue.parameters), strict=True)
        )
        extended = replace(tissue, states=(*tissue.states, name), processes=tuple(processes))
        self.field = VectorField(extended)
        self.totals = list(conserved_totals(tissue, range(size), None).values())
        starts = [tissue.initial_formulas.get(state, ZERO) for state in tissue.states]
        starts = bind(substitute(starts, {parameter(name): unknown(0)}.get), tissue.parameters)
        self._starts, self._shares = DualFormulas(starts, 0, 1), tissue.stage_shares()
        self.spectra = Spectra(
            extended, ZeroCriteria(tolerance or 0.0, radius=1e-12, conserved=len(self.totals))
        )

    def initial(self, value: float) -> Floats:
        """The densities that set the conserved totals, and their derivatives by the parameter."""
        return self._starts(np.empty((2, 0)), independent(np.array([value]))) * self._shares

    def arriving(self, densities: Floats, eigenvalue: complex) -> list[int] | None:
        """The empty states that fill along the mode with this eigenvalue; None if some would go negative."""
        jacobian = self.spectra.linear.jacobian(densities)
        empty = np.flatnonzero(densities[:-1] == 0).tolist()
        if not empty or not np.isfinite(jacobian).all():
            return []
        among, occupied = jacobian[np.ix_(empty, empty)], densities[:-1] != 0
        links = [(source, target) for target, source in np.argwhere(among).tolist()]

        def distance(matrix: Floats) -> float:
            return float(np.abs(eigvals(matrix) - eigenvalue).min(initial=np.inf))

        classes = (list(own) for own in ordered_components(len(empty), links))
        gap, top = min((distance(among[np.ix_(own, own)]), own) for own in classes)
        if distance(jacobian[np.ix_(occupied, occupied)]) < gap:
            return []
        values, vectors = np.linalg.eig(among)
        mode = vectors[:, np.argmin(np.abs(values - eigenvalue))]
        if eigenvalue.imag or (mode / mode[np.argmax(np.abs(mode))]).real.min() < -1e-9:
            return None
        # By the links, since beside a type that is all but neutral, the share of the first is tiny.
        return [empty[state] for state in sorted(reachable(top, links))]


@dataclass(frozen=True)
class Equations:
    free: FreeTissue
    occupied: Bools

    def point_of(self, densities: Floats, value: float) -> Floats:
        return np.append(np.log(densities[self.occupied]), self.free.span.position(value))

    def densities(self, point: Floats) -> Floats:
        """Of all states, followed by the parameter's value."""
        densities = np.zeros(len(self.occupied) + 1)
        densities[:-1][self.occupied] = np.exp(point[:-1])
        densities[-1] = self.free.span.value(float(point[-1]))
        return densities

    def linearise(self, point: Floats) -> tuple[Floats, Floats]:
        """The growth per cell of each occupied state, and its Jacobian; each row scaled to order 1."""
        field, densities = self.free.field, self.densities(point)
        changes, by_point = self._changes, densities[self._varied]
        by_point[-1] = self.free.span.derivative(densities[-1])
        fluxes, gradients = field.fluxes_and_gradients(densities[None])
        net = changes @ fluxes[0]
        jacobian = (changes @ gradients[0]).take(self._varied, axis=1) * by_point
        jacobian.flat[:: len(point) + 1] -= net
        scale = np.abs(changes) @ np.abs(fluxes[0]) + np.abs(jacobian).sum(axis=1)
        for row, total in self._held_totals:
            terms = total.weights[self.occupied] * by_point[:-1]
            value, derivative = self.free.initial(densities[-1]) @ total.weights
            net[row], scale[row] = terms.sum() - value, np.abs(terms).sum()
            jacobian[row] = [*terms, -derivative * by_point[-1]]
        return net / scale, jacobian / scale[:, None]

    @cached_property
    def _changes(self) -> Floats:
        return np.asarray(self.free.field.changes[:-1][self.occupied])

    @cached_property
    def _changes_of_the_rest(self) -> Floats:
        return np.asarray(self.free.field.changes[:-1][~self.occupied])

    @cached_property
    def _varied(self) -> Ints:
        return np.flatnonzero(np.append(self.occupied, True))

    @cached_property
    def _held_totals(self) -> list[tuple[int, ConservedTotal]]:
        """A conserved total makes one equation follow from the others, and takes its row."""
        weights = np.array([total.weights[self.occupied] for total in self.free.totals])
        if not weights.any():
            return []
        chosen = qr(weights.T, mode="r", pivoting=True)[1][: np.linalg.matrix_rank(weights)]
        rows = qr(weights[chosen], mode="r", pivoting=True)[1]
        return [(row, self.free.totals[index]) for row, index in zip(rows, chosen, strict=False)]

    def corrected(self, guess: Floats, normal: Floats, *, contraction: float = math.inf) -> Floats | None:
        """The solution in the plane through the guess; None if Newton's method does not reach one.

        Each of its steps must be at most `contraction` times the last, which holds only if the guess is far
        nearer to this branch than to any other.
        """
        point, allowed = guess, 5.0
        for _ in range(_ITERATIONS):
            checkpoint()
            residuals, jacobian = self.linearise(point)
            *_, step = _solved(jacobian, normal, residuals, 0.0)
            if step is None or (size := np.abs(step).max()) > allowed:
                return None
            point, allowed = point - step, min(5.0, max(1e-8, contraction * size))
            if size < _CONVERGED or np.abs(residuals).max(initial=0.0) < 1e-15:
                return point if self._leaves_the_rest_empty(point) else None
        return None

    def tangent(self, point: Floats, heading: Floats) -> tuple[Floats, float] | None:
        """The branch's direction on the side of `heading`, and a sign that flips where branches cross."""
        jacobian = self.linearise(point)[1]
        factors, pivots, direction = _solved(jacobian, heading, 0.0, 1.0)
        if direction is None:
            return None
        # The determinant changes sign with each negative pivot, and each exchange of rows.
        flips = np.count_nonzero((factors.diagonal() < 0) != (pivots != np.arange(len(pivots))))
        return direction / math.sqrt(direction @ direction), (-1.0) ** int(flips)

    def between(self, first: Floats, second: Floats, share: float) -> Floats | None:
        """The point of the branch that lies across from this share of a short chord."""
        chord = second - first
        return self.corrected(first + share * chord, chord / np.linalg.norm(chord))

    def _leaves_the_rest_empty(self, point: Floats) -> bool:
        changes = self._changes_of_the_rest
        return not (len(changes) and (changes @ self.free.field.fluxes(self.densities(point))).any())


def _solved(
    rows: Floats, last_row: Floats, values: Floats | float, last_value: float
) -> tuple[Floats, Ints, Floats | None]:
    """The LU factors, their exchanges of rows, and the solution."""
    matrix, right = np.empty((len(last_row),) * 2, order="F"), np.empty(len(last_row))
    matrix[:-1], matrix[-1], right[:-1], right[-1] = rows, last_row, values, last_value
    factors, pivots, solution, is_singular = dgesv(matrix, right, overwrite_a=True)
    return factors, pivots, None if is_singular or not np.isfinite(solution).all() else solution
