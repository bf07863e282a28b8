"""Follows the ODE from one start until it is clear where it goes. Evidence, never proof."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from core.arrays import Floats
from core.budget import current_budget
from core.errors import ComputationFailed, LimitExceeded
from core.model.field import Field
from core.model.tissue import Tissue
from core.ode.integrate import Diverged, Integrator

Ending = Literal["settles", "oscillates", "grows", "dies", "unclear"]

_FAR = 1e12
# In lifetimes of the slowest process. Much longer, and rounding in a balanced model would show as growth.
_HORIZON = 1e8
# The numbers of steps after which a run that has not ended is examined.
_LOOKS = (3_000, 6_000, 12_000, 24_000, 48_000)


@dataclass(frozen=True)
class LongRun:
    ending: Ending
    start: Floats
    # Where it was last seen.
    densities: Floats
    # The least and greatest total of cells in its last stretch.
    totals: tuple[float, float] = (np.nan, np.nan)
    problem: str = ""


def follow(
    tissue: Tissue,
    start: Floats,
    *,
    scales: tuple[float, float],
    tolerance: float | None,
    attractors: Sequence[tuple[Floats, float]] = (),
    time_share: float = np.inf,
) -> LongRun:
    """`scales` are the least and greatest densities at which the model is known to do anything.

    `attractors` are stable states, each with the relative distance within which a run has settled there.
    The ending is unclear once `time_share` of the budget is spent.
    """
    field, budget = Field(tissue), current_budget()
    size = float(start.sum()) or scales[0]
    rates = np.abs(field.fluxes(np.maximum(start, 1e-3 * size))) / size
    horizon = _HORIZON / rates[(rates > 0) & np.isfinite(rates)].min(initial=1e100)
    if tolerance:
        horizon = min(horizon, 0.1 / tolerance)
    smallest, largest = min(scales[0], size), max(scales[1], size)
    cells = tissue.is_cell.astype(np.float64)
    times, totals, densities = [0.0], [tissue.total(start)], start
    try:
        integrator = Integrator(tissue, rtol=1e-7, least_density=smallest / _FAR**2)
        for step in integrator.steps(start, 0.0, min(horizon, 1e200)):
            densities = step.densities
            times.append(step.time)
            totals.append(float(np.abs(densities) @ cells))
            if totals[-1] > _FAR * largest:
                return LongRun("grows", start, densities)
            if totals[-1] < min(smallest / _FAR, totals[-2]) and _cannot_recover(field, densities):
                return LongRun("dies", start, densities)
            for attractor, reach in attractors if not len(times) % 8 else ():
                if is_near(densities, attractor, reach):
                    return LongRun("settles", start, attractor, (tissue.total(attractor),) * 2)
            if budget.share_spent > time_share:
                problem = "The time to follow its course ran out (CELLFATE_MAX_DIRECT_SECONDS)."
                return LongRun("unclear", start, densities, problem=problem)
            if len(times) in _LOOKS:
                # On the way to a marginal state, rounding can keep the solver from reaching the horizon.
                lately = np.array(totals[bisect(times, step.time / 10) :])
                if step.time > 1e-5 * horizon and np.ptp(lately) <= 1e-6 * totals[-1]:
                    return LongRun("settles", start, densities, (totals[-1], totals[-1]))
                band = _steady_band(np.array(times), np.array(totals))
                if band or len(times) == _LOOKS[-1]:
                    return (
                        LongRun("oscillates", start, densities, band)
                        if band
                        else LongRun("unclear", start, densities)
                    )
    except Diverged:
        return LongRun("grows", start, densities)
    except LimitExceeded:
        raise
    except ComputationFailed as failure:
        return LongRun("unclear", start, densities, problem=str(failure))
    return LongRun(_trend(np.array(times), np.array(totals)), start, densities, (totals[-1], totals[-1]))


def is_near(densities: Floats, state: Floats, gap: float) -> bool:
    """In every state; one that is empty there is measured against the smallest that is not."""
    sizes = np.where(state > 0, state, state[state > 0].min(initial=np.inf) if state.any() else 0.0)
    return bool((np.abs(densities - state) <= gap * sizes).all())


def _cannot_recover(field: Field, densities: Floats) -> bool:
    """Whether the last cells dwindle, and would in the mix that they tend to."""
    cells = field.tissue.is_cell
    jacobian = field.jacobian(densities)[np.ix_(cells, cells)]
    return not np.isfinite(jacobian).all() or bool(np.linalg.eigvals(jacobian).real.max() <= 0)


def _trend(times: Floats, totals: Floats) -> Ending:
    """At the horizon: at rest, or still moving as a power of time."""
    early, middle, late = np.interp(times[-1] * np.array([1e-2, 1e-1, 1.0]), times, totals)
    if abs(late - middle) <= 1e-4 * late:
        return "settles"
    if late > 1.5 * middle > 2.25 * early:
        return "grows"
    return "dies" if 2.25 * late < 1.5 * middle < early else "unclear"


def _steady_band(times: Floats, totals: Floats) -> tuple[float, float] | None:
    """The range of the total, if it swings within one that has stopped changing."""
    edges = np.searchsorted(times, times[-1] * np.linspace(0.4, 1.0, 5)[:-1])
    windows = np.split(totals, edges)[1:]
    if any(np.count_nonzero(np.diff(np.sign(np.diff(window)))) < 4 for window in windows):
        return None
    lows, highs = np.array([(window.min(), window.max()) for window in windows]).T
    swing = highs.max() - lows.min()
    for ends in (lows, highs):
        drifting = abs(np.sign(np.diff(ends)).sum()) == len(ends) - 1
        # Ends that scatter, as in chaos, are let off more lightly than ends that drift one way.
        if np.ptp(ends) > (2e-3 if drifting else 0.2) * min(swing, 10 * ends.min()):
            return None
    return float(lows.min()), float(highs.max())
