"""The `fit` job.

A chunk maximises from starts of its own, and then traces one side of one profile from the best peak that it
found. Nearly always that is the best of all. Only where it is not is that side traced again, when the chunks
are combined.

A fit in which some estimates are `among` listed values is cut up in another way: see `among`.
"""

from collections.abc import Iterable

from pydantic import BaseModel

from core.fit.among import AMONG
from core.fit.animals import with_animal_intervals
from core.fit.clone_curves import add_clone_curves
from core.fit.maximise import maximise
from core.fit.planned.bands import Traced, add_predictions, band_seconds, trace_share
from core.fit.problem import Problem
from core.fit.profile import Profile, Side, Visit
from core.fit.report import report
from core.fit.search import (
    LIKELIHOODS_IN_A_CHUNK,
    MOST_RESTARTS,
    PRECISION,
    complete,
    find_peaks,
    highest,
    key_points,
    nothing_found,
    revisit,
    sides_of,
)
from core.model.tissue import Tissue
from core.work import Data, Plan, Work
from schemas.fit import FitRequest, FitResult


class _Chunk(BaseModel):
    peaks: list[Visit] = []
    # A chunk of version 0.1.0 has a `side` in place of this. Its end may be false, so it is traced again.
    profile: Side | None = None
    # Why it found no start, and whether a computation failed at any point.
    failure: str = ""
    gave_up: bool = False
    bands: Traced | None = None


def _plan(tissue: Tissue, request: FitRequest) -> Plan:
    problem = Problem(tissue, request)
    chunks = len(sides_of(problem))
    seconds = chunks * LIKELIHOODS_IN_A_CHUNK * sum(part.seconds for part in problem.parts)
    return Plan(chunks=chunks, seconds=seconds + band_seconds(problem), seed=request.seed or 0)


def _run_chunk(tissue: Tissue, request: FitRequest, plan: Plan, chunk: int) -> Data:
    problem = Problem(tissue, request)

    def search() -> _Chunk:
        if not (peaks := find_peaks(problem, chunk, plan.chunks, from_given=not chunk)):
            return _Chunk(failure=problem.failure, gave_up=not problem.is_impossible)
        for _ in range(MOST_RESTARTS):
            best = highest(peaks)
            side = Profile(problem, best.log_likelihood, *sides_of(problem)[chunk]).trace(best)
            if side.cause != "higher":
                break
            peaks.append(maximise(problem, revisit(problem, side.end), precision=PRECISION))
        return _Chunk(peaks=list(map(Visit.of, peaks)), profile=side)

    found = problem.confirmed(search, lambda own: key_points(own.peaks, filter(None, [own.profile])))
    if request.predict and found.peaks:
        best = highest(found.peaks)
        found.bands = trace_share(problem, revisit(problem, best), best.log_likelihood, chunk, plan.chunks)
    return found.model_dump(mode="json")


def _combine(tissue: Tissue, request: FitRequest, plan: Plan, chunks: Iterable[Data]) -> FitResult:
    found = list(map(_Chunk.model_validate, chunks))
    if not (peaks := [peak for chunk in found for peak in chunk.peaks]):
        failed = next((chunk for chunk in found if chunk.gave_up), found[0])
        raise nothing_found(failed.failure, gave_up=failed.gave_up)
    search = complete(Problem(tissue, request), peaks, [chunk.profile for chunk in found])
    result = with_animal_intervals(report([search]), search, ((search.problem, peak) for peak in peaks))
    return add_clone_curves(add_predictions(result, [(search, [chunk.bands for chunk in found])]), [search])


_BOUNDED = Work(_plan, _run_chunk, _combine)


def _work(request: FitRequest) -> Work[FitRequest, FitResult]:
    return AMONG if request.listed else _BOUNDED


FIT = Work[FitRequest, FitResult](
    lambda tissue, request: _work(request).plan(tissue, request),
    lambda tissue, request, plan, chunk: _work(request).run_chunk(tissue, request, plan, chunk),
    lambda tissue, request, plan, chunks: _work(request).combine(tissue, request, plan, chunks),
)
