"""An ensemble of stochastic time courses, with interventions."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from pydantic import BaseModel

from core.arrays import Floats, Ints, finite_list
from core.errors import LimitExceeded
from core.model.provenance import provenance
from core.model.schedule import Change, Schedule, build_schedule, by_stage
from core.model.tissue import Tissue
from core.model.warnings import model_warnings
from core.stochastic.effort import chunk_count, chunk_runs, expected_effort, seconds_per_run
from core.stochastic.ensemble_limits import run_faults
from core.stochastic.layout import MOST_CELLS, Ending
from core.stochastic.path_definitions import PathDefinitions
from core.stochastic.runs import Experiment, draw_seed, simulate
from core.stochastic.starting_cells import cell_faults, starting_cells
from core.stochastic.tally import Moments, Tally, narrowed, quantiles
from core.work import Data, Plan, Work
from schemas.faults import Fault, InvalidInput, raise_if_any
from schemas.gillespie import Distribution, GillespieRequest, GillespieResult, Spread, Values

# The quantiles come from the first runs: as many as fit in both of these.
_QUANTILE_RUNS = 10_000
_QUANTILE_VALUES = 2_000_000
# By default a run may take this many times its expected events, and the job never less than the second.
_HEADROOM = 100
_LEAST_JOB_EVENTS = 10**10
_LEAST_RUN_EVENTS = 10**7
# What a job gets in all if its population runs away: a few seconds.
_RUNAWAY_JOB_EVENTS = 2 * 10**8
_DEFINITION_VALUES = 2**17


class _Settled(BaseModel):
    start: list[int]
    volume: float
    max_events: int
    quantile_runs: int
    # The steady state that a staged model starts from, by which cells are spread over the stages.
    steady: list[float] | None = None


def _schedule(tissue: Tissue, request: GillespieRequest, steady: list[float] | None = None) -> Schedule:
    states = len(tissue.species)
    series = (states + 1) * (2 + len(request.quantiles)) + 2 * len(tissue.definitions) + 2
    series += states * min(request.keep, request.runs)
    return build_schedule(
        tissue, request, values_per_time=series, steady=np.array(steady) if steady else None
    )


def _checked_schedule(tissue: Tissue, request: GillespieRequest) -> Schedule:
    faults = [*cell_faults(request), *run_faults(tissue, request.runs)]
    if (asked := request.max_events or 0) > tissue.limits.max_events:
        subject = f"The request asks for {min(asked, 10**30):,} events a run"
        faults.append(Fault(pointer="/max_events", detail=tissue.limits.exceeded("max_events", subject)))
    faults += [
        Fault(pointer=f"/interventions/{index}", detail="Stochastic runs take no triggers or formula values.")
        for index, step in enumerate(request.interventions)
        if step.responds
    ]
    try:
        schedule = _schedule(tissue, request)
    except InvalidInput as error:
        faults += error.faults
    raise_if_any(faults)
    return schedule


def _spreading(tissue: Tissue, request: GillespieRequest, settled: _Settled) -> list[Change]:
    """The change at t = 0 that takes the starting cells from the first stage to theirs."""
    if request.synchronised or not tissue.has_stages:
        return []
    cells = {name: settled.start[state] for name, state in tissue.state_index.items()}
    spread = by_stage(
        tissue, cells, tissue.stage_shares(np.array(settled.steady) if settled.steady else None)
    )
    return [Change(time=0.0, set=spread, scale={}, add={}, tissue=tissue, freeze={})]


def _experiment(
    tissue: Tissue, request: GillespieRequest, schedule: Schedule, settled: _Settled
) -> Experiment:
    return Experiment(
        tissue=tissue,
        volume=settled.volume,
        start=np.array(settled.start, dtype=np.int64),
        times=schedule.times,
        max_events=settled.max_events,
        changes=[*_spreading(tissue, request, settled), *schedule.changes],
        leap_tolerance=request.tolerance if request.method == "tau_leaping" else 0.0,
    )


def _budget(experiment: Experiment, request: GillespieRequest) -> tuple[int, float]:
    """The events that a run is allowed, and about how many it will take."""
    limits, effort = experiment.tissue.limits, expected_effort(experiment)
    events, most = effort.events, limits.max_events
    if experiment.leap_tolerance:
        # Each leap costs about as much as twenty exact events for each process.
        leaps = 3 * effort.generations / experiment.leap_tolerance + len(experiment.times)
        events = min(events, 20 * leaps * len(experiment.tissue.processes))
        most = min(most, max(limits.max_job_events // request.runs, 1))
    if request.max_events is not None:
        allowed = request.max_events
    elif events <= limits.max_events:
        # Leaping falls back on exact steps where it must, so it gets their allowance if there can be one.
        need = effort.events if effort.events <= limits.max_events else events
        allowed = max(math.ceil(_HEADROOM * need), _LEAST_JOB_EVENTS // request.runs, _LEAST_RUN_EVENTS)
    else:
        allowed = max(_RUNAWAY_JOB_EVENTS // request.runs, 1)
    events = events if events < allowed else allowed
    if events * request.runs > limits.max_job_events:
        subject = f"The runs would take about {events * request.runs:.2g} events in all"
        advice = ' Ask for fewer, or use "method": "tau_leaping".' * (request.method == "exact")
        raise InvalidInput.at("/runs", limits.exceeded("max_job_events", subject) + advice)
    return min(allowed, most), events


def _plan(tissue: Tissue, request: GillespieRequest) -> Plan:
    schedule = _checked_schedule(tissue, request)
    volume = request.volume or tissue.model.volume or 1.0
    start = starting_cells(tissue, request, volume)
    values = len(schedule.times) * len(tissue.species)
    quantile_runs = min(request.runs, _QUANTILE_RUNS, max(_QUANTILE_VALUES // values, 1))
    settled = _Settled(
        start=start.counts.tolist(),
        volume=volume,
        max_events=0,
        quantile_runs=quantile_runs * bool(request.quantiles),
    )
    if tissue.has_stages and start.steady is not None:
        settled.steady = start.steady.tolist()
        schedule = _schedule(tissue, request, settled.steady)
    experiment = _experiment(tissue, request, schedule, settled)
    settled.max_events, events = _budget(experiment, request)
    seconds = request.runs * seconds_per_run(experiment, events)

    warnings = [*model_warnings(tissue), *schedule.warnings, *start.warnings]
    if 0 < settled.quantile_runs < min(request.runs, 100):
        warnings.append(
            f"With so many times and states, the quantiles are those of {quantile_runs} runs only."
        )
    if request.method == "tau_leaping":
        warnings.append("Tau-leaping is approximate. To judge its error, halve `tolerance` and compare.")
    return Plan(
        chunks=chunk_count(request.runs, seconds, statistics=3 * values),
        seconds=seconds,
        seed=draw_seed() if request.seed is None else request.seed,
        warnings=warnings,
        data=settled.model_dump(),
    )


def _run_chunk(tissue: Tissue, request: GillespieRequest, plan: Plan, chunk: int) -> Data:
    settled = _Settled.model_validate(plan.data)
    experiment = _experiment(tissue, request, _schedule(tissue, request, settled.steady), settled)
    indices = chunk_runs(request.runs, plan.chunks, chunk)
    definitions, cells = PathDefinitions(experiment), len(tissue.model.states)
    together = max(_DEFINITION_VALUES // (len(experiment.times) * definitions.count or 1), 1)
    moments = None
    paths: list[Ints] = []
    reached: list[Ints] = []
    outputs, events, out_of_events, out_of_range = len(experiment.times), 0.0, 0, 0
    for batch in simulate(experiment, plan.seed or 0, indices):
        counts = tissue.fold(batch.paths)
        moments = moments or Moments.about(counts[0], definitions(batch, slice(1))[0], cells)
        for first in range(0, len(counts), together):
            part = slice(first, first + together)
            moments.add(counts[part], definitions(batch, part), cells)
        wanted = max(settled.quantile_runs, request.keep, batch.first) - batch.first
        if wanted or not paths:
            paths.append(narrowed(counts[:wanted]))
            reached.append(narrowed(batch.outputs_reached[:wanted]))
        outputs = min(outputs, int(batch.outputs_reached.min()))
        events += float(batch.events.sum())
        out_of_events += int((batch.endings == Ending.TOO_MANY_EVENTS).sum())
        out_of_range += int((batch.endings == Ending.TOO_MANY_CELLS).sum())
        if not experiment.leap_tolerance and events * plan.chunks > 2 * tissue.limits.max_job_events:
            subject = "The runs take far more events than the mean-field equations suggested"
            raise LimitExceeded(tissue.limits.exceeded("max_job_events", subject))
    assert moments is not None
    tally = Tally(
        moments, np.concatenate(paths), np.concatenate(reached), outputs, events, out_of_events, out_of_range
    )
    return tally.pack()


def _merged(chunks: Iterable[Data]) -> Tally:
    tallies = map(Tally.unpack, chunks)
    whole = next(tallies)
    paths, reached = [whole.paths], [whole.outputs_reached]
    for tally in tallies:
        whole.moments.merge(tally.moments)
        whole.outputs = min(whole.outputs, tally.outputs)
        whole.events += tally.events
        whole.out_of_events += tally.out_of_events
        whole.out_of_range += tally.out_of_range
        if len(tally.paths):
            paths.append(tally.paths)
            reached.append(tally.outputs_reached)
    return replace(whole, paths=np.concatenate(paths), outputs_reached=np.concatenate(reached))


def _stop_warnings(tally: Tally, request: GillespieRequest, max_events: int, times: Floats) -> list[str]:
    warnings = []
    if tally.out_of_events:
        warnings.append(
            f"{tally.out_of_events:,} of {request.runs:,} runs were stopped after {max_events:,} events. "
            "If the population is not running away, raise `max_events`"
            + (' or use "method": "tau_leaping".' if request.method == "exact" else ".")
        )
    if tally.out_of_range:
        warnings.append(
            f"{tally.out_of_range:,} of {request.runs:,} runs were stopped at {MOST_CELLS:.0e} cells, "
            "the most that can be counted."
        )
    if tally.outputs < len(times):
        warnings.append(
            f"Statistics are null from t = {times[tally.outputs]:g}, which not every run reached."
        )
    return warnings


def _combine(
    tissue: Tissue, request: GillespieRequest, plan: Plan, chunks: Iterable[Data]
) -> GillespieResult:
    settled, times = _Settled.model_validate(plan.data), _schedule(tissue, request).times
    tally, states = _merged(chunks), len(tissue.species)

    def series(values: Floats) -> Values:
        return finite_list(values[: tally.outputs]) + [None] * (len(times) - tally.outputs)

    def by_level(samples: Ints) -> dict[str, Values]:
        rows = quantiles(samples, request.quantiles)
        return {f"{level:.15g}": series(row) for level, row in zip(request.quantiles, rows, strict=True)}

    mean, sd = [series(row) for row in tally.moments.mean.T], [series(row) for row in tally.moments.sd.T]
    sample = tally.paths[: settled.quantile_runs]
    cells = sample[:, :, : len(tissue.model.states)]
    stopped = tally.out_of_events + tally.out_of_range
    return GillespieResult(
        times=times.tolist(),
        mean=dict(zip(tissue.species, mean, strict=False)),
        sd=dict(zip(tissue.species, sd, strict=False)),
        quantiles={name: by_level(sample[:, :, state]) for state, name in enumerate(tissue.species)},
        quantile_runs=settled.quantile_runs,
        total=Distribution(mean=mean[states], sd=sd[states], quantiles=by_level(narrowed(cells.sum(axis=2)))),
        definitions={
            name: Spread(mean=mean[column], sd=sd[column])
            for column, name in enumerate(tissue.definitions, start=states + 2)
        },
        extinct=mean[states + 1],
        trajectories=[
            {
                name: path[:reached, state].tolist() + [None] * (len(times) - int(reached))
                for state, name in enumerate(tissue.species)
            }
            for path, reached in zip(tally.paths[: request.keep], tally.outputs_reached, strict=False)
        ],
        molecules=tissue.model.molecules,
        runs=request.runs,
        stopped_runs=stopped,
        events=round(tally.events),
        max_events=settled.max_events,
        volume=settled.volume,
        seed=plan.seed or 0,
        approximate=request.method != "exact",
        outcome="budget_exceeded" if stopped else "completed",
        warnings=[*plan.warnings, *_stop_warnings(tally, request, settled.max_events, times)],
        provenance=provenance(tissue, request, seed=plan.seed),
    )


GILLESPIE = Work(_plan, _run_chunk, _combine)
