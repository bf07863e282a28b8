"""The time course of one data set, as the estimates move."""

import numpy as np

from core.arrays import Floats
from core.fit.setting import Setting
from core.fit.steady import SteadyStates
from core.model.schedule import Schedule, build_schedule
from core.model.tissue import Tissue
from core.ode.sensitivities import Sensitivities
from schemas.data_sets import ChasedData, CourseData
from schemas.simulation import SimulationRequest


def schedule_of(tissue: Tissue, data: CourseData | ChasedData, end: float) -> Schedule:
    """Raises `InvalidInput` for all that the `ode` job would refuse."""
    request = SimulationRequest(
        model=tissue.model,
        initial=dict.fromkeys(data.initial, 0.0) if isinstance(data.initial, dict) else data.initial,
        steady_state=data.steady_state,
        times=[end],
        interventions=data.interventions,
        synchronised=data.synchronised,
    )
    return build_schedule(tissue, request, values_per_time=1)


class Course:
    """Gives the named quantities, up to the time `end`."""

    def __init__(
        self, setting: Setting, steady: SteadyStates, data: CourseData, quantities: list[str], end: float
    ) -> None:
        self._setting, self._data = setting, data
        self.steady = steady(data.steady_state) if data.initial == "steady" else None
        tissue, estimated = setting.varied()
        self._estimates = list(estimated.values())
        self._solve = Sensitivities(tissue, schedule_of(tissue, data, end), list(estimated), quantities)
        initial = data.initial if isinstance(data.initial, dict) else tissue.model.initial or {}
        self._follows_model = data.initial is None and any(isinstance(x, str) for x in initial.values())
        self._starts = [initial.get(name, 0.0) for name in tissue.species]
        self._species = [tissue.state_index[name] for name in tissue.states]
        moves = self.steady or self._follows_model or any(isinstance(own, str) for own in self._starts)
        self._fixed_beginning = None if moves else self._beginning(np.zeros(len(setting.names)))

    @property
    def moments(self) -> list[float]:
        """When interventions acted in the last call."""
        return self._solve.moments

    @property
    def fired(self) -> list[tuple[int, float]]:
        return self._solve.fired

    def __call__(self, values: Floats, times: Floats) -> Floats:
        """Dual, by time and quantity. The times rise."""
        start, shares = self._fixed_beginning or self._beginning(values)
        return self._solve(start, self._setting.dual(self._estimates, values), times, shares)

    def _beginning(self, values: Floats) -> tuple[Floats, Floats]:
        """Dual: the densities at t = 0, and each stage's share in its state."""
        steady = self.steady(values) if self.steady else None
        shares = self._setting.stage_shares(steady, synchronised=self._data.synchronised)
        if steady is not None and not self._data.synchronised:
            return steady, shares
        if self._follows_model:
            amounts = self._setting.initial(values)
        elif steady is None:
            amounts = self._setting.dual(self._starts, values)
        else:
            amounts = self._setting.tissue.fold(steady)
        return amounts[:, self._species] * shares[0], shares
