"""The chance that one mutant or invading cell founds a clone that takes over."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Floats
from core.clones.branching import Branching
from core.clones.mutant import mutant_faults, mutant_warnings
from core.experiments.fixation import fixation_in_niche
from core.experiments.resident import find_resident, founder_faults
from core.formulas.expression import constant
from core.model.freezing import affected_processes, held
from core.model.kinetics import Kinetics
from core.model.observe import rate_observer
from core.model.provenance import provenance
from core.model.resolve import constant_rate_problems
from core.model.tissue import Hold, Tissue
from core.steady.host import Host, find_host
from schemas.faults import Fault, InvalidInput, raise_if_any
from schemas.mutation import EstablishmentRequest, EstablishmentResult, InvasionRequest, Mutant


@dataclass(frozen=True)
class Invasion:
    """A mutant or an invader while it is rare, so that it feels the crowding of the host's steady state."""

    host: Host
    # The tissue as it would be if all its cells were mutants. For an invader, the host's own.
    mutant: Tissue
    is_invader: bool
    origin: Kinetics
    # The odds of the first cell's state.
    start_weights: Floats
    by_state: Floats
    mu: float
    warnings: list[str]

    @property
    def probability(self) -> float:
        own = list(self.origin.states)
        return float(np.average(self.by_state[own], weights=self.start_weights[own]))


def establishment(tissue: Tissue, request: EstablishmentRequest) -> EstablishmentResult:
    if request.space:
        return fixation_in_niche(tissue, request)
    found = invasion(tissue, request, [])
    densities = found.host.state.densities
    by_name = tissue.by_name(
        found.by_state * tissue.stage_shares(densities, synchronised=request.synchronised)
    )
    return EstablishmentResult(
        by_state={name: min(by_name[name], 1.0) for name in tissue.model.states},
        probability=found.probability,
        mu=found.mu,
        states=found.origin.names,
        resident=tissue.by_name(densities),
        warnings=found.warnings,
        provenance=provenance(tissue, request),
    )


def invasion(tissue: Tissue, request: InvasionRequest, faults: list[Fault]) -> Invasion:
    if request.mutant:
        faults = [*faults, *_mutant_faults(tissue, request.mutant)]
        host = find_host(tissue, request, faults + founder_faults(tissue, request.cell_type, "/cell_type"))
        parameters, frozen = request.mutant.parameters, host.frozen_values(request.mutant.freeze)
        mutant = mutated(tissue, parameters, frozen)
        changed = [index for index, rate in enumerate(mutant.rates) if rate is not tissue.rates[index]]
        origin, weights = _origin(host, request.cell_type, changed), host.state.densities
        warnings = [
            *host.warnings,
            *mutant_warnings(tissue, held(tissue.with_parameters(parameters), frozen).rates),
        ]
    else:
        assert request.invader is not None
        raise_if_any(faults + founder_faults(tissue, request.invader, "/invader"))
        host, mutant = find_resident(tissue, request, request.invader), tissue
        origin = host.solver.kinetics[tissue.type_of_state[tissue.state_index[request.invader]]]
        weights, warnings = tissue.vector({request.invader: 1.0}), list(host.warnings)

    clone = Branching.at_rates(mutant, rate_observer(mutant).settled(host.state.densities))
    by_state = clone.establishment(request.tolerance)
    if not by_state[list(origin.states)].any():
        warnings.append(
            f"While it is rare the {'mutant' if request.mutant else 'invader'} has no advantage, so its "
            "clone cannot expand for good. In a tissue of few cells it may still take over by chance, which "
            "the `mutation` job shows."
        )
    return Invasion(
        host=host,
        mutant=mutant,
        is_invader=request.mutant is None,
        origin=origin,
        start_weights=tissue.synchronised(weights) if request.synchronised else weights,
        by_state=by_state,
        mu=max(growth for states, growth in clone.classes.items() if set(states) & set(origin.states)),
        warnings=warnings,
    )


def mutated(tissue: Tissue, parameters: Mapping[str, float], frozen: Mapping[Hold, float]) -> Tissue:
    """Only the processes of cells change: an influx and a molecule's processes belong to no cell."""
    changed = held(tissue.with_parameters(parameters), frozen)
    pairs = zip(tissue.processes, changed.processes, strict=True)
    return replace(
        changed,
        processes=tuple(new if tissue.is_of_cell(old) else old for old, new in pairs),
        initial_formulas={name: constant(density) for name, density in (tissue.initial or {}).items()},
    )


def _origin(host: Host, cell_type: str | None, changed: list[int]) -> Kinetics:
    tissue = host.tissue
    index = (
        host.highest_type(changed)
        if cell_type is None
        else tissue.type_of_state[tissue.state_index[cell_type]]
    )
    origin = host.solver.kinetics[index]
    if not host.density_of(index):
        detail = (
            f"The cell type {origin.label} has no cells at the steady state, so none can mutate. To bring "
            "one in, give its state as `invader`."
        )
        raise InvalidInput.at("/mutant" if cell_type is None else "/cell_type", detail)
    return origin


def _mutant_faults(tissue: Tissue, mutant: Mutant) -> Iterator[Fault]:
    yield from mutant_faults(tissue, mutant)
    frozen = {tissue.processes[index].id for index in affected_processes(tissue, mutant.freeze)}
    for name, problem in constant_rate_problems(tissue.with_parameters(mutant.parameters)).items():
        if name not in frozen:
            yield Fault(pointer="/mutant/parameters", detail=problem)
