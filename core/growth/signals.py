"""Finds the signals in rates: the few weighted sums of densities that they depend on, however spelt."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

from core.arrays import Floats
from core.formulas.expression import Expression, operation, parameter, substitute, total, variables
from core.formulas.linear import linear_terms
from core.formulas.operations import Op
from core.model.tissue import Tissue

MOST_SIGNALS = 4
_ROUNDING = 4e-15

_Form = tuple[tuple[Expression, float], ...]


@dataclass(frozen=True)
class Signals:
    # A row for each signal, with a weight of 0 to 1 for each state of the tissue.
    weights: Floats
    # The expressions, as functions of `variables`.
    functions: list[Expression]

    @property
    def variables(self) -> list[Expression]:
        return [signal(index) for index in range(len(self.weights))]


def signal(index: int) -> Expression:
    return parameter(f"signal {index}")


def find_signals(roots: Sequence[Expression], states: int, most: int = MOST_SIGNALS) -> Signals | None:
    """None if it takes more than `most`."""
    used = variables(roots)
    if len(used) <= 1:
        weights = np.array([_vector(((node, 1.0),), states) for node in used]).reshape(-1, states)
        return Signals(weights, substitute(roots, dict.fromkeys(used, signal(0)).get))
    sums = _sums(roots)
    forms = {form: _vector(form, states) for linear, _ in sums.values() for _, form in linear}
    basis = _basis(list(forms.values()), most)
    if basis is None:
        return None
    spelt = {}
    for form, vector in forms.items():
        if (parts_of := _combination(basis, vector)) is None:
            return None
        spelt[form] = total(signal(index) * weight for index, weight in enumerate(parts_of.tolist()))
    new: dict[Expression, Expression] = {}
    for node, (linear, others) in sums.items():
        parts = [spelt[form] * weight for weight, form in linear]
        for other, weight in others.items():
            parts.append(
                (operation(other.op, *map(new.__getitem__, other.args)) if other.args else other) * weight
            )
        new[node] = total(parts)
    return Signals(basis, [new[root] for root in roots])


def _sums(
    roots: Sequence[Expression],
) -> dict[Expression, tuple[list[tuple[float, _Form]], dict[Expression, float]]]:
    """Each root and each argument, after those in it: its sums of densities, and its other terms.

    The densities that it adds are one form, and those that it subtracts another.
    """
    found = {}
    stack = [(root, False) for root in reversed(roots)]
    opened: dict[Expression, dict[Expression, float]] = {}
    while stack:
        node, ready = stack.pop()
        if node not in opened:
            opened[node] = linear_terms([(1.0, node)], by_state=False)
            stack += [(node, True), *((arg, False) for term in opened[node] for arg in term.args)]
        elif ready:
            terms, linear = opened[node], []
            for sign in (1, -1):
                side = [(term, w) for term, w in terms.items() if term.op is Op.DENSITY and sign * w > 0]
                if side:
                    linear.append((side[0][1], tuple((term, w / side[0][1]) for term, w in side)))
            found[node] = linear, {term: w for term, w in terms.items() if term.op is not Op.DENSITY}
    return found


def _vector(form: _Form, states: int) -> Floats:
    vector = np.zeros(states)
    for node, weight in form:
        vector[list(node.states)] += weight
    return vector


def _basis(vectors: list[Floats], most: int) -> Floats | None:
    """The simplest that span them all."""
    chosen = np.zeros((0, len(vectors[0]) if vectors else 0))
    for vector in sorted(vectors, key=np.count_nonzero):
        if _combination(chosen, vector) is None:
            chosen = np.vstack([chosen, vector / vector.max()])
            if len(chosen) > most:
                return None
    # With A and A + B felt, A and B are the better signals: each is free to take any positive value.
    columns, group = np.unique(chosen.T, axis=0, return_inverse=True)
    felt = np.flatnonzero(columns.any(axis=1))[::-1]
    return (group.ravel() == felt[:, None]).astype(np.float64) if len(felt) == len(chosen) else chosen


def _combination(basis: Floats, vector: Floats) -> Floats | None:
    """The weights that make the vector from the rows of the basis, to within rounding in every entry."""
    if not len(basis):
        return None
    pivots = qr(basis / np.maximum(basis.max(axis=0), 1e-300), mode="r", pivoting=True)[1][: len(basis)]
    try:
        weights = np.linalg.solve(basis[:, pivots].T, vector[pivots])
    except np.linalg.LinAlgError:
        return None
    for tried in (np.where(np.abs(weights) > 1e-13 * np.abs(weights).max(), weights, 0.0), weights):
        if (np.abs(tried @ basis - vector) <= _ROUNDING * (np.abs(tried) @ basis)).all():
            return np.asarray(tried)
    return None


def weights_by_name(tissue: Tissue, weights: Floats) -> dict[str, float]:
    return {tissue.states[state]: float(weights[state]) for state in np.flatnonzero(weights).tolist()}


def signal_label(weights: Mapping[str, float]) -> str:
    """A signal in a sentence, such as "M + 0.5 L"."""
    terms = [name if weight == 1 else f"{weight:.4g} {name}" for name, weight in weights.items()]
    return " + ".join(terms if len(terms) <= 5 else [*terms[:3], "...", terms[-1]])
