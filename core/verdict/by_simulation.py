"""Follows the ODE from one start until it is clear where it goes. Evidence, never proof."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, reduce

import numpy as np

from core.arrays import Bools, Floats
from core.budget import attempt
from core.errors import ComputationFailed, LimitExceeded
from core.linalg import eigvals
from core.model.field import VectorField
from core.model.kinetics import kinetics_of
from core.model.observe import rate_observer
from core.model.tissue import Tissue
from core.ode.integrate import Diverged, Integrator, Stretch
from core.verdict.lasting_growth import lasting_growth, mean_rates
from core.verdict.totals import Ending, Totals

_FAR = 1e12
# In lifetimes of the slowest process. Much longer, and rounding in a balanced model would show as growth.
_HORIZON = 1e8
# The numbers of steps after which a run that has not ended is examined.
_LOOKS = (400, 800, 1_600, 3_200, 6_400, 12_800)
_RTOL = 1e-7
# A growth rate, times the time so far, that no exponential reaches before it overflows.
_BLOW_UP = 1e6
_UNDERFLOW = "In a time course a cell type sank below the range of numbers, from where it would regrow."
_OUT_OF_TIME = "The time to follow its course ran out (CELLFATE_MAX_DIRECT_SECONDS)."
_OVERFLOW = "A time course left the range of numbers, while a slow feedback could still turn it back."
# A slowly fading oscillation is moved this share of the way from its centre, and so many times at most.
_LEAP, _MOST_LEAPS = 0.6, 30


@dataclass(frozen=True)
class LongRun:
    ending: Ending
    start: Floats
    # Where it was last seen; if it grows, with its slower states caught up.
    densities: Floats
    # The least and greatest total of cells in its last stretch.
    totals: tuple[float, float] = (np.nan, np.nan)
    problem: str = ""
    # Whether it was still on its way at the horizon.
    is_slow: bool = False


def follow(
    tissue: Tissue,
    start: Floats,
    *,
    scales: tuple[float, float],
    tolerance: float | None,
    attractors: Sequence[tuple[Floats, float]] = (),
    time_share: float | None = None,
    patience: float = 1.0,
) -> LongRun:
    """`scales` are the least and greatest densities at which the model is known to do anything.

    `attractors` are stable states, each with the relative distance within which a run has settled there.
    The ending is unclear after `time_share` of the time that is left. `patience` multiplies the horizon.
    """
    watcher = _Watcher(tissue, start, scales, tolerance, attractors, patience)
    try:
        run = watcher.follow() if time_share is None else attempt(watcher.follow, time_share)
        return run or watcher.ending("unclear", problem=_OUT_OF_TIME)
    except Diverged as divergence:
        return watcher.at_overflow(divergence.time)
    except LimitExceeded:
        raise
    except ComputationFailed as failure:
        return watcher.ending("unclear", problem=str(failure))


_field_of = lru_cache(maxsize=8)(VectorField)


def _horizon(rates: Floats) -> float:
    return float(_HORIZON / np.abs(rates[(rates != 0) & np.isfinite(rates)]).min(initial=1e100))


class _Watcher:
    def __init__(
        self,
        tissue: Tissue,
        start: Floats,
        scales: tuple[float, float],
        tolerance: float | None,
        attractors: Sequence[tuple[Floats, float]],
        patience: float,
    ) -> None:
        self._tissue, self._start, self._attractors = tissue, start, attractors
        self._field, self._densities, self._patience = _field_of(tissue), start, patience
        size = float(start.sum()) or scales[0]
        horizon = patience * _horizon(self._field.fluxes(np.maximum(start, 1e-3 * size)) / size)
        self._horizon = min(horizon, 0.1 / tolerance if tolerance else np.inf, 1e200)
        self._least, self._most = min(scales[0], size) / _FAR, max(scales[1], size) * _FAR
        self._scales, self._huge = scales, self._most / _FAR**0.5

    def ending(
        self, ending: Ending, totals: tuple[float, float] = (np.nan, np.nan), problem: str = ""
    ) -> LongRun:
        return LongRun(ending, self._start, self._densities, totals, problem)

    def at_overflow(self, time: float) -> LongRun:
        """An overflow shows nothing by itself, unless the tissue blows up: it would double in no time."""
        cells, densities = self._tissue.is_cell, self._densities
        gain = self._field.changes[cells].sum(axis=0) @ self._field.fluxes(densities)
        if gain * time > _BLOW_UP * densities[cells].sum() > 0:
            return self.ending("grows")
        return self.ending("unclear", problem=_OVERFLOW)

    def _keeps_growing(self) -> bool:
        # A state that has sunk below the least number would come back in the equations, if it could grow.
        densities = np.where(self._start > 0, np.maximum(self._densities, 1e-200), self._densities)
        lasting = lasting_growth(self._tissue, densities, self._huge, self._horizon)
        self._densities = self._densities if lasting is None else lasting
        return lasting is not None

    def follow(self) -> LongRun:
        integrator = Integrator(self._tissue, rtol=_RTOL)
        for _ in range(_MOST_LEAPS):
            history, looks = Totals(self._tissue, self._densities), list(_LOOKS)
            for stretch in integrator.stretches(self._densities, 0.0, self._horizon):
                if ended := self._end_within(stretch, history.last, history.add(stretch)):
                    return ended
                if integrator.steps < looks[0]:
                    continue
                looks.pop(0)
                # On the way to a marginal state, rounding can keep the solver from reaching the horizon.
                if history.is_at_rest() and history.time > 1e-5 * min(self._horizon, self._present_horizon()):
                    return self.ending("settles", (history.last, history.last))
                swings = history.swings()
                if swings and swings.fades and (centre := self._centre(history)) is not None:
                    # It would take up to millions of cycles to get there. Does it still fade further in?
                    self._densities = centre + _LEAP * (self._densities - centre)
                    break
                if swings and swings.is_steady:
                    return self._unless_regrown(self.ending("oscillates", swings.band), stretch)
                if not looks and history.sheds_its_traces():
                    return self.ending("settles", (history.last, history.last))
                if not looks:
                    return self.ending("unclear")
            else:
                run = self.ending(history.trend(self._scales), (history.last, history.last))
                if run.ending == "unclear":
                    return replace(run, is_slow=True)
                return run if run.ending == "settles" else self._unless_regrown(run, stretch)
        return self.ending("unclear")

    def _unless_regrown(self, run: LongRun, last: Stretch) -> LongRun:
        """A type that sinks below the least number stays away, though in the equations it may come back."""
        if not (is_lost := (self._start > 0) & (self._densities < 1e-290)).any():
            return run
        rates, types = mean_rates(self._tissue, last), kinetics_of(self._tissue)
        regrows = any(
            is_lost[list(own.states)].all() and own.growth(rates[own.own]).sign > 0 for own in types
        )
        return self.ending("unclear", problem=_UNDERFLOW) if regrows else run

    def _end_within(self, stretch: Stretch, before: float, totals: Floats) -> LongRun | None:
        """The first step's end at which it has grown, died or settled."""
        ends, is_huge = stretch.ends, totals > self._most
        near = [_are_near(ends, state, reach) for state, reach in self._attractors]
        is_dwindling = totals < np.minimum(self._least, np.append(before, totals[:-1]))
        # The test for recovery is dear, and its answer changes slowly.
        is_dwindling &= np.cumsum(is_dwindling) % 16 == 1
        for step in np.flatnonzero(reduce(np.logical_or, near, is_huge | is_dwindling)):
            self._densities = ends[step].copy()
            if totals[step] > self._most:
                if self._keeps_growing():
                    return self.ending("grows")
                self._most = totals[step] * _FAR
            if is_dwindling[step] and self._is_lost():
                return self.ending("dies_out")
            for (state, _), is_there in zip(self._attractors, near, strict=True):
                if is_there[step]:
                    self._densities = state
                    return self.ending("settles", (self._tissue.total(state),) * 2)
        self._densities = ends[-1].copy()
        return None

    def _is_lost(self) -> bool:
        """Molecules outlast the cells that made them, so the last cells may yet recover once those fade."""
        cells = self._tissue.is_cell
        return _cannot_recover(self._field, self._densities) and (
            bool(cells.all())
            or _cannot_recover(self._field, np.where(cells, self._densities, self._without_cells))
        )

    @cached_property
    def _without_cells(self) -> Floats:
        """Where the molecules go once the cells are gone."""
        integrator = Integrator(self._tissue, rtol=_RTOL)
        alone = np.where(self._tissue.is_cell, 0.0, self._densities)
        with suppress(Diverged):
            for stretch in integrator.stretches(alone, 0.0, self._horizon):
                alone = stretch.ends[-1].copy()
                if integrator.steps > _LOOKS[-1]:
                    break
        return alone

    def _present_horizon(self) -> float:
        rates = self._field.rates(self._densities)[self._field.sources >= 0]
        return self._patience * _horizon(rates) if rates.any() else np.inf

    def _centre(self, history: Totals) -> Floats | None:
        """The one stable state about which it swings."""
        inside = [state for state, _ in self._attractors if history.surrounds(state)]
        return inside[0] if len(inside) == 1 else None


def is_near(densities: Floats, state: Floats, gap: float) -> bool:
    """In every state; one that is empty there is measured against the smallest that is not."""
    return bool(_are_near(densities[None], state, gap)[0])


def _are_near(table: Floats, state: Floats, gap: float) -> Bools:
    sizes = np.where(state > 0, state, state[state > 0].min(initial=np.inf) if state.any() else 0.0)
    return np.asarray((np.abs(table - state) <= gap * sizes).all(axis=1))


def _cannot_recover(field: VectorField, densities: Floats) -> bool:
    """Whether the last cells dwindle, and would in the mix that they tend to."""
    cells = field.tissue.is_cell
    jacobian = field.jacobian(densities)[np.ix_(cells, cells)]
    if not np.isfinite(jacobian).all():
        # As for a square root at 0. The cells' own rates can still tell.
        rates = rate_observer(field.tissue)(densities)
        return all(own.growth(rates[own.own]).mu <= 0 for own in kinetics_of(field.tissue))
    return bool(eigvals(jacobian).real.max() <= 0)
