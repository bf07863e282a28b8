"""The statistics of runs in space, gathered in memory that does not grow with the runs."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from core.arrays import Floats, Ints, finite_list
from core.kernels import kernel, subroutine
from core.space.engine import Census, Prospect
from schemas.gillespie import Values
from schemas.space_job import CloneCensus

# What a run has at one time. The numerator of a ratio stands just before its denominator.
CLONE_CELLS, CLONES, MUTANT_CELLS, MUTANT_CLONES, MUTANT_SHARE, HAS_CELLS = range(6)
TOTAL, EXTINCT, MONOCLONAL, MUTANT_FIXED, MUTANT_LOST = range(6, 11)
# Then the count of each species, and whether each is lost.
SPECIES = 11


@subroutine
def _add_sizes(sizes: NDArray[np.int32], bins: Ints, sums: Floats, squares: Floats) -> tuple[int, int]:
    """Gives the cells, and the clones that have any. The last bin has all larger sizes. `bins` stays 0."""
    cells, largest, last = 0, 0, len(bins) - 1
    for size in sizes:
        cells += size
        largest = max(largest, size)
    # Lost clones are most, and counting them one by one would wait on a single bin.
    surviving = 0
    for size in sizes:
        if size:
            bins[min(size, last)] += 1
            surviving += 1
    bins[0] = len(sizes) - surviving
    for size in range(min(largest, last) + 1):
        sums[size] += bins[size]
        squares[size] += float(bins[size]) * bins[size]
        bins[size] = 0
    return cells, surviving


@kernel
def _add_runs(
    counts: Ints,
    sizes: NDArray[np.int32],
    cell_states: int,
    mutants: int,
    before: int,
    moments: Floats,
    histograms: Floats,
    own: Floats,
    bins: Ints,
) -> None:
    """By Welford's updates, after this many runs `before`. `own` and `bins` are room to work in."""
    species = counts.shape[1]
    for run in range(len(counts)):
        for group in range(2):
            clones = sizes[run, : mutants if group else sizes.shape[1]]
            cells, surviving = _add_sizes(clones, bins, histograms[0, group], histograms[1, group])
            own[CLONE_CELLS + 2 * group], own[CLONES + 2 * group] = cells, surviving
        total = 0
        for state in range(species):
            total += counts[run, state] if state < cell_states else 0
            own[SPECIES + state], own[SPECIES + species + state] = counts[run, state], counts[run, state] == 0
        own[TOTAL], own[HAS_CELLS], own[EXTINCT] = total, total > 0, total == 0
        own[MONOCLONAL] = own[CLONES] == 1 and own[CLONE_CELLS] == total
        own[MUTANT_SHARE] = own[MUTANT_CELLS] / max(total, 1)
        own[MUTANT_FIXED], own[MUTANT_LOST] = own[MUTANT_SHARE] == 1, own[MUTANT_CELLS] == 0

        earlier, following = before + run, 0.0
        for column in range(len(own) - 1, -1, -1):
            deviation = own[column] - moments[0, column] / max(earlier, 1)
            weighted = deviation * earlier / (earlier + 1)
            moments[0, column] += own[column]
            moments[1, column] += weighted * deviation
            moments[2, column] += weighted * following
            following = deviation


@dataclass
class Tally:
    """The first axis of each is the time."""

    # Those that got so far.
    runs: Ints
    # By column: the sum, the sum of squared deviations, and that of their products with the next column's.
    moments: Floats
    # Sums, then sums of squares; of all clones, then of the mutant ones; by size.
    histograms: Floats

    @classmethod
    def empty(cls, times: int, species: int, max_size: int) -> Self:
        return cls(
            np.zeros(times, np.int64),
            np.zeros((times, 3, SPECIES + 2 * species)),
            np.zeros((times, 2, 2, max_size + 2)),
        )

    def add(self, output: int, census: Census, cell_states: int, mutants: int) -> None:
        moments, histograms = self.moments[output], self.histograms[output]
        room = np.zeros(moments.shape[-1]), np.zeros(histograms.shape[-1], np.int64)
        _add_runs(*census, cell_states, mutants, self.runs[output], moments, histograms, *room)
        self.runs[output] += len(census.counts)

    def merge(self, other: "Tally") -> None:
        """By the formula of Chan, Golub and LeVeque."""
        own, more = self.runs[:, None], other.runs[:, None]
        shift = other.moments[:, 0] / np.maximum(more, 1) - self.moments[:, 0] / np.maximum(own, 1)
        weighted = shift * (own * more / np.maximum(own + more, 1))
        self.moments += other.moments
        self.moments[:, 1] += weighted * shift
        self.moments[:, 2, :-1] += weighted[:, :-1] * shift[:, 1:]
        self.histograms += other.histograms
        self.runs += other.runs


class Statistics:
    """Those of a whole job. They are null where a run is missing."""

    def __init__(self, tally: Tally, runs: int) -> None:
        self._runs = runs
        whole = np.where(tally.runs == runs, 1.0, np.nan)
        self._sums, self._squares, self._products = tally.moments.transpose(1, 2, 0) * whole
        self._histograms = tally.histograms.transpose(2, 1, 0, 3) * whole[:, None]
        # A single run has no spread.
        self._degrees_of_freedom = runs - 1 or np.nan

    def mean(self, column: int, per: int = 1) -> Values:
        return finite_list(self._sums[column] / (self._runs * per or np.nan))

    def sd(self, column: int) -> Values:
        return finite_list(np.sqrt(self._squares[column] / self._degrees_of_freedom))

    def ratio(self, column: int) -> tuple[Values, Values]:
        """Of its sum to that of the next column; and the standard error, by the delta method."""
        below = np.where(self._sums[column + 1] > 0, self._sums[column + 1], np.nan)
        ratio = self._sums[column] / below
        squares = self._squares[column] - 2 * ratio * self._products[column]
        squares += ratio**2 * self._squares[column + 1]
        return finite_list(ratio), finite_list(self._error(squares) * self._runs / below)

    def clones(self, prospect: Prospect, *, mutant: bool = False) -> CloneCensus:
        founders = prospect.mutants if mutant else prospect.founders
        cells, clones = (MUTANT_CELLS, MUTANT_CLONES) if mutant else (CLONE_CELLS, CLONES)
        sums, squares = self._histograms[int(mutant)]
        shares = sums / (self._runs * founders or np.nan)
        errors = self._error(squares - sums**2 / self._runs) / (founders or np.nan)
        mean_size, mean_size_se = self.ratio(cells)
        return CloneCensus(
            founders=founders,
            surviving=self.mean(clones, founders),
            mean_size=mean_size,
            probabilities=[finite_list(row) for row in shares[:, :-1]],
            beyond=finite_list(shares[:, -1]),
            surviving_se=finite_list(self._error(self._squares[clones]) / (founders or np.nan)),
            mean_size_se=mean_size_se,
            probabilities_se=[finite_list(row) for row in errors[:, :-1]],
            beyond_se=finite_list(errors[:, -1]),
        )

    def _error(self, squares: Floats) -> NDArray[Any]:
        """The standard error of a mean, from the sum of squared deviations."""
        return np.asarray(np.sqrt(np.maximum(squares, 0.0) / (self._degrees_of_freedom * self._runs)))
