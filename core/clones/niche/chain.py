"""The chain: a clone of n sites grows at b w_n and shrinks at d w_n.

w_n is the number of its cells' contacts with other cells, over the neighbours that one cell has.
"""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from schemas.niche import NicheShape


class Chain(NamedTuple):
    shape: NicheShape
    sites: int

    def contacts(self, largest: int) -> Floats:
        """w, by size from 0. Below the whole niche, the chain is cut short: `largest` ends it too."""
        sizes = np.arange(min(largest, self.sites) + 1.0)
        inner = sizes[1:-1]
        mixed = inner * (self.sites - inner) / max(self.sites - 1, 1)
        return np.concatenate([[0.0], mixed if self.shape == "mixed" else np.ones(len(inner)), [0.0]])


def fixation(chain: Chain, gain: float, loss: float) -> tuple[float, float | None]:
    """The chance that one cell takes every site; and the mean time that this takes, if it can happen.

    With r = d/b, the chance is (1 - r)/(1 - r^N). Such a clone has n sites for a mean time of
    (1 - r^n)(1 - r^(N - n)) / ((1 - r^N)(b - d) w_n), which stays the same when b and d change places.
    """
    sites = chain.sites
    if sites == 1 or not gain:
        return (1.0, 0.0) if sites == 1 else (0.0, None)
    faster, slower = max(gain, loss), min(gain, loss)
    with np.errstate(divide="ignore"):
        log_ratio = np.log1p((slower - faster) / faster) if slower > faster / 2 else np.log(slower / faster)
    sizes = np.arange(1.0, sites + 1)
    # (1 - r^n)/(1 - r), for the ratio that is at most 1.
    sums = np.expm1(log_ratio * sizes) / np.expm1(log_ratio) if log_ratio else sizes
    stays = sums[:-1] * sums[-2::-1] / chain.contacts(sites)[1:-1]
    handicap = np.exp(log_ratio * (sites - 1)) if loss > gain else 1.0
    return float(handicap / sums[-1]), float(stays.sum() / sums[-1] / faster)
