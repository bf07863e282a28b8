"""One run of the ODE, through its interventions."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from core.arrays import Floats
from core.budget import checkpoint
from core.errors import ComputationFailed, LimitExceeded
from core.formulas.expression import Expression
from core.model.freezing import held, held_observer, scaled
from core.model.in_force import InForce
from core.model.observe import Observer, describe_densities
from core.model.schedule import Action, Schedule
from core.model.tissue import Hold, Tissue, bind
from core.ode.integrate import Integrator
from core.ode.stepping import Status, new_records
from core.ode.triggers import Triggers, nearly
from core.ode.turning_points import turning_points
from schemas.faults import quoted

_REMEMBERED = 8
# What saved states call the fields of a `Run`.
_SAVED_RUN = ("run clock", "run densities", "run shapes", "run slack", "run by_size")


@lru_cache(maxsize=32)
def _observer(tissue: Tissue, formulas: tuple[Expression, ...]) -> Observer:
    return Observer(bind(formulas, tissue.parameters), len(tissue.states))


class Course:
    """`start` it, and `advance` it until it `is_over`. It can be started again."""

    # The most steps in one batch whose nodes are recorded.
    _recorded_steps = 0

    def __init__(self, tissue: Tissue, schedule: Schedule, *, rtol: float, atol: float | None) -> None:
        self._original, self._schedule, self._rtol, self._atol = tissue, schedule, rtol, atol
        self._changes = schedule.changes
        self._parameters, self._frozen = InForce[str, float](), InForce[Hold, float]()
        self._solvers: dict[object, Integrator] = {}
        self._solver = self._present_solver()
        self.triggers = Triggers(schedule.triggers, tissue, rtol)

    def _reset(self, densities: Floats, times: Floats) -> None:
        self._parameters, self._frozen = InForce(), InForce()
        self._solver = self._present_solver()
        self._solver.start(densities, 0.0)
        # The times at which the solver stops, up to the next change; none if they are yet to be found.
        self._stops = np.empty(0)
        self._changes_made = self._earlier_steps = 0
        self._records = new_records(len(densities), times, self._recorded_steps)

    @property
    def densities(self) -> Floats:
        """By output time and state. What it has not reached is NaN."""
        return self._records.table

    @property
    def steps(self) -> int:
        return self._earlier_steps + self._solver.steps

    @property
    def is_over(self) -> bool:
        return bool(self._records.rows[0] == len(self._records.times))

    def start(self, densities: Floats, times: Floats) -> None:
        self._reset(densities, times)
        self.triggers.start(self._original, self._solver.run.densities)
        self._intervene()

    def advance(self) -> None:
        """One batch of steps, and all that is then due. Raises `Diverged`."""
        solver, limits = self._solver, self._original.limits
        self._find_stops()
        if self.steps >= limits.max_solver_steps:
            subject = f"The solver's steps ran out at t = {solver.time:.6g}"
            if 1000 * len(self.triggers.fired) > self.steps:
                subject = f"{self.triggers.busiest()} fires again and again. {subject}"
            raise LimitExceeded(limits.exceeded("max_solver_steps", subject))
        self._take_steps(limits.max_solver_steps - self.steps)
        self._intervene()

    def saved(self) -> dict[str, Any]:
        """All that its further course depends on."""
        return {
            **dict(zip(_SAVED_RUN, self._solver.run, strict=True)),
            **self.triggers.saved(),
            "parameters": self._parameters.saved(),
            "frozen": self._frozen.saved(),
            "stops": self._stops,
            "counts": [self._changes_made, self._earlier_steps],
        }

    def restore(self, state: dict[str, Any], times: Floats) -> None:
        """In place of `start`."""
        self._reset(state["run densities"], times)
        self._parameters.restore(state["parameters"])
        self._frozen.restore(state["frozen"])
        self._solver, self._stops = self._present_solver(), state["stops"]
        for name, part in zip(_SAVED_RUN, self._solver.run, strict=True):
            part[:] = state[name]
        self.triggers.restore(state)
        self._changes_made, self._earlier_steps = state["counts"]

    def _find_stops(self) -> None:
        if not (len(self._stops) and self._solver.time < self._stops[-1]):
            end = min(float(self._records.times[-1]), self.triggers.next_end)
            if self._changes_made < len(self._changes):
                end = min(self._changes[self._changes_made].time, end)
            self._stops = np.array([*self._turning_points(end), end])

    def _turning_points(self, end: float) -> list[float]:
        return turning_points(self._solver.tissue, self._solver.run.densities, self._solver.time, end)

    def _take_steps(self, most: int) -> Status:
        solver = self._solver
        self.triggers.attach(solver)
        self._records.steps[0] = 0
        status = solver.advance(self._stops, min(most, self._recorded_steps or most), self._records)
        if status is Status.CROSSED:
            self.triggers.crossed(solver.tissue, solver.run.densities, solver.time)
        return status

    def _intervene(self) -> None:
        """Does all that is due now."""
        time, first = self._solver.time, self._changes_made
        ending = self.triggers.ending(time)
        while self._changes_made < len(self._changes) and self._changes[self._changes_made].time <= time:
            self._changes_made += 1
        if due := [*ending, *self._changes[first : self._changes_made]]:
            if acting := [action for action in due if not action.wakes]:
                self._act(acting)
            self.triggers.wake(action.intervention for action in due if action.wakes)
        while trigger := self.triggers.next_due(time):
            if not trigger.only_watches:
                self._act([trigger])
            if trigger.duration:
                self._stops = np.empty(0)
        if time >= self._records.times[-1]:
            self.densities[-1], self._records.rows[0] = self._solver.run.densities, len(self.densities)

    def _act(self, actions: Sequence[Action]) -> None:
        time, self._earlier_steps = self._solver.time, self.steps
        before = self._solver.tissue, self._solver.run.densities.copy()
        densities = before[1]
        for action in actions:
            checkpoint()
            densities = self._applied(action, densities, time)
            if action.changes_rates:
                self._change_rates(action, densities, time)
        self._solver.start(densities, time)
        if self._solver.tissue is not before[0]:
            self._stops = np.empty(0)
        self.triggers.acted(actions, before, (self._solver.tissue, densities), time)

    def _applied(self, action: Action, densities: Floats, time: float) -> Floats:
        return action.applied_to(densities, self._amounts(action, densities, time) if action.amounts else ())

    def _change_rates(self, action: Action, densities: Floats, time: float) -> None:
        if action.ends:
            self._parameters.end(action.intervention)
            self._frozen.end(action.intervention)
        else:
            self._parameters.begin(action.intervention, action.parameters, action.duration)
        if factors := action.freeze:
            tissue = self._solver_with(self._frozen.lasting).tissue
            values = held_observer(tissue, list(factors))(densities, time).tolist()
            present = dict(zip(factors, values, strict=True))
            frozen = scaled(tissue, factors, present, lambda: self._moment(densities, time))
            self._frozen.begin(action.intervention, frozen, action.duration)
        self._solver = self._present_solver()

    def _amounts(self, action: Action, densities: Floats, time: float) -> list[float]:
        observer = _observer(self._solver.tissue, tuple(amount.formula for amount in action.amounts))
        inputs = observer.inputs(densities, time)
        values, (_, most) = observer.program(inputs), observer.program.bounds(*nearly(inputs))
        # At its own threshold, S - 100 may be a rounding below 0.
        values[(values < 0) & (most >= 0)] = 0.0
        for amount, value in zip(action.amounts, values.tolist(), strict=True):
            if not 0 <= value < math.inf:
                raise ComputationFailed(
                    f"The formula for {quoted(amount.state)} in intervention {action.intervention} is "
                    f"{value:.6g} {self._moment(densities, time)}. It must be finite and not negative."
                )
        return list(values)

    def _moment(self, densities: Floats, time: float) -> str:
        return f"at t = {time:g}, where {describe_densities(self._original, densities)}"

    def _present_solver(self) -> Integrator:
        return self._solver_with(self._frozen.values)

    def _solver_with(self, frozen: Mapping[Hold, float]) -> Integrator:
        """Treatment that goes on and off comes back to the same few tissues."""
        tissue, parameters = self._original, self._parameters.values
        key = tuple({**tissue.parameters, **parameters}.values()), frozenset(frozen.items())
        if key not in self._solvers:
            if len(self._solvers) > _REMEMBERED:
                self._solvers.clear()
            if parameters or frozen:
                tissue = held(tissue.with_parameters(parameters), frozen)
            self._solvers[key] = Integrator(tissue, rtol=self._rtol, atol=self._atol)
        return self._solvers[key]
