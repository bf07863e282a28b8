"""The answer of `/v1/labels`."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from core.arrays import Floats, finite_list
from core.labels.chase import NO_STEADY_STATE, Chase, label_faults
from core.labels.followers import AlongTheCourse, AtConstantRates, Follower
from core.labels.measures import (
    DIVISION_MOMENTS,
    SHARE,
    SIGNAL,
    division_counts,
    mean_and_variance,
    membership,
    pools_by_name,
    ratio,
)
from core.labels.warnings import net_rate_warnings, settling_warnings, start_warnings
from core.model.provenance import provenance
from core.model.schedule import build_schedule
from core.model.tissue import Tissue
from core.model.warnings import listed, model_warnings
from core.steady.settled import Settling
from core.steady.starting_state import starting_steady_state
from schemas.faults import Fault, InvalidInput, raise_if_any
from schemas.labels import MOST_DIVISIONS, DivisionCounts, LabelsRequest, LabelsResult
from schemas.ode import Firing
from schemas.simulation import SimulationRequest
from schemas.warnings import Note

# By default the shares are listed until less than this is beyond them, or until they are this many.
_NEGLIGIBLE, _MOST_SHARES = 1e-12, 1_000_000
# For each name and time, besides the shares.
_VALUES = 5


def labels(tissue: Tissue, request: LabelsRequest) -> LabelsResult:
    pools, faults = (
        pools_by_name(tissue, request.pools),
        list(label_faults(tissue, request.labelled, request.pools)),
    )
    fields = {name: getattr(request, name) for name in SimulationRequest.model_fields}
    run = SimulationRequest(**fields | {"initial": "steady" if request.initial is None else request.initial})
    try:
        schedule = build_schedule(
            tissue, run, values_per_time=len(pools) * (_VALUES + 1 + (request.max_divisions or 0))
        )
    except InvalidInput as error:
        faults += error.faults
    raise_if_any(faults)

    times, warnings = (
        schedule.times,
        [*model_warnings(tissue), *net_rate_warnings(tissue), *schedule.warnings],
    )
    follower, members = (
        _follower(tissue, run, request.labelled, times, warnings),
        membership(tissue, list(pools.values())),
    )
    share, signal = (np.clip(own[0], 0.0, 1.0) for own in follower.per_cell([SHARE, SIGNAL], members))
    mean, variance = (own[0] for own in mean_and_variance(follower.series(DIVISION_MOMENTS) @ members))
    room = min(_MOST_SHARES, tissue.limits.max_output_values) // mean.size - _VALUES - 1
    room = min(room, tissue.limits.max_output_values // (len(times) * len(tissue.states)) - 8, MOST_DIVISIONS)
    shares = _division_shares(
        follower, members, mean + 9 * np.sqrt(variance), request.max_divisions, max(room, 0)
    )
    warnings += [*follower.warnings, *_result_warnings(list(pools), share, shares, request.max_divisions)]
    return LabelsResult(
        times=times.tolist(),
        share=dict(zip(pools, map(finite_list, share.T), strict=True)),
        signal=dict(zip(pools, map(finite_list, signal.T), strict=True)),
        divisions={
            name: DivisionCounts(
                mean=finite_list(mean[:, own]),
                variance=finite_list(variance[:, own]),
                shares=[row[:-1].tolist() if np.isfinite(row).all() else None for row in shares[:, :, own]],
                beyond=finite_list(shares[:, -1, own]),
            )
            for own, name in enumerate(pools)
        },
        fired=[Firing(intervention=index, time=time) for index, time in follower.fired],
        warnings=warnings,
        provenance=provenance(tissue, request),
    )


def _follower(
    tissue: Tissue,
    run: SimulationRequest,
    labelled: Mapping[str, float] | None,
    times: Floats,
    warnings: list[str],
) -> Follower:
    """Adds to the warnings."""
    chase, nothing = Chase(tissue, run), np.empty((1, 0))
    if isinstance(run.initial, dict):
        start = tissue.vector(run.initial)
    elif chase.start == "settled":
        given = tissue.vector(tissue.initial)[None] if tissue.initial else None
        settled = Settling(tissue)(chase.rates(nothing), given)
        start = settled.densities[0]
        warnings += settling_warnings(tissue, settled, run.interventions)
    else:
        start = _steady_state(tissue, run.steady_state, warnings)
    steady = None if chase.start == "given" else start
    start = tissue.synchronised(start) if run.synchronised else start
    shares = tissue.is_cell if labelled is None else tissue.vector(labelled, np.ones(len(start)))
    warnings += start_warnings(tissue, start, labelled)
    if not chase.is_constant:
        return AlongTheCourse(tissue, run, start[None], (start * shares)[None], steady)
    rates = chase.rates(nothing, start[None] if chase.start == "steady" else None)
    return AtConstantRates(tissue, rates, start[None], (start * shares)[None], times)


def _steady_state(tissue: Tissue, index: int | None, warnings: list[str]) -> Floats:
    if tissue.depends_on_time:
        raise InvalidInput.at("/initial", NO_STEADY_STATE)
    try:
        densities, choice = starting_steady_state(tissue, index)
    except InvalidInput as error:
        advice = " Or give the densities at t = 0 as `initial`."
        raise InvalidInput(
            Fault(pointer=own.pointer, detail=own.detail + advice) for own in error.faults
        ) from None
    warnings += choice
    return densities


def _division_shares(
    follower: Follower, members: Floats, reach: Floats, wanted: int | None, room: int
) -> Floats:
    """By time, number of divisions and pool, with all higher numbers last. `reach` is where few are left."""

    def counted(most: int) -> Floats:
        cells = np.maximum(follower.series(division_counts(most)) @ members, 0.0)
        return np.asarray(ratio(cells, cells.sum(axis=2, keepdims=True))[0])

    def affordable(most: int) -> int:
        while most and not follower.can_count(most):
            most = most * 4 // 5
        return most

    if wanted is not None:
        if (most := affordable(wanted)) < wanted:
            detail = (
                f"To count so many divisions takes too long for this model and these times. Try {most:,}."
            )
            raise InvalidInput.at("/max_divisions", detail)
        return counted(most)
    most = affordable(int(min(np.nanmax(reach, initial=0.0) + 14, room)))
    while np.nanmax((shares := counted(most))[:, -1], initial=0.0) >= _NEGLIGIBLE:
        if (more := affordable(min(2 * most, room))) <= 1.1 * most:
            return shares
        most = more
    tails = np.cumsum(shares[:, ::-1], axis=1)[:, ::-1]
    count = max(1, int((np.nan_to_num(tails).max(axis=(0, 2)) >= _NEGLIGIBLE).sum()))
    return np.concatenate([shares[:, :count], tails[:, count : count + 1]], axis=1)


def _result_warnings(
    names: Sequence[str], share: Floats, shares: Floats, wanted: int | None
) -> Iterator[str]:
    if empty := [
        name for name, own in zip(names, np.isnan(share).T, strict=True) if own[-1] or own[1:].any()
    ]:
        yield (
            Note(
                f"There is no value for {listed(empty)} where there are no cells, or too few to compute with."
            )
        )
    if wanted is None and (beyond := np.nanmax(shares[:, -1], initial=0.0)) > 1e-9:
        yield (
            f"The shares stop at {shares.shape[1] - 2:,} divisions, since more would take too long or too "
            f"much room, and up to {100 * beyond:.3g}% of the cells are beyond them. The means and "
            "variances are of all cells. Ask for fewer or earlier times."
        )
