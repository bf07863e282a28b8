"""Exact simulation by thinning, for many cells and for rates that depend on time.

Inside a box, candidate events arrive at the constant rate that the ceilings allow, and each is accepted
with probability (true rate) / (ceiling). Their number in a span of time is one Poisson draw, and their
times are not needed, unless one leaves the box or its rate depends on t: the k-th of n uniform times is
then one Beta draw.
"""

import numpy as np
from numpy.typing import NDArray

from core.arrays import Floats, Ints
from core.kernels import subroutine
from core.stochastic.boxes import LIFETIME, RATE_COST, choose_box
from core.stochastic.compiled import Record, inlined
from core.stochastic.draws import fraction, next_word, order_statistic, poisson, wide_product
from core.stochastic.layout import (
    Ending,
    Network,
    Records,
    compute,
    fire,
    load_inputs,
    read_rate,
    write_output,
)

# Why a series of candidates ended, if not for a process whose rate must be worked out.
_USED_UP, _LEFT_BOX = -1, -2


@subroutine
def _fill_slots(counters: Records, processes: Records, slots: NDArray[np.uint32]) -> tuple[int, float]:
    """Gives each process equal slots to cover its ceiling. Returns their number and the rate of candidates.

    Rounding up to whole slots biases nothing, as the excess is rejected like any other.
    """
    total = 0.0
    for process in processes:
        total += process.ceiling * counters[process.source].high
    if total == 0.0:
        return 0, 0.0
    per_slot = max(total / (len(slots) - len(processes) - 1), 1e-300)
    used = 0
    for index in range(len(processes)):
        process = processes[index]
        need = process.ceiling * counters[process.source].high
        if need > 0.0:
            share = int(need / per_slot) + 1
            for slot in range(np.uint64(used), np.uint64(used + share)):
                slots[slot] = index
            used += share
            process.offered = share * per_slot
            # A floor of 0 accepts nothing: the least draw, 2^-53, times this is still more than any count.
            process.cells_at_floor = min(process.offered / process.floor, 2.0**110)
            process.cells_at_ceiling = min(process.offered / process.ceiling, 2.0**110)
    return used, used * per_slot


@inlined
def _try_candidates(network: Network, run: Record, used: int, limit: int) -> tuple[int, int, float]:
    """The inner loop. Returns the candidates tried, why it ended, and the last one's uniform number."""
    counters, processes, changes, slots = network.counters, network.processes, network.changes, network.slots
    tried = accepted = 0
    reason, level = _USED_UP, 0.0
    while tried < limit:
        tried += 1
        slot, rest = wide_product(next_word(run), np.uint64(used))
        process = processes[slots[slot]]
        level = fraction(rest)
        cells = float(counters[process.source].count)
        sure = int(level * process.cells_at_floor < cells)
        if int(level * process.cells_at_ceiling < cells) != sure:
            reason = int(slots[slot])
            break
        accepted += sure
        if fire(counters, changes, process, sure):
            reason = _LEFT_BOX
            break
    run.allowance -= accepted
    return tried, reason, level


@subroutine
def thin(network: Network, run: Record, times: Floats, end: float, path: Ints) -> float:
    """Takes the run through one box. Returns the cost of that, in candidate events."""
    window = choose_box(network, run, end)
    if run.ending != Ending.OPEN:
        return 0.0
    used, offered = _fill_slots(network.counters, network.processes, network.slots)
    box_end = end if window >= end - run.time else run.time + window
    most_cost = min(LIFETIME * network.box_cost, 4e6)
    # Kept apart from the clock, which may be too coarse to show it.
    lifetime = most_cost / offered
    cost = network.box_cost
    while run.time < box_end and lifetime > 0.0:
        stop = min(times[run.outputs], box_end) if run.outputs < len(times) else box_end
        span = stop - run.time
        if lifetime < span:
            span, stop = lifetime, min(run.time + lifetime, stop)
        lifetime -= span
        # The candidates that lie after `run.time`, and how many of them have been tried.
        waiting, tried = poisson(run, offered * span), 0
        while tried < waiting:
            more, reason, level = _try_candidates(network, run, used, min(waiting - tried, run.allowance + 1))
            tried += more
            cost += more
            if reason >= 0:
                if network.timed:
                    run.time += (stop - run.time) * order_statistic(run, tried, waiting)
                    waiting, tried = waiting - tried, 0
                process = network.processes[reason]
                load_inputs(network, run.time)
                compute(network.code, network.steps, network.registers, process.first_step, process.last_step)
                read_rate(network, run, reason)
                cost += RATE_COST + (process.last_step - process.first_step)
                if level * process.offered < process.rate * network.counters[process.source].count:
                    run.allowance -= 1
                    if fire(network.counters, network.changes, process, 1):
                        reason = _LEFT_BOX
            if reason == _LEFT_BOX or run.allowance < 0 or run.ending != Ending.OPEN or cost > 2 * most_cost:
                if tried > 0:
                    run.time += (stop - run.time) * order_statistic(run, tried, waiting)
                run.time = min(run.time, stop)
                return cost
        run.time = stop
        if run.outputs < len(times) and times[run.outputs] <= stop:
            write_output(network.counters, run, path)
    return cost
