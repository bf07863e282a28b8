"""The box of the bounds, and the points in it that a search starts from."""

import math

import numpy as np

from core.arrays import Bools, Floats

# Bounds further apart than this factor are sampled by logarithm.
_LOG_RATIO = 10
# From a bound of 0, the logarithm is that of the value plus this share of the other bound.
_LOG_SHIFT = 1e-3
# How far below 1, or below bounds that are smaller, a value is told from 0.
_DEPTH = 1e-30
_MOST_RUNGS = 50


class Space:
    def __init__(self, low: Floats, high: Floats) -> None:
        self.low, self.high = low, high
        self.ends: Floats = np.array([low, high])
        self.widths: Floats = high - low
        # Of the lower faces and then the upper ones, pointing inwards.
        self.normals: Floats = np.vstack([np.eye(len(low)), -np.eye(len(low))])
        self.is_log: Bools = (low >= 0) & (high > _LOG_RATIO * low)
        self.has_zero: Bools = (low <= 0) & (high >= 0)
        # The greatest and the least magnitude of each estimate, but for 0.
        self.largest: Floats = np.maximum(-low, high)
        floor = _DEPTH * np.minimum(self.largest, 1.0)
        self.least: Floats = np.where(self.has_zero, floor, np.minimum(np.abs(low), np.abs(high)))

    def values(self, position: Floats) -> Floats:
        """From a point of the unit cube."""
        base = np.where(self.low == 0, _LOG_SHIFT * self.high, self.low)
        above = base * np.expm1(position * np.log1p(self.widths / base))
        return self.clipped(self.low + np.where(self.is_log, above, position * self.widths))

    def at_any_scale(self, values: Floats, position: Floats) -> Floats:
        """With their signs, but with the magnitudes that a point of the unit cube gives by logarithm."""
        return self.clipped(np.sign(values) * self.least * (self.largest / self.least) ** position)

    def ladder(self, index: int) -> Floats:
        """An estimate's magnitudes from the greatest down, about one for each power of ten."""
        decades = math.log10(self.largest[index]) - math.log10(self.least[index])
        return np.geomspace(self.largest[index], self.least[index], min(math.ceil(decades) + 2, _MOST_RUNGS))

    def clipped(self, values: Floats) -> Floats:
        return np.minimum(np.maximum(values, self.low), self.high)

    def at_bound(self, values: Floats) -> Bools:
        return (values <= self.low) | (values >= self.high)

    def widened(self, factor: float) -> "Space":
        """A bound that is 0 stays, as it is the model's own."""
        margin, is_signed = factor / 10 * self.widths, self.low < 0
        low = np.where(is_signed, self.low - margin, self.low / factor)
        return Space(low, np.where(is_signed & (self.high != 0), self.high + margin, self.high * factor))
