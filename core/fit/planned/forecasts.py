"""What each kind of planned set would show, and how much it would tell."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from core.arrays import Floats
from core.clones.counts import size_information
from core.errors import ComputationFailed
from core.fit.kinds.clone_experiment import scored_mean
from core.fit.kinds.clone_niche import NicheExperiment
from core.fit.kinds.clones import CloneLikelihood
from core.fit.kinds.label_course import LabelCourseLikelihood, label_quantities
from core.fit.likelihood import Likelihood
from core.fit.values import ValueLikelihood
from core.labels.measures import ratio
from core.model.tissue import Tissue
from schemas.clones import ObservedCount
from schemas.data import Measurement
from schemas.data_sets import CloneData, CourseData, DataSet, LabelCourseData, PlannedClones, PlannedCourse
from schemas.design import CandidateClones, CandidateCourse
from schemas.faults import quoted
from schemas.warnings import Note

# Sizes are told apart until this share of clones is left, or up to this size.
_TAIL, _LARGEST_SIZE = 1e-6, 1000


class Forecast(ABC):
    """It stands on the likelihood of a data set with made-up `rows`, which has checked all its fields."""

    data_set: ClassVar[type[DataSet]]
    quantities: list[str]

    def __init__(self, part: Any, planned: Any, times: Floats) -> None:
        self.part: Likelihood = part
        self.planned, self.times, self.name = planned, times, self.part.name

    @staticmethod
    @abstractmethod
    def rows(planned: Any, tissue: Tissue, end: float) -> dict[str, Any]:
        """The field of the data set that has them."""

    @abstractmethod
    def __call__(self, values: Floats) -> Floats:
        """Dual, by time and quantity. NaN where there is no such thing."""

    @abstractmethod
    def informations(self, values: Floats) -> Floats:
        """Of a candidate, by time: Fisher's. NaN where nothing could be measured."""

    def warnings(self, values: Floats) -> Iterator[str]:
        yield from self.part.warnings
        yield from self.part.experiment.steady.warnings_at(values) if self.part.experiment.steady else ()


class CourseForecast(Forecast):
    data_set: ClassVar[type[DataSet]] = CourseData
    part: ValueLikelihood

    def __init__(self, part: ValueLikelihood, planned: PlannedCourse, times: Floats) -> None:
        super().__init__(part, planned, times)
        self.quantities = part.quantities

    @staticmethod
    def rows(planned: Any, tissue: Tissue, end: float) -> dict[str, Any]:
        names = planned.quantities or (
            label_quantities(tissue, planned)
            if planned.kind == "label_course"
            else [*tissue.species, *tissue.definitions]
        )
        return {"values": [Measurement(time=end, quantity=name, value=1.0, sd=1.0) for name in names]}

    def __call__(self, values: Floats) -> Floats:
        return self.part.experiment(values, self.times)

    def informations(self, values: Floats) -> Floats:
        candidate: CandidateCourse = self.planned
        table, sd = self(values), candidate.sd
        noise = np.array([sd[name] if isinstance(sd, dict) else sd for name in self.quantities])
        if candidate.noise == "lognormal":
            noise = noise * np.where(table[0] > 0, table[0], np.nan)
        scores = np.where(np.isfinite(table[0]), table[1:] / noise, np.nan)
        return np.asarray(np.einsum("itq,jtq->tij", scores, scores))


class LabelForecast(CourseForecast):
    data_set = LabelCourseData
    part: LabelCourseLikelihood

    def warnings(self, values: Floats) -> Iterator[str]:
        yield from super().warnings(values)
        yield from self.part.experiment.warnings(values, float(self.times[-1]))


class CloneForecast(Forecast):
    data_set = CloneData
    part: CloneLikelihood

    def __init__(self, part: CloneLikelihood, planned: PlannedClones, times: Floats) -> None:
        super().__init__(part, planned, times)
        self.quantities, self._least, self._notes = ["survival", "mean_size"], planned.min_size, list[str]()
        self.quantities += ["fixed", "share_fixed"] if planned.space else []

    @staticmethod
    def rows(planned: PlannedClones, tissue: Tissue, end: float) -> dict[str, Any]:
        return {"counts": [ObservedCount(time=end, size=planned.min_size, clones=1)]}

    def __call__(self, values: Floats) -> Floats:
        experiment, least = self.part.experiment, self._least
        if isinstance(experiment, NicheExperiment):
            table, mean, fixed = experiment.outcomes(values, self.times, max(least - 1, 1))
        else:
            table, mean = (
                experiment(values, self.times, max(least - 1, 1)),
                experiment.mean(values, self.times),
            )
        scored = table[..., least:].sum(axis=2)
        of_niche = [fixed, ratio(fixed, scored)] if self.planned.space else []
        return np.stack([table[..., 1:].sum(axis=2), scored_mean(table, mean, least), *of_niche], axis=2)

    def informations(self, values: Floats) -> Floats:
        candidate: CandidateClones = self.planned
        least, limit = self._least, self.part.setting.tissue.limits.max_clone_size
        most = max(least, min(_LARGEST_SIZE, limit))
        # A geometric law has that tail past this many times its mean.
        reach = 4 - np.log(_TAIL) * np.nan_to_num(self(values)[0, :, 1] - max(least - 1, 0), nan=1.0)
        while True:
            largest = np.minimum(least + np.ceil(reach), most).astype(np.int64)
            table = self.part.experiment(values, self.times, largest)
            is_past = np.arange(table.shape[2]) > largest[:, None]
            tail = (table[0] * is_past).sum(axis=1) / table[0, :, least:].sum(axis=1)
            if not (is_short := (tail > 10 * _TAIL) & (largest < most)).any():
                break
            reach[is_short] *= 3
        if (tail > 0.01).any():
            self._notes = [
                Note(
                    f"From t = {self.times[tail > 0.01][0]:g}, over 1% of the clones of {quoted(self.name)} "
                    f"have more than {most:,} cells. Those are taken as one bin, so exact counts would tell "
                    "more."
                )
            ]
        if not np.isfinite(table).all():
            raise ComputationFailed("The chances of the sizes are not finite numbers.")
        scored = table[0, :, least:].sum(axis=1)
        return size_information(table, least) * np.where(scored > 0, candidate.clones, np.nan)[:, None, None]

    def warnings(self, values: Floats) -> Iterator[str]:
        yield from super().warnings(values)
        yield from [*self.part.experiment.warnings, *self._notes]


FORECASTS: dict[str, type[Forecast]] = {
    "clones": CloneForecast,
    "time_course": CourseForecast,
    "label_course": LabelForecast,
}
