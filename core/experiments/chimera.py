"""A tissue of wild-type and mutant cells that crowd one another, and the rules that end a run of it."""

import math
from dataclasses import replace

import numpy as np

from core.arrays import Floats, Ints
from core.experiments.aftermath import aftermath
from core.experiments.establishment import Invasion
from core.graphs import reachable
from core.model.observe import rate_observer
from core.model.tissue import Process, Tissue, map_states, state_edges
from core.stochastic.network import StopRule
from core.verdict.by_simulation import LongRun, follow


def chimera(wild_type: Tissue, mutant: Tissue) -> Tissue:
    """The wild-type states, then the mutant's. An influx brings wild-type cells only."""
    size = len(wild_type.states)
    mutated = [
        replace(p, source=p.source + size, products=tuple(product + size for product in p.products))
        for p in mutant.processes
        if p.source is not None
    ]
    both: list[Process] = [*wild_type.processes, *mutated]
    rates = map_states([process.rate for process in both], lambda state: (state, state + size))
    return replace(
        wild_type,
        states=(*wild_type.states, *(f"mutant {name}" for name in wild_type.states)),
        processes=tuple(replace(p, formula=rate, rate=rate) for p, rate in zip(both, rates, strict=True)),
        holdable={},
    )


def whole_cells(densities: Floats, cells: int) -> Ints:
    """Exactly this many cells, shared out by largest remainder."""
    exact = densities / densities.sum() * cells
    counts: Ints = np.floor(exact).astype(np.int64)
    counts[np.argsort(counts - exact, kind="stable")[: cells - counts.sum()]] += 1
    return counts


def settling_rule(invasion: Invasion, volume: float, stop_at: float) -> StopRule | None:
    """When a clone has taken over without overgrowth; None if it can only overgrow or be lost.

    The wild type's loss does not decide a run by itself, as a mutant that overgrows also displaces it first.
    """
    host, own = invasion.host, list(invasion.origin.states)
    densities, size = host.state.densities, len(host.tissue.states)
    if invasion.probability > 0:
        if (run := _short_of_overgrowth(invasion, own, stop_at)) is None:
            return None
        if run.ending != "unclear" and run.densities[own].sum() > 1e-9 * densities[own].sum():
            # The wild type is resupplied or lives beside it, so the clone has won at its own steady level.
            return StopRule(tuple(range(size, 2 * size)), at_least=_mutant_cells(run, volume))
    if invasion.origin.inflows:
        return None
    alone = aftermath(invasion.mutant, densities)
    viable = alone.verdict == "dynamic" or alone.state is not None
    if viable and alone.last_seen is not None and alone.last_seen[own].any():
        return StopRule(tuple(own), at_most=0) if alone.last_seen.sum() < stop_at * host.state.total else None
    return None


def downstream_level(invasion: Invasion, volume: float, stop_at: float) -> int | None:
    """The fewest cells at which a clone rests that lives on only in a type below its own."""
    host = invasion.host
    rates = rate_observer(invasion.mutant)(host.state.densities)
    below = reachable(invasion.origin.states, state_edges(host.tissue.processes)) - {*invasion.origin.states}
    levels = []
    for kinetics in host.solver.kinetics:
        if kinetics.states[0] in below and kinetics.growth(rates[kinetics.own]).kind == "hyperproliferating":
            run = _short_of_overgrowth(invasion, list(kinetics.states), stop_at)
            if run and run.ending != "unclear":
                levels.append(_mutant_cells(run, volume))
    return min(levels, default=None)


def _mutant_cells(run: LongRun, volume: float) -> int:
    """Where the run ended, and more than the one cell that a clone starts from."""
    return max(math.ceil(float(run.densities[len(run.densities) // 2 :].sum()) * volume), 2)


def _short_of_overgrowth(invasion: Invasion, states: list[int], stop_at: float) -> LongRun | None:
    """The ODE from a few mutants in these states, unless the tissue overgrows."""
    host = invasion.host
    mutants = np.zeros(len(host.tissue.states))
    mutants[states] = (
        0.01 * np.where(host.state.densities > 0, host.state.densities, host.state.total)[states]
    )
    seeded, scales = np.concatenate([host.state.densities, mutants]), (host.state.total, host.state.total)
    run = follow(chimera(host.tissue, invasion.mutant), seeded, scales=scales, tolerance=None)
    return None if run.ending == "grows" or run.densities.sum() >= stop_at * host.state.total else run
