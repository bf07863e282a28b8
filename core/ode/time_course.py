"""The deterministic time course, with interventions."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from core.arrays import Floats, finite_list
from core.budget import current_budget
from core.model.provenance import provenance
from core.model.schedule import Schedule, build_schedule
from core.model.tissue import Tissue
from core.model.warnings import model_warnings
from core.ode.integrate import Diverged
from core.ode.reported import ReportedCourse
from core.prose import moment
from core.steady.starting_state import starting_steady_state
from core.work import Data, Plan, Work, current_saves
from schemas.ode import GrowthSeries, OdeRequest, OdeResult
from schemas.warnings import Grave, ranked

# A result with more numbers keeps them in arrays, which take a quarter of the memory of lists.
_MOST_IN_LISTS = 100_000


def _schedule(tissue: Tissue, request: OdeRequest, start: Floats | None = None) -> Schedule:
    series = len(tissue.species) + len(tissue.cell_types) + len(tissue.definitions) + 2
    steady = start if request.initial == "steady" else None
    return build_schedule(tissue, request, values_per_time=series, steady=steady)


def _plan(tissue: Tissue, request: OdeRequest) -> Plan:
    warnings = [*model_warnings(tissue), *_schedule(tissue, request).warnings]
    if request.initial == "steady":
        densities, choice = starting_steady_state(tissue, request.steady_state)
        warnings += choice
    else:
        densities = tissue.vector((tissue.initial or {}) if request.initial is None else request.initial)
    if request.synchronised:
        densities = tissue.synchronised(densities)
    return Plan(
        seconds=0.01 + 1e-3 * len(tissue.states), warnings=warnings, data={"initial": densities.tolist()}
    )


def _run(tissue: Tissue, request: OdeRequest, plan: Plan, chunk: int) -> Data:
    start = np.array(plan.data["initial"], dtype=np.float64)
    schedule = _schedule(tissue, request, start)
    course = ReportedCourse(tissue, schedule, rtol=request.rtol, atol=request.atol)
    warnings, diverged_at = list(plan.warnings), None
    try:
        course.run(start, current_saves(), current_budget().progress)
    except Diverged as divergence:
        diverged_at = divergence.time
        warnings.append(
            Grave(
                f"The population grew without limit at {moment(diverged_at, tissue.model.units)}, so there "
                "are no later values."
            )
        )
    warnings += course.warnings()
    below_zero = course.densities < -1e-9 * np.nanmax(course.densities, initial=0)
    if negative := tissue.names(np.flatnonzero(below_zero.any(axis=0)).tolist()):
        warnings.append(Grave(f"A negative rate took the density of {', '.join(negative[:8])} below 0."))
    # A chunk may go through JSON, which keeps their order and `notes`, but not their marks.
    warnings, notes = ranked(warnings)
    densities = tissue.fold(course.densities)
    is_large = densities.size + course.mu.size + course.definitions.size > _MOST_IN_LISTS
    series: Callable[[Floats], Any] = np.asarray if is_large else finite_list
    return {
        "times": series(course.times),
        "densities": dict(zip(tissue.species, map(series, densities.T), strict=True)),
        "total": series(densities[:, : len(tissue.model.states)].sum(axis=1)),
        "mu": [
            {"states": list(tissue.names(cell_type.states)), "values": series(values)}
            for cell_type, values in zip(tissue.cell_types, course.mu.T, strict=True)
        ],
        "definitions": dict(zip(tissue.definitions, map(series, course.definitions.T), strict=True)),
        "extremes": course.extremes.described(densities, has_diverged=diverged_at is not None),
        "fired": [{"intervention": index, "time": time} for index, time in course.triggers.fired],
        "outcome": "completed" if diverged_at is None else "diverged",
        "diverged_at": diverged_at,
        "steps": course.steps,
        "warnings": list(warnings),
        "notes": list(notes),
        "provenance": provenance(tissue, request).model_dump(mode="json"),
    }


def _combine(tissue: Tissue, request: OdeRequest, plan: Plan, chunks: Iterable[Data]) -> OdeResult:
    only: dict[str, Any]
    (only,) = chunks
    if not isinstance(only["times"], np.ndarray):
        return OdeResult.model_validate(only)
    large = {name: only[name] for name in ("times", "densities", "total", "definitions")}
    large["mu"] = [GrowthSeries.model_construct(**growth) for growth in only["mu"]]
    empty = {name: {} if isinstance(value, dict) else [] for name, value in large.items()}
    return OdeResult.model_validate(only | empty).model_copy(update=large)


ODE = Work(_plan, _run, _combine)
