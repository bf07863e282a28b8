"""The `space` job: its plan, its chunks and its result."""

from collections.abc import Iterable, Iterator

from pydantic import BaseModel

from core.arrays import decoded, encoded
from core.budget import checkpoint
from core.clones.mutant import mutant_faults
from core.lattice import Lattice
from core.model.provenance import provenance
from core.model.schedule import build_schedule
from core.model.tissue import Tissue
from core.model.warnings import model_warnings
from core.prose import moment
from core.space import tally
from core.space.chunk import Chunk, Findings
from core.space.engine import Engine, Prospect, Setting
from core.space.film import Framing, maps_of
from core.space.loose.engine import LooseEngine
from core.space.packed.engine import PackedEngine
from core.stochastic.ensemble.effort import chunk_count, chunk_runs
from core.stochastic.ensemble.firings import describe_firings
from core.stochastic.ensemble.limits import refuse_too_much_work, run_faults
from core.stochastic.runs import draw_seed
from core.work import Data, Plan, Work
from schemas.faults import Fault, InvalidInput, pointer, raise_if_any
from schemas.gillespie import Spread
from schemas.space_job import SpaceRequest, SpaceResult
from schemas.warnings import Grave

_QUANTILES = [0.05, 0.25, 0.5, 0.75, 0.95]
_SECONDS_PER_FOUNDER = 3e-9


class _Settled(BaseModel):
    prospect: Prospect
    framing: Framing


def _engine_of(request: SpaceRequest) -> type[Engine]:
    return PackedEngine if request.space.packed else LooseEngine


def _values_per_time(tissue: Tissue, request: SpaceRequest) -> int:
    """In the result, apart from the maps."""
    censuses = 2 if request.mutant or request.mutant_share else 1
    triggers = sum(step.when is not None for step in request.interventions)
    return 3 * len(tissue.species) + 10 + triggers + censuses * 2 * (request.max_size + 4)


def _faults(tissue: Tissue, request: SpaceRequest, lattice: Lattice) -> Iterator[Fault]:
    yield from run_faults(tissue, request.runs)
    yield from mutant_faults(tissue, request.mutant) if request.mutant else ()
    for index, step in enumerate(request.interventions):
        if step.region:
            yield from lattice.region_faults(step.region, pointer("interventions", index, "region"))


def _setting(tissue: Tissue, request: SpaceRequest) -> Setting:
    lattice, limits = Lattice.of(request.space, tissue.limits), tissue.limits
    if request.max_size > limits.max_clone_size:
        subject = f"Sizes up to {min(request.max_size, 10**30):,} are asked for"
        raise InvalidInput.at("/max_size", limits.exceeded("max_clone_size", subject))
    if request.initial is None and (request.space.packed or tissue.model.initial is None):
        request = request.model_copy(update={"initial": "steady"})
    faults = list(_faults(tissue, request, lattice))
    try:
        schedule = build_schedule(tissue, request, values_per_time=_values_per_time(tissue, request))
    except InvalidInput as error:
        faults += error.faults
    raise_if_any(faults)
    return Setting(tissue, request, lattice, schedule)


def _plan(tissue: Tissue, request: SpaceRequest) -> Plan:
    setting = _setting(tissue, request)
    prospect, times = _engine_of(request).prepare(setting), len(setting.schedule.times)
    refuse_too_much_work(tissue, prospect.work + times * prospect.founders, request.runs)
    statistics = times * _values_per_time(tissue, request)
    framing = Framing.of(setting, prospect, tissue.limits.max_output_values - statistics)
    seconds = request.runs * (prospect.seconds + times * prospect.founders * _SECONDS_PER_FOUNDER)
    warnings = [*model_warnings(tissue), *setting.schedule.warnings, *prospect.warnings]
    return Plan(
        chunks=chunk_count(request.runs, seconds, statistics),
        seconds=seconds,
        seed=draw_seed() if request.seed is None else request.seed,
        warnings=[*dict.fromkeys(warnings), *framing.warnings(setting)],
        data=_Settled(prospect=prospect, framing=framing).model_dump(),
    )


def _run_chunk(tissue: Tissue, request: SpaceRequest, plan: Plan, chunk: int) -> Data:
    settled = _Settled.model_validate(plan.data)
    engine = _engine_of(request)(_setting(tissue, request), settled.prospect)
    runs = chunk_runs(request.runs, plan.chunks, chunk)
    return encoded(Chunk(engine, settled.framing, plan.seed or 0, runs).run().flat())


def _merged(chunks: Iterable[Data]) -> Findings:
    findings = (Findings.from_flat(decoded(chunk)) for chunk in chunks)
    whole = next(findings)
    for later in findings:
        checkpoint()
        whole.merge(later)
    return whole


def _combine(tissue: Tissue, request: SpaceRequest, plan: Plan, chunks: Iterable[Data]) -> SpaceResult:
    setting, settled, found = _setting(tissue, request), _Settled.model_validate(plan.data), _merged(chunks)
    prospect, framing, times = settled.prospect, settled.framing, setting.schedule.times.tolist()
    statistics, species = tally.Statistics(found.tally, request.runs), prospect.species
    columns = {name: column for column, name in enumerate(species, tally.SPECIES)}
    is_marked = request.mutant is not None or request.mutant_share is not None
    share, share_se = statistics.ratio(tally.MUTANT_SHARE) if is_marked else (None, None)
    mapped = [times[output] for output in framing.outputs(len(times)) if output < found.filmed]
    stops = []
    if found.stop:
        first = moment(times[found.outputs], tissue.model.units)
        stops = [
            Grave(found.stop),
            Grave(f"There are no statistics from {first}, which a run did not reach."),
        ]
    return SpaceResult(
        times=times,
        mean={name: statistics.mean(column) for name, column in columns.items()},
        sd={name: statistics.sd(column) for name, column in columns.items()},
        total=Spread(mean=statistics.mean(tally.TOTAL), sd=statistics.sd(tally.TOTAL)),
        extinct=statistics.mean(tally.EXTINCT),
        lost={name: statistics.mean(column + len(species)) for name, column in columns.items()},
        clones=statistics.clones(prospect),
        monoclonal=statistics.mean(tally.MONOCLONAL),
        mutant_clones=statistics.clones(prospect, mutant=True) if prospect.mutants else None,
        mutant_share=share,
        mutant_share_se=share_se,
        mutant_fixed=statistics.mean(tally.MUTANT_FIXED) if is_marked else None,
        mutant_lost=statistics.mean(tally.MUTANT_LOST) if is_marked else None,
        maps=maps_of(found.layers, mapped, framing.step, species),
        fired=describe_firings(
            setting.schedule.triggers,
            found.firings,
            found.first_times,
            _QUANTILES,
            request.runs,
            found.outputs,
        ),
        molecules=[name for name in species if name in tissue.model.molecules],
        shape=request.space.shape,
        packed=request.space.packed,
        sites=setting.lattice.sites,
        volume=prospect.volume,
        runs=request.runs,
        events=found.events,
        seed=plan.seed or 0,
        outcome="budget_exceeded" if found.stop else "completed",
        warnings=[*plan.warnings, *stops],
        provenance=provenance(tissue, request, seed=plan.seed),
    )


SPACE = Work(_plan, _run_chunk, _combine)
