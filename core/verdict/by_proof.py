"""Proves what becomes of each cell type, from a start with cells in every state."""

from collections.abc import Callable, Collection, Sequence
from enum import Enum, auto
from functools import partial, reduce
from itertools import compress
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.graphs import reachable
from core.growth.growth_bounds import GrowthBounds
from core.model.field import signed_states
from core.model.kinetics import Kinetics
from core.model.observe import rate_bounds
from core.model.tissue import Process, state_edges
from core.steady.blocks import Block


class Fate(Enum):
    DIES_OUT = auto()
    # Bounded, and bounded away from zero.
    PERSISTS = auto()
    # Bounded, in a loop of regulation that as a whole is bounded away from zero.
    SUSTAINED = auto()
    # Bounded, at whatever size it is given.
    FLOATS = auto()
    # No more is known.
    BOUNDED = auto()
    OVERGROWS = auto()
    # Gets cells for ever, and does not lose them.
    ACCUMULATES = auto()


BOUNDED = (Fate.DIES_OUT, Fate.PERSISTS, Fate.SUSTAINED, Fate.FLOATS, Fate.BOUNDED)

# The bounds of a compartment, by its index: one for each variant of the tissue that the proof is to cover.
Variants = Callable[[int], Sequence[GrowthBounds | None]]


class _Supply(NamedTuple):
    """What is proved of the cells that a type gets from elsewhere."""

    lasts: bool
    is_bounded: bool
    fades: bool


class FateProver:
    def __init__(self, blocks: Sequence[Block]) -> None:
        self._blocks, self._tissue = blocks, blocks[0].tissue
        # The arguments compare cell numbers, and fail if a density can turn negative.
        self._is_signed = bool(signed_states(self._tissue).any())
        self._rate_bounds = rate_bounds(self._tissue)

    def fates(self, variants: Variants, absent: Collection[int] = ()) -> list[Fate | None]:
        """By compartment; None where nothing is proved. The `absent` ones never have cells."""
        proof = _Proof(self._blocks, variants, self._rate_bounds, frozenset(absent))
        for block in () if self._is_signed else self._blocks:
            proof.add(block)
        return [None] * len(proof.fates) if proof.is_void else proof.fates


class _Proof:
    def __init__(
        self,
        blocks: Sequence[Block],
        variants: Variants,
        bounds: tuple[Floats, Floats],
        absent: frozenset[int],
    ) -> None:
        self._absent = absent
        # Whether some variant could take a density below 0.
        self.is_void = False
        self._tissue, self._variants = blocks[0].tissue, variants
        self._least, self._most = bounds[0].copy(), bounds[1].copy()
        self.fates: list[Fate | None] = [
            Fate.DIES_OUT if index in absent else None for index in range(len(self._tissue.compartments))
        ]
        self._known: dict[int, list[GrowthBounds]] = {}

    def _every(self, kinetics: Kinetics, test: Callable[[GrowthBounds], object]) -> bool:
        return kinetics.index in self._known and all(map(test, self._known[kinetics.index]))

    def add(self, block: Block) -> None:
        present = [kinetics for kinetics in block.types if kinetics.index not in self._absent]
        for kinetics in present:
            variants = self._variants(kinetics.index)
            usable = [one for one in variants if one and one.crowding.proved]
            if not all(one.keeps_densities_positive for one in usable):
                self.is_void = True
            if len(usable) == len(variants):
                self._known[kinetics.index] = usable
                self._least[kinetics.own] = reduce(np.minimum, (one.rate_bounds[0] for one in usable))
                self._most[kinetics.own] = reduce(np.maximum, (one.rate_bounds[1] for one in usable))
        is_held = len(block.types) > 1 and self._is_held(present)
        for kinetics in present:
            self.fates[kinetics.index] = self._fate(kinetics, is_held)
        cells = [kinetics for kinetics in present if kinetics.is_cells]
        if is_held and any(self._every(own, lambda one: one.grows_when_sparse) for own in cells):
            for kinetics in present:
                self.fates[kinetics.index] = Fate.SUSTAINED

    def _is_held(self, loop: list[Kinetics]) -> bool:
        """Whether a loop with one signal is bounded.

        Every state feeds the signal, so the signal is large whenever the loop is. Then each type declines,
        and with the types further down weighted less and less, so does the weighted count of all.
        """
        tissue, states = self._tissue, {state for kinetics in loop for state in kinetics.states}
        signals: set[frozenset[int]] = set()
        links: list[Process] = []
        for kinetics in loop:
            sources = [tissue.processes[index].source for index in kinetics.inflows]
            above = {tissue.type_of_state[source] for source in sources if source is not None} - self._absent
            from_inside = all(
                index < kinetics.index and tissue.compartments[index].states[0] in states for index in above
            )
            if None in sources or not from_inside or kinetics.index not in self._known:
                return False
            variants = self._known[kinetics.index]
            signals |= {one.signal_states for one in variants if not one.crowding.is_constant}
            is_open = reduce(np.logical_and, (one.open_processes for one in variants))
            links += compress(kinetics.processes, is_open.tolist())
        if len(signals) != 1:
            return False
        (signal,) = signals
        # A signal that counts cells outside the loop need not be small when the loop is.
        is_inside = all(self.fates[tissue.type_of_state[state]] is Fate.DIES_OUT for state in signal - states)
        feeding = reachable(signal & states, [edge[::-1] for edge in state_edges(links)])
        if not (is_inside and states <= feeding):
            return False
        return all(self._every(own, lambda one: one.is_finite and one.gives_in_proportion) for own in loop)

    def _fate(self, kinetics: Kinetics, is_held: bool) -> Fate | None:
        """`is_held` says that it is part of a bounded loop."""
        supply, every = self._supply(kinetics, is_held), partial(self._every, kinetics)
        if every(lambda one: one.is_critical):
            if supply.lasts:
                return Fate.ACCUMULATES
            return Fate.FLOATS if supply.fades and self._all_above_decay(kinetics) else None
        # A molecule could blow up while the cells stay bounded, and their growth fade with it.
        if every(lambda one: one.always_grows and one.signal_states.isdisjoint(self._tissue.molecules)):
            return Fate.OVERGROWS
        if not every(lambda one: one.crowding.signal is None):
            if supply.is_bounded and self._always_declines(kinetics, is_held):
                return Fate.DIES_OUT if supply.fades else Fate.BOUNDED
            return Fate.BOUNDED if is_held else None
        is_fed = bool(kinetics.inflows)
        holds_itself = every(lambda one: one.absorbs_any_influx if is_fed else one.shrinks_when_crowded)
        if not (is_held or (supply.is_bounded and holds_itself)):
            return None
        if supply.fades and every(lambda one: one.always_shrinks):
            return Fate.DIES_OUT
        # A loss like 1/rho can keep a type empty against a steady supply.
        is_filled = supply.lasts and every(lambda one: np.isfinite(one.crowding.rates.at(0.0)).all())
        return Fate.PERSISTS if is_filled or every(lambda one: one.grows_when_sparse) else Fate.BOUNDED

    def _supply(self, kinetics: Kinetics, is_held: bool) -> _Supply:
        tissue, inflows = self._tissue, kinetics.inflows
        sources = [tissue.processes[index].source for index in inflows]
        above = [Fate.PERSISTS if one is None else self.fates[tissue.type_of_state[one]] for one in sources]
        lasts = any(
            fate in (Fate.PERSISTS, Fate.FLOATS) and self._least[index] > 0 and self._mixes(source)
            for index, source, fate in zip(inflows, sources, above, strict=True)
        )
        is_bounded = is_held or (set(above) <= set(BOUNDED) and bool(np.isfinite(self._most[inflows]).all()))
        return _Supply(lasts, is_bounded, fades=is_bounded and set(above) <= {Fate.DIES_OUT})

    def _always_declines(self, kinetics: Kinetics, is_held: bool) -> bool:
        """At a pace that does not fade, at any signal that can occur."""
        variants = self._known.get(kinetics.index, [])
        felt = {self._tissue.type_of_state[state] for one in variants for state in one.signal_states}
        stays_finite = is_held or all(self.fates[index] in BOUNDED for index in felt)
        declines = self._every(
            kinetics, lambda one: one.always_shrinks and one.decays_when_sparse and one.is_finite
        )
        return declines and (stays_finite or self._every(kinetics, lambda one: one.absorbs_any_influx))

    def _mixes(self, source: int | None) -> bool:
        """Whether a lasting type is sure to keep cells in this state: its inner links never close."""
        if source is None:
            return True
        tissue = self._tissue
        states = tissue.compartments[tissue.type_of_state[source]].states
        if len(states) == 1:
            return True
        links = [process for process, least in zip(tissue.processes, self._least, strict=True) if least > 0]
        return set(states) <= reachable([source], [edge[::-1] for edge in state_edges(links)])

    def _all_above_decay(self, kinetics: Kinetics) -> bool:
        """Whether all ancestors die out at an exponential pace, and so send a finite number of cells."""
        tissue = self._tissue
        upwards = [edge[::-1] for edge in state_edges(tissue.processes)]
        ancestors = {tissue.type_of_state[state] for state in reachable(kinetics.states, upwards)}
        ancestors.remove(kinetics.index)
        return all(
            i in self._known and all(one.decays_when_sparse for one in self._known[i]) for i in ancestors
        )
