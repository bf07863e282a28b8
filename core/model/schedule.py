"""The times, the start and the interventions of a simulation, checked against the model."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np

from core.arrays import Floats
from core.budget import checkpoint
from core.errors import LimitExceeded
from core.formulas.expression import Expression
from core.model.freezing import holds_of, idle_freeze_warnings
from core.model.in_force import InForce
from core.model.intervention_formulas import InterventionFormulas
from core.model.resolve import constant_rate_problems
from core.model.schedule_checks import intervention_faults, only_in_start, start_faults
from core.model.timetable import Turn, as_written, timetable
from core.model.tissue import Hold, Tissue
from core.model.warnings import each_of
from core.prose import moment
from schemas.faults import Fault, InvalidInput, pointer, quoted, raise_if_any
from schemas.limits import Limits
from schemas.simulation import Intervention, SimulationRequest, TimeGrid


@dataclass(frozen=True)
class Amount:
    """A formula for a state's density. In a stochastic run it is that times the volume, in cells."""

    state: str
    # With its parameters left as variables.
    formula: Expression
    # Of each stage.
    shares: dict[int, float]


@dataclass(frozen=True, kw_only=True)
class Action:
    """What an intervention does, by index: set, scale, add, parameters, freeze, in that order.

    The numbers that it sets or adds are already spread over the stages. All its formulas are evaluated
    first, with the densities and parameters from before it. A freeze takes the value that no temporary
    freeze has acted on. Where changes of one rate overlap, `InForce` says which holds.
    """

    # Its place in the request.
    intervention: int = -1
    set: dict[int, float]
    set_formulas: tuple[Amount, ...] = ()
    scale: dict[int, float]
    add: dict[int, float]
    add_formulas: tuple[Amount, ...] = ()
    parameters: Mapping[str, float] = field(default_factory=dict)
    freeze: dict[Hold, float]
    # How long its parameters and freeze last; None for good.
    duration: float | None = None
    # One that ends an intervention, or wakes a trigger, changes no cells and freezes nothing.
    turn: Turn = Turn.ACTS

    @property
    def key(self) -> tuple[int, Turn]:
        """The same for all its repeats."""
        return self.intervention, self.turn

    @property
    def ends(self) -> bool:
        return self.turn is Turn.ENDS

    @property
    def wakes(self) -> bool:
        return self.turn is Turn.WAKES

    @property
    def only_watches(self) -> bool:
        return not (self.set or self.scale or self.add or self.amounts or self.changes_rates)

    @property
    def changes_rates(self) -> bool:
        return bool(self.parameters or self.freeze or self.ends)

    @property
    def amounts(self) -> tuple[Amount, ...]:
        return self.set_formulas + self.add_formulas

    def applied_to(self, values: Floats, amounts: Sequence[float | Floats] = ()) -> Floats:
        """The densities or mean counts just after it, given its `amounts`. The first axis is the states."""
        spread = [
            {stage: value * share for stage, share in amount.shares.items()}
            for amount, value in zip(self.amounts, amounts, strict=True)
        ]
        values, count = values.copy(), len(self.set_formulas)
        for state, new in chain(self.set.items(), *(own.items() for own in spread[:count])):
            values[state] = new
        for state, factor in self.scale.items():
            values[state] *= factor
        for state, more in chain(self.add.items(), *(own.items() for own in spread[count:])):
            values[state] += more
        return values


@dataclass(frozen=True, kw_only=True)
class Change(Action):
    """An intervention at one time. One that repeats is a change for each time.

    So is the end of its `duration`, whose `parameters` are those that then hold, and a trigger's `after`.
    """

    time: float
    # The tissue from here on, with the parameters of the changes so far. It has no freeze and none of the
    # triggers' parameters, as those depend on the run. Equal parameters give the same object.
    tissue: Tissue


@dataclass(frozen=True, kw_only=True)
class Trigger(Action):
    """An intervention that acts when its test turns from false to true.

    At one moment the triggers' durations end, and then the changes act. After them, and after each trigger,
    all tests are made again. Of the triggers that have turned true and not yet acted, the first in the
    request is next, even if its test is false again by then. The tests are first made before the changes at
    t = 0.
    """

    when: str
    # 1 or 0, of densities and time, with its parameters left as variables. No freeze acts on it.
    test: Expression
    once: bool
    # Whether the test counts as false before the start.
    at_start: bool
    # It sleeps until the change at this time that wakes it, and is due then if its test is true.
    after: float | None = None

    @property
    def end(self) -> Action:
        """Due a `duration` after it last fired. Only the names of its `parameters` have a meaning."""
        return Action(**_idle(self.intervention, Turn.ENDS), parameters=self.parameters)

    def __str__(self) -> str:
        return f"The trigger {quoted(self.when)} (intervention {self.intervention})"

    def endless(self, limits: Limits, time: float) -> LimitExceeded:
        """For the trigger that fired most, in a run whose triggers fired more than `max_firings` times."""
        subject = f"{self} fires without end, or too often, by t = {time:.6g}"
        return LimitExceeded(limits.exceeded("max_firings", subject))


@dataclass(frozen=True)
class Schedule:
    times: Floats
    # By time, and in the request's order where times are equal. None comes after the last output.
    changes: list[Change]
    # In the request's order.
    triggers: list[Trigger]
    # Of each stage in the cells that are supplied to its state.
    shares: Floats
    warnings: list[str]

    @property
    def has_durations(self) -> bool:
        return any(action.duration for action in (*self.changes, *self.triggers))


def output_times(times: list[float] | TimeGrid, *, values_per_time: int, limits: Limits) -> Floats:
    count = times.points if isinstance(times, TimeGrid) else len(times)
    if count * values_per_time > limits.max_output_values:
        subject = f"The result would hold {min(count, 10**30) * values_per_time:,} numbers"
        raise InvalidInput.at("/times", limits.exceeded("max_output_values", subject))
    if not isinstance(times, TimeGrid):
        return np.array(times, dtype=np.float64)
    grid = np.fromiter(map(as_written, np.linspace(0, times.end, count)), np.float64, count)
    grid[-1] = times.end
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
    formulas = InterventionFormulas(tissue, request.interventions)
    faults = start_faults(tissue, request) + intervention_faults(tissue, request) + formulas.faults
    try:
        # The stages are held in memory, though they are not reported.
        values_per_time = max(values_per_time, len(tissue.states))
        times = output_times(request.times, values_per_time=values_per_time, limits=limits)
    except InvalidInput as error:
        faults += error.faults
    raise_if_any(faults)

    shares = tissue.stage_shares(steady, synchronised=request.synchronised)
    parts = [
        _parts(tissue, step, index, formulas, shares) for index, step in enumerate(request.interventions)
    ]
    variants, triggers = _Variants(tissue), []
    starts = (step.after or step.time for step in request.interventions)
    late = sorted(time for time in starts if time and time > times[-1])
    warnings = []
    if late:
        first = moment(late[0], tissue.model.units)
        several = f"{len(late):,} interventions, from {first} on, come"
        warnings.append(
            f"{several if late[1:] else f'The intervention at {first} comes'} after the last output."
        )
    changes = list(_changes(tissue, request.interventions, parts, variants, float(times[-1])))
    for index, step in enumerate(request.interventions):
        if step.when is not None:
            variants.of({**tissue.parameters, **step.parameters}, index, f"when {quoted(step.when)}")
            cue: dict[str, Any] = {"when": step.when, "once": step.once, "after": step.after}
            at_start = step.at_start and step.after is None
            triggers.append(Trigger(test=formulas.tests[index], at_start=at_start, **cue, **parts[index]))
    raise_if_any(variants.faults)
    frozen = [name for step in request.interventions if (step.time or 0) <= times[-1] for name in step.freeze]
    warnings += idle_freeze_warnings(tissue, dict.fromkeys(frozen)) + variants.warnings
    if idle := only_in_start(tissue, request.interventions, formulas):
        warnings.append(
            f"{each_of('parameter', idle)} only sets the model's `initial`, which comes before any "
            "intervention, so setting it changes nothing."
        )
    return Schedule(times, changes, triggers, shares, warnings)


def _changes(
    tissue: Tissue,
    steps: Sequence[Intervention],
    parts: list[dict[str, Any]],
    variants: "_Variants",
    end: float,
) -> Iterator[Change]:
    in_force = InForce(tissue.parameters)
    for time, turn, index in timetable(steps, end, tissue.limits):
        step, own = steps[index], parts[index] if turn is Turn.ACTS else _idle(index, turn)
        if step.parameters and turn is not Turn.WAKES:
            if turn is Turn.ACTS:
                in_force.begin(index, step.parameters, step.duration)
            else:
                in_force.end(index)
            tissue = variants.of(in_force.values, index, f"at t = {time:g}")
            own = own | {"parameters": {name: tissue.parameters[name] for name in step.parameters}}
        yield Change(time=time, tissue=tissue, **own)


def _idle(intervention: int, turn: Turn) -> dict[str, Any]:
    return {"intervention": intervention, "turn": turn, "set": {}, "scale": {}, "add": {}, "freeze": {}}


def _parts(
    tissue: Tissue, step: Intervention, index: int, formulas: InterventionFormulas, shares: Floats
) -> dict[str, Any]:
    """The fields of its `Action`."""
    parts: dict[str, Any] = {
        "intervention": index,
        "scale": by_stage(tissue, step.scale),
        "parameters": step.parameters,
        "freeze": holds_of(tissue, step.freeze),
        "duration": step.duration,
    }
    for part, given in (("set", step.set), ("add", step.add)):
        numbers = {name: value for name, value in given.items() if not isinstance(value, str)}
        parts[part] = by_stage(tissue, numbers, shares)
        parts[f"{part}_formulas"] = tuple(
            Amount(name, formulas.values[index, part, name], by_stage(tissue, {name: 1.0}, shares))
            for name in given
            if name not in numbers
        )
    return parts


class _Variants:
    """The tissues that interventions make by setting parameters, each made and checked once."""

    def __init__(self, tissue: Tissue) -> None:
        self._original = tissue
        self._known = {tuple(tissue.parameters.values()): tissue}
        self.faults: list[Fault] = []
        self.warnings: list[str] = []

    def of(self, parameters: Mapping[str, float], index: int, moment: str) -> Tissue:
        """With all these, in the model's order, as the intervention of that index leaves them."""
        key = tuple(parameters.values())
        if key not in self._known:
            checkpoint()
            self._known[key] = new = self._original.with_parameters(parameters)
            self.faults += [
                Fault(pointer=pointer("interventions", index, "parameters"), detail=problem)
                for problem in constant_rate_problems(new).values()
            ]
            if not self.warnings and _grouping(new) != _grouping(self._original):
                self.warnings.append(
                    f"The parameters set {moment} join or split cell types. "
                    "rho and mu still refer to the cell types of the model as submitted."
                )
        return self._known[key]


def _grouping(tissue: Tissue) -> set[tuple[int, ...]]:
    return {cell_type.states for cell_type in tissue.cell_types}
