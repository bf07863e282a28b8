"""Formulas with their slopes by the estimates.

Throughout the fit, an array's first axis is its layer: layer 0 has values, and layer k their slopes by the
k-th estimate.
"""

from collections.abc import Sequence

import numpy as np

from core.arrays import Floats
from core.formulas.derivative import gradients
from core.formulas.expression import TIME, Expression, parameter, variables
from core.formulas.program import Program


def unknown(index: int) -> Expression:
    """The variable of an estimate; and after those, of a frozen value. No user can spell its name."""
    return parameter(f"#{index}")


def with_slopes(values: Floats) -> Floats:
    """The estimates themselves, in layers."""
    return np.vstack([values, np.eye(len(values))])


class Formulas:
    """Expressions of time, densities and the first `unknowns` unknowns."""

    def __init__(self, expressions: Sequence[Expression], states: int, unknowns: int) -> None:
        self.count, self.unknowns = len(expressions), unknowns
        self.totals = [variable for variable in variables(expressions) if variable.states]
        inputs = [TIME, *self.totals, *map(unknown, range(unknowns))]
        place = {variable: index for index, variable in enumerate(inputs)}
        slopes = [
            (owner, place[variable], slope)
            for owner, gradient in enumerate(gradients(expressions))
            for variable, slope in gradient.items()
            if variable is not TIME
        ]
        # The program gives the expressions, then the slope of each owner by one of the inputs.
        self.program = Program([*expressions, *(slope for *_, slope in slopes)], inputs)
        self.owners, self.inputs = np.array([row[:2] for row in slopes], dtype=np.int64).reshape(-1, 2).T
        self.membership = np.zeros((len(self.totals), states))
        for row, total in enumerate(self.totals):
            self.membership[row, list(total.states)] = 1.0

    def __call__(self, densities: Floats, unknowns: Floats, times: Floats | float = 0.0) -> Floats:
        """The last axis goes by expression in place of state. There may be one for the times before it."""
        totals = len(self.totals)
        inputs = np.zeros((*densities.shape[:-1], 1 + totals + self.unknowns))
        inputs[0, ..., 0] = times
        inputs[..., 1 : 1 + totals] = densities @ self.membership.T
        inputs[..., 1 + totals :] = unknowns[
            (slice(None), *[None] * (densities.ndim - 2), slice(self.unknowns))
        ]
        outputs, moves = self.program(inputs[0]), inputs[1:, ..., self.inputs]
        layers = np.zeros((*densities.shape[:-1], self.count))
        layers[0] = outputs[..., : self.count]
        # A slope may be infinite at a density that stays 0.
        np.add.at(layers[1:].T, self.owners, np.where(moves == 0, 0.0, moves * outputs[..., self.count :]).T)
        return layers
