"""The Fourier modes of a lattice, with what sensing and movement do to each."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from core.arrays import Floats, Ints
from core.budget import checkpoint
from core.lattice import Lattice

# The error of a gain. It is rounded to this, so that gains which are equal, or 0, are exactly so.
GAIN_ERROR = 1e-14


@dataclass(frozen=True)
class Waves:
    """The uneven modes, by falling wavelength. Those that a symmetry maps to one another count once."""

    wavelengths: Floats
    # g, the mean of cos(q . offset) over the sensed sites: how much of the wave a formula sees.
    gains: Floats
    # 1 - h, where h is that mean over the neighbours: how fast hopping at the rate 1 flattens the wave.
    dampings: Floats

    def __len__(self) -> int:
        return len(self.wavelengths)

    @classmethod
    def of(cls, lattice: Lattice, reach: int) -> Self:
        width, height = lattice.width, lattice.height
        if lattice.shape == "mixed":
            one = np.ones(min(width - 1, 1))
            return cls(2 * one, 0 * one if reach else one, one * width / max(width - 1, 1))
        sensed = lattice.steps() <= reach
        gains = np.round(np.fft.rfft2(sensed).real.ravel() / sensed.sum(), 14) + 0.0
        checkpoint()
        y, x = np.ogrid[:height, : width // 2 + 1]
        # 1 - cos would lose the digits of a long wave. Opposite neighbours act alike.
        forward = lattice.neighbours[::2].tolist()
        halves = [np.sin(np.pi * (dx * x / width + dy * y / height)) ** 2 for dx, dy in forward]
        dampings = (2 * np.mean(halves, axis=0)).ravel()
        squares = _squared_wavenumbers(lattice, x, y).ravel()
        checkpoint()
        # The first is the even mode.
        distinct = _distinct(squares, np.round(gains + np.pi * dampings, 11))[1:]
        unit = lattice.sites * (np.sqrt(3) / 2 if lattice.shape == "sheet" else 1)
        return cls(unit / np.sqrt(squares[distinct]), gains[distinct], dampings[distinct])


def _squared_wavenumbers(lattice: Lattice, x: Ints, y: Ints) -> Ints:
    """As whole numbers. Of the waves that look the same on the sites, the longest counts."""
    if lattice.shape == "ring":
        return x**2
    across, along, sites = x * lattice.height, y * lattice.width, lattice.sites
    aliases = [u * u + v * v - u * v for u in (across, across - sites) for v in (along, along - sites)]
    least: Ints = np.minimum.reduce(aliases)
    return least


def _distinct(first: Ints, second: Floats) -> Ints:
    """The index of each distinct pair, in rising order."""
    order = np.lexsort((second, first))
    is_new = (np.diff(first[order]) != 0) | (np.diff(second[order]) != 0)
    return np.asarray(order[np.append(True, is_new)])
