"""A model's `units` in SBML: as its own unit of time where there is one, and as text in a mark."""

import math
from typing import Any

import libsbml

from cellfate._times import SECONDS, known_time_unit
from schemas.base import Units
from service.files.sbml.marks import marked_text

# Files differ on the length of a month and of a year.
_LEEWAY = {"months": 0.02, "years": 0.002}


def write_time_unit(model: Any, units: Units | None) -> None:
    if (unit := known_time_unit(units)) is None:
        return
    model.setTimeUnits(name := unit.removesuffix("s"))
    if name != "second":
        definition = model.createUnitDefinition()
        definition.setId(name)
        part = definition.createUnit()
        part.initDefaults()
        part.setKind(libsbml.UNIT_KIND_SECOND)
        part.setMultiplier(SECONDS[unit])


def read_units(model: Any) -> dict[str, str]:
    """Those of an export, whose text counts unless the file's unit of time has been changed since.

    Many tools write seconds unasked, and a fit would convert its data to them. So other files have none.
    """
    written = {field: text for field in Units.model_fields if (text := marked_text(model, f"{field}_unit"))}
    unit = _time_unit(model)
    if "time" in written and unit != known_time_unit(Units.model_construct(time=written["time"])):
        del written["time"]
        written |= {"time": unit.removesuffix("s")} if unit else {}
    return written


def _time_unit(model: Any) -> str | None:
    name = model.getTimeUnits() if model.getLevel() > 2 else "time"
    if (definition := model.getUnitDefinition(name)) is None:
        return "seconds" if name == "second" else None
    if definition.getNumUnits() != 1 or not (part := definition.getUnit(0)).isSecond():
        return None
    if part.getExponentAsDouble() != 1 or abs(part.getScale()) > 100:
        return None
    seconds = part.getMultiplier() * 10.0 ** part.getScale()
    matches = (own for own in SECONDS if math.isclose(seconds, SECONDS[own], rel_tol=_LEEWAY.get(own, 1e-9)))
    return next(matches, None)
