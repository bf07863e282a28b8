"""One cell type's own processes: its matrix A, its growth parameter mu, and the paper's derived rates."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from core.arrays import Floats, Ints
from core.budget import checkpoint
from core.formulas.expression import ZERO
from core.linalg import eigvals, rightmost
from core.model.tissue import Process, Tissue
from schemas.steady_states import GrowthKind

# By default mu counts as zero where a relative change of this size in the rates would make it so.
RELATIVE_TOLERANCE = 1e-9
ROUNDING = 1e-14


@dataclass(frozen=True)
class Growth:
    """The dominant eigenvalue of A and its vectors, scaled so that sum(right) = left . right = 1."""

    mu: float
    left: Floats
    right: Floats
    # The derivative of mu by each process's rate.
    influence: Floats
    tolerance: float

    @property
    def sign(self) -> int:
        return int(self.mu > self.tolerance) - int(self.mu < -self.tolerance)

    @property
    def kind(self) -> GrowthKind | None:
        kinds: tuple[GrowthKind, ...] = ("declining", "self_renewing", "hyperproliferating")
        return None if np.isnan(self.mu) else kinds[self.sign + 1]


@dataclass(frozen=True)
class DerivedRate:
    """The paper's lambda_i, gamma_i or kappa_ij: a weighted sum of the rates of the type's processes.

    They are those of the user's states, as if no process had stages. So the matrix of a type that
    `has_stages` is not made of them, and the signs of their derivatives prove nothing about it.
    """

    kind: Literal["lambda", "gamma", "kappa"]
    state: str
    target: str | None
    # By position among the type's processes.
    weights: dict[int, float]

    @property
    def name(self) -> str:
        return f"{self.kind}[{self.state}{'' if self.target is None else '->' + self.target}]"

    @property
    def identity(self) -> dict[str, Any]:
        return {"name": self.name, "kind": self.kind, "state": self.state, "target": self.target}


def dominant(matrix: Floats) -> tuple[float, Floats, Floats]:
    """The eigenvalue with the largest real part, and its left and right vectors; NaN if it has none."""
    if len(matrix) == 1:
        return float(matrix[0, 0]), np.ones(1), np.ones(1)
    if not np.isfinite(matrix).all():
        return np.nan, np.full(len(matrix), np.nan), np.full(len(matrix), np.nan)
    value, left, right = rightmost(matrix)
    left, right = left.conj(), (right / right.sum()).real
    return value, (left / (left @ right)).real, right


class Kinetics:
    def __init__(self, tissue: Tissue, index: int) -> None:
        self.tissue = tissue
        self.index = index
        self.states = tissue.compartments[index].states
        # The user's, so fewer than `states` if the type has stages. `Tissue.by_name` pairs them with values.
        self.names = tissue.names(self.states)
        self._position = {state: position for position, state in enumerate(self.states)}
        # Indices into the tissue's processes: those of this type's cells, and those that bring it cells.
        self.own = [i for i, process in enumerate(tissue.processes) if process.source in self._position]
        self.inflows = [
            i
            for i, process in enumerate(tissue.processes)
            if process.rate is not ZERO
            and process.source not in self._position
            and not self._position.keys().isdisjoint(process.products)
        ]
        self.processes: list[Process] = [tissue.processes[i] for i in self.own]
        self.sources: Ints = np.array([self.states.index(p.source) for p in self.processes], dtype=np.int64)
        self.changes: Floats = tissue.changes.take(self.states, axis=0).take(self.own, axis=1)

    @property
    def is_cells(self) -> bool:
        return self.index < len(self.tissue.cell_types)

    @property
    def has_stages(self) -> bool:
        return len(self.names) < len(self.states)

    @cached_property
    def is_chain(self) -> bool:
        """Whether cells only pass through the stages of one state. Then A is triangular and defective."""
        if not self.has_stages or len(self.names) > 1:
            return False
        acting = [p for p, process in enumerate(self.processes) if process.rate is not ZERO]
        rows, processes = np.nonzero(self.changes[:, acting])
        return bool((rows >= self.sources[acting][processes]).all())

    @property
    def has_outside_influx(self) -> bool:
        return any(self.tissue.processes[index].source is None for index in self.inflows)

    @property
    def label(self) -> str:
        """The cell type in a sentence."""
        shown = self.names if len(self.names) <= 5 else [*self.names[:3], "...", self.names[-1]]
        return shown[0] if len(shown) == 1 else "{" + ", ".join(shown) + "}"

    def matrix(self, rates: Floats) -> Floats:
        """A, from the rates of the type's processes, or one A for each row of rates. From derivatives, A'."""
        processes, counts, places = self._terms
        matrix = np.zeros((*rates.shape[:-1], len(self.states) ** 2))
        np.add.at(matrix.T, places, (counts * rates.take(processes, axis=-1)).T)
        return matrix.reshape(*rates.shape[:-1], len(self.states), len(self.states))

    @cached_property
    def _terms(self) -> tuple[Ints, Floats, Ints]:
        """For each term of A: its process, the multiple of the rate, and its place in the flat matrix."""
        rows, processes = np.nonzero(self.changes)
        return processes, self.changes[rows, processes], rows * len(self.states) + self.sources[processes]

    def growth_parameters(self, rates: Floats) -> Floats:
        """mu for each row of rates; NaN where one is not finite."""
        mu = np.full(len(rates), np.nan)
        batch = max(1, 200_000 // len(self.states) ** 2)
        for start in range(0, len(rates), batch):
            checkpoint()
            matrices = self.matrix(rates[start : start + batch])
            finite = np.flatnonzero(np.isfinite(matrices).all(axis=(1, 2)))
            values = matrices[finite, 0] if len(self.states) == 1 else eigvals(matrices[finite]).real
            mu[start + finite] = values.max(axis=1)
        return mu

    def growth(self, rates: Floats, tolerance: float | None = None) -> Growth:
        matrix = self.matrix(rates)
        if self.is_chain:
            # Its true vectors are orthogonal, and cannot be scaled. The stages have equal parts in mu.
            left, right = np.ones(len(matrix)), np.full(len(matrix), 1 / len(matrix))
            influence = self.changes[self.sources, np.arange(len(self.own))] / len(matrix)
            mu, matrix = float(matrix.diagonal().max()), np.diag(matrix.diagonal())
        else:
            mu, left, right = dominant(matrix)
            influence = (left @ self.changes) * right[self.sources]
        # Process by process, mu is exact to the size of its own terms, not to that of the fastest rate.
        parts = np.where(influence == 0, 0.0, influence * rates)
        rounding = ROUNDING * np.abs(matrix).max()
        by_process = float(parts.sum())
        mu = by_process if abs(by_process - mu) <= rounding else mu
        if tolerance is None:
            # fmax counts NaN as 0.
            turnover = min(np.fmax(np.abs(parts), 0.0).sum(), np.fmax(np.abs(rates), 0.0).sum())
            # The errors of the vectors, about rounding over the slowest exit from a state, enter squared.
            exits = np.abs(matrix.diagonal() - mu).min()
            share = min(1.0, rounding / exits) if exits else 0.0
            terms = np.abs(left) @ np.abs(matrix) @ np.abs(right)
            tolerance = RELATIVE_TOLERANCE * turnover + share * min(rounding, ROUNDING * terms)
        return Growth(mu, left, right, influence, float(tolerance) if np.isfinite(tolerance) else 0.0)

    @cached_property
    def derived_rates(self) -> list[DerivedRate]:
        """Those that a process adds to. A_ii = lambda_i - gamma_i - sum_j kappa_ij, and A_ji = kappa_ij."""
        tissue = self.tissue
        acting = {
            p.id: index for index, p in enumerate(self.processes) if p.rate is not ZERO and not p.advances
        }
        by_state: dict[str, list[int]] = {name: [] for name in self.names}
        for p in sorted(acting.values(), key=lambda p: tissue.process_index[self.processes[p].id]):
            by_state[tissue.states[self.states[self.sources[p]]]].append(p)
        derived = []
        for name, own in by_state.items():
            division, loss = DerivedRate("lambda", name, None, {}), DerivedRate("gamma", name, None, {})
            transitions: dict[str, DerivedRate] = {}
            for p in own:
                process = self.processes[p]
                products = [tissue.states[one] for one in sorted(process.products) if tissue.is_cell[one]]
                if len(products) > 1:
                    division.weights[p] = (len(products) - 1) / process.stages
                if leaving := (sum(product not in by_state for product in products) if products else 1):
                    loss.weights[p] = leaving / process.stages
                for product in dict.fromkeys(one for one in products if one in by_state and one != name):
                    transition = transitions.setdefault(product, DerivedRate("kappa", name, product, {}))
                    transition.weights[p] = products.count(product) / process.stages
            derived += [division, loss, *transitions.values()]
        return [rate for rate in derived if rate.weights]


def kinetics_of(tissue: Tissue) -> list[Kinetics]:
    return [Kinetics(tissue, index) for index in range(len(tissue.cell_types))]
