"""The cells that a run of a chimera starts from, and the rules that end it."""

import math

import numpy as np

from core.arrays import Floats, Ints
from core.experiments.aftermath import aftermath
from core.experiments.establishment import Invasion
from core.graphs import reachable
from core.model.chimera import chimera
from core.model.observe import rate_observer
from core.model.tissue import Tissue, state_edges
from core.stochastic.network import StopRule
from core.verdict.by_simulation import LongRun, follow


def cells_of(tissue: Tissue, *, mutant: bool) -> tuple[int, ...]:
    """The states of one kind's cells in the chimera of this tissue."""
    return tuple((np.flatnonzero(tissue.is_cell) + mutant * len(tissue.states)).tolist())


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
    tissue, densities = host.tissue, host.state.densities
    if invasion.probability > 0:
        if (run := _short_of_overgrowth(invasion, own, stop_at)) is None:
            return None
        remains = run.densities[own].sum() > 1e-9 * densities[own].sum()
        if run.ending != "unclear" and (remains or invasion.is_invader):
            # With no wild type to displace for good, the clone has won at its own steady level.
            return StopRule(cells_of(tissue, mutant=True), at_least=_mutant_cells(tissue, run, volume))
    if invasion.origin.inflows:
        return None
    rivals = tuple(own)
    if invasion.is_invader:
        # It must last by itself, in the place of all the resident's cells.
        rivals = cells_of(tissue, mutant=False)
        densities = np.where(tissue.is_cell, host.state.total * invasion.start_weights, densities)
    alone = aftermath(invasion.mutant, densities)
    viable = alone.verdict == "dynamic" or alone.state is not None
    if viable and alone.last_seen is not None and alone.last_seen[own].any():
        overgrows = tissue.total(alone.last_seen) >= stop_at * host.state.total
        return None if overgrows else StopRule(rivals, at_most=0)
    return None


def downstream_level(invasion: Invasion, volume: float, stop_at: float) -> int | None:
    """The fewest cells at which a clone rests that lives on only in a type below its own."""
    host = invasion.host
    rates = rate_observer(invasion.mutant)(host.state.densities)
    edges = state_edges([process for process in host.tissue.processes if host.tissue.is_of_cell(process)])
    below = reachable(invasion.origin.states, edges) - {*invasion.origin.states}
    levels = []
    for kinetics in host.solver.kinetics:
        if kinetics.states[0] in below and kinetics.growth(rates[kinetics.own]).kind == "hyperproliferating":
            run = _short_of_overgrowth(invasion, list(kinetics.states), stop_at)
            if run and run.ending != "unclear":
                levels.append(_mutant_cells(host.tissue, run, volume))
    return min(levels, default=None)


def _mutant_cells(tissue: Tissue, run: LongRun, volume: float) -> int:
    """Where the run ended, and more than the one cell that a clone starts from."""
    return max(math.ceil(tissue.total(run.densities[len(tissue.states) :]) * volume), 2)


def _short_of_overgrowth(invasion: Invasion, states: list[int], stop_at: float) -> LongRun | None:
    """The ODE from a few mutants in these states, unless the tissue overgrows."""
    host = invasion.host
    mutants = np.zeros(len(host.tissue.states))
    mutants[states] = (
        0.01 * np.where(host.state.densities > 0, host.state.densities, host.state.total)[states]
    )
    seeded, scales = np.concatenate([host.state.densities, mutants]), (host.state.total, host.state.total)
    both = chimera(host.tissue, invasion.mutant)
    run = follow(both, seeded, scales=scales, tolerance=None)
    return None if run.ending == "grows" or both.total(run.densities) >= stop_at * host.state.total else run
