"""Directed graphs on the nodes 0 to n - 1."""

import heapq
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from core.budget import checkpoint

Edge = tuple[int, int]


def ordered_components(size: int, edges: Iterable[Edge]) -> list[tuple[int, ...]]:
    """The strongly connected components, each before those that it leads to; ties go by first node."""
    if size == 1:
        return [(0,)]
    return list(_components(size, frozenset(edges)))


# The variants of one tissue ask about the same few graphs.
@lru_cache(maxsize=16)
def _components(size: int, edges: frozenset[Edge]) -> list[tuple[int, ...]]:
    pairs = np.array(sorted(edges), dtype=np.int32).reshape(-1, 2)
    starts = np.searchsorted(pairs[:, 0], np.arange(size + 1)).astype(np.int32)
    graph = csr_array((np.ones(len(pairs)), pairs[:, 1].copy(), starts), shape=(size, size))
    count, labels = connected_components(graph, connection="strong")
    members: list[list[int]] = [[] for _ in range(count)]
    for node, label in enumerate(labels.tolist()):
        members[label].append(node)
    successors: list[list[int]] = [[] for _ in range(count)]
    waiting = [0] * count
    for start, end in labels[pairs].tolist():
        if start != end:
            successors[start].append(end)
            waiting[end] += 1
    ready = sorted((members[label], label) for label in range(count) if not waiting[label])
    ordered = []
    while ready:
        component, label = heapq.heappop(ready)
        ordered.append(tuple(component))
        for successor in successors[label]:
            waiting[successor] -= 1
            if not waiting[successor]:
                heapq.heappush(ready, (members[successor], successor))
    return ordered


def reachable(starts: Iterable[int], edges: Iterable[Edge]) -> set[int]:
    """The starts, and all that they lead to."""
    successors: dict[int, list[int]] = {}
    for start, end in edges:
        successors.setdefault(start, []).append(end)
    reached = set(starts)
    frontier = list(reached)
    while frontier:
        fresh = set(successors.get(frontier.pop(), ())) - reached
        reached |= fresh
        frontier.extend(fresh)
    return reached


class Pivot(NamedTuple):
    """A node as it is eliminated, with the later nodes that have an edge to it and from it, fill included."""

    node: int
    sources: list[int]
    targets: list[int]


def markowitz_order(members: Sequence[int], edges: Iterable[Edge]) -> list[Pivot]:
    """Eliminates first the node that could add the fewest new edges."""
    nodes, position = np.array(members), {state: index for index, state in enumerate(members)}
    linked = np.zeros((len(members), len(members)), dtype=np.bool_)
    for source, target in edges:
        if source != target and source in position and target in position:
            linked[position[source], position[target]] = True
    out_of, into, order = linked.sum(axis=1), linked.sum(axis=0), []
    done = np.zeros(len(members), dtype=np.bool_)
    for _ in members:
        checkpoint()
        best = int(np.argmin(np.where(done, np.inf, out_of * into)))
        sources, targets = np.flatnonzero(linked[:, best]), np.flatnonzero(linked[best])
        linked[np.ix_(sources, targets)] = True
        linked[best] = linked[:, best] = linked[sources, sources] = False
        out_of[sources], into[targets] = linked[sources].sum(axis=1), linked[:, targets].sum(axis=0)
        done[best] = True
        order.append(Pivot(members[best], nodes[sources].tolist(), nodes[targets].tolist()))
    return order
