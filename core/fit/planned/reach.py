"""How far the predictions of one planned set reach, within the 95% region of one `Problem`."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel

from core.arrays import Floats
from core.errors import ComputationFailed, LimitExceeded
from core.fit.chart import Chart
from core.fit.planned.extreme import ROUGH, Climb, climb
from core.fit.planned.forecasts import Forecast
from core.fit.planned.sets import Planning
from core.fit.problem import Point, Problem
from core.fit.profile import FALL
from schemas.fit import IntervalEnd

# As shares of the way from the best fit's value to an end: nothing, a move, and a valley.
_NOTHING, _MOVE, _VALLEY = 1e-3, 1e-2, 0.15
_MOST_FURTHER_CLIMBS, _REMEMBERED = 4, 64
# A climb's trail, and the predictions at its end.
_Start = tuple[list[Point], Floats]


class Target(NamedTuple):
    """The index of a time and of a quantity, and -1 for the band's lower end or 1 for its upper."""

    time: int
    quantity: int
    direction: int


class Reach(BaseModel):
    end: IntervalEnd
    # The prediction times the direction, and the estimates there.
    height: float = 0.0
    values: list[float] = []
    failure: str = ""
    # The estimates whose bounds hold it back.
    pinned: list[str] = []


def farthest(reaches: Iterable[Reach]) -> Reach:
    """An end that is not found is past all."""
    return max(reaches, key=lambda own: (("found", "undetermined", "open").index(own.end), own.height))


class Seeds:
    """Points all over the region, with the `tables` of predictions there. `chart` is that of its peak."""

    def __init__(self, chart: Chart, values: Floats, tables: Floats) -> None:
        self.values, self.tables, self._units = values, tables, chart.units
        steps = np.array(list(map(chart.step_to, values)))
        gaps = steps - steps[:, None]
        self.distances = np.einsum("abi,ij,abj->ab", gaps, chart.curvature, gaps)

    def valleys(self, duals: Floats, ends: Floats, heights: Floats | float) -> Floats:
        """How far the parabola from each to its end dips, on a line or on a line of the chart."""
        values, units = self.values, self._units
        bent = (np.arcsinh(ends / units) - np.arcsinh(values / units)) * np.hypot(values, units)
        falls = np.maximum(-(np.array([ends - values, bent]) * duals[:, 1:]).sum(axis=2).max(axis=0), 0.0)
        return np.asarray(falls**2 / (4 * (falls + np.maximum(heights - duals[:, 0], 1e-300))))


class Reacher:
    """From a `peak`, where the greatest log-likelihood of all is `maximum`."""

    def __init__(
        self, problem: Problem, planning: Planning, forecast: Forecast, peak: Point, maximum: float
    ) -> None:
        self._problem, self._planning, self._forecast = problem, planning, forecast
        self._peak, self._floor = peak, maximum - FALL
        self._table = lru_cache(_REMEMBERED)(self._compute)
        # The latest ends, each a good start for a like prediction; and those with wider bounds.
        self._starts, self._wide_starts = [([peak], self.table(peak.values))], list[_Start]()

    def table(self, values: Floats) -> Floats:
        """Dual, by time and quantity. Raises `ComputationFailed`."""
        return self._table(values.tobytes())

    def _compute(self, key: bytes) -> Floats:
        values = np.frombuffer(key).copy()
        try:
            self._planning.rates(values)
            return self._forecast(values)
        except LimitExceeded:
            raise
        except ComputationFailed as error:
            raise ComputationFailed(f"At {self._problem.describe(values)}: {error}") from None

    def trace(self, target: Target) -> Reach:
        """To a local extreme."""
        return self._from(_highest(self._starts, target), target)

    def check(self, target: Target, reach: Reach, seeds: Seeds, apart: Sequence[Point]) -> Reach:
        """Climbs again from the peaks that lie `apart`, and from the seeds that lead elsewhere.

        Those are higher than the end, or have a valley before each end and before the nearest higher seed.
        """
        duals = target.direction * seeds.tables[:, :, target.time, target.quantity]
        found = [reach, *(self._from([peak], target) for peak in apart if reach.end != "open")]
        is_higher, is_left = duals[:, 0] > duals[:, :1], np.asarray(np.isfinite(duals).all(axis=1))
        nearest = np.where(is_higher, seeds.distances, np.inf).argmin(axis=1)
        onward = seeds.valleys(duals, seeds.values[nearest], duals[nearest, 0])
        onward[~is_higher.any(axis=1)] = np.inf
        for _ in range(_MOST_FURTHER_CLIMBS):
            if (best := farthest(found)).end != "found":
                break
            way = abs(best.height - self._usual(target)) + 1e-4 * abs(best.height)
            valleys = [onward, *(seeds.valleys(duals, np.array(own.values), own.height) for own in found)]
            is_apart = (np.min(valleys, axis=0) > _VALLEY * way) & (duals[:, 0] >= self._usual(target))
            is_due = is_left & (is_apart | (duals[:, 0] > best.height + _NOTHING * way))
            if not is_due.any():
                break
            seed = np.where(is_due, duals[:, 0], -np.inf).argmax()
            is_left[seed] = False
            if start := self._problem(seeds.values[seed]):
                found.append(self._from([start], target))
        return farthest(found)

    def _usual(self, target: Target) -> float:
        return float(_entry(self._starts[0][1], target)[0])

    def _predict(self, target: Target, values: Floats) -> Floats:
        if not np.isfinite(dual := _entry(self.table(values), target)).all():
            raise ComputationFailed(f"At {self._problem.describe(values)} it has no value, or no gradient.")
        return dual

    def _climb(self, problem: Problem, trail: list[Point], target: Target, **options: float) -> Climb:
        predict, usual = partial(self._predict, target), self._usual(target)
        found = climb(problem, predict, trail, floor=self._floor, usual=usual, **options)
        starts = self._starts if problem is self._problem else self._wide_starts
        if not found.failure and found.trail[-1] is not trail[-1]:
            starts[1:] = [*starts[1:][-_REMEMBERED:], (found.trail, self.table(found.trail[-1].values))]
        return found

    def _from(self, trail: list[Point], target: Target) -> Reach:
        try:
            if not math.isfinite(self._usual(target)):
                return Reach(end="undetermined")
            if (found := self._climb(self._problem, trail, target)).failure:
                return Reach(end="undetermined", failure=found.failure)
            return self._with_wider_bounds(found, target)
        except LimitExceeded:
            raise
        except ComputationFailed as error:
            return Reach(end="undetermined", failure=str(error))

    def _with_wider_bounds(self, found: Climb, target: Target) -> Reach:
        """As for an estimate, an end is open if only a bound makes it. A bound of 0 is the model's own."""
        problem, values, height, usual = (
            self._problem,
            found.trail[-1].values,
            found.height,
            self._usual(target),
        )
        reach = Reach(end="found", height=height, values=values.tolist())
        is_pinned = problem.space.at_bound(values) & (values != 0)
        if not is_pinned.any() or not (start := problem.widened(values)):
            return reach
        way = abs(height - usual)
        far = height * 3.0 ** np.sign(height) if height * usual > 0 else height + 2 * (abs(height) + way)
        self._wide_starts[:1] = [([start], self.table(values))]
        trail = _highest(self._wide_starts, target)
        wide = self._climb(problem.widened, trail, target, precision=ROUGH, enough=far)
        is_moved = wide.height - height > _MOVE * way + 1e-6 * abs(height)
        if wide.height >= far > height or (is_moved and not found.is_on_boundary):
            reach.end = "open"
        elif wide.failure:
            return Reach(end="undetermined", failure=wide.failure)
        if reach.end == "open" or wide.height - height > 0.05 * max(way, 0.1 * abs(height)):
            reach.pinned = [problem.names[index] for index in np.flatnonzero(is_pinned)]
        return reach


def _highest(starts: Sequence[_Start], target: Target) -> list[Point]:
    heights = np.nan_to_num([_entry(table, target)[0] for _, table in starts], nan=-np.inf)
    return starts[int(heights.argmax())][0]


def _entry(table: Floats, target: Target) -> Floats:
    return target.direction * table[:, target.time, target.quantity]
