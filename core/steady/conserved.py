"""The weighted totals that no process changes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from flint import fmpz_mat

from core.arrays import Floats
from core.formulas.expression import ZERO
from core.model.tissue import Tissue


@dataclass(frozen=True)
class ConservedTotal:
    # Whole numbers, for each state.
    weights: Floats
    # In the model's `initial`.
    value: float

    def left_by(self, densities: Floats) -> float:
        """What the other states have to make up."""
        left = self.value - float(self.weights @ densities)
        return left if abs(left) > 1e-13 * abs(self.value) else 0.0


def conserved_totals(
    tissue: Tissue, order: Sequence[int], initial: Floats | None
) -> dict[int, ConservedTotal]:
    """Each by its last state in this order, which no other counts. None unless the model has `initial`."""
    if tissue.model.initial is None:
        return {}
    acting = [index for index, rate in enumerate(tissue.rates) if rate is not ZERO]
    changes = tissue.changes[np.ix_(order, acting)].T
    # A process that changes one state alone rules it out, which nearly always leaves nothing to solve.
    possible = np.ones(len(order), dtype=np.bool_)
    while len(ruled_out := np.nonzero(changes[np.count_nonzero(changes, axis=1) == 1])[1]):
        changes[:, ruled_out], possible[ruled_out] = 0.0, False
    states = np.array(order)[possible]
    rows = changes[np.ix_(changes.any(axis=1), possible)].astype(int).tolist() or [[0] * len(states)]
    if not len(states):
        return {}
    basis, count = fmpz_mat(rows).nullspace()
    initial, totals = tissue.vector(tissue.initial or {}) if initial is None else initial, {}
    for column in basis.transpose().tolist()[:count]:
        whole = np.array([int(entry) for entry in column], dtype=object)
        last = int(np.flatnonzero(whole)[-1])
        weights = np.zeros(len(initial))
        weights[states] = whole // (np.gcd.reduce(whole) * (1 if whole[last] > 0 else -1))
        totals[int(states[last])] = ConservedTotal(weights, float(weights @ initial))
    return totals
