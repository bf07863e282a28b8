"""A clone whose cells act independently, at constant rates."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.arrays import Floats, Ints
from core.budget import checkpoint
from core.errors import ComputationFailed
from core.graphs import Edge, ordered_components, reachable
from core.model.kinetics import RELATIVE_TOLERANCE, dominant
from core.model.tissue import Process, Tissue
from schemas.faults import quoted

# Published rates are rounded, so by default a type this near to zero growth counts as self-renewing.
NEARLY_CRITICAL = 1e-3


@dataclass(frozen=True)
class Branching:
    size: int
    # Those of cells, with a positive rate, and without the molecules that they make.
    processes: list[Process]
    rates: Floats

    @classmethod
    def at_rates(cls, tissue: Tissue, rates: Floats) -> "Branching":
        live = [i for i, own in enumerate(tissue.processes) if tissue.is_of_cell(own) and rates[i] != 0]
        for index in live:
            if not 0 < rates[index] < np.inf:
                raise ComputationFailed(
                    f"At the steady state the rate of {quoted(tissue.processes[index].id)} is "
                    f"{rates[index] / tissue.processes[index].stages:.6g}, which is no rate for a "
                    "single cell. Write its formula with max(0, ...), or as a division and a loss."
                )
        processes = [
            replace(old, products=tuple(state for state in old.products if tissue.is_cell[state]))
            for old in (tissue.processes[index] for index in live)
        ]
        return cls(len(tissue.states), processes, rates[live])

    @cached_property
    def sources(self) -> Ints:
        return np.array([process.source for process in self.processes], dtype=np.int64)

    @cached_property
    def edges(self) -> set[Edge]:
        return {(int(i), j) for i, p in zip(self.sources, self.processes, strict=True) for j in p.products}

    @cached_property
    def _daughters(self) -> Ints:
        """A row for each process, filled up with `size`, which stands for no cell."""
        width = max((len(process.products) for process in self.processes), default=0)
        table = np.full((len(self.processes), width), self.size)
        for row, process in enumerate(self.processes):
            table[row, : len(process.products)] = process.products
        return table

    @cached_property
    def _weights(self) -> Floats:
        """Each process's rate, in the column of its source."""
        return np.where(self.sources[:, None] == np.arange(self.size), self.rates[:, None], 0.0)

    def drift(self, chances: Floats) -> Floats:
        """The backward equation for g = 1 - F: dg_i/dt = sum of rate (1 - prod(1 - g_daughter) - g_i).

        In g, a small chance of survival keeps its digits. The last axis is the state.
        """
        padded = np.concatenate([chances, np.zeros_like(chances[..., :1])], axis=-1)
        any_daughter = np.zeros_like(padded[..., self.sources])
        for column in self._daughters.T:
            any_daughter += padded[..., column] * (1 - any_daughter)
        drift: Floats = (any_daughter - chances[..., self.sources]) @ self._weights
        return drift

    def drift_jacobian(self, chances: Floats) -> Floats:
        misses = np.append(1 - chances, 1.0)[self._daughters]
        jacobian = np.zeros((self.size, self.size + 1))
        for slot, column in enumerate(self._daughters.T):
            others = np.delete(misses, slot, axis=1).prod(axis=1)
            np.add.at(jacobian, (self.sources, column), self.rates * others)
        return jacobian[:, :-1] - np.diag(self._weights.sum(axis=0))

    @cached_property
    def mean_matrix(self) -> Floats:
        """The transpose of the matrix A."""
        return self.drift_jacobian(np.zeros(self.size))

    @cached_property
    def classes(self) -> dict[tuple[int, ...], float]:
        """The clone's own cell types, from the top down, with the growth parameter of each."""
        components = ordered_components(self.size, self.edges)
        return {own: dominant(self.mean_matrix[np.ix_(own, own)])[0] for own in components}

    def turnover(self, states: tuple[int, ...]) -> float:
        """The mean rate at which a cell of this class adds to, or takes from, its number."""
        own = np.isin(self._daughters, states).sum(axis=1) - 1
        mix = np.zeros(self.size)
        mix[list(states)] = np.abs(dominant(self.mean_matrix[np.ix_(states, states)].T)[2])
        return float((np.abs(own) * self.rates * mix[self.sources]).sum())

    def establishment(self, tolerance: float | None) -> Floats:
        """By starting state, the chance that the clone expands without limit.

        That is the greatest root of `drift`, among the states that lead to a growing class. Newton's method
        falls to it monotonically from 1.
        """
        growing = [
            state
            for own, mu in self.classes.items()
            if mu > (RELATIVE_TOLERANCE * self.turnover(own) or np.inf if tolerance is None else tolerance)
            for state in own
        ]
        hopeful = sorted(reachable(growing, [edge[::-1] for edge in self.edges]))
        chances = np.zeros(self.size)
        chances[hopeful] = 1.0
        for _ in range(200 if hopeful else 0):
            checkpoint()
            jacobian = self.drift_jacobian(chances)[np.ix_(hopeful, hopeful)]
            step = np.linalg.solve(jacobian, self.drift(chances)[hopeful])
            chances[hopeful] -= step
            if (np.abs(step) <= 1e-13 * np.abs(chances[hopeful])).all():
                break
        return np.clip(chances, 0.0, 1.0)
