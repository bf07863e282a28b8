"""Tests each edge of the unstable gains by the eigenvalues on both sides of it."""

from itertools import pairwise

from tests.differential.findings import Finding
from tests.differential.judge_states import find, show
from tests.differential.oracle.local import eigenvalues, stability_of
from tests.differential.oracle.states import exactly

STEP = 1e-4


def judge_gains(regulation, listed, system, truth):
    for entry in regulation:
        state = find(listed[entry["steady_state"]]["densities"], truth)
        for link in [entry, *entry["links"]] if state else ():
            name = link.get("process")
            for gain, is_unstable in _beside_the_edges(link["unstable_gains"] or []):
                gains = [gain if name in (None, process.id) else 1 for process in system.processes]
                found = stability_of(eigenvalues(system, exactly(state), gains))
                if found and (found == "unstable") != is_unstable:
                    where = f"{name or 'all links'} at {show(state['densities'])}"
                    yield Finding("false edge", f"{where}: {found} at a gain of {gain:.6g}")


def _beside_the_edges(ranges):
    edges = [edge for part in ranges for edge in (part["low"], part["high"]) if edge]
    # A step must not pass the next edge.
    step = min([STEP, *((high / low - 1) / 3 for low, high in pairwise(edges))])
    for part in ranges:
        for edge, inward in ((part["low"], step), (part["high"], -step)):
            if edge:
                yield from ((edge * (1 + inward), True), (edge * (1 - inward), False))
