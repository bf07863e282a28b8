"""A run of the ODE as a job reports it: with mu and the definitions, its progress, and its saves."""

from typing import Any

import numpy as np

from core.arrays import Floats
from core.budget import checkpoint
from core.model.kinetics import kinetics_of
from core.model.observe import definition_observer, rate_observer
from core.model.schedule import Action, Schedule
from core.model.tissue import Tissue
from core.ode.course import Course
from core.work import Saves

_LAYOUT = "ode-1"
# What saved states call the fields of a `Run`.
_SAVED_RUN = ("run clock", "run densities", "run shapes", "run slack", "run by_size")
_RATES_AT_ONCE = 100_000


class ReportedCourse(Course):
    def __init__(self, tissue: Tissue, schedule: Schedule, *, rtol: float, atol: float | None) -> None:
        super().__init__(tissue, schedule, rtol=rtol, atol=atol)
        self.times, self._kinetics, self._observed = schedule.times, kinetics_of(tissue), 0
        self.mu = np.full((len(self.times), len(self._kinetics)), np.nan)
        self.definitions = np.full((len(self.times), len(tissue.definitions)), np.nan)

    def run(self, densities: Floats, saves: Saves, progress: Floats) -> None:
        """Raises `Diverged`, and keeps what it has."""
        if state := saves.load(_LAYOUT):
            self._reset(densities, self.times)
            self._restore(state)
        else:
            self.start(densities, self.times)
        try:
            while not self.is_over:
                self.advance()
                progress[0] = self._solver.time / self.times[-1]
                if saves.is_due:
                    saves.save(_LAYOUT, self._saved())
        finally:
            self._observe()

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

    def _saved(self) -> dict[str, Any]:
        return {
            **dict(zip(_SAVED_RUN, self._solver.run, strict=True)),
            **self.triggers.saved(),
            "parameters": self._parameters,
            "frozen": list(self._frozen.items()),
            "stops": self._stops,
            "counts": [self._changes_made, self._earlier_steps],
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
        self._changes_made, self._earlier_steps = state["counts"]
        self._records.rows[0], self._observed = len(state["densities"]), len(state["mu"])
        for name in ("densities", "mu", "definitions"):
            getattr(self, name)[: len(state[name])] = state[name]
