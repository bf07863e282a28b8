"""The box of steps in bulk: their length, each count's room, and which events are sure."""

import math
from typing import NamedTuple

import numpy as np

from core.arrays import Ints
from core.kernels import inlined, subroutine
from core.kernels.deferred import deferred
from core.stochastic.common.boxes import VALID, bound_rates
from core.stochastic.common.intrinsics import Record
from core.stochastic.common.layout import Ending, Network, Records, fields, update_rates

# For each counter.
TRAFFIC = fields(
    # Per unit time: the mean of its gains and of its losses, and their variances.
    gain_rate=np.float64,
    loss_rate=np.float64,
    gain_variance=np.float64,
    loss_variance=np.float64,
    # The counts from which a whole step is likely to stay in the box.
    inner_low=np.int64,
    inner_high=np.int64,
    # In the present step.
    gains=np.int64,
    net=np.int64,
    # In `branching`: the rate of the sure events of one of its cells.
    sure_per_cell=np.float64,
)
# For each process.
FLOW = fields(
    # The rate of its sure events is `sure`, or in `branching` `sure_per_cell` for each cell of the source.
    sure=np.float64,
    sure_per_cell=np.float64,
    # The rate of its undecided candidates.
    undecided=np.float64,
    # In the present step.
    events=np.int64,
    # The rest is for `branching`. Processes with one effect, such as steps to the next stage, are drawn as
    # the first of them, which has the sum of their `sure_per_cell`.
    drawn_as=np.uint64,
    drawn_per_cell=np.float64,
    # Its cells among the `products`, and the rate of their sure events.
    first_product=np.uint64,
    last_product=np.uint64,
    product_rate=np.float64,
    # The first events of the step's starting cells, and those of them that need no time of their own.
    first_events=np.int64,
    untimed=np.int64,
    # In a bisection: the untimed events before the interval, within it, and in its first half.
    earlier=np.int64,
    within=np.int64,
    in_first_half=np.int64,
)
# A sure event whose products have yet to be followed.
BIRTH = fields(time=np.float64, process=np.int64)

# In `branching`: the cost, in candidate events, of a cell that is followed by itself.
FOLLOWED_COST = 6.0
# A cell and its products have sure events only if this many at most are expected in a step.
_MOST_GENERATIONS = 2.0
_DEVIATIONS = 3.5
# Where rates depend on time, a box lasts for this many whole steps.
_TIMED_STEPS = 4.0
# Revealing more events than this would keep a run from being cancelled.
_MOST_EVENTS = 3e7


class Bulk(NamedTuple):
    """Its numbers decide only the speed."""

    traffic: Records
    flows: Records
    # For `branching`, and otherwise empty: a stack, and the state of each cell that a process gives.
    births: Records
    products: Ints
    # The method is for runs with at least this many cells that act.
    least_cells: int
    # Rough costs, in candidate events, of a box and of a step.
    box_cost: float
    step_cost: float
    # The undecided candidates to aim for in a whole step, and a factor on the room in a box.
    undecided_per_step: float
    room: float


@inlined
def _measure_traffic(network: Network, bulk: Bulk) -> None:
    for own in bulk.traffic:
        own.gain_rate = own.loss_rate = own.gain_variance = own.loss_variance = 0.0
    for process in network.processes:
        events = process.rate * network.counters[process.source].count
        for index in range(process.first_change, process.last_change):
            own, amount = bulk.traffic[network.changes[index].counter], float(network.changes[index].amount)
            gain, loss = max(amount, 0.0), max(-amount, 0.0)
            own.gain_rate += gain * events
            own.loss_rate += loss * events
            own.gain_variance += gain * gain * events
            own.loss_variance += loss * loss * events


@inlined
def _likely_most(mean: float, variance: float) -> float:
    return mean + _DEVIATIONS * math.sqrt(variance) + 2.0 if mean > 0.0 else 0.0


@inlined
def _place_sides(counter: Record, own: Record, length: float, room: float) -> None:
    """Makes room for a step, and to wander between steps. Where there is none, the counter is rigid."""
    count, drift = counter.count, (own.gain_rate - own.loss_rate) * length
    rise = int(room * _likely_most(own.gain_rate * length, own.gain_variance * length))
    fall = int(room * _likely_most(own.loss_rate * length, own.loss_variance * length))
    # A density of 0 is where formulas such as 1/rho fail.
    least = max(counter.least, min(count, 1)) if counter.regulates else counter.least
    counter.low, counter.high = least, counter.most
    counter.rigid = count - fall < least or count + rise > counter.most
    if counter.regulates and (own.gain_rate + own.loss_rate) * length < 0.5:
        # It seldom changes, and one cell of room might leave many events undecided.
        counter.low, counter.high, counter.rigid = count, count, True
    elif counter.acts or counter.regulates:
        # Trades the undecided candidates that this adds against the cost of new boxes.
        wander = 2.5 * max(rise, fall, 1) ** (2.0 / 3.0)
        counter.low = max(count - fall - int(room * (wander + 2.0 * max(-drift, 0.0))), least)
        counter.high = min(count + rise + int(room * (wander + 2.0 * max(drift, 0.0))), counter.most)
    own.inner_low = counter.low + (0 if counter.rigid else fall)
    own.inner_high = counter.high - (0 if counter.rigid else rise)


@inlined
def _split_flows(network: Network, bulk: Bulk, length: float) -> float:
    """Returns the rate of all undecided candidates.

    A process has no sure events if it changes a rigid counter, or is too rare to be worth a count.
    """
    counters, undecided_rate = network.counters, 0.0
    for index in range(len(network.processes)):
        process, flow = network.processes[index], bulk.flows[index]
        source = counters[process.source]
        flow.sure = process.floor * source.low
        if flow.sure * length * len(network.processes) < 0.2:
            flow.sure = 0.0
        for change in network.changes[process.first_change : process.last_change]:
            if change.amount != 0 and counters[change.counter].rigid:
                flow.sure = 0.0
        flow.undecided = process.ceiling * source.high - flow.sure
        undecided_rate += flow.undecided
    return undecided_rate


@deferred
def _split_by_cell(network: Network, bulk: Bulk, length: float) -> tuple[float, float]:
    """Makes the sure events those of each cell, for `branching`, so that room leaves none undecided.

    Returns the rate of all undecided candidates, and that of the cells that are followed by themselves.
    """
    counters, flows, undecided_rate, followed_rate = network.counters, bulk.flows, 0.0, 0.0
    for state in range(len(counters) - 1):
        counter, own, generations = counters[state], bulk.traffic[state], 0.0
        for index in range(counter.first_process, counter.last_process):
            products = flows[index].last_product - flows[index].first_product
            generations += network.processes[index].floor * length * max(float(products), 1.0)
        own.sure_per_cell = 0.0
        for index in range(counter.first_process, counter.last_process):
            process, flow = network.processes[index], flows[index]
            is_sure = flow.sure > 0.0 and generations <= _MOST_GENERATIONS
            flow.sure, flow.sure_per_cell = 0.0, process.floor if is_sure else 0.0
            flow.undecided = (process.ceiling - flow.sure_per_cell) * counter.high
            own.sure_per_cell += flow.sure_per_cell
            flow.drawn_per_cell = 0.0
            flows[flow.drawn_as].drawn_per_cell += flow.sure_per_cell
    for index in range(len(flows)):
        flow = flows[index]
        flow.product_rate = 0.0
        for product in range(flow.first_product, flow.last_product):
            flow.product_rate += bulk.traffic[bulk.products[product]].sure_per_cell
        sure = flow.sure + flow.sure_per_cell * counters[network.processes[index].source].count
        undecided_rate += flow.undecided
        followed_rate += sure * flow.product_rate * length
    return undecided_rate, followed_rate


@subroutine
def choose_steps(
    network: Network, bulk: Bulk, run: Record, end: float, cells: int
) -> tuple[float, float, int]:
    """Returns the length of a whole step, the rate of undecided candidates and the boxes that were tried.

    The length is 0 if no box is worth its steps. Otherwise it holds up to `run.horizon`.
    """
    total, counters, tries = update_rates(network, run), network.counters, 0
    if run.ending != Ending.OPEN or total == 0.0:
        return 0.0, 0.0, 1
    _measure_traffic(network, bulk)
    events = run.bulk_events if run.bulk_events > 0.0 else 0.6 * math.sqrt(cells * bulk.undecided_per_step)
    if len(bulk.births) and run.bulk_events == 0.0:
        events = max(4.0 * events, 2.0 * bulk.step_cost)
    run.bulk_events = 0.0
    while events > max(bulk.step_cost, 0.1) and 2.0**-40 * run.time < events / total < math.inf:
        length, tries = events / total, tries + 1
        for index in range(len(counters) - 1):
            _place_sides(counters[index], bulk.traffic[index], length, bulk.room)
        run.horizon = min(run.time + _TIMED_STEPS * length, end) if network.timed else end
        # A little more, as the sum of the time and the window is rounded.
        if bound_rates(network, run, (run.horizon - run.time) * (1.0 + 2.0**-50))[0] != VALID:
            events *= 0.25
            continue
        undecided_rate, followed_rate = _split_flows(network, bulk, length), 0.0
        if len(bulk.births):
            undecided_rate, followed_rate = _split_by_cell(network, bulk, length)
        extra_steps = (undecided_rate + followed_rate * FOLLOWED_COST / max(bulk.step_cost, 1.0)) * length
        # They grow with the square of the length.
        factor = math.sqrt(bulk.undecided_per_step / extra_steps)
        if factor > 0.6:
            run.bulk_events = min(events * min(factor, 2.0), _MOST_EVENTS)
            return length, undecided_rate, tries
        events *= max(factor, 0.25)
    return 0.0, 0.0, max(tries, 1)


@inlined
def tally_events(network: Network, bulk: Bulk) -> tuple[int, bool]:
    """Of the flows' `events`: their number, and whether they stay in the box in any order."""
    counters, changes, traffic, events = network.counters, network.changes, bulk.traffic, 0
    for own in traffic:
        own.gains = own.net = 0
    for index in range(len(bulk.flows)):
        process, count = network.processes[index], bulk.flows[index].events
        if count == 0:
            continue
        events += count
        for position in range(process.first_change, process.last_change):
            own, amount = traffic[changes[position].counter], changes[position].amount * count
            own.gains += max(amount, 0)
            own.net += amount
    outside = 0
    for index in range(len(counters) - 1):
        counter, own = counters[index], traffic[index]
        outside |= counter.high - counter.count - own.gains
        outside |= counter.count + own.net - own.gains - counter.low
    return events, outside >= 0
