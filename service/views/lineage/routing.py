"""Finds room for one more curve among what has been drawn."""

import numpy as np

from core.arrays import Floats, Ints
from core.budget import checkpoint
from service.views.lineage.marks import Points, curve

_BENDS = np.array([0, 0.15, -0.15, 0.3, -0.3, 0.45, -0.45, 0.7, -0.7])
_CLEARANCE, _HEAD_GAP, _SHORTEST = 0.11, 0.07, 0.42
# All curves that might be the best are judged by a few points, and the best of those by points this close.
_FEW, _FINALISTS, _CLOSE = 24, 60, 0.04
# Of a raster, within its reach.
_CELLS = 5


def area(centre: complex, size: complex) -> Points:
    """Points that fill a rectangle."""
    across, up = (np.linspace(-side / 2, side / 2, 2 + int(side / 0.07)) for side in (size.real, size.imag))
    return np.asarray(centre + across + 1j * up[:, None]).ravel()


class Nearness:
    """For each point: 1 on top of something, falling to 0 at `reach` from everything, as a raster."""

    def __init__(self, taken: list[Points], reach: float) -> None:
        points, self._cell = np.concatenate(taken or [np.zeros(1, complex)]), reach / _CELLS
        self._origin = complex(points.real.min(), points.imag.min()) - 2 * reach * (1 + 1j)
        across, up = self._cells(points)
        self._grid = np.zeros((across.max() + 2 * _CELLS, up.max() + 2 * _CELLS))
        right, above = np.mgrid[1 - _CELLS : _CELLS, 1 - _CELLS : _CELLS].reshape(2, -1, 1)
        places = np.ravel_multi_index((across + right, up + above), self._grid.shape)
        heights = np.broadcast_to(1 - np.hypot(right, above) / _CELLS if taken else 0.0, places.shape)
        np.maximum.at(self._grid.ravel(), places.ravel(), heights.ravel())

    def _cells(self, points: Points) -> tuple[Ints, Ints]:
        places = (points - self._origin) / self._cell
        return np.rint(places.real).astype(np.int64), np.rint(places.imag).astype(np.int64)

    def __call__(self, points: Points) -> Floats:
        """The rim of the raster is empty, and stands for all that is outside."""
        return np.asarray(
            self._grid.ravel()[np.ravel_multi_index(self._cells(points), self._grid.shape, "clip")]
        )


def sides(path: Points, trim: float, count: int) -> tuple[Points, Points]:
    """Points of a path, without this share at each end, and the directions away from it on either side."""
    chosen = np.unique((np.linspace(trim, 1 - trim, count) * (len(path) - 1)).round().astype(int))
    normals = 1j * np.exp(1j * np.angle(np.gradient(path)[chosen]))
    return np.tile(path[chosen], 2), np.concatenate([normals, -normals])


class Room:
    """A curve may cross a line, at a price. It keeps out of what is solid: states, text and arrowheads."""

    def __init__(self, lines: list[Points], solids: list[Points]) -> None:
        self.lines, self.solids = lines, solids
        # Where labels would like to stand. They yield to a curve that has no other way.
        self.wished: list[Points] = []
        self._heads: list[Points] = []

    @property
    def taken(self) -> Points:
        return np.concatenate([*self.lines, *self.solids])

    def clearest(self, starts: Points, ends: Points, bends: Floats, costs: Floats) -> int:
        """The index of the curve whose own cost and crowding are least together."""
        checkpoint()
        lines, solids = Nearness([*self.lines, *self.wished], _CLEARANCE), Nearness(self.solids, _CLEARANCE)

        def totals(chosen: Ints, count: int) -> Floats:
            curves = curve(starts[chosen], ends[chosen], bends[chosen], count)
            near, steps = solids(curves), np.abs(np.gradient(curves, axis=-1))
            crowding = 11 * lines(curves) + 60 * near**2 + 600 * np.maximum(near - 0.55, 0)
            return np.asarray(costs[chosen] + (crowding * steps).sum(axis=-1) + 0.1 * crowding[:, -1])

        chosen = np.argsort(costs)[:_FINALISTS]
        count = _FEW + int(np.abs(ends - starts).max() / _CLOSE)
        # Crowding only adds to a cost, so most curves need no look.
        if len(
            others := np.setdiff1d(np.flatnonzero(costs < (found := totals(chosen, count)).min()), chosen)
        ):
            others = others[np.argsort(totals(others, _FEW))[:_FINALISTS]]
            chosen, found = np.append(chosen, others), np.append(found, totals(others, count))
        return int(chosen[found.argmin()])

    def route(self, starts: Points, mark: Points) -> Points:
        """The clearest short curve from one of `starts` to the side of a mark, which it meets squarely."""
        spots, normals = sides(mark, 0.2, 5)
        ends = spots + _HEAD_GAP * normals
        # Not from the inside of a loop.
        outside = np.flatnonzero(np.abs(ends - mark.mean()) > np.abs(spots - mark.mean()) - _HEAD_GAP / 2)
        starts, end, bends = (own.ravel() for own in np.meshgrid(starts, outside, _BENDS))
        ends, spans = ends[end], ends[end] - starts
        # Of a parabola: about its length, and its direction at the end.
        lengths, arrivals = np.abs(spans) * (1 + 0.6 * bends**2), spans * (1 + 2j * bends)
        costs = lengths + 0.6 * np.angle(-arrivals / normals[end]) ** 2 + 0.5 * np.abs(bends)
        costs += 12 * Nearness(self._heads, 0.24)(ends)
        best = self.clearest(starts, ends, bends, costs + 12 * np.maximum(0, _SHORTEST - lengths))
        path = curve(starts[best], ends[best], bends[best], 12 + int(lengths[best] / _CLOSE))
        self.lines.append(path)
        self._heads.append(path[-3:])
        return path

    def clearing(self, near: complex) -> complex:
        """An empty spot, close to this one."""
        spots = area(near, 2 + 2j)
        return complex(spots[(4 * Nearness([self.taken], 0.45)(spots) + np.abs(spots - near)).argmin()])
