"""What was counted at one time: the share of clones of each size or more, and the mean size."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from core.arrays import Floats, Ints
from core.clones.counts import OPEN
from schemas.niche import Niche

# With fewer, their spread says too little of the error.
_FEWEST_ANIMALS = 3


@dataclass(frozen=True)
class Sample:
    time: float
    clones: float
    # Those that were seen, but for any that lie inside a bin, where the share is not known.
    sizes: Ints
    shares: Floats
    # The number of independent clones that would give each share its error.
    effective_clones: Floats
    # A bin counts as its middle, and an open one as its least size.
    mean: float
    mean_se: float
    has_bins: bool = False
    has_open_bin: bool = False
    animals: dict[str, "Sample"] = field(default_factory=dict)
    # The largest size that any of its clones can have.
    largest: int = OPEN

    def whole(self, size: int) -> "Sample | None":
        """With only the share that has a whole niche of this size; None if a bin hides it."""
        if self.sizes[-1] == size:
            last = slice(-1, None)
            return replace(
                self,
                sizes=self.sizes[last],
                shares=self.shares[last],
                effective_clones=self.effective_clones[last],
            )
        if self.largest >= size:
            return None
        return replace(
            self, sizes=np.array([size]), shares=np.zeros(1), effective_clones=np.array([self.clones])
        )

    @property
    def interval(self) -> Floats:
        """Wilson's, of one standard error about each share. Unlike the plain one, it never reaches 0."""
        count, shares = self.effective_clones, self.shares
        reach = np.sqrt(count * shares * (1 - shares) + 0.25)
        ends = (count * shares + 0.5 + np.array([-reach, reach])) / (count + 1)
        # All clones have the least size or more, whatever their number.
        return np.where(shares < 1, ends, 1.0)


class _Rows:
    """Of the request's form: `{size, clones, up_to, or_more}`."""

    def __init__(self, rows: Sequence[dict[str, Any]], whole: int | None) -> None:
        self.sizes = np.array([row["size"] for row in rows], dtype=np.int64)
        lasts = [(whole or OPEN) if row.get("or_more") else row.get("up_to") or row["size"] for row in rows]
        self.lasts = np.array(lasts, dtype=np.int64)
        self.clones = np.array([row["clones"] for row in rows], dtype=np.float64)
        self.total = float(self.clones.sum())
        self.middles = np.where(self.lasts == OPEN, self.sizes, self.sizes / 2 + self.lasts / 2)
        self.cells = float(self.clones @ self.middles)

    def at_least(self, sizes: Ints) -> Floats:
        order = np.argsort(self.sizes)
        above = np.append(self.clones[order][::-1].cumsum()[::-1], 0.0)
        return np.asarray(above[np.searchsorted(self.sizes[order], sizes)])

    def sample(self, time: float) -> Sample:
        sizes, is_bin = np.unique(self.sizes), self.lasts > self.sizes
        for first, last in set(zip(self.sizes[is_bin], self.lasts[is_bin], strict=True)):
            sizes = sizes[(sizes <= first) | (sizes > last)]
        mean = self.cells / self.total
        variance = self.clones @ (self.middles - mean) ** 2 / (self.total - 1) if self.total > 1 else np.nan
        return Sample(
            time=time,
            clones=self.total,
            sizes=sizes,
            shares=self.at_least(sizes) / self.total,
            effective_clones=np.full(len(sizes), self.total),
            mean=mean,
            mean_se=float(np.sqrt(variance / self.total)),
            has_bins=bool((is_bin & (self.lasts != OPEN)).any()),
            has_open_bin=bool((self.lasts == OPEN).any()),
            largest=int(self.lasts.max()),
        )


def _variance_between(amounts: Floats, clones: Floats) -> Floats:
    """Of the ratio of the totals, with the animal as the unit. `amounts` has a row for each animal."""
    residuals = amounts - np.outer(clones, amounts.sum(axis=0)) / clones.sum()
    return np.asarray(len(clones) / (len(clones) - 1) * (residuals**2).sum(axis=0) / clones.sum() ** 2)


def _of_one_time(time: float, rows: list[dict[str, Any]], whole: int | None) -> Sample:
    """Each error is that of counting, or that between animals if it is greater."""
    by_animal = defaultdict[str | None, list[dict[str, Any]]](list)
    for row in rows:
        by_animal[row.get("animal")].append(row)
    pooled, groups = (
        _Rows(rows, whole).sample(time),
        {name: _Rows(own, whole) for name, own in by_animal.items()},
    )
    animals = {name: own.sample(time) for name, own in groups.items() if name is not None}
    if len(animals) < _FEWEST_ANIMALS:
        return replace(pooled, animals=animals)
    amounts = np.array([[own.cells, *own.at_least(pooled.sizes)] for own in groups.values()])
    variances = _variance_between(amounts, np.array([own.total for own in groups.values()]))
    effective = pooled.shares * (1 - pooled.shares) / np.maximum(variances[1:], 1e-300)
    return replace(
        pooled,
        animals=animals,
        effective_clones=np.clip(effective, 1, pooled.clones),
        mean_se=max(pooled.mean_se, float(np.sqrt(variances[0]))),
    )


def samples_of(rows: Iterable[dict[str, Any]], min_size: int, niche: Niche | None = None) -> list[Sample]:
    """By time. No clone is larger than its whole niche."""
    by_time = defaultdict[float, list[dict[str, Any]]](list)
    for row in rows:
        if row["clones"] and row["size"] >= min_size:
            by_time[row["time"]].append(row)
    return [_of_one_time(time, by_time[time], niche.whole if niche else None) for time in sorted(by_time)]
