"""The cumulative distribution and the mean size of scored clones, at the points that a plot needs."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Ints, finite_list
from core.clones.chances import tails
from schemas.clone_curves import CloneCurves, CumulativeCurve, FixedCurve, MeanCurve

_MOST_SIZES = 120


def listed_sizes(first: int, last: int) -> Ints:
    """All of them, or enough for a smooth line on a linear axis and on a logarithmic one."""
    if last - first < _MOST_SIZES:
        return np.arange(first, max(first, last) + 1)
    spread = np.linspace(first, last, _MOST_SIZES // 2), np.geomspace(first + 1, last, _MOST_SIZES // 2)
    return np.unique(np.rint(spread).astype(np.int64))


@dataclass(frozen=True)
class CurvePoints:
    """Their values stand side by side in one array: the shares of each time in turn, then the means.

    In a niche, the shares of fixed clones at the `mean_times` stand between these.
    """

    min_size: int
    times: Floats
    # By time: the largest size that has a chance of its own.
    largest: Ints
    mean_times: Floats
    in_niche: bool = False

    @property
    def sizes(self) -> list[Ints]:
        return [listed_sizes(self.min_size, int(last) + 1) for last in self.largest]

    def tails(self, table: Floats) -> tuple[Floats, Floats]:
        """Dual, for each share: the chance of that size or more, and that of any size that is scored."""
        counts, above = [len(own) for own in self.sizes], tails(table)
        moments = np.repeat(np.arange(len(self.times)), counts)
        return above[:, moments, np.concatenate(self.sizes)], above[:, moments, self.min_size]

    def curves(self, values: Floats, band: Floats | None = None, widened: float = 1.0) -> CloneCurves:
        """`band` has the lower ends and the upper. A curve ends where no clone can be so large."""
        rows = np.vstack([values, *(() if band is None else band)])
        lengths = [*map(len, self.sizes), len(self.mean_times) if self.in_niche else 0]
        *shares, fixed, means = np.split(rows, np.cumsum(lengths), axis=1)
        # That share only grows. Where it is still tiny, its own upper end can be far too high.
        fixed[2:] = np.fmin.accumulate(fixed[2:, ::-1], axis=1)[:, ::-1]

        def fields(part: Floats) -> dict[str, list[float | None]]:
            return dict(zip(("value", "low", "high"), map(finite_list, part), strict=False))

        return CloneCurves(
            cumulative=[
                CumulativeCurve(time=time, sizes=sizes[own[0] > 0].tolist(), **fields(own[:, own[0] > 0]))
                for time, sizes, own in zip(self.times, self.sizes, shares, strict=True)
            ],
            mean_size=MeanCurve(times=self.mean_times.tolist(), **fields(means)),
            fixed=FixedCurve(times=self.mean_times.tolist(), **fields(fixed)) if self.in_niche else None,
            widened=widened,
        )
