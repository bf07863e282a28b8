"""From starts all over the bounds to the highest peak of one `Problem`, and its profiles."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, product, zip_longest
from typing import TypeVar

import numpy as np

from core.arrays import Floats
from core.budget import current_budget
from core.errors import ComputationFailed
from core.fit.chart import Chart
from core.fit.maximise import is_stationary, maximise, settle
from core.fit.problem import Point, Problem
from core.fit.profile import TIE, Profile, Side, Visit, is_within
from core.fit.space import Space

# Of the log-likelihood: at each peak, and at the best.
PRECISION, _FINAL_PRECISION = 3e-6, 1e-10
MOST_RESTARTS = 8
# About what a chunk's starts and one side of a profile take.
LIKELIHOODS_IN_A_CHUNK = 100
_LEAST_SEARCHES, _SEARCHES_IN_A_CHUNK = 8, 2
_Peak = TypeVar("_Peak", Point, Visit)


@dataclass(frozen=True)
class Search:
    problem: Problem
    best: Point
    # Why that may be no peak.
    failure: str
    # The lower and the upper sides of each estimate in turn. The last of each has the end.
    profiles: list[list[Side]]
    # The other peaks within the 95% region.
    rivals: list[Point]


def sides_of(problem: Problem) -> list[tuple[int, int]]:
    """Each estimate's index, with each direction."""
    return list(product(range(len(problem.names)), (-1, 1)))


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


def _given(problem: Problem) -> Floats:
    middle = problem.space.values(np.full(len(problem.names), 0.5))
    given = [
        problem.tissue.parameters.get(name, other) if bounds.start is None else bounds.start
        for (name, bounds), other in zip(problem.bounds.items(), middle, strict=True)
    ]
    return problem.space.clipped(np.array(given))


def _starts(problem: Problem, chunk: int, chunks: int, *, deep: bool = False) -> list[Point]:
    if not problem.names:
        return []
    searches = max(_SEARCHES_IN_A_CHUNK, -(-_LEAST_SEARCHES // chunks))
    tried = searches * min(part.candidates for part in problem.parts)
    generator = np.random.default_rng([problem.request.seed or 0, chunk, deep])
    points = filter(None, map(problem, _candidates(problem.space, tried, generator, deep=deep)))
    return sorted(islice(points, tried), key=lambda point: -point.log_likelihood)[:searches]


def find_peaks(problem: Problem, chunk: int, chunks: int, *, from_given: bool) -> list[Point]:
    """From one chunk's share of the starts, and perhaps the given values. Empty if none has a likelihood."""
    starts, peaks, progress = _starts(problem, chunk, chunks), list[Point](), current_budget().progress
    starts = starts or _starts(problem, chunk, chunks, deep=True)
    if from_given or not starts:
        starts[:0] = filter(None, [problem(_given(problem))])
    if not starts:
        return []
    for start in starts:
        progress[0] = max(progress[0], (1 + len(peaks)) / (3 + len(starts)))
        peaks.append(maximise(problem, start, precision=PRECISION, known=peaks))
    best = highest(peaks)
    if (Chart.about(problem, best).is_weak & problem.space.has_zero).any() or not is_stationary(
        problem, best
    ):
        starts = _starts(problem, chunk, chunks, deep=True)
        peaks += [maximise(problem, start, precision=PRECISION, known=peaks) for start in starts]
    return peaks


def nothing_found(failure: str, *, gave_up: bool) -> ComputationFailed:
    opening = "The likelihood could not be computed" if gave_up else "The model cannot give the data"
    return ComputationFailed(f"{opening} at any point that was tried within the bounds. {failure}")


def revisit(problem: Problem, visit: Visit) -> Point:
    if point := problem(np.array(visit.values)):
        return point
    raise ComputationFailed(f"The likelihood cannot be computed again where it was before. {problem.failure}")


def highest(peaks: Sequence[_Peak]) -> _Peak:
    """Of those that tie, as on a ridge, the first: the one that the model's own values led to."""
    top = max(peak.log_likelihood for peak in peaks)
    return next(peak for peak in peaks if peak.log_likelihood >= top - 5 * PRECISION)


def key_points(peaks: Sequence[Visit], sides: Iterable[Side]) -> list[Floats]:
    best = [highest(peaks)] if peaks else []
    return [np.array(visit.values) for visit in [*best, *(side.end for side in sides)]]


def _is_same_peak(chart: Chart, other: Point | Visit) -> bool:
    is_level = abs(other.log_likelihood - chart.point.log_likelihood) <= TIE
    return is_level and chart.distance(np.array(other.values)) ** 2 <= 10 * TIE


def _rivals(problem: Problem, best: Point, peaks: Iterable[Visit], maximum: float) -> list[Point]:
    """The other peaks within the 95% region, each once."""
    charts = [Chart.about(problem, best)]
    for peak in peaks:
        if is_within(peak, maximum) and not any(_is_same_peak(own, peak) for own in charts):
            point = maximise(problem, revisit(problem, peak), precision=PRECISION)
            if not any(_is_same_peak(own, point) for own in charts):
                charts.append(Chart.about(problem, point))
    return [chart.point for chart in charts[1:]]


def _complete(
    problem: Problem, peaks: Sequence[Visit], traced: Sequence[Side | None], rival: float
) -> Search:
    start = revisit(problem, highest(peaks))
    for _ in range(MOST_RESTARTS):
        best, failure = settle(problem, start, precision=_FINAL_PRECISION)
        maximum = max(best.log_likelihood, rival)
        chart, rivals, found = Chart.about(problem, best), _rivals(problem, best, peaks, maximum), []
        for side, (index, direction) in zip_longest(traced, sides_of(problem)):
            profile = Profile(problem, maximum, index, direction)
            is_kept = side and _is_same_peak(chart, side.visits[0])
            found.append(profile.with_rivals(side if side and is_kept else profile.trace(best), rivals))
        higher = [side.end for sides in found for side in sides if side.cause == "higher"]
        if not higher:
            break
        start = revisit(problem, highest(higher))
        failure = f"A better fit lies near {problem.describe(start.values)}."
    return Search(problem, best, failure, found, rivals)


def complete(
    problem: Problem, peaks: Sequence[Visit], traced: Sequence[Side | None], rival: float = -np.inf
) -> Search:
    """Settles the highest peak, and traces the sides that were not yet `traced` from it.

    The profiles fall from the log-likelihood `rival`, that of other values of `among`, if it is higher.
    """
    return problem.confirmed(
        lambda: _complete(problem, peaks, traced, rival),
        lambda own: key_points([Visit.of(own.best)], chain.from_iterable(own.profiles))[::-1],
    )
