"""The surroundings of a steady state where the rates are not differentiable: a kink, or 0/0 at no cells."""

from itertools import combinations

import numpy as np

from core.arrays import Floats
from core.budget import checkpoint
from core.linalg import eigvals
from core.steady.linearisation import FluxGradients, Linearisation
from schemas.steady_states import Stability

_NUDGE = 1e-9
_TRACE = 1e-40
_ALIKE = 1e-5
_DIRECTIONS = 8
_ROUNDS = 400


def limit_of(sides: list[FluxGradients]) -> FluxGradients | None:
    """The first, if they are all alike."""
    first = sides[0].gradients
    floor = 1e-12 * np.abs(first).max(initial=0.0)
    alike = (np.abs(side.gradients - first) <= _ALIKE * np.abs(first) + side.errors + floor for side in sides)
    return sides[0] if all(same.all() for same in alike) else None


def _mixes(count: int) -> Floats:
    """Rows of proportions: all alike, and each in turn ahead of the others."""
    leading = np.eye(count)[np.linspace(0, count - 1, min(count, _DIRECTIONS)).astype(int)]
    return np.vstack([np.ones(count), *([leading + 1e-12] if count > 1 else [])])


def sides_of(linear: Linearisation, densities: Floats) -> list[FluxGradients]:
    """One for each side of the kinks. None at all if the derivatives have no limit as cells get rare."""
    states = np.array(linear.states)
    empty, size = states[densities[states] == 0], densities[states].max() or 1.0

    def side(nudge: Floats, mix: Floats) -> FluxGradients:
        points = np.tile(densities, (2, 1))
        points[:, states] *= 1 + _NUDGE * np.outer([1, 2], nudge)
        points[:, empty] = size * np.outer([_TRACE**1.5, _TRACE], mix)
        (near, errors), far = linear.bounded_gradients(points[0], 1e-14), linear.flux_gradients(points[1])
        return FluxGradients(near, 4 * np.abs(near - far) + errors)

    nudges = np.random.default_rng(0).uniform(-1, 1, (_DIRECTIONS // 2, len(states)))
    nudges[0] = 1.0
    mixes = _mixes(len(empty))
    by_mix = [side(nudges[0], mix) for mix in mixes]
    first = by_mix[0]
    converges = (first.errors <= 1e-3 * np.abs(first.gradients).max(initial=0.0) + 1e-15).all()
    if not (converges and all(np.isfinite(one).all() for one in by_mix) and limit_of(by_mix)):
        return []
    sides = [first]
    for nudge in (*nudges[1:], *-nudges) if len(empty) < len(states) else ():
        new = side(nudge, mixes[0])
        if not np.isfinite(new).all():
            return []
        if not any(limit_of([old, new]) for old in sides):
            sides.append(new)
    return sides


def switch_safely(jacobians: list[Floats]) -> bool:
    """Whether stable systems that differ by one rate's derivative are stable together.

    In a plane they are. Elsewhere, two have a common Lyapunov function if their product has no negative
    eigenvalue (Shorten and Narendra).
    """
    if len(jacobians[0]) <= 2 and len(jacobians) <= 2:
        return True
    products = (eigvals(first @ second) for first, second in combinations(jacobians, 2))
    return not any(((values.imag == 0) & (values.real < 0)).any() for values in products)


def _stability_of_a_linear_trace(
    linear: Linearisation, densities: Floats, size: float, tolerance: float
) -> Stability | None:
    """Where a few cells in the empty states do not feel one another, an eigenvalue decides."""
    is_empty = densities[linear.states] == 0
    empty = np.array(linear.states)[is_empty]

    def velocities(mixes: Floats) -> Floats:
        points = np.tile(densities, (len(mixes), 1))
        points[:, empty] = size * mixes
        return np.array([linear.velocity(point)[is_empty] for point in points]) / size

    columns, mixes = velocities(np.eye(len(empty))), _mixes(len(empty)) / 1000
    if not (np.abs(velocities(mixes) - mixes @ columns) <= 1e-9 * mixes @ np.abs(columns)).all():
        return None
    leading = eigvals(columns).real.max()
    if abs(leading) <= max(tolerance, 1e-7 * np.abs(columns).max()):
        return None
    return "unstable" if leading > 0 else "stable"


def growth_of_a_trace(linear: Linearisation, densities: Floats, tolerance: float) -> Stability:
    """Whether a few cells in the empty states multiply once their mix has settled, from several starts."""
    states = np.array(linear.states)
    is_empty = densities[states] == 0
    size, point = _TRACE * (densities[states].max() or 1.0), densities.copy()
    decays = bool(is_empty.any())
    for mix in _mixes(is_empty.sum()) if decays else ():
        checkpoint()
        for _ in range(_ROUNDS):
            point[states[is_empty]] = size * mix
            growth = linear.velocity(point)[is_empty] / (size * mix)
            leading = mix > 1e-6 * mix.max()
            pace = np.abs(growth[leading]).max()
            if not 0 < pace < np.inf or np.ptp(growth[leading]) < 1e-3 * pace > (
                growth.max() - growth[leading].max()
            ):
                break
            mix = np.maximum(mix * np.exp(np.clip(0.2 * growth / pace, -1, 1)), 1e-30 * mix.max())
            mix /= mix.max()
        else:
            if stability := _stability_of_a_linear_trace(linear, densities, size, tolerance):
                return stability
            # The mix has not settled, so a state that is still rare may yet take over.
            decays = decays and bool((growth < 0).all())
        # The other densities are rounded, and that must not decide.
        nudged = (np.where(densities > 0, densities * (1 + sign * 1e-12), point) for sign in (1, -1))
        growths = (
            np.array([linear.velocity(near)[is_empty] for near in nudged])[:, leading]
            / point[states[is_empty]][leading]
        )
        if (growths > tolerance).all():
            return "unstable"
        decays = decays and bool((growths < -tolerance).all())
    return "stable" if decays else "marginal"
