"""The paper's stochastic experiment: one cell of a steady tissue mutates, and its clone is followed."""

import math
from collections.abc import Iterable, Iterator
from typing import get_args

import numpy as np
from pydantic import BaseModel
from scipy.special import ndtri

from core.arrays import Floats, Ints
from core.errors import ComputationFailed
from core.experiments.chimera import cells_of, downstream_level, settling_rule, whole_cells
from core.experiments.establishment import Invasion, invasion, mutated
from core.model.chimera import chimera
from core.model.provenance import provenance
from core.model.tissue import Hold, Tissue
from core.noise.linear import LinearNoise
from core.steady.host import Host
from core.stochastic.common.layout import MOST_CELLS, Counts, Ending
from core.stochastic.ensemble.effort import chunk_count, chunk_runs, seconds_per_run, work_per_event
from core.stochastic.ensemble.limits import refuse_too_much_work, run_faults
from core.stochastic.ensemble.scarcity import FEW_MOLECULES
from core.stochastic.molecules.lines import flows
from core.stochastic.network import StopRule
from core.stochastic.runs import Batch, Experiment, Resumption, draw_seed, simulate
from core.work import Data, Plan, Work, current_saves
from schemas.faults import Fault, InvalidInput
from schemas.gillespie import DEFAULT_TOLERANCE, Durations
from schemas.mutation import MutantPath, MutationRequest, MutationResult, Outcome

_OUTCOMES: tuple[Outcome, ...] = get_args(Outcome)
_PATH_POINTS = 400
_SAMPLED_RUNS = 50_000
_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


class _Settled(BaseModel):
    # Continuous molecules are floats.
    counts: list[int | float]
    origin: list[int]
    frozen: dict[int, float]
    frozen_definitions: dict[str, float] = {}
    volume: float
    end: float
    predicted: float
    settling: StopRule | None
    downstream_level: int | None


class _Durations(BaseModel):
    total: float = 0.0
    sample: list[float] = []


class _Tally(BaseModel):
    outcomes: dict[Outcome, int] = {}
    loss: _Durations = _Durations()
    takeover: _Durations = _Durations()
    out_of_events: int = 0
    events: float = 0.0
    paths: list[MutantPath] = []


def _plan(tissue: Tissue, request: MutationRequest) -> Plan:
    limits, faults = tissue.limits, run_faults(tissue, request.runs)
    if (
        not faults
        and (values := 3 * _PATH_POINTS * min(request.keep, request.runs)) > limits.max_output_values
    ):
        subject = f"The paths could hold {values:,} numbers"
        faults.append(Fault(pointer="/keep", detail=limits.exceeded("max_output_values", subject)))
    found = invasion(tissue, request, faults)
    if not found.host.state.total:
        detail = "The resident has no cells. For one cell in an empty tissue, use the `gillespie` job."
        raise InvalidInput.at("/invader", detail)
    volume = request.cells / found.host.state.total
    counts = _starting_counts(found, request, volume)
    end, events = _time_scales(found, request, volume)
    frozen = found.host.frozen_values(request.mutant.freeze if request.mutant else {})
    settled = _Settled(
        counts=counts.tolist(),
        origin=list(found.origin.states),
        frozen={key: value for key, value in frozen.items() if isinstance(key, int)},
        frozen_definitions={key: value for key, value in frozen.items() if isinstance(key, str)},
        volume=volume,
        end=end,
        predicted=found.probability,
        settling=settling_rule(found, volume, request.stop_at),
        downstream_level=downstream_level(found, volume, request.stop_at),
    )
    experiment = _experiment(tissue, request, settled)
    work = events * work_per_event(experiment)
    refuse_too_much_work(tissue, work, request.runs)
    seconds = request.runs * seconds_per_run(experiment, work)
    return Plan(
        chunks=chunk_count(request.runs, seconds),
        seconds=seconds,
        seed=draw_seed() if request.seed is None else request.seed,
        warnings=[*found.warnings, *_size_warnings(found, request, settled)],
        data=settled.model_dump(mode="json"),
    )


def _starting_counts(found: Invasion, request: MutationRequest, volume: float) -> Counts:
    tissue, densities = found.host.tissue, found.host.state.densities
    molecules = densities[~tissue.is_cell] * volume
    if molecules.sum() > MOST_CELLS / 2 and not request.continuous:
        detail = f"So many cells come with {molecules.sum():.3g} molecules, which are too many to count."
        raise InvalidInput.at("/cells", f"{detail} Set `continuous`.")
    counts: Counts = np.zeros(len(densities), dtype=np.float64 if request.continuous else np.int64)
    counts[tissue.is_cell] = whole_cells(densities[tissue.is_cell], request.cells)
    for stages in (tissue.states_of[name] for name in tissue.model.molecules):
        if request.continuous:
            counts[stages] = densities[stages] * volume
        elif amount := round(densities[stages].sum() * volume):
            counts[stages] = whole_cells(densities[stages], amount)
    if not found.is_invader and not counts[list(found.origin.states)].any():
        raise InvalidInput.at("/cells", f"Among so few cells there is none of the type {found.origin.label}.")
    return tissue.synchronised(counts) if request.synchronised else counts


def _size_warnings(found: Invasion, request: MutationRequest, settled: _Settled) -> Iterator[str]:
    tissue, densities = found.host.tissue, found.host.state.densities
    rivals = request.cells if found.is_invader else sum(settled.counts[state] for state in settled.origin)
    if 0 < found.probability * rivals < 10:
        yield "The prediction is for a large tissue; in this one, chance rivals the mutant's advantage."
    if request.synchronised and tissue.has_stages:
        yield "The prediction is for a steady tissue, and this one starts with all cells at the first stage."
    amounts = tissue.by_name(densities * settled.volume)
    counted = [] if request.continuous else tissue.model.molecules
    for name in (name for name in counted if 0 < amounts[name] < FEW_MOLECULES):
        yield (
            f"With {request.cells:,} cells there are about {amounts[name]:.3g} molecules of {name}, whose "
            "noise the prediction leaves out. If it is a concentration, set `continuous`."
        )
    if (request.stop_at - 1) * request.cells < 5 * (spread := _fluctuation(found.host, settled.volume)):
        yield (
            f"The tissue fluctuates by about {spread:,.0f} cells, so it can reach `stop_at` with no help "
            "from the mutant, and such runs count as overgrown. Raise `stop_at` or `cells`."
        )


def _fluctuation(host: Host, volume: float) -> float:
    """The standard deviation of the number of cells; 0 where the linear noise approximation has none."""
    try:
        return math.sqrt(volume * LinearNoise(host.tissue, host.state.densities).total_variance)
    except ComputationFailed:
        return 0.0


def _time_scales(found: Invasion, request: MutationRequest, volume: float) -> tuple[float, float]:
    """The end of the runs, and about how many events one takes."""
    host, origin = found.host, found.origin
    rates = host.rates[origin.own]
    shares = host.tissue.sum_by_id(origin.growth(rates).influence * rates, origin.own)
    turnover = float(np.abs([*shares.values()]).sum()) or float(np.abs(rates).sum())
    generation = 1 / (turnover or 1.0)
    doublings = math.log(request.cells * request.stop_at)
    # A clone is decided by its advantage or, if that is slower, by drift.
    decision = min(doublings / abs(found.mu) if found.mu else math.inf, request.cells * generation)
    end = request.end or float(f"{30 * max(decision, doublings * generation):.2g}")
    sources = [
        volume if p.source is None else host.state.densities[p.source] * volume for p in host.tissue.processes
    ]
    rates = np.where(flows(host.tissue), 0.0, host.rates) if request.continuous else host.rates
    pace = float(np.nansum(np.abs(rates) * sources))
    typical = min(end, doublings * generation) + found.probability * request.stop_at * min(end, decision)
    return end, pace * typical


def _experiment(tissue: Tissue, request: MutationRequest, settled: _Settled) -> Experiment:
    size = len(tissue.states)
    parameters = request.mutant.parameters if request.mutant else {}
    frozen: dict[Hold, float] = dict([*settled.frozen.items(), *settled.frozen_definitions.items()])
    weights = np.array(settled.counts, dtype=np.float64)
    if request.invader:
        weights = tissue.vector(
            {request.invader: 1.0}, tissue.stage_shares(synchronised=request.synchronised)
        )
    origins = [state for state in settled.origin if weights[state]]
    starts = np.tile(settled.counts + [0] * size, (len(origins), 1))
    for start, state in zip(starts, origins, strict=True):
        # A mutant was one of the cells, and an invader joins them.
        start[state] -= 0 if request.invader else 1
        start[state + size] += 1
    clone = cells_of(tissue, mutant=True)
    lost = StopRule(clone, at_most=0)
    overgrown = StopRule(
        cells_of(tissue, mutant=False) + clone, at_least=math.ceil(request.stop_at * request.cells)
    )
    return Experiment(
        tissue=chimera(tissue, mutated(tissue, parameters, frozen)),
        volume=settled.volume,
        start=starts,
        start_weights=weights[origins],
        # Most clones are lost early, and the end is far off.
        times=settled.end * np.linspace(0, 1, _PATH_POINTS) ** 3,
        max_work=tissue.limits.max_events,
        stop_rules=[lost, overgrown, *([settled.settling] if settled.settling else [])],
        molecule_tolerance=DEFAULT_TOLERANCE if request.continuous else 0.0,
    )


def _run_chunk(tissue: Tissue, request: MutationRequest, plan: Plan, chunk: int) -> Data:
    settled = _Settled.model_validate(plan.data)
    experiment = _experiment(tissue, request, settled)
    indices, resumption = chunk_runs(request.runs, plan.chunks, chunk), Resumption(current_saves())
    tally = _Tally.model_validate(resumption.tally or {"outcomes": dict.fromkeys(_OUTCOMES, 0)})
    resumption.present_tally = lambda: tally.model_dump(mode="json")
    for batch in simulate(experiment, plan.seed or 0, indices, resumption):
        outcomes, decided_at = _outcomes(experiment, settled, batch)
        for outcome, runs in zip(_OUTCOMES, np.bincount(outcomes, minlength=4).tolist(), strict=True):
            tally.outcomes[outcome] += runs
        for durations, chosen in ((tally.loss, outcomes == 0), (tally.takeover, np.isin(outcomes, (1, 2)))):
            room = _SAMPLED_RUNS // plan.chunks - len(durations.sample)
            durations.total += float(decided_at[chosen].sum())
            durations.sample += decided_at[chosen][:room].tolist()
        tally.events += float(batch.events.sum())
        tally.out_of_events += int((batch.endings == Ending.TOO_MANY_EVENTS).sum())
        kept = outcomes[: max(request.keep - batch.first, 0)]
        tally.paths += [_path(experiment, batch, run, _OUTCOMES[outcome]) for run, outcome in enumerate(kept)]
    return tally.model_dump(mode="json")


def _outcomes(experiment: Experiment, settled: _Settled, batch: Batch) -> tuple[Ints, Floats]:
    """Each run's index in `_OUTCOMES`, and when that was decided."""
    rules = [batch.meets(rule) for rule in experiment.stop_rules]
    outcomes, decided_at = np.select(rules, range(len(rules)), _OUTCOMES.index("undecided")), batch.end_times
    if settled.downstream_level is None:
        return outcomes, decided_at
    # No stop rule can say this: while the clone is still in its first type, it may yet overgrow.
    mutants = batch.paths[:, :, len(settled.counts) :]
    has_level = mutants.sum(axis=2) >= settled.downstream_level
    lives_on = (batch.endings == Ending.OPEN) & has_level.any(axis=1)
    lives_on &= ~mutants[:, -1, settled.origin].any(axis=1)
    outcomes[lives_on] = _OUTCOMES.index("settled")
    return outcomes, np.where(lives_on, experiment.times[has_level.argmax(axis=1)], decided_at)


def _path(experiment: Experiment, batch: Batch, run: int, outcome: Outcome) -> MutantPath:
    before_end = experiment.times < batch.end_times[run]
    rows = np.vstack([batch.paths[run, before_end], batch.final_counts[run]])
    counts = np.where(experiment.tissue.is_cell, rows, 0).astype(np.int64)
    return MutantPath(
        outcome=outcome,
        times=[*experiment.times[before_end].tolist(), float(batch.end_times[run])],
        total=counts.sum(axis=1).tolist(),
        mutant=counts[:, counts.shape[1] // 2 :].sum(axis=1).tolist(),
    )


def wilson_interval(successes: int, trials: int) -> tuple[float, float]:
    """At 95%."""
    z = float(ndtri(0.975))
    centre = (successes + z**2 / 2) / (trials + z**2)
    half = z * math.sqrt(successes * (trials - successes) / trials + z**2 / 4) / (trials + z**2)
    return (centre - half if successes else 0.0), (centre + half if successes < trials else 1.0)


def _durations(parts: list[_Durations], runs: int) -> Durations | None:
    if not runs:
        return None
    quantiles = np.quantile([time for part in parts for time in part.sample], _LEVELS)
    by_level = dict(zip(map(str, _LEVELS), quantiles.tolist(), strict=True))
    return Durations(mean=sum(part.total for part in parts) / runs, quantiles=by_level)


def _combine(tissue: Tissue, request: MutationRequest, plan: Plan, chunks: Iterable[Data]) -> MutationResult:
    settled, tallies = _Settled.model_validate(plan.data), [_Tally.model_validate(chunk) for chunk in chunks]
    counts = {outcome: sum(tally.outcomes[outcome] for tally in tallies) for outcome in _OUTCOMES}
    established, undecided = counts["overgrown"] + counts["settled"], counts["undecided"]
    warnings = list(plan.warnings)
    if undecided:
        warnings.append(
            f"{undecided:,} of {request.runs:,} runs were undecided, so the chance may be too low and the "
            f"times too short. Try an `end` later than {settled.end:g}."
        )
    if stopped := sum(tally.out_of_events for tally in tallies):
        warnings.append(tissue.limits.exceeded("max_events", f"{stopped:,} of those ran out of work"))
    return MutationResult(
        runs=request.runs,
        established=established,
        overgrown=counts["overgrown"],
        settled=counts["settled"],
        extinct=counts["extinct"],
        undecided=undecided,
        probability=established / request.runs,
        interval=(
            wilson_interval(established, request.runs)[0],
            wilson_interval(established + undecided, request.runs)[1],
        ),
        predicted=settled.predicted,
        time_to_loss=_durations([tally.loss for tally in tallies], counts["extinct"]),
        time_to_takeover=_durations([tally.takeover for tally in tallies], established),
        trajectories=[path for tally in tallies for path in tally.paths],
        states=tissue.names(settled.origin),
        cells=request.cells,
        volume=settled.volume,
        end=settled.end,
        events=round(sum(tally.events for tally in tallies)),
        seed=plan.seed or 0,
        warnings=warnings,
        provenance=provenance(tissue, request, seed=plan.seed),
    )


MUTATION = Work(_plan, _run_chunk, _combine)
