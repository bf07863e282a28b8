"""A run of the ODE whose interventions respond to the tissue. Its slopes are left to differences."""

import numpy as np

from core.arrays import Floats
from core.errors import ComputationFailed
from core.fit.course import Course
from core.fit.setting import Setting
from core.fit.steady import SteadyStates
from core.formulas.dual import independent
from core.model.schedule import build_schedule
from core.ode import course as ode
from core.ode.integrate import Diverged
from schemas.faults import InvalidInput
from schemas.fit import CourseData
from schemas.simulation import SimulationRequest

_RTOL = 1e-10


class RespondingCourse(Course):
    def __init__(
        self, setting: Setting, steady: SteadyStates, data: CourseData, quantities: list[str]
    ) -> None:
        super().__init__(setting, steady, data.model_copy(update={"interventions": []}), quantities)
        self._request = SimulationRequest(
            model=setting.tissue.model,
            initial={},
            times=[0.0],
            interventions=data.interventions,
            synchronised=data.synchronised,
        )

    def __call__(self, values: Floats, times: Floats) -> Floats:
        """It leaves in `moments` when its interventions acted."""
        setting, steady = self._setting, self.steady(values) if self.steady else None
        shares = setting.stage_shares(steady, synchronised=self._data.synchronised)
        start = self._start(independent(values), steady, shares)[0]
        tissue = setting.tissue.with_parameters(setting.parameters(values))
        request = self._request.model_copy(update={"times": times.tolist()})
        try:
            schedule = build_schedule(
                tissue, request, values_per_time=1, steady=None if steady is None else steady[0]
            )
            course = ode.Course(tissue, schedule, start, rtol=_RTOL, atol=None)
            course.run()
        except InvalidInput as error:
            raise ComputationFailed(error.faults[0].detail) from None
        except Diverged as divergence:
            raise ComputationFailed(
                f"The population grows without limit at t = {divergence.time:.6g}."
            ) from None
        self.moments = [*(change.time for change in schedule.changes), *(t for _, t in course.triggers.fired)]
        columns = {"total": course.densities[:, tissue.is_cell].sum(axis=1)}
        columns |= zip(tissue.definitions, course.definitions.T, strict=True)
        columns |= zip(tissue.species, tissue.fold(course.densities).T, strict=True)
        layers = np.zeros((1 + len(values), len(times), len(self._quantities)))
        layers[0] = np.column_stack([columns[name] for name in self._quantities])
        return layers
