"""The least and greatest growth parameter of a cell type, over all densities."""

import math
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.formulas.ranges import cover, ran_out
from core.growth.crowded_type import CrowdedType
from core.growth.density_matrix import Box

_PRECISION = 1e-9
# Beyond this ratio between rates, rounding swamps mu.
_WIDEST_RATIO = 1e8


class GrowthRange(NamedTuple):
    # Infinite where mu has no bound.
    least: float
    most: float
    # False if the budget ran out before bounds had ruled out a narrow peak.
    is_sure: bool


def growth_range(crowding: CrowdedType, centre: float) -> GrowthRange | None:
    """None if mu could be worked out nowhere. Narrow peaks are found by branch and bound."""
    size = float(np.nanmax(np.abs(crowding.rates.at(centre)), initial=0.0)) or 1.0
    seen: list[float] = []
    unbounded = set()
    for outward in (-1, 1):
        values = _trusted_growth(crowding, centre * np.logspace(0, outward * 100, 101), size)
        seen += values.tolist()
        steps = np.diff(values[-3:])
        # Towards a limit, the steps over successive decades shrink.
        if len(steps) == 2 and abs(steps[1]) > max(0.99 * abs(steps[0]), _PRECISION * size):
            unbounded.add(np.sign(steps[1]))
    if not seen:
        return None
    extremes = [-math.inf if -1 in unbounded else min(seen), math.inf if 1 in unbounded else max(seen)]

    def classify(low: float, high: float) -> bool | None:
        box = Box(crowding.matrix, low, high)
        values = _trusted_growth(crowding, np.array([box.middle]), size)
        extremes[:] = values.min(initial=extremes[0]), values.max(initial=extremes[1])
        least, most = box.growth_bounds
        within = least >= extremes[0] - _PRECISION * size and most <= extremes[1] + _PRECISION * size
        return True if within or not len(values) or box.growth_trend else None

    budget = crowding.kinetics.tissue.limits.max_proof_boxes // 8
    pieces = cover(classify, budget=budget, centre=centre, narrowest=1e-9)
    return GrowthRange(float(extremes[0]), float(extremes[1]), not ran_out(pieces, budget))


def _trusted_growth(crowding: CrowdedType, rhos: Floats, size: float) -> Floats:
    rates = crowding.rates.along(rhos)
    mu = crowding.kinetics.growth_parameters(rates)
    fair = np.abs(rates).max(axis=1, initial=0.0) <= _WIDEST_RATIO * np.maximum(size, np.abs(mu) / 1e3)
    return np.asarray(mu[np.isfinite(mu) & fair])
