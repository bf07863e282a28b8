"""Makes the cells that a run starts with, and those that interventions bring."""

import numpy as np
from numpy.random import Generator

from core.arrays import Floats, Ints
from core.space.loose.layout import SITE_BITS, SITE_MASK, UNFOUNDED


class Founders:
    """Hands out the numbers of the clones. The first are the mutants', and go to cells at random."""

    def __init__(self, count: int, mutants: int, random: Generator) -> None:
        self._mutants, self._given = mutants, 0
        self._places = (
            np.sort(random.choice(count, mutants, replace=False, shuffle=False))
            if mutants
            else np.zeros(0, int)
        )

    def found(self, cells: Ints) -> None:
        """Gives each of these cells a clone of its own."""
        first, self._given = self._given, self._given + len(cells)
        before, after = self._places.searchsorted([first, self._given]).tolist()
        clones = np.arange(self._mutants + first - before, self._mutants + self._given - after)
        if after > before:
            # Among the others as they are without the mutants.
            places = self._places[before:after] - first - np.arange(after - before)
            clones = np.insert(clones, places, np.arange(before, after))
        clones <<= SITE_BITS
        cells &= SITE_MASK
        cells |= clones


def shared_out(cells: int, sites: int, random: Generator) -> Ints:
    """By site: as evenly as can be, with the rest in sites chosen at random."""
    each, rest = divmod(cells, sites)
    counts = np.full(sites, each)
    if rest:
        counts[random.choice(sites, rest, replace=False, shuffle=False)] += 1
    return counts


def rounded_at_random(values: Floats, random: Generator) -> Ints:
    """Which keeps their mean."""
    whole = np.floor(values)
    return np.asarray(whole.astype(np.int64) + (random.random(len(values)) < values - whole))


def new_cells(sites: Ints, counts: Ints) -> Ints:
    """So many in each of these sites, which rise. They have no clone."""
    return np.repeat(sites | UNFOUNDED, counts)


def inherit(cells: Ints, old: Ints, random: Generator) -> None:
    """Puts old cells, chosen at random, in the place of the `new_cells` of their sites, as far as both go."""
    old = random.permutation(old)
    old = old[np.argsort(old & SITE_MASK, kind="stable")]
    sites, places = old & SITE_MASK, cells & SITE_MASK
    targets = places.searchsorted(sites) + np.arange(len(old)) - sites.searchsorted(sites)
    is_kept = targets < places.searchsorted(sites, side="right")
    cells[targets[is_kept]] = old[is_kept]


def staged(cells: Ints, counts: Ints, shares: Floats, random: Generator) -> list[Ints]:
    """`new_cells` by stage. In each site a stage has its share, rounded at random so as to keep the sum."""
    if len(shares) == 1:
        return [cells]
    turns = np.arange(len(cells)) / np.repeat(counts, counts) + np.repeat(random.random(len(counts)), counts)
    stages = np.cumsum(shares[:-1]).searchsorted(turns % 1.0, side="right")
    return [cells[stages == stage] for stage in range(len(shares))]
