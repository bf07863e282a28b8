"""The likelihood of a label's share or mean signal, measured over time."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice

from core.arrays import Floats
from core.fit.chase import ChasedLabel, chase_amounts, chase_faults
from core.fit.setting import Setting
from core.fit.steady import SteadyStates
from core.fit.values import ValueLikelihood
from core.formulas.dual import product
from core.labels.chase import cell_faults
from core.labels.measures import SHARE, SIGNAL, pools_by_name
from core.model.tissue import Tissue
from schemas.data_sets import LabelCourseData, LabelCourseSetUp
from schemas.faults import Fault, quoted, raise_if_any, unknown_name
from schemas.fit import DataFit
from schemas.warnings import Grave


def label_quantities(tissue: Tissue, data: LabelCourseSetUp) -> Mapping[str, Sequence[str]]:
    return {"total": tissue.model.states, **pools_by_name(tissue, data.pools)}


class LabelCourse(ChasedLabel):
    def __init__(
        self, setting: Setting, steady: SteadyStates, data: LabelCourseData, quantities: list[str]
    ) -> None:
        known = label_quantities(setting.tissue, data)
        super().__init__(setting, steady, data, [known[name] for name in quantities])
        self._measure, self._scale = SHARE if data.measure == "share" else SIGNAL, data.scale

    def __call__(self, values: Floats, times: Floats) -> Floats:
        """The outcomes are the quantities."""
        scale = self._setting.dual([self._scale], values)[:, None]
        return product(scale, self.per_cell(values, times, self._measure))


class LabelCourseLikelihood(ValueLikelihood):
    experiment: LabelCourse

    def __init__(self, setting: Setting, steady: SteadyStates, data: LabelCourseData, name: str) -> None:
        super().__init__(setting, steady, data, name)
        faults = chase_faults(setting, data, self.end, pools=data.pools)
        raise_if_any(
            list(islice(chain(faults, self._quantity_faults(setting.tissue, data), self.noise_faults()), 100))
        )
        self.experiment = LabelCourse(setting, steady, data, self.quantities)
        highest = max(data.values, key=lambda row: row.value)
        if data.scale == 1 and highest.value > 1.5 + 3 * (highest.sd or 0.0):
            self.warnings.append(
                Grave(
                    f"In {quoted(name)} a value is {highest.value:g}, but a {data.measure} is at most 1. "
                    "Give `scale`: 100 for percentages, or the name of an estimate for an instrument's own "
                    "units."
                )
            )

    @staticmethod
    def amounts(data: LabelCourseData) -> Iterable[tuple[str, float | str, str]]:
        return [*chase_amounts(data), ("/scale", data.scale, "a scale")]

    def report(self, values: Floats, fitted: float) -> DataFit:
        self.warnings += self.experiment.warnings(values, self.end)
        return super().report(values, fitted)

    def _quantity_faults(self, tissue: Tissue, data: LabelCourseData) -> Iterator[Fault]:
        known = label_quantities(tissue, data)
        for name, where in self.first_uses.items():
            if name in tissue.model.molecules:
                yield from cell_faults(tissue, [(where, name)])
            elif name not in known:
                yield Fault(pointer=where, detail=unknown_name("state or pool", name, known))


LIKELIHOOD = LabelCourseLikelihood
