"""The parts of an implicit step for kernels: Radau IIA collocation at eight nodes, of order 15 and L-stable.

A step of length h from y solves D (Y - y) / h = f(Y) for the values Y at the nodes, the last of which is the
step's end; D is the DIFFERENTIATION matrix. Newton's matrix has a block of 8 x 8 for each entry of the
Jacobian, and is factored as a sparse one. No rows are exchanged, so a state that is 0 for good stays so.
See Hairer and Wanner, Solving Ordinary Differential Equations II, IV.5 and IV.8.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import Legendre

from core.arrays import Floats, Ints
from core.graphs import markowitz_order
from core.kernels import inlined, subroutine
from core.ode.lanes import WIDTH, Lanes, lane, load, spread, store

NODES: Floats = (1 + (Legendre.basis(WIDTH) - Legendre.basis(WIDTH - 1)).roots().real) / 2
NODES[-1] = 1.0
NODE_LANES = NODES[None].copy()
MIDDLE, END = WIDTH // 2, WIDTH - 1


def _differences() -> tuple[Floats, Floats]:
    """On 0 and the nodes: the weights of a polynomial's leading coefficient, and those of its derivative."""
    points = np.append(0.0, NODES)
    gaps = points[:, None] - points + np.eye(WIDTH + 1)
    leading = 1 / gaps.prod(axis=1)
    derivatives = leading / leading[:, None] / gaps
    return leading, derivatives - np.diag(derivatives.sum(axis=1))


_LEADING, _ALL_DERIVATIVES = _differences()
# A block is stored by columns. A vector is one row of a table, which is what `load` takes.
DIFFERENTIATION: Floats = np.ascontiguousarray(_ALL_DERIVATIVES[1:, 1:].T)
START_WEIGHTS: Floats = -_ALL_DERIVATIVES[None, 1:, 0].copy()
# On Y - y: the derivative at the step's start, times h; and the last coefficient in Legendre polynomials.
START_DERIVATIVE: Floats = _ALL_DERIVATIVES[:1, 1:].copy()
LAST_COEFFICIENT: Floats = _LEADING[None, 1:] / np.prod(
    np.arange(WIDTH + 1.0, 2 * WIDTH + 1) / np.arange(1, WIDTH + 1)
)


class Pattern(NamedTuple):
    """Where a Jacobian and its factors have blocks. That of a state with itself has the state's index."""

    # By row and column; -1 for none.
    slots: Ints
    # By slot, its row and column.
    entries: Ints
    # The states in the order of their elimination.
    order: Ints
    # For the k-th of them, links[below[k]:beside[k]] are the later rows in its column, and
    # links[beside[k]:below[k + 1]] the later columns in its row.
    below: Ints
    beside: Ints
    links: Ints
    blocks: int
    # The unknowns after this many are totals of states, which have no time derivative.
    states: int


def find_pattern(states: int, entries: Iterable[tuple[int, int]], totals: int = 0) -> Pattern:
    size = states + totals
    filled = np.zeros((size, size), dtype=np.bool_)
    order, below, beside = [], [0], []
    links: list[int] = []
    for state, rows, columns in markowitz_order(range(size), entries):
        filled[rows, state] = filled[state, columns] = True
        order.append(state)
        beside.append(len(links) + len(rows))
        links += rows + columns
        below.append(len(links))
    slots = np.diag(np.arange(1, size + 1)) - 1
    slots[filled] = size + np.arange(filled.sum())
    places = [*((row, row) for row in range(size)), *np.argwhere(filled)]
    tables = [np.array(table, dtype=np.int64) for table in (places, order, below, beside, links)]
    return Pattern._make([slots, *tables, size + int(filled.sum()), states])


@inlined
def matvec(blocks: Floats, slot: int, vector: Lanes) -> Lanes:
    even, odd = spread(0.0), spread(0.0)
    for column in range(0, WIDTH, 2):
        even += load(blocks, (slot, column)) * spread(lane(vector, column))
        odd += load(blocks, (slot, column + 1)) * spread(lane(vector, column + 1))
    return even + odd


@inlined
def derivative(change: Lanes, step: float) -> Lanes:
    """At the nodes, from Y - y."""
    total = spread(0.0)
    for column in range(WIDTH):
        total += load(DIFFERENTIATION, (column,)) * spread(lane(change, column) / step)
    return total


@subroutine
def _invert(blocks: Floats, slot: int) -> None:
    for pivot in range(WIDTH):
        scale = 1 / blocks[slot, pivot, pivot]
        blocks[slot, pivot, pivot] = 1.0
        own = load(blocks, (slot, pivot)) * spread(scale)
        for other in range(WIDTH):
            share = blocks[slot, other, pivot]
            blocks[slot, other, pivot] = 0.0
            store(blocks, (slot, other), load(blocks, (slot, other)) - own * spread(share))
        store(blocks, (slot, pivot), own)


@subroutine
def factor(pattern: Pattern, jacobian: Floats, step: float, blocks: Floats) -> None:
    """Fills `blocks` with the factors of D / step - J. `jacobian` goes by slot, then by node."""
    slots, _, order, below, beside, links, count, states = pattern
    for slot in range(count):
        weight = spread(1 / step if slot < states else 0.0)
        for node in range(WIDTH):
            store(blocks, (slot, node), load(DIFFERENTIATION, (node,)) * weight)
            blocks[slot, node, node] -= jacobian[slot, node]
    for place in range(len(order)):
        state = order[place]
        _invert(blocks, state)
        for later in range(beside[place], below[place + 1]):
            upper = slots[state, links[later]]
            for node in range(WIDTH):
                solved = matvec(blocks, state, load(blocks, (upper, node)))
                store(blocks, (upper, node), solved)
                for link in range(below[place], beside[place]):
                    target = slots[links[link], links[later]], node
                    taken = matvec(blocks, slots[links[link], state], solved)
                    store(blocks, target, load(blocks, target) - taken)


@inlined
def solve(pattern: Pattern, blocks: Floats, values: Floats) -> None:
    """In place. `values` goes by state, then by node."""
    slots, _, order, below, beside, links, _, _ = pattern
    for place in range(len(order)):
        state = order[place]
        own = matvec(blocks, state, load(values, (state,)))
        store(values, (state,), own)
        for link in range(below[place], beside[place]):
            row = links[link]
            store(values, (row,), load(values, (row,)) - matvec(blocks, slots[row, state], own))
    for place in range(len(order) - 1, -1, -1):
        state = order[place]
        own = load(values, (state,))
        for link in range(beside[place], below[place + 1]):
            own -= matvec(blocks, slots[state, links[link]], load(values, (links[link],)))
        store(values, (state,), own)


@inlined
def step_towards(left: float, wanted: float) -> float:
    """The step to take with this much time left before a stop. It leaves no sliver."""
    return left if left < 1.1 * wanted else min(wanted, left / 2)


@inlined
def next_step(step: float, wanted: float, error: float) -> float:
    """After a step with this error, of which 1 is allowed. One that a stop cut short shortens no other."""
    growth: float = 0.8 * error ** (-1 / WIDTH)
    if not error <= 1:
        return step * (max(0.1, growth) if error > 1 else 0.25)
    return max(step * min(growth, 5.0), wanted if growth > 1 else 0.0)
