"""The Jacobian of a field, process by process: with bounds on its error, or in many digits."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import acb_mat, arb, arb_mat

from core.arrays import Bools, Complex, Floats
from core.budget import checkpoint
from core.formulas.expression import Expression, walk
from core.formulas.operations import PIECEWISE, Op
from core.formulas.precise import Precise, at_densities, precise_values
from core.model.field import VectorField
from core.model.observe import Observer
from core.model.tissue import Tissue

# Past this, FLINT would hold the interpreter for too long.
MOST_PRECISE_STATES = 24
_NEWTON_STEPS = 9


class FluxGradients(NamedTuple):
    """The derivatives of each process's flux by each state, and bounds on their errors."""

    gradients: Floats
    errors: Floats


class Linearisation(VectorField):
    """With the simplified rates, which keep their digits."""

    def __init__(self, tissue: Tissue, states: Sequence[int] | None = None) -> None:
        super().__init__(tissue, states, simplified=True)

    @cached_property
    def has_switches(self) -> bool:
        return any(node.op in PIECEWISE for node in walk(self.expressions))

    def branches(self, densities: Floats) -> Bools:
        """Which way each switch in the rates falls."""
        switches = (node for node in walk(self.expressions) if node.op in PIECEWISE)
        tests = [node.args[0] - node.args[1] if len(node.args) > 1 else node.args[0] for node in switches]
        return Observer(tests, len(densities))(densities) > 0

    def partials(self, densities: Floats, radius: float) -> Floats:
        """Two rows for `assembled`: the rates and their partials, and bounds on their errors.

        Those are how far they move within this relative distance, and with a trace of cells.
        """
        observer = self.rate_gradients.observer
        inputs = observer.membership @ densities
        values = observer.program(inputs)
        low, high = observer.program.bounds(inputs * (1 - radius), inputs * (1 + radius) + 1e-290)
        return np.array([values, np.maximum(high - values, values - low) + 1e-15 * np.abs(values)])

    def with_errors(self, partials: Floats, densities: Floats) -> FluxGradients:
        gradients, errors = self.assembled(partials, self.cells(densities[None]))
        return FluxGradients(gradients, np.where(errors < 1e-200, 0.0, errors))

    def bounded_gradients(self, densities: Floats, radius: float) -> FluxGradients:
        return self.with_errors(self.partials(densities, radius), densities)

    def overflows(self, densities: Floats) -> bool:
        """Whether an exponential in the rates is past the range of floats."""
        exponents = [node.args[0] for node in walk(self.expressions) if node.op is Op.EXP]
        return bool((Observer(exponents, len(densities))(densities) > 300).any())

    def velocity(self, densities: Floats) -> Floats:
        return self.changes @ self.fluxes(densities)

    def polished(self, densities: Floats) -> Floats | None:
        """The steady state close by, to the last digit."""
        found = self._refined(densities, 0.0)
        return None if found is None else np.array([float(value) for value in found[0]])

    def precise_eigenvalues(
        self, densities: Floats, groups: list[list[int]]
    ) -> tuple[Complex, Floats] | None:
        """Those of the diagonal blocks at the steady state close by, with the errors of their real parts.

        An error is how far the value moves if the model's numbers change in their last digit.
        """
        spectra = []
        for jitter in (0.0, 2e-15):
            if (found := self._refined(densities, jitter)) is None:
                return None
            blocks = (acb_mat([[found[1][i][j] for j in group] for i in group]) for group in groups)
            spectra.append([value for block in blocks for value in block.eig(algorithm="approx")])
        values, moved = (np.array([complex(value) for value in spectrum]) for spectrum in spectra)
        nearest = moved[np.abs(values[:, None] - moved).argmin(axis=1)]
        values.imag[np.abs(values.imag) < 1e-20 * np.abs(values)] = 0.0
        floor = 1e-60 * np.abs(values).max()
        values.real[np.abs(values.real) < floor], values.imag[np.abs(values.imag) < floor] = 0.0, 0.0
        return values, 8 * np.abs((values - nearest).real) + floor

    def _refined(self, densities: Floats, jitter: float) -> tuple[list[Precise], list[list[Precise]]] | None:
        """The densities and the Jacobian after Newton's method; None unless it converges close by."""
        states = self.states
        if len(states) > MOST_PRECISE_STATES:
            return None
        occupied = [position for position, state in enumerate(states) if densities[state]]
        current = [arb(value) * (1 + arb(jitter * math.cos(k))) for k, value in enumerate(densities.tolist())]

        def leaf(node: Expression) -> Precise:
            value = at_densities(current)(node)
            is_exact = not node.is_constant or node.value.is_integer() or not math.isfinite(node.value)
            return (
                value if is_exact else value * (1 + arb(jitter * math.cos(1e3 * math.log(abs(node.value)))))
            )

        for _ in range(_NEWTON_STEPS):
            checkpoint()
            velocity, jacobian = self._precisely(current, leaf)
            if not all(entry.is_finite() for row in jacobian for entry in row):
                return None
            if not occupied:
                return current, jacobian
            # The slight damping lets it settle on a line of steady states.
            damping = max(abs(jacobian[i][j]).mid() for i in occupied for j in occupied) * 1e-70
            matrix = arb_mat([[jacobian[i][j] - damping * (i == j) for j in occupied] for i in occupied])
            steps = matrix.solve(arb_mat([[velocity[i]] for i in occupied]), nonstop=True, algorithm="approx")
            moves = np.array([float(steps[k, 0] / current[states[i]]) for k, i in enumerate(occupied)])
            if not (np.abs(moves) < 1e-2).all():
                return None
            if np.abs(moves).max() < 1e-66:
                return current, jacobian
            for k, position in enumerate(occupied):
                current[states[position]] = (current[states[position]] - steps[k, 0]).mid()
        return None

    def _precisely(
        self, densities: list[Precise], leaf: Callable[[Expression], Precise]
    ) -> tuple[list[Precise], list[list[Precise]]]:
        partials, size = self.rate_gradients.partials, len(self.states)
        position = {state: column for column, state in enumerate(self.states)}
        values = precise_values([*self.expressions, *(partial[2] for partial in partials)], leaf)
        cells = [arb(1) if source < 0 else densities[source] for source in self.sources.tolist()]
        changes = [
            [(i, change) for i, change in enumerate(column) if change] for column in self.changes.T.tolist()
        ]
        parts = [(p, [column], values[p]) for p, column in self.own_sources.T.tolist()]
        for (p, variable, _), derivative in zip(partials, values[len(cells) :], strict=True):
            if not cells[p].is_zero():
                columns = [position[state] for state in variable.states if state in position]
                parts.append((p, columns, cells[p] * derivative))
        velocity, jacobian = [arb(0)] * size, [[arb(0)] * size for _ in range(size)]
        for p, columns, value in parts:
            for row, change in changes[p]:
                for column in columns:
                    jacobian[row][column] += change * value
        for p, count in enumerate(cells):
            for row, change in () if count.is_zero() else changes[p]:
                velocity[row] += change * count * values[p]
        return velocity, jacobian
