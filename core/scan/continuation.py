"""Follows one branch of steady states by pseudo-arclength continuation, so that it goes around folds."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.scan.equations import LENGTH, Equations
from schemas.scan import BranchEnd

_LONGEST_STEP = LENGTH / 100
# A step this short is taken even round a corner.
_SHORT_STEP = 1e-6
_SHORTEST_STEP = 1e-10
# A branch along which the parameter moves less than this, while a density changes e^2-fold, has ended.
_STANDSTILL = 1e-9 * LENGTH
_FARTHEST = 300.0
# The same, for a branch that has come to the end of floats.
_STILL = 1e-6 * LENGTH


@dataclass(frozen=True)
class Curve:
    equations: Equations
    points: list[Floats]
    ends: tuple[BranchEnd, BranchEnd]

    def passes_through(self, point: Floats) -> bool:
        if len(self.points) == 1:
            return bool(np.abs(self.points[0] - point).max() < 1e-6)
        table = np.array(self.points)
        reach = 1.3 * np.linalg.norm(np.diff(table, axis=0), axis=1) + 1e-6
        near = np.flatnonzero(np.linalg.norm(table[:-1] - point, axis=1) <= reach)
        return any(_lies_on(self.equations, table[index], table[index + 1], point) for index in near)


def _lies_on(equations: Equations, first: Floats, second: Floats, point: Floats) -> bool:
    chord = second - first
    share = float((point - first) @ chord / (chord @ chord))
    if (
        not -0.01 <= share <= 1.01
        or np.linalg.norm(first + share * chord - point) > 0.2 * np.linalg.norm(chord) + 1e-6
    ):
        return False
    on_branch = equations.between(first, second, share)
    return on_branch is not None and bool(np.abs(on_branch - point).max() < 1e-6)


def trace(equations: Equations, seed: Floats, most_points: int) -> Curve:
    """The whole branch through a steady state."""
    jacobian = equations.linearise(seed)[1]
    if not np.isfinite(jacobian).all():
        return Curve(equations, [seed], ("stalled", "stalled"))
    heading = np.linalg.svd(np.vstack([jacobian, np.zeros(len(seed))]))[2][-1]
    heading = heading if heading[-1] >= 0 else -heading
    onward, last_end = _follow(equations, seed, heading, most_points)
    if last_end == "closed":
        return Curve(equations, onward, ("closed", "closed"))
    backward, first_end = _follow(equations, seed, -heading, most_points - len(onward))
    return Curve(equations, backward[:0:-1] + onward, (first_end, last_end))


def _follow(
    equations: Equations, seed: Floats, heading: Floats, most_points: int
) -> tuple[list[Floats], BranchEnd]:
    points, step = [seed], _LONGEST_STEP / 8
    start = equations.tangent(seed, heading)
    if start is None:
        return points, "stalled"
    direction, orientation = start
    while len(points) < most_points:
        here = points[-1]
        taken = _step(equations, here, direction, step)
        turned = taken and equations.tangent(taken[0], direction)
        if (
            taken is None
            or not turned
            or (step > _SHORT_STEP and not _is_smooth(taken[1], step, direction, turned, orientation))
        ):
            step /= 2
            if step < _SHORTEST_STEP:
                return points, "stalled"
            continue
        point = taken[0]
        if len(points) > 5 and direction @ heading > 0 and _lies_on(equations, here, point, seed):
            return [*points, seed], "closed"
        points.append(point)
        if not 0 < point[-1] < LENGTH:
            return points, "range"
        if ending := _standstill(points):
            return points, ending
        direction, orientation = turned
        # Steps may be long in the densities where the parameter hardly moves.
        step = min(1.6 * step, _LONGEST_STEP / max(abs(direction[-1]), 0.4))
    return points, "limit"


def _step(equations: Equations, here: Floats, direction: Floats, step: float) -> tuple[Floats, float] | None:
    """The next point, and how far it lies from its prediction. A step past the range lands on its end."""
    guess, normal, edge = here + step * direction, direction, None
    if not 0 < guess[-1] < LENGTH:
        edge = 0.0 if guess[-1] <= 0 else LENGTH
        guess, normal = here + (edge - here[-1]) / direction[-1] * direction, np.eye(len(here))[-1]
    point = equations.corrected(guess, normal, contraction=0.1 if step > _SHORT_STEP else 1.0)
    if point is None or (edge is None and not 0 < point[-1] < LENGTH):
        return None
    if edge is not None:
        point[-1] = edge
    return point, float(np.linalg.norm(point - guess))


def _is_smooth(
    miss: float, step: float, direction: Floats, turned: tuple[Floats, float], orientation: float
) -> bool:
    """A step that bends sharply, or flips the orientation, may have landed on another branch.

    A flip on a step that was predicted all but exactly is a true crossing of two branches.
    """
    straight = miss < 0.1 * step and bool(direction @ turned[0] > 0.985)
    return straight and (turned[1] == orientation or miss < 1e-7)


def _standstill(points: list[Floats]) -> BranchEnd | None:
    """Where a density runs off to 0 or infinity at one value of the parameter."""
    last = points[-1]
    is_far = np.abs(last).max() >= _FARTHEST
    if abs(last[-1] - points[-2][-1]) > _STANDSTILL and not is_far:
        return None
    moves = last - np.array(points[-2:-200:-1])
    has_run = np.abs(moves[:, :-1]).max(axis=1, initial=0.0) > 2
    moves = moves[: has_run.argmax() + 1]
    if not has_run.any():
        return None
    if np.abs(moves[:, -1]).max() > (_STILL if is_far else _STANDSTILL):
        # As for exp(parameter): the branch goes on, but floats do not.
        return "stalled" if is_far else None
    return "unbounded" if moves[-1, :-1].max() > 0.1 else "vanishes"
