"""Proves what becomes of each cell type, from a start with cells in every state."""

from collections.abc import Sequence
from enum import Enum, auto

import numpy as np

from core.arrays import Floats
from core.graphs import reachable
from core.growth.growth_bounds import GrowthBounds
from core.model.field import signed_states
from core.model.observe import rate_bounds
from core.model.tissue import Tissue, state_edges


class Fate(Enum):
    DIES_OUT = auto()
    # Bounded, and bounded away from zero.
    PERSISTS = auto()
    # Bounded, at whatever size it is given.
    FLOATS = auto()
    OVERGROWS = auto()
    # Gets cells for ever, and does not lose them.
    ACCUMULATES = auto()


_BOUNDED = (Fate.DIES_OUT, Fate.PERSISTS, Fate.FLOATS)


def prove_fates(tissue: Tissue, growth_bounds: Sequence[GrowthBounds | None]) -> list[Fate | None]:
    """None for a type of which nothing is proved. A type with no growth bounds is regulated by others."""
    # The arguments compare cell numbers, and fail if a density can turn negative.
    if signed_states(tissue).any():
        return [None] * len(growth_bounds)
    least, most = rate_bounds(tissue)
    fates: list[Fate | None] = []
    for bounds in growth_bounds:
        if bounds is None or not bounds.crowding.proved:
            fates.append(None)
            continue
        inflows = bounds.crowding.kinetics.inflows
        sources = [tissue.processes[index].source for index in inflows]
        above = [
            Fate.PERSISTS if source is None else fates[tissue.type_of_state[source]] for source in sources
        ]
        lasting = [
            fate in (Fate.PERSISTS, Fate.FLOATS) and least[index] > 0 and _mixes(tissue, source, least)
            for index, source, fate in zip(inflows, sources, above, strict=True)
        ]
        bounded = all(fate in _BOUNDED for fate in above) and bool(np.isfinite(most[inflows]).all())
        fading = bounded and all(fate is Fate.DIES_OUT for fate in above)
        fades_fast = fading and _all_above_decay(tissue, growth_bounds, bounds.crowding.kinetics.index)
        fates.append(_fate(bounds, bool(inflows), any(lasting), bounded, fading, fades_fast))
    return fates


def _fate(
    bounds: GrowthBounds, fed: bool, lasting: bool, bounded: bool, fading: bool, fades_fast: bool
) -> Fate | None:
    """The flags describe the type's supply of cells."""
    if bounds.balanced:
        return Fate.ACCUMULATES if lasting else Fate.FLOATS if fades_fast else None
    if bounds.always_grows:
        return Fate.OVERGROWS
    if not (bounded and (bounds.absorbs_any_influx if fed else bounds.shrinks_when_crowded)):
        return None
    if fading and bounds.always_shrinks:
        return Fate.DIES_OUT
    return Fate.PERSISTS if bounds.grows_when_sparse or (lasting and _finite_when_sparse(bounds)) else None


def _finite_when_sparse(bounds: GrowthBounds) -> bool:
    """A loss like 1/rho can keep a type empty against a steady supply."""
    return bool(np.isfinite(bounds.crowding.rates.at(0.0)).all())


def _mixes(tissue: Tissue, source: int | None, least_rates: Floats) -> bool:
    """Whether a lasting type is sure to keep cells in this state: its inner links never close."""
    if source is None:
        return True
    states = tissue.cell_types[tissue.type_of_state[source]].states
    open_links = [process for process, least in zip(tissue.processes, least_rates, strict=True) if least > 0]
    backwards = [edge[::-1] for edge in state_edges(open_links)]
    return len(states) == 1 or set(states) <= reachable([source], backwards)


def _all_above_decay(tissue: Tissue, growth_bounds: Sequence[GrowthBounds | None], index: int) -> bool:
    """Whether all ancestors die out at an exponential pace, so that they send a finite number of cells."""
    upwards = [(child, parent) for child, own in enumerate(tissue.cell_types) for parent in own.parents]
    ancestors = [growth_bounds[ancestor] for ancestor in reachable([index], upwards) - {index}]
    return all(bounds is not None and bounds.decays_when_sparse for bounds in ancestors)
