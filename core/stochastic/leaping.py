"""Tau-leaping: many events at a time, approximately, for very many cells.

A leap is the weak trapezoidal step of Anderson and Mattingly (2011), whose error falls with the square of
its length. The length is settled before any event is drawn, from bounds on the rates over where the leap
can go, so no draw is ever rejected. A critical process, which changes a small count, fires one event at a
time, as in Cao, Gillespie and Petzold (2006).
"""

import math

from core.arrays import Floats
from core.kernels import inlined, subroutine
from core.kernels.deferred import deferred
from core.stochastic.common.boxes import VALID, bound_rates, measure_flows
from core.stochastic.common.draws import exponential, poisson, uniform
from core.stochastic.common.intrinsics import Record
from core.stochastic.common.layout import Ending, Network, Records, fire, update_rates

_FEW_CELLS = 100
_DEVIATIONS = 3.0


@inlined
def _is_small(counter: Record) -> bool:
    return bool(counter.count < _FEW_CELLS and (counter.acts or counter.regulates))


@subroutine
def _longest_leap(counters: Records, tolerance: float) -> float:
    """The time in which no count that matters gains and loses more than `tolerance` of its cells."""
    length = math.inf
    for index in range(len(counters) - 1):
        counter = counters[index]
        if counter.count >= _FEW_CELLS and (counter.acts or counter.regulates):
            length = min(length, tolerance * counter.count / counter.variance)
    return length


@subroutine
def _is_smooth(network: Network, run: Record, length: float, tolerance: float) -> bool:
    """Whether a leap meets no stop rule, its rates stay valid and nearly constant, and feedback is slower."""
    counters = network.counters
    for index in range(len(counters) - 1):
        counter = counters[index]
        # A small count changes only at the end of a leap.
        span = 0.0 if _is_small(counter) else length
        spread = _DEVIATIONS * math.sqrt(counter.variance * span)
        down = min(spread + max(-counter.drift, 0.0) * span, float(counter.count))
        counter.low = counter.count - int(down)
        counter.high = counter.count + int(min(spread + max(counter.drift, 0.0) * span, 1e16))
        if counter.low < counter.least or counter.high > counter.most:
            return False
    if bound_rates(network, run, length)[0] != VALID:
        return False
    for index in range(len(counters) - 1):
        counter = counters[index]
        # Counted down: how far the rates' range may move it before the box no longer holds the leap.
        counter.slack = 4.0 * tolerance * (counter.high - counter.low + 1) if counter.regulates else math.inf
    for process in network.processes:
        exposure = counters[process.source].high * length
        error = (process.ceiling - process.floor) * exposure
        if error > 2.0 * tolerance * max(process.floor * exposure, tolerance):
            return False
        for change in network.changes[process.first_change : process.last_change]:
            counter = counters[change.counter]
            counter.slack -= abs(change.amount) * error
            if counter.slack < 0.0 and change.amount != 0:
                return False
    return True


@inlined
def _fire_many(network: Network, run: Record, process: Record, mean: float) -> None:
    events = poisson(run, mean) if mean > 0.0 else 0
    for change in network.changes[process.first_change : process.last_change]:
        if change.amount < 0:
            events = min(events, network.counters[change.counter].count)
    fire(network.counters, network.changes, process, events)
    run.leapt += events


@deferred
def leap(network: Network, run: Record, times: Floats, end: float, tolerance: float) -> bool:
    """Takes one leap, to the next output at most, or returns False if exact steps would be as quick."""
    counters, processes = network.counters, network.processes
    total = update_rates(network, run)
    if run.ending != Ending.OPEN:
        return True
    measure_flows(counters, processes, network.changes)
    stop = times[run.outputs] if run.outputs < len(times) else end
    length = min(_longest_leap(counters, tolerance), stop - run.time, 1e15 / total)
    worthwhile = 2.0 * network.box_cost / total
    while length >= worthwhile and not _is_smooth(network, run, length, tolerance):
        length *= 0.5
    if length < worthwhile:
        return False

    critical_rate, any_is_small = 0.0, False
    for index in range(len(counters) - 1):
        any_is_small |= _is_small(counters[index])
    for process in processes:
        process.propensity = process.rate * counters[process.source].count
        process.is_critical = False
        if any_is_small:
            for change in network.changes[process.first_change : process.last_change]:
                process.is_critical |= change.amount != 0 and _is_small(counters[change.counter])
        critical_rate += process.propensity if process.is_critical else 0.0
    if critical_rate * worthwhile > 1.0:
        return False
    wait = exponential(run) / critical_rate
    length = min(length, wait)
    finish = stop if length >= stop - run.time else run.time + length
    for process in processes:
        if not process.is_critical:
            _fire_many(network, run, process, 0.5 * length * process.propensity)
    run.time += 0.5 * length
    update_rates(network, run)
    if run.ending != Ending.OPEN:
        return True
    for process in processes:
        if not process.is_critical:
            process.propensity = 2.0 * process.rate * counters[process.source].count - process.propensity
    level = uniform(run) * critical_rate if wait == length else math.inf
    for process in processes:
        if not process.is_critical:
            _fire_many(network, run, process, 0.5 * length * process.propensity)
        elif level < process.propensity:
            fire(counters, network.changes, process, 1)
            run.leapt += 1
            level = math.inf
        else:
            level -= process.propensity
    run.time = finish
    run.allowance -= len(processes)
    run.leapt -= len(processes)
    return True
