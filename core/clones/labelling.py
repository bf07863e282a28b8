"""A lineage-tracing experiment: which cell is labelled, which are counted, and the rates that they have."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from core.arrays import Bools, Floats
from core.clones.branching import Branching
from core.graphs import reachable
from core.model.schedule import output_times
from core.model.tissue import Tissue, state_edges
from core.model.warnings import model_warnings
from core.steady.host import find_host
from schemas.clones import CloneRequest
from schemas.faults import Fault, InvalidInput, quoted, raise_if_any, unknown_name, unknown_names

# Published rates are rounded, so by default a type this near to balance counts as self-renewing.
_NEARLY_BALANCED = 1e-3


@dataclass(frozen=True)
class Labelling:
    tissue: Tissue
    start: int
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
    faults = [*faults, *unknown_names("state", request.counted or [], tissue.state_index, "counted")]
    if request.start not in tissue.state_index:
        faults.append(Fault(pointer="/start", detail=unknown_name("state", request.start, tissue.states)))
    if request.max_size > limits.max_clone_size:
        subject = f"The request asks for sizes up to {min(request.max_size, 10**30):,}"
        faults.append(Fault(pointer="/max_size", detail=limits.exceeded("max_clone_size", subject)))
    try:
        values = tables * (min(request.max_size, limits.max_clone_size) + 6)
        times = output_times(request.times, values_per_time=values, limits=limits)
    except InvalidInput as error:
        faults += error.faults
    raise_if_any(faults)

    start = tissue.state_index[request.start]
    descendants = reachable([start], state_edges(tissue.processes))
    in_clone = np.array([process.source in descendants for process in tissue.processes], dtype=np.bool_)
    known = np.array([rate.value if rate.is_constant else np.nan for rate in tissue.rates])
    warnings = model_warnings(tissue)
    if np.isnan(known[in_clone]).any():
        host = find_host(tissue, request, [], must_be_stable=False)
        known, warnings = host.rates, list(host.warnings)
        if not host.state.densities[start]:
            warnings.append(
                f"The steady state has no cells in {quoted(request.start)}, so this is the clone of a cell "
                "that is grafted into it. `steady_state` picks another."
            )
    counted = np.isin(tissue.states, request.counted or tissue.states)
    description: dict[str, Any] = {"counted": tissue.names(np.flatnonzero(counted).tolist())}
    description |= _asymmetry(tissue, known, start, request.tolerance)
    if not counted[list(descendants)].any():
        warnings.append("The clone never has a cell in a counted state.")
    return Labelling(tissue, start, counted, times, np.where(in_clone, known, 0.0), description, warnings)


def _asymmetry(tissue: Tissue, rates: Floats, start: int, tolerance: float | None) -> dict[str, Any]:
    """Of the labelled cell's type if that is self-renewing, and else of the highest type that is."""
    usable = (rates >= 0) & (rates < np.inf)
    whole = Branching.at_rates(tissue, np.where(usable, rates, 0.0))
    unknown = {tissue.processes[index].source for index in np.flatnonzero(~usable)}
    for states in sorted(whole.classes, key=lambda states: start not in states):
        # A sink, whose cells only sit there, renews nothing.
        if unknown.intersection(states) or not any(
            len(p.products) > 1 for p in whole.processes if p.source in states
        ):
            continue
        turnover = whole.turnover(states)
        zero = _NEARLY_BALANCED * turnover if tolerance is None else tolerance
        if not turnover or abs(whole.classes[states]) <= zero:
            return {
                "asymmetry": "population" if turnover else "invariant",
                "self_renewing": tissue.names(states),
            }
    return {"asymmetry": None, "self_renewing": []}
