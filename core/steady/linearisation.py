"""The Jacobian of a field, process by process: with bounds on its error, or in many digits."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from flint import acb_mat, arb, arb_mat

from core.arrays import Complex, Floats
from core.budget import checkpoint
from core.formulas.algebra import Algebra
from core.formulas.derivative import gradients
from core.formulas.expression import Expression, walk
from core.formulas.operations import PIECEWISE
from core.formulas.precise import Precise, at_densities, precise_values
from core.model.field import VectorField
from core.model.observe import Observer

# Past this, FLINT would hold the interpreter for too long.
MOST_PRECISE_STATES = 24
_NEWTON_STEPS = 9


class Linearisation:
    def __init__(self, field: VectorField) -> None:
        self.field = field
        # In a form that keeps its digits, such as hill_down for 1 - hill_up.
        self.rates = Algebra().simplified([process.rate for process in field.processes])
        self._column = {state: position for position, state in enumerate(field.states)}
        self._own = [(p, self._column[s]) for p, s in enumerate(field.sources.tolist()) if s in self._column]

    @cached_property
    def _derivatives(self) -> list[tuple[int, Expression, Expression]]:
        """(process, variable, derivative), for the variables that hold a state of the field."""
        return [
            (process, variable, derivative)
            for process, gradient in enumerate(gradients(self.rates))
            for variable, derivative in gradient.items()
            if not self._column.keys().isdisjoint(variable.states)
        ]

    @cached_property
    def _observer(self) -> Observer:
        return Observer(
            [*self.rates, *(derivative for _, _, derivative in self._derivatives)],
            len(self.field.tissue.states),
        )

    @cached_property
    def _places(self) -> tuple[list[int], list[int], Floats]:
        """Each derivative's process and variable, and the field's states in each variable."""
        index = {variable: row for row, variable in enumerate(self._observer.program.inputs)}
        variables = [index[variable] for _, variable, _ in self._derivatives]
        return (
            [p for p, _, _ in self._derivatives],
            variables,
            self._observer.membership[:, self.field.states],
        )

    @cached_property
    def has_switches(self) -> bool:
        return any(node.op in PIECEWISE for node in walk(self.rates))

    def parts(self, densities: Floats) -> tuple[Floats, Floats]:
        """The derivative of each process's flux by each state: with its rate held, and through its rate."""
        return self._spread(self._observer(densities), densities)

    def gradients(self, densities: Floats) -> Floats:
        return np.add(*self.parts(densities))

    def jacobian(self, densities: Floats) -> Floats:
        return self.summed(self.gradients(densities))

    def summed(self, gradients: Floats) -> Floats:
        """Over the processes, in a way that keeps an infinite derivative to the states that it acts on."""
        if np.isfinite(gradients).all():
            return self.field.changes @ gradients
        broken = (self.field.changes != 0) @ ~np.isfinite(gradients)
        return np.where(broken, np.nan, self.field.changes @ np.nan_to_num(gradients, posinf=0, neginf=0))

    def errors(self, densities: Floats, radius: float) -> Floats:
        """Bounds on how far `gradients` move within this relative distance, and with a trace of cells."""
        observer = self._observer
        inputs = observer.membership @ densities
        values = observer.program(inputs)
        low, high = observer.program.bounds(inputs * (1 - radius), inputs * (1 + radius) + 1e-290)
        spread = np.maximum(high - values, values - low) + 1e-15 * np.abs(values)
        errors = np.add(*self._spread(spread, densities))
        return np.where(errors < 1e-200, 0.0, errors)

    def velocity(self, densities: Floats) -> Floats:
        cells = self.field.cells(densities)
        return self.field.changes @ np.where(cells == 0, 0.0, cells * self._observer(densities)[: len(cells)])

    def _spread(self, values: Floats, densities: Floats) -> tuple[Floats, Floats]:
        count = len(self.rates)
        held, through = np.zeros((2, count, len(self._column)))
        if self._own:
            processes, columns = zip(*self._own, strict=True)
            held[processes, columns] = values[list(processes)]
        owners, variables, members = self._places
        if owners:
            cells = self.field.cells(densities)[owners]
            derivatives = np.where(cells == 0, 0.0, cells * values[count:])
            np.add.at(through, owners, np.where(members[variables] > 0, derivatives[:, None], 0.0))
        return held, through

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
        states = self.field.states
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
        field, size = self.field, len(self._column)
        values = precise_values([*self.rates, *(derivative for _, _, derivative in self._derivatives)], leaf)
        cells = [arb(1) if source < 0 else densities[source] for source in field.sources.tolist()]
        changes = [
            [(i, change) for i, change in enumerate(column) if change] for column in field.changes.T.tolist()
        ]
        parts = [(p, [column], values[p]) for p, column in self._own]
        for (p, variable, _), derivative in zip(self._derivatives, values[len(cells) :], strict=True):
            if not cells[p].is_zero():
                parts.append(
                    (
                        p,
                        [self._column[s] for s in variable.states if s in self._column],
                        cells[p] * derivative,
                    )
                )
        velocity, jacobian = [arb(0)] * size, [[arb(0)] * size for _ in range(size)]
        for p, columns, value in parts:
            for row, change in changes[p]:
                for column in columns:
                    jacobian[row][column] += change * value
        for p, count in enumerate(cells):
            for row, change in () if count.is_zero() else changes[p]:
                velocity[row] += change * count * values[p]
        return velocity, jacobian
