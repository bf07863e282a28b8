"""One side of an estimate's profile likelihood, out to the end of its interval.

A point that fits well shows that its value is within the interval, however it was found. One that fits badly
shows nothing, unless it is a peak over the other estimates. So an end is claimed only at such a peak.
"""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import BaseModel

from core.fit.chart import Chart
from core.fit.maximise import TOO_MANY_DIGITS, all_but, is_stationary, maximise, settle
from core.fit.problem import Point, Problem
from core.fit.walk import Walk

# At 95%, the end is where the root of the deviance is this.
Z_95 = 1.959963984540054
FALL = Z_95**2 / 2
# Two peaks whose log-likelihoods differ by less are equally high.
TIE = 1e-4
_PRECISION = 1e-5
# In that root: between points, and the tolerance of the end.
_SPACING, _CLOSE = 0.66, 1e-4
# The least relative change of an estimate that a ridge is followed for. By then, b - a loses digits.
_FINEST = 1e-9
_MOST_POINTS, _MOST_FAILURES, _STEPS_AT_A_POINT = 250, 20, 25


class Visit(BaseModel):
    values: list[float]
    log_likelihood: float

    @classmethod
    def of(cls, point: Point) -> "Visit":
        return cls(values=point.values.tolist(), log_likelihood=point.log_likelihood)


# The likelihood fell by `FALL`; the estimate reached its bound, or the edge of what the model can be; only
# the bounds of other estimates made it fall; it rose above the maximum; or nothing was found.
Cause = Literal["data", "bound", "model", "other_bound", "higher", "gave_up"]


class Side(BaseModel):
    # The first is the peak that it starts from.
    visits: list[Visit]
    # The last within the interval.
    end: Visit
    cause: Cause
    failure: str = ""
    # The other estimates whose bounds the end rests on, and where it would lie if those were far wider.
    pinned: list[int] = []
    widened: float | None = None
    # Whether it starts from a peak past the end of the side before it.
    is_apart: bool = False


def root_deviance(point: Point | Visit, maximum: float) -> float:
    """The root of twice the fall, which grows about evenly along a profile."""
    return math.sqrt(2 * max(maximum - point.log_likelihood, 0.0))


def is_within(point: Point | Visit, maximum: float) -> bool:
    return root_deviance(point, maximum) < Z_95 - _CLOSE


class Profile:
    """Follows it by prediction and correction. `direction` is -1 or 1, and `maximum` the greatest of all."""

    def __init__(self, problem: Problem, maximum: float, index: int, direction: int) -> None:
        self._problem, self._maximum, self._index, self._direction = problem, maximum, index, direction
        self._free, self._linear, space = all_but(problem, index), False, problem.space
        self._bound = (space.high if direction > 0 else space.low)[index]

    def trace(self, peak: Point) -> Side:
        side, end = self._follow(peak, self._bound)
        if side.cause == "data" and (pinned := self._pinned(end)):
            self._widen(side, peak, end, pinned)
        return side

    def with_rivals(self, side: Side, rivals: Sequence[Point]) -> list[Side]:
        """The side, then one from each other peak about which the interval reaches farther."""
        sides, index, direction = [side], self._index, self._direction
        for peak in sorted(rivals, key=lambda peak: direction * peak.values[index]):
            last, value = sides[-1], sides[-1].end.values[index]
            if last.cause not in ("data", "model", "gave_up"):
                break
            if direction * (peak.values[index] - value) > 0:
                sides.append(self.trace(peak))
                sides[-1].is_apart = last.cause != "gave_up" and is_stationary(self._problem, peak)
                continue
            point = self.moved(peak, value) if last.cause == "data" else None
            if point and point.log_likelihood > last.end.log_likelihood + 10 * TIE:
                sides.append(self.trace(point))
        return sides

    def moved(self, near: Point, value: float) -> Point | None:
        """The profile at another value. The chart whose prediction served last is tried first."""
        starts = list[tuple[Point, bool]]()
        for linear in (self._linear, not self._linear):
            chart = Chart.about(self._problem, near, linear=linear)
            shift = chart.step_to(np.where(self._free, near.values, value))
            step = chart.best_step(self._free, 1 + 3 * np.abs(shift).max(), shift)
            if start := chart.evaluate(np.where(self._free, chart.values_at(step), value), self._free):
                starts.append((start, linear))
            if not self._free.any() or (start and start.log_likelihood > near.log_likelihood - FALL):
                break
        if not starts and self._free.any():
            start = chart.evaluate(np.where(self._free, near.values, value), self._free)
            starts += [(start, self._linear)] if start else []
        if not starts:
            return None
        start, self._linear = max(starts, key=lambda own: own[0].log_likelihood)
        return maximise(self._problem, start, precision=_PRECISION, held=self._index, steps=_STEPS_AT_A_POINT)

    def _follow(self, peak: Point, limit: float, *, may_rise: bool = False) -> tuple[Side, Point]:
        problem, index, maximum = self._problem, self._index, self._maximum
        walk, failures = Walk(problem, peak, index, self._direction, limit), 0
        finest = min(_FINEST, Chart.about(problem, peak).resolution / 100)

        def side(cause: Cause, failure: str = "") -> tuple[Side, Point]:
            kept = [own for own in walk.points if is_within(own, maximum) or walk.reaches(own.values[index])]
            visits, end = list(map(Visit.of, kept)), Visit.of(walk.inside)
            return Side(visits=visits, end=end, cause=cause, failure=failure), walk.inside

        for _ in range(_MOST_POINTS):
            if walk.is_at_limit:
                return side("bound")
            is_adjacent = walk.is_adjacent
            value = walk.outside if is_adjacent else walk.safeguarded(self._proposal(walk.last, walk.reach))
            point = self.moved(walk.inside, value)
            if is_adjacent and point and not is_within(point, maximum):
                # Past r = 1/2, a rate (1 - 2 r) k leaves only k = 0. That is the model's edge, not a fall.
                point = problem(np.where(self._free, walk.inside.values, value)) and point
                walk.failure = walk.failure or problem.failure
            if point and (is_adjacent or abs(root_deviance(point, maximum) - Z_95) < _CLOSE):
                point, failure = settle(problem, point, precision=_PRECISION, held=index)
                if not is_within(point, maximum):
                    if failure:
                        return side("gave_up", failure)
                    if not (point := self._past_the_end(walk, point)):
                        return side("data")
            if point is None:
                failures += not problem.is_impossible
                if is_adjacent and problem.is_impossible:
                    return side("bound" if value == limit else "model", walk.failure)
                if is_adjacent or failures > _MOST_FAILURES:
                    return side("gave_up", problem.failure)
                walk.retreat(value, None)
            elif is_within(point, maximum):
                walk.advance(point)
                if point.log_likelihood > maximum + 10 * TIE and not may_rise:
                    return side("higher")
                if Chart.about(problem, point).resolution < finest:
                    return side("gave_up", TOO_MANY_DIGITS)
            else:
                walk.retreat(value, point if is_stationary(problem, point, index) else None)
        return side("gave_up", "It ran out of steps.")

    def _past_the_end(self, walk: Walk, end: Point) -> Point | None:
        """One more point, so that a plot shows the crossing. It is given back if it fits well after all."""
        walk.points.append(end)
        if root_deviance(end, self._maximum) < Z_95 + _CLOSE:
            walk.inside = end
        chart = Chart.about(self._problem, end)
        step = np.clip(-0.2 * chart.step_to(walk.points[0].values), -0.3, 0.3)
        value = walk.limited(chart.values_at(~self._free * step)[self._index])
        point = None if value == end.values[self._index] else self.moved(walk.inside, value)
        if point and is_within(point, self._maximum):
            return point
        if point and is_stationary(self._problem, point, self._index):
            walk.points.append(point)
        return None

    def _proposal(self, point: Point, reach: float) -> float:
        """Where the quadratic model along the profile's tangent has the next root deviance."""
        chart, index = Chart.about(self._problem, point, linear=self._linear), self._index
        root = root_deviance(point, self._maximum)
        aim = root + _SPACING if root + 1.5 * _SPACING < Z_95 else Z_95
        fall, sign = (aim**2 - root**2) / 2, self._direction * (1 if root < Z_95 else -1)
        # Short of where a rate is 0, since the profile may bend there.
        rooms = chart.slack / -(sign * chart.rows[:, index])
        nudge = 0.1 * min(1.0, chart.curvature[index, index] ** -0.5, *rooms[rooms > 1e-12])
        steps = [chart.best_step(self._free, np.inf, ~self._free * own) for own in (sign * nudge, 0.0)]
        tangent = (steps[0] - steps[1]) / nudge
        descent, curvature = -chart.gradient @ tangent, tangent @ chart.information @ tangent
        if abs(descent) < 1e-11 * np.abs(chart.gradient) @ np.abs(tangent):
            descent = 0.0
        if curvature < 1e-12 * chart.information[index, index]:
            curvature = 0.0
        radical = math.sqrt(max(descent**2 + 2 * curvature * fall, 0.0))
        length = abs(2 * fall / np.float64(descent + math.copysign(radical, fall)))
        # The profile bends where another estimate meets its bound, or a rate meets 0.
        rooms = chart.slack / -(chart.rows @ tangent)
        length = min(length, rooms[rooms > 1e-3 * nudge].min(initial=np.inf))
        value, here = (
            chart.values_at(np.where(self._free, 0.0, sign * min(length, 1e3)))[index],
            point.values[index],
        )
        farthest = Chart.about(self._problem, point).values_at(np.where(self._free, 0.0, sign * reach))[index]
        if not self._problem.space.has_zero[index]:
            farthest = np.clip(farthest, *sorted([here / math.exp(reach), here * math.exp(reach)]))
        return float(min(value, farthest, key=lambda own: abs(own - here)))

    def _pinned(self, end: Point) -> list[int]:
        """The other estimates that are at a bound past which the model goes on."""
        space, wide, pinned = self._problem.space, self._problem.widened, []
        for index in np.flatnonzero(space.at_bound(end.values) & (end.values != 0) & self._free).tolist():
            values = end.values.copy()
            values[index] += 1e-6 * abs(values[index]) * (1 if values[index] >= space.high[index] else -1)
            if wide(values) or not wide.is_impossible:
                pinned.append(index)
        return pinned

    def _widen(self, side: Side, peak: Point, end: Point, pinned: list[int]) -> None:
        """The end is no end if, with far wider bounds, the estimate would go on well past it.

        Where the data fix only a b, the profile of a is flat until b meets a bound, and then falls.
        """
        wide, index, value = self._problem.widened, self._index, end.values[self._index]
        stride = 2 * (abs(value) + abs(value - peak.values[index]))
        far = value * 3.0**self._direction if wide.space.low[index] >= 0 else value + self._direction * stride
        maximum = max(self._maximum, maximise(wide, wide(peak.values) or peak, precision=1e-3).log_likelihood)
        start = maximise(wide, wide(end.values) or end, precision=_PRECISION, held=index)
        if is_within(start, maximum):
            found = Profile(wide, maximum, index, self._direction)._follow(start, far, may_rise=True)[0]
            side.pinned, side.widened = pinned, found.end.values[index]
            if found.cause in ("bound", "gave_up"):
                side.cause = "other_bound"
