"""The kernels that Python calls. They take a batch of runs through a period, choosing methods as they go."""

from typing import NamedTuple

from core.arrays import Floats, Ints
from core.kernels import borrowing_kernel, inlined, subroutine
from core.stochastic.direct import Chain, step_directly
from core.stochastic.draws import binomial, seed_run, uniform
from core.stochastic.intrinsics import Record
from core.stochastic.layout import MOST_CELLS, Ending, Network, Records, write_output
from core.stochastic.leaping import leap
from core.stochastic.thinning import thin
from core.stochastic.ticks import CellList, count_stages, list_cells

# The direct method is chosen again, or not, after this many events.
_DIRECT_EVENTS = 256
# A run fails once it has spent this much, in candidate events, beyond a hundred boxes for each event.
_MOST_FUTILE = 2e8


class Period(NamedTuple):
    """The time up to the next intervention."""

    end: float
    # The output times from the start of the run up to the last of this period.
    times: Floats
    # 0 for exact runs.
    leap_tolerance: float
    stop_flag: Ints
    progress: Floats
    # The progress before this period, and what one run adds by going through it.
    progress_before: float
    progress_per_run: float


@borrowing_kernel
def start_runs(runs: Records, seed: int, first: int, start_odds: Floats, starts: Ints, counts: Ints) -> None:
    """Seeds the runs, and gives each one of the `starts`; `start_odds` are running totals that end at 1."""
    for index in range(len(runs)):
        seed_run(runs[index], seed, first + index)
        level, start = uniform(runs[index]), 0
        while level >= start_odds[start]:
            start += 1
        for state in range(counts.shape[1]):
            counts[index, state] = starts[start, state]


@borrowing_kernel
def scale_cells(runs: Records, counts: Ints, state: int, factor: float) -> None:
    """Each cell becomes floor(factor) cells, and one more with the probability that is left over."""
    for index in range(len(runs)):
        run, cells = runs[index], counts[index, state]
        if run.ending != Ending.OPEN or cells == 0:
            continue
        if cells * factor > MOST_CELLS:
            run.ending = Ending.TOO_MANY_CELLS
        else:
            counts[index, state] = cells * int(factor) + binomial(run, cells, factor - int(factor))


@borrowing_kernel
def spread_cells(runs: Records, counts: Ints, stages: Ints, running_totals: Floats) -> None:
    """Adds to each stage its mean number of cells, rounded at random in a way that keeps the sum."""
    cells = int(running_totals[-1] + 0.5)
    for index in range(len(runs)):
        run = runs[index]
        if run.ending != Ending.OPEN:
            continue
        offset, placed = uniform(run), 0
        for position in range(len(stages) - 1):
            reached = min(int(running_totals[position] + offset), cells)
            counts[index, stages[position]] += reached - placed
            placed = reached
        counts[index, stages[-1]] += cells - placed


@inlined
def _review(counters: Records, run: Record, states: int) -> int:
    """Ends the run if it must end, and returns the number of cells that take part in events."""
    cells = active = 0
    for index in range(len(counters) - 1):
        counter = counters[index]
        if index < states:
            cells += counter.count
            active += counter.count if counter.acts else 0
        if not counter.least <= counter.count <= counter.most:
            run.ending = Ending.STOP_RULE
    if cells > MOST_CELLS:
        run.ending = Ending.TOO_MANY_CELLS
    if run.allowance < 0:
        run.ending = Ending.TOO_MANY_EVENTS
    return active


@inlined
def _advance(
    network: Network, chain: Chain, listed: CellList, period: Period, run: Record, path: Ints, progress: float
) -> None:
    times, end, start = period.times, period.end, run.time
    run.tightness, run.doubts = 1.0, 0
    may_step = not network.timed and not len(listed.states)
    # What thinning has lately cost beyond direct steps, and how long to leave it alone when that mounts.
    loss, rest, futile = 0.0, float(_DIRECT_EVENTS), 0.0
    while period.stop_flag[0] == 0:
        cells = _review(network.counters, run, path.shape[1])
        if run.ending != Ending.OPEN:
            return
        while run.outputs < len(times) and times[run.outputs] <= run.time:
            write_output(network.counters, run, path)
        if run.time >= end:
            return
        period.progress[0] = progress + period.progress_per_run * (run.time - start) / (end - start)
        if period.leap_tolerance > 0.0 and leap(network, run, times, end, period.leap_tolerance):
            continue
        if may_step and (cells <= chain.few_cells or loss > 4.0 * network.box_cost):
            events = _DIRECT_EVENTS
            if loss > 4.0 * network.box_cost:
                loss, rest = 0.0, min(2.0 * rest, max(2e7 / network.box_cost, float(_DIRECT_EVENTS)))
                events = int(rest)
            step_directly(network, chain, run, times, end, path, events)
        else:
            allowance = run.allowance
            cost = thin(network, listed, run, times, end, path)
            events = allowance - run.allowance
            loss += cost - events * network.step_cost
            futile = max(futile + cost - 100.0 * events * network.box_cost, 0.0)
            if network.timed and futile > _MOST_FUTILE and run.ending == Ending.OPEN:
                run.ending = Ending.UNBOUNDED_RATE
            if loss < -4.0 * network.box_cost:
                loss, rest = -4.0 * network.box_cost, float(_DIRECT_EVENTS)
        if run.ending != Ending.OPEN:
            return


@subroutine
def _load_counts(counters: Records, listed: CellList, totals: Ints, counts: Ints) -> bool:
    states = totals.shape[1]
    for state in range(states):
        counters[state].count = counts[state]
    if not list_cells(counters, listed, counts):
        return False
    for row in range(len(totals)):
        total = 0
        for state in range(states):
            total += totals[row, state] * counters[state].count
        counters[states + row].count = total
    return True


@borrowing_kernel
def advance_runs(
    network: Network,
    chain: Chain,
    listed: CellList,
    totals: Ints,
    period: Period,
    runs: Records,
    counts: Ints,
    frozen: Floats,
    paths: Ints,
) -> None:
    """Takes each open run to the end of the period. Returns early if one fails, or on the stop flag.

    With a list of cells, it passes over a run that has too many for it.
    """
    for index in range(len(runs)):
        run = runs[index]
        if run.ending != Ending.OPEN:
            continue
        if not _load_counts(network.counters, listed, totals, counts[index]):
            continue
        for column in range(frozen.shape[1]):
            register, rate = len(network.inputs) + 1 + column, frozen[index, column]
            if network.registers[register] != rate:
                chain.size[0] = 0
            network.registers[register] = network.lows[register] = network.highs[register] = rate
        progress = period.progress_before + index * period.progress_per_run
        _advance(network, chain, listed, period, run, paths[index], progress)
        count_stages(network.counters, listed, counts[index])
        for state in range(0 if len(listed.states) else counts.shape[1]):
            counts[index, state] = network.counters[state].count
        if run.ending >= Ending.BAD_RATE or period.stop_flag[0] != 0:
            return
