"""The steady-state equations with one parameter free, for one set of occupied states.

A point is the logarithms of the occupied densities, followed by the position in the parameter's range.
In these coordinates nothing has a unit, and a branch never crosses the one on which a type is absent.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import qr

from core.arrays import Bools, Floats
from core.budget import checkpoint
from core.formulas.expression import density, parameter, substitute
from core.linalg import eigvals
from core.model.field import Field
from core.model.tissue import Tissue, bind
from core.steady.conserved import ConservedTotal, conserved_totals
from core.steady.linearisation import Linearisation
from core.steady.stability import Allowance, Spectrum, spectrum_at

# The length of the whole range, beside which one e-fold of a density is 1.
LENGTH = 20.0
_ITERATIONS = 12
_CONVERGED = 1e-10


@dataclass(frozen=True)
class Span:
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

    def slope(self, value: float) -> float:
        """Of the value, by the position."""
        width = (
            value * (math.log(self.high) - math.log(self.low)) if self.logarithmic else self.high - self.low
        )
        return width / LENGTH


class FreeTissue:
    """The parameter stands in the rates as one more state, which gives its exact derivatives."""

    def __init__(self, tissue: Tissue, name: str, span: Span, tolerance: float | None) -> None:
        self.tissue, self.span, self._tolerance = tissue, span, tolerance
        size = len(tissue.states)
        freed = substitute(
            [process.formula for process in tissue.processes], {parameter(name): density([size])}.get
        )
        processes = (
            replace(p, rate=rate)
            for p, rate in zip(tissue.processes, bind(freed, tissue.parameters), strict=True)
        )
        extended = replace(tissue, states=(*tissue.states, name), processes=tuple(processes))
        self.field = Field(extended)
        self.totals = list(conserved_totals(tissue, range(size), None).values())
        self._linear = Linearisation(Field(extended, range(size)))

    def spectrum(self, densities: Floats, *, rough: bool) -> Spectrum:
        """`densities` end with the parameter's value."""
        return spectrum_at(
            self._linear,
            densities,
            Allowance(self._tolerance or 0.0, radius=1e-12, conserved=len(self.totals)),
            rough=rough,
        )

    def arriving(self, densities: Floats, eigenvalue: complex) -> list[int] | None:
        """The empty states that fill along the mode with this eigenvalue; None if some would go negative."""
        jacobian, empty = self._linear.jacobian(densities), densities[:-1] == 0
        if not empty.any() or not np.isfinite(jacobian).all():
            return []
        values, vectors = np.linalg.eig(jacobian[np.ix_(empty, empty)])
        others = eigvals(jacobian[np.ix_(~empty, ~empty)])
        nearest = np.argmin(np.abs(values - eigenvalue))
        if np.abs(others - eigenvalue).min(initial=np.inf) < abs(values[nearest] - eigenvalue):
            return []
        mode = vectors[:, nearest] / vectors[np.argmax(np.abs(vectors[:, nearest])), nearest]
        if eigenvalue.imag or mode.real.min() < -1e-9:
            return None
        return [int(state) for state in np.flatnonzero(empty)[mode.real > 1e-12]]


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
        densities[-1] = self.free.span.value(point[-1])
        return densities

    def linearise(self, point: Floats) -> tuple[Floats, Floats]:
        """The growth per cell of each occupied state, and its slopes; each row scaled to order 1."""
        field, densities = self.free.field, self.densities(point)
        changes, fluxes = field.changes[:-1][self.occupied], field.fluxes(densities)
        by_point = np.append(np.exp(point[:-1]), self.free.span.slope(densities[-1]))
        gradients = field.flux_gradients(densities[None])[0][:, np.append(self.occupied, True)] * by_point
        net = changes @ fluxes
        slopes = changes @ gradients - net[:, None] * np.eye(len(net), len(point))
        scale = np.abs(changes) @ np.abs(fluxes) + np.abs(slopes).sum(axis=1)
        for row, total in self._held_totals:
            terms = total.weights[self.occupied] * by_point[:-1]
            net[row], slopes[row], scale[row] = terms.sum() - total.value, [*terms, 0.0], np.abs(terms).sum()
        return net / scale, slopes / scale[:, None]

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
            residuals, slopes = self.linearise(point)
            step = _solved(np.vstack([slopes, normal]), np.append(residuals, 0.0))
            if step is None or np.abs(step).max() > allowed:
                return None
            point, allowed = point - step, min(5.0, max(1e-8, contraction * np.abs(step).max()))
            if np.abs(step).max() < _CONVERGED or np.abs(residuals).max(initial=0.0) < 1e-15:
                return point if self._leaves_the_rest_empty(point) else None
        return None

    def tangent(self, point: Floats, heading: Floats) -> tuple[Floats, float] | None:
        """The branch's direction on the side of `heading`, and a sign that flips where branches cross."""
        bordered = np.vstack([self.linearise(point)[1], heading])
        direction = _solved(bordered, np.eye(len(point))[-1])
        if direction is None:
            return None
        return direction / np.linalg.norm(direction), float(np.linalg.slogdet(bordered)[0])

    def between(self, first: Floats, second: Floats, share: float) -> Floats | None:
        """The point of the branch that lies across from this share of a short chord."""
        chord = second - first
        return self.corrected(first + share * chord, chord / np.linalg.norm(chord))

    def _leaves_the_rest_empty(self, point: Floats) -> bool:
        field = self.free.field
        return not (field.changes[:-1][~self.occupied] @ field.fluxes(self.densities(point))).any()


def _solved(matrix: Floats, right: Floats) -> Floats | None:
    try:
        solution = np.asarray(np.linalg.solve(matrix, right), dtype=np.float64)
    except np.linalg.LinAlgError:
        return None
    return solution if np.isfinite(solution).all() else None
