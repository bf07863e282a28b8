"""The resolved model: all that a solver sees. States, processes and cell types go by their index."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.arrays import Bools, Floats
from core.formulas.expression import (
    TIME,
    ZERO,
    Expression,
    constant,
    density,
    parameter,
    substitute,
    variables,
)
from core.graphs import Edge, ordered_components
from schemas.limits import Limits
from schemas.model import Model


@dataclass(frozen=True)
class Process:
    id: str
    # None for an influx.
    source: int | None
    products: tuple[int, ...]
    # The rate with its parameters left as variables, and with their values put in.
    formula: Expression
    rate: Expression


@dataclass(frozen=True)
class CellType:
    states: tuple[int, ...]
    # The cell types that feed it directly.
    parents: tuple[int, ...]

    @property
    def apex(self) -> bool:
        return not self.parents


def state_edges(processes: Sequence[Process]) -> list[Edge]:
    return [
        (process.source, product)
        for process in processes
        if process.source is not None and process.rate is not ZERO
        for product in set(process.products)
    ]


def find_cell_types(states: Iterable[int], processes: Sequence[Process]) -> tuple[CellType, ...]:
    """The strongly connected components of the graph of these states, from the top of the hierarchy down."""
    members = set(states)
    edges = [edge for edge in state_edges(processes) if members.issuperset(edge)]
    components = [own for own in ordered_components(max(members, default=-1) + 1, edges) if own[0] in members]
    owner = {state: index for index, states in enumerate(components) for state in states}
    parents: list[set[int]] = [set() for _ in components]
    for source, product in edges:
        if owner[source] != owner[product]:
            parents[owner[product]].add(owner[source])
    return tuple(CellType(own, tuple(sorted(above))) for own, above in zip(components, parents, strict=True))


def bind(formulas: Sequence[Expression], values: Mapping[str, float]) -> list[Expression]:
    """The formulas with values in place of the named parameters."""
    return substitute(formulas, {parameter(name): constant(value) for name, value in values.items()}.get)


def map_states(formulas: Sequence[Expression], images: Callable[[int], Sequence[int]]) -> list[Expression]:
    """The formulas with each state's density replaced by the total of its images."""

    def image(node: Expression) -> Expression | None:
        return density(new for old in node.states for new in images(old)) if node.states else None

    return substitute(formulas, image)


@dataclass(frozen=True, eq=False)
class Tissue:
    """In its expressions `rho` is already a total of states, so no later change alters what it counts."""

    model: Model
    limits: Limits
    # All that has a density, the molecules included.
    states: tuple[str, ...]
    molecules: frozenset[int]
    parameters: Mapping[str, float]
    processes: tuple[Process, ...]
    # With their parameters left as variables. One that uses `rho` is here only if there is one cell type.
    definitions: Mapping[str, Expression]

    @cached_property
    def cell_types(self) -> tuple[CellType, ...]:
        return find_cell_types(np.flatnonzero(self.is_cell).tolist(), self.processes)

    @cached_property
    def compartments(self) -> tuple[CellType, ...]:
        """The cell types, then the groups of molecules that turn into one another."""
        groups = find_cell_types(self.molecules, self.processes) if self.molecules else ()
        return (*self.cell_types, *(CellType(group.states, ()) for group in groups))

    @cached_property
    def is_cell(self) -> Bools:
        return np.array([state not in self.molecules for state in range(len(self.states))], dtype=np.bool_)

    def total(self, densities: Floats) -> float:
        """Of the cells."""
        return float(densities[self.is_cell].sum())

    @cached_property
    def type_of_state(self) -> dict[int, int]:
        """The index in `compartments`, which for a cell is that in `cell_types`."""
        return {state: index for index, kind in enumerate(self.compartments) for state in kind.states}

    @cached_property
    def state_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.states)}

    @cached_property
    def process_index(self) -> dict[str, int]:
        return {process.id: index for index, process in enumerate(self.processes)}

    @cached_property
    def rates(self) -> list[Expression]:
        return [process.rate for process in self.processes]

    @cached_property
    def changes(self) -> Floats:
        """The net change in each state (row) by one event of each process (column)."""
        matrix = np.zeros((len(self.states), len(self.processes)))
        for column, process in enumerate(self.processes):
            for product in process.products:
                matrix[product, column] += 1
            if process.source is not None:
                matrix[process.source, column] -= 1
        return matrix

    @cached_property
    def depends_on_time(self) -> bool:
        return TIME in variables(self.rates)

    def names(self, states: Sequence[int]) -> list[str]:
        return [self.states[state] for state in states]

    def vector(self, by_state: Mapping[str, float]) -> Floats:
        return np.array([by_state.get(name, 0.0) for name in self.states], dtype=np.float64)

    def with_parameters(self, values: Mapping[str, float]) -> "Tissue":
        parameters = {**self.parameters, **values}
        rates = bind([process.formula for process in self.processes], parameters)
        processes = (replace(old, rate=rate) for old, rate in zip(self.processes, rates, strict=True))
        return replace(self, parameters=parameters, processes=tuple(processes))

    def restricted_to(self, kept: Sequence[int]) -> "Tissue":
        """The tissue in which all other states are empty for good."""
        position = {state: index for index, state in enumerate(kept)}

        def renumbered(formulas: Sequence[Expression]) -> list[Expression]:
            return map_states(formulas, lambda state: [position[state]] if state in position else [])

        staying = [
            process
            for process in self.processes
            if position.keys() >= {*process.products, process.source} - {None}
        ]
        formulas = renumbered([process.formula for process in staying])
        processes = tuple(
            Process(
                id=old.id,
                source=None if old.source is None else position[old.source],
                products=tuple(position[product] for product in old.products),
                formula=formula,
                rate=rate,
            )
            for old, formula, rate in zip(staying, formulas, bind(formulas, self.parameters), strict=True)
        )
        return replace(
            self,
            states=tuple(self.names(kept)),
            molecules=frozenset(position[s] for s in kept if s in self.molecules),
            processes=processes,
            definitions={},
        )

    def with_fixed_rates(self, rates: Mapping[int, float]) -> "Tissue":
        """The tissue with some processes held at constant rates."""
        processes = list(self.processes)
        for index, rate in rates.items():
            processes[index] = replace(processes[index], formula=constant(rate), rate=constant(rate))
        return replace(self, processes=tuple(processes))
