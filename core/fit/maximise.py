"""From a start to the nearest peak of the likelihood."""

from contextlib import suppress

import numpy as np
from scipy.optimize import minimize

from core.arrays import Bools, Floats
from core.fit.problem import Point, Problem
from core.fit.space import Space

_ROUNDS = 60
_STEPS_IN_A_ROUND = 12
# In the unit cube: the longest first step, and the curvature that is assumed where the data give none.
_LONGEST_STEP, _LEAST_CURVATURE = 0.3, 1e-2


class _Converged(Exception):
    pass


def scaled_derivatives(space: Space, point: Point) -> tuple[Floats, Floats]:
    """In the unit cube: the gradient, and Fisher's information, made positive definite."""
    scales = space.scales(point.values)
    information = point.information * np.outer(scales, scales)
    return point.gradient * scales, information + np.diag(_LEAST_CURVATURE + 1e-13 * np.diag(information))


def inactive(space: Space, point: Point) -> Bools:
    """The estimates outside the active set: those that the gradient does not press against a bound."""
    return ~np.where(point.gradient < 0, point.values <= space.low, point.values >= space.high)


def _newton_decrement(space: Space, point: Point, free: Bools) -> float:
    """Squared and halved: what a step of Fisher's scoring expects to gain."""
    gradient, curvature = scaled_derivatives(space, point)
    free = free & inactive(space, point)
    return float(gradient[free] @ np.linalg.solve(curvature[np.ix_(free, free)], gradient[free])) / 2


def maximise(
    problem: Problem, space: Space, point: Point, *, precision: float, held: int | None = None
) -> Point:
    """Until the log-likelihood is within about `precision` of the peak. The estimate `held` does not move."""
    free = np.arange(len(point.values)) != held
    for _ in range(_ROUNDS):
        if _newton_decrement(space, point, free) < precision:
            break
        before, point = point, _round(problem, space, point, free, precision)
        if point.log_likelihood - before.log_likelihood < precision:
            break
    return point


def _round(problem: Problem, space: Space, start: Point, free: Bools, precision: float) -> Point:
    """SLSQP, in coordinates where the start's curvature is the identity: its first step is Newton's."""
    gradient, curvature = scaled_derivatives(space, start)
    moving = free & inactive(space, start)
    eigenvalues, eigenvectors = np.linalg.eigh(curvature[np.ix_(moving, moving)])
    eigenvalues, damping = np.maximum(eigenvalues, _LEAST_CURVATURE), _LEAST_CURVATURE
    components = eigenvectors.T @ gradient[moving]
    while np.linalg.norm(components / eigenvalues) > _LONGEST_STEP:
        eigenvalues, damping = eigenvalues + damping, 2 * damping
    basis, origin, best = eigenvectors / np.sqrt(eigenvalues), space.position(start.values)[moving], start

    def cost(shift: Floats) -> tuple[float, Floats]:
        nonlocal best
        position = np.zeros(len(moving))
        position[moving] = origin + basis @ shift
        if not np.isfinite(position).all():
            raise _Converged
        point = problem(np.where(moving, space.values(position), start.values)) if shift.any() else start
        if point is None:
            # High enough to be stepped back from.
            return 1e3 * (1 + float(components @ (components / eigenvalues))), np.zeros(len(shift))
        if point.log_likelihood > best.log_likelihood:
            best = point
            if _newton_decrement(space, best, moving) < precision:
                raise _Converged
        scaled = (point.gradient * space.scales(point.values))[moving]
        return start.log_likelihood - point.log_likelihood, -scaled @ basis

    bounds = {
        "type": "ineq",
        "fun": lambda shift: np.concatenate([origin + basis @ shift, 1 - origin - basis @ shift]),
        "jac": lambda shift: np.vstack([basis, -basis]),
    }
    options = {"maxiter": _STEPS_IN_A_ROUND, "ftol": precision / 10}
    with suppress(_Converged):
        minimize(cost, np.zeros(len(origin)), jac=True, method="SLSQP", constraints=bounds, options=options)
    return best
