"""The times, the start and the interventions of a simulation, checked against the model."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.model.freezing import freeze_faults, holds_of, idle_freeze_warnings
from core.model.resolve import constant_rate_problems
from core.model.tissue import Hold, Tissue
from schemas.faults import Fault, InvalidInput, pointer, raise_if_any, unknown_names
from schemas.limits import Limits
from schemas.simulation import SimulationRequest, TimeGrid


@dataclass(frozen=True)
class Change:
    """One intervention, by index. Its parts act in the order of these fields.

    What it sets or adds is already spread over the stages.
    """

    time: float
    set: dict[int, float]
    scale: dict[int, float]
    add: dict[int, float]
    # The tissue from here on: the new parameters are in, but no freeze is, as that depends on the run.
    tissue: Tissue
    freeze: dict[Hold, float]

    def applied_to(self, values: Floats) -> Floats:
        """The densities, or the mean counts, just after it."""
        values = values.copy()
        values[list(self.set)] = list(self.set.values())
        values[list(self.scale)] *= list(self.scale.values())
        values[list(self.add)] += list(self.add.values())
        return values


@dataclass(frozen=True)
class Schedule:
    times: Floats
    # By time, and in the request's order where times are equal. None comes after the last output.
    changes: list[Change]
    warnings: list[str]


def output_times(times: list[float] | TimeGrid, *, values_per_time: int, limits: Limits) -> Floats:
    count = times.points if isinstance(times, TimeGrid) else len(times)
    if count * values_per_time > limits.max_output_values:
        subject = f"The result would hold {min(count, 10**30) * values_per_time:,} numbers"
        raise InvalidInput.at("/times", limits.exceeded("max_output_values", subject))
    if not isinstance(times, TimeGrid):
        return np.array(times, dtype=np.float64)
    # To 15 digits, so that the grid has 0.3 where an intervention at 0.3 acts, not 0.30000000000000004.
    grid = np.array([float(f"{time:.15g}") for time in np.linspace(0, times.end, count)[:-1]] + [times.end])
    if not (np.diff(grid) > 0).all():
        raise InvalidInput.at("/times/end", "The end is too near 0 for this many distinct times.")
    return grid


def by_stage(tissue: Tissue, by_state: Mapping[str, float], shares: Floats | None = None) -> dict[int, float]:
    """Each stage's share of the values; with no `shares`, the whole value for each."""
    return {
        stage: value if shares is None else value * float(shares[stage])
        for name, value in by_state.items()
        for stage in tissue.states_of[name]
    }


def build_schedule(
    tissue: Tissue, request: SimulationRequest, *, values_per_time: int, steady: Floats | None = None
) -> Schedule:
    """Raises `InvalidInput` with every fault in `initial`, `times` and `interventions`.

    `steady` is the steady state that the run starts from, if it does.
    """
    limits = tissue.limits
    if len(request.interventions) > limits.max_interventions:
        subject = f"There are {len(request.interventions):,} interventions"
        raise InvalidInput.at("/interventions", limits.exceeded("max_interventions", subject))
    faults = _start_faults(tissue, request) + _intervention_faults(tissue, request)
    try:
        # The stages are held in memory, though they are not reported.
        values_per_time = max(values_per_time, len(tissue.states))
        times = output_times(request.times, values_per_time=values_per_time, limits=limits)
    except InvalidInput as error:
        faults += error.faults
    raise_if_any(faults)

    changes, warnings = [], []
    current, shares = tissue, tissue.stage_shares(steady, synchronised=request.synchronised)
    for index, step in sorted(enumerate(request.interventions), key=lambda entry: entry[1].time):
        if step.time > times[-1]:
            warnings.append(f"The intervention at t = {step.time:g} comes after the last output.")
            continue
        warnings += idle_freeze_warnings(tissue, step.freeze)
        if step.parameters:
            before, current = current, current.with_parameters(step.parameters)
            faults += [
                Fault(pointer=pointer("interventions", index, "parameters"), detail=problem)
                for problem in constant_rate_problems(current).values()
            ]
            if _grouping(current) != _grouping(before):
                warnings.append(
                    f"The parameters set at t = {step.time:g} join or split cell types. "
                    "rho and mu still refer to the cell types of the model as submitted."
                )
        changes.append(
            Change(
                time=step.time,
                set=by_stage(tissue, step.set, shares),
                scale=by_stage(tissue, step.scale),
                add=by_stage(tissue, step.add, shares),
                tissue=current,
                freeze=holds_of(tissue, step.freeze),
            )
        )
    raise_if_any(faults)
    return Schedule(times, changes, warnings)


def _grouping(tissue: Tissue) -> set[tuple[int, ...]]:
    return {cell_type.states for cell_type in tissue.cell_types}


def _start_faults(tissue: Tissue, request: SimulationRequest) -> list[Fault]:
    faults = []
    if isinstance(request.initial, dict):
        faults += unknown_names("state", request.initial, tissue.state_index, "initial")
    if request.initial is None and tissue.model.initial is None:
        detail = 'Give `initial`, here or in the model: a value for each state, or here "steady".'
        faults.append(Fault(pointer="/initial", detail=detail))
    if request.steady_state is not None and request.initial != "steady":
        faults.append(Fault(pointer="/steady_state", detail='This needs `initial` to be "steady".'))
    return faults


def _intervention_faults(tissue: Tissue, request: SimulationRequest) -> list[Fault]:
    faults = []
    for index, step in enumerate(request.interventions):
        for field, what, known in (
            ("set", "state", tissue.state_index),
            ("scale", "state", tissue.state_index),
            ("add", "state", tissue.state_index),
            ("parameters", "parameter", tissue.parameters),
        ):
            faults += unknown_names(what, getattr(step, field), known, "interventions", index, field)
        faults += freeze_faults(tissue, step.freeze, "interventions", index, "freeze")
    return faults
