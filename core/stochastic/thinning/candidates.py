"""The inner loop of thinning: one random word picks a candidate's process and decides its fate.

The word's high part picks a slot, and the rest is a level. Below (cells x floor) the candidate is accepted
and above (cells x ceiling) rejected, both without a branch. Only in between does the loop return for the
rate to be worked out.
"""

import numpy as np

from core.kernels import inlined, subroutine
from core.kernels.deferred import deferred
from core.stochastic.common.boxes import STRETCH_COST, bound_again
from core.stochastic.common.draws import Word, generator_of, keep_generator, step_generator
from core.stochastic.common.intrinsics import Record, opaque, wide_product
from core.stochastic.common.layout import Network, fire

# A level is a whole number below this.
LEVELS = 2.0**62
# In place of a level, where a series of candidates ends for another reason than an undecided one.
USED_UP, LEFT_BOX = -1, -2
# Slots are written this many at a time, which is quicker than the exact number.
_BLOCK = 16


@inlined
def _cover(network: Network, run: Record, index: int) -> bool:
    """Adds slots until the process's ceiling is covered, if there is room.

    Rounding up to whole slots biases nothing, as the excess is rejected like any other.
    """
    process = network.processes[index]
    most_cells = network.counters[process.source].high
    lacking = process.ceiling * most_cells - process.candidate_rate
    if lacking > 0.0:
        if not lacking / run.slot_rate < len(network.slots) - run.slots - _BLOCK:
            return False
        more = int(lacking / run.slot_rate) + 1
        for first in range(run.slots, run.slots + more, _BLOCK):
            for slot in range(_BLOCK):
                network.slots[Word(first + slot)] = index
        run.slots += more
        process.candidate_rate += more * run.slot_rate
    elif not (process.is_local and process.candidate_rate > 0.0 and most_cells > 0):
        return True
    process.sure_levels = int(process.floor / process.candidate_rate * LEVELS)
    possible_levels = int(process.ceiling / process.candidate_rate * LEVELS) + 1
    process.undecided_levels = possible_levels - process.sure_levels
    return True


@subroutine
def fill_slots(network: Network, run: Record) -> None:
    """Shares out about a third of the slots, and keeps the rest for `stretch_box`."""
    total = 0.0
    for process in network.processes:
        process.candidate_rate = 0.0
        total += process.ceiling * network.counters[process.source].high
    run.slots, run.slot_rate = 0, max(3.0 * total / len(network.slots), 1e-300)
    for index in range(len(network.processes)):
        _cover(network, run, index)


@subroutine
def stretch_box(network: Network, run: Record, process: Record) -> float:
    """Moves the sides that the process has just crossed, if the bounds on few rates or none rest on them.

    Returns the cost, which is the same for any number of states; or 0 if it takes a new box.
    """
    cost = STRETCH_COST
    for index in range(process.first_change, process.last_change):
        counter = network.counters[network.changes[index].counter]
        if counter.low <= counter.count <= counter.high:
            continue
        if counter.rigid or not counter.least <= counter.count <= counter.most:
            return 0.0
        if counter.count < counter.low and not counter.regulates:
            counter.low = max(2 * counter.count - counter.high, counter.least)
            continue
        counter.high = min(counter.count + counter.stride, counter.most)
        if counter.regulates and not _recentre(network, run, counter):
            return 0.0
        cost += counter.local_cost
        for own in range(counter.first_process, counter.last_process):
            if not _cover(network, run, own):
                return 0.0
    return cost


@subroutine
def _recentre(network: Network, run: Record, counter: Record) -> bool:
    counter.low = max(counter.count - counter.stride, min(counter.count, 1), counter.least)
    for index in network.dependents[counter.first_dependent : counter.last_dependent]:
        if not (bound_again(network, run, network.processes[index]) and _cover(network, run, index)):
            return False
    return True


# Inside its caller this loop is short of registers, and up to a tenth slower.
@deferred
def try_candidates(network: Network, run: Record, limit: int) -> tuple[int, int, int]:
    """Returns the number tried, and the process and level of the last."""
    counters, processes, changes, slots = network.counters, network.processes, network.changes, network.slots
    generator = generator_of(run)
    used, slot = Word(run.slots), Word(0)
    first, accepted, level = run.words_drawn, 0, USED_UP
    last = first + Word(limit)
    while generator[3] != last:
        word, generator = step_generator(generator)
        slot, rest = wide_product(word, used)
        process = processes[slots[slot]]
        cells = counters[process.source].count
        excess = np.int64(rest >> Word(2)) - cells * process.sure_levels
        if Word(excess) < Word(cells * process.undecided_levels):
            level = int(excess + cells * process.sure_levels)
            break
        sure = opaque(excess < 0)
        accepted += sure
        if fire(counters, changes, process, sure):
            level = LEFT_BOX
            break
    keep_generator(run, generator)
    run.allowance -= accepted
    return int(np.int64(run.words_drawn - first)), int(np.int64(slots[slot])), level


@inlined
def fits_in_a_word(network: Network) -> bool:
    """Whether the box is narrow enough for `try_packed_candidates`."""
    if network.widest_packed <= 0:
        return False
    widest = 0
    for counter in network.counters:
        widest = max(widest, counter.high - counter.low)
    return widest <= network.widest_packed


@inlined
def try_packed_candidates(network: Network, run: Record, limit: int) -> tuple[int, int, int]:
    """The same, but quicker, for a few counters: their distances to the box's two sides fill two words.

    Each distance has a guard bit above it, which a step past that side clears.
    """
    counters, processes, slots, bits = network.counters, network.processes, network.slots, network.field_bits
    guard = 1 << (bits - 1)
    guards = above_low = below_high = 0
    for index in range(len(counters) - 1):
        counter = counters[index]
        guards += guard << (bits * index)
        above_low += (guard + counter.count - counter.low) << (bits * index)
        below_high += (guard + counter.high - counter.count) << (bits * index)
    for process in processes:
        process.field_origin = counters[process.source].low
    generator = generator_of(run)
    used, slot = Word(run.slots), Word(0)
    first, accepted, level = run.words_drawn, 0, USED_UP
    last = first + Word(limit)
    while generator[3] != last:
        word, generator = step_generator(generator)
        slot, rest = wide_product(word, used)
        process = processes[slots[slot]]
        cells = process.field_origin + ((above_low >> process.field_shift) & process.field_mask)
        excess = np.int64(rest >> Word(2)) - cells * process.sure_levels
        if Word(excess) < Word(cells * process.undecided_levels):
            level = int(excess + cells * process.sure_levels)
            break
        mask = opaque(excess >> 63)
        accepted -= mask
        above_low += process.packed_change & mask
        below_high -= process.packed_change & mask
        if above_low & below_high & guards != guards:
            level = LEFT_BOX
            break
    for index in range(len(counters) - 1):
        counters[index].count = (
            counters[index].low + ((above_low >> (bits * index)) & (2 * guard - 1)) - guard
        )
    keep_generator(run, generator)
    run.allowance -= accepted
    return int(np.int64(run.words_drawn - first)), int(slots[slot]), level
