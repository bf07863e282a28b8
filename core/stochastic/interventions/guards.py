"""Watches the tests of triggers, at no cost for each event.

A guard is a box of counts and time in which interval bounds prove that no test changes. Its sides act as a
stop rule, so every method stops at the very event that leaves it. The tests are then made again.
"""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.kernels import inlined, subroutine
from core.kernels.deferred import deferred
from core.stochastic.common.intrinsics import Record
from core.stochastic.common.layout import Ending, Records, fields, run_bounds, run_program

TEST = fields(output=np.uint64, timed=np.bool_, once=np.bool_)
# A counter that a test reads, with the limits of its true stop rules and the sides of the latest guard.
WATCHED = fields(counter=np.uint64, least=np.int64, most=np.int64, low=np.int64, high=np.int64)
# A trigger in one run.
FIRING = fields(count=np.int64, first_time=np.float64, is_true=np.bool_, is_due=np.bool_)

# A run fails after this many guards in a row with no event and no firing, or when nothing has been proved
# for this share of the time.
_MOST_IDLE, _MOST_BLIND = 1_000_000, 2.0**-10


class Watch(NamedTuple):
    tests: Records
    # The registers start with the densities of these, then the time, then the run's own values.
    watched: Records
    code: Ints
    registers: Floats
    lows: Floats
    highs: Floats
    volume: float
    most_firings: int


@deferred
def next_trigger(watch: Watch, counters: Records, run: Record, firings: Records) -> int:
    """Makes all tests, of which one that is undefined is false. Returns the first trigger due, or -1."""
    for index in range(len(watch.watched)):
        watch.registers[index] = counters[watch.watched[index].counter].count / watch.volume
    watch.registers[len(watch.watched)] = run.time
    run_program(watch.code, watch.registers)
    first = -1
    for index in range(len(firings) - 1, -1, -1):
        firing, test = firings[index], watch.tests[index]
        is_true = watch.registers[test.output] > 0.0
        firing.is_due |= is_true and not firing.is_true and not (test.once and firing.count > 0)
        firing.is_true = is_true
        first = index if firing.is_due else first
    return first


@inlined
def count_firing(watch: Watch, run: Record, firing: Record) -> None:
    if firing.count == 0:
        firing.first_time = run.time
    firing.count, firing.is_due = firing.count + 1, False
    run.firings, run.idle_guards = run.firings + 1, 0
    if run.firings > watch.most_firings:
        run.ending = Ending.ENDLESS_TRIGGER


@subroutine
def _unproved_test(watch: Watch, firings: Records, only_timed: bool) -> int:
    """A test that may change in the box of `lows` and `highs`, or -1."""
    run_bounds(watch.code, watch.lows, watch.highs)
    for index in range(len(firings)):
        firing, test = firings[index], watch.tests[index]
        if (test.timed or not only_timed) and not (test.once and firing.count > 0):
            value = 1.0 if firing.is_true else 0.0
            if not (watch.lows[test.output] == value and watch.highs[test.output] == value):
                return index
    return -1


@inlined
def _surround(watch: Watch, counters: Records, radius: int) -> None:
    for index in range(len(watch.watched)):
        own = watch.watched[index]
        counter = counters[own.counter]
        counter.least = max(counter.count - radius, own.least)
        counter.most = min(counter.count + radius, own.most)
        watch.lows[index], watch.highs[index] = counter.least / watch.volume, counter.most / watch.volume


@subroutine
def _farthest(watch: Watch, firings: Records, sides: Floats, index: int, start: int, limit: int) -> int:
    """Moves one of the `sides` from `start` towards `limit`, as far as the tests are proved to hold."""
    sign, proved, unproved = (1 if limit > start else -1), 0, abs(limit - start) + 1
    trial = unproved - 1
    while trial > proved:
        sides[index] = (start + sign * trial) / watch.volume
        if _unproved_test(watch, firings, False) < 0:
            proved = trial
        else:
            unproved = trial
        trial = min(2 * proved + 1, (proved + unproved) // 2)
    sides[index] = (start + sign * proved) / watch.volume
    return start + sign * proved


@subroutine
def _horizon(watch: Watch, run: Record, firings: Records, end: float) -> float:
    """Before this time no test changes at the present counts.

    Where the two sides of a comparison differ only by rounding, nothing can be proved. That stretch is
    crossed from one float to the next at first, and then in steps of an eighth of the way so far.
    """
    clock = len(watch.watched)
    watch.lows[clock], watch.highs[clock] = run.time, end
    unproved = _unproved_test(watch, firings, True)
    if unproved < 0:
        run.blind_time = 0.0
        return end
    run.bad_trigger = unproved
    window = min(0.5 * (end - run.time), 16.0 * run.guard_window if run.guard_window > 0.0 else end)
    while run.time + window > run.time:
        watch.highs[clock] = run.time + window
        unproved = _unproved_test(watch, firings, True)
        if unproved < 0:
            break
        run.bad_trigger, window = unproved, 0.5 * window
    # Half of it is left for the counts to move in.
    watch.highs[clock] = run.time + (0.5 * window if clock > 0 else window)
    blind_end = run.time + 0.125 * run.blind_time
    watch.highs[clock] = max(watch.highs[clock], blind_end)
    horizon: float = max(watch.highs[clock], np.nextafter(run.time, np.inf))
    run.guard_window = horizon - run.time
    run.blind_time = run.blind_time + run.guard_window if watch.highs[clock] == blind_end else 0.0
    return min(horizon, end)


@deferred
def set_guard(
    watch: Watch, counters: Records, run: Record, firings: Records, end: float
) -> tuple[float, bool]:
    """Returns the time at which the guard ends, and whether its sides differ from those of the last."""
    run.idle_guards += 1
    if run.idle_guards > _MOST_IDLE or run.blind_time > _MOST_BLIND * end:
        run.ending = Ending.UNDECIDED_TRIGGER
        return end, False
    _surround(watch, counters, 0)
    horizon, radius = _horizon(watch, run, firings, end), 0
    # Where a test reads several counts, none may take all the room.
    while len(watch.watched) > 1 and radius < 2**40:
        _surround(watch, counters, 2 * radius + 1)
        if _unproved_test(watch, firings, False) >= 0:
            break
        radius = 2 * radius + 1
    _surround(watch, counters, radius)
    moved = False
    for index in range(len(watch.watched)):
        own = watch.watched[index]
        counter = counters[own.counter]
        counter.least = _farthest(watch, firings, watch.lows, index, counter.least, own.least)
        counter.most = _farthest(watch, firings, watch.highs, index, counter.most, own.most)
        moved |= counter.least != own.low or counter.most != own.high
        own.low, own.high = counter.least, counter.most
    return horizon, moved


@inlined
def lift_guard(watch: Watch, counters: Records) -> None:
    for own in watch.watched:
        counters[own.counter].least, counters[own.counter].most = own.least, own.most
