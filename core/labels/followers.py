"""The two ways to follow a label through one tissue: at constant rates, and along its ODE."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from core.arrays import Floats
from core.labels.carried import CarriedLabel, most_degrees
from core.labels.constant import ConstantLabel, ConstantTotals, per_cell
from core.labels.exponential import Scaled
from core.labels.measures import Measure, division_counts
from core.model.schedule import build_schedule
from core.model.tissue import Tissue
from core.ode.course import Course
from core.ode.integrate import Diverged
from core.prose import moment
from schemas.simulation import SimulationRequest
from schemas.warnings import Grave

# In multiplications, on the shares of the numbers of divisions: a few seconds.
_MOST_WORK = 2e9
_RTOL = 1e-10


class Follower(Protocol):
    """Its arrays have a first axis of one row, as if they were dual."""

    warnings: list[str]
    # The index of the intervention, and the time.
    fired: list[tuple[int, float]]

    def per_cell(self, measures: Sequence[Measure], pools: Floats) -> list[Floats]:
        """For each measure of degree 0 alone: its mean in all cells, by time and pool."""

    def series(self, measure: Measure) -> Floats:
        """By time, degree and state. Only the proportions at one time have a meaning."""

    def can_count(self, divisions: int) -> bool:
        """Whether to count up to so many takes no more than some seconds."""


class AtConstantRates:
    def __init__(self, tissue: Tissue, rates: Floats, start: Floats, labelled: Floats, times: Floats) -> None:
        self._tissue, self._rates, self._start, self._labelled, self._times = (
            tissue,
            rates,
            start,
            labelled,
            times,
        )
        self.warnings, self.fired = list[str](), list[tuple[int, float]]()

    def per_cell(self, measures: Sequence[Measure], pools: Floats) -> list[Floats]:
        cells = ConstantTotals(self._tissue)(self._rates, self._start, self._times)
        return [per_cell(self._followed(measure), cells, pools) for measure in measures]

    def series(self, measure: Measure) -> Floats:
        return self._followed(measure).amounts

    def can_count(self, divisions: int) -> bool:
        return (
            ConstantLabel(self._tissue, division_counts(divisions)).cost(self._rates, self._times)
            < _MOST_WORK
        )

    def _followed(self, measure: Measure) -> Scaled:
        return ConstantLabel(self._tissue, measure)(self._rates, self._labelled, self._times)


class AlongTheCourse:
    """`steady` are the densities that supplied cells take their mix of stages from."""

    def __init__(
        self,
        tissue: Tissue,
        request: SimulationRequest,
        start: Floats,
        labelled: Floats,
        steady: Floats | None,
    ) -> None:
        self._tissue, self._request, self._start, self._labelled = tissue, request, start, labelled
        self._steady, self.warnings, self.fired = steady, list[str](), list[tuple[int, float]]()

    def per_cell(self, measures: Sequence[Measure], pools: Floats) -> list[Floats]:
        cells, *labels = (Scaled(own, np.zeros(1)) for own in self._followed(measures, reports=True))
        return [per_cell(label, cells, pools) for label in labels]

    def series(self, measure: Measure) -> Floats:
        return self._followed([measure])[1]

    def can_count(self, divisions: int) -> bool:
        return division_counts(divisions).degrees <= most_degrees(self._tissue)

    def _followed(self, measures: Sequence[Measure], *, reports: bool = False) -> list[Floats]:
        label = CarriedLabel(self._tissue, measures)
        tissue, start = label.tissue, label.start(self._start, self._labelled)
        steady = None if self._steady is None else label.spread(self._steady[None])[0]
        schedule = label.scheduled(build_schedule(tissue, self._request, values_per_time=1, steady=steady))
        course, warnings = Course(tissue, schedule, rtol=_RTOL, atol=None), []
        try:
            course.start(start[0], schedule.times)
            while not course.is_over:
                course.advance()
        except Diverged as error:
            warnings.append(
                Grave(
                    f"The population grew without limit at {moment(error.time, tissue.model.units)}, so "
                    "there are no later values."
                )
            )
        if reports:
            self.warnings, self.fired = [*warnings, *course.triggers.warnings()], course.triggers.fired
        table = np.delete(
            tissue.fold(course.densities), slice(len(tissue.model.states), len(tissue.model.species)), 1
        )
        return label.read(table[None], start, schedule.times)
