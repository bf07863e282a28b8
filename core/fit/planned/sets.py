"""Planned sets, checked and built beside the data as if they had been measured."""

import re
from collections.abc import Mapping, Sequence

from core.arrays import Floats
from core.fit.planned.forecasts import FORECASTS, Forecast
from core.fit.problem import Problem
from core.model.schedule import output_times
from core.model.tissue import Tissue
from schemas.data_sets import DataSet, PlannedSet
from schemas.faults import Fault, InvalidInput, pointer
from schemas.fit import FitRequest


class Planning(Problem):
    """Of its `parts`, some were `measured`. The others have `forecasts`, for the sets in a `field`."""

    def __init__(
        self,
        tissue: Tissue,
        request: FitRequest,
        held: Mapping[str, float],
        *,
        sets: Sequence[PlannedSet],
        field: str,
        noun: str,
    ) -> None:
        """A set with no name is called by the `noun` and its number. Raises `InvalidInput`."""
        count, times = len(request.data), [_times(tissue, own, field, at) for at, own in enumerate(sets)]
        made_up = [
            _as_data(tissue, own, own.name or f"{noun} {index + 1}", float(times[index][-1]))
            for index, own in enumerate(sets)
        ]
        try:
            super().__init__(tissue, request.model_copy(update={"data": [*request.data, *made_up]}), held)
        except InvalidInput as error:
            raise InvalidInput([_in_request(fault, count, field) for fault in error.faults]) from None
        self.forecasts: list[Forecast] = [
            FORECASTS[own.kind](part, own, own_times)
            for own, part, own_times in zip(sets, self.parts[count:], times, strict=True)
        ]
        self.measured = self.parts[:count]


def _times(tissue: Tissue, planned: PlannedSet, field: str, index: int) -> Floats:
    try:
        return output_times(planned.times, values_per_time=100, limits=tissue.limits)
    except InvalidInput as error:
        raise InvalidInput.at(pointer(field, index, "times"), error.faults[0].detail) from None


def _as_data(tissue: Tissue, planned: PlannedSet, name: str, end: float) -> DataSet:
    kind = FORECASTS[planned.kind]
    shared = {field: value for field, value in planned if field in kind.data_set.model_fields}
    return kind.data_set.model_construct(**shared | {"name": name} | kind.rows(planned, tissue, end))


def _in_request(fault: Fault, measured: int, field: str) -> Fault:
    found = re.fullmatch(r"/data/(\d+)(.*)", fault.pointer, re.DOTALL)
    if not found or int(found[1]) < measured:
        return fault
    rest = re.sub(r"^/counts.*", "/min_size", re.sub(r"^/values(/\d+)/quantity", r"/quantities\1", found[2]))
    return Fault(pointer=pointer(field, int(found[1]) - measured) + rest, detail=fault.detail)
