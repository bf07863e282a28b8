"""Finds what holds a self-renewing cell type: the states that it feels, and through which rates."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.formulas.expression import constant
from core.model.freezing import held_observer
from core.model.kinetics import Kinetics
from core.model.observe import Gradients
from core.model.tissue import Tissue
from core.steady.solve import SteadyStateSolver, TissueSteadyState

_STEP = 1e-6


@dataclass(frozen=True)
class Control:
    """The change in a type's mu as its density rises, and the other states follow."""

    # Each process's part, and the part that comes through each state.
    by_process: Floats
    by_state: dict[str, float]
    # The definitions that carry nearly all of it, if some do.
    definitions: list[str]
    # The change in each rate, by its id; and in each state and in those definitions.
    rate_changes: dict[str, float]
    changes: dict[str, float]


def control_of(solver: SteadyStateSolver, kinetics: Kinetics, state: TissueSteadyState) -> Control:
    tissue, densities = solver.tissue, state.densities
    shift = _shift(solver, kinetics, densities)
    influence = kinetics.growth(solver.rates(densities)[kinetics.own]).influence
    slopes = _slopes(tissue, kinetics, densities)
    parts = _parts(slopes, influence) * shift
    whole, carrying = parts.sum(), {}
    used = {key for process in kinetics.processes if process.outline for key in process.outline.uses}
    keys = [key for key in tissue.holdable if key in used][:12]
    definitions = held_observer(tissue, keys)
    for key, value in zip(keys, definitions(densities).tolist(), strict=True):
        held = _slopes(tissue.holding({key: constant(value)}), kinetics, densities)
        rest = (_parts(held, influence) * shift).sum()
        if whole and (share := 1 - rest / whole) > 0.02:
            carrying[tissue.holdable[key].name] = share
    names = sorted(carrying, key=lambda name: -carrying[name]) if sum(carrying.values()) > 0.9 else []
    above, below = definitions(densities + np.outer([_STEP, -_STEP], shift))
    changes = {tissue.holdable[key].name: change for key, change in zip(keys, above - below, strict=True)}
    return Control(
        by_process=parts.sum(axis=1),
        by_state=tissue.by_name(parts.sum(axis=0)),
        definitions=names,
        rate_changes=tissue.rates_by_id(np.nan_to_num(slopes) @ shift, kinetics.own),
        changes=tissue.by_name(shift) | {name: changes[name] / (2 * _STEP) for name in names},
    )


def _shift(solver: SteadyStateSolver, kinetics: Kinetics, densities: Floats) -> Floats:
    """How all densities move as the type's rise in proportion, once the rest of its block has settled."""
    block, own = solver.blocks[solver.block_of_type[kinetics.index]], list(kinetics.states)
    shift, is_own = np.zeros(len(densities)), np.isin(block.states, own)
    shift[block.states] = densities[block.states]
    others = ~is_own & (densities[block.states] > 0)
    if others.any():
        jacobian = block.linear.jacobian(densities)
        try:
            moves = -np.linalg.solve(
                jacobian[np.ix_(others, others)], jacobian[np.ix_(others, is_own)] @ densities[own]
            )
        except np.linalg.LinAlgError:
            return shift
        if np.isfinite(moves).all():
            shift[np.array(block.states)[others]] = moves
    return shift


def _slopes(tissue: Tissue, kinetics: Kinetics, densities: Floats) -> Floats:
    """The derivative of each of the type's rates (row) by each state (column)."""
    rates = [tissue.rates[index] for index in kinetics.own]
    return Gradients(rates, range(len(densities)), len(densities))(densities)


def _parts(slopes: Floats, influence: Floats) -> Floats:
    """The derivative of mu through each of those."""
    return np.nan_to_num(influence[:, None] * slopes)
