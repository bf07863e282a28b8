"""The box of the bounds, as a unit cube in which the search moves."""

import numpy as np

from core.arrays import Bools, Floats

# Bounds further apart than this factor are searched by logarithm.
_LOG_RATIO = 10
# From a bound of 0, the logarithm is that of the value plus this share of the other bound.
_LOG_SHIFT = 1e-3
_AT_BOUND = 1e-9


class Space:
    def __init__(self, low: Floats, high: Floats) -> None:
        self.low, self.high = low, high
        self.is_log: Bools = (low >= 0) & (high > _LOG_RATIO * low)
        self._base = np.where(self.is_log, np.where(low == 0, _LOG_SHIFT * high, low), 1.0)
        self._span = np.where(self.is_log, np.log1p((high - low) / self._base), high - low)

    def position(self, values: Floats) -> Floats:
        above = values - self.low
        position = np.where(self.is_log, np.log1p(above / self._base), above) / self._span
        return np.where(values >= self.high, 1.0, position)

    def values(self, position: Floats) -> Floats:
        scaled = position * self._span
        values = self.low + np.where(self.is_log, self._base * np.expm1(scaled * self.is_log), scaled)
        return np.where(position < _AT_BOUND, self.low, np.where(position > 1 - _AT_BOUND, self.high, values))

    def scales(self, values: Floats) -> Floats:
        """The derivative of each value by its position."""
        return self._span * np.where(self.is_log, values - self.low + self._base, 1.0)

    def at_bound(self, values: Floats) -> Bools:
        return (values <= self.low) | (values >= self.high)

    def widened(self, factor: float) -> "Space":
        """A bound that is 0 stays, as it is the model's own."""
        margin, is_signed = factor / 10 * (self.high - self.low), self.low < 0
        low = np.where(is_signed, self.low - margin, self.low / factor)
        return Space(low, np.where(is_signed & (self.high != 0), self.high + margin, self.high * factor))
