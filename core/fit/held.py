"""Puts one value of each estimate that is `among` some into a data set, so that its kind sees a number."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import BaseModel, ValidationError

from core.fit.likelihood import likelihood_of
from core.model.stages import stage_faults
from core.model.tissue import Tissue
from schemas.data_sets import DataSet
from schemas.faults import Fault, InvalidInput, pointer, quoted
from schemas.fit import FitRequest


def holding(data: DataSet, held: Mapping[str, float], tissue: Tissue) -> DataSet:
    """Raises `InvalidInput`, with pointers that start at the data set, for a number that a field refuses."""
    for place, entry, _ in list(likelihood_of(data.kind).amounts(data)):
        if isinstance(entry, str) and entry in held:
            steps = [step.replace("~1", "/").replace("~0", "~") for step in place.split("/")[1:]]
            try:
                data = _replaced(data, steps, held[entry])
            except ValidationError as error:
                detail = f"{quoted(entry)} cannot be {held[entry]:g} here. {error.errors()[0]['msg']}."
                raise InvalidInput.at(place, detail) from None
    sources = {name: name for name in held if name in tissue.parameters} | data.parameters
    own = {
        name: held.get(source, source) if isinstance(source, str) else source
        for name, source in sources.items()
    }
    return data.model_copy(update={"parameters": own})


def _replaced(holder: Any, steps: Sequence[str], value: float) -> Any:
    if not steps:
        return value
    parts = dict(holder)
    parts[steps[0]] = _replaced(parts[steps[0]], steps[1:], value)
    return holder.model_validate(parts) if isinstance(holder, BaseModel) else parts


def stage_faults_of(tissue: Tissue, request: FitRequest) -> list[Fault]:
    """A parameter that is a number of stages takes only whole numbers, and so no bounds."""
    faults, listed = [], request.listed
    for name in sorted(tissue.model.stage_parameters):
        sources: dict[str, float | str] = (
            {pointer("estimate", name): name} if name in request.estimate else {}
        )
        for index, data in enumerate(request.data):
            if name in data.parameters:
                sources[pointer("data", index, "parameters", name)] = data.parameters[name]
        # Alone, as the other numbers on its clock may change with it.
        processes = [own for own in tissue.model.processes if own.stages in (1, name)]
        for where, source in sources.items():
            if isinstance(source, str) and source in request.estimate and source not in listed:
                detail = (
                    f"{quoted(name)} is a number of `stages`, which is whole. In place of bounds, give "
                    f'{quoted(source)} its values, as in {{"among": [1, 2, 4, 8]}}.'
                )
                faults.append(Fault(pointer=where, detail=detail))
            problems = (
                fault.detail
                for value in (listed.get(source, []) if isinstance(source, str) else [source])
                for fault in stage_faults(
                    tissue.model.model_copy(update={"parameters": {name: value}, "processes": processes}),
                    tissue.limits,
                )
            )
            if problem := next(problems, None):
                faults.append(Fault(pointer=where, detail=problem))
    return faults
