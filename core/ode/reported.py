"""A run of the ODE as a job reports it: with mu, definitions, extremes, warnings, progress and saves."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from core.arrays import Floats
from core.budget import checkpoint
from core.model.kinetics import kinetics_of
from core.model.observe import definition_observer, rate_observer
from core.model.schedule import Action, Schedule
from core.model.tissue import Tissue
from core.ode.course import Course
from core.ode.extremes import Extremes
from core.ode.lookahead import Lookahead
from core.ode.remnants import Remnants
from core.ode.stepping import Status
from core.work import Saves

_LAYOUT = "ode-3"
_RATES_AT_ONCE = 100_000
# Steps x states. Far more would be too large an argument for the interpreter, and a first run would wait.
_RECORDED_VALUES = 8_192


class ReportedCourse(Course):
    def __init__(self, tissue: Tissue, schedule: Schedule, *, rtol: float, atol: float | None) -> None:
        super().__init__(tissue, schedule, rtol=rtol, atol=atol)
        self.times, self._kinetics, self._observed = schedule.times, kinetics_of(tissue), 0
        self.mu = np.full((len(self.times), len(self._kinetics)), np.nan)
        self.definitions = np.full((len(self.times), len(tissue.definitions)), np.nan)
        self._remnants = Remnants(tissue, tissue.model.volume) if tissue.model.volume else None
        self._recorded_steps = min(self._solver.batch, 1_000, max(_RECORDED_VALUES // len(tissue.states), 16))
        self.extremes = Extremes(tissue, rtol)

    def run(self, densities: Floats, saves: Saves, progress: Floats) -> None:
        """Raises `Diverged`, and keeps what it has."""
        if state := saves.load(_LAYOUT):
            self.restore(state, self.times)
        else:
            if self._remnants:
                self._remnants.start(densities)
            self.start(densities, self.times)
        lookahead = Lookahead(self._original, self._schedule, self._rtol)
        try:
            while not self.is_over:
                self.advance()
                lookahead.check(self, self.times[-1])
                progress[0] = self._solver.time / self.times[-1]
                if saves.is_due:
                    saves.save(_LAYOUT, self.saved())
        finally:
            self._observe()

    def warnings(self) -> list[str]:
        return self.triggers.warnings() + (self._remnants.warnings() if self._remnants else [])

    def _take_steps(self, most: int) -> Status:
        try:
            return super()._take_steps(most)
        finally:
            self._follow_extremes(int(self._records.steps[0]))
            if self._remnants:
                self._remnants.follow(self._records, self._solver.run.densities, self._solver.time)

    def _intervene(self) -> None:
        """The course starts from what the doses at t = 0 leave, as its first output does."""
        changes = self._changes
        if not self.extremes.has_started and not (changes and changes[0].time == 0 and not changes[0].wakes):
            self._follow_extremes(0)
        super()._intervene()

    def _act(self, actions: Sequence[Action]) -> None:
        super()._act(actions)
        self._follow_extremes(0)

    def _follow_extremes(self, steps: int) -> None:
        solver = self._solver
        self.extremes.follow(self._records, steps, solver.system.floor, solver.run.densities, solver.time)

    def _applied(self, action: Action, densities: Floats, time: float) -> Floats:
        after = super()._applied(action, densities, time)
        if self._remnants:
            self._remnants.jump(densities, after, time)
        return after

    def _change_rates(self, action: Action, densities: Floats, time: float) -> None:
        self._observe()
        super()._change_rates(action, densities, time)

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

    def saved(self) -> dict[str, Any]:
        return {
            **super().saved(),
            **({"remnants": self._remnants.record} if self._remnants else {}),
            "extremes": self.extremes.table,
            "densities": self.densities[: self._records.rows[0]],
            "mu": self.mu[: self._observed],
            "definitions": self.definitions[: self._observed],
        }

    def restore(self, state: dict[str, Any], times: Floats) -> None:
        super().restore(state, times)
        self._records.rows[0], self._observed = len(state["densities"]), len(state["mu"])
        for name in ("densities", "mu", "definitions"):
            getattr(self, name)[: len(state[name])] = state[name]
        self.extremes.table[:] = state["extremes"]
        if self._remnants:
            self._remnants.record[:] = state["remnants"]
