"""Boxes of positive numbers, as arrays of (low, high) for each variable. An end at 0 or infinity is open.

Widths are measured in asinh(log x), so that 300 powers of ten are few cuts, and no unit is assumed.
"""

import math
from operator import itemgetter, le

import numpy as np

from core.arrays import Bools, Floats
from core.formulas.ranges import FARTHEST, NARROWEST

_EDGE = 7.0
_MOST_MERGED = 400


def _position(values: Floats) -> Floats:
    return np.asarray(np.minimum(np.maximum(np.arcsinh(np.log(np.maximum(values, 1e-300))), -_EDGE), _EDGE))


def _between(ends: Floats, shares: Floats) -> Floats:
    """For each (low, high), the points at these shares of its width."""
    low, high = ends[..., :1], ends[..., 1:]
    is_near, near = high < 2 * low, low + (high - low) * shares
    if is_near.all():
        return near
    positions = _position(ends)
    far = np.exp(np.sinh(positions[..., :1] + (positions[..., 1:] - positions[..., :1]) * shares))
    return np.where(is_near, near, far)


def centres(boxes: Floats) -> Floats:
    return _between(boxes, np.array([0.5]))[..., 0]


def sides(boxes: Floats) -> Floats:
    """The lows and the highs, each by variable and then by box: NumPy is slow along a short last axis."""
    return np.ascontiguousarray(boxes.T)


def _is_uncuttable(low: Floats, high: Floats, narrowest: float) -> Bools:
    """Whether a side is too narrow, or too far out."""
    return np.asarray(
        (high <= low * (1 + narrowest))
        | (low > FARTHEST) & (high == math.inf)
        | (high < 1 / FARTHEST) & (low == 0)
    )


def _widths(boxes: Floats) -> Floats:
    """0 where a side cannot be cut."""
    low, high = boxes[..., 0], boxes[..., 1]
    is_near, widths = high < 2 * low, high / np.maximum(low, 1e-300) - 1
    if not is_near.all():
        positions = _position(boxes)
        widths = np.where(is_near, widths, 1 + (positions[..., 1] - positions[..., 0]))
    return np.where(_is_uncuttable(low, high, 1e-15), 0.0, widths)


def is_spent(boxes: Floats, narrowest: float) -> Bools:
    """Also a corner in which several sides are far out, once the others are narrow."""
    low, high = sides(boxes)
    spent = _is_uncuttable(low, high, narrowest).all(axis=0)
    if len(low) > 1:
        is_far = (low > FARTHEST) | (high < 1 / FARTHEST)
        spent |= (is_far.sum(axis=0) > 1) & (is_far | (high < 1.01 * low)).all(axis=0)
    return np.asarray(spent)


def cut(boxes: Floats, fewest: int, merits: Floats | float = 0.0) -> Floats:
    """Each across the side with the greatest merit, or else the widest.

    And again while there are few, as a batch costs little more than one box.
    """
    size = boxes.shape[1]
    if size == 1 and len(boxes):
        return _pieces(boxes[:, 0], max(2, math.ceil(fewest / len(boxes)))).reshape(-1, 1, 2)
    while len(boxes):
        rows, widths = np.arange(len(boxes)), _widths(boxes)
        side, merits = (widths + 1e3 * merits * (widths > NARROWEST)).argmax(axis=1), 0.0
        pieces = boxes[:, None].repeat(2, axis=1)
        pieces[rows, :, side] = _pieces(boxes[rows, side], 2)
        boxes = pieces.reshape(-1, size, 2)
        if len(boxes) >= fewest:
            break
    return boxes


def _pieces(ends: Floats, parts: int) -> Floats:
    """For each (low, high), those of its parts."""
    pieces = ends[:, None].repeat(parts, axis=1)
    # Off round numbers, which is where the roots and kinks of written models lie.
    pieces[:, :-1, 1] = pieces[:, 1:, 0] = _between(ends, (np.arange(1, parts) + 0.0173) / parts)
    return pieces


def hull(boxes: Floats) -> Floats:
    low, high = sides(boxes)
    return np.stack([low.min(axis=1), high.max(axis=1)], axis=1)


def merged(boxes: list[Floats]) -> list[Floats]:
    """One box around each group that touch, in rising order."""
    if len(boxes) > _MOST_MERGED and len(boxes[0]) > 1:
        return [hull(np.array(boxes))]
    groups: list[tuple[list[float], list[float]]] = []
    for low, high in sorted((ends.T.tolist() for ends in boxes), key=itemgetter(0)):
        candidates = range(len(groups) - 1, -1, -1) if len(low) > 1 else range(len(groups))[-1:]
        for index in candidates:
            other_low, other_high = groups[index]
            if all(map(le, other_low, high)) and all(map(le, low, other_high)):
                low, high = list(map(min, low, other_low)), list(map(max, high, other_high))
                del groups[index]
        groups.append((low, high))
    return [np.array(group).T for group in groups]
