"""Coordinates about one point, and Fisher's quadratic model of the likelihood in them."""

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
        self.units: Floats = np.minimum(point.information.diagonal() ** -0.5, space.high - space.low)
        # The derivative of each value by its coordinate.
        self.scales: Floats = np.hypot(values, self.units)
        self.gradient: Floats = point.gradient * self.scales
        self.information: Floats = point.information * self.scales * self.scales[:, None]
        floor = _LEAST_CURVATURE + _ROUNDING * self.information.diagonal()
        self.curvature: Floats = self.information + np.diag(floor)
        self._lowest, self._highest = self.step_to(space.low), self.step_to(space.high)
        # A step d keeps the bounds, and to first order the rates above 0, where rows.d + slack >= 0.
        self.rows = np.vstack([np.eye(len(values)), -np.eye(len(values)), point.margins[1:].T * self.scales])
        self.slack = np.maximum(np.concatenate([-self._lowest, self._highest, point.margins[0]]), 0.0)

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
        step = np.arcsinh(values / self.units) - np.arcsinh(self.point.values / self.units)
        return np.where(np.abs(first_order) < 1e-8, first_order, step)

    def distance(self, values: Floats) -> float:
        """Mahalanobis's."""
        step = self.step_to(values)
        return float(np.sqrt(abs(step @ self.curvature @ step)))

    def values_at(self, step: Floats) -> Floats:
        """A step that reaches a bound gives that bound exactly."""
        space, values = self.problem.space, self.point.values
        bend = values * 2 * np.sinh(step / 2) ** 2 + self.scales * np.sinh(step)
        moved = values + (self.scales * step if self.linear else bend)
        if not self.linear:
            far = self.units * np.sinh(np.arcsinh(values / self.units) + step)
            moved = np.where(np.abs(step) > 1, far, moved)
        moved = np.where(step <= self._lowest * (1 - 1e-12) + 1e-12 * np.abs(step).max(), space.low, moved)
        moved = np.where(step >= self._highest * (1 - 1e-12) - 1e-12 * np.abs(step).max(), space.high, moved)
        return space.clipped(moved)

    def evaluate(self, values: Floats, free: Bools) -> Point | None:
        """Where a rate would be negative, the free estimates are first moved until it is 0."""
        return self.problem(self.problem.rates.projected(values, self.scales * free))

    def best_step(
        self, free: Bools, radius: float, shift: Floats | None = None, curvature: Floats | None = None
    ) -> Floats:
        """The others move by `shift`, and the free ones by at most `radius` to the peak of the model."""
        curvature = self.curvature if curvature is None else curvature
        step, slack, count = np.zeros(len(free)) if shift is None else shift.copy(), self.slack, len(free)
        if not free.any():
            return step
        if shift is not None:
            slack = slack + self.rows @ step
            if (is_broken := slack < 0).any():
                step[free] = np.linalg.lstsq(self.rows[np.ix_(is_broken, free)], -slack[is_broken])[0]
                slack = np.maximum(self.slack + self.rows @ step, 0.0)
        slack = np.concatenate([np.minimum(slack[: 2 * count], radius), slack[2 * count :]])
        gradient = (self.gradient - curvature @ step)[free]
        step[free] += maximise_quadratic(curvature[free][:, free], gradient, self.rows[:, free], slack)
        return step

    def gain(self, step: Floats, curvature: Floats | None = None) -> float:
        """What the model expects of a step. For its best one, that is half the squared Newton decrement."""
        return float(step @ (self.gradient - (self.curvature if curvature is None else curvature) @ step / 2))
