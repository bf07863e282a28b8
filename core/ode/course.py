"""One run of the ODE, through its interventions."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from core.arrays import Floats
from core.budget import checkpoint
from core.errors import ComputationFailed, LimitExceeded
from core.formulas.expression import Expression
from core.model.freezing import held, held_observer, scaled
from core.model.kinetics import kinetics_of
from core.model.observe import Observer, definition_observer, describe_densities, rate_observer
from core.model.schedule import Action, Schedule
from core.model.tissue import Hold, Tissue, bind
from core.ode.integrate import Integrator
from core.ode.stepping import Status, new_records
from core.ode.triggers import Triggers, nearly
from core.ode.turning_points import turning_points
from core.work import Saves
from schemas.faults import quoted

_LAYOUT = "ode-1"
# What saved states call the fields of a `Run`.
_SAVED_RUN = ("run clock", "run densities", "run shapes", "run slack", "run by_size")
_REMEMBERED = 8
_RATES_AT_ONCE = 100_000


class Course:
    """What it has not reached is NaN."""

    def __init__(
        self, tissue: Tissue, schedule: Schedule, densities: Floats, *, rtol: float, atol: float | None
    ) -> None:
        self._original, self._changes, self._rtol, self._atol = tissue, schedule.changes, rtol, atol
        self._kinetics = kinetics_of(tissue)
        self._parameters: dict[str, float] = {}
        self._frozen: dict[Hold, float] = {}
        self._solvers: dict[object, Integrator] = {}
        self._formulas: dict[tuple[Tissue, tuple[Expression, ...]], Observer] = {}
        self._solver = self._present_solver()
        self._solver.start(densities, 0.0)
        # The times at which the solver stops, up to the next change; none if they are yet to be found.
        self._stops = np.empty(0)
        self._applied = self._observed = self._earlier_steps = 0
        self.triggers = Triggers(schedule.triggers, tissue, rtol)
        self._records = new_records(len(tissue.states), schedule.times)
        self.times, self.densities = schedule.times, self._records.table
        self.mu = np.full((len(self.times), len(self._kinetics)), np.nan)
        self.definitions = np.full((len(self.times), len(tissue.definitions)), np.nan)

    @property
    def steps(self) -> int:
        return self._earlier_steps + self._solver.steps

    def run(self, saves: Saves | None = None, progress: Floats | None = None) -> None:
        """Raises `Diverged`, and keeps what it has. A job gives it its saves and its progress."""
        saves, progress, end = (
            saves or Saves(),
            np.zeros(1) if progress is None else progress,
            float(self.times[-1]),
        )
        if state := saves.load(_LAYOUT):
            self._restore(state)
        else:
            self.triggers.start(self._original, self._solver.run.densities)
            self._intervene()
        try:
            while self._solver.time < end:
                self._advance()
                self._intervene()
                progress[0] = self._solver.time / end
                if saves.is_due:
                    saves.save(_LAYOUT, self._saved())
            self.densities[-1], self._records.rows[0] = self._solver.run.densities, len(self.times)
        finally:
            self._observe()

    def _advance(self) -> None:
        solver, limits = self._solver, self._original.limits
        if not (len(self._stops) and solver.time < self._stops[-1]):
            is_last = self._applied == len(self._changes)
            end = float(self.times[-1]) if is_last else self._changes[self._applied].time
            self._stops = np.array(
                [*turning_points(solver.tissue, solver.run.densities, solver.time, end), end]
            )
        if self.steps >= limits.max_solver_steps:
            subject = f"The solver's steps ran out at t = {solver.time:.6g}"
            if 1000 * len(self.triggers.fired) > self.steps:
                subject = f"{self.triggers.busiest()} fires again and again. {subject}"
            raise LimitExceeded(limits.exceeded("max_solver_steps", subject))
        solver.watch = self.triggers.watch(solver.tissue)
        if solver.advance(self._stops, limits.max_solver_steps - self.steps, self._records) is Status.CROSSED:
            self.triggers.crossed(solver.tissue, solver.run.densities, solver.time)

    def _intervene(self) -> None:
        """Does all that is due now."""
        time, first = self._solver.time, self._applied
        while self._applied < len(self._changes) and self._changes[self._applied].time <= time:
            self._applied += 1
        if first < self._applied:
            self._act(self._changes[first : self._applied])
        while trigger := self.triggers.next_due(time):
            self._act([trigger])

    def _act(self, actions: Sequence[Action]) -> None:
        time, self._earlier_steps = self._solver.time, self.steps
        before = self._solver.tissue, self._solver.run.densities.copy()
        densities = before[1]
        for action in actions:
            checkpoint()
            densities = action.applied_to(densities, self._amounts(action, densities, time))
            if action.parameters or action.freeze:
                self._observe()
                self._parameters |= action.parameters
                self._solver = self._present_solver()
            if action.freeze:
                self._frozen |= self._values_to_hold(action.freeze, densities, time)
                self._solver = self._present_solver()
        self._solver.start(densities, time)
        if self._solver.tissue is not before[0]:
            self._stops = np.empty(0)
        self.triggers.acted(actions, before, (self._solver.tissue, densities), time)

    def _amounts(self, action: Action, densities: Floats, time: float) -> list[float]:
        if not action.amounts:
            return []
        tissue = self._solver.tissue
        formulas = tuple(amount.formula for amount in action.amounts)
        if (tissue, formulas) not in self._formulas:
            if len(self._formulas) > _REMEMBERED:
                self._formulas.clear()
            self._formulas[tissue, formulas] = Observer(bind(formulas, tissue.parameters), len(densities))
        observer = self._formulas[tissue, formulas]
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

    def _values_to_hold(
        self, factors: Mapping[Hold, float], densities: Floats, time: float
    ) -> dict[Hold, float]:
        tissue = self._solver.tissue
        present = dict(
            zip(factors, held_observer(tissue, list(factors))(densities, time).tolist(), strict=True)
        )
        return scaled(tissue, factors, present, lambda: self._moment(densities, time))

    def _moment(self, densities: Floats, time: float) -> str:
        return f"at t = {time:g}, where {describe_densities(self._original, densities)}"

    def _present_solver(self) -> Integrator:
        """Treatment that goes on and off comes back to the same few tissues."""
        tissue = self._original
        key = tuple({**tissue.parameters, **self._parameters}.values()), frozenset(self._frozen.items())
        if key not in self._solvers:
            if len(self._solvers) > _REMEMBERED:
                self._solvers.clear()
            if self._parameters or self._frozen:
                tissue = held(tissue.with_parameters(self._parameters), self._frozen)
            self._solvers[key] = Integrator(tissue, rtol=self._rtol, atol=self._atol)
        return self._solvers[key]

    def _observe(self) -> None:
        """Fills mu and the definitions in the new rows, which all belong to the present tissue."""
        tissue, first, self._observed = self._solver.tissue, self._observed, int(self._records.rows[0])
        if first == self._observed:
            return
        observe_rates, observe_definitions = rate_observer(tissue), definition_observer(tissue)
        batch = max(1, _RATES_AT_ONCE // (len(tissue.processes) + 1))
        for start in range(first, self._observed, batch):
            checkpoint()
            rows = slice(start, min(start + batch, self._observed))
            self.definitions[rows] = observe_definitions(self.densities[rows], self.times[rows])
            rates = observe_rates(self.densities[rows], self.times[rows])
            for column, kinetics in enumerate(self._kinetics):
                self.mu[rows, column] = kinetics.growth_parameters(rates[:, kinetics.own])

    def _saved(self) -> dict[str, Any]:
        return {
            **dict(zip(_SAVED_RUN, self._solver.run, strict=True)),
            **self.triggers.saved(),
            "parameters": self._parameters,
            "frozen": list(self._frozen.items()),
            "stops": self._stops,
            "counts": [self._applied, self._earlier_steps],
            "densities": self.densities[: self._records.rows[0]],
            "mu": self.mu[: self._observed],
            "definitions": self.definitions[: self._observed],
        }

    def _restore(self, state: dict[str, Any]) -> None:
        self._parameters, self._frozen, self._stops = (
            state["parameters"],
            dict(state["frozen"]),
            state["stops"],
        )
        self._solver = self._present_solver()
        for name, part in zip(_SAVED_RUN, self._solver.run, strict=True):
            part[:] = state[name]
        self.triggers.restore(state)
        self._applied, self._earlier_steps = state["counts"]
        self._records.rows[0], self._observed = len(state["densities"]), len(state["mu"])
        for name in ("densities", "mu", "definitions"):
            getattr(self, name)[: len(state[name])] = state[name]
