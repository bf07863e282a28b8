"""Boxes of positive numbers, as arrays of (low, high) for each variable. An end at 0 or infinity is open.

Widths are measured in asinh(log x), so that 300 powers of ten are few cuts, and no unit is assumed.
"""

import math

import numpy as np

from core.arrays import Bools, Floats
from core.formulas.ranges import FARTHEST, NARROWEST

_EDGE = 7.0
_MOST_MERGED = 400


def _position(values: Floats) -> Floats:
    return np.asarray(np.clip(np.arcsinh(np.log(np.maximum(values, 1e-300))), -_EDGE, _EDGE))


def _between(ends: Floats, shares: Floats) -> Floats:
    """For each (low, high), the points at these shares of its width."""
    low, high, positions = ends[..., :1], ends[..., 1:], _position(ends)
    far = np.exp(np.sinh(positions[..., :1] + (positions[..., 1:] - positions[..., :1]) * shares))
    return np.where(high < 2 * low, low + (high - low) * shares, far)


def centres(boxes: Floats) -> Floats:
    return _between(boxes, np.array([0.5]))[..., 0]


def _widths(boxes: Floats, narrowest: float) -> Floats:
    """0 where a side is too narrow, or too far out, to cut."""
    low, high = boxes[..., 0], boxes[..., 1]
    spent = (
        (high <= low * (1 + narrowest))
        | (low > FARTHEST) & (high == math.inf)
        | (high < 1 / FARTHEST) & (low == 0)
    )
    widths = np.where(high < 2 * low, high / np.maximum(low, 1e-300) - 1, 1 + np.ptp(_position(boxes), -1))
    return np.where(spent, 0.0, widths)


def is_spent(boxes: Floats, narrowest: float) -> Bools:
    """Also a corner in which several sides are far out, once the others are narrow."""
    is_far = (boxes[..., 0] > FARTHEST) | (boxes[..., 1] < 1 / FARTHEST)
    is_corner = (is_far.sum(axis=1) > 1) & (is_far | (boxes[..., 1] < 1.01 * boxes[..., 0])).all(axis=1)
    return np.asarray(is_corner | ~_widths(boxes, narrowest).any(axis=1))


def cut(boxes: Floats, fewest: int, merits: Floats | float = 0.0) -> Floats:
    """Each across the side with the greatest merit, or else the widest.

    And again while there are few, as a batch costs little more than one box.
    """
    size = boxes.shape[1]
    while len(boxes):
        parts = max(2, math.ceil(fewest / len(boxes))) if size == 1 else 2
        rows, widths = np.arange(len(boxes)), _widths(boxes, 1e-15)
        side, merits = (widths + 1e3 * merits * (widths > NARROWEST)).argmax(axis=1), 0.0
        ends = boxes[rows, side]
        # Off round numbers, which is where the roots and kinks of written models lie.
        cuts = np.hstack([ends[:, :1], _between(ends, (np.arange(1, parts) + 0.0173) / parts), ends[:, 1:]])
        pieces = np.repeat(boxes[:, None], parts, axis=1)
        pieces[rows, :, side, 0], pieces[rows, :, side, 1] = cuts[:, :-1], cuts[:, 1:]
        boxes = pieces.reshape(-1, size, 2)
        if len(boxes) >= fewest:
            break
    return boxes


def hull(boxes: Floats) -> Floats:
    return np.stack([boxes[..., 0].min(axis=0), boxes[..., 1].max(axis=0)], axis=1)


def merged(boxes: list[Floats]) -> list[Floats]:
    """One box around each group that touch, in rising order."""
    if len(boxes) > _MOST_MERGED and len(boxes[0]) > 1:
        return [hull(np.array(boxes))]
    groups: list[Floats] = []
    for new in sorted(boxes, key=lambda ends: ends[:, 0].tolist()):
        candidates = range(len(groups) - 1, -1, -1) if len(new) > 1 else range(len(groups))[-1:]
        for index in candidates:
            if ((groups[index][:, 0] <= new[:, 1]) & (new[:, 0] <= groups[index][:, 1])).all():
                new = hull(np.array([new, groups.pop(index)]))
        groups.append(new)
    return groups
