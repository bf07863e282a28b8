"""Solves (D / h - J) x = r for a Jacobian that is the same at all nodes.

In the eigenvectors of D that is four complex systems of the tissue's size, which one row of lanes
solves together. A pivot keeps its eigenvalue's imaginary part, so no rows need be exchanged.
"""

import numpy as np

from core.arrays import Floats
from core.kernels import inlined, subroutine
from core.ode.collocation import DIFFERENTIATION, Pattern, matvec
from core.ode.lanes import WIDTH, Lanes, complex_product, larger, load, spread, store, swapped


def _eigenbasis() -> tuple[Floats, Floats]:
    values, vectors = np.linalg.eig(DIFFERENTIATION.T)
    upper = values.imag > 0
    rows = np.linalg.inv(vectors)[upper]
    into = np.stack([rows.real, rows.imag], axis=1).reshape(WIDTH, WIDTH)
    shifts = np.column_stack([values[upper].real, values[upper].imag]).reshape(1, WIDTH)
    return shifts, np.array([into.T, np.linalg.inv(into).T], order="C")


_SHIFTS, _BASES = _eigenbasis()
_INTO, _OUT_OF = 0, 1
_REAL, _CONJUGATE = np.tile([[1.0, 0.0]], WIDTH // 2), np.tile([[1.0, -1.0]], WIDTH // 2)


@inlined
def absolute(value: Lanes) -> Lanes:
    return larger(value, spread(0.0) - value)


@inlined
def _reciprocal(value: Lanes) -> Lanes:
    # Scaled, since a square of 1/h may overflow.
    size = spread(1.0) / (absolute(value) + swapped(absolute(value)))
    unit = value * size
    return unit * load(_CONJUGATE, (0,)) * size / (unit * unit + swapped(unit * unit))


@subroutine
def factor(pattern: Pattern, jacobian: Floats, step: float, factors: Floats) -> None:
    slots, _, order, below, beside, links, count, states = pattern
    for slot in range(count):
        shift = load(_SHIFTS, (0,)) * spread(1 / step if slot < states else 0.0)
        store(factors, (slot,), shift - load(_REAL, (0,)) * spread(jacobian[slot]))
    for place in range(len(order)):
        pivot = order[place]
        inverse = _reciprocal(load(factors, (pivot,)))
        store(factors, (pivot,), inverse)
        for later in range(beside[place], below[place + 1]):
            upper = slots[pivot, links[later]]
            store(factors, (upper,), complex_product(inverse, load(factors, (upper,))))
        for link in range(below[place], beside[place]):
            row = links[link]
            lower = load(factors, (slots[row, pivot],))
            for later in range(beside[place], below[place + 1]):
                target, upper = slots[row, links[later]], slots[pivot, links[later]]
                taken = complex_product(lower, load(factors, (upper,)))
                store(factors, (target,), load(factors, (target,)) - taken)


@subroutine
def solve(pattern: Pattern, factors: Floats, values: Floats) -> None:
    """In place. `values` goes by unknown, then by node."""
    slots, _, order, below, beside, links, _, states = pattern
    for row in range(len(order)):
        store(values, (row,), matvec(_BASES, _INTO, load(values, (row,))) if row < states else spread(0.0))
    for place in range(len(order)):
        pivot = order[place]
        own = complex_product(load(factors, (pivot,)), load(values, (pivot,)))
        store(values, (pivot,), own)
        for link in range(below[place], beside[place]):
            row = links[link]
            taken = complex_product(load(factors, (slots[row, pivot],)), own)
            store(values, (row,), load(values, (row,)) - taken)
    for place in range(len(order) - 1, -1, -1):
        pivot = order[place]
        own = load(values, (pivot,))
        for link in range(beside[place], below[place + 1]):
            own -= complex_product(load(factors, (slots[pivot, links[link]],)), load(values, (links[link],)))
        store(values, (pivot,), own)
    for row in range(states):
        store(values, (row,), matvec(_BASES, _OUT_OF, load(values, (row,))))
