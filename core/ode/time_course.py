"""The deterministic time course, with interventions."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from core.arrays import Floats, finite_list
from core.budget import checkpoint, current_budget
from core.errors import LimitExceeded
from core.model.freezing import held, held_observer, scaled
from core.model.kinetics import kinetics_of
from core.model.observe import definition_observer, describe_densities, rate_observer
from core.model.provenance import provenance
from core.model.schedule import Change, Schedule, build_schedule
from core.model.tissue import Hold, Tissue
from core.model.warnings import model_warnings
from core.ode.chatter import refuse_chatter
from core.ode.integrate import Diverged, Integrator
from core.ode.turning_points import turning_points
from core.steady.starting_state import starting_steady_state
from core.work import Data, Plan, Work
from schemas.faults import InvalidInput
from schemas.ode import GrowthSeries, OdeRequest, OdeResult

_WATCHED_STEPS = 10_000


def _schedule(tissue: Tissue, request: OdeRequest, start: Floats | None = None) -> Schedule:
    series = len(tissue.species) + len(tissue.cell_types) + len(tissue.definitions) + 2
    steady = start if request.initial == "steady" else None
    return build_schedule(tissue, request, values_per_time=series, steady=steady)


def _plan(tissue: Tissue, request: OdeRequest) -> Plan:
    if any(step.responds for step in request.interventions):
        raise InvalidInput.at("/interventions", "The ODE takes no triggers or formula values.")
    warnings = [*model_warnings(tissue), *_schedule(tissue, request).warnings]
    if request.initial == "steady":
        densities, choice = starting_steady_state(tissue, request.steady_state)
        warnings += choice
    else:
        densities = tissue.vector(
            (tissue.model.initial or {}) if request.initial is None else request.initial
        )
    if request.synchronised:
        densities = tissue.synchronised(densities)
    return Plan(
        seconds=0.01 + 1e-3 * len(tissue.states), warnings=warnings, data={"initial": densities.tolist()}
    )


class _Course:
    """One run. What it has not reached is NaN."""

    def __init__(self, tissue: Tissue, request: OdeRequest, times: Floats, densities: Floats) -> None:
        self._request = request
        self._kinetics = kinetics_of(tissue)
        self._tissue = tissue
        self._frozen: dict[Hold, float] = {}
        self._time, self._densities = 0.0, densities
        self._recorded = 0
        self._watched_time = 0.0
        self.times = times
        self.steps = 0
        self.densities = np.full((len(times), len(tissue.states)), np.nan)
        self.mu = np.full((len(times), len(self._kinetics)), np.nan)
        self.definitions = np.full((len(times), len(tissue.definitions)), np.nan)

    def run(self, changes: Iterable[Change]) -> None:
        for change in changes:
            self._advance(change.time, outputs=int(np.searchsorted(self.times, change.time)))
            self._apply(change)
        self._advance(float(self.times[-1]), outputs=len(self.times))

    def _apply(self, change: Change) -> None:
        densities = change.applied_to(self._densities)
        tissue = held(change.tissue, self._frozen)
        if change.freeze:
            values = held_observer(tissue, list(change.freeze))(densities, change.time)
            self._frozen |= scaled(
                tissue,
                change.freeze,
                dict(zip(change.freeze, values.tolist(), strict=True)),
                lambda: f"at t = {change.time:g}, where {describe_densities(tissue, densities)}",
            )
        self._tissue, self._densities = held(tissue, self._frozen), densities

    def _advance(self, end: float, *, outputs: int) -> None:
        """Goes on to `end`, and fills the rows before `outputs`."""
        first = self._recorded
        if first < outputs and self.times[first] == self._time:
            self.densities[first] = self._densities
            self._recorded += 1
        try:
            if end > self._time:
                self._integrate(end, outputs)
        finally:
            self._observe(slice(first, self._recorded))

    def _integrate(self, end: float, outputs: int) -> None:
        tissue, progress = self._tissue, current_budget().progress
        integrator = Integrator(tissue, rtol=self._request.rtol, atol=self._request.atol)
        stops = [self._time, *turning_points(tissue, self._densities, self._time, end), end]
        for start, stop in pairwise(stops):
            for step in integrator.steps(self._densities, start, stop):
                self._time, self._densities = step.time, step.densities
                self._count_step()
                if self._recorded < outputs and self.times[self._recorded] <= step.time:
                    reached = min(outputs, int(np.searchsorted(self.times, step.time, side="right")))
                    self.densities[self._recorded : reached] = step.between(
                        self.times[self._recorded : reached]
                    )
                    self._recorded = reached
                progress[0] = step.time / self.times[-1]

    def _count_step(self) -> None:
        self.steps += 1
        limits = self._tissue.limits
        if self.steps > limits.max_solver_steps:
            subject = f"The solver's steps ran out at t = {self._time:.6g}"
            raise LimitExceeded(limits.exceeded("max_solver_steps", subject))
        if not self.steps % _WATCHED_STEPS:
            pace = (self._time - self._watched_time) / _WATCHED_STEPS
            if pace * limits.max_solver_steps < 0.1 * self.times[-1]:
                refuse_chatter(self._tissue, self._densities, self._time)
            self._watched_time = self._time

    def _observe(self, rows: slice) -> None:
        tissue = self._tissue
        if rows.start == rows.stop:
            return
        self.definitions[rows] = definition_observer(tissue)(self.densities[rows], self.times[rows])
        observe_rates = rate_observer(tissue)
        batch = max(1, 500_000 // (len(tissue.processes) + 1))
        for start in range(rows.start, rows.stop, batch):
            checkpoint()
            part = slice(start, min(start + batch, rows.stop))
            rates = observe_rates(self.densities[part], self.times[part])
            for column, kinetics in enumerate(self._kinetics):
                self.mu[part, column] = kinetics.growth_parameters(rates[:, kinetics.own])


def _run(tissue: Tissue, request: OdeRequest, plan: Plan, chunk: int) -> Data:
    start = np.array(plan.data["initial"], dtype=np.float64)
    schedule = _schedule(tissue, request, start)
    course = _Course(tissue, request, schedule.times, start)
    warnings, diverged_at = list(plan.warnings), None
    try:
        course.run(schedule.changes)
    except Diverged as divergence:
        diverged_at = divergence.time
        warnings.append(f"The population grew without limit at t = {diverged_at:.6g}; later values are null.")
    below_zero = course.densities < -1e-9 * np.nanmax(course.densities, initial=0)
    if negative := tissue.names(np.flatnonzero(below_zero.any(axis=0)).tolist()):
        warnings.append(f"A negative rate took the density of {', '.join(negative[:8])} below 0.")
    densities = tissue.fold(course.densities)
    result = OdeResult(
        times=course.times.tolist(),
        densities=dict(zip(tissue.species, map(finite_list, densities.T), strict=True)),
        total=finite_list(densities[:, : len(tissue.model.states)].sum(axis=1)),
        mu=[
            GrowthSeries(states=tissue.names(cell_type.states), values=finite_list(values))
            for cell_type, values in zip(tissue.cell_types, course.mu.T, strict=True)
        ],
        definitions=dict(zip(tissue.definitions, map(finite_list, course.definitions.T), strict=True)),
        outcome="completed" if diverged_at is None else "diverged",
        diverged_at=diverged_at,
        steps=course.steps,
        warnings=warnings,
        provenance=provenance(tissue, request),
    )
    return result.model_dump(mode="json")


def _combine(tissue: Tissue, request: OdeRequest, plan: Plan, chunks: Iterable[Data]) -> OdeResult:
    (only,) = chunks
    return OdeResult.model_validate(only)


ODE = Work(_plan, _run, _combine)
