"""The statistics of an ensemble, gathered as it runs, in memory that does not grow with the runs."""

from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from core.arrays import Floats, Ints, decoded, encoded
from core.kernels import kernel
from core.stochastic.common.layout import Counts
from core.work import Data


@kernel
def _add_up(
    paths: Counts,
    extras: Floats,
    totals: Counts,
    cells: int,
    origin: Floats,
    sums: Floats,
    squares: Floats,
    empty: Ints,
) -> None:
    """The columns are the states, the total of the first `cells`, whether that is 0, and the extras."""
    runs, times, states = paths.shape
    for time in range(times):
        extinct = 0
        for column in range(origin.shape[1]):
            start, first, second, none = origin[time, column], 0.0, 0.0, 0
            if column == states + 1:
                first = second = float(extinct)
            else:
                for run in range(runs):
                    if column < states:
                        totals[run] += paths[run, time, column] if column < cells else 0
                        deviation, none = (
                            paths[run, time, column] - start,
                            none + (paths[run, time, column] == 0),
                        )
                    elif column == states:
                        deviation, extinct, totals[run] = totals[run] - start, extinct + (totals[run] == 0), 0
                    else:
                        deviation = extras[run, time, column - states - 2] - start
                    first, second = first + deviation, second + deviation * deviation
            sums[time, column] += first
            squares[time, column] += second
            if column < states and len(empty):
                empty[time, column] += none


@dataclass
class Moments:
    """Sums of deviations from the first run, by time and column. Plain sums would cancel at large counts."""

    runs: int
    origin: Floats
    sums: Floats
    squares: Floats
    # By time and state, the runs with none of it. It has no rows if an older release made some of the runs.
    empty: Ints = field(default_factory=lambda: np.zeros((0, 0), dtype=np.int64))

    @classmethod
    def about(cls, path: Counts, extras: Floats, cells: int) -> Self:
        total = path[:, :cells].sum(axis=1)
        origin = np.column_stack([path, total, np.zeros(len(path)), extras]).copy(order="C")
        return cls(0, origin, np.zeros_like(origin), np.zeros_like(origin), np.zeros(path.shape, np.int64))

    def add(self, paths: Counts, extras: Floats, cells: int) -> None:
        self.runs += len(paths)
        totals = np.zeros(len(paths), paths.dtype)
        _add_up(paths, extras, totals, cells, self.origin, self.sums, self.squares, self.empty)

    def merge(self, other: "Moments") -> None:
        shift = other.origin - self.origin
        self.runs += other.runs
        self.squares += other.squares + shift * (2 * other.sums + other.runs * shift)
        self.sums += other.sums + other.runs * shift
        self.empty = self.empty + other.empty if len(self.empty) and len(other.empty) else self.empty[:0]

    @property
    def mean(self) -> Floats:
        return (self.origin * self.runs + self.sums) / self.runs

    @property
    def sd(self) -> Floats:
        if self.runs == 1:
            return np.full_like(self.origin, np.nan)
        return np.sqrt(np.maximum(self.squares - self.sums**2 / self.runs, 0.0) / (self.runs - 1))


@dataclass
class Tally:
    """What some consecutive runs leave behind."""

    moments: Moments
    # The paths of those that are among the ensemble's first, and how many outputs each reached.
    paths: Counts
    outputs_reached: Ints
    # The outputs that all of them reached.
    outputs: int
    events: float
    out_of_events: int
    out_of_range: int
    # The first stored format has none of these.
    work: float = 0.0
    # The `firing_sums` of all, and the `first_times` of those that have their paths here.
    firings: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    first_times: Floats = field(default_factory=lambda: np.zeros((0, 0)))

    def followed_by(self, later: "Tally") -> "Tally":
        """With the `moments` of this one."""

        def joined(name: str) -> Any:
            own, more = getattr(self, name), getattr(later, name)
            return np.concatenate([own, more]) if more.size else own

        return Tally(
            moments=self.moments,
            paths=joined("paths"),
            outputs_reached=joined("outputs_reached"),
            outputs=min(self.outputs, later.outputs),
            events=self.events + later.events,
            out_of_events=self.out_of_events + later.out_of_events,
            out_of_range=self.out_of_range + later.out_of_range,
            work=self.work + later.work,
            firings=self.firings + later.firings if later.firings.size else self.firings,
            first_times=joined("first_times"),
        )

    def pack(self) -> Data:
        values = {**vars(self.moments), **vars(self)}
        return encoded({name: value for name, value in values.items() if name != "moments"})

    @classmethod
    def unpack(cls, data: Data) -> Self:
        values = decoded(data)
        moments = {own.name: values.pop(own.name) for own in fields(Moments) if own.name in values}
        return cls(Moments(**moments), **values)


def narrowed(counts: Counts) -> Counts:
    """The counts in as few bytes as hold them."""
    if counts.dtype.kind == "f":
        return counts.copy()
    return counts.astype(np.min_scalar_type(int(counts.max(initial=0))))


def quantiles(samples: Counts, levels: list[float]) -> Floats:
    """By level, along the first axis, interpolating between ranks as NumPy and R do by default."""
    ordered = np.sort(np.moveaxis(samples, 0, -1), kind="stable")
    ranks = np.array(levels) * (len(samples) - 1)
    below, above = (
        ordered[..., rank.astype(int)].astype(float) for rank in (np.floor(ranks), np.ceil(ranks))
    )
    return np.moveaxis(below + (above - below) * (ranks % 1), -1, 0)
