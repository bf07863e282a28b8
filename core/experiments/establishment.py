"""The chance that one mutant cell founds a clone that takes over."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.clones.branching import Branching
from core.model.kinetics import Kinetics
from core.model.observe import rate_observer
from core.model.provenance import provenance
from core.model.resolve import constant_rate_problem
from core.model.tissue import Tissue
from core.steady.host import Host, find_host
from schemas.faults import Fault, InvalidInput, pointer, quoted, unknown_name, unknown_names
from schemas.mutation import EstablishmentRequest, EstablishmentResult


@dataclass(frozen=True)
class Invasion:
    """A mutant while it is rare, so that it feels the crowding of the host's steady state."""

    host: Host
    # The tissue as it would be if all its cells were mutants.
    mutant: Tissue
    origin: Kinetics
    by_state: Floats
    mu: float
    warnings: list[str]

    @property
    def probability(self) -> float:
        own = list(self.origin.states)
        return float(np.average(self.by_state[own], weights=self.host.state.densities[own]))


def establishment(tissue: Tissue, request: EstablishmentRequest) -> EstablishmentResult:
    found = invasion(tissue, request, [])
    return EstablishmentResult(
        by_state=dict(zip(tissue.states, found.by_state.tolist(), strict=True)),
        probability=found.probability,
        mu=found.mu,
        states=found.origin.names,
        warnings=found.warnings,
        provenance=provenance(tissue, request),
    )


def invasion(tissue: Tissue, request: EstablishmentRequest, faults: list[Fault]) -> Invasion:
    host = find_host(tissue, request, [*faults, *_faults(tissue, request)])
    mutant = tissue.with_parameters(request.mutant.parameters).with_fixed_rates(
        host.frozen_rates(request.mutant.freeze)
    )
    changed = [
        index
        for index, process in enumerate(mutant.processes)
        if process.source is not None and process.rate is not tissue.rates[index]
    ]
    if request.cell_type is None:
        origin = host.solver.kinetics[host.highest_type(changed)]
    else:
        origin = host.solver.kinetics[tissue.type_of_state[tissue.state_index[request.cell_type]]]
    if not host.density_of(origin.index):
        detail = f"The cell type {origin.label} has no cells at the steady state, so none can mutate."
        raise InvalidInput.at("/mutant" if request.cell_type is None else "/cell_type", detail)

    clone = Branching.at_rates(mutant, rate_observer(mutant).settled(host.state.densities))
    by_state = clone.establishment(request.tolerance)
    mu = max(growth for states, growth in clone.classes.items() if set(states) & set(origin.states))
    warnings = list(host.warnings)
    if not changed:
        warnings.append("The mutant's cells have the same rates as the wild type's.")
    if not by_state[list(origin.states)].any():
        warnings.append(
            "While it is rare the mutant has no advantage, so its clone cannot expand for good. In a tissue "
            "of few cells it may still take over by chance, which the `mutation` job shows."
        )
    return Invasion(host, mutant, origin, by_state, mu, warnings)


def _faults(tissue: Tissue, request: EstablishmentRequest) -> list[Fault]:
    mutant = request.mutant
    faults = unknown_names("process id", mutant.freeze, tissue.process_index, "mutant", "freeze")
    faults += unknown_names("parameter", mutant.parameters, tissue.parameters, "mutant", "parameters")
    for process in tissue.with_parameters(mutant.parameters).processes:
        if process.id in mutant.freeze and process.source is None:
            detail = f"{quoted(process.id)} is an influx, which belongs to no cell and so cannot mutate."
            faults.append(Fault(pointer=pointer("mutant", "freeze", process.id), detail=detail))
        elif process.id not in mutant.freeze and (problem := constant_rate_problem(process.id, process.rate)):
            faults.append(Fault(pointer="/mutant/parameters", detail=problem))
    if request.cell_type is not None and request.cell_type not in tissue.state_index:
        faults.append(
            Fault(pointer="/cell_type", detail=unknown_name("state", request.cell_type, tissue.states))
        )
    return faults
