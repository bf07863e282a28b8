"""The chance that one mutant or invading cell takes every site of a niche, and how long that takes."""

from dataclasses import replace

from core.clones.mutant import mutant_faults, rare_mutant
from core.clones.niche.chain import fixation
from core.clones.niche.labels import ancestors, chain_of
from core.clones.packed import (
    AtRest,
    Packed,
    burst_warnings,
    packed_at_rest,
    refuse_several_states,
    site_holder,
    turnover,
)
from core.experiments.resident import find_resident, founder_faults
from core.model.provenance import provenance
from core.model.tissue import Tissue
from schemas.faults import InvalidInput, quoted, raise_if_any
from schemas.mutation import EstablishmentRequest, EstablishmentResult
from schemas.niche import Niche


def fixation_in_niche(tissue: Tissue, request: EstablishmentRequest) -> EstablishmentResult:
    assert request.space
    chain = chain_of(tissue, request.space)
    packed = _invaded(tissue, request, request.invader) if request.invader else _mutated(tissue, request)
    state, (gain, loss) = request.invader or packed.state, packed.against_resident
    probability, time = fixation(chain, gain, loss)
    above = ancestors(tissue, [state, packed.state])
    by_state = {name: 0.0 for name in tissue.model.states if name not in above}
    return EstablishmentResult(
        by_state={state: probability} | by_state,
        probability=probability,
        fixation_time=time,
        mu=gain - loss,
        states=[state],
        resident={} if packed.densities is None else tissue.by_name(packed.densities),
        niche=Niche(**chain._asdict(), parts=None, gain=gain, loss=loss),
        warnings=packed.warnings,
        provenance=provenance(tissue, request),
    )


def _mutated(tissue: Tissue, request: EstablishmentRequest) -> Packed:
    assert request.mutant
    raise_if_any(
        [*mutant_faults(tissue, request.mutant), *founder_faults(tissue, request.cell_type, "/cell_type")]
    )
    rest = AtRest.chosen(tissue, request.steady_state, request.tolerance)
    if request.cell_type:
        state = site_holder(rest, [request.cell_type], "/cell_type", request.tolerance)
    else:
        pairs = zip(
            tissue.processes, rare_mutant(tissue, request.mutant, tissue.parameters)[0].rates, strict=True
        )
        changed = tissue.names(own.source or 0 for own, rate in pairs if rate is not own.rate)
        state = site_holder(rest, ancestors(tissue, changed), "/cell_type", request.tolerance)
    return packed_at_rest(rest, state, request.mutant)


def _invaded(tissue: Tissue, request: EstablishmentRequest, invader: str) -> Packed:
    """The invader stands in the mutant's place."""
    raise_if_any(founder_faults(tissue, invader, "/invader"))
    refuse_several_states(tissue, invader, "/invader", "The invader's")
    host = find_resident(tissue, request, invader)
    rest = AtRest(tissue, lambda: (host.state.densities, []))
    present = [
        name for name, own in tissue.by_name(rest.steady()).items() if own and name in tissue.model.states
    ]
    if not present:
        raise InvalidInput.at(
            "/invader", f"Without {quoted(invader)} the tissue has no cells to fill a niche."
        )
    packed = packed_at_rest(rest, site_holder(rest, present, "/model", request.tolerance), None)
    if above := [name for name in ancestors(tissue, [invader]) if name != invader]:
        detail = (
            f"Only a cell at the top of its line can hold a site, and {quoted(above[0])} is above this one."
        )
        raise InvalidInput.at("/invader", detail)
    warnings = [*host.warnings, *packed.warnings, *burst_warnings([tissue], invader)]
    return replace(packed, mutant=turnover(rest, tissue, invader), warnings=list(dict.fromkeys(warnings)))
