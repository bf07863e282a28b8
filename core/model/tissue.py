"""The resolved model: all that a solver sees. States, processes and cell types go by their index.

Stages are written out. The user's states, molecules and processes keep their indices, as those of the first
stage, and the later stages follow. A stage has the name of its state, and a formula sees the total of the
stages. Every process of a staged state has one copy for each stage, all with the same id and the same rate:
`Process.stages` times the user's. A staged process moves a cell on, and acts only from the last stage.

So names and ids repeat, and must never be zipped with values. Instead:

    values by state -> the user's states     `fold` (in the order of `species`), `by_name`
    states -> the user's names               `names`; back, `states_of`
    cells given by name -> states            `vector`, `stage_shares`, `synchronised`
    values by process -> the user's ids      `rates_by_id`, `sum_by_id`; back, `processes_of`

A cell type holds all stages of its states. Its matrix is irreducible, unless cells only pass through the
stages of one state (`Kinetics.is_chain`), or the rates of a state's staged processes are all 0.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from core.arrays import Bools, Floats
from core.errors import ComputationFailed
from core.formulas.algebra import Algebra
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
from core.model.definitions import Definitions, Outline, dependents, held_at
from schemas.faults import quoted
from schemas.limits import Limits
from schemas.model import Model

# What a freeze holds: a process's rate, by its index, or a definition, by its key in `Tissue.holdable`.
Hold = int | str
Number = TypeVar("Number", bound=np.number[Any])


@dataclass(frozen=True)
class Process:
    id: str
    # None for an influx.
    source: int | None
    products: tuple[int, ...]
    # The rate with its parameters left as variables, and with their values put in.
    formula: Expression
    rate: Expression
    # The formula with its definitions left as variables; None if it uses none.
    outline: Outline | None = None
    stages: int = 1
    # Whether this copy of a staged process only moves a cell to the next stage.
    advances: bool = False

    def renumbered(
        self, position: Mapping[int, int] | Sequence[int], formula: Expression, rate: Expression
    ) -> "Process":
        """In a tissue whose states have these new indices, for which the two expressions are written."""
        source = None if self.source is None else position[self.source]
        products = tuple(position[product] for product in self.products)
        return replace(self, source=source, products=products, formula=formula, rate=rate, outline=None)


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


def find_cell_types(
    states: Iterable[int], processes: Sequence[Process], ties: Sequence[Edge] = ()
) -> tuple[CellType, ...]:
    """The strongly connected components of the graph of these states, from the top of the hierarchy down."""
    members = set(states)
    edges = [edge for edge in [*state_edges(processes), *ties] if members.issuperset(edge)]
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


def initial_problems(formulas: Mapping[str, Expression], parameters: Mapping[str, float]) -> dict[str, str]:
    """By state."""
    return {
        name: f"The model's `initial` gives {quoted(name)} the density {start.value:g}; "
        "it must be finite and not negative."
        for name, start in zip(formulas, bind(list(formulas.values()), parameters), strict=True)
        if not 0 <= start.value < np.inf
    }


def map_states(formulas: Sequence[Expression], images: Callable[[int], Sequence[int]]) -> list[Expression]:
    """The formulas with each state's density replaced by the total of its images."""

    def image(node: Expression) -> Expression | None:
        return density(new for old in node.states for new in images(old)) if node.states else None

    return substitute(formulas, image)


def _positions(names: Iterable[str]) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        found.setdefault(name, []).append(index)
    return found


def _sums(names: Sequence[str], values: Floats) -> dict[str, float]:
    sums: dict[str, float] = {}
    for name, value in zip(names, values.tolist(), strict=True):
        sums[name] = sums[name] + value if name in sums else value
    return sums


@dataclass(frozen=True, eq=False)
class Tissue:
    """In its expressions `rho` is already a total of states, so no later change alters what it counts."""

    model: Model
    limits: Limits
    # The name of all that has a density, the molecules and the later stages included.
    states: tuple[str, ...]
    molecules: frozenset[int]
    parameters: Mapping[str, float]
    processes: tuple[Process, ...]
    holdable: Definitions
    # The model's `initial`, with its parameters left as variables.
    initial_formulas: Mapping[str, Expression] = field(default_factory=dict, kw_only=True)

    @cached_property
    def initial(self) -> dict[str, float] | None:
        """The model's, at these parameters. Raises `ComputationFailed` where they make it no density."""
        for problem in initial_problems(self.initial_formulas, self.parameters).values():
            raise ComputationFailed(problem)
        values = [start.value for start in bind(list(self.initial_formulas.values()), self.parameters)]
        return None if self.model.initial is None else dict(zip(self.initial_formulas, values, strict=True))

    @cached_property
    def definitions(self) -> dict[str, Expression]:
        """With their parameters left as variables. One that uses `rho` is here only if there is one type."""
        return {name: self.holdable[name].formula for name in self.model.definitions if name in self.holdable}

    @cached_property
    def cell_types(self) -> tuple[CellType, ...]:
        return find_cell_types(np.flatnonzero(self.is_cell).tolist(), self.processes, self._ties)

    @cached_property
    def compartments(self) -> tuple[CellType, ...]:
        """The cell types, then the groups of molecules that turn into one another."""
        groups = find_cell_types(self.molecules, self.processes, self._ties) if self.molecules else ()
        return (*self.cell_types, *(CellType(group.states, ()) for group in groups))

    @cached_property
    def _ties(self) -> list[Edge]:
        pairs = [pair for stages in self.states_of.values() for pair in pairwise(stages)]
        return [*pairs, *((later, earlier) for earlier, later in pairs)]

    @cached_property
    def is_cell(self) -> Bools:
        return np.array([state not in self.molecules for state in range(len(self.states))], dtype=np.bool_)

    def is_of_cell(self, process: Process) -> bool:
        """False for an influx, and for a molecule's process."""
        return process.source is not None and process.source not in self.molecules

    def owner(self, process: Process) -> int | None:
        """The cell type whose cells the process takes or, as an influx, brings."""
        involved = process.products if process.source is None else [process.source]
        return next((self.type_of_state[state] for state in involved if state not in self.molecules), None)

    def total(self, densities: Floats) -> float:
        """Of the cells."""
        return float(densities[self.is_cell].sum())

    @cached_property
    def type_of_state(self) -> dict[int, int]:
        """The index in `compartments`, which for a cell is that in `cell_types`."""
        return {state: index for index, kind in enumerate(self.compartments) for state in kind.states}

    @cached_property
    def states_of(self) -> dict[str, list[int]]:
        """The stages, in order, of each of the user's states and molecules."""
        return _positions(self.states)

    @cached_property
    def processes_of(self) -> dict[str, list[int]]:
        """The copies of each of the user's processes."""
        return _positions(process.id for process in self.processes)

    @cached_property
    def species(self) -> list[str]:
        """The user's states and molecules."""
        return list(self.states_of)

    @property
    def has_stages(self) -> bool:
        return len(self.species) < len(self.states)

    @cached_property
    def state_index(self) -> dict[str, int]:
        """Of the first stage."""
        return {name: stages[0] for name, stages in self.states_of.items()}

    @cached_property
    def process_index(self) -> dict[str, int]:
        """Of the first copy."""
        return {name: copies[0] for name, copies in self.processes_of.items()}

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

    def names(self, states: Iterable[int]) -> list[str]:
        """The user's names, each once."""
        return list(dict.fromkeys(self.states[state] for state in states))

    def fold(self, values: NDArray[Number]) -> NDArray[Number]:
        """Adds up the stages along the last axis, which then goes by `species`."""
        if not self.has_stages:
            return values
        return np.stack([values[..., stages].sum(axis=-1) for stages in self.states_of.values()], axis=-1)

    def by_name(self, values: Floats, states: Sequence[int] | None = None) -> dict[str, float]:
        """The values of these states (by default, all), added up over stages."""
        return _sums(self.states if states is None else [self.states[state] for state in states], values)

    def stage_shares(self, like: Floats | None = None, *, synchronised: bool = False) -> Floats:
        """Each stage's share in its state: all in the first, or as in the densities `like`, or else even."""
        shares = np.ones(len(self.states))
        for stages in self.states_of.values() if self.has_stages else ():
            if synchronised:
                shares[stages[1:]] = 0.0
            elif like is not None and like[stages].sum() > 0:
                shares[stages] = like[stages] / like[stages].sum()
            else:
                shares[stages] = 1 / len(stages)
        return shares

    def vector(self, by_state: Mapping[str, float], shares: Floats | None = None) -> Floats:
        """The amounts, spread over the stages by `stage_shares`: by default, evenly."""
        amounts = np.array([by_state.get(name, 0.0) for name in self.states], dtype=np.float64)
        return amounts * (self.stage_shares() if shares is None else shares)

    def synchronised(self, values: NDArray[Number]) -> NDArray[Number]:
        """The same cells, all at the first stage."""
        gathered = np.zeros_like(values)
        gathered[list(self.state_index.values())] = self.fold(values)
        return gathered

    def rates_by_id(self, rates: Floats, processes: Sequence[int] | None = None) -> dict[str, float]:
        """The rates (or their derivatives) of these processes (by default, all), as the user wrote them."""
        chosen = self.processes if processes is None else [self.processes[index] for index in processes]
        return {p.id: float(rate) / p.stages for p, rate in zip(chosen, rates, strict=True)}

    def sum_by_id(self, values: Floats, processes: Sequence[int] | None = None) -> dict[str, float]:
        """Values of these processes (by default, all), such as shares of mu', added up over the copies."""
        chosen = self.processes if processes is None else [self.processes[index] for index in processes]
        return _sums([process.id for process in chosen], values)

    def definition_users(self, name: str) -> list[int]:
        """The processes whose rates use a definition, directly or through other definitions."""
        keys = [key for key, definition in self.holdable.items() if definition.name == name]
        return self._users(dependents(self.holdable, keys))

    def _users(self, keys: set[str]) -> list[int]:
        return [i for i, p in enumerate(self.processes) if p.outline and not keys.isdisjoint(p.outline.uses)]

    def with_parameters(self, values: Mapping[str, float]) -> "Tissue":
        """The states stay as they are: for another number of stages, see `resolve.restaged`."""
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
            old.renumbered(position, formula, rate)
            for old, formula, rate in zip(staying, formulas, bind(formulas, self.parameters), strict=True)
        )
        return replace(
            self,
            states=tuple(self.states[state] for state in kept),
            molecules=frozenset(position[s] for s in kept if s in self.molecules),
            processes=processes,
            holdable={},
        )

    def with_fixed_rates(self, rates: Mapping[int, float]) -> "Tissue":
        """The tissue with some processes held at constant rates. To go by name, see `freezing`."""
        return self.holding({index: constant(rate) for index, rate in rates.items()})

    @cached_property
    def simplified_rates(self) -> list[Expression]:
        """With hill_down for 1 - hill_up, which far from its threshold is all rounding; and the like."""
        return Algebra().simplified(self.rates)

    @cached_property
    def simplified(self) -> "Tissue":
        return self.holding(dict(enumerate(self.simplified_rates)))

    def holding(self, values: Mapping[Hold, Expression]) -> "Tissue":
        """The tissue with these in place of some rates and definitions."""
        processes, holdable = list(self.processes), self.holdable
        if definitions := {key: value for key, value in values.items() if isinstance(key, str)}:
            changed = dependents(holdable, definitions)
            holdable, users = held_at(holdable, definitions, changed), self._users(changed)
            outlines = [outline for index in users if (outline := processes[index].outline)]
            filled = {outline: outline.filled(holdable) for outline in set(outlines)}
            formulas = [filled[outline] for outline in outlines]
            for index, formula, rate in zip(users, formulas, bind(formulas, self.parameters), strict=True):
                processes[index] = replace(processes[index], formula=formula, rate=rate)
        for key, value in values.items():
            if isinstance(key, int):
                processes[key] = replace(processes[key], formula=value, rate=value, outline=None)
        return replace(self, processes=tuple(processes), holdable=holdable)
