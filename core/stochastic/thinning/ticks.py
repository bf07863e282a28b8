"""The inner loop of thinning for a staged tissue, whose network counts each state as a whole.

All stages of a state have the same rates, and formulas see only their total. So a tick, in which one cell
moves to its next stage, changes no counter and leaves no box. A list holds the stages that each cell has
left, and a candidate picks a place in it, up to the top of the box. Past the last cell it is rejected.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.arrays import Ints
from core.kernels import inlined, subroutine
from core.kernels.deferred import deferred
from core.stochastic.common.draws import Word, generator_of, keep_generator, step_generator
from core.stochastic.common.intrinsics import Record, opaque, wide_product
from core.stochastic.common.layout import Network, Records, fire
from core.stochastic.thinning.candidates import LEFT_BOX, USED_UP


class CellList(NamedTuple):
    """Empty for a network in which every stage is a state of its own."""

    stages_left: NDArray[np.uint16]
    # For each counter: the tissue's state at each number of stages left, from 1.
    states: Ints


@deferred
def list_cells(counters: Records, cells: CellList, counts: Ints) -> bool:
    """Sets the counters of the states, and the list, from the counts by stage. False if they do not fit."""
    for index in range(len(cells.states)):
        counter = counters[index]
        counter.count = 0
        for left in range(1, counter.stages + 1):
            first = counter.list_start + counter.count
            counter.count += counts[cells.states[index, left - 1]]
            if counter.count > counter.most:
                return False
            for place in range(first, counter.list_start + counter.count if counter.stages > 1 else first):
                cells.stages_left[place] = left
    return True


@deferred
def count_stages(counters: Records, cells: CellList, counts: Ints) -> None:
    for index in range(len(cells.states)):
        counter, states = counters[index], cells.states[index]
        if counter.stages == 1:
            counts[states[0]] = counter.count
            continue
        for left in range(counter.stages):
            counts[states[left]] = 0
        for place in range(counter.list_start, counter.list_start + counter.count):
            counts[states[cells.stages_left[place] - 1]] += 1


@inlined
def is_plain_tick(counters: Records, cells: CellList, process: Record, place: int) -> bool:
    return bool(
        process.tick_mask and cells.stages_left[Word(counters[process.source].list_start + place)] > 1
    )


@inlined
def accept(network: Network, cells: CellList, process: Record, place: int) -> bool:
    """A tick or an event, of the cell at this place among the source's. Returns whether the box was left."""
    counters, changes, stages_left = network.counters, network.changes, cells.stages_left
    source = counters[process.source]
    listed = Word(source.list_start + place)
    if is_plain_tick(counters, cells, process, place):
        stages_left[listed] -= 1
        return False
    if process.tick_mask:
        stages_left[listed] = source.stages
    for index in range(process.first_change, process.last_change):
        counter, amount = counters[changes[index].counter], changes[index].amount
        if counter.stages > 1:
            end = counter.list_start + counter.count
            # A new cell goes at the end, and the last takes the place of one that leaves. Without a branch.
            leaves = opaque(amount < 0)
            stages_left[Word(end)] = counter.stages
            stages_left[Word(end - leaves * (counter.count - place))] = stages_left[Word(end - leaves)]
            while amount > 1:
                amount = opaque(amount - 1)
                stages_left[Word(end + amount)] = counter.stages
    return fire(counters, changes, process, 1)


# For a caller that seldom needs it, and should not wait for it to compile.
accept_once = deferred(accept)


@subroutine
def _tick_on(
    counters: Records,
    processes: Records,
    slots: NDArray[np.uint32],
    stages_left: NDArray[np.uint16],
    run: Record,
    last: Word,
) -> tuple[int, int]:
    """Takes candidates up to the `last` word, or to one that is no plain tick, which it leaves undone.

    Returns the process and level of the last, and sets `run.place`. A function of its own has the registers
    to itself.
    """
    generator, used = generator_of(run), Word(run.slots)
    while True:
        word, generator = step_generator(generator)
        slot, rest = wide_product(word, used)
        index = slots[slot]
        process = processes[index]
        source = counters[process.source]
        place, rest = wide_product(rest, Word(source.high))
        level = np.int64(rest >> Word(2))
        if level >= source.high * process.sure_levels & process.tick_mask or place >= Word(source.count):
            break
        listed = Word(source.list_start) + place
        if stages_left[listed] == 1 or generator[3] == last:
            break
        stages_left[listed] -= 1
    keep_generator(run, generator)
    run.place = np.int64(place)
    return int(index), int(level)


@deferred
def try_ticks(network: Network, cells: CellList, run: Record, limit: int) -> tuple[int, int, int]:
    """As `try_candidates`, but a level is out of the cells at the top of the box. Sets `run.place`."""
    first, index, rejected, ending = run.words_drawn, 0, 0, USED_UP
    last = first + Word(limit)
    while run.words_drawn != last and ending == USED_UP:
        index, level = _tick_on(
            network.counters, network.processes, network.slots, cells.stages_left, run, last
        )
        process = network.processes[index]
        source = network.counters[process.source]
        excess = level - source.high * process.sure_levels
        if run.place >= source.count or excess >= source.high * process.undecided_levels:
            rejected += 1
        elif excess >= 0:
            rejected, ending = rejected + 1, level
        elif accept(network, cells, process, run.place):
            ending = LEFT_BOX
    tried = int(np.int64(run.words_drawn - first))
    run.allowance -= tried - rejected
    return tried, index, ending
