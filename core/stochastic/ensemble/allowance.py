"""The work that each run of a `gillespie` job is allowed."""

import math

from core.stochastic.ensemble.effort import Effort, window_work
from core.stochastic.runs import MOST_EVENTS, Experiment
from schemas.faults import Fault, InvalidInput
from schemas.gillespie import GillespieRequest
from schemas.limits import Limits

# By default a run may take this many times its expected events, and the job never less than the second.
_HEADROOM = 100
_LEAST_JOB_WORK = 10**10
_LEAST_RUN_WORK = 10**7
# What a job gets in all if its population runs away: a few seconds.
_RUNAWAY_JOB_WORK = 2 * 10**8
# A population that grows this many times, to more cells than the second, runs away however cheaply.
_RUNAWAY_GROWTH, _RUNAWAY_CELLS = 1000, 1e12


def max_events_fault(events: int, limits: Limits) -> Fault:
    subject = f"The request asks for {min(events, 10**30):,} events a run"
    return Fault(pointer="/max_events", detail=limits.exceeded("max_events", subject))


def default_allowance(expected: float, runs: int) -> int:
    return max(math.ceil(_HEADROOM * expected), _LEAST_JOB_WORK // runs, _LEAST_RUN_WORK)


def _runs_away(experiment: Experiment, effort: Effort) -> bool:
    start = experiment.tissue.total(experiment.start.astype(float))
    is_vast = effort.most_cells > max(_RUNAWAY_CELLS, _RUNAWAY_GROWTH * start)
    return is_vast and not experiment.leap_tolerance and effort.events > experiment.tissue.limits.max_events


def run_allowance(experiment: Experiment, effort: Effort, request: GillespieRequest) -> tuple[int, float]:
    """The request's `max_events` or else the work that a run is allowed, and about the work that it takes."""
    limits = experiment.tissue.limits
    work, most = effort.work, limits.max_events
    if experiment.leap_tolerance:
        # Each leap costs about as much as twenty exact events for each process.
        leaps = 3 * effort.generations / experiment.leap_tolerance + len(experiment.times)
        work = min(work, 20 * leaps * len(experiment.tissue.processes))
        most = min(most, max(limits.max_job_events // request.runs, 1))
    windows = window_work(experiment, effort)
    if request.max_events is not None:
        allowed = request.max_events
        if effort.is_in_bulk:
            most = MOST_EVENTS
        elif allowed > limits.max_events:
            raise InvalidInput([max_events_fault(allowed, limits)])
        work = min(effort.work_up_to(allowed), work if work < limits.max_events else limits.max_events)
    elif work <= limits.max_events and not _runs_away(experiment, effort):
        # Leaps and bulk fall back on single events where they must, so they get the allowance of those.
        need = work if experiment.leap_tolerance and effort.events > limits.max_events else effort.events
        allowed = default_allowance(need + windows, request.runs)
    else:
        allowed = max(_RUNAWAY_JOB_WORK // request.runs, 1)
    work = (work if work < allowed else allowed) + min(windows, allowed)
    if work * request.runs > limits.max_job_events:
        subject = f"The runs would take the work of about {work * request.runs:.2g} events in all"
        advice = ' Ask for fewer, or use "method": "tau_leaping".' if request.method == "exact" else ""
        raise InvalidInput.at("/runs", limits.exceeded("max_job_events", subject) + advice)
    return min(allowed, most), work
