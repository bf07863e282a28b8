"""Whether a tissue that has grown huge goes on growing, or has only outrun a slow feedback.

Its huge states are held where they are, while the others catch up. Growth lasts if it survives that.
"""

from dataclasses import replace

import numpy as np

from core.arrays import Bools, Floats
from core.growth.metzler import best_pivot, schur_complement, widened
from core.model.kinetics import Kinetics
from core.model.observe import rate_observer
from core.model.tissue import Process, Tissue
from core.ode.integrate import Diverged, Integrator, Stretch

_ROUNDS = 8
_MOST_STEPS = 1_600
_RTOL = 1e-6
_SHARES = (np.arange(8) + 0.5) / 8


def lasting_growth(tissue: Tissue, densities: Floats, huge: float, horizon: float) -> Floats | None:
    """The densities once the others have caught up, if the states above `huge` then still grow."""
    held = densities > huge
    ceiling = 1e3 * densities.max()
    for _ in range(_ROUNDS):
        if not held[tissue.is_cell].any():
            break
        try:
            densities, rates = _relaxed(tissue, densities, held, ceiling, horizon)
        except Diverged:
            break
        if (outgrown := (densities > ceiling) & ~held).any():
            held = held | outgrown
        elif (growing := _growing(tissue, densities, rates, held))[held].all():
            return densities
        else:
            held = growing & held
    return None


def _relaxed(
    tissue: Tissue, densities: Floats, held: Bools, ceiling: float, horizon: float
) -> tuple[Floats, Floats]:
    """Where the other states go, and the rates there; on a cycle, their means over time."""
    observer = rate_observer(tissue)
    if held.all():
        return densities, observer(densities)

    def unchanging(process: Process) -> Process:
        kept = [process.source] if process.source is not None and held[process.source] else []
        return replace(process, products=(*kept, *(one for one in process.products if not held[one])))

    integrator = Integrator(replace(tissue, processes=tuple(map(unchanging, tissue.processes))), rtol=_RTOL)
    for last in integrator.stretches(densities, 0.0, horizon):
        if (is_past := (last.ends[:, ~held] > ceiling).any(axis=1)).any():
            return last.ends[is_past.argmax()].copy(), observer(densities)
        if integrator.steps > _MOST_STEPS:
            break
    return last.ends[-1].copy(), mean_rates(tissue, last)


def mean_rates(tissue: Tissue, stretch: Stretch) -> Floats:
    """Over time, by the midpoint rule."""
    table = np.maximum(stretch.within(_SHARES), 0.0).transpose(0, 2, 1).reshape(-1, len(tissue.states))
    return np.asarray(np.average(rate_observer(tissue)(table), 0, stretch.lengths.repeat(len(_SHARES))))


def _growing(tissue: Tissue, densities: Floats, rates: Floats, held: Bools) -> Bools:
    """The held states whose type multiplies, or gets more than it loses."""
    cells = np.array([1.0 if p.source is None else densities[p.source] for p in tissue.processes])
    fluxes, growing = np.where(cells == 0, 0.0, cells * rates), np.zeros_like(held)
    for index in {tissue.type_of_state[state] for state in np.flatnonzero(held).tolist()}:
        kinetics = Kinetics(tissue, index)
        states, matrix = list(kinetics.states), kinetics.matrix(rates[kinetics.own])
        # Bounds with the sign of mu. An eigenvalue would drown in the huge rates of a crowded tissue.
        least, most = (schur_complement(end, best_pivot(matrix)).value for end in widened(matrix, matrix))
        gains = tissue.changes[states].sum(axis=0) @ fluxes > 0
        growing[states] = least > 0 or (gains and (most >= 0 or fluxes[kinetics.inflows].any()))
    return growing
