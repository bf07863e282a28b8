"""Exact simulation by thinning, for many cells and for rates that depend on time.

Inside a box, candidate events arrive at the constant rate that the ceilings allow, and each is accepted
with probability (true rate) / (ceiling). Their number in a span of time is one Poisson draw, and their
times are not needed, unless one leaves the box or its rate depends on t: the k-th of n uniform times is
then one Beta draw.
"""

from core.arrays import Floats, Ints
from core.kernels.deferred import deferred
from core.stochastic.common.boxes import LIFETIME, RATE_COST, choose_box
from core.stochastic.common.draws import order_statistic, poisson
from core.stochastic.common.intrinsics import Record
from core.stochastic.common.layout import Ending, Network, fire, update_rate, write_output
from core.stochastic.thinning.candidates import (
    LEFT_BOX,
    LEVELS,
    fill_slots,
    fits_in_a_word,
    stretch_box,
    try_candidates,
    try_packed_candidates,
)
from core.stochastic.thinning.ticks import CellList, accept_once, try_ticks


@deferred
def thin(network: Network, listed: CellList, run: Record, times: Floats, end: float, path: Ints) -> float:
    """Takes the run through one box. Returns the cost of that, in candidate events."""
    window = choose_box(network, run, end)
    if run.ending != Ending.OPEN:
        return 0.0
    fill_slots(network, run)
    box_end = end if window >= end - run.time else run.time + window
    run.horizon = box_end
    cost, most_cost = network.box_cost, min(LIFETIME * network.box_cost, 4e6)
    while run.time < box_end and cost < most_cost:
        packed, candidate_rate = fits_in_a_word(network), run.slots * run.slot_rate
        stop = min(times[run.outputs], box_end) if run.outputs < len(times) else box_end
        # The span is kept apart from the clock, which may be too coarse to show it.
        span = stop - run.time
        if span > most_cost / candidate_rate:
            span = most_cost / candidate_rate
            stop = min(run.time + span, stop)
        # The candidates that lie after `run.time`, and how many of them have been tried.
        waiting, tried, interrupted = poisson(run, candidate_rate * span), 0, False
        while tried < waiting and not interrupted:
            limit = min(waiting - tried, run.allowance + 1)
            if len(listed.states):
                more, index, level = try_ticks(network, listed, run, limit)
            elif packed:
                more, index, level = try_packed_candidates(network, run, limit)
            else:
                more, index, level = try_candidates(network, run, limit)
            tried += more
            cost += more
            process, left_box = network.processes[index], level == LEFT_BOX
            if level >= 0:
                if network.timed:
                    run.time = min(run.time + (stop - run.time) * order_statistic(run, tried, waiting), stop)
                    waiting, tried = waiting - tried, 0
                update_rate(network, run, index)
                cost += RATE_COST + (process.last_step - process.first_step)
                source = network.counters[process.source]
                cells = source.high if len(listed.states) else source.count
                if (level + 0.5) / LEVELS * process.candidate_rate < process.rate * cells:
                    run.allowance -= 1
                    if len(listed.states):
                        left_box = accept_once(network, listed, process, run.place)
                    else:
                        left_box = fire(network.counters, network.changes, process, 1)
            over = run.allowance < 0 or run.ending != Ending.OPEN or cost > 2 * most_cost
            interrupted = left_box or over
            if interrupted:
                if tried > 0:
                    run.time = min(run.time + (stop - run.time) * order_statistic(run, tried, waiting), stop)
                stretch_cost = 0.0 if over else stretch_box(network, run, process)
                if stretch_cost == 0.0:
                    return cost
                cost += stretch_cost
        if not interrupted:
            run.time = stop
            if run.outputs < len(times) and times[run.outputs] <= stop:
                write_output(network.counters, run, path)
    return cost
