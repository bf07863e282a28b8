"""Follows the ODE of one tissue, stiff or not, in batches of compiled steps."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from core.arrays import Floats
from core.budget import checkpoint, current_budget
from core.model.tissue import Tissue
from core.ode.collocation import END, NODES
from core.ode.crossings import Watch, new_watch
from core.ode.dense import increment_weights
from core.ode.layout import new_run, new_scratch, system_of
from core.ode.obstacles import Diverged, obstacle, refuse_chatter
from core.ode.stepping import Records, Status, new_records, take_steps

__all__ = ["Diverged", "Integrator", "Stretch"]

# A call of the kernel takes steps for about this many entries of its tables: some hundredths of a second.
_ENTRIES_PER_CALL = 300_000
_FIRST_STRETCH = 24
_ZERO = new_run(0).clock[0]


@cache
def _no_watch() -> Watch:
    return new_watch([], np.zeros(0))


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
        self._tolerances = float(rtol), float(atol or 0.0)
        entries = len(self.system.code) + len(self.system.jacobian_terms) + self.system.pattern.blocks
        self.batch = max(_ENTRIES_PER_CALL // entries, 1)

    def start(self, densities: Floats, time: float) -> None:
        self.run.clock[0], self.run.own_atol[:], self.run.by_size[:] = _ZERO, 0.0, np.arange(len(densities))
        clock = self.run.clock[0]
        # Any first step will do: each one that fails is cut to a tenth.
        clock["time"], clock["progressed"], clock["next_step"] = time, time, 1.0
        self.run.densities[:] = np.maximum(densities, self.system.floor)

    @property
    def time(self) -> float:
        return float(self.run.clock["time"][0])

    @property
    def steps(self) -> int:
        """Since the start."""
        return int(self.run.clock["steps"][0])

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
        ahead = stops[np.searchsorted(stops, self.time) :]
        status = take_steps(
            *parts, ahead, *self._tolerances, min(most, self.batch), current_budget().stop_flag
        )
        checkpoint()
        return Status(status)

    def _raise_for(self, status: Status, end: float) -> None:
        if status is Status.DIVERGED:
            raise Diverged(self.time)
        if status is Status.STUCK:
            raise obstacle(self.tissue, self.run.densities, self.time)
        if status is Status.JUMPING:
            reach = self.run.clock["jump_step"][0] * self.tissue.limits.max_solver_steps
            if self.time + reach < end:
                refuse_chatter(self.tissue, self.run.densities, self.time)
