"""A lineage-tracing experiment: which cell is labelled, which are counted, and the rates that they have."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from core.arrays import Bools, Floats
from core.clones.branching import Branching
from core.clones.lineage import Lineage
from core.model.schedule import output_times
from core.model.tissue import Tissue
from core.model.warnings import model_warnings
from core.steady.host import find_host
from schemas.clones import CloneRequest, Labels
from schemas.faults import Fault, InvalidInput, quoted, raise_if_any, unknown_name

# Published rates are rounded, so by default a type this near to zero growth counts as self-renewing.
_NEARLY_CRITICAL = 1e-3


@dataclass(frozen=True)
class Labelling:
    lineage: Lineage
    # By state: the chance that the labelled cell is in it.
    shares: Floats
    counted: Bools
    times: Floats
    # Of each process, for a cell of the clone; 0 for those that no such cell has.
    rates: Floats
    # The result's `counted`, `asymmetry` and `self_renewing`.
    description: dict[str, Any]
    warnings: list[str]


def label(tissue: Tissue, request: CloneRequest, faults: list[Fault], *, tables: int = 1) -> Labelling:
    """Raises `InvalidInput` with these faults and its own. `tables` is the numbers for each size and time."""
    limits = tissue.limits
    faults = [*faults, *label_faults(tissue, request)]
    if request.max_size > limits.max_clone_size:
        subject = f"The request asks for sizes up to {min(request.max_size, 10**30):,}"
        faults.append(Fault(pointer="/max_size", detail=limits.exceeded("max_clone_size", subject)))
    try:
        values = tables * (min(request.max_size, limits.max_clone_size) + 6)
        times = output_times(request.times, values_per_time=values, limits=limits)
    except InvalidInput as error:
        faults += error.faults
    raise_if_any(faults)

    lineage, steady = Lineage(tissue, request.start), None
    known = np.array([rate.value if rate.is_constant else np.nan for rate in tissue.rates])
    warnings = model_warnings(tissue)
    if np.isnan(known[lineage.processes]).any():
        host = find_host(tissue, request, [], must_be_stable=False)
        known, warnings, steady = host.rates, list(host.warnings), host.state.densities
        if not steady[lineage.is_start].any():
            warnings.append(
                f"The steady state has no cells in {quoted(request.start)}, so this is the clone of a cell "
                "that is grafted into it. `steady_state` picks another."
            )
    counted = counted_states(tissue, request.counted)
    description: dict[str, Any] = {"counted": tissue.names(np.flatnonzero(counted).tolist())}
    description |= _asymmetry(tissue, known, tissue.state_index[request.start], request.tolerance)
    if not counted[lineage.states].any():
        warnings.append("The clone never has a cell in a counted state.")
    shares = lineage.is_start * tissue.stage_shares(steady, synchronised=request.synchronised)
    rates = np.zeros(len(known))
    rates[lineage.processes] = known[lineage.processes]
    return Labelling(lineage, shares, counted, times, rates, description, warnings)


def counted_states(tissue: Tissue, names: list[str] | None) -> Bools:
    return np.isin(tissue.states, names or tissue.model.states)


def label_faults(tissue: Tissue, labels: Labels) -> Iterator[Fault]:
    named = {"/start": labels.start} | {f"/counted/{i}": name for i, name in enumerate(labels.counted or [])}
    for where, name in named.items():
        if name in tissue.model.molecules:
            detail = f"{quoted(name)} is a molecule, and a clone has only cells. Name one of `states`."
            yield Fault(pointer=where, detail=detail)
        elif name not in tissue.state_index:
            yield Fault(pointer=where, detail=unknown_name("state", name, tissue.model.states))


def _asymmetry(tissue: Tissue, rates: Floats, start: int, tolerance: float | None) -> dict[str, Any]:
    """Of the labelled cell's type if that is self-renewing, and else of the highest type that is."""
    usable = (rates >= 0) & (rates < np.inf)
    whole = Branching.at_rates(tissue, np.where(usable, rates, 0.0))
    unknown = {tissue.processes[index].source for index in np.flatnonzero(~usable)}
    for states in sorted(whole.classes, key=lambda states: start not in states):
        # A sink, whose cells only sit there, renews nothing.
        divides = any(len(p.products) > 1 for p in whole.processes if p.source in states)
        if unknown.intersection(states) or not divides:
            continue
        turnover = whole.turnover(states)
        zero = _NEARLY_CRITICAL * turnover if tolerance is None else tolerance
        if not turnover or abs(whole.classes[states]) <= zero:
            asymmetry = "population" if turnover else "invariant"
            return {"asymmetry": asymmetry, "self_renewing": tissue.names(states)}
    return {"asymmetry": None, "self_renewing": []}
