"""The kernel that takes a run on. It chooses among exact methods by what each has lately cost."""

import math

from core.kernels import inlined, kernel, subroutine
from core.kernels.references import by_reference
from core.space.loose.by_cell import bound_box, try_cells
from core.space.loose.by_site import gather, has_pool_room, scatter, try_sites, weigh_all
from core.space.loose.layout import Layout, Method
from core.space.loose.neighbours import fit_boxes
from core.stochastic.common.boxes import MAYBE_NEGATIVE, VALID
from core.stochastic.common.intrinsics import Record
from core.stochastic.common.layout import Ending, Records
from core.stochastic.interventions.guards import count_firing, lift_guard, next_trigger, set_guard

# In place of a trigger that must act.
ARRIVED, PAUSED = -1, -2
# The kernel returns after this much work, saved or not, so that saving cannot change a run.
_PAUSE_WORK = 2.0**20
_LONGEST_TURN = 2.0**16
# A later method is kept for this many times what it cost to leave the first.
_PATIENCE = 32.0
_MOST_STALLS = 100_000


@subroutine
def _bound(layout: Layout, run: Record, pace: Record, horizon: float) -> tuple[int, float]:
    """The worst that the bounds on the rates show up to the horizon, and the rate of candidates."""
    pace.bounded_to = horizon
    if pace.method == Method.BY_SITE:
        pace.work += layout.costs.weighing
        return weigh_all(layout, run, horizon), layout.sites.tree[1]
    pace.work += layout.costs.box
    return bound_box(layout, run, horizon)


@subroutine
def _open_window(layout: Layout, run: Record, pace: Record) -> float:
    """Bounds the rates up to `run.horizon`. Returns the rate of candidates, or -1 if one may be invalid.

    A window shrinks until its rates are proved valid, so that a run meets an invalid one as it arises. Bounds
    cannot prove every sign, such as that of t^2 - 2*t + 1 near 1. So while doubts last, ever longer windows,
    up to 1/8192 of the whole time, have it checked only at their start and at each candidate.
    """
    finding, present = _bound(layout, run, pace, run.time)
    run.horizon, pace.is_blind = math.inf, False
    if finding != VALID or run.ending != Ending.OPEN:
        return -1.0
    if not layout.network.timed:
        return present
    cost = layout.costs.weighing if pace.method == Method.BY_SITE else layout.costs.box
    instant = 2.0**-50 * max(run.time, 2.0**-20 * layout.last_time, 1e-300)
    blind = layout.last_time * 2.0 ** min(pace.doubts - 60.0, -13.0)
    window, is_doubtful = min(4.0 * pace.window, layout.last_time - run.time), False
    while layout.stop_flag[0] == 0:
        finding, total = _bound(layout, run, pace, run.time + window if window > instant else run.time)
        is_doubtful |= finding != VALID
        pace.is_blind = finding == MAYBE_NEGATIVE and window <= blind
        if (finding == VALID or pace.is_blind) and (
            total <= 1.25 * present or (total - present) * window <= cost
        ):
            pace.window = max(window, instant)
            pace.doubts = min(pace.doubts + 1, 64) if is_doubtful else max(pace.doubts - 1, 0)
            pace.stalls = pace.stalls + is_doubtful if window < 2.0**-24 * layout.last_time else 0
            run.horizon = run.time + pace.window
            run.ending = Ending.UNBOUNDED_RATE if pace.stalls > _MOST_STALLS else Ending.OPEN
            return total if run.ending == Ending.OPEN else -1.0
        window *= 0.25
    return -1.0


@subroutine
def _change_method(layout: Layout, pace: Record, method: int) -> None:
    if pace.is_gathered:
        scatter(layout)
    pace.method, pace.is_gathered, pace.deficit, pace.sweep_at = method, False, 0.0, 0.0
    pace.retry_at = pace.work + _PATIENCE * _switching_cost(layout)


@inlined
def _switching_cost(layout: Layout) -> float:
    return layout.costs.weighing + 0.25 * len(layout.cells) + 8.0 * layout.costs.box


@inlined
def _turn_by_cell(layout: Layout, run: Record, pace: Record, stop: float) -> None:
    costs, work, allowance = layout.costs, pace.work, run.allowance
    is_swept = pace.work >= pace.sweep_at
    if is_swept:
        fit_boxes(layout.senses, pace.method == Method.TIGHT_BOX)
        pace.work += layout.senses.counts.size / 64.0
        pace.sweep_at = pace.work + layout.senses.counts.size / 4.0
    total = _open_window(layout, run, pace)
    if total < 0.0:
        pace.sweep_at = 0.0
        if is_swept:
            _change_method(layout, pace, pace.method + 1)
        return
    most = min(2.0 * _switching_cost(layout), _LONGEST_TURN / costs.candidate) + 1.0
    tried = try_cells(layout, run, total, min(stop, run.horizon), int(most))
    rival = costs.event_by_site if pace.method == Method.TIGHT_BOX else min(costs.event_by_site, costs.box)
    pace.deficit = max(pace.deficit + pace.work - work + tried - (allowance - run.allowance) * rival, 0.0)
    pace.work += tried * costs.candidate
    if pace.deficit > _switching_cost(layout):
        _change_method(layout, pace, pace.method + 1)


@inlined
def _turn_by_site(layout: Layout, run: Record, pace: Record, stop: float) -> None:
    if pace.is_gathered and not has_pool_room(layout, pace):
        scatter(layout)
        pace.is_gathered = False
    if not pace.is_gathered:
        gather(layout, pace)
    if pace.work >= pace.weigh_at or run.time >= run.horizon:
        if _open_window(layout, run, pace) < 0.0:
            return
        # A ceiling from long ago may be far above a rate that falls with time.
        pace.weigh_at = pace.work + 8.0 * _switching_cost(layout) if layout.network.timed else math.inf
    most = min(_switching_cost(layout), _LONGEST_TURN) / layout.costs.event_by_site + 1.0
    pace.work += layout.costs.event_by_site * try_sites(layout, run, pace, min(stop, run.horizon), int(most))


@subroutine
def _review(layout: Layout, run: Record, pace: Record) -> bool:
    """Ends the run, or asks for room, if it must. Returns whether it is still within its guard."""
    counters, cells, is_guarded = layout.network.counters, 0, True
    lacks_room = pace.method == Method.BY_SITE and len(layout.sites.tree) == 0
    for index in range(len(counters) - 1):
        count = counters[index].count
        is_guarded &= counters[index].least <= count <= counters[index].most
        if index < len(layout.kinds):
            cells += count
            lacks_room |= count + layout.litter > layout.kinds[index].capacity
    if run.ending == Ending.OPEN:
        if run.allowance < 0:
            run.ending = Ending.TOO_MANY_EVENTS
        elif cells > layout.most_cells:
            run.ending = Ending.TOO_MANY_CELLS
        elif lacks_room:
            run.ending = Ending.OUTGROWN_LIST
    return is_guarded and run.ending == Ending.OPEN and layout.stop_flag[0] == 0


@subroutine
def _advance(
    layout: Layout, run: Record, pace: Record, firings: Records, end: float, changes_wait: bool
) -> int:
    counters, watch, pause_at = layout.network.counters, layout.watch, pace.work + _PAUSE_WORK
    while _review(layout, run, pace):
        may_act = run.time < end or not changes_wait
        if len(firings) and (may_act or not run.tested):
            trigger, run.tested = next_trigger(watch, counters, run, firings), True
            if trigger >= 0 and may_act:
                count_firing(watch, run, firings[trigger])
                return trigger
        if run.time >= end:
            break
        if pace.work >= pause_at:
            return PAUSED
        stop, allowance = end, run.allowance
        if len(firings):
            stop = set_guard(watch, counters, run, firings, end)[0]
            pace.work += 8.0 * layout.costs.box
        while _review(layout, run, pace):
            if pace.method == Method.BY_SITE:
                _turn_by_site(layout, run, pace, stop)
            else:
                _turn_by_cell(layout, run, pace, stop)
            if pace.method != Method.WIDE_BOX and pace.work >= pace.retry_at:
                _change_method(layout, pace, 0)
            if run.time >= stop or pace.work >= pause_at:
                break
        lift_guard(watch, counters)
        if run.allowance != allowance:
            run.idle_guards = 0
    return ARRIVED if run.ending != Ending.OPEN or layout.stop_flag[0] == 0 else PAUSED


@kernel
def advance_run(
    layout: Layout, runs: Records, paces: Records, firings: Records, end: float, changes_wait: bool
) -> int:
    """Goes on to `end`, or until the run has an ending, pauses, or has a trigger due, which is then returned.

    Unless it has `PAUSED`, the lists of the kinds hold its cells. Changes at the end act before triggers.
    """
    shared = by_reference(layout)
    outcome = _advance(shared, runs[0], paces[0], firings, end, changes_wait)
    if outcome != PAUSED and paces[0].is_gathered:
        scatter(shared)
    return outcome
