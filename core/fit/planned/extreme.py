"""The greatest value of a prediction within the 95% region, by sequential quadratic programming.

With f the prediction and l the log-likelihood, a step maximises the quadratic model of l + w f in a trust
region. The weight w, the inverse of Lagrange's multiplier, is that at which the step ends on the region's
boundary. The augmented Lagrangian judges the step.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from core.arrays import Floats
from core.errors import ComputationFailed, LimitExceeded
from core.fit.chart import Chart
from core.fit.maximise import all_but, with_secants
from core.fit.problem import Point, Problem
from core.fit.quadratic import maximise_quadratic

# What may be left to gain, as a share of the way from the best fit's value: as a rule, and at worst.
PRECISE, ROUGH = 5e-6, 1e-3
# The relative change of a prediction that may be rounding.
_NOISE = 1e-8
# In log-likelihood: how far outside the region a step may end, and the last one may start.
_ASTRAY, _NEAR = 1.0, 0.02
# In the chart's coordinates.
_FIRST_RADIUS, _GREATEST_RADIUS, _LEAST_RADIUS = 1.5, 6.0, 1e-9
_MOST_STEPS, _MOST_FAILURES = 120, 12
# A logarithm that has fallen this far, and keeps misleading, is that of a zero.
_VANISHING, _MOST_MISSES = 1e-4, 4


@dataclass(frozen=True)
class _Spot:
    point: Point
    # The prediction there, then its gradient.
    dual: Floats


@dataclass(frozen=True)
class Climb:
    """`height` is that of the summit, and `failure` says why it may be none."""

    # The last few points, with its end as the last. A like prediction can go on from them.
    trail: list[Point]
    height: float
    failure: str = ""
    # Whether the likelihood stops it, and not only bounds or the prediction's own peak.
    is_on_boundary: bool = False


def climb(
    problem: Problem,
    predict: Callable[[Floats], Floats],
    trail: Sequence[Point],
    *,
    floor: float,
    usual: float,
    precision: float = PRECISE,
    enough: float = math.inf,
) -> Climb:
    """Where the log-likelihood is at least `floor`, to a local maximum, or until the height is `enough`.

    `predict` gives a dual number, or raises `ComputationFailed`. `usual` is its value at the best fit.
    """
    *tried, here = (_Spot(point, predict(point.values)) for point in trail)
    radius, linear, weight, misses, failures = _FIRST_RADIUS, False, 0.0, 0, list[str]()

    def ended(height: float, failure: str = "", *, is_on_boundary: bool = False) -> Climb:
        return Climb([spot.point for spot in [*tried, here]], height, failure, is_on_boundary)

    # A quantity that keeps its sign is nearer to linear in its logarithm.
    is_log = all(spot.dual[0] * usual > 0 for spot in [*tried, here])
    for count in range(_MOST_STEPS + 1):
        chart, room = Chart.about(problem, here.point, linear=linear), here.point.log_likelihood - floor
        own = _objective(here.dual, is_log=is_log)
        slope, way = own[1:] * chart.scales, abs(own[0] - _objective(np.array([usual]), is_log=is_log)[0])
        if room > -_NEAR and (here.dual[0] >= enough or not slope.any()):
            return ended(here.dual[0])
        noise = _NOISE * max(1.0 if is_log else abs(own[0]), 1e-4 * np.abs(slope).max())
        model = _Model(chart, slope, room, most=1 / (precision * way + noise or 1.0))
        step, weight = model.step(chart.curvature, _FIRST_RADIUS, weight)
        left, curvature = model.left(step, weight, chart.curvature), chart.curvature
        is_stalled = count == _MOST_STEPS or radius < _LEAST_RADIUS or len(failures) > _MOST_FAILURES
        # Secants may overstate the curvature, so they end the search only where little is left without them.
        is_close = room > -_NEAR and left <= ROUGH * way + noise
        if tried and not (is_close and left <= 1 / model.most):
            tilted = [_tilted(spot, weight, is_log=is_log) for spot in [*tried, here]]
            curvature = with_secants(Chart(problem, tilted.pop(), linear=linear), tilted)
            step, weight = model.step(curvature, _FIRST_RADIUS, weight)
        if is_close and (is_stalled or model.left(step, weight, curvature) <= 1 / model.most):
            change = float(slope @ step) if weight < model.most else 0.0
            height = here.dual[0] * math.exp(np.sign(usual) * change) if is_log else here.dual[0] + change
            return ended(height, is_on_boundary=weight < model.most)
        if is_stalled:
            break
        if np.abs(step).max() > radius or radius > _FIRST_RADIUS:
            step, weight = model.step(curvature, radius, weight)
        ratio, trial = -1.0, _visit(chart, predict, step, floor + min(room, -_ASTRAY), failures)
        if trial:
            rise = trial.dual[0] - here.dual[0]
            if is_log and not (is_log := trial.dual[0] * usual > 0):
                rise /= abs(here.dual[0])
            elif is_log:
                rise = _objective(trial.dual, is_log=True)[0] - own[0]
            gain = weight * rise + _merit(trial.point.log_likelihood - floor) - _merit(room)
            expected = weight * model.left(step, weight, curvature) - chart.gain(step)
            ratio = gain / max(expected + _merit(room + chart.gain(step)) - _merit(room), 1e-300)
            here, trial = (trial, here) if ratio > 0 else (here, trial)
            tried = [*tried, trial][-len(slope) :]
        length = float(np.abs(step).max())
        if ratio < 0.1:
            radius, linear = length / 3, not linear
            misses += abs(here.dual[0]) < _VANISHING * abs(usual)
            is_log = is_log and misses <= _MOST_MISSES
        else:
            radius = min(max(radius, 2 * length), _GREATEST_RADIUS)
    return ended(here.dual[0], failures[-1] if failures else "It did not settle.")


def _merit(room: float) -> float:
    """The likelihood's term in the augmented Lagrangian."""
    return room - room**2 / 2 if room < 1 else 0.5


def _objective(dual: Floats, *, is_log: bool) -> Floats:
    """It rises with the prediction, of either sign."""
    if not is_log:
        return dual
    return np.append(np.sign(dual[0]) * np.log(abs(dual[0])), dual[1:] / abs(dual[0]))


def _tilted(spot: _Spot, weight: float, *, is_log: bool) -> Point:
    """With the gradient of l + w f."""
    slope = _objective(spot.dual, is_log=is_log)[1:]
    return replace(spot.point, gradient=spot.point.gradient + weight * slope)


def _visit(
    chart: Chart, predict: Callable[[Floats], Floats], step: Floats, lowest: float, failures: list[str]
) -> _Spot | None:
    point = chart.evaluate(chart.values_at(step), all_but(chart.problem, None))
    if not point:
        failures.append(chart.problem.failure)
    elif point.log_likelihood >= lowest:
        try:
            return _Spot(point, predict(point.values))
        except LimitExceeded:
            raise
        except ComputationFailed as error:
            failures.append(str(error))
    return None


@dataclass(frozen=True)
class _Model:
    """`room` is how far the log-likelihood may still fall, and `most` the greatest weight."""

    chart: Chart
    slope: Floats
    room: float
    most: float

    def left(self, step: Floats, weight: float, curvature: Floats) -> float:
        """What the step should add to l + w f, in the units of f."""
        return self.chart.gain(step, curvature) / weight + float(self.slope @ step)

    def step(self, curvature: Floats, radius: float, guess: float) -> tuple[Floats, float]:
        """With its weight. `curvature` is that of l + w f."""
        chart, count = self.chart, 2 * len(self.slope)
        slack = np.concatenate([np.minimum(chart.slack[:count], radius), chart.slack[count:]])
        # Where no bound is met, the step is linear in the weight, and the room that it leaves quadratic.
        base, change = np.linalg.solve(curvature, np.array([chart.gradient, self.slope]).T).T
        bend, tilt = change @ chart.curvature @ change, change @ (chart.gradient - chart.curvature @ base)
        weight = min((tilt + np.sqrt(tilt**2 + 2 * bend * (self.room + chart.gain(base)))) / bend, self.most)
        if weight > 0 and (chart.rows @ (base + weight * change) + slack >= 0).all():
            return base + weight * change, weight

        def at(log_weight: float) -> Floats:
            gradient = chart.gradient + math.exp(log_weight) * self.slope
            return maximise_quadratic(curvature, gradient, chart.rows, slack)

        def room_left(log_weight: float) -> float:
            return self.room + chart.gain(at(log_weight))

        top = math.log(self.most)
        near = min(math.log(guess or (weight if weight > 0 else self.most)), top)
        stride = math.copysign(0.3, room_left(near))
        while (far := float(np.clip(near + stride, top - 80, top))) != near:
            if (room_left(far) >= 0) != (stride > 0):
                near = brentq(room_left, near, far, xtol=1e-7)
                break
            near, stride = far, 3 * stride
        return at(near), self.most if near == top else math.exp(near)
