"""Splits a tissue into blocks that can be solved one after another, and solves one block."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from core.arrays import Floats
from core.formulas.expression import ZERO, states_used
from core.formulas.ranges import describe_ranges, inside
from core.graphs import Edge, ordered_components
from core.growth.crowded_type import CrowdedType, crowded_type_among
from core.growth.roots import Roots, Span, composition, find_roots
from core.model.field import Field
from core.model.kinetics import Kinetics
from core.model.tissue import Tissue
from core.prose import in_words
from core.steady.search import MOST_SUPPORTS, search


@dataclass(frozen=True)
class Solution:
    """A steady state of one block, given the blocks above it."""

    densities: Floats
    # The totals that a line of steady states runs through; (NaN, NaN) where they are not known.
    line: Span | None = None
    degenerate: bool = False


@dataclass
class Solutions:
    found: list[Solution] = field(default_factory=list)
    # Why there may be others.
    doubts: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Block:
    """Cell types that act on one another, or a single type."""

    types: list[Kinetics]
    # The blocks whose densities enter its equations.
    inputs: frozenset[int]

    @cached_property
    def states(self) -> list[int]:
        return [state for kinetics in self.types for state in kinetics.states]

    @cached_property
    def field(self) -> Field:
        return Field(self.types[0].tissue, self.states)

    @property
    def label(self) -> str:
        return in_words([kinetics.label for kinetics in self.types])

    def solve(self, above: Floats, *, tolerance: float | None, sample_lines: bool) -> Solutions:
        """With `sample_lines`, a line comes as several of its points, the most natural first."""
        crowding = crowded_type_among(self.types[0], above) if len(self.types) == 1 else None
        if crowding is not None:
            return self._enclose(crowding, above, tolerance, sample_lines)
        if len(self.types) > 1:
            cause = f"The cell types {self.label} regulate one another"
        else:
            cause = f"The rates of {self.label} depend on more than its total density"
        solutions = Solutions(doubts=[f"{cause}, so steady states were searched for from many starts."])
        self._add_searched(solutions, above)
        return solutions

    def _enclose(
        self, crowding: CrowdedType, above: Floats, tolerance: float | None, sample: bool
    ) -> Solutions:
        limits = crowding.kinetics.tissue.limits
        roots = find_roots(crowding, tolerance=tolerance, budget=limits.max_proof_boxes)
        solutions = Solutions(doubts=self._doubts(crowding, roots))

        def add(rho: float, *, line: Span | None = None, degenerate: bool = False) -> None:
            if (shares := composition(crowding.family, rho, balanced=True)) is not None:
                solutions.found.append(Solution(rho * shares, line, degenerate))

        # NaN, as from S/(S + D) with no cells, is no influx.
        if not np.nan_to_num(crowding.influx.at(0.0)).any():
            solutions.found.append(Solution(np.zeros(len(self.states))))
        for rho in roots.simple:
            add(rho)
        for rho in roots.degenerate:
            add(rho, degenerate=True)
        for line in roots.lines:
            for rho in self._points_on(line)[: None if sample else 1]:
                add(rho, line=line)
        if roots.irregular:
            self._add_searched(solutions, above)
        return solutions

    def _doubts(self, crowding: CrowdedType, roots: Roots) -> list[str]:
        doubts = [
            f"The growth of {self.label} changes sign by a jump at rho = {rho:.6g}, which is no steady state."
            for rho in roots.jumps[:3]
        ]
        if roots.open_ranges:
            doubts.append(
                f"For {self.label}, bounds did not settle the number of steady states for "
                f"{describe_ranges(roots.open_ranges)}: the proof ran out of precision, or of its budget of "
                f"{crowding.kinetics.tissue.limits.max_proof_boxes:,} ranges (CELLFATE_MAX_PROOF_BOXES)."
            )
        if not crowding.proved:
            doubts.append(f"That the rates of {self.label} depend on its total alone was found by sampling.")
        return doubts

    def _points_on(self, line: Span) -> list[float]:
        tissue = self.types[0].tissue
        given = float(tissue.vector(tissue.model.initial or {})[self.states].sum())
        natural = next((rho for rho in (given, 1.0) if line[0] < rho < line[1]), inside(*line))
        return [
            rho for power in (0, -3, 3, -9, 9, -30, 30) if line[0] < (rho := natural * 10.0**power) < line[1]
        ]

    def _add_searched(self, solutions: Solutions, above: Floats) -> None:
        searched, exhaustive = search(self.field, above)
        known = list(solutions.found)
        for found in searched:
            rho = found.densities.sum()
            if not any(
                np.abs(found.densities - old.densities).max() <= 1e-5 * rho
                or (old.line and not found.isolated and old.line[0] <= rho <= old.line[1])
                for old in known
            ):
                line = None if found.isolated else (math.nan, math.nan)
                solutions.found.append(Solution(found.densities, line, found.degenerate))
        if not exhaustive:
            solutions.doubts.append(
                f"Only {MOST_SUPPORTS} sets of surviving states of {self.label} were tried."
            )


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
