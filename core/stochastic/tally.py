"""The statistics of an ensemble, gathered as it runs, in memory that does not grow with the runs."""

import base64
import io
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from core.arrays import Floats, Ints
from core.kernels import kernel


@kernel
def _add_up(paths: Ints, extras: Floats, origin: Floats, sums: Floats, squares: Floats) -> None:
    """The columns are the states, the total, whether that is 0, and the extras."""
    states = paths.shape[2]
    for run in range(len(paths)):
        for time in range(paths.shape[1]):
            total = 0
            for state in range(states):
                total += paths[run, time, state]
                deviation = paths[run, time, state] - origin[time, state]
                sums[time, state] += deviation
                squares[time, state] += deviation * deviation
            deviation = total - origin[time, states]
            sums[time, states] += deviation
            squares[time, states] += deviation * deviation
            sums[time, states + 1] += total == 0
            for extra in range(extras.shape[2]):
                deviation = extras[run, time, extra] - origin[time, states + 2 + extra]
                sums[time, states + 2 + extra] += deviation
                squares[time, states + 2 + extra] += deviation * deviation


@dataclass
class Moments:
    """Sums of deviations from the first run, by time and column. Plain sums would cancel at large counts."""

    runs: int
    origin: Floats
    sums: Floats
    squares: Floats

    @classmethod
    def about(cls, path: Ints, extras: Floats) -> Self:
        origin = np.column_stack([path, path.sum(axis=1), np.zeros(len(path)), extras])
        return cls(0, origin, np.zeros_like(origin), np.zeros_like(origin))

    def add(self, paths: Ints, extras: Floats) -> None:
        self.runs += len(paths)
        _add_up(paths, extras, self.origin, self.sums, self.squares)

    def merge(self, other: "Moments") -> None:
        shift = other.origin - self.origin
        self.runs += other.runs
        self.squares += other.squares + shift * (2 * other.sums + other.runs * shift)
        self.sums += other.sums + other.runs * shift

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
    paths: Ints
    outputs_reached: Ints
    # The outputs that all of them reached.
    outputs: int
    events: float
    out_of_events: int
    out_of_range: int

    def pack(self) -> str:
        arrays = {**vars(self.moments), **vars(self)}
        del arrays["moments"]
        buffer = io.BytesIO()
        np.savez(buffer, **arrays)
        return base64.b64encode(buffer.getvalue()).decode()

    @classmethod
    def unpack(cls, text: str) -> Self:
        with np.load(io.BytesIO(base64.b64decode(text))) as stored:
            values = {name: array if array.ndim else array.item() for name, array in stored.items()}
        return cls(Moments(*(values.pop(field.name) for field in fields(Moments))), **values)


def narrowed(counts: Ints) -> Ints:
    """The counts in as few bytes as hold them."""
    return counts.astype(np.min_scalar_type(int(counts.max(initial=0))))


def quantiles(samples: Ints, levels: list[float]) -> Floats:
    """By level, along the first axis, interpolating between ranks as NumPy and R do by default."""
    ordered = np.sort(np.moveaxis(samples, 0, -1), kind="stable")
    ranks = np.array(levels) * (len(samples) - 1)
    below, above = (
        ordered[..., rank.astype(int)].astype(float) for rank in (np.floor(ranks), np.ceil(ranks))
    )
    return np.moveaxis(below + (above - below) * (ranks % 1), -1, 0)
