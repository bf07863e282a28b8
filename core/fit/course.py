"""A run of the ODE, with its interventions, in layers."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.fit.piece import Piece
from core.fit.setting import Setting
from core.fit.steady import SteadyStates
from core.formulas.dual import DualFormulas, independent, unknown
from core.formulas.expression import Expression, density
from core.model.freezing import holds_of
from core.model.schedule import moments
from core.model.tissue import Hold, Tissue
from schemas.fit import CourseData
from schemas.simulation import Intervention


@dataclass(frozen=True)
class _Change:
    time: float
    step: Intervention
    # What it freezes, times the factors. These are the next unknowns.
    frozen: DualFormulas
    after: Piece


class Course:
    """Gives the named quantities."""

    def __init__(
        self, setting: Setting, steady: SteadyStates, data: CourseData, quantities: list[str]
    ) -> None:
        self._setting, self._data, self._quantities = setting, data, quantities
        self.steady = steady(data.steady_state) if data.initial == "steady" else None
        tissue, unknowns, end = setting.tissue, len(setting.names), max(row.time for row in data.values)
        changed: dict[str, float] = {}
        self._first, self._changes = self._piece(tissue, changed, unknowns), list[_Change]()
        for time, place in moments(data.interventions, end, tissue.limits):
            step = data.interventions[place]
            changed |= step.parameters
            holds = holds_of(tissue, step.freeze)
            present = setting.bind([_formula(tissue, key) * factor for key, factor in holds.items()], changed)
            frozen = DualFormulas(present, len(tissue.states), unknowns)
            tissue = tissue.holding({key: unknown(unknowns + index) for index, key in enumerate(holds)})
            unknowns += len(holds)
            is_same = not (holds or step.parameters)
            last = self._changes[-1].after if self._changes else self._first
            self._changes.append(
                _Change(time, step, frozen, last if is_same else self._piece(tissue, changed, unknowns))
            )
        self.moments = [change.time for change in self._changes]
        pieces = dict.fromkeys([self._first, *(change.after for change in self._changes)])
        self.formulas = [formula for piece in pieces for formula in piece.formulas]

    @property
    def _initial(self) -> dict[str, float | str]:
        given = self._data.initial
        return (
            dict(self._setting.tissue.model.initial or {})
            if given is None
            else {}
            if given == "steady"
            else given
        )

    def _piece(self, tissue: Tissue, changed: dict[str, float], unknowns: int) -> Piece:
        meanings = {"total": density(np.flatnonzero(tissue.is_cell).tolist()), **tissue.definitions}
        meanings |= {name: density(stages) for name, stages in tissue.states_of.items()}
        quantities = self._setting.bind([meanings[name] for name in self._quantities], changed)
        return Piece(self._setting.bound(tissue, changed), quantities, unknowns)

    def __call__(self, values: Floats, times: Floats) -> Floats:
        """By layer, time and quantity. The times rise."""
        unknowns, steady = independent(values), self.steady(values) if self.steady else None
        shares = self._setting.stage_shares(steady, synchronised=self._data.synchronised)
        densities, time, piece, parts = self._start(unknowns, steady, shares), 0.0, self._first, []
        for change in [*self._changes, None]:
            own = times[(times >= time) & (times < (change.time if change else np.inf))]
            end = change.time if change else times[-1]
            table = piece.run(densities, unknowns, np.concatenate([[time], own, [end]]))
            parts.append(piece.observe(table[:, 1:-1], unknowns, own))
            if change:
                densities, time, piece = self._after(change.step, table[:, -1], shares), end, change.after
                unknowns = np.hstack([unknowns, change.frozen(densities, unknowns, time)])
        return np.concatenate(parts, axis=1)

    def _start(self, unknowns: Floats, steady: Floats | None, shares: Floats) -> Floats:
        tissue = self._setting.tissue
        if steady is not None and not self._data.synchronised:
            return steady
        densities = np.zeros(shares.shape)
        for name, stages in tissue.states_of.items():
            given = self._initial.get(name, 0.0)
            amount = (
                unknowns[:, self._setting.names.index(given)]
                if isinstance(given, str)
                else given * np.eye(1, len(shares))[0]
            )
            densities[:, stages] = np.outer(
                amount if steady is None else steady[:, stages].sum(axis=1), shares[0, stages]
            )
        return densities

    def _after(self, step: Intervention, densities: Floats, shares: Floats) -> Floats:
        densities, stages = densities.copy(), self._setting.tissue.states_of
        for name, value in step.set.items():
            densities[:, stages[name]] = float(value) * shares[:, stages[name]]
        for name, factor in step.scale.items():
            densities[:, stages[name]] *= factor
        for name, value in step.add.items():
            densities[:, stages[name]] += float(value) * shares[:, stages[name]]
        return densities


def _formula(tissue: Tissue, key: Hold) -> Expression:
    return tissue.holdable[key].formula if isinstance(key, str) else tissue.processes[key].formula
