"""Dense output: the solution within a step. At a share s of it, a density has changed by s q(2 s - 1).

It is kept as the eight coefficients of the polynomial q, from the constant up.
"""

import numpy as np

from core.arrays import Floats
from core.kernels import inlined
from core.ode.collocation import NODES, matvec
from core.ode.lanes import WIDTH, Lanes, spread

# The coefficients are the increments at the nodes, times this matrix.
TO_COEFFICIENTS = np.array(
    [np.linalg.inv(NODES[:, None] * np.vander(2 * NODES - 1, increasing=True)).T], np.float64
)


def increment_weights(shares: Floats) -> Floats:
    """By node and share: the weights of the increments at the nodes in that at that share of a step."""
    return np.asarray(TO_COEFFICIENTS[0] @ np.vander(2 * shares - 1, WIDTH, increasing=True).T * shares)


@inlined
def dense_coefficients(increments: Lanes) -> Lanes:
    return matvec(TO_COEFFICIENTS, 0, increments)


@inlined
def increment_at(dense: Floats, row: int, share: float) -> float:
    total = 0.0
    for power in range(WIDTH - 1, -1, -1):
        total = total * (2 * share - 1) + dense[row, power]
    return total * share


@inlined
def increments_at(dense: Floats, row: int, shares: Lanes) -> Lanes:
    total, centred = spread(0.0), shares + shares - spread(1.0)
    for power in range(WIDTH - 1, -1, -1):
        total = total * centred + spread(dense[row, power])
    return total * shares
