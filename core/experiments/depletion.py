"""What the loss of its stem cells, or of its supply, does to a steady tissue."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.arrays import finite_or_none
from core.experiments.aftermath import Aftermath, aftermath
from core.growth.crowded_type import crowded_type_of
from core.growth.growth_range import growth_range
from core.model.kinetics import Kinetics
from core.model.provenance import provenance
from core.model.tissue import Tissue
from core.prose import density, in_words, rate
from core.steady.host import Host, find_host
from core.steady.report import describe, inflow
from core.steady.solve import SteadyStateSolver
from schemas.experiments import CellTypeResponse, DepletionRequest, DepletionResult, Fate
from schemas.faults import Fault, pointer, quoted, unknown_name, unknown_names
from schemas.steady_states import SteadyState

_OUTCOMES = {
    "strict": "settles at a new steady state",
    "dynamic": "persists, but oscillates",
    "neutral": "comes to rest, with no control of its size",
    "unbounded": "grows without limit",
    "extinct": "dies out",
    "undetermined": "takes a course that could not be determined",
}


def depletion(tissue: Tissue, request: DepletionRequest) -> DepletionResult:
    faults = unknown_names("state", request.remove, tissue.state_index, "remove")
    host = find_host(tissue, request, [*faults, *_stop_faults(tissue, request.stop)])
    stopped = host.frozen(dict.fromkeys(request.stop, 0.0))
    start = host.state.densities * ~np.isin(tissue.states, request.remove)
    found = aftermath(stopped, start, request.tolerance)
    solver = SteadyStateSolver(stopped, request.tolerance)
    before, after = describe(host.solver, host.state), describe(solver, found.state) if found.state else None
    comparison = _Comparison(host, found, solver, before, after, frozenset(request.remove))
    responses = [comparison.response(kinetics) for kinetics in solver.kinetics]

    warnings = list(host.warnings)
    if absent := [name for name in request.remove if not before.densities[name]]:
        warnings.append(f"The steady state has no cells in {in_words(absent)} to remove.")
    last_seen = tissue.by_name(start if found.last_seen is None else found.last_seen)
    if returned := [name for name in request.remove if last_seen[name] > 0]:
        warnings.append(f"Other cells, or an influx, fill {in_words(returned)} again after the removal.")
    if found.missed_stable_state:
        warnings.append("A stable steady state with cells still exists, but the tissue does not reach it.")
    outcome = _OUTCOMES[found.verdict]
    if found.problem:
        warnings.append(found.problem)
        outcome = "persists and stays bounded" if found.verdict == "dynamic" else outcome
    if found.verdict == "strict" and after and _is_as_before(after, before):
        outcome = "returns to its steady state"
    total = after and after.total and density(after.total, tissue.model.units)
    settled = f", at a total density of {total}" if total else ""
    lost = [r for r in responses if r.fate == "lost" and any(before.densities[name] for name in r.states)]
    telling = [r.reason for r in [r for r in responses if r.fate == "promoted"] or lost]
    return DepletionResult(
        before=before,
        after=after,
        promoted=[response.states for response in responses if response.fate == "promoted"],
        verdict=found.verdict,
        cell_types=responses,
        summary=" ".join([f"The tissue {outcome}{settled}.", *telling[:4]]),
        warnings=warnings,
        provenance=provenance(tissue, request),
    )


def _is_as_before(after: SteadyState, before: SteadyState) -> bool:
    return np.allclose(list(after.densities.values()), list(before.densities.values()), rtol=1e-6, atol=0)


def _stop_faults(tissue: Tissue, names: list[str]) -> Iterator[Fault]:
    for index, name in enumerate(names):
        if name in tissue.process_index:
            continue
        detail = unknown_name("process id", name, tissue.process_index)
        if name in tissue.model.definitions:
            detail = (
                f"{quoted(name)} is a definition, and only a process can stop. To hold it at 0, `freeze` it "
                "with the factor 0 in `/v1/robustness` or in a simulation."
            )
        yield Fault(pointer=pointer("stop", index), detail=detail)


@dataclass(frozen=True)
class _Comparison:
    """The cell types are those of the tissue with its processes stopped, which may have split one."""

    host: Host
    found: Aftermath
    solver: SteadyStateSolver
    before: SteadyState
    after: SteadyState | None
    removed: frozenset[str]

    def response(self, kinetics: Kinetics) -> CellTypeResponse:
        former = self.before.cell_types[self.host.tissue.type_of_state[kinetics.states[0]]]
        mu_before, committed = former.mu, former.kind != "self_renewing"
        if former.states != kinetics.names:
            densities = self.host.state.densities
            rates = self.solver.rates(densities)
            mu_before = finite_or_none(kinetics.growth(rates[kinetics.own]).mu)
            committed = committed or inflow(kinetics, densities, rates) > 0
        fate, reason = self._fate(kinetics, committed=committed)
        return CellTypeResponse(
            states=kinetics.names,
            apex=self.solver.tissue.cell_types[kinetics.index].apex,
            mu_before=mu_before,
            mu_after=self.after.cell_types[kinetics.index].mu if self.after else None,
            fate=fate,
            reason=f"{kinetics.label} {reason}.",
        )

    def _fate(self, kinetics: Kinetics, *, committed: bool) -> tuple[Fate, str]:
        densities, own = self.found.last_seen, list(kinetics.states)
        if self.found.verdict == "unbounded" or self.found.problem or densities is None:
            if self.removed.issuperset(kinetics.names) and not kinetics.inflows:
                return "removed", "was removed"
            return (
                "unknown",
                "has a fate that could not be told" if self.found.problem else "reaches no steady state",
            )
        if self.after is None:
            # On a cycle, a type that is dying out is not yet at exactly zero.
            densities = np.where(densities > 1e-9 * self.host.state.densities, densities, 0.0)
        if not densities[own].any():
            if self.removed.issuperset(kinetics.names):
                return "removed", "was removed"
            return "lost", self._why_lost(kinetics)
        if inflow(kinetics, densities, self.solver.rates(densities)):
            return "supplied", "still gets cells from elsewhere, so it stays committed"
        if not any(kinetics.tissue.is_cell[list(p.products)].sum() > 1 for p in kinetics.processes):
            return "resting", "keeps the cells that it has: they neither divide nor are lost"
        if not committed:
            return "self_renewing", "renews itself, as before"
        return (
            "promoted",
            "was committed, and now renews itself: with less crowding, its gain makes up for its loss",
        )

    def _why_lost(self, kinetics: Kinetics) -> str:
        if not self.host.state.densities[list(kinetics.states)].any():
            return "had no cells to begin with"
        if not (kinetics.changes.sum(axis=0) > 0).any():
            return "cannot take over: none of its divisions adds to its own number"
        crowding = crowded_type_of(kinetics)
        extremes = growth_range(crowding, self.host.state.total) if crowding else None
        if extremes and extremes.most <= 0:
            where = "any density" if extremes.is_sure else "every density that was tried,"
            most = rate(extremes.most, kinetics.tissue.model.units, 4)
            return f"cannot take over: at {where} its growth parameter is at most {most}"
        if extremes:
            return "could renew itself at some densities, but is lost from the one that it had"
        mu = self.after.cell_types[kinetics.index].mu if self.after else None
        if mu is None:
            return "is lost"
        growth = rate(mu, kinetics.tissue.model.units, 4)
        return f"is lost: where the tissue ends up, its growth parameter is {growth}"
