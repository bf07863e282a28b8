"""Formulas with their derivatives in some directions: forward-mode differentiation.

An array is dual if its row 0 holds values, and each further row their derivatives in one direction.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from core.arrays import Floats
from core.formulas.derivative import gradients
from core.formulas.expression import TIME, Expression, parameter, variables
from core.formulas.program import Program


def unknown(index: int) -> Expression:
    """A variable, such as an estimate, whose name no user can spell."""
    return parameter(f"#{index}")


def independent(values: Floats) -> Floats:
    """The values as a dual array, with a direction for each."""
    dual = _directions(len(values)).copy()
    dual[0] = values
    return dual


@cache
def _directions(count: int) -> Floats:
    return np.eye(1 + count, count, -1)


def product(left: Floats, right: Floats) -> Floats:
    """Of two dual arrays, element by element."""
    result = left[0] * right
    result[1:] += left[1:] * right[0]
    return np.asarray(result)


def logarithm(dual: Floats) -> Floats:
    result = dual / dual[0]
    result[0] = np.log(dual[0])
    return np.asarray(result)


class DualFormulas:
    """Expressions of time, densities and the first `unknowns` unknowns."""

    def __init__(self, expressions: Sequence[Expression], states: int, unknowns: int) -> None:
        self.count, self.unknowns = len(expressions), unknowns
        self.totals = [variable for variable in variables(expressions) if variable.states]
        self._are_totals = self.totals == list(expressions)
        inputs = [TIME, *self.totals, *map(unknown, range(unknowns))]
        place = {variable: index for index, variable in enumerate(inputs)}
        partials = [
            (owner, place[variable], partial)
            for owner, gradient in enumerate(gradients(expressions))
            for variable, partial in gradient.items()
            if variable is not TIME
        ]
        # The program gives the expressions, then the derivative of each owner by one of the inputs.
        self.program = Program([*expressions, *(partial for *_, partial in partials)], inputs)
        self.owners, self.inputs = np.array([row[:2] for row in partials], dtype=np.int64).reshape(-1, 2).T
        self.membership = np.zeros((len(self.totals), states))
        for row, total in enumerate(self.totals):
            self.membership[row, list(total.states)] = 1.0

    def __call__(self, densities: Floats, unknowns: Floats, times: Floats | float = 0.0) -> Floats:
        """Dual, by expression in place of state. The densities may have an axis for the times before that."""
        if self._are_totals:
            return densities @ self.membership.T
        totals = len(self.totals)
        inputs = np.zeros((*densities.shape[:-1], 1 + totals + self.unknowns))
        inputs[0, ..., 0] = times
        if totals:
            inputs[..., 1 : 1 + totals] = densities @ self.membership.T
        inputs[..., 1 + totals :] = unknowns[:, *[None] * (densities.ndim - 2), : self.unknowns]
        outputs, directions = self.program(inputs[0]), inputs[1:].take(self.inputs, axis=-1)
        result = np.zeros((*densities.shape[:-1], self.count))
        result[0] = outputs[..., : self.count]
        # A derivative may be infinite at a density that stays 0.
        terms = np.where(directions == 0, 0.0, directions * outputs[..., self.count :])
        np.add.at(result[1:].T, self.owners, terms.T)
        return result
