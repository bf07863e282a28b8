"""Gillespie's direct method, for few cells and rates that do not depend on time.

A small tissue keeps coming back to the same counts. So the mean wait, the odds of each process and where
each leads are worked out once for each set of counts, and most events only follow a link. What is
remembered changes the speed, never the run.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.arrays import Floats, Ints
from core.kernels import subroutine
from core.stochastic.compiled import Record, opaque
from core.stochastic.draws import Word, generator_of, keep_generator, step_exponential, step_generator
from core.stochastic.layout import Ending, Network, fire, update_rates, write_output

_CERTAIN = 2**62
_UNKNOWN = -1


class Chain(NamedTuple):
    """The part of the Markov chain that has been visited: one row, or node, for each set of counts."""

    # The counters that the rates of events depend on, and their counts at each node.
    key_counters: NDArray[np.uint64]
    keys: Ints
    mean_waits: Floats
    # The running total of the processes' probabilities, in units of 2^-62, padded to a multiple of four.
    thresholds: Ints
    successors: NDArray[np.int32]
    # By hash, the node that was last stored there.
    buckets: NDArray[np.int32]
    # One number: the nodes in use.
    size: Ints
    # Up to this many cells, the nodes that a run visits are likely to fit.
    few_cells: int


@subroutine
def _find_node(network: Network, chain: Chain, run: Record) -> int:
    """The node of the present counts, made if it is new. There must be room for it."""
    counters, width = network.counters, len(chain.key_counters)
    digest = Word(0)
    for column in range(width):
        digest = (digest + Word(counters[chain.key_counters[column]].count)) * Word(0x9E3779B97F4A7C15)
        digest ^= digest >> Word(32)
    bucket = digest & Word(len(chain.buckets) - 1)
    node = int(chain.buckets[bucket])
    known = node < chain.size[0]
    for column in range(width):
        known = known and chain.keys[node, column] == counters[chain.key_counters[column]].count
    if known:
        return node

    total = update_rates(network, run)
    node = chain.buckets[bucket] = chain.size[0]
    chain.size[0] += 1
    for column in range(width):
        chain.keys[node, column] = counters[chain.key_counters[column]].count
    chain.mean_waits[node] = 1.0 / total
    # Whole shares keep the odds of a rare process, and the likeliest takes up their rounding.
    left, likeliest = _CERTAIN, 0
    for index in range(chain.thresholds.shape[1]):
        share = 0
        if index < len(network.processes) and total > 0.0:
            process = network.processes[index]
            share = int(process.rate * counters[process.source].count / total * _CERTAIN)
        chain.thresholds[node, index], chain.successors[node, index] = share, _UNKNOWN
        left -= share
        if share > chain.thresholds[node, likeliest]:
            likeliest = index
    chain.thresholds[node, likeliest] += left
    for index in range(1, chain.thresholds.shape[1]):
        chain.thresholds[node, index] += chain.thresholds[node, index - 1]
    return int(node)


@subroutine
def step_directly(
    network: Network, chain: Chain, run: Record, times: Floats, end: float, path: Ints, events: int
) -> None:
    """Takes the run through this many events, or to `end`, a stop rule or a bad rate if that is sooner."""
    counters, processes, changes = network.counters, network.processes, network.changes
    thresholds, successors, mean_waits = chain.thresholds, chain.successors, chain.mean_waits
    for counter in counters:
        counter.low, counter.high = counter.least, counter.most
    if chain.size[0] == len(mean_waits):
        chain.size[0] = 0
    node = np.uint64(_find_node(network, chain, run))
    if run.ending != Ending.OPEN:
        return
    time, stop = run.time, run.time
    events = min(events, run.allowance + 1)
    done, generator = 0, generator_of(run)
    while True:
        wait, generator = step_exponential(run, generator)
        time += wait * mean_waits[node]
        if time >= stop:
            while run.outputs < len(times) and times[run.outputs] <= time:
                write_output(counters, run, path)
            if time >= end:
                time = end
                break
            stop = times[run.outputs] if run.outputs < len(times) else end
        word, generator = step_generator(generator)
        level = np.int64(word >> Word(2))
        chosen = np.uint64(0)
        # The test at the end keeps the compiler from unrolling this, which is slower for few processes.
        column = Word(0)
        while True:
            for offset in range(4):
                chosen += Word(thresholds[node, column + Word(offset)] <= level)
            column += Word(4)
            if opaque(np.int64(column)) == thresholds.shape[1]:
                break
        done += 1
        if fire(counters, changes, processes[chosen], 1) or done == events:
            break
        successor = successors[node, chosen]
        if successor == _UNKNOWN:
            run.time = time
            full = chain.size[0] == len(mean_waits)
            if full:
                chain.size[0] = 0
            successor = _find_node(network, chain, run)
            if run.ending != Ending.OPEN:
                break
            if not full:
                successors[node, chosen] = successor
        node = np.uint64(successor)
    keep_generator(run, generator)
    run.time = time
    run.allowance -= done
