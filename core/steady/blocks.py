"""Splits a tissue into blocks that can be solved one after another."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.formulas.expression import ZERO, states_used
from core.graphs import Edge, ordered_components
from core.model.field import VectorField
from core.model.kinetics import Kinetics
from core.model.tissue import Tissue
from core.prose import in_words
from core.steady.linearisation import Linearisation


@dataclass(frozen=True, eq=False)
class Block:
    """Cell types and molecules that act on one another, or a single one."""

    types: list[Kinetics]
    # The blocks whose densities enter its equations.
    inputs: frozenset[int]

    @property
    def tissue(self) -> Tissue:
        return self.types[0].tissue

    @cached_property
    def states(self) -> list[int]:
        return [state for kinetics in self.types for state in kinetics.states]

    @cached_property
    def field(self) -> VectorField:
        return VectorField(self.tissue, self.states)

    @cached_property
    def equations(self) -> frozenset[object]:
        """Equal for a block of the same model at other parameters, if those do not act on it."""
        return frozenset([*self.states, *enumerate(process.rate for process in self.field.processes)])

    @cached_property
    def linear(self) -> Linearisation:
        return Linearisation(self.tissue, self.states)

    @property
    def label(self) -> str:
        return in_words([kinetics.label for kinetics in self.types])


def influences(tissue: Tissue) -> set[Edge]:
    """(a, b) for each cell type a whose densities enter the equations of the type b."""
    owner = tissue.type_of_state
    edges: set[Edge] = set()
    for process, changes in zip(tissue.processes, tissue.changes.T, strict=True):
        if process.rate is not ZERO:
            used = states_used([process.rate]) | ({process.source} if process.source is not None else set())
            changed = {owner[state] for state in np.flatnonzero(changes).tolist()}
            edges |= {(cause, effect) for cause in {owner[state] for state in used} for effect in changed}
    return edges


def find_blocks(tissue: Tissue, kinetics: list[Kinetics]) -> list[Block]:
    """Each block comes after those that act on it."""
    edges = influences(tissue)
    groups = ordered_components(len(kinetics), edges)
    block_of = {member: index for index, group in enumerate(groups) for member in group}
    inputs: list[set[int]] = [set() for _ in groups]
    for cause, effect in edges:
        inputs[block_of[effect]].add(block_of[cause])
    return [
        Block([kinetics[member] for member in group], frozenset(inputs[index] - {index}))
        for index, group in enumerate(groups)
    ]
