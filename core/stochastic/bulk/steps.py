"""Exact simulation in bulk, at a cost that grows with the square root of the number of cells.

In a box, a process's events below its floor are a Poisson process that does not depend on the state: they
are sure. The candidates between floor and ceiling are undecided. A step goes to the next undecided candidate
at most, and draws one count of sure events for each process. If they stay in the box in their worst order,
their order does not matter. If not, it is revealed up to the first event that leaves. That is a stopping
time, so the events after it can be forgotten.
"""

import math

import numpy as np

from core.arrays import Floats, Ints
from core.kernels import inlined, subroutine
from core.kernels.deferred import deferred
from core.stochastic.bulk.boxes import Bulk, choose_steps, tally_events
from core.stochastic.bulk.branching import branch
from core.stochastic.common.draws import Word, exponential, next_word, order_statistic, poisson, uniform
from core.stochastic.common.intrinsics import Record, wide_product
from core.stochastic.common.layout import (
    Network,
    Records,
    events_left,
    fire,
    spend,
    update_rate,
    write_output,
)

# A box serves at most this many.
_MOST_STEPS = 512


@subroutine
def _reveal(network: Network, flows: Records, run: Record, events: int, most: int) -> tuple[int, bool]:
    """Fires the sure events in a random order, until one leaves the box or is more than `most`.

    Returns how many fired, and whether it stopped for that.
    """
    for fired in range(1, events + 1):
        rank, index = np.int64(wide_product(next_word(run), Word(events - fired + 1))[0]), 0
        while rank >= flows[index].events:
            rank, index = rank - flows[index].events, index + 1
        flows[index].events -= 1
        if fire(network.counters, network.changes, network.processes[index], 1) or fired > most:
            return fired, True
    return events, False


@inlined
def _add_net_changes(counters: Records, traffic: Records) -> None:
    for index in range(len(counters) - 1):
        counters[index].count += traffic[index].net


@inlined
def _fire_sure_events(
    network: Network, bulk: Bulk, run: Record, span: float, most: int
) -> tuple[int, float, float]:
    """Up to `most`, or one more. Returns what `branch` does."""
    for flow in bulk.flows:
        flow.events = poisson(run, flow.sure * span) if flow.sure > 0.0 else 0
    events, fits = tally_events(network, bulk)
    if fits and events <= most:
        _add_net_changes(network.counters, bulk.traffic)
        return events, math.inf, 0.0
    revealed, stopped = _reveal(network, bulk.flows, run, events, most)
    return revealed, span * order_statistic(run, revealed, events) if stopped else math.inf, float(revealed)


@subroutine
def _decide(network: Network, flows: Records, run: Record, undecided_rate: float) -> tuple[int, bool]:
    """One undecided candidate. Returns 1 if it is an event, and whether it left the box."""
    level, index = uniform(run) * undecided_rate, 0
    while index < len(flows) - 1 and level >= flows[index].undecided:
        level, index = level - flows[index].undecided, index + 1
    process = network.processes[index]
    update_rate(network, run, index)
    cells, flow = network.counters[process.source].count, flows[index]
    accepted = int(level < (process.rate - flow.sure_per_cell) * cells - flow.sure)
    return accepted, fire(network.counters, network.changes, process, accepted)


@deferred
def step_in_bulk(
    network: Network, bulk: Bulk, run: Record, times: Floats, end: float, path: Ints, cells: int
) -> tuple[bool, float]:
    """Takes the run through one box, if there is one. Returns that, and the cost that it saved."""
    length, undecided_rate, tries = choose_steps(network, bulk, run, end, cells)
    cost = tries * bulk.box_cost
    if length == 0.0:
        return False, -cost
    counters, allowed, fired = network.counters, events_left(run), 0
    for _ in range(_MOST_STEPS):
        stop = min(times[run.outputs], run.horizon) if run.outputs < len(times) else run.horizon
        wait = exponential(run) / undecided_rate
        span = min(wait, length, stop - run.time)
        finish = min(run.time + span, stop) if span < stop - run.time else stop
        cost += bulk.step_cost
        if len(bulk.births):
            events, stopped_after, extra_cost = branch(network, bulk, run, span, allowed - fired)
            _add_net_changes(counters, bulk.traffic)
        else:
            events, stopped_after, extra_cost = _fire_sure_events(network, bulk, run, span, allowed - fired)
        cost += extra_cost
        if stopped_after <= span:
            run.time, fired = min(run.time + stopped_after, finish), fired + events
            break
        run.time, fired = finish, fired + events
        if span == wait:
            accepted, left_box = _decide(network, bulk.flows, run, undecided_rate)
            fired += accepted
            if left_box or fired > allowed:
                break
        if run.outputs < len(times) and times[run.outputs] <= finish:
            write_output(counters, run, path)
        outside = 0
        for index in range(len(counters) - 1):
            count, own = counters[index].count, bulk.traffic[index]
            outside |= (count - own.inner_low) | (own.inner_high - count)
        if outside < 0 or finish >= run.horizon:
            break
    spend(run, fired, min(int(cost), fired))
    return True, fired - cost
