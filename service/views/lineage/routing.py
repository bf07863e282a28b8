"""Finds room for one more curve or label among what has been drawn."""

import numpy as np
from scipy.spatial import KDTree

from core.arrays import Floats
from core.budget import checkpoint
from service.views.lineage.marks import Points, curve

_BENDS = np.array([0, 0.15, -0.15, 0.3, -0.3, 0.45, -0.45, 0.7, -0.7])
_CLEARANCE, _HEAD_GAP, _SHORTEST = 0.11, 0.07, 0.42
_SAMPLES = 36


def area(centre: complex, size: complex) -> Points:
    """Points that fill a rectangle."""
    across, up = (np.linspace(-side / 2, side / 2, 2 + int(side / 0.07)) for side in (size.real, size.imag))
    return np.asarray(centre + across + 1j * up[:, None]).ravel()


def _nearness(points: Points, taken: Points, reach: float) -> Floats:
    """For each point: 1 on top of something, falling to 0 at `reach` from everything."""
    tree = KDTree(np.stack([taken.real, taken.imag], axis=-1))
    distances, _ = tree.query(np.stack([points.real, points.imag], axis=-1), distance_upper_bound=reach)
    return np.asarray(1 - np.minimum(distances, reach) / reach)


def _sides(path: Points, trim: float, count: int) -> tuple[Points, Points]:
    """Points of a path, without this share at each end, and the directions away from it on either side."""
    chosen = np.unique((np.linspace(trim, 1 - trim, count) * (len(path) - 1)).round().astype(int))
    normals = 1j * np.exp(1j * np.angle(np.gradient(path)[chosen]))
    return np.tile(path[chosen], 2), np.concatenate([normals, -normals])


class Room:
    """A curve may cross a line, at a price. It keeps out of what is solid: states, text and arrowheads."""

    def __init__(self, lines: list[Points], solids: list[Points]) -> None:
        self.lines, self.solids = lines, solids

    @property
    def taken(self) -> Points:
        return np.concatenate([*self.lines, *self.solids])

    def route(self, starts: Points, mark: Points) -> Points:
        """The clearest short curve from one of `starts` to the side of a mark, which it meets squarely."""
        checkpoint()
        spots, normals = _sides(mark, 0.2, 5)
        ends = spots + _HEAD_GAP * normals
        # Not from the inside of a loop.
        is_outside = np.abs(ends - mark.mean()) > np.abs(spots - mark.mean()) - _HEAD_GAP / 2
        ends, normals = ends[is_outside], normals[is_outside]
        curves = curve(starts[:, None, None], ends[:, None], _BENDS, _SAMPLES)
        steps = np.abs(np.gradient(curves, axis=-1))
        lengths = steps.sum(axis=-1)
        crowding = 11 * _nearness(curves, np.concatenate(self.lines), _CLEARANCE)
        crowding += 60 * _nearness(curves, np.concatenate(self.solids), _CLEARANCE) ** 2
        slant = np.abs(np.angle((curves[..., -2] - curves[..., -1]) / normals[:, None]))
        costs = (
            lengths
            + (crowding * steps).sum(axis=-1)
            + 0.1 * crowding[..., -1]
            + 0.6 * slant**2
            + 0.5 * np.abs(_BENDS)
            + 12 * np.maximum(0, _SHORTEST - lengths)
        )
        best = np.unravel_index(costs.argmin(), costs.shape)
        path = curve(starts[best[0]], ends[best[1]], _BENDS[best[2]], 12 + int(lengths[best] / 0.05))
        self.lines.append(path)
        self.solids += [area(path[0], 0.1 + 0.1j), area(path[-2], 0.1 + 0.1j)]
        return path

    def clearing(self, near: complex) -> complex:
        """An empty spot, close to this one."""
        spots = area(near, 2 + 2j)
        return complex(spots[(4 * _nearness(spots, self.taken, 0.45) + np.abs(spots - near)).argmin()])

    def place(self, path: Points, size: complex) -> complex:
        """The centre of a label of this size beside a curve, near its head if there is room."""
        spots, normals = _sides(path, 0, 20)
        reach = 0.06 + (np.abs(normals.real) * size.real + np.abs(normals.imag) * size.imag) / 2
        centres = spots + reach * normals
        covered = centres[:, None] + area(0, size)
        others = np.concatenate([*(line for line in self.lines if line is not path), *self.solids])
        # Nearer to its own curve than to any other, so that it is clear whose it is.
        crowding = _nearness(covered, self.taken, 0.06) + 0.15 * _nearness(covered, others, 0.2)
        best = complex(centres[(crowding.mean(axis=1) + 0.03 * np.abs(centres - path[-1])).argmin()])
        self.solids.append(area(best, size))
        return best
