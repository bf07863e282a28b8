"""The likelihood of a measured time course."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

from core.fit.course import Course, schedule_of
from core.fit.setting import Setting
from core.fit.steady import SteadyStates
from core.fit.values import ValueLikelihood
from core.model.tissue import Tissue
from schemas.data_sets import CourseData
from schemas.faults import Fault, InvalidInput, pointer, quoted, raise_if_any, unknown_name


class CourseLikelihood(ValueLikelihood):
    experiment: Course

    def __init__(self, setting: Setting, steady: SteadyStates, data: CourseData, name: str) -> None:
        super().__init__(setting, steady, data, name)
        faults = list(islice(chain(self._quantity_faults(setting.tissue), self.noise_faults()), 100))
        try:
            self.warnings = schedule_of(setting.tissue, data, self.end).warnings
        except InvalidInput as error:
            faults += error.faults
        raise_if_any(faults)
        self.experiment = Course(setting, steady, data, self.quantities, self.end)

    @staticmethod
    def amounts(data: CourseData) -> Iterable[tuple[str, float | str, str]]:
        initial = data.initial if isinstance(data.initial, dict) else {}
        return ((pointer("initial", name), entry, "a density") for name, entry in initial.items())

    def _quantity_faults(self, tissue: Tissue) -> Iterator[Fault]:
        known = dict.fromkeys([*tissue.species, *tissue.definitions, "total"])
        remedy = " In a data file, head each column with the model's name for what it measures."
        if len(self.first_uses) == 1:
            remedy = (
                " If it is a data file's header, `quantity` beside the file names the state that it measures."
            )
        for name, where in self.first_uses.items():
            if name in tissue.model.definitions and name not in known:
                detail = f"The definition {quoted(name)} has no one value: its rho differs by cell type."
                yield Fault(pointer=where, detail=detail)
            elif name not in known:
                yield Fault(pointer=where, detail=unknown_name("quantity", name, known) + remedy)


LIKELIHOOD = CourseLikelihood
