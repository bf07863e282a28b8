"""An ensemble of stochastic time courses, with interventions."""

from collections.abc import Iterable

import numpy as np
from pydantic import BaseModel

from core.arrays import Floats, finite_list
from core.errors import LimitExceeded
from core.model.provenance import provenance
from core.model.schedule import Change, Schedule, build_schedule, by_stage
from core.model.tissue import Tissue
from core.model.warnings import model_warnings
from core.prose import moment
from core.stochastic.common.layout import MOST_CELLS, Counts, Ending
from core.stochastic.ensemble.allowance import max_events_fault, run_allowance
from core.stochastic.ensemble.effort import chunk_count, chunk_runs, expected_effort, seconds_per_run
from core.stochastic.ensemble.firings import describe_firings, firing_sums, first_times
from core.stochastic.ensemble.limits import run_faults
from core.stochastic.ensemble.path_definitions import PathDefinitions
from core.stochastic.ensemble.scarcity import scarcity_warnings
from core.stochastic.ensemble.starting_cells import cell_faults, starting_cells
from core.stochastic.ensemble.tally import Moments, Tally, narrowed, quantiles
from core.stochastic.runs import MOST_EVENTS, Experiment, Resumption, draw_seed, simulate
from core.work import Data, Plan, Work, current_saves
from schemas.faults import InvalidInput, raise_if_any
from schemas.gillespie import Distribution, GillespieRequest, GillespieResult, Spread, Values
from schemas.warnings import Grave, Note

# The quantiles come from the first runs: as many as fit in both of these.
_QUANTILE_RUNS = 10_000
_QUANTILE_VALUES = 2_000_000
_DEFINITION_VALUES = 2**17


class _Settled(BaseModel):
    # Continuous molecules are floats.
    start: list[int | float]
    volume: float
    # The request's, or else the work that a run is allowed.
    max_events: int
    quantile_runs: int
    # The steady state that a staged model starts from, by which cells are spread over the stages.
    steady: list[float] | None = None


def _schedule(tissue: Tissue, request: GillespieRequest, steady: list[float] | None = None) -> Schedule:
    states = len(tissue.species)
    series = (states + 1) * (2 + len(request.quantiles)) + 2 * len(tissue.definitions) + 2
    series += sum(step.when is not None for step in request.interventions)
    series += states * min(request.keep, request.runs)
    return build_schedule(
        tissue, request, values_per_time=series, steady=np.array(steady) if steady else None
    )


def _checked_schedule(tissue: Tissue, request: GillespieRequest) -> Schedule:
    faults = [*cell_faults(tissue, request), *run_faults(tissue, request.runs)]
    if (request.max_events or 0) > max(tissue.limits.max_events, MOST_EVENTS):
        faults.append(max_events_fault(request.max_events or 0, tissue.limits))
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
        start=np.array(settled.start),
        times=schedule.times,
        max_work=tissue.limits.max_events if request.max_events else settled.max_events,
        max_events=min(settled.max_events, MOST_EVENTS) if request.max_events else MOST_EVENTS,
        changes=[*_spreading(tissue, request, settled), *schedule.changes],
        triggers=schedule.triggers,
        leap_tolerance=request.tolerance if request.method == "tau_leaping" else 0.0,
        molecule_tolerance=request.tolerance if request.continuous else 0.0,
    )


def _plan(tissue: Tissue, request: GillespieRequest) -> Plan:
    schedule = _checked_schedule(tissue, request)
    volume = request.volume or tissue.model.volume or 1.0
    start = starting_cells(tissue, request, volume)
    values = len(schedule.times) * (len(tissue.species) + len(schedule.triggers))
    quantile_runs = min(request.runs, _QUANTILE_RUNS, max(_QUANTILE_VALUES // values, 1))
    settled = _Settled(
        start=start.counts.tolist(),
        volume=volume,
        max_events=0,
        quantile_runs=quantile_runs if request.quantiles else 0,
    )
    if tissue.has_stages and start.steady is not None:
        settled.steady = start.steady.tolist()
        schedule = _schedule(tissue, request, settled.steady)
    experiment = _experiment(tissue, request, schedule, settled)
    effort = expected_effort(experiment)
    settled.max_events, work = run_allowance(experiment, effort, request)
    seconds = request.runs * seconds_per_run(experiment, work)

    warnings = [*model_warnings(tissue), *schedule.warnings, *start.warnings]
    warnings += [] if request.continuous else scarcity_warnings(experiment, effort)
    if 0 < settled.quantile_runs < min(request.runs, 100):
        warnings.append(
            Note(f"With so many times and states, the quantiles are those of {quantile_runs} runs only.")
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
    resumption = Resumption(current_saves())
    tally = Tally.unpack(resumption.tally) if resumption.tally else None
    resumption.present_tally = lambda: tally.pack() if tally else None
    for batch in simulate(experiment, plan.seed or 0, indices, resumption):
        counts = tissue.fold(batch.paths)
        moments = tally.moments if tally else Moments.about(counts[0], definitions(batch, slice(1))[0], cells)
        for first in range(0, len(counts), together):
            part = slice(first, first + together)
            moments.add(counts[part], definitions(batch, part), cells)
        wanted = max(settled.quantile_runs, request.keep, batch.first) - batch.first
        latest = Tally(
            moments=moments,
            paths=narrowed(counts[:wanted]),
            outputs_reached=narrowed(batch.outputs_reached[:wanted]),
            outputs=int(batch.outputs_reached.min()),
            events=float(batch.events.sum()),
            out_of_events=int((batch.endings == Ending.TOO_MANY_EVENTS.value).sum()),
            out_of_range=int((batch.endings == Ending.TOO_MANY_CELLS.value).sum()),
            work=float(batch.work.sum()),
            firings=firing_sums(batch.firings, experiment.times),
            first_times=first_times(batch.firings[:wanted]),
        )
        tally = tally.followed_by(latest) if tally else latest
        if not experiment.leap_tolerance and tally.work * plan.chunks > 2 * tissue.limits.max_job_events:
            subject = "The runs take far more work than the mean-field equations suggested"
            raise LimitExceeded(tissue.limits.exceeded("max_job_events", subject))
    assert tally is not None
    return tally.pack()


def _merged(chunks: Iterable[Data]) -> Tally:
    tallies = map(Tally.unpack, chunks)
    whole = next(tallies)
    for tally in tallies:
        whole.moments.merge(tally.moments)
        whole = whole.followed_by(tally)
    return whole


def _stop_warnings(
    tally: Tally, request: GillespieRequest, max_events: int, tissue: Tissue, times: Floats
) -> list[str]:
    limits = tissue.limits
    warnings, stopped = [], f"{tally.out_of_events:,} of {request.runs:,} runs were stopped after"
    if tally.out_of_events and max_events > limits.max_events:
        warnings.append(limits.exceeded("max_events", f"{stopped} {max_events:,} events, or for their work"))
    elif tally.out_of_events:
        in_bulk = request.max_events is None and tally.work < tally.events and request.method == "exact"
        warnings.append(
            f"{stopped} {'the work of ' if in_bulk else ''}{max_events:,} events. "
            "If the population is not running away, raise `max_events`"
            + (' or use "method": "tau_leaping".' if request.method == "exact" else ".")
        )
    if tally.out_of_range:
        warnings.append(
            f"{tally.out_of_range:,} of {request.runs:,} runs were stopped at {MOST_CELLS:.0e} cells, "
            "the most that can be counted."
        )
    if tally.outputs < len(times):
        first = moment(times[tally.outputs], tissue.model.units)
        warnings.append(f"There are no statistics from {first}, which not every run reached.")
    return list(map(Grave, warnings))


def _combine(
    tissue: Tissue, request: GillespieRequest, plan: Plan, chunks: Iterable[Data]
) -> GillespieResult:
    settled, schedule = _Settled.model_validate(plan.data), _schedule(tissue, request)
    tally, states, times = _merged(chunks), len(tissue.species), schedule.times

    def series(values: Floats) -> Values:
        return finite_list(values[: tally.outputs]) + [None] * (len(times) - tally.outputs)

    def by_level(samples: Counts) -> dict[str, Values]:
        rows = quantiles(samples, request.quantiles)
        return {f"{level:.15g}": series(row) for level, row in zip(request.quantiles, rows, strict=True)}

    def trajectory(name: str, values: Counts) -> list[int | float | None]:
        whole = values.astype(np.int64) if name in tissue.model.states else values
        return [*whole.tolist(), *[None] * (len(times) - len(values))]

    mean, sd = [series(row) for row in tally.moments.mean.T], [series(row) for row in tally.moments.sd.T]
    sample = tally.paths[: settled.quantile_runs]
    cells = sample[:, :, : len(tissue.model.states)]
    stopped, empty = tally.out_of_events + tally.out_of_range, tally.moments.empty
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
        lost=dict(zip(tissue.species, map(series, empty.T / request.runs), strict=True))
        if len(empty)
        else {},
        trajectories=[
            {name: trajectory(name, path[:reached, state]) for state, name in enumerate(tissue.species)}
            for path, reached in zip(tally.paths[: request.keep], tally.outputs_reached, strict=False)
        ],
        fired=describe_firings(
            schedule.triggers,
            tally.firings,
            tally.first_times[: settled.quantile_runs],
            request.quantiles,
            request.runs,
            tally.outputs,
        ),
        molecules=tissue.model.molecules,
        runs=request.runs,
        stopped_runs=stopped,
        events=round(tally.events),
        max_events=settled.max_events,
        volume=settled.volume,
        seed=plan.seed or 0,
        approximate=request.method != "exact",
        continuous=request.continuous and bool(tissue.molecules),
        outcome="budget_exceeded" if stopped else "completed",
        warnings=[*plan.warnings, *_stop_warnings(tally, request, settled.max_events, tissue, times)],
        provenance=provenance(tissue, request, seed=plan.seed),
    )


GILLESPIE = Work(_plan, _run_chunk, _combine)
