"""The mix of states that a tissue with constant rates settles to. Arrays are dual.

In the long run, each class of states that turn into one another goes as t^d exp(g t). Classes of one such
order keep their proportions. A class of a lower order becomes a vanishing part of the tissue, but has a mix
of its own. It is kept, scaled down until it has no effect on the higher ones.
"""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.budget import checkpoint
from core.formulas.dual import product
from core.graphs import ordered_components
from core.linalg import solve
from core.model.kinetics import dominant
from core.model.tissue import Tissue

# From one order to the next; and how many of them may lie above that of the start.
_GAP, _MOST_ABOVE = 1e20, 3
# Growth rates are equal if they differ by less than this share of the rates that they come from.
_ROUNDING = 1e-12


class Settled(NamedTuple):
    densities: Floats
    # By state: how many orders lie above its own. -1 for one that has no cells.
    depths: Ints
    # Whether parts of one order have separate origins, so that their proportions are those of the start.
    keeps_start: bool


class _Order(NamedTuple):
    growth: float
    power: int


def _solve(matrix: Floats, rhs: Floats) -> Floats:
    solution = np.empty(rhs.shape)
    solution[0] = solve(matrix[0], rhs[0])
    solution[1:] = solve(matrix[0], (rhs[1:] - matrix[1:] @ solution[0]).T).T
    return solution


def _less_diagonal(diagonal: Floats, matrix: Floats) -> Floats:
    return np.asarray(diagonal[:, None, None] * np.eye(matrix.shape[1]) - matrix)


def _dominant(matrix: Floats) -> tuple[float, Floats]:
    """The stages of a balanced cycle are evenly filled, which spares an eigenvalue problem."""
    if len(matrix) == 1:
        return float(matrix[0, 0]), np.ones(1)
    growths = matrix.sum(axis=1)
    if np.ptp(growths) <= 1e-15 * np.abs(matrix).max():
        return float(growths.mean()), np.full(len(matrix), 1 / len(matrix))
    growth, _, mix = dominant(matrix)
    return growth, np.abs(mix)


def _own_mode(matrix: Floats, value: float, vector: Floats, cells: Floats) -> tuple[Floats, Floats]:
    """The dominant eigenvalue, and the projection of `cells` on its eigenvector."""
    rows, size = cells.shape
    if size == 1:
        return matrix[:, 0, 0], cells
    bordered = np.zeros((rows, size + 1, size + 1))
    bordered[0, :size, :size] = value * np.eye(size) - matrix[0]
    bordered[0, :size, size], bordered[0, size, :size] = vector, 1.0
    forcing = np.zeros((rows, size + 1))
    forcing[1:, :size] = matrix[1:] @ vector
    mode = solve(bordered[0], forcing.T).T
    mode[0] = *vector, value
    bordered[1:, :size, :size] = _less_diagonal(mode[1:, size], matrix[1:])
    bordered[1:, :size, size] = mode[1:, :size]
    amplitude = _solve(bordered, np.hstack([cells, np.zeros((rows, 1))]))[:, size]
    return mode[:, size], product(amplitude[:, None], mode[:, :size])


class Settling:
    """A further state, which stays at 1, is the source of all influx."""

    def __init__(self, tissue: Tissue) -> None:
        self._size = size = len(tissue.states)
        self._molecules = tissue.molecules
        self._changes = np.vstack([tissue.changes, np.zeros(len(tissue.processes))])
        sources = [size if process.source is None else process.source for process in tissue.processes]
        self._is_source = np.equal.outer(sources, np.arange(size + 1)).astype(np.float64)
        self._does_something = self._changes.any(axis=0)

    def __call__(self, rates: Floats, start: Floats | None) -> Settled:
        """By default it starts with a density of 1 in each class that no other feeds."""
        size, rows = self._size, len(rates)
        matrix = (self._changes * rates[:, None]) @ self._is_source
        speeds = (rates[0] * self._does_something) @ self._is_source
        targets, sources = matrix[0].nonzero()
        densities, class_of = np.zeros((rows, size + 1)), np.full(size + 1, -1)
        orders, growths, origins = list[_Order](), list[Floats](), list[_Order]()
        # The growth rates so far, each with its error.
        levels, one = {0.0: 0.0}, np.eye(rows, 1)
        for members in ordered_components(size + 1, zip(sources.tolist(), targets.tolist(), strict=True)):
            checkpoint()
            own = list(members)
            if own == [size] and not np.count_nonzero(matrix[:, :, size]):
                continue
            block = (feeds := matrix.take(own, axis=1)).take(own, axis=2)
            parents = sorted(set(class_of[feeds[0].any(axis=0)].tolist()) - {-1})
            if own == [size]:
                cells = one
            elif start is None:
                cells = one * np.array([0.0 if parents else 1 / len(own)] * len(own))
            else:
                cells = start[:, own]
            if not (parents or cells[0].any()):
                continue
            value, vector = _dominant(block[0])
            error = _ROUNDING * speeds[own].max()
            level = next((old for old, slack in levels.items() if abs(old - value) <= error + slack), value)
            levels.setdefault(level, error)
            order = _Order(level, 0)
            if parents:
                parent = max(parents, key=orders.__getitem__)
                above = orders[parent]
                feeding = densities * np.array([*(other == above for other in orders), False])[class_of]
                inflow = feeding @ feeds[0].T
                inflow[1:] += feeds[1:] @ feeding[0]
            if parents and level < above.growth:
                order, growth = above, growths[parent]
                densities[:, own] = _solve(_less_diagonal(growth, block), inflow)
            elif parents and level == above.growth:
                order = _Order(level, above.power + 1)
                growth, densities[:, own] = _own_mode(block, value, vector, inflow / order.power)
            else:
                if parents:
                    lead = _own_mode(block, value, vector, inflow)[0] - growths[parent]
                    cells = cells + product(np.append(1 / lead[0], -lead[1:] / lead[0] ** 2)[:, None], inflow)
                # A molecule that becomes nothing has no part in the mix.
                elif own[0] not in self._molecules or matrix[0, :, own].any():
                    origins.append(order)
                growth, densities[:, own] = _own_mode(block, value, vector, cells)
            class_of[own] = len(orders)
            orders.append(order)
            growths.append(growth)
        ranked = sorted(set(orders), reverse=True)
        depths = np.array([*map(ranked.index, orders), -1])[class_of]
        level_of_start = depths[size] if depths[size] >= 0 else min(map(ranked.index, origins), default=0)
        densities *= _GAP ** (min(level_of_start, _MOST_ABOVE) - depths)
        densities[0] = np.maximum(densities[0], 0.0)
        return Settled(densities[:, :size], depths[:size], len(set(origins)) < len(origins))
