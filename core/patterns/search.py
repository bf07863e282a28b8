"""Finds the fastest waves, also where there are too many to solve each."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from core.arrays import Complex, Ints
from core.patterns.dispersion import Dispersion
from core.patterns.waves import Waves

_FEWEST_SOLVED = 200
_FEWEST_BANDS, _MOST_BANDS = 50, 2000


@dataclass(frozen=True)
class Solved:
    # Indices of waves, in rising order, and the leading eigenvalue of each.
    waves: Ints
    leading: Complex

    def fastest(self, count: int = 1) -> Ints:
        """Of equals, the longest comes first."""
        rates = self.leading.real
        least = np.partition(rates, -count)[-count] if count < len(rates) else -np.inf
        ahead = np.flatnonzero(rates >= least)
        return self.waves[ahead[np.argsort(-rates[ahead], kind="stable")[:count]]]


def bands(count: int, most: int) -> list[slice]:
    """Cuts a list of waves into runs. Each of the longest stands alone, since they lie far apart."""
    edges = np.union1d(np.geomspace(1, count, most // 2).round(), np.linspace(0, count, most // 2).round())
    return [slice(int(start), int(end)) for start, end in pairwise(edges)]


def solve(dispersion: Dispersion, waves: Waves, factor: float = 1.0) -> Solved:
    """With this factor on the movement: all the waves, or else a sample that closes in on the fastest.

    In a narrow band of wavelengths growth is nearly linear in the gain and the damping, so their extremes
    stand for the band. The fastest quarter of the bands is cut again, until what is left can all be solved.
    """
    affordable = max(dispersion.affordable, _FEWEST_SOLVED)
    leading, is_solved = np.zeros(len(waves), dtype=np.complex128), np.zeros(len(waves), dtype=np.bool_)

    def add(chosen: Ints) -> None:
        new = chosen[~is_solved[chosen]]
        leading[new] = dispersion.leading(waves.gains[new], factor * waves.dampings[new])
        is_solved[new] = True

    pool, count = np.arange(len(waves)), min(max(affordable // 16, _FEWEST_BANDS), _MOST_BANDS)
    while len(pool) > (4 * count if is_solved.any() else affordable):
        parts = [pool[band] for band in bands(len(pool), count)]
        extremes = np.array([_extremes(waves, part) for part in parts])
        add(np.unique(extremes))
        ahead = np.argsort(-leading[extremes].real.max(axis=1), kind="stable")[: len(parts) // 4]
        pool = np.concatenate([parts[index] for index in sorted(ahead)])
    add(pool)
    return Solved(np.flatnonzero(is_solved), leading[is_solved])


def _extremes(waves: Waves, band: Ints) -> Ints:
    gains, dampings = waves.gains[band], waves.dampings[band]
    return band[[gains.argmin(), gains.argmax(), dampings.argmin(), dampings.argmax()]]
