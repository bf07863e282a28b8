"""The sure events of a step in bulk, for a staged tissue: a branching process at the floors of the rates.

With k stages, counts of 1/k the size change k times as fast, so their room would leave k^2 times the
candidates undecided. Here each cell has its own clock instead, and the room does not matter. The first events
of the step's starting cells are multinomial, and their times are independent. The few products that have an
event of their own within the step are followed one by one, with their descendants.

A step that does not fit in the box ends at the first event at which the gains or the losses so far do not.
That is a stopping time, so the events after it can be forgotten. It is found by bisection.
"""

import math

from core.kernels import inlined, subroutine
from core.kernels.deferred import deferred
from core.stochastic.bulk.boxes import FOLLOWED_COST, Bulk, tally_events
from core.stochastic.common.draws import (
    Generator,
    exponential,
    generator_of,
    keep_generator,
    poisson,
    quick_binomial,
    uniform,
)
from core.stochastic.common.intrinsics import Record
from core.stochastic.common.layout import Network

# In steps, roughly.
_BISECTION_COST = 40.0


@inlined
def _exposure(rate: float, span: float) -> float:
    """The mean time before a first event or the end of the span."""
    return -math.expm1(-rate * span) / rate if rate > 0.0 else span


@inlined
def _draw_first_events(network: Network, bulk: Bulk, run: Record, span: float) -> None:
    rate, exposure = 0.0, span
    for state in range(len(network.counters)):
        counter = network.counters[state]
        # The stages of a state have one rate.
        if bulk.traffic[state].sure_per_cell != rate:
            rate = bulk.traffic[state].sure_per_cell
            exposure = _exposure(rate, span)
        cells, chance_left = counter.count, 1.0
        for index in range(counter.first_process, counter.last_process):
            flow = bulk.flows[index]
            if flow.drawn_per_cell > 0.0:
                chance = flow.drawn_per_cell * exposure
                flow.first_events = quick_binomial(run, cells, chance / chance_left)
                cells, chance_left = cells - flow.first_events, chance_left - chance
            else:
                flow.first_events = poisson(run, flow.sure * span) if flow.sure > 0.0 else 0


@inlined
def _pick_process(network: Network, bulk: Bulk, run: Record, state: int) -> int:
    counter, level = network.counters[state], uniform(run) * bulk.traffic[state].sure_per_cell
    chosen = counter.first_process
    for index in range(counter.first_process, counter.last_process):
        rate = bulk.flows[index].drawn_per_cell
        chosen = index if level >= 0.0 and rate > 0.0 else chosen
        level -= rate
    return int(chosen)


@subroutine
def _follow_products(network: Network, bulk: Bulk, run: Record, span: float, until: float) -> int:
    """Sets each flow's `untimed`, and as its `events` all others up to `until`. Returns the cells followed.

    The clocks of all products are laid end to end, each for a whole span, and exponential gaps leap from one
    that rings to the next. A ring is an event if the span is not over by then.
    """
    flows, births, followed = bulk.flows, bulk.births, 0
    for flow in flows:
        flow.events, flow.untimed = 0, flow.first_events
    gap = exponential(run)
    for index in range(len(flows)):
        flow = flows[index]
        left, hazard = flow.first_events, flow.product_rate * span
        source_rate = bulk.traffic[network.processes[index].source].sure_per_cell
        while gap < left * hazard:
            passed = min(int(gap / hazard), left - 1)
            gap, left = max(gap - passed * hazard, 0.0), left - passed - 1
            flow.untimed, followed = flow.untimed - 1, followed + 1
            # The wait for a first event, given that it is within the span.
            time = span * uniform(run)
            while exponential(run) < source_rate * time:
                time = span * uniform(run)
            process, waiting = index, 0
            while True:
                flows[process].events += time <= until
                for product in range(flows[process].first_product, flows[process].last_product):
                    state = bulk.products[product]
                    rate = bulk.traffic[state].sure_per_cell
                    if gap >= rate * span:
                        gap -= rate * span
                        continue
                    later, gap = time + gap / rate, exponential(run)
                    if later < span and waiting < len(births):
                        births[waiting].time = later
                        births[waiting].process = _pick_process(network, bulk, run, state)
                        waiting += 1
                if waiting == 0:
                    break
                waiting -= 1
                time, process = births[waiting].time, births[waiting].process
        gap -= left * hazard
    return followed


@inlined
def _follow_again(
    network: Network, bulk: Bulk, run: Record, draws: Generator, span: float, until: float
) -> None:
    """With the same random numbers, which spares keeping each event."""
    present = generator_of(run)
    keep_generator(run, draws)
    _follow_products(network, bulk, run, span, until)
    keep_generator(run, present)


@deferred
def branch(network: Network, bulk: Bulk, run: Record, span: float, most: int) -> tuple[int, float, float]:
    """Draws up to `most` sure events, or one more, and leaves their net changes in the `traffic`.

    Returns their number, the time at which they end the step early or else infinity, and the extra cost.
    """
    _draw_first_events(network, bulk, run, span)
    draws = generator_of(run)
    cost = FOLLOWED_COST * _follow_products(network, bulk, run, span, span)
    for flow in bulk.flows:
        flow.events += flow.untimed
    events, fits = tally_events(network, bulk)
    if fits and events <= most:
        return events, math.inf, cost
    for flow in bulk.flows:
        flow.earlier, flow.within = 0, flow.untimed
    low, high = 0.0, span
    while True:
        middle = 0.5 * (low + high)
        middle = middle if low < middle else high
        _follow_again(network, bulk, run, draws, span, middle)
        for index in range(len(bulk.flows)):
            flow, rate = bulk.flows[index], bulk.traffic[network.processes[index].source].sure_per_cell
            flow.in_first_half = flow.within
            if flow.within > 0 and middle < high:
                chance = _exposure(rate, middle - low) / _exposure(rate, high - low)
                flow.in_first_half = quick_binomial(run, flow.within, chance)
            flow.events += flow.earlier + flow.in_first_half
        events, fits = tally_events(network, bulk)
        if middle == high:
            return events, high, _BISECTION_COST * (cost + bulk.step_cost)
        fits = fits and events <= most
        low, high = (middle, high) if fits else (low, middle)
        for flow in bulk.flows:
            flow.earlier += flow.in_first_half if fits else 0
            flow.within = flow.within - flow.in_first_half if fits else flow.in_first_half
