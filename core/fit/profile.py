"""One side of an estimate's profile likelihood, out to the end of its interval."""

import math
from typing import Literal

import numpy as np
from pydantic import BaseModel

from core.fit.maximise import inactive, maximise, scaled_derivatives
from core.fit.problem import Point, Problem
from core.fit.space import Space

# At 95%, the end is where the root of twice the fall in log-likelihood is this.
Z_95 = 1.959963984540054
FALL = Z_95**2 / 2
# Two peaks whose log-likelihoods differ by less are equally high.
TIE = 1e-4
_PRECISION = 1e-5
# In that root: between points, and the tolerance of the end.
_SPACING, _CLOSE = 0.66, 1e-4
# In the unit cube.
_LONGEST_STEP = 0.125
_MOST_POINTS = 100


class Visit(BaseModel):
    values: list[float]
    log_likelihood: float

    @classmethod
    def of(cls, point: Point) -> "Visit":
        return cls(values=point.values.tolist(), log_likelihood=point.log_likelihood)


class Side(BaseModel):
    # The first is the peak that it starts from.
    visits: list[Visit]
    # The last within the interval.
    end: Visit
    # Why it ends: the likelihood fell; the estimate reached its bound, or the edge of what the model can be;
    # only the bounds of the `pinned` estimates made it fall; or it rose above the maximum.
    cause: Literal["data", "bound", "model", "other_bound", "higher"]
    pinned: list[int] = []
    failure: str = ""


def root_deviance(point: Point | Visit, maximum: float) -> float:
    """The root of twice the fall, which grows about evenly along a profile."""
    return math.sqrt(2 * max(maximum - point.log_likelihood, 0.0))


def _moved(problem: Problem, space: Space, near: Point, index: int, position: float) -> Point | None:
    """The profile at another position, from a point on it."""
    origin, curvature = space.position(near.values), scaled_derivatives(space, near)[1]
    is_own = np.arange(len(origin)) == index
    others, shift = inactive(space, near) & ~is_own, is_own * (position - origin[index])
    followed = shift.copy()
    followed[others] = -np.linalg.solve(
        curvature[np.ix_(others, others)], curvature[others, index] * shift[index]
    )
    for step in (followed, shift) if others.any() else (shift,):
        if start := problem(np.where(step == 0, near.values, space.values(origin + step))):
            return maximise(problem, space, start, precision=_PRECISION, held=index)
    return None


def trace(problem: Problem, peak: Point, maximum: float, index: int, direction: int) -> Side:
    """`maximum` is the greatest log-likelihood, and `direction` is -1 or 1."""
    space, visits = problem.space, [Visit.of(peak)]
    origin = float(space.position(peak.values)[index])
    room = 1 - origin if direction > 0 else origin
    gradient, curvature = scaled_derivatives(space, peak)
    free = inactive(space, peak) | (np.arange(len(gradient)) == index)
    variance = np.linalg.inv(curvature[np.ix_(free, free)])[(free[:index].sum(),) * 2]
    distance = min(_SPACING * math.sqrt(abs(variance)), _SPACING**2 / 2 / (abs(gradient[index]) or 1e-300))
    # The farthest point within the interval, and the distances to it and to the nearest that is not.
    inside, low, high, is_infeasible = peak, 0.0, math.inf, False
    for _ in range(_MOST_POINTS):
        if low >= room:
            return Side(visits=visits, end=Visit.of(inside), cause="bound")
        distance = min(distance, low + _LONGEST_STEP, room)
        point = _moved(problem, space, inside, index, origin + direction * distance)
        proposal = math.nan
        if point is None:
            high, is_infeasible = distance, True
        else:
            visits.append(Visit.of(point))
            if point.log_likelihood > maximum + 10 * TIE:
                return Side(visits=visits, end=visits[-1], cause="higher")
            root = root_deviance(point, maximum)
            descent = -direction * (point.gradient * space.scales(point.values))[index]
            if abs(root - Z_95) < _CLOSE:
                inside, is_infeasible = point, False
                break
            aim = min(root + _SPACING, Z_95) if root + 1.5 * _SPACING < Z_95 else Z_95
            proposal = distance + (aim - root) * root / descent if descent > 0 and root else math.inf
            if root < Z_95:
                inside, low, proposal = point, distance, min(proposal, distance + 3 * (distance - low))
            else:
                high, is_infeasible = distance, False
        if high - low < (1e-3 if is_infeasible else 1e-5) * low + 1e-13:
            break
        distance = proposal if low < proposal < high else (low + high) / 2
    if is_infeasible:
        return Side(visits=visits, end=Visit.of(inside), cause="model", failure=problem.failure)
    if pinned := _bounds_that_end_it(problem, peak, inside, maximum, index, direction):
        return Side(visits=visits, end=Visit.of(inside), cause="other_bound", pinned=pinned)
    # One more, so that a plot shows the crossing.
    if past := _moved(problem, space, inside, index, origin + direction * min(1.2 * distance, room)):
        visits.append(Visit.of(past))
    return Side(visits=visits, end=Visit.of(inside), cause="data")


def _bounds_that_end_it(
    problem: Problem, peak: Point, end: Point, maximum: float, index: int, direction: int
) -> list[int]:
    """Other estimates at their bounds, if with far wider bounds this one would go on well past the end.

    Where the data fix only a x b, the profile of a is flat until b meets a bound, and then falls.
    """
    space = problem.space
    pinned = space.at_bound(end.values) & (end.values != 0) & (np.arange(len(end.values)) != index)
    if not pinned.any():
        return []
    wide, value = space.widened(1000), end.values[index]
    stride = 2 * (abs(value) + abs(value - peak.values[index]))
    far = value * 3.0**direction if space.low[index] >= 0 else value + direction * stride
    maximum = max(maximum, maximise(problem, wide, peak, precision=1e-3).log_likelihood)
    point: Point | None = maximise(problem, wide, end, precision=1e-3, held=index)
    first, last = (wide.position(np.full(len(pinned), own))[index] for own in (value, far))
    for position in np.linspace(first, last, 4)[1:]:
        if point and root_deviance(point, maximum) < Z_95:
            point = _moved(problem, wide, point, index, position)
    return np.flatnonzero(pinned).tolist() if point and root_deviance(point, maximum) < Z_95 else []
