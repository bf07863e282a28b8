"""How far a profile has got, and the bracket that its end is sought in."""

import math

import numpy as np

from core.fit.chart import Chart
from core.fit.problem import Point, Problem

# The longest step in the chart's coordinate, which doubles from the first to the second.
_FIRST_REACH, _GREATEST_REACH = 0.6, 2.4


class Walk:
    """The estimate `index` moves from the peak towards `limit`."""

    def __init__(self, problem: Problem, peak: Point, index: int, direction: int, limit: float) -> None:
        self._problem, self._index, self._direction, self._limit = problem, index, direction, limit
        self._least = problem.space.least[index] if problem.space.has_zero[index] else 0.0
        # All that lie on the profile; the farthest within the interval; and the one to step from.
        self.points, self.inside, self.last = [peak], peak, peak
        # The nearest value that seemed to lie outside, and the value from which it was tried.
        self.outside = self._tried_from = math.nan
        # Why the model had no likelihood, at a value that can be told from the inside's in print.
        self.reach, self.failure = _FIRST_REACH, ""

    @property
    def _here(self) -> float:
        return float(self.inside.values[self._index])

    @property
    def is_at_limit(self) -> bool:
        return self._direction * (self._limit - self._here) <= (self._least if self._limit == 0 else 0.0)

    @property
    def is_adjacent(self) -> bool:
        """Whether the bracket has closed, on a jump or on the model's edge."""
        here, unit = self._here, Chart.about(self._problem, self.inside).units[self._index]
        scale = min(abs(here), abs(here - self.points[0].values[self._index]) + unit)
        return bool(abs(self.outside - here) <= max(1e-6 * scale, 4 * math.ulp(here), self._least))

    def reaches(self, value: float) -> bool:
        """Whether a value is at least as far out as the inside."""
        return self._direction * (value - self._here) >= 0

    def limited(self, value: float) -> float:
        return float(self._limit if self._direction * (value - self._limit) > 0 else value)

    def safeguarded(self, proposal: float) -> float:
        """The next value: the proposal if it lies in the bracket, and else mostly the bracket's middle."""
        here, value, gap = self._here, self.limited(proposal), abs(self.outside - self._here)
        is_beyond = self._direction * (value - self.outside) >= 0
        if is_beyond and abs(self.outside - self._tried_from) > 8 * gap:
            # From nearer by, the other estimates may find a better place.
            return self.outside
        if self._direction * (value - here) > 0 and not is_beyond:
            return value
        return self._middle() if gap > 0 else math.nextafter(here, self._limit)

    def _middle(self) -> float:
        """By logarithm where the ends differ in their order of magnitude."""
        ends = self._here, self.outside
        small, large = max(min(map(abs, ends)), self._least), max(map(abs, ends))
        if np.sign(ends).prod() < 0:
            return 0.0
        return sum(ends) / 2 if large < 4 * small else math.copysign(small**0.5 * large**0.5, sum(ends))

    def advance(self, point: Point) -> None:
        self.points.append(point)
        self.inside, self.last, self.reach = point, point, min(2 * self.reach, _GREATEST_REACH)
        if self._direction * (self.outside - self._here) <= 0:
            self.outside = math.nan

    def retreat(self, value: float, point: Point | None) -> None:
        """The value seems to lie outside. `point` is the profile there, if that is known."""
        self.points += [point] if point else []
        if not (point or (self.failure and abs(value - self._here) < 2e-3 * abs(self._here))):
            self.failure = self._problem.failure
        self.last, self.outside, self._tried_from = point or self.inside, value, self._here
