"""Measured clones, and the chance of each row of them."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from core.arrays import Floats, Ints, finite_or_none
from core.clones.chances import LEAST_CHANCE, tails
from core.formulas.dual import logarithm
from core.prose import in_words
from schemas.clones import ComparedCount, ObservedCount
from schemas.faults import Fault, pointer
from schemas.limits import Limits

# The largest size of an open bin.
OPEN = 10**18


def last_size(count: ObservedCount) -> int:
    return OPEN if count.or_more else count.size if count.up_to is None else count.up_to


def sizes_in_words(size: int, last: int) -> str:
    return f"size {size}" + ("" if last == size else " or more" if last == OPEN else f" to {last}")


def compared(time: float, size: int, last: int, observed: float, expected: float) -> ComparedCount:
    row = ComparedCount(time=time, size=size, observed=int(observed), expected=finite_or_none(expected))
    row.up_to, row.or_more = int(last) if size < last < OPEN else None, bool(last == OPEN)
    return row


def count_faults(counts: Sequence[ObservedCount], min_size: int, limits: Limits) -> Iterator[Fault]:
    """With pointers that start at /counts."""
    largest = 0
    for index, count in enumerate(counts):
        named = max(count.size, count.up_to or 0)
        if count.size < min_size:
            detail = f"The size {count.size} is below `min_size`, {min_size}, the least that was scored."
            yield Fault(pointer=pointer("counts", index, "size"), detail=detail)
        elif named > limits.max_clone_size:
            where = pointer("counts", index, "size" if named == count.size else "up_to")
            yield Fault(pointer=where, detail=limits.exceeded("max_clone_size", f"The size is {named:,}"))
        else:
            largest = max(largest, named)
    if (values := 4 * len({count.time for count in counts}) * largest) > limits.max_output_values:
        detail = limits.exceeded("max_output_values", f"The comparison would hold {values:,} numbers")
        yield Fault(pointer="/counts", detail=detail)


def size_information(table: Floats, min_size: int) -> Floats:
    """By time: Fisher's information in the size of one clone that is scored."""
    chances = table[:, :, min_size:]
    scored = chances.sum(axis=2, keepdims=True)
    scores = np.where(chances[0] > 0, chances[1:] / chances[0] - scored[1:] / scored[0], 0.0)
    return np.asarray(np.einsum("itn,jtn,tn->tij", scores, scores, chances[0] / scored[0]))


class Counts:
    """The rows, added up over animals. A `table` is what `SizeChances` gives for `times` and `largest`."""

    def __init__(self, counts: Sequence[ObservedCount], min_size: int) -> None:
        self.min_size = min_size
        self.times, moments = np.unique([count.time for count in counts], return_inverse=True)
        rows = [(i, count.size, last_size(count)) for i, count in zip(moments.tolist(), counts, strict=True)]
        places = {row: index for index, row in enumerate(sorted(set(rows)))}
        self.range_of_row: Ints = np.array([places[row] for row in rows], dtype=np.int64)
        # By range: the index of its time, and its least and largest size.
        self.moments, self.sizes, self.lasts = np.array(list(places), dtype=np.int64).T
        self.clones: Floats = np.bincount(self.range_of_row, [count.clones for count in counts]).astype(float)
        self.totals: Floats = np.bincount(self.moments, self.clones).astype(float)
        self.largest: Ints = np.zeros(len(self.times), dtype=np.int64)
        np.maximum.at(self.largest, self.moments, np.where(self.lasts == OPEN, self.sizes - 1, self.lasts))
        # The ranges of more than one size.
        self._open = np.flatnonzero(self.lasts == OPEN)
        self._bins = np.flatnonzero((self.sizes < self.lasts) & (self.lasts < OPEN))

    def scored(self, table: Floats) -> Floats:
        """By time: the chance of a size that would have been scored, then its sensitivities."""
        return np.asarray(table[:, :, self.min_size :].sum(axis=2))

    def chances(self, table: Floats) -> Floats:
        """By range: its chance, then the sensitivities."""
        chances = table[:, self.moments, self.sizes]
        if len(self._open):
            chances[:, self._open] = tails(table)[:, self.moments[self._open], self.sizes[self._open]]
        for own in self._bins:
            chances[:, own] = table[:, self.moments[own], self.sizes[own] : self.lasts[own] + 1].sum(axis=1)
        return chances

    def impossible(self, table: Floats) -> str:
        """What was seen and has no chance, in words; empty if there is nothing."""
        rows = [
            f"{sizes_in_words(self.sizes[own], self.lasts[own])} at t = {self.times[self.moments[own]]:g}"
            for own in ((self.clones > 0) & ~(self.chances(table[:1])[0] > 0)).nonzero()[0]
        ]
        return f"{in_words(rows)} no chance, or one below {LEAST_CHANCE:g}" if rows else ""

    def information(self, table: Floats) -> Floats:
        """Fisher's."""
        return np.asarray(self.information_of_one(table).T @ self.totals).T

    def information_of_one(self, table: Floats) -> Floats:
        """By time: that of one clone."""
        return size_information(table, self.min_size)

    def expected(self, rows: Sequence[ObservedCount], table: Floats) -> list[float | None]:
        """For each of its rows: the clones expected among as many as that animal had at that time."""
        given_scored = self.chances(table)[0] / self.scored(table)[0, self.moments]
        totals = Counter[tuple[float, str | None]]()
        for row in rows:
            totals[row.time, row.animal] += row.clones
        chances = zip(rows, given_scored[self.range_of_row], strict=True)
        return [finite_or_none(totals[row.time, row.animal] * chance) for row, chance in chances]

    def log_likelihood(self, table: Floats) -> Floats:
        """The sum of clones x log P(size | size >= min_size), then its gradient."""
        total = np.zeros(len(table))
        for chances, clones in ((self.chances(table), self.clones), (self.scored(table), -self.totals)):
            seen = clones.nonzero()[0]
            total += logarithm(chances.take(seen, axis=1)) @ clones[seen]
        return total
