"""The kernel that takes the steps of the ODE. Where it returns makes no difference to the course."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.arrays import Floats, Ints
from core.formulas.poles import INSTANT
from core.kernels import interpretable_kernel, subroutine
from core.ode.collocation import END, step_towards
from core.ode.crossings import Watch, first_crossing
from core.ode.dense import dense_coefficients, increment_at
from core.ode.lanes import WIDTH, load, store
from core.ode.layout import Run, Scratch, System
from core.ode.newton import MAX_GROWTH, add_errors, predict, solve_collocation
from core.ode.tolerance import LEAST_ATOL, bound_rates, error_norm, straddles_pole

_HUGE = 1e150
_MOST_STALLED = 5_000
_MOST_JUMPS = 100
_SHORTEST = 1e-300
# A step over a pole counts as having this error, which cuts it to a third.
_POLE_ERROR = 2000.0


class Status(IntEnum):
    PAUSED = 0
    ARRIVED = 1
    # A watched test has changed.
    CROSSED = 2
    DIVERGED = 3
    STUCK = 4
    # Step after step goes over a jump.
    JUMPING = 5


# A step, and the share of it that was taken: less than 1 where a test changed.
SPAN = np.dtype([(name, np.float64) for name in ("start", "length", "share", "end")])


class Records(NamedTuple):
    # The densities at the times that the run passes, by time and state; and the rows filled so far.
    times: Floats
    table: Floats
    rows: Ints
    # The steps, with their densities by state and node, which may be below the floor; and how many so far.
    spans: NDArray[Any]
    nodes: Floats
    steps: Ints


def new_records(states: int, times: Floats | None = None, steps: int = 0) -> Records:
    times = np.empty(0) if times is None else times
    table, nodes = np.empty((len(times), states)), np.empty((steps, states, WIDTH))
    table.fill(np.nan)
    return Records(times, table, np.zeros(1, np.int64), np.empty(steps, SPAN), nodes, np.zeros(1, np.int64))


@subroutine
def _record(
    system: System, run: Run, scratch: Scratch, records: Records, step: float, share: float, end: float
) -> None:
    clock, rows, steps = run.clock[0], records.rows, records.steps
    while rows[0] < len(records.times) and records.times[rows[0]] < end:
        passed = max((records.times[rows[0]] - clock.time - clock.remainder) / step, 0.0)
        for state in range(len(run.densities)):
            value = run.densities[state] + increment_at(run.dense, state, passed)
            records.table[rows[0], state] = max(value, system.floor[state])
        rows[0] += 1
    if len(records.spans):
        span = records.spans[steps[0]]
        span.start, span.length, span.share, span.end = clock.time, step, share, end
        for state in range(len(run.densities)):
            store(records.nodes, (steps[0], state), load(scratch.values, (state,)))
        steps[0] += 1


@subroutine
def _keep(
    system: System, run: Run, scratch: Scratch, records: Records, step: float, crossing: float, stop: float
) -> bool:
    """Takes the step, up to the share at which a test changes. False if a density has become huge."""
    clock = run.clock[0]
    share = min(crossing, 1.0)
    taken = clock.remainder + share * step
    end = clock.time + taken
    remainder = taken - (end - clock.time)
    if share * step >= stop - clock.time - clock.remainder or end >= stop:
        end, remainder = stop, 0.0
    _record(system, run, scratch, records, step, share, end)
    clock.time, clock.remainder = end, remainder
    clock.last_step = 0.0 if crossing <= 1 else step
    clock.steps += 1
    if end > clock.progressed * (1 + 1e-12):
        clock.progressed, clock.stalled = end, 0
    largest = 0.0
    for state in range(len(run.densities)):
        start = run.densities[state]
        increment = scratch.increments[state, END] if share == 1 else increment_at(run.dense, state, share)
        value = max(start + increment, system.floor[state])
        run.densities[state] = 0.0 if abs(value) < min(1e-5 * LEAST_ATOL, abs(start)) else value
        largest = max(largest, abs(value))
    return largest < _HUGE


@interpretable_kernel
def take_steps(
    system: System,
    run: Run,
    scratch: Scratch,
    watch: Watch,
    records: Records,
    stops: Floats,
    rtol: float,
    atol: float,
    most: int,
    stop_flag: Ints,
) -> int:
    """At most that many, to the last of the stops, and across none of them. Gives a `Status`."""
    clock, stop = run.clock[0], 0
    enough = clock.steps + most
    while clock.steps < enough and not stop_flag[0]:
        while stop < len(stops) and stops[stop] <= clock.time:
            stop += 1
        if stop == len(stops):
            return Status.ARRIVED.value
        clock.stalled += 1
        if clock.stalled > _MOST_STALLED or not clock.next_step > _SHORTEST:
            return Status.STUCK.value
        step = max(step_towards(stops[stop] - clock.time - clock.remainder, clock.next_step), _SHORTEST)
        end = min(clock.time + (clock.remainder + step), stops[stop])
        error, jumps = np.inf, False
        predict(system, run, scratch, step, end)
        if solve_collocation(system, run, scratch, step, rtol, atol):
            jumps = add_errors(system, run, scratch, step, rtol)
            bound_rates(system, scratch, end)
            error = error_norm(system, run, scratch, step, rtol, atol)
            if not jumps and step > INSTANT * end and straddles_pole(system, scratch):
                # The prediction may have jumped it.
                if clock.last_step:
                    clock.last_step = 0.0
                    continue
                error = max(error, _POLE_ERROR)
        growth = 0.85 * error ** (-1 / WIDTH)
        if error > 1:
            clock.next_step = step * max(0.1, growth)
            # The prediction may have been at fault.
            if clock.was_rejected or not np.isfinite(error):
                clock.last_step = 0.0
            clock.was_rejected = 1
            continue
        # A step that a stop cut short shortens no other.
        longer = step * min(growth, 1.0 if clock.was_rejected else MAX_GROWTH)
        clock.next_step, clock.was_rejected = max(longer, clock.next_step if growth > 1 else 0.0), 0
        for state in range(len(run.densities)):
            store(run.dense, (state,), dense_coefficients(load(scratch.increments, (state,))))
        crossing = first_crossing(watch, run, system.floor, step, jumps) if len(watch.tests) else np.inf
        if not _keep(system, run, scratch, records, step, crossing, stops[stop]):
            return Status.DIVERGED.value
        if crossing <= 1:
            return Status.CROSSED.value
        if jumps:
            clock.jumps, clock.jump_step, clock.last_step = clock.jumps + 1, step, 0.0
            if not clock.jumps % _MOST_JUMPS:
                return Status.JUMPING.value
        elif step > 100 * clock.jump_step:
            clock.jumps = 0
    return Status.PAUSED.value
