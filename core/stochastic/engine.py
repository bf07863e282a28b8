"""The kernels that Python calls. They take a batch of runs through a period, choosing methods as they go.

Each method is `deferred`, so a run waits only for those that it reaches to compile.
"""

from typing import NamedTuple

from core.arrays import Floats, Ints
from core.kernels import inlined, kernel, subroutine
from core.kernels.deferred import deferred
from core.kernels.references import by_reference
from core.stochastic.bulk.boxes import Bulk
from core.stochastic.bulk.steps import step_in_bulk
from core.stochastic.common.draws import seed_run, uniform
from core.stochastic.common.intrinsics import Record
from core.stochastic.common.layout import (
    MOST_CELLS,
    Ending,
    Network,
    Records,
    events_left,
    work_left,
    write_output,
)
from core.stochastic.direct import Chain, step_directly, tick_directly
from core.stochastic.interventions.actions import Actions, act
from core.stochastic.interventions.guards import Watch, count_firing, lift_guard, next_trigger, set_guard
from core.stochastic.leaping import leap
from core.stochastic.molecules.integration import Molecules
from core.stochastic.molecules.windows import close_window, confine_counts, open_window, write_amounts
from core.stochastic.thinning.thin import thin
from core.stochastic.thinning.ticks import CellList, count_stages, list_cells

# The direct method is chosen again, or not, after this many events.
_DIRECT_EVENTS = 256.0
# A run fails once it has spent this much, in candidate events, beyond a hundred boxes for each event.
_MOST_FUTILE = 2e8
# Where steps in bulk do not pay, trying them again may add this share to the cost.
_RETRY_SHARE = 0.02


class Layout(NamedTuple):
    """A tissue between two interventions, as each method needs it."""

    network: Network
    chain: Chain
    bulk: Bulk
    listed: CellList
    watch: Watch
    # For each counter that is a total, 1 at its states.
    totals: Ints


class Runs(NamedTuple):
    """All that some runs have come to. The first axis of every array is the run."""

    records: Records
    counts: Ints
    # By output time and state; and by output time and species, for the outputs made with a list of cells.
    paths: Ints
    listed_paths: Ints
    # The values of `OwnValues.variables`, and those of them that are shown, by output time.
    held: Floats
    held_paths: Floats
    # By output time and continuous molecule.
    amounts: Floats
    # By trigger.
    firings: Records


class Period(NamedTuple):
    """The time up to the next intervention."""

    end: float
    is_last: bool
    # The output times from the start of the run up to the last of this period.
    times: Floats
    # 0 for exact runs.
    leap_tolerance: float
    pause_work: int
    stop_flag: Ints
    save_flag: Ints
    progress: Floats
    # Its start, the progress before it, and what one run adds by going through it.
    start: float
    progress_before: float
    progress_per_run: float


@kernel
def start_runs(
    runs: Records, blank: Records, seed: int, first: int, start_odds: Floats, starts: Ints, counts: Ints
) -> None:
    """Seeds the runs, and gives each one of the `starts`; `start_odds` are running totals that end at 1."""
    for index in range(len(runs)):
        runs[index] = blank[0]
        seed_run(runs[index], seed, first + index)
        level, start = uniform(runs[index]), 0
        while level >= start_odds[start]:
            start += 1
        for state in range(counts.shape[1]):
            counts[index, state] = starts[start, state]


@kernel
def read_runs(runs: Records, max_events: int, max_work: int, whole: Ints, real: Floats) -> None:
    """In one pass. The rows of `whole` are the endings and outputs; of `real`, the times, events and work."""
    for index in range(len(runs)):
        run = runs[index]
        left = max(run.allowance, 0)
        whole[0, index], whole[1, index], real[0, index] = run.ending, run.outputs, run.time
        real[1, index] = max_events - left - max(run.spare_events, 0) + run.leapt
        real[2, index] = max_work - left - max(-run.spare_events, 0)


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


@subroutine
def _advance(
    layout: Layout, period: Period, runs: Runs, index: int, outputs: int, end: float, pause_at: int
) -> None:
    """Takes one run to `end` and through this many outputs, unless it ends or pauses before."""
    run, path = runs.records[index], (runs.listed_paths if len(layout.listed.states) else runs.paths)[index]
    network, chain, bulk, listed = layout.network, layout.chain, layout.bulk, layout.listed
    times = period.times[:outputs]
    while period.stop_flag[0] == 0:
        cells = _review(network.counters, run, path.shape[1])
        if run.ending != Ending.OPEN:
            return
        while run.outputs < len(times) and times[run.outputs] <= run.time:
            write_output(network.counters, run, path)
        if run.time >= end:
            return
        if work_left(run) < pause_at:
            run.paused = True
            return
        share = (run.time - period.start) / (period.end - period.start)
        period.progress[0] = period.progress_before + period.progress_per_run * (index + share)
        if period.leap_tolerance > 0.0 and leap(network, run, times, end, period.leap_tolerance):
            continue
        if cells >= bulk.least_cells and len(listed.states):
            run.ending = Ending.OUTGROWN_LIST
            return
        if cells >= bulk.least_cells and period.leap_tolerance == 0.0 and run.bulk_credit >= 0.0:
            stepped, saved = step_in_bulk(network, bulk, run, times, end, path, cells)
            run.bulk_credit = min(run.bulk_credit + saved, 20.0 * bulk.box_cost)
            if run.ending != Ending.OPEN:
                return
            if stepped:
                run.futile_cost = 0.0
                continue
        allowance = run.allowance
        if not network.timed and (cells <= chain.few_cells or run.thinning_deficit > 4.0 * network.box_cost):
            events = int(_DIRECT_EVENTS)
            if run.thinning_deficit > 4.0 * network.box_cost:
                run.thinning_deficit = 0.0
                run.direct_events = min(2.0 * run.direct_events, max(2e7 / network.box_cost, _DIRECT_EVENTS))
                events = int(run.direct_events)
            if len(listed.states):
                tick_directly(network, chain, listed, run, times, end, path, events)
            else:
                step_directly(network, chain, run, times, end, path, events)
        else:
            cost = thin(network, listed, run, times, end, path)
            events = allowance - run.allowance
            run.thinning_deficit += cost - events * network.step_cost
            run.futile_cost = max(run.futile_cost + cost - 100.0 * events * network.box_cost, 0.0)
            if network.timed and run.futile_cost > _MOST_FUTILE and run.ending == Ending.OPEN:
                run.ending = Ending.UNBOUNDED_RATE
            if run.thinning_deficit < -4.0 * network.box_cost:
                run.thinning_deficit, run.direct_events = -4.0 * network.box_cost, _DIRECT_EVENTS
        if run.bulk_credit < 0.0:
            run.bulk_credit += _RETRY_SHARE * (allowance - run.allowance)
        if run.ending != Ending.OPEN:
            return


@inlined
def _load_counts(counters: Records, listed: CellList, totals: Ints, counts: Ints) -> bool:
    """False if the cells are too many for the list."""
    states = totals.shape[1]
    for state in range(states):
        counters[state].count = counts[state]
    if len(listed.states) and not list_cells(counters, listed, counts):
        return False
    for row in range(len(totals)):
        total = 0
        for state in range(states):
            total += totals[row, state] * counters[state].count
        counters[states + row].count = total
    return True


@subroutine
def _load_held(layout: Layout, held: Floats) -> None:
    network, chain, watch = layout.network, layout.chain, layout.watch
    for column in range(len(held)):
        register, value = len(network.inputs) + 1 + column, held[column]
        if network.registers[register] != value:
            chain.size[0] = 0
        network.registers[register] = network.lows[register] = network.highs[register] = value
        register = len(watch.watched) + 1 + column
        watch.registers[register] = watch.lows[register] = watch.highs[register] = value


@inlined
def _count_before(times: Floats, moment: float) -> int:
    low, high = 0, len(times)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if times[middle] < moment else (low, middle)
    return low


@deferred
def _advance_to_trigger(
    layout: Layout, molecules: Molecules | None, period: Period, runs: Runs, index: int, pause_at: int
) -> int:
    """Goes from one guard or window to the next. Returns the trigger that must act, or -1 at the end."""
    counters, watch, times = layout.network.counters, layout.watch, period.times
    run, held, firings = runs.records[index], runs.held[index], runs.firings[index]
    while True:
        _review(counters, run, layout.totals.shape[1])
        # At the end of any other period, the changes act first.
        may_act = run.time < period.end or period.is_last
        if len(firings) and run.ending == Ending.OPEN and (may_act or not run.tested):
            trigger, run.tested = next_trigger(watch, counters, run, firings), True
            if trigger >= 0 and may_act:
                return trigger
        if run.ending != Ending.OPEN:
            return -1
        if molecules is not None:
            due = write_amounts(molecules, run, times, held, runs.amounts[index])
        if run.time >= period.end:
            _advance(layout, period, runs, index, len(times), period.end, pause_at)
            return -1
        end = window_end = period.end
        if molecules is not None:
            stop = times[due] if due < len(times) else end
            end = window_end = open_window(layout.network, molecules, run, held, stop, end)
            _load_held(layout, held)
        if len(firings) and run.ending == Ending.OPEN:
            end, moved = set_guard(watch, counters, run, firings, end)
            if moved:
                layout.chain.size[0] = 0
        if run.ending != Ending.OPEN:
            return -1
        if molecules is not None:
            confine_counts(counters, molecules)
            layout.chain.size[0] = 0
        before = events_left(run)
        _advance(layout, period, runs, index, _count_before(times, end), end, pause_at)
        if molecules is not None:
            close_window(counters, molecules, run, held)
            _load_held(layout, held)
            if run.time >= window_end:
                run.idle_guards, run.futile_cost = 0, 0.0
        lift_guard(watch, counters)
        if events_left(run) != before:
            run.idle_guards = 0
        if run.ending == Ending.STOP_RULE:
            run.ending = Ending.OPEN
        if run.ending != Ending.OPEN or run.paused or period.stop_flag[0] != 0:
            return -1


@kernel
def advance_runs(
    layout: Layout, molecules: Molecules | None, triggers: Actions, period: Period, runs: Runs, first: int
) -> int:
    """Takes each open run from the `first` to the end of the period. Returns the first that it has not.

    It returns early if one fails or pauses, and on either flag. With a list of cells, it leaves a run open
    that has too many for it or meets a stop rule.
    """
    return _advance_runs(
        by_reference(layout),
        by_reference(molecules),
        by_reference(triggers),
        by_reference(period),
        by_reference(runs),
        first,
    )


@inlined
def _advance_runs(
    layout: Layout, molecules: Molecules | None, triggers: Actions, period: Period, runs: Runs, first: int
) -> int:
    counters, listed = layout.network.counters, layout.listed
    for index in range(first, len(runs.records)):
        run, counts = runs.records[index], runs.counts[index]
        if not run.paused:
            run.tightness, run.unproved_signs, run.direct_events = 1.0, 0, _DIRECT_EVENTS
            run.thinning_deficit = run.futile_cost = 0.0
        run.paused, pause_at = False, work_left(run) - period.pause_work
        while run.ending == Ending.OPEN and _load_counts(counters, listed, layout.totals, counts):
            _load_held(layout, runs.held[index])
            trigger = -1
            if molecules is not None or len(layout.watch.tests):
                trigger = _advance_to_trigger(layout, molecules, period, runs, index, pause_at)
            else:
                _advance(layout, period, runs, index, len(period.times), period.end, pause_at)
            if len(listed.states):
                count_stages(counters, listed, counts)
                if run.ending == Ending.STOP_RULE or run.ending == Ending.OUTGROWN_LIST:
                    run.ending = Ending.OPEN
            else:
                for state in range(len(counts)):
                    counts[state] = counters[state].count
            if trigger < 0 or period.stop_flag[0] != 0:
                break
            count_firing(layout.watch, run, runs.firings[index, trigger])
            if run.ending == Ending.OPEN:
                act(triggers, trigger, run, counts, runs.held[index], runs.held_paths[index])
        if run.ending >= Ending.BAD_RATE or run.paused or period.stop_flag[0] != 0:
            return index
        if period.save_flag[0] != 0:
            return index + 1
    return len(runs.records)
