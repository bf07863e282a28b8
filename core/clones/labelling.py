"""A lineage-tracing experiment: which cell is labelled, which are counted, and the rates that they have."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.clones.branching import NEARLY_CRITICAL, Branching
from core.clones.lineage import Lineage
from core.clones.mutant import mutant_faults, rare_mutant
from core.clones.start import Start, respond, start_weights
from core.errors import ComputationFailed
from core.model.check_names import not_a_cell
from core.model.observe import rate_observer
from core.model.schedule import output_times
from core.model.tissue import Tissue
from core.model.warnings import model_warnings
from core.steady.host import find_host
from schemas.clones import CloneRequest
from schemas.data_sets import CloneData
from schemas.faults import Fault, InvalidInput, pointer, quoted, raise_if_any


@dataclass(frozen=True)
class Labelling:
    lineage: Lineage
    # By state: the chance that the labelled cell is in it.
    shares: Floats
    counted: Bools
    times: Floats
    delay: float
    # Of each process, for a cell of the clone; 0 for those that no such cell has.
    rates: Floats
    # The result's `counted`, `start`, `asymmetry` and `self_renewing`.
    description: dict[str, Any]
    warnings: list[str]


@dataclass(frozen=True)
class Solved:
    """The clone's chances, with no sampling. Those below `least` are 0."""

    times: Floats
    # By time: the sizes up to `max_size`, then all larger ones.
    table: Floats
    mean: Floats
    least: float
    # The same, dual, for other times and the largest size of each.
    table_at: Callable[[Floats, Ints], Floats]
    mean_at: Callable[[Floats], Floats]
    # Further fields of the result.
    description: dict[str, Any]
    warnings: list[str]
    # In a niche: at these times, the share of fixed clones among those of this size or more.
    share_fixed_at: Callable[[Floats, int], Floats] | None = None


def checked_times(tissue: Tissue, request: CloneRequest, faults: list[Fault], *, tables: int = 1) -> Floats:
    """Raises `InvalidInput` with these faults and its own. `tables` is the numbers for each size and time."""
    limits = tissue.limits
    faults = [*faults, *label_faults(tissue, request)]
    if request.max_size > limits.max_clone_size:
        subject = f"The request asks for sizes up to {min(request.max_size, 10**30):,}"
        faults.append(Fault(pointer="/max_size", detail=limits.exceeded("max_clone_size", subject)))
    if (request.min_size or 0) > request.max_size:
        faults.append(Fault(pointer="/min_size", detail=f"It is above `max_size`, {request.max_size}."))
    try:
        tables *= 1 if request.min_size is None else 2
        values = tables * (min(request.max_size, limits.max_clone_size) + 6)
        times = output_times(request.times, values_per_time=values, limits=limits)
    except InvalidInput as error:
        faults += error.faults
    raise_if_any(faults)
    return times


def label(tissue: Tissue, request: CloneRequest, faults: list[Fault], *, tables: int = 1) -> Labelling:
    """In a well-mixed tissue. Its arguments are those of `checked_times`."""
    times = checked_times(tissue, request, faults, tables=tables)
    clone, warnings = rare_mutant(tissue, request.mutant, tissue.parameters)
    start, steady = Start(tissue, request), None
    known = np.array([rate.value if rate.is_constant else np.nan for rate in clone.rates])
    if needs_steady_state(tissue, Lineage(clone, start.states), start):
        host = find_host(tissue, request, [], must_be_stable=False)
        steady, warnings = host.state.densities, [*host.warnings, *warnings]
        known = host.rates if clone is tissue else rate_observer(clone).settled(steady)
        warnings += [
            f"The steady state has no cells in {quoted(name)}, so this is the clone of a cell that is "
            "grafted into it. `steady_state` picks another."
            for name in start.states
            if start.weights and not steady[tissue.states_of[name]].any()
        ]
    else:
        warnings[:0] = model_warnings(tissue)
    shares = start_shares(tissue, request, start, steady)
    lineage = Lineage(clone, tissue.names(np.flatnonzero(shares).tolist()))
    counted = counted_states(tissue, request.counted)
    description: dict[str, Any] = {
        "counted": tissue.names(np.flatnonzero(counted).tolist()),
        "start": {name: share for name, share in tissue.by_name(shares).items() if share},
        **_asymmetry(tissue, known, lineage.is_start, request.tolerance),
    }
    if not counted[lineage.states].any():
        warnings.append("The clone never has a cell in a counted state.")
    rates = np.zeros(len(known))
    rates[lineage.processes] = known[lineage.processes]
    return Labelling(
        lineage, shares, counted, times, request.delay, rates, description, warnings + start.warnings
    )


def needs_steady_state(resident: Tissue, lineage: Lineage, start: Start) -> bool:
    """The resident's rates count too: they spread a mutant's first cell over its stages."""
    rates = [tissue.rates[index] for tissue in (resident, lineage.tissue) for index in lineage.processes]
    return start.needs_steady_state or respond(rates)


def start_shares(tissue: Tissue, request: CloneRequest, start: Start, steady: Floats | None) -> Floats:
    if start.weights:
        stage_shares = tissue.stage_shares(steady, synchronised=request.synchronised)
        return np.asarray(start.by_weight(np.array([start.weights]), stage_shares[None])[0])
    initial = np.array([[tissue.initial.get(own, 0.0) for own in tissue.species]]) if tissue.initial else None
    try:
        return np.asarray(
            start.as_they_come(None if steady is None else steady[None], np.empty((1, 0)), initial)[0]
        )
    except ComputationFailed as error:
        raise InvalidInput.at("/start", str(error)) from None


def counted_states(tissue: Tissue, names: list[str] | None) -> Bools:
    return np.isin(tissue.states, names or tissue.model.states)


def label_faults(tissue: Tissue, labels: CloneRequest | CloneData) -> Iterator[Fault]:
    starts = start_weights(tissue, labels.start)
    named = {"/start" if name == labels.start else pointer("start", name): name for name in starts}
    named |= {f"/counted/{index}": name for index, name in enumerate(labels.counted or [])}
    yield from mutant_faults(tissue, labels.mutant) if labels.mutant else ()
    for where, name in named.items():
        yield from not_a_cell(tissue.model, name, where, "a clone has only cells. Name one of `states`.")


def _asymmetry(tissue: Tissue, rates: Floats, is_start: Bools, tolerance: float | None) -> dict[str, Any]:
    """Of the labelled cell's type if that is self-renewing, and else of the highest type that is."""
    usable = (rates >= 0) & (rates < np.inf)
    whole = Branching.at_rates(tissue, np.where(usable, rates, 0.0))
    unknown = {tissue.processes[index].source for index in np.flatnonzero(~usable)}
    for states in sorted(whole.classes, key=lambda states: not is_start[list(states)].any()):
        # A sink, whose cells only sit there, renews nothing.
        divides = any(len(p.products) > 1 for p in whole.processes if p.source in states)
        if unknown.intersection(states) or not divides:
            continue
        turnover = whole.turnover(states)
        zero = NEARLY_CRITICAL * turnover if tolerance is None else tolerance
        if not turnover or abs(whole.classes[states]) <= zero:
            asymmetry = "population" if turnover else "invariant"
            return {"asymmetry": asymmetry, "self_renewing": tissue.names(states)}
    return {"asymmetry": None, "self_renewing": []}
