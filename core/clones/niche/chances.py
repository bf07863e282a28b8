"""The chances of the sizes that are scored in a niche, and their sensitivities. Arrays are dual."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.budget import checkpoint
from core.clones.chances import LEAST_CHANCE, ages
from core.clones.niche.chain import Chain
from core.clones.niche.stepping import SHORT, distributions
from core.formulas.dual import product

# The steps of a long chain grow with the digits below the point. So it is followed only to this chance,
# unless a smaller one is asked for while the clone is within these sites.
_ROUGH_LEAST, _MOST_SITES_IN_FULL = 1e-30, 5_000


class Outcomes(NamedTuple):
    """By time. The `table` is as that of `SizeChances`."""

    table: Floats
    mean: Floats
    fixed: Floats


class NicheChances:
    def __init__(self, chain: Chain, parts: int | None) -> None:
        self._chain, self._parts = chain, parts
        self._overlaps = _overlaps(chain.sites, parts) if parts and chain.sites > 1 else None

    def __call__(self, rates: Floats, share: Floats, delay: Floats, times: Floats, largest: Ints) -> Outcomes:
        """`rates` are b and d, and `share` is the chance that the labelled cell holds a site."""
        own = ages(times, delay[0])
        by_rate = self._at_ages(np.vstack([rates[0], np.eye(2)]) if len(rates) > 1 else rates, own, largest)
        columns = by_rate
        if len(rates) > 1:
            # Scaling both rates scales time, so the sensitivity to that factor is age x dP/dt.
            moves = (
                rates[1:, None] - delay[1:, None, None] * rates[0] / np.where(own > 0, own, np.inf)[:, None]
            )
            columns = np.concatenate([by_rate[:1], np.einsum("itr,rtn->itn", moves, by_rate[1:])])
        columns = product(columns, share[:, None, None])
        columns[0, :, 0] += 1 - share[0]
        columns[1:, :, 0] -= share[1:, None]
        columns[0, :, :-1] = np.minimum(columns[0, :, :-1], 1.0)
        return Outcomes(columns[..., :-2], columns[..., -1], columns[..., -2])

    def _at_ages(self, rates: Floats, times: Floats, largest: Ints) -> Floats:
        width = max(int(largest.max()), 1) + 1
        if self._chain.sites <= SHORT:
            return self._columns(rates, times, width, LEAST_CHANCE)[0]
        columns, reached = self._columns(rates, times, width, _ROUGH_LEAST)
        is_asked = np.arange(width + 1) <= np.minimum(largest + 1, self._parts or self._chain.sites)[:, None]
        # A clone that cannot shrink is never lost.
        is_asked[:, 0] = rates[0, 1] > 0
        is_rough = (is_asked & (columns[0, :, :-2] == 0)).any(axis=1) & (reached <= _MOST_SITES_IN_FULL)
        if (is_rough := is_rough & (times > 0)).any():
            columns[:, is_rough] = self._columns(rates, times[is_rough], width, LEAST_CHANCE)[0]
        return columns

    def _columns(self, rates: Floats, times: Floats, width: int, least: float) -> tuple[Floats, Ints]:
        """By time: `width` sizes, all larger ones, the whole niche and the mean. Then the sites reached."""
        blocks, reached, sites = [], list[int](), self._chain.sites
        for by_sites in distributions(self._chain, rates, times, least):
            checkpoint()
            scored = self._scored(by_sites)
            block = np.zeros((*scored.shape[:2], width + 3))
            block[..., : min(width, scored.shape[2])] = scored[..., :width]
            block[..., -3] = scored[..., width:].sum(axis=2)
            block[..., -2] = by_sites[..., sites:].sum(axis=2)
            block[..., -1] = scored @ np.arange(scored.shape[2])
            blocks.append(np.where(np.abs(block) < least, 0.0, block))
            reached += [max([*reached[-1:], by_sites.shape[2]])] * block.shape[1]
        return np.concatenate(blocks, axis=1), np.array(reached)

    def _scored(self, by_sites: Floats) -> Floats:
        if not self._parts:
            return by_sites
        scored = np.zeros((*by_sites.shape[:2], self._parts + 1))
        scored[..., 0], scored[..., -1] = by_sites[..., 0], by_sites[..., self._chain.sites :].sum(axis=2)
        if self._overlaps:
            sizes, shares, firsts = self._overlaps
            count = np.searchsorted(sizes, by_sites.shape[2])
            firsts = firsts[firsts < count]
            pieces = by_sites[..., sizes[:count]] * shares[:count]
            scored[..., 1 : 1 + len(firsts)] = np.add.reduceat(pieces, firsts, axis=2)
        return scored


def _overlaps(sites: int, parts: int) -> tuple[Ints, Floats, Ints]:
    """A line is cut evenly into the sizes that are not whole, and again into the parts that are not.

    Gives each piece's size and its share of that size, then the first piece of each part.
    """
    of_size, of_part = parts - 1, sites - 1
    cuts = np.union1d(np.arange(sites) * of_size, np.arange(parts) * of_part)
    firsts = np.searchsorted(cuts, np.arange(parts - 1) * of_part)
    return 1 + cuts[:-1] // of_size, np.diff(cuts) / of_size, firsts
