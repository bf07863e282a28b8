"""Gillespie's direct method, for few cells and rates that do not depend on time.

A small tissue keeps coming back to the same counts. So the mean wait, the odds of each process and where
each leads are worked out once for each set of counts, and most events only follow a link. What is
remembered changes the speed, never the run.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.arrays import Floats, Ints
from core.kernels import inlined, subroutine
from core.kernels.deferred import deferred
from core.stochastic.common.draws import Word, generator_of, keep_generator, step_exponential, step_generator
from core.stochastic.common.intrinsics import Record, wide_product
from core.stochastic.common.layout import Ending, Network, fire, next_index, update_rates, write_output
from core.stochastic.thinning.ticks import CellList, accept, is_plain_tick

_CERTAIN = 2**62
_UNKNOWN = -1


class Chain(NamedTuple):
    """The part of the Markov chain that has been visited: one node for each set of counts.

    A node is a stretch of `table`, and goes by where that starts. It holds `width` running totals of the
    processes' probabilities in units of 2^-62, the `width` nodes that they lead to, the mean wait for an
    event, and the counts of the `key_counters`.
    """

    table: Ints
    # The same memory, for the waits.
    floats: Floats
    # The number of processes, rounded up to a multiple of four.
    width: int
    # The counters that the rates of events depend on. If these are all, a run need only follow the nodes.
    key_counters: NDArray[np.uint64]
    keys_are_all: bool
    # By hash, the node that was last stored there.
    buckets: Ints
    # One number: how much of the table is in use.
    size: Ints
    # Up to this many cells, the nodes that a run visits are likely to fit.
    few_cells: int


@inlined
def _find_node(network: Network, chain: Chain, run: Record) -> tuple[int, bool]:
    """The node of the present counts, and whether all others had to be forgotten to make room for it."""
    counters, table, width, keys = network.counters, chain.table, chain.width, chain.key_counters
    digest = Word(0)
    for counter in keys:
        digest = (digest + Word(counters[counter].count)) * Word(0x9E3779B97F4A7C15)
        digest ^= digest >> Word(32)
    bucket = digest & Word(len(chain.buckets) - 1)
    node, first_key = int(chain.buckets[bucket]), 2 * width + 1
    known = node < chain.size[0]
    for column in range(len(keys)):
        known = known and table[node + first_key + column] == counters[keys[column]].count
    return (node, False) if known else _add_node(network, chain, run, bucket)


@subroutine
def _add_node(network: Network, chain: Chain, run: Record, bucket: Word) -> tuple[int, bool]:
    counters, table, width, keys = network.counters, chain.table, chain.width, chain.key_counters
    first_key = 2 * width + 1
    forgot = chain.size[0] + first_key + len(keys) > len(table)
    node = chain.buckets[bucket] = 0 if forgot else chain.size[0]
    chain.size[0] = node + first_key + len(keys)
    for column in range(len(keys)):
        table[node + first_key + column] = counters[keys[column]].count
    total = update_rates(network, run)
    chain.floats[node + 2 * width] = 1.0 / total
    # Whole shares keep the odds of a rare process, and the likeliest takes up their rounding.
    left, likeliest = _CERTAIN, node
    for index in range(width):
        share = 0
        if index < len(network.processes) and total > 0.0:
            process = network.processes[index]
            share = int(process.rate * counters[process.source].count / total * _CERTAIN)
        table[node + index], table[node + width + index] = share, _UNKNOWN
        left -= share
        if share > table[likeliest]:
            likeliest = node + index
    table[likeliest] += left
    for index in range(node + 1, node + width):
        table[index] += table[index - 1]
    return node, forgot


@inlined
def _catch_up(network: Network, chain: Chain, node: Word) -> None:
    first, column = node + Word(2 * chain.width + 1), Word(0)
    while column != Word(len(chain.key_counters)):
        network.counters[chain.key_counters[column]].count = chain.table[first + column]
        column = next_index(column, 1)


@inlined
def _passed_of_four(table: Ints, first: Word, level: Word) -> Word:
    pair = Word(Word(table[first]) <= level) + Word(Word(table[first + Word(1)]) <= level)
    return pair + Word(Word(table[first + Word(2)]) <= level) + Word(Word(table[first + Word(3)]) <= level)


@inlined
def _take_steps(
    network: Network,
    chain: Chain,
    listed: CellList | None,
    run: Record,
    times: Floats,
    end: float,
    path: Ints,
    events: int,
) -> None:
    counters, processes, changes = network.counters, network.processes, network.changes
    table, floats, width = chain.table, chain.floats, Word(chain.width)
    for index in range(len(counters) - 1):
        counters[index].low, counters[index].high = counters[index].least, counters[index].most
    node = Word(_find_node(network, chain, run)[0])
    time, stop, generator = run.time, run.time, generator_of(run)
    left = events = min(events, run.allowance + 1)
    while run.ending == Ending.OPEN:
        wait, generator = step_exponential(run, generator)
        time += wait * floats[node + width + width]
        if time >= stop:
            _catch_up(network, chain, node)
            while run.outputs < len(times) and times[run.outputs] <= time:
                write_output(counters, run, path)
            if time >= end:
                break
            stop = times[run.outputs] if run.outputs < len(times) else end
        word, generator = step_generator(generator)
        level = word >> Word(2)
        chosen, column = _passed_of_four(table, node, level), Word(4)
        while column != width:
            chosen += _passed_of_four(table, node + column, level)
            column = next_index(column, 4)
        left -= 1
        successor = table[node + width + chosen]
        if listed is not None:
            process = processes[chosen]
            word, generator = step_generator(generator)
            place = int(np.int64(wide_product(word, Word(counters[process.source].count))[0]))
            is_tick = is_plain_tick(counters, listed, process, place)
            if accept(network, listed, process, place) or left == 0:
                break
            if is_tick:
                continue
        elif not chain.keys_are_all or successor == _UNKNOWN or left == 0:
            if chain.keys_are_all:
                _catch_up(network, chain, node)
            # An event that meets a stop rule is never linked, so it always comes this way.
            if fire(counters, changes, processes[chosen], 1) or left == 0:
                break
        if successor == _UNKNOWN:
            run.time = time
            successor, forgot = _find_node(network, chain, run)
            if not forgot:
                table[node + width + chosen] = successor
        node = Word(successor)
    keep_generator(run, generator)
    run.time = min(time, end)
    run.allowance -= events - left


@deferred
def step_directly(
    network: Network, chain: Chain, run: Record, times: Floats, end: float, path: Ints, events: int
) -> None:
    """Takes the run through this many events, or to `end`, a stop rule or a bad rate if that is sooner."""
    _take_steps(network, chain, None, run, times, end, path, events)


@deferred
def tick_directly(
    network: Network,
    chain: Chain,
    listed: CellList,
    run: Record,
    times: Floats,
    end: float,
    path: Ints,
    events: int,
) -> None:
    """The same with a list of cells. A tick changes no count, and so leads back to its node."""
    _take_steps(network, chain, listed, run, times, end, path, events)
