"""The solution within a step. At a share s of it, a density has changed by s q(2 s - 1).

A shape is the eight coefficients of the polynomial q, from the constant up.
"""

import numpy as np

from core.arrays import Floats
from core.kernels import inlined
from core.ode.collocation import NODES, times
from core.ode.lanes import WIDTH, Lanes

# The shape is the changes at the nodes, times this matrix.
TO_SHAPE = np.array([np.linalg.inv(NODES[:, None] * np.vander(2 * NODES - 1, increasing=True)).T], np.float64)
# The mean of a function over a step is its values at the nodes, times these.
QUADRATURE = np.linalg.solve(np.vander(NODES, increasing=True).T, 1 / np.arange(1, WIDTH + 1))


def change_weights(shares: Floats) -> Floats:
    """By node and share: the weights of the changes at the nodes in the change by that share of a step."""
    return np.asarray(TO_SHAPE[0] @ np.vander(2 * shares - 1, WIDTH, increasing=True).T * shares)


@inlined
def shape_of(moves: Lanes) -> Lanes:
    return times(TO_SHAPE, 0, moves)


@inlined
def change_by(shapes: Floats, row: int, share: float) -> float:
    total = 0.0
    for power in range(WIDTH - 1, -1, -1):
        total = total * (2 * share - 1) + shapes[row, power]
    return total * share
