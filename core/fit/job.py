"""The `fit` job.

A chunk maximises from starts of its own, and then traces one side of one profile from the best peak that it
found. Nearly always that is the best of all. Only where it is not is that side traced again, when the chunks
are combined.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, product
from typing import TypeVar

import numpy as np
from pydantic import BaseModel

from core.arrays import Floats
from core.budget import current_budget
from core.errors import ComputationFailed
from core.fit.chart import Chart
from core.fit.maximise import is_stationary, maximise, settle
from core.fit.problem import Point, Problem
from core.fit.profile import TIE, Profile, Side, Visit, is_within
from core.fit.report import Search, report
from core.fit.space import Space
from core.model.tissue import Tissue
from core.work import Data, Plan, Work
from schemas.fit import FitRequest, FitResult

# Of the log-likelihood: at each peak, and at the best.
_PRECISION, _FINAL_PRECISION = 3e-6, 1e-10
_LEAST_SEARCHES, _SEARCHES_IN_A_CHUNK = 8, 2
_MOST_RESTARTS = 8
_LIKELIHOODS_IN_A_CHUNK = 100
_Peak = TypeVar("_Peak", Point, Visit)


class _Chunk(BaseModel):
    peaks: list[Visit] = []
    # A chunk of version 0.1.0 has a `side` in place of this. Its end may be false, so it is traced again.
    profile: Side | None = None
    # Why it found no start, and whether a computation failed at any point.
    failure: str = ""
    gave_up: bool = False


def _sides(problem: Problem) -> list[tuple[int, int]]:
    return list(product(range(len(problem.names)), (-1, 1)))


def _plan(tissue: Tissue, request: FitRequest) -> Plan:
    problem = Problem(tissue, request)
    chunks = len(_sides(problem))
    seconds = chunks * _LIKELIHOODS_IN_A_CHUNK * sum(part.seconds for part in problem.parts)
    return Plan(chunks=chunks, seconds=seconds, seed=request.seed or 0)


def _hypercube(count: int, size: int, generator: np.random.Generator) -> Floats:
    cells = generator.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T
    return np.asarray((cells + generator.random((count, size))) / count)


def _candidates(space: Space, count: int, generator: np.random.Generator, *, deep: bool) -> Iterator[Floats]:
    """Latin hypercubes, for as long as too few points have a likelihood. The `deep` ones go far towards 0."""
    for _ in range(max(2, 100 // count)):
        values = space.values(_hypercube(count, len(space.low), generator))
        if deep:
            values = space.at_any_scale(values, _hypercube(count, len(space.low), generator))
        yield from values


def _given(tissue: Tissue, request: FitRequest, space: Space) -> Floats:
    middle = space.values(np.full(len(space.low), 0.5))
    given = [
        tissue.parameters.get(name, other) if bounds.start is None else bounds.start
        for (name, bounds), other in zip(request.estimate.items(), middle, strict=True)
    ]
    return space.clipped(np.array(given))


def _starts(problem: Problem, plan: Plan, chunk: int, *, deep: bool = False) -> list[Point]:
    searches = max(_SEARCHES_IN_A_CHUNK, math.ceil(_LEAST_SEARCHES / plan.chunks))
    tried = searches * min(part.candidates for part in problem.parts)
    generator = np.random.default_rng([plan.seed or 0, chunk, deep])
    points = filter(None, map(problem, _candidates(problem.space, tried, generator, deep=deep)))
    return sorted(islice(points, tried), key=lambda point: -point.log_likelihood)[:searches]


def _at(problem: Problem, visit: Visit) -> Point:
    if point := problem(np.array(visit.values)):
        return point
    raise ComputationFailed(f"The likelihood cannot be computed again where it was before. {problem.failure}")


def _highest(peaks: Sequence[_Peak]) -> _Peak:
    """Of those that tie, as on a ridge, the first: the one that the model's own values led to."""
    top = max(peak.log_likelihood for peak in peaks)
    return next(peak for peak in peaks if peak.log_likelihood >= top - 5 * _PRECISION)


def _key_points(peaks: Sequence[Visit], sides: Iterable[Side]) -> list[Floats]:
    best = [_highest(peaks)] if peaks else []
    return [np.array(visit.values) for visit in [*best, *(side.end for side in sides)]]


def _run_chunk(tissue: Tissue, request: FitRequest, plan: Plan, chunk: int) -> Data:
    problem, progress = Problem(tissue, request), current_budget().progress

    def search() -> _Chunk:
        starts, peaks = _starts(problem, plan, chunk), list[Point]()
        starts = starts or _starts(problem, plan, chunk, deep=True)
        if not chunk or not starts:
            starts[:0] = filter(None, [problem(_given(tissue, request, problem.space))])
        if not starts:
            return _Chunk(failure=problem.failure, gave_up=not problem.is_impossible)
        for start in starts:
            progress[0] = max(progress[0], (1 + len(peaks)) / (3 + len(starts)))
            peaks.append(maximise(problem, start, precision=_PRECISION, known=peaks))
        best = _highest(peaks)
        if (Chart(problem, best).is_weak & problem.space.has_zero).any() or not is_stationary(problem, best):
            starts = _starts(problem, plan, chunk, deep=True)
            peaks += [maximise(problem, start, precision=_PRECISION, known=peaks) for start in starts]
        for _ in range(_MOST_RESTARTS):
            best = _highest(peaks)
            side = Profile(problem, best.log_likelihood, *_sides(problem)[chunk]).trace(best)
            if side.cause != "higher":
                break
            peaks.append(maximise(problem, _at(problem, side.end), precision=_PRECISION))
        return _Chunk(peaks=list(map(Visit.of, peaks)), profile=side)

    found = problem.confirmed(search, lambda own: _key_points(own.peaks, filter(None, [own.profile])))
    return found.model_dump()


def _is_same_peak(chart: Chart, other: Point | Visit) -> bool:
    is_level = abs(other.log_likelihood - chart.point.log_likelihood) <= TIE
    return is_level and chart.distance(np.array(other.values)) ** 2 <= 10 * TIE


def _rivals(problem: Problem, best: Point, peaks: Iterable[Visit]) -> list[Point]:
    """The other peaks within the 95% region, each once."""
    charts = [Chart(problem, best)]
    for peak in peaks:
        if is_within(peak, best.log_likelihood) and not any(_is_same_peak(own, peak) for own in charts):
            point = maximise(problem, _at(problem, peak), precision=_PRECISION)
            if not any(_is_same_peak(own, point) for own in charts):
                charts.append(Chart(problem, point))
    return [chart.point for chart in charts[1:]]


def _search(problem: Problem, chunks: Sequence[_Chunk]) -> Search:
    peaks = [peak for chunk in chunks for peak in chunk.peaks]
    start = _at(problem, _highest(peaks))
    for _ in range(_MOST_RESTARTS):
        best, failure = settle(problem, start, precision=_FINAL_PRECISION)
        chart, rivals, found = Chart(problem, best), _rivals(problem, best, peaks), []
        for chunk, (index, direction) in zip(chunks, _sides(problem), strict=True):
            profile, side = Profile(problem, best.log_likelihood, index, direction), chunk.profile
            if not (side and _is_same_peak(chart, side.visits[0])):
                side = profile.trace(best)
            found.append(profile.with_rivals(side, rivals))
        higher = [side.end for sides in found for side in sides if side.cause == "higher"]
        if not higher:
            break
        start = _at(problem, _highest(higher))
        failure = f"A better fit lies near {problem.describe(start.values)}."
    return Search(best, failure, found)


def _combine(tissue: Tissue, request: FitRequest, plan: Plan, chunks: Iterable[Data]) -> FitResult:
    problem, found = Problem(tissue, request), list(map(_Chunk.model_validate, chunks))
    if not any(chunk.peaks for chunk in found):
        failed = next((chunk for chunk in found if chunk.gave_up), found[0])
        opening = (
            "The likelihood could not be computed" if failed.gave_up else "The model cannot give the data"
        )
        raise ComputationFailed(f"{opening} at any point that was tried within the bounds. {failed.failure}")
    search = problem.confirmed(
        lambda: _search(problem, found),
        lambda own: _key_points([Visit.of(own.best)], chain.from_iterable(own.profiles))[::-1],
    )
    return report(tissue, request, problem, search, plan.seed or 0)


FIT = Work(_plan, _run_chunk, _combine)
