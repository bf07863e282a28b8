"""Recognises formulas that depend on several states through their total alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.formulas.derivative import gradients
from core.formulas.expression import RHO, ZERO, Expression, density, operation, substitute, variables, walk
from core.formulas.linear import weighted_sum
from core.formulas.operations import COMPARISONS, PIECEWISE, Op
from core.formulas.program import Program

_LINEAR = (Op.ADD, Op.SUBTRACT)


@dataclass(frozen=True)
class OfTotal:
    """Expressions rewritten as functions of `RHO`."""

    functions: list[Expression]
    # False where the algebra did not show it, and it was found by sampling.
    proved: bool


def as_functions_of_total(roots: Sequence[Expression], states: Sequence[int]) -> OfTotal | None:
    """None if an expression depends on anything but the total of these states."""
    whole = density(states)
    if all(variable is whole for variable in variables(roots)):
        return OfTotal(substitute(roots, {whole: RHO}.get), proved=True)
    rewritten = _with_first_state_eliminated(roots, states)
    others = [variable for variable in variables(rewritten) if variable is not RHO]
    if others and not _constant_in(rewritten, others, states):
        return None
    return OfTotal(substitute(rewritten, dict.fromkeys(others, ZERO).get), proved=not others)


def _with_first_state_eliminated(roots: Sequence[Expression], states: Sequence[int]) -> list[Expression]:
    """Writes the first state as rho minus the others, and lets what can cancel do so."""
    new: dict[Expression, Expression] = {}
    for node in walk(roots):
        args = [new[arg] for arg in node.args]
        if node.op is Op.DENSITY:
            parts = [(1.0, density([state])) for state in node.states if state != states[0]]
            if states[0] in node.states:
                parts += [(1.0, RHO), *((-1.0, density([state])) for state in states[1:])]
            new[node] = weighted_sum(parts)
        elif node.op in _LINEAR:
            new[node] = weighted_sum([(1.0, args[0]), (1.0 if node.op is Op.ADD else -1.0, args[1])])
        elif node.op in COMPARISONS:
            new[node] = operation(node.op, weighted_sum([(1.0, args[0]), (-1.0, args[1])]), 0)
        else:
            new[node] = operation(node.op, *args) if args else node
    return [new[root] for root in roots]


def _constant_in(roots: list[Expression], others: list[Expression], states: Sequence[int]) -> bool:
    """Whether the derivatives by the other variables vanish, at random points of every scale.

    Sampling cannot see into a narrow branch, so a switch that depends on those variables is a no.
    """
    switches = [node for node in walk(roots) if node.op in PIECEWISE]
    if any(variable is not RHO for variable in variables(switches)):
        return False
    if not all(variable.states and set(variable.states) <= set(states) for variable in others):
        return False
    generator = np.random.default_rng(0)
    rhos = np.logspace(-30, 30, 1201)
    shares = generator.dirichlet(np.ones(len(states)), len(rhos))
    columns = [shares[:, [states.index(state) for state in other.states]].sum(axis=1) for other in others]
    points = np.column_stack([np.ones(len(rhos)), *columns]) * rhos[:, None]
    for root, gradient in zip(roots, gradients(roots), strict=True):
        partials = [gradient.get(variable, ZERO) for variable in (RHO, *others)]
        values = np.abs(Program([root, *partials], [RHO, *others])(points))
        effects = values[:, 2:].max(axis=1) * rhos
        if (effects > 1e-11 * (values[:, 0] + values[:, 1] * rhos) + 1e-290).any():
            return False
    return True
