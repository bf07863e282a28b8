"""The `fit` job.

A chunk maximises from starts of its own, and then traces one side of one profile from the best peak that it
found. Nearly always that is the best of all. Only where it is not is that side traced again, when the chunks
are combined.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, product

import numpy as np
from pydantic import BaseModel

from core.arrays import Floats
from core.budget import current_budget
from core.errors import ComputationFailed
from core.fit.maximise import maximise, scaled_derivatives
from core.fit.problem import Point, Problem
from core.fit.profile import FALL, TIE, Side, Visit, trace
from core.fit.report import report
from core.model.tissue import Tissue
from core.work import Data, Plan, Work
from schemas.fit import FitRequest, FitResult

_PRECISION = 1e-8
_LEAST_SEARCHES, _SEARCHES_IN_A_CHUNK = 8, 2
_MOST_RESTARTS = 8
_LIKELIHOODS_IN_A_CHUNK = 100


class _Chunk(BaseModel):
    peaks: list[Visit] = []
    side: Side | None = None
    failure: str = ""


def _sides(problem: Problem) -> list[tuple[int, int]]:
    return list(product(range(len(problem.names)), (-1, 1)))


def _plan(tissue: Tissue, request: FitRequest) -> Plan:
    problem = Problem(tissue, request)
    chunks = len(_sides(problem))
    seconds = chunks * _LIKELIHOODS_IN_A_CHUNK * sum(part.seconds for part in problem.parts)
    return Plan(chunks=chunks, seconds=seconds, seed=request.seed or 0)


def _candidates(problem: Problem, count: int, generator: np.random.Generator) -> Iterator[Floats]:
    """Latin hypercubes: one, and more for as long as too few points have a likelihood."""
    size = len(problem.names)
    for _ in range(max(2, 100 // count)):
        cells = generator.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T
        yield from map(problem.space.values, (cells + generator.random((count, size))) / count)


def _starts(tissue: Tissue, request: FitRequest, problem: Problem, plan: Plan, chunk: int) -> list[Point]:
    searches = max(_SEARCHES_IN_A_CHUNK, math.ceil(_LEAST_SEARCHES / plan.chunks))
    tried = searches * min(part.candidates for part in problem.parts)
    candidates = _candidates(problem, tried, np.random.default_rng([plan.seed or 0, chunk]))
    points = islice(filter(None, map(problem, candidates)), tried)
    starts = sorted(points, key=lambda point: -point.log_likelihood)[:searches]
    if not chunk or not starts:
        space, middle = problem.space, problem.space.values(np.full(len(problem.names), 0.5))
        given = [
            tissue.parameters.get(name, other) if bounds.start is None else bounds.start
            for (name, bounds), other in zip(request.estimate.items(), middle, strict=True)
        ]
        starts += filter(None, [problem(np.clip(given, space.low, space.high))])
    return starts


def _at(problem: Problem, visit: Visit) -> Point:
    if point := problem(np.array(visit.values)):
        return point
    raise ComputationFailed(f"The likelihood cannot be computed again where it was before. {problem.failure}")


def _peak(problem: Problem, start: Point) -> Point:
    return maximise(problem, problem.space, start, precision=_PRECISION)


def _key_points(peaks: Sequence[Visit], sides: Iterable[Side]) -> list[Floats]:
    best = sorted(peaks, key=lambda peak: -peak.log_likelihood)[:1]
    return [np.array(visit.values) for visit in [*best, *(side.end for side in sides)]]


def _run_chunk(tissue: Tissue, request: FitRequest, plan: Plan, chunk: int) -> Data:
    problem, progress = Problem(tissue, request), current_budget().progress

    def search() -> _Chunk:
        starts, peaks = _starts(tissue, request, problem, plan, chunk), list[Point]()
        if not starts:
            return _Chunk(failure=problem.failure)
        for start in starts:
            progress[0] = max(progress[0], (1 + len(peaks)) / (3 + len(starts)))
            peaks.append(_peak(problem, start))
        for _ in range(_MOST_RESTARTS):
            best = max(peaks, key=lambda peak: peak.log_likelihood)
            side = trace(problem, best, best.log_likelihood, *_sides(problem)[chunk])
            if side.cause != "higher":
                break
            peaks.append(_peak(problem, _at(problem, side.end)))
        return _Chunk(peaks=list(map(Visit.of, peaks)), side=side)

    found = problem.confirmed(search, lambda own: _key_points(own.peaks, filter(None, [own.side])))
    return found.model_dump()


def _profiles(problem: Problem, chunks: Sequence[_Chunk]) -> tuple[Point, list[list[Side]]]:
    """The best fit, and for each chunk the sides from it, and from any other peak that lies farther out."""
    peaks = sorted((peak for chunk in chunks for peak in chunk.peaks), key=lambda peak: -peak.log_likelihood)
    space, start = problem.space, _at(problem, peaks[0])
    for _ in range(_MOST_RESTARTS):
        best = maximise(problem, space, start, precision=_PRECISION / 100)
        maximum, curvature = best.log_likelihood, scaled_derivatives(space, best)[1]
        found = []
        for chunk, (index, direction) in zip(chunks, _sides(problem), strict=True):
            side = chunk.side
            if side:
                apart = space.position(np.array(side.visits[0].values)) - space.position(best.values)
                if abs(side.visits[0].log_likelihood - maximum) > TIE or apart @ curvature @ apart > 10 * TIE:
                    side = None
            sides = [side or trace(problem, best, maximum, index, direction)]
            for peak in sorted(peaks, key=lambda peak: direction * peak.values[index]):
                is_beyond = direction * (peak.values[index] - sides[-1].end.values[index]) > 0
                is_within = peak.log_likelihood > maximum - FALL
                if is_beyond and is_within and sides[-1].cause in ("data", "model"):
                    sides.append(trace(problem, _at(problem, peak), maximum, index, direction))
            found.append(sides)
        higher = [side.end for sides in found for side in sides if side.cause == "higher"]
        if not higher:
            break
        start = _at(problem, max(higher, key=lambda visit: visit.log_likelihood))
    return best, found


def _combine(tissue: Tissue, request: FitRequest, plan: Plan, chunks: Iterable[Data]) -> FitResult:
    problem, found = Problem(tissue, request), list(map(_Chunk.model_validate, chunks))
    if not any(chunk.peaks for chunk in found):
        opening = "The model cannot give the data at any point that was tried within the bounds."
        raise ComputationFailed(f"{opening} {found[0].failure}")
    best, profiles = problem.confirmed(
        lambda: _profiles(problem, found),
        lambda own: _key_points([Visit.of(own[0])], (side for sides in own[1] for side in sides))[::-1],
    )
    return report(tissue, request, problem, best, profiles, plan.seed or 0)


FIT = Work(_plan, _run_chunk, _combine)
