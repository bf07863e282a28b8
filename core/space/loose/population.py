"""The cells of a run, as Python reads and replaces them between the kernel's turns."""

from collections.abc import Mapping, Sequence

import numpy as np

from core.arrays import Bools, Ints
from core.budget import checkpoint
from core.space.engine import NO_CLONE, Picture
from core.space.loose.layout import BLOCK, SITE_BITS, SITE_MASK, Layout, Senses, Sites
from core.space.loose.neighbours import count_within_reach
from core.space.loose.network import for_random_access, no_sites
from core.space.loose.rules import Rules

_LEAST_SPARE = 64


class Population:
    """Its `layout` is replaced whenever the cells get new room."""

    def __init__(self, layout: Layout, counted: Ints, rules: Rules, mutants: int) -> None:
        self.layout, self._counted, self._rules, self._mutants = layout, counted, rules, mutants
        self._no_sites = no_sites()

    @property
    def counts(self) -> Ints:
        """By kind."""
        return np.asarray(self.layout.network.counters["count"][: len(self.layout.kinds)])

    @property
    def lists(self) -> list[Ints]:
        """By kind."""
        pairs = zip(self.layout.kinds["start"].tolist(), self.counts.tolist(), strict=True)
        return [self.layout.cells[start : start + count] for start, count in pairs]

    def of_states(self, states: Sequence[int]) -> list[Ints]:
        """The lists of their kinds."""
        lists = self.lists
        return [lists[kind] for state in states for kind in self._rules.kinds(state)]

    def clear(self) -> None:
        self.layout.network.counters["count"][:-1] = 0

    def replace(self, by_state: Mapping[int, Ints]) -> None:
        """Gives some states other cells."""
        lists = self.lists
        for state, cells in by_state.items():
            wild_type, *mutant = self._rules.kinds(state)
            lists[wild_type] = cells
            if mutant:
                is_mutant = self._is_mutant(cells)
                lists[wild_type], lists[mutant[0]] = cells[~is_mutant], cells[is_mutant]
        self.store(lists)
        self.count_sensed(self.layout.senses)

    def store(self, lists: Sequence[Ints], capacities: Ints | None = None) -> None:
        """By default with room for each kind to grow by half, and for all together by as much again."""
        layout, counts = self.layout, np.array([len(cells) for cells in lists])
        if capacities is None:
            total = int(counts.sum())
            spare = np.minimum(counts // 2 + total // (2 * len(counts)), max(layout.most_cells - total, 0))
            capacities = counts + spare + (_LEAST_SPARE + 2 * layout.litter)
        ends = capacities.cumsum()
        layout.kinds["start"], layout.kinds["capacity"] = ends - capacities, capacities
        cells = for_random_access(int(ends[-1]), np.int64)
        for start, own in zip(layout.kinds["start"].tolist(), lists, strict=True):
            cells[start : start + len(own)] = own
        layout.network.counters["count"][:-1] = self._counted @ counts
        self.layout = layout._replace(cells=cells, sites=self._no_sites)
        checkpoint()

    def make_room_by_site(self) -> None:
        layout = self.layout
        blocks = np.zeros((layout.site_count, len(layout.kinds)), dtype=BLOCK)
        pool = np.empty(4 * len(layout.cells) + layout.site_count, dtype=np.int64)
        tree = np.zeros(2 << (layout.site_count - 1).bit_length())
        self.layout = layout._replace(sites=Sites(blocks, pool, tree))

    def count_sensed(self, senses: Senses) -> None:
        layout, own = self.layout, np.empty(senses.counts.shape[1], dtype=np.int64)
        count_within_reach(senses, layout.kinds, self.counts.copy(), layout.cells, own, layout.stop_flag)
        checkpoint()

    def sensed(self, groups: Sequence[Sequence[int]], sites: Ints) -> Ints:
        """By site, then by group of kinds: the cells within reach."""
        senses = self.layout.senses
        members = np.zeros((len(groups), len(self.layout.kinds)), dtype=np.bool_)
        for row, kinds in zip(members, groups, strict=True):
            row[list(kinds)] = True
        senses = senses._replace(
            members=members, counts=np.zeros((len(groups), senses.counts.shape[1]), np.int32)
        )
        self.count_sensed(senses)
        return np.asarray(senses.counts[:, sites & int(senses.column_mask)].T)

    def _is_mutant(self, cells: Ints) -> Bools:
        return (cells >= 0) & (cells < self._mutants << SITE_BITS)

    def clone_sizes(self, founders: int) -> Ints:
        clones = np.concatenate(self.lists)
        clones >>= SITE_BITS
        clones -= NO_CLONE
        return np.bincount(clones, minlength=founders + 1)[1:]

    def picture(self, species: Sequence[Sequence[int]]) -> Picture:
        """`species` has the stages of each."""
        sites, cells = self.layout.site_count, np.concatenate(self.lists)
        counts = np.zeros((sites, len(species)), dtype=np.int32)
        for column, stages in enumerate(species):
            for own in self.of_states(stages):
                counts[:, column] += np.bincount(own & SITE_MASK, minlength=sites)
        mutants = (
            np.bincount(cells[self._is_mutant(cells)] & SITE_MASK, minlength=sites) if self._mutants else None
        )
        return Picture(_commonest_clones(cells[cells >= 0], sites), counts, mutants)


def _commonest_clones(cells: Ints, sites: int) -> Ints:
    """By site. Of equals it is one that looks random, since the first clones are the mutant ones."""
    checkpoint()
    cells, counts = np.unique(cells, return_counts=True)
    checkpoint()
    lots = (cells.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32)).astype(np.int64)
    scores, places = counts << 32 | lots, cells & SITE_MASK
    best, clones = np.zeros(sites, dtype=np.int64), np.full(sites, NO_CLONE)
    np.maximum.at(best, places, scores)
    is_best = scores == best[places]
    clones[places[is_best]] = cells[is_best] >> SITE_BITS
    return clones
