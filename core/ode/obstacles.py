"""Says why the ODE has no ordinary solution beyond some time, and names the rate at fault."""

import numpy as np

from core.arrays import Floats
from core.errors import ComputationFailed
from core.model.field import VectorField
from core.model.observe import describe_densities
from core.model.tissue import Tissue
from schemas.faults import quoted


class Diverged(Exception):
    """The population went to infinity, or as near as numbers go."""

    def __init__(self, time: float) -> None:
        self.time = time


def obstacle(tissue: Tissue, densities: Floats, time: float) -> Exception:
    """For a solver that can take no further step."""
    field, state = VectorField(tissue), describe_densities(tissue, densities)
    velocity = field.changes @ field.fluxes(densities, time)
    # A population blows up if it grows ever faster per cell, and would double in no time.
    growth, denser = velocity.sum(), (field.changes @ field.fluxes(2 * densities, time)).sum()
    if np.inf > growth * time > 1e6 * densities.sum() and not denser <= 2 * growth:
        return Diverged(time)
    instant = 1e-12 * time
    ahead = densities + np.nan_to_num(np.maximum(instant * velocity, -np.abs(densities) / 2), posinf=0.0)
    for fluxes in (field.fluxes(densities, time), field.fluxes(ahead, time + instant)):
        for index in np.flatnonzero(~np.isfinite(fluxes)):
            return ComputationFailed(
                f"The rate of {quoted(field.processes[index].id)} is not a finite number at t = {time:.6g}, "
                f"where {state}: its formula overflows or is undefined there."
            )
    refuse_chatter(tissue, densities, time)
    return ComputationFailed(
        f"The solver cannot get past t = {time:.6g}, where {state}. "
        "A rate is infinite there, or jumps back and forth."
    )


def refuse_chatter(tissue: Tissue, densities: Floats, time: float) -> None:
    """For a solver that hardly increments. Raises `ComputationFailed` if a flux jumps at these densities."""
    field = VectorField(tissue)
    nudges = np.vstack([np.eye(len(densities)), -np.eye(len(densities))])
    near, far = (np.ptp(field.rates(densities * (1 + x * nudges), time), axis=0) for x in (1e-5, 1e-3))
    # A smooth rate changes in proportion to the nudge.
    switching = near > 0.1 * far + 1e-9 * np.abs(field.rates(densities, time))

    largest = np.abs(densities).max()
    is_empty = np.abs(densities) <= 1e-9 * largest
    few, fewer = (field.fluxes(np.where(is_empty, x * largest, densities), time) for x in (1e-30, 1e-60))
    draining = (field.sources >= 0) & is_empty[field.sources] & (fewer > 0.5 * few) & (few > 0)

    for culprits, advice in (
        (switching, "If the rate is finite there, write the switch as a steep Hill function."),
        (draining, "It takes cells as fast as they come: let its flux fall to 0 with the cells."),
    ):
        for index in np.flatnonzero(culprits):
            raise ComputationFailed(
                f"The rate of {quoted(field.processes[index].id)} switches back and forth at t = {time:.6g}, "
                f"where {describe_densities(tissue, densities)}, so the ODE has no ordinary solution from "
                f"there. {advice}"
            )
