"""The paper's stochastic experiment: one cell of a steady tissue mutates, and its clone is followed."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import get_args

import numpy as np
from pydantic import BaseModel
from scipy.linalg import solve_continuous_lyapunov
from scipy.special import ndtri

from core.arrays import Floats, Ints
from core.experiments.chimera import chimera, downstream_level, settling_rule, whole_cells
from core.experiments.establishment import Invasion, invasion
from core.model.field import Field
from core.model.provenance import provenance
from core.model.tissue import Tissue
from core.steady.host import Host
from core.stochastic.effort import chunk_count, chunk_runs, seconds_per_run
from core.stochastic.ensemble_limits import refuse_too_many_events, run_faults
from core.stochastic.layout import Ending
from core.stochastic.network import StopRule
from core.stochastic.runs import Batch, Experiment, draw_seed, simulate
from core.work import Data, Plan, Work
from schemas.faults import Fault, InvalidInput
from schemas.mutation import Durations, MutantPath, MutationRequest, MutationResult, Outcome

_OUTCOMES: tuple[Outcome, ...] = get_args(Outcome)
_PATH_POINTS = 400
_SAMPLED_RUNS = 50_000
_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


class _Settled(BaseModel):
    counts: list[int]
    origin: list[int]
    frozen: dict[int, float]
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
    counts, volume = (
        whole_cells(found.host.state.densities, request.cells),
        request.cells / found.host.state.total,
    )
    if not counts[list(found.origin.states)].any():
        raise InvalidInput.at("/cells", f"Among so few cells there is none of the type {found.origin.label}.")
    end, events = _time_scales(found, request, volume)
    refuse_too_many_events(tissue, events, request.runs)
    settled = _Settled(
        counts=counts.tolist(),
        origin=list(found.origin.states),
        frozen=found.host.frozen_rates(request.mutant.freeze),
        volume=volume,
        end=end,
        predicted=found.probability,
        settling=settling_rule(found, volume, request.stop_at),
        downstream_level=downstream_level(found, volume, request.stop_at),
    )
    warnings = list(found.warnings)
    if 0 < found.probability * counts[settled.origin].sum() < 10:
        warnings.append(
            "The prediction is for a large tissue; in this one, chance rivals the mutant's advantage."
        )
    if (request.stop_at - 1) * request.cells < 5 * (spread := _fluctuation(found.host, volume)):
        warnings.append(
            f"The tissue fluctuates by about {spread:,.0f} cells, so it can reach `stop_at` with no help "
            "from the mutant, and such runs count as overgrown. Raise `stop_at` or `cells`."
        )
    seconds = request.runs * seconds_per_run(_experiment(tissue, request, settled), events)
    return Plan(
        chunks=chunk_count(request.runs, seconds),
        seconds=seconds,
        seed=draw_seed() if request.seed is None else request.seed,
        warnings=warnings,
        data=settled.model_dump(mode="json"),
    )


def _fluctuation(host: Host, volume: float) -> float:
    """The standard deviation of the number of cells, by the linear noise approximation."""
    field, densities = Field(host.tissue, np.flatnonzero(host.state.densities).tolist()), host.state.densities
    jacobian = field.jacobian(densities)
    noise = field.changes * np.abs(field.fluxes(densities)) @ field.changes.T
    if not np.isfinite(jacobian).all():
        return 0.0
    return math.sqrt(abs(volume * solve_continuous_lyapunov(jacobian, -noise).sum()))


def _time_scales(found: Invasion, request: MutationRequest, volume: float) -> tuple[float, float]:
    """The end of the runs, and about how many events one takes."""
    host, origin = found.host, found.origin
    rates = host.rates[origin.own]
    turnover = float(np.abs(origin.growth(rates).influence * rates).sum()) or float(np.abs(rates).sum())
    generation = 1 / (turnover or 1.0)
    doublings = math.log(request.cells * request.stop_at)
    # A clone is decided by its advantage or, if that is slower, by drift.
    decision = min(doublings / abs(found.mu) if found.mu else math.inf, request.cells * generation)
    end = request.end or float(f"{30 * max(decision, doublings * generation):.2g}")
    sources = [
        volume if p.source is None else host.state.densities[p.source] * volume for p in host.tissue.processes
    ]
    pace = float(np.nansum(np.abs(host.rates) * sources))
    typical = min(end, doublings * generation) + found.probability * request.stop_at * min(end, decision)
    return end, pace * typical


def _experiment(tissue: Tissue, request: MutationRequest, settled: _Settled) -> Experiment:
    size = len(tissue.states)
    mutant = tissue.with_parameters(request.mutant.parameters).with_fixed_rates(settled.frozen)
    origins = [state for state in settled.origin if settled.counts[state]]
    starts = np.tile(settled.counts + [0] * size, (len(origins), 1))
    for start, state in zip(starts, origins, strict=True):
        start[state] -= 1
        start[state + size] += 1
    lost = StopRule(tuple(range(size, 2 * size)), at_most=0)
    overgrown = StopRule(tuple(range(2 * size)), at_least=math.ceil(request.stop_at * request.cells))
    return Experiment(
        tissue=chimera(tissue, mutant),
        volume=settled.volume,
        start=starts,
        start_weights=np.array(settled.counts, dtype=np.float64)[origins],
        # Most clones are lost early, and the end is far off.
        times=settled.end * np.linspace(0, 1, _PATH_POINTS) ** 3,
        max_events=tissue.limits.max_events,
        stop_rules=[lost, overgrown, *([settled.settling] if settled.settling else [])],
    )


def _run_chunk(tissue: Tissue, request: MutationRequest, plan: Plan, chunk: int) -> Data:
    settled = _Settled.model_validate(plan.data)
    experiment = _experiment(tissue, request, settled)
    tally, counts = _Tally(), Counter[Outcome]()
    for batch in simulate(experiment, plan.seed or 0, chunk_runs(request.runs, plan.chunks, chunk)):
        outcomes, decided_at = _outcomes(experiment, settled, batch)
        counts.update(dict(zip(_OUTCOMES, np.bincount(outcomes, minlength=4).tolist(), strict=True)))
        for durations, chosen in ((tally.loss, outcomes == 0), (tally.takeover, np.isin(outcomes, (1, 2)))):
            room = _SAMPLED_RUNS // plan.chunks - len(durations.sample)
            durations.total += float(decided_at[chosen].sum())
            durations.sample += decided_at[chosen][:room].tolist()
        tally.events += float(batch.events.sum())
        tally.out_of_events += int((batch.endings == Ending.TOO_MANY_EVENTS).sum())
        kept = outcomes[: max(request.keep - batch.first, 0)]
        tally.paths += [_path(experiment, batch, run, _OUTCOMES[outcome]) for run, outcome in enumerate(kept)]
    tally.outcomes = dict(counts)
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
    counts = np.vstack([batch.paths[run, before_end], batch.final_counts[run]])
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
            f"{undecided:,} of {request.runs:,} runs were undecided, so `probability` may be too low and the "
            f"times too short. Try an `end` later than {settled.end:g}."
        )
    if stopped := sum(tally.out_of_events for tally in tallies):
        warnings.append(tissue.limits.exceeded("max_events", f"{stopped:,} of those ran out of events"))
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
