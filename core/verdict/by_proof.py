"""Proves what becomes of each cell type, from a start with cells in every state."""

from collections.abc import Callable, Collection, Sequence
from enum import Enum, auto

import numpy as np

from core.arrays import Floats
from core.graphs import reachable
from core.growth.growth_bounds import GrowthBounds
from core.model.field import signed_states
from core.model.kinetics import Kinetics
from core.model.observe import rate_bounds
from core.model.tissue import state_edges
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
        self._absent, self.is_void = absent, False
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
                self._least[kinetics.own] = np.min([one.rate_bounds[0] for one in usable], axis=0)
                self._most[kinetics.own] = np.max([one.rate_bounds[1] for one in usable], axis=0)
        is_held = len(block.types) > 1 and self._is_held(present)
        for kinetics in present:
            self.fates[kinetics.index] = self._fate(kinetics, is_held)
        if is_held and any(
            own.is_cells and self._every(own, lambda one: one.grows_when_sparse) for own in present
        ):
            for kinetics in present:
                self.fates[kinetics.index] = Fate.SUSTAINED

    def _is_held(self, loop: list[Kinetics]) -> bool:
        """Whether a loop with one signal is bounded.

        Every state feeds the signal, so the signal is large whenever the loop is. Then each type declines,
        and with the types further down weighted less and less, so does the weighted count of all.
        """
        tissue, states = self._tissue, {state for kinetics in loop for state in kinetics.states}
        signals, links = set(), []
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
            is_open = np.all([one.open_processes for one in variants], axis=0)
            links += [kinetics.processes[p] for p in np.flatnonzero(is_open)]
        if len(signals) != 1:
            return False
        (signal,) = signals
        # A signal that counts cells outside the loop need not be small when the loop is.
        is_inside = all(self.fates[tissue.type_of_state[state]] is Fate.DIES_OUT for state in signal - states)
        if not (
            is_inside and states <= reachable(signal & states, [edge[::-1] for edge in state_edges(links)])
        ):
            return False
        return all(self._every(own, lambda one: one.is_finite and one.gives_in_proportion) for own in loop)

    def _fate(self, kinetics: Kinetics, is_held: bool) -> Fate | None:
        tissue = self._tissue
        inflows = kinetics.inflows
        sources = [tissue.processes[index].source for index in inflows]
        above = [
            Fate.PERSISTS if source is None else self.fates[tissue.type_of_state[source]]
            for source in sources
        ]
        lasting = any(
            fate in (Fate.PERSISTS, Fate.FLOATS) and self._least[index] > 0 and self._mixes(source)
            for index, source, fate in zip(inflows, sources, above, strict=True)
        )
        bounded = all(fate in BOUNDED for fate in above) and bool(np.isfinite(self._most[inflows]).all())
        fading = (bounded or is_held) and all(fate is Fate.DIES_OUT for fate in above)

        def every(test: Callable[[GrowthBounds], object]) -> bool:
            return self._every(kinetics, test)

        if every(lambda one: one.balanced):
            return (
                Fate.ACCUMULATES
                if lasting
                else Fate.FLOATS
                if fading and self._all_above_decay(kinetics)
                else None
            )
        if every(
            lambda one: (
                one.always_grows
                and (one.crowding.signal is None or tissue.is_cell[list(one.signal_states)].all())
            )
        ):
            return Fate.OVERGROWS
        if not every(lambda one: one.crowding.signal is None):
            # Its signal does not follow its own density, so it has to decline at any signal that can occur.
            felt = {
                tissue.type_of_state[s]
                for one in self._known.get(kinetics.index, [])
                for s in one.signal_states
            }
            stays_finite = is_held or all(self.fates[index] in BOUNDED for index in felt)
            declines = every(
                lambda one: (
                    one.always_shrinks
                    and one.decays_when_sparse
                    and one.is_finite
                    and (stays_finite or one.absorbs_any_influx)
                )
            )
            if declines and (bounded or is_held):
                return Fate.DIES_OUT if fading else Fate.BOUNDED
            return Fate.BOUNDED if is_held else None
        if not (
            is_held
            or (
                bounded and every(lambda one: one.absorbs_any_influx if inflows else one.shrinks_when_crowded)
            )
        ):
            return None
        if fading and every(lambda one: one.always_shrinks):
            return Fate.DIES_OUT
        # A loss like 1/rho can keep a type empty against a steady supply.
        if every(
            lambda one: one.grows_when_sparse or (lasting and np.isfinite(one.crowding.rates.at(0.0)).all())
        ):
            return Fate.PERSISTS
        return Fate.BOUNDED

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
        ancestors = {tissue.type_of_state[state] for state in reachable(kinetics.states, upwards)} - {
            kinetics.index
        }
        return all(
            i in self._known and all(one.decays_when_sparse for one in self._known[i]) for i in ancestors
        )
