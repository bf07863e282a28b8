"""Boxes of counts and time, and proved bounds on the rates inside them.

The choice of a box decides only the speed. Too small a box is soon left; in too large a one most
candidate events are wasted, or need their rate worked out.
"""

import math

from core.formulas.program import bound_step
from core.kernels import subroutine
from core.stochastic.common.intrinsics import Record
from core.stochastic.common.layout import LARGEST_RATE, Ending, Network, Records, run_bounds, update_rates

# A box is used for at most this many times its cost.
LIFETIME = 64.0
# The costs, in candidate events, of working out one rate and of moving one side of a box.
RATE_COST = 12.0
STRETCH_COST = 25.0

# The half-width of a box, in standard deviations of the change that it is meant to hold.
_DEVIATIONS = 2.0
_SPARE_CELLS = 2.0
_FEW_LISTED = 8

# What the bounds show about the rates of the cells in a box.
VALID, MAYBE_NEGATIVE, MAYBE_UNDEFINED = range(3)


@subroutine
def measure_flows(counters: Records, processes: Records, changes: Records) -> None:
    for counter in counters:
        counter.drift = counter.variance = counter.turnover = 0.0
    for process in processes:
        source = counters[process.source]
        source.turnover += process.rate
        events = process.rate * source.count
        if process.tick_mask:
            events /= source.stages
        for index in range(process.first_change, process.last_change):
            counter, amount = counters[changes[index].counter], float(changes[index].amount)
            counter.drift += amount * events
            counter.variance += amount * amount * events


@subroutine
def _best_duration(counters: Records, total: float, cost: float) -> float:
    """Minimises cost / T + waste, where the waste grows as sqrt(T) by noise and as T by drift."""
    if total == 0.0:
        return math.inf
    by_noise = by_drift = 0.0
    for counter in counters:
        # Relative to the total, so that no scale of time overflows.
        share = counter.turnover / total
        by_noise += share * math.sqrt(counter.variance / total)
        by_drift += share * abs(counter.drift) / total
    events = min((2.0 * cost / by_noise) ** (2.0 / 3.0), math.sqrt(cost / by_drift))
    # A box that is not expected to see an event is too short, however fast its empty states are.
    return (min(events, LIFETIME * cost) if events > 1.0 else 1.0) / total


@subroutine
def _local_room(counter: Record, tightness: float) -> float:
    """Trades the candidates that room leaves undecided against the cost of bounding again."""
    weight = tightness * counter.count * (STRETCH_COST + counter.local_cost) / RATE_COST
    by_drift = math.sqrt(weight * abs(counter.drift) / (counter.variance + 1e-300))
    return float(max((2.0 * weight) ** (1.0 / 3.0) + 1.0, by_drift))


@subroutine
def place_box(counters: Records, total: float, duration: float, reach: float) -> bool:
    """Makes room for the changes in `duration`, or in `reach` for a counter that regulates a rate.

    Returns whether any such counter has room to move.
    """
    moving = False
    for index in range(len(counters) - 1):
        counter = counters[index]
        count = counter.count
        span = reach if counter.regulates else duration
        spread = _DEVIATIONS * math.sqrt(min(counter.variance * span, 4.0 * count + 4.0))
        up = min(spread + max(counter.drift, 0.0) * span, 1e15)
        down = min(spread + max(-counter.drift, 0.0) * span, 1e15)
        if not counter.regulates and counter.turnover > 0.0:
            # Trades the candidates that the room wastes against the cost of stretching it.
            up = min(up, math.sqrt(STRETCH_COST * up / (counter.turnover * span)))
        elif counter.local_cost > 0.0:
            up = down = min(max(up, down), _local_room(counter, span / duration))
        # An empty state has no flow to go by, and gets the room that is cheap.
        spare = total / (4.0 * counter.turnover) if total > 0.0 else 0.0
        up = max(up, min(spare, _SPARE_CELLS) * (span / duration))
        if counter.regulates:
            # A density of 0 is where formulas such as 1/rho fail.
            low = max(count - int(down), min(count, 1))
        else:
            low = count - int(2.0 * down) - int(_SPARE_CELLS)
        counter.low = max(low, counter.least)
        counter.high = min(count + int(up), counter.most)
        counter.stride, counter.rigid = int(up), counter.regulates and counter.local_cost == 0.0
        if counter.stages > 1 and count <= _FEW_LISTED:
            # Room for a cell that has gone would be tried once for each of its stages.
            counter.low, counter.rigid = max(counter.low, (2 * count + 2) // 3), True
        moving |= counter.regulates and counter.low < counter.high
    return moving


@subroutine
def bound_rates(network: Network, run: Record, window: float) -> tuple[int, float]:
    """Sets floors and ceilings over the box. Returns what they show, and the rate of events between them.

    Rates that are bounded again as their counts move have a width of their own, and count only in excess.
    """
    counters, lows, highs = network.counters, network.lows, network.highs
    for index in range(len(network.inputs)):
        counter = counters[network.inputs[index]]
        lows[index], highs[index] = counter.low / network.volume, counter.high / network.volume
    lows[len(network.inputs)], highs[len(network.inputs)] = run.time, run.time + window
    run_bounds(network.code, lows, highs)
    finding, band, local_band, widest = VALID, 0.0, 0.0, 0.0
    for index in range(len(network.processes)):
        process = network.processes[index]
        source = counters[process.source]
        floor, ceiling = lows[process.output] * process.factor, highs[process.output] * process.factor
        if not (floor >= 0.0 and ceiling < LARGEST_RATE):
            if source.count == 0:
                # The first cell to enter leaves the box, and has its rate checked then.
                source.high, source.rigid = 0, True
                floor = ceiling = 0.0
            elif finding != MAYBE_UNDEFINED:
                finding = MAYBE_NEGATIVE if ceiling < LARGEST_RATE else MAYBE_UNDEFINED
                run.bad_process = index
        process.floor, process.ceiling = max(floor, 0.0), max(ceiling, 0.0)
        width = (process.ceiling - process.floor) * source.high
        band += 0.0 if process.is_local else width
        local_band += (width if process.is_local else 0.0) - process.floor * source.count
        if finding == VALID and width > widest:
            widest, run.bad_process = width, index
    return finding, band + max(local_band, 0.0)


@subroutine
def bound_again(network: Network, run: Record, process: Record) -> bool:
    """Sets one floor and ceiling over the box as it now is. Returns whether they prove the rate valid."""
    code, lows, highs = network.code, network.lows, network.highs
    for register in network.steps[process.last_step : process.last_input]:
        counter = network.counters[network.inputs[register]]
        lows[register], highs[register] = counter.low / network.volume, counter.high / network.volume
    lows[len(network.inputs)], highs[len(network.inputs)] = run.time, run.horizon
    for index in range(process.first_step, process.last_step):
        bound_step(code, network.steps[index], lows, highs)
    floor, ceiling = lows[process.output] * process.factor, highs[process.output] * process.factor
    process.floor, process.ceiling = floor, ceiling
    return bool(floor >= 0.0 and ceiling < LARGEST_RATE)


@subroutine
def choose_box(network: Network, run: Record, end: float) -> float:
    """Sets a box around the present counts, and returns the time for which its bounds hold.

    A box shrinks until its rates are proved valid, so that a run meets a negative or undefined rate at
    the moment when it arises. Interval bounds cannot prove the sign of every formula of t, such as
    t^2 - 2*t + 1 near 1. After some thousand such boxes, windows of up to 1/8192 of the whole time are
    taken with the sign checked at their start and at every candidate event.
    """
    total = update_rates(network, run)
    if run.ending != Ending.OPEN:
        return 0.0
    measure_flows(network.counters, network.processes, network.changes)
    remaining: float = end - run.time
    duration = min(_best_duration(network.counters, total, network.box_cost), remaining)
    instant = 2.0**-50 * max(run.time, min(end * 2.0**-20, duration), 1e-300)
    unproved = end * 2.0 ** min(run.unproved_signs / 64.0 - 60.0, -13.0) if run.unproved_signs > 0 else 0.0
    run.unproved_signs = max(run.unproved_signs - 1, 0)
    pinned = False
    while True:
        reach = duration * run.tightness
        window: float = min(max(2.0 * (reach if network.timed else duration), instant), remaining)
        shortest = network.timed and window <= instant
        moving = place_box(network.counters, total, duration, 0.0 if pinned or shortest else reach)
        finding, band = bound_rates(network, run, window)
        if not moving and (shortest or not network.timed):
            # No rate can change in this box.
            for process in network.processes:
                process.floor = process.ceiling = process.rate
            run.tightness = min(2.0 * run.tightness, 1.0)
            return window
        excess = band * reach * RATE_COST / network.box_cost
        if finding != VALID and not moving:
            run.unproved_signs = min(run.unproved_signs + 4, 10_000)
        tolerated = finding == MAYBE_NEGATIVE and window <= unproved
        if tolerated and moving:
            pinned = True
        elif (finding == VALID or tolerated) and excess <= 2.0:
            if excess < 0.5:
                run.tightness = min(2.0 * run.tightness, 1.0)
            return window
        else:
            run.tightness = max(0.25 * run.tightness, 1e-301)
            pinned |= run.tightness < 1e-300
