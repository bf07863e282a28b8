"""Exact runs of tissues that are large enough for steps in bulk."""

import math
from dataclasses import replace
from unittest import mock

import httpx

from benchmarks import workloads
from benchmarks.comparisons import Peer
from benchmarks.peers import PEERS
from benchmarks.targets import Target
from benchmarks.timing import Job, best_of, print_table
from core.experiments.mutation import MUTATION
from core.model.resolve import resolve
from core.stochastic import network
from schemas.mutation import MutationRequest
from tests.processes import Deployment

# GillesPy2 and rebop's documented interface are never the fastest on these models.
_PEERS = ("libRoadRunner", "COPASI", "rebop, Rust core")
# A peer needs hours for a whole run, so it takes a stretch of this many events at the steady state.
_PEER_EVENTS = 2e5
_MUTANT = {"freeze": {"lambda1": 1.05, "lambda3": 1.05, "gamma1": 0.95}}


def _against_peers(client: httpx.Client, work: workloads.Workload) -> tuple[float, list[float]]:
    """The events in a run, and the seconds for one: ours, ours by tau-leaping, and each peer's."""
    exact, leaping = (Job(client, work.request(method=method)) for method in ("exact", "tau_leaping"))
    leaping()
    events = leaping.result["events"] / work.runs
    stretch = replace(work, end=work.end * _PEER_EVENTS / events, points=21, runs=50)
    peers = {name: Peer(PEERS[name](stretch)) for name in _PEERS}
    ours, leapt, *theirs = best_of(exact, leaping, *peers.values())
    check = Job(client, stretch.request())
    check()
    for name, peer in peers.items():
        peer.check(name, check.result)
    each = [seconds / peer.runs / _PEER_EVENTS for seconds, peer in zip(theirs, peers.values(), strict=True)]
    return events, [ours / exact.result["events"], leapt / exact.result["events"], *each]


def _mutation(client: httpx.Client) -> tuple[float, float]:
    """The seconds for an event: of the job, and of a short one in this process with no steps in bulk."""
    body = {"model": workloads.example("three-state"), "mutant": _MUTANT, "cells": 10**7, "seed": 1}
    job, events = Job(client, body | {"runs": 12, "end": 10}, kind="mutation"), []
    request = MutationRequest(**body, runs=2, end=0.5)
    tissue = resolve(request.model)
    plan = MUTATION.plan(tissue, request).model_copy(update={"chunks": 1})

    def singly() -> None:
        with mock.patch.object(network, "BULK_CELLS", 2**62):
            events.append(MUTATION.run_chunk(tissue, request, plan, 0)["events"])

    ours, single = best_of(job, singly)
    return ours / job.result["events"], single / events[-1]


def organs(deployment: Deployment) -> list[Target]:
    client = deployment.serve().client
    targets, rows = [], []
    for name, workload, cells, end, target in (
        ("three-state", workloads.three_state, 10**6, 200, 100),
        ("three-state", workloads.three_state, 10**8, 20, 1000),
        ("three-compartment", workloads.three_compartment, 10**8, 500, 300),
    ):
        title = f"`{name}`, 10^{math.log10(cells):.0f} cells"
        events, seconds = _against_peers(client, replace(workload(cells), end=end, runs=1))
        rows.append([title, f"{events:.2g}", *(f"{1e9 * each:.3g}" for each in seconds)])
        targets.append(Target(f"{title}: fastest peer to ours", min(seconds[2:]) / seconds[0], target))
    print_table(["ns per event", "events a run", "cellfate", "by tau-leaping", *_PEERS], rows)
    ours, single = _mutation(client)
    row = ["`mutation`, 10^7 cells", f"{1e9 * ours:.3g}", f"{1e9 * single:.3g}"]
    print_table(["ns per event", "in bulk", "one event at a time"], [row])
    return [*targets, Target("`mutation`, 10^7 cells: one event at a time to bulk", single / ours, 10)]
