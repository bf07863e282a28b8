"""Coordinates about one point, and Fisher's quadratic model of the likelihood in them."""

import math

import numpy as np

from core.arrays import Bools, Floats
from core.fit.problem import Point, Problem
from core.fit.quadratic import maximise_quadratic

# The curvature that is assumed where the data give none: as it stands, and as a share of the diagonal.
_LEAST_CURVATURE, _ROUNDING = 1e-3, 1e-13


class Chart:
    """The coordinate of an estimate x is asinh(x / unit), where the unit is its sd with the others held.

    That is a logarithm where the data tell x from 0, and linear where they do not. So it serves at any scale,
    with either sign, and at a bound of 0. A ridge on which a b is constant is a line in it. One on which
    b - a is constant is a line in the `linear` chart, which is its tangent at the point.
    """

    def __init__(self, problem: Problem, point: Point, *, linear: bool = False) -> None:
        self.problem, self.point, self.linear = problem, point, linear
        space, values = problem.space, point.values
        self.units: Floats = np.minimum(point.information.diagonal() ** -0.5, space.widths)
        # The derivative of each value by its coordinate.
        self.scales: Floats = np.hypot(values, self.units)
        self._origin = np.arcsinh(values / self.units)
        self.gradient: Floats = point.gradient * self.scales
        self.information: Floats = point.information * self.scales * self.scales[:, None]
        self.curvature: Floats = self.information.copy()
        self.curvature.flat[:: len(values) + 1] += _LEAST_CURVATURE + _ROUNDING * self.information.diagonal()
        self._lowest, self._highest = self.step_to(space.ends)
        # A step d keeps the bounds, and to first order the rates above 0, where rows.d + slack >= 0.
        self.rows: Floats = np.concatenate([space.normals, point.margins[1:].T * self.scales])
        self.slack: Floats = np.maximum(np.concatenate([-self._lowest, self._highest, point.margins[0]]), 0.0)

    @classmethod
    def about(cls, problem: Problem, point: Point, *, linear: bool = False) -> "Chart":
        """A search comes back to a point many times, so the point keeps its charts."""
        if (chart := point.charts.get((problem, linear))) is None:
            chart = point.charts[problem, linear] = cls(problem, point, linear=linear)
        return chart

    @property
    def is_weak(self) -> Bools:
        """The estimates whose order of magnitude the data do not tell here, even with the others held."""
        return np.asarray(self.units > np.abs(self.point.values) / 2)

    @property
    def resolution(self) -> float:
        """The least relative change of one estimate that the data would see."""
        return float((self.units / self.scales).min(initial=1.0))

    def step_to(self, values: Floats) -> Floats:
        first_order = (values - self.point.values) / self.scales
        if self.linear:
            return first_order
        step = np.arcsinh(values / self.units) - self._origin
        return np.where(np.abs(first_order) < 1e-8, first_order, step)

    def distance(self, values: Floats) -> float:
        """Mahalanobis's."""
        step = self.step_to(values)
        return float(np.sqrt(abs(step @ self.curvature @ step)))

    def values_at(self, step: Floats) -> Floats:
        """A step that reaches a bound gives that bound exactly."""
        space, lengths = self.problem.space, step.tolist()
        rounding, values = 1e-12 * max(map(abs, lengths)), np.empty(len(lengths))
        for index, length in enumerate(lengths):
            if length >= self._highest[index] * (1 - 1e-12) - rounding:
                values[index] = space.high[index]
            elif length <= self._lowest[index] * (1 - 1e-12) + rounding:
                values[index] = space.low[index]
            else:
                values[index] = self._moved(index, length)
        return space.clipped(values)

    def _moved(self, index: int, length: float) -> float:
        """A short step is added to the value, which so keeps its digits."""
        value, scale = self.point.values[index], self.scales[index]
        if self.linear:
            return float(value + scale * length)
        if abs(length) <= 1:
            return float(value + (value * 2 * math.sinh(length / 2) ** 2 + scale * math.sinh(length)))
        return float(self.units[index] * np.sinh(self._origin[index] + length))

    def evaluate(self, values: Floats, free: Bools) -> Point | None:
        """Where a rate would be negative, the free estimates are first moved until it is 0."""
        return self.problem(self.problem.rates.projected(values, self.scales * free))

    def best_step(
        self, free: Bools, radius: float, shift: Floats | None = None, curvature: Floats | None = None
    ) -> Floats:
        """The others move by `shift`, and the free ones by at most `radius` to the peak of the model."""
        curvature = self.curvature if curvature is None else curvature
        step, moving = np.zeros(len(free)) if shift is None else shift.copy(), free.nonzero()[0]
        if not len(moving):
            return step
        rows, gradient = self.rows.take(moving, axis=1), self.gradient
        if shift is None:
            slack = self.slack.copy()
        else:
            slack = self.slack + self.rows @ step
            if (is_broken := slack < 0).any():
                step[moving] = np.linalg.lstsq(rows[is_broken], -slack[is_broken])[0]
                slack = np.maximum(self.slack + self.rows @ step, 0.0)
            gradient = gradient - curvature @ step
        to_bounds = slack[: 2 * len(free)]
        np.minimum(to_bounds, radius, out=to_bounds)
        own = curvature.take(moving, axis=0).take(moving, axis=1)
        step[moving] += maximise_quadratic(own, gradient[moving], rows, slack)
        return step

    def gain(self, step: Floats, curvature: Floats | None = None) -> float:
        """What the model expects of a step. For its best one, that is half the squared Newton decrement."""
        return float(step @ (self.gradient - (self.curvature if curvature is None else curvature) @ step / 2))
