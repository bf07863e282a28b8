"""Follows the ODE of one tissue, stiff or not, in batches of compiled steps."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from core.arrays import Floats
from core.budget import checkpoint, current_budget
from core.errors import ComputationFailed
from core.model.field import VectorField
from core.model.observe import describe_densities
from core.model.tissue import Tissue
from core.ode.collocation import END, NODES
from core.ode.crossings import Watch, new_watch
from core.ode.dense import increment_weights
from core.ode.layout import CLOCK, new_run, new_scratch, system_of
from core.ode.stepping import Records, Status, new_records, take_steps
from schemas.faults import quoted

# A call of the kernel takes steps for about this many entries of its tables: some hundredths of a second.
_ENTRIES_PER_CALL = 300_000
_FIRST_STRETCH = 24


@cache
def _no_watch() -> Watch:
    return new_watch([], np.zeros(0))


class Diverged(Exception):
    """The population went to infinity, or as near as numbers go."""

    def __init__(self, time: float) -> None:
        self.time = time


@dataclass(frozen=True)
class Stretch:
    """Some steps in a row."""

    starts: Floats
    lengths: Floats
    # The densities before the first step; and by step, state and node. The last node is a step's end.
    first: Floats
    nodes: Floats

    @cached_property
    def times(self) -> Floats:
        """By step and node."""
        return self.starts[:, None] + self.lengths[:, None] * NODES

    @property
    def ends(self) -> Floats:
        """The densities by step and state."""
        return self.nodes[:, :, END]

    def within(self, shares: Floats) -> Floats:
        """The densities by step, state and share of the step."""
        before = np.vstack([self.first, self.ends[:-1]])[:, :, None]
        return np.asarray(before + (self.nodes - before) @ increment_weights(shares))


class Integrator:
    """Each state's error is held to `rtol` of its own density, and with `atol` also to no less than that.

    It does not look for pulses in time: give their `turning_points` as stops. For one thread at a time.
    """

    def __init__(self, tissue: Tissue, *, rtol: float, atol: float | None = None) -> None:
        self.tissue, self.system = tissue, system_of(tissue)
        self.run, self.scratch = new_run(len(tissue.states)), new_scratch(self.system)
        self.watch = _no_watch()
        # Views, since finding a field of a record takes longer than a step of a small model.
        self._clock = {name: self.run.clock[name] for name in CLOCK.names or ()}
        self._clock_bytes, self._in_order = self.run.clock.view(np.uint8), self.run.by_size.copy()
        self._tolerances = float(rtol), float(atol or 0.0)
        entries = len(self.system.code) + len(self.system.jacobian_terms) + self.system.pattern.blocks
        self.batch = max(_ENTRIES_PER_CALL // entries, 1)

    def start(self, densities: Floats, time: float) -> None:
        run, clock = self.run, self._clock
        self._clock_bytes.fill(0)
        run.own_atol.fill(0.0)
        run.by_size[:] = self._in_order
        # Any first step will do: each one that fails is cut to a tenth.
        clock["time"][0], clock["progressed"][0], clock["next_step"][0] = time, time, 1.0
        np.maximum(densities, self.system.floor, out=run.densities)

    @property
    def time(self) -> float:
        return float(self._clock["time"].item())

    @property
    def steps(self) -> int:
        """Since the start."""
        return int(self._clock["steps"].item())

    def advance(self, stops: Floats, most: int, outputs: Records | None = None) -> Status:
        """One batch of at most that many steps, towards the last of the rising stops.

        Raises `Diverged`, or `ComputationFailed` where the ODE has no solution.
        """
        status = self._take_steps(stops, outputs or new_records(len(self.run.densities)), most)
        self._raise_for(status, float(stops[-1]))
        return status

    def stretches(self, densities: Floats, start: float, end: float) -> Iterator[Stretch]:
        """The whole course, in ever longer stretches. Raises as `advance` does, after the last of them."""
        self.start(densities, start)
        stops, size, status = np.array([end], dtype=np.float64), len(densities), Status.PAUSED
        while status is not Status.ARRIVED:
            most = min(max(_FIRST_STRETCH, self.steps // 2), self.batch)
            first, records = self.run.densities.copy(), new_records(size, steps=most)
            status = self._take_steps(stops, records, most)
            if count := records.steps[0]:
                spans, floor = records.spans[:count], self.system.floor[:, None]
                yield Stretch(
                    spans["start"], spans["length"], first, np.maximum(records.nodes[:count], floor)
                )
            self._raise_for(status, end)

    def _take_steps(self, stops: Floats, records: Records, most: int) -> Status:
        parts = self.system, self.run, self.scratch, self.watch, records
        ahead = stops[stops.searchsorted(self.time) :]
        status = take_steps(
            *parts, ahead, *self._tolerances, min(most, self.batch), current_budget().stop_flag
        )
        checkpoint()
        return Status(status)

    def _raise_for(self, status: Status, end: float) -> None:
        if status is Status.DIVERGED:
            raise Diverged(self.time)
        if status is Status.STUCK:
            raise _obstacle(self.tissue, self.run.densities, self.time)
        if status is Status.JUMPING:
            reach = self._clock["jump_step"][0] * self.tissue.limits.max_solver_steps
            if self.time + reach < end:
                _refuse_chatter(self.tissue, self.run.densities, self.time)


def _obstacle(tissue: Tissue, densities: Floats, time: float) -> Exception:
    """For a solver that can take no further step: why, and which rate is at fault."""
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
    _refuse_chatter(tissue, densities, time)
    return ComputationFailed(
        f"The solver cannot get past t = {time:.6g}, where {state}. "
        "A rate is infinite there, or jumps back and forth."
    )


def _refuse_chatter(tissue: Tissue, densities: Floats, time: float) -> None:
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
