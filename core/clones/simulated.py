"""The same clones as `sizes` computes, sampled on the stochastic engine."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from pydantic import BaseModel

from core.arrays import Floats, Ints, finite_list
from core.clones.branching import Branching
from core.clones.chances import ages
from core.clones.labelling import label
from core.clones.scored import scored
from core.errors import LimitExceeded
from core.model.provenance import provenance
from core.model.schedule import output_times
from core.model.tissue import Tissue
from core.stochastic.common.layout import Ending
from core.stochastic.ensemble.effort import chunk_count, chunk_runs, expected_effort, seconds_per_run
from core.stochastic.ensemble.limits import refuse_too_much_work, run_faults
from core.stochastic.molecules.lines import flows
from core.stochastic.runs import Experiment, draw_seed, simulate
from core.work import Data, Plan, Work
from schemas.clones import ClonesRequest, ClonesResult, SampledScored


class _Settled(BaseModel):
    rates: list[float]
    description: dict[str, Any]
    # The states that the labelled cell may be in, and their chances. In an older plan, the stages of `start`.
    states: list[int] = []
    shares: list[float] = [1.0]


class _Tally(BaseModel):
    # Into the flattened table of time by size, whose last size stands for all larger ones.
    places: list[int]
    clones: list[int]
    # By time.
    sums: list[float]
    squares: list[float]
    events: float


def _ages(tissue: Tissue, request: ClonesRequest) -> tuple[Floats, Ints]:
    """Each once, and the index of each time's."""
    times = output_times(request.times, values_per_time=1, limits=tissue.limits)
    return np.unique(ages(times, request.delay), return_inverse=True)


def _experiment(tissue: Tissue, request: ClonesRequest, settled: _Settled) -> Experiment:
    starts = np.eye(len(tissue.states), dtype=np.int64)[
        settled.states or tissue.states_of[str(request.start)]
    ]
    return Experiment(
        tissue=tissue.with_fixed_rates(dict(enumerate(settled.rates))),
        volume=1.0,
        start=starts,
        start_weights=np.array(settled.shares),
        times=_ages(tissue, request)[0],
        max_work=tissue.limits.max_events,
    )


def _plan(tissue: Tissue, request: ClonesRequest) -> Plan:
    labelling = label(tissue, request, run_faults(tissue, request.runs), tables=2)
    # It refuses a rate that no cell can have.
    Branching.at_rates(tissue, labelling.rates)
    # A clone's molecules change none of its rates, so their ODE need not be solved.
    rates = np.where(flows(tissue), 0.0, labelling.rates) if request.continuous else labelling.rates
    settled = _Settled(
        rates=rates.tolist(),
        description=labelling.description,
        states=np.flatnonzero(labelling.lineage.is_start).tolist(),
        shares=labelling.shares[labelling.lineage.is_start].tolist(),
    )
    experiment = _experiment(tissue, request, settled)
    work = expected_effort(experiment).work
    refuse_too_much_work(tissue, work, request.runs)
    seconds = request.runs * seconds_per_run(experiment, work)
    return Plan(
        chunks=chunk_count(request.runs, seconds, statistics=len(labelling.times) * request.max_size),
        seconds=seconds,
        seed=draw_seed() if request.seed is None else request.seed,
        warnings=labelling.warnings,
        data=settled.model_dump(mode="json"),
    )


def _run_chunk(tissue: Tissue, request: ClonesRequest, plan: Plan, chunk: int) -> Data:
    settled = _Settled.model_validate(plan.data)
    experiment = _experiment(tissue, request, settled)
    counted = np.isin(tissue.states, settled.description["counted"])
    moments = _ages(tissue, request)[1]
    times, width = len(moments), request.max_size + 2
    table, sums, squares, events = np.zeros(times * width, np.int64), np.zeros(times), np.zeros(times), 0.0
    for batch in simulate(experiment, plan.seed or 0, chunk_runs(request.runs, plan.chunks, chunk)):
        if (batch.endings != Ending.OPEN).any():
            raise LimitExceeded(tissue.limits.exceeded("max_events", "One clone has too many events"))
        sizes = batch.paths[:, :, counted].sum(axis=2)[:, moments]
        np.add.at(table, np.minimum(sizes, width - 1) + width * np.arange(times), 1)
        sums += sizes.sum(axis=0, dtype=np.float64)
        squares += np.square(sizes, dtype=np.float64).sum(axis=0)
        events += float(batch.events.sum())
    places = np.flatnonzero(table)
    tally = _Tally(
        places=places.tolist(),
        clones=table[places].tolist(),
        sums=sums.tolist(),
        squares=squares.tolist(),
        events=events,
    )
    return tally.model_dump()


def _mean_error(sums: Floats, squares: Floats, clones: Floats | int) -> list[float | None]:
    return finite_list(np.sqrt(np.maximum(squares - sums**2 / clones, 0.0) / (clones - 1) / clones))


def _scored(table: Floats, sums: Floats, squares: Floats, min_size: int) -> SampledScored:
    runs, small, sizes = table[0].sum(), table[:, :min_size], np.arange(min_size)
    found, clones = scored(table / runs, sums / runs, min_size), runs - small.sum(axis=1)
    shares = np.array(
        [[*row, last] for row, last in zip(found.probabilities, found.beyond, strict=True)], float
    )
    errors = np.sqrt(shares * (1 - shares) / clones[:, None])
    return SampledScored(
        **dict(found),
        share_se=np.sqrt(clones * (runs - clones) / runs**3).tolist(),
        probabilities_se=[finite_list(row) for row in errors[:, :-1]],
        beyond_se=finite_list(errors[:, -1]),
        mean_size_se=_mean_error(sums - small @ sizes, squares - small @ sizes**2, clones),
    )


def _combine(tissue: Tissue, request: ClonesRequest, plan: Plan, chunks: Iterable[Data]) -> ClonesResult:
    times, runs = output_times(request.times, values_per_time=1, limits=tissue.limits), request.runs
    table = np.zeros((len(times), request.max_size + 2))
    sums, squares, events = np.zeros(len(times)), np.zeros(len(times)), 0.0
    for tally in map(_Tally.model_validate, chunks):
        table.flat[tally.places] += tally.clones
        sums, squares, events = sums + tally.sums, squares + tally.squares, events + tally.events
    shares, surviving = table / runs, runs - table[:, 0]
    errors = np.sqrt(shares * (1 - shares) / runs)

    return ClonesResult(
        times=times.tolist(),
        survival=(surviving / runs).tolist(),
        survival_se=errors[:, 0].tolist(),
        probabilities=shares[:, :-1].tolist(),
        probabilities_se=errors[:, :-1].tolist(),
        beyond=shares[:, -1].tolist(),
        beyond_se=errors[:, -1].tolist(),
        mean=finite_list(sums / runs),
        mean_se=_mean_error(sums, squares, runs),
        mean_surviving=finite_list(sums / surviving),
        mean_surviving_se=_mean_error(sums, squares, surviving),
        scored=None if request.min_size is None else _scored(table, sums, squares, request.min_size),
        **_Settled.model_validate(plan.data).description,
        runs=runs,
        events=round(events),
        seed=plan.seed or 0,
        warnings=plan.warnings,
        provenance=provenance(tissue, request, seed=plan.seed),
    )


CLONES = Work(_plan, _run_chunk, _combine)
