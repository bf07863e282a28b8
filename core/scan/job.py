"""The `scan` job: the first chunk draws the diagram, and the others share out the grid."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np
from pydantic import BaseModel

from core.arrays import Floats
from core.budget import current_budget
from core.model.provenance import provenance
from core.model.resolve import constant_rate_problems, resolve
from core.model.tissue import Tissue, initial_problems
from core.model.warnings import name_warnings, rate_warnings
from core.scan.diagram import Diagram
from core.scan.equations import ParameterRange
from core.steady.solve import Solved, refuse_time_dependence
from core.verdict.decide import Assessment
from core.work import Data, Plan, Work
from schemas.conditions import Verdict
from schemas.faults import Fault, quoted, raise_if_any, unknown_name
from schemas.scan import Axis, Bifurcation, BlowUp, Branch, Grid, ScanRequest, ScanResult

_CELLS_PER_CHUNK = 20
_SECONDS_PER_CELL = 0.03
# Past this ratio between its ends, a range is walked in its logarithm, whatever the spacing of the grid.
_WIDE = 30


class _DiagramPart(BaseModel):
    branches: list[Branch]
    bifurcations: list[Bifurcation]
    blow_ups: list[BlowUp] = []
    warnings: list[str]


class _GridPart(BaseModel):
    cells: list[tuple[Verdict, float | None]]


def _axes(request: ScanRequest) -> dict[str, Axis]:
    """By their place in the request."""
    return {"": request} | ({"/second": request.second} if request.second else {})


def _values(axis: Axis) -> Floats:
    return np.asarray((np.geomspace if axis.spacing == "log" else np.linspace)(*axis.range, axis.points))


def _cells(request: ScanRequest) -> int:
    return request.points * request.second.points if request.second else 0


def _problems(tissue: Tissue) -> Iterator[str]:
    yield from constant_rate_problems(tissue).values()
    yield from initial_problems(tissue.initial_formulas, tissue.parameters).values()


def _faults(tissue: Tissue, request: ScanRequest) -> Iterator[Fault]:
    for where, axis in _axes(request).items():
        if axis.parameter not in tissue.parameters:
            detail = unknown_name("parameter", axis.parameter, tissue.parameters)
            yield Fault(pointer=f"{where}/parameter", detail=detail)
            continue
        if axis.parameter in tissue.model.stage_parameters:
            detail = (
                f"{quoted(axis.parameter)} is a number of `stages`, which is whole, so no branch can be "
                "followed along it. Scan another parameter at each number that matters."
            )
            yield Fault(pointer=f"{where}/parameter", detail=detail)
            continue
        for value in np.linspace(*axis.range, 5).tolist():
            varied = tissue.with_parameters({axis.parameter: value})
            if problem := next(_problems(varied), None):
                yield Fault(pointer=f"{where}/range", detail=f"At {axis.parameter} = {value:g}: {problem}")
                break
    if request.second and request.second.parameter == request.parameter:
        yield Fault(
            pointer="/second/parameter", detail=f"{quoted(request.parameter)} is the first parameter too."
        )
    if (count := max(_cells(request), request.points)) > tissue.limits.max_grid_points:
        subject = f"The scan has {min(count, 10**30):,} points"
        yield Fault(pointer="/points", detail=tissue.limits.exceeded("max_grid_points", subject))


def _generic(tissue: Tissue, axes: Iterable[Axis]) -> Tissue:
    """The model with the cell types that it has inside the ranges, though a rate be 0 at one end."""
    inner = {axis.parameter: 0.5363 * axis.range[0] + 0.4637 * axis.range[1] for axis in axes}
    return resolve(
        tissue.model.model_copy(update={"parameters": {**tissue.parameters, **inner}}), tissue.limits
    )


def _plan(tissue: Tissue, request: ScanRequest) -> Plan:
    raise_if_any(list(_faults(tissue, request)))
    refuse_time_dependence(_generic(tissue, _axes(request).values()))
    unsound = list(rate_warnings(tissue))
    return Plan(
        chunks=1 + min(-(-_cells(request) // _CELLS_PER_CHUNK), 1024),
        seconds=_SECONDS_PER_CELL * (_cells(request) + request.points + 20),
        warnings=[*unsound, *name_warnings(tissue), *(() if unsound else _end_warnings(tissue, request))],
    )


def _end_warnings(tissue: Tissue, request: ScanRequest) -> Iterator[str]:
    """The first rate that is not sound at each end of a range."""
    for axis in _axes(request).values():
        for end in axis.range:
            for warning in islice(rate_warnings(tissue.with_parameters({axis.parameter: end})), 1):
                yield f"At {axis.parameter} = {end:g}: {warning}"


def _run_chunk(tissue: Tissue, request: ScanRequest, plan: Plan, chunk: int) -> Data:
    if chunk == 0 or request.second is None:
        low, high = request.range
        span = ParameterRange(low, high, logarithmic=request.spacing == "log" or 0 < _WIDE * low < high)
        diagram = Diagram(_generic(tissue, [request]), request.parameter, span, request.tolerance)
        diagram.explore(request.points, tissue.parameters[request.parameter])
        return _DiagramPart.model_validate(diagram, from_attributes=True).model_dump(mode="json")
    generic, count = _generic(tissue, _axes(request).values()), _cells(request)
    first, second = _values(request).tolist(), _values(request.second).tolist()
    own = range(count * (chunk - 1) // (plan.chunks - 1), count * chunk // (plan.chunks - 1))
    part, solved = _GridPart(cells=[]), Solved()
    for cell in own:
        values = {
            request.parameter: first[cell % len(first)],
            request.second.parameter: second[cell // len(first)],
        }
        part.cells.append(_judge(generic.with_parameters(values), request.tolerance, solved))
        current_budget().progress[0] = len(part.cells) / len(own)
    return part.model_dump(mode="json")


def _judge(tissue: Tissue, tolerance: float | None, solved: Solved) -> tuple[Verdict, float | None]:
    if any(_problems(tissue)):
        return "undetermined", None
    assessment = Assessment(tissue, tolerance, solved=solved)
    stable = assessment.solver.steady_states.stable_with_cells
    return assessment.judgement.verdict, stable[-1].total if stable else None


def _combine(tissue: Tissue, request: ScanRequest, plan: Plan, chunks: Iterable[Data]) -> ScanResult:
    parts = iter(chunks)
    diagram = _DiagramPart.model_validate(next(parts))
    cells = [cell for part in parts for cell in _GridPart.model_validate(part).cells]
    warnings, grid = [*plan.warnings, *diagram.warnings], None
    if request.second:
        rows = [cells[first : first + request.points] for first in range(0, len(cells), request.points)]
        grid = Grid(
            parameter=request.parameter,
            values=_values(request).tolist(),
            second_parameter=request.second.parameter,
            second_values=_values(request.second).tolist(),
            verdicts=[[verdict for verdict, _ in row] for row in rows],
            totals=[[total for _, total in row] for row in rows],
        )
    if undetermined := sum(verdict == "undetermined" for verdict, _ in cells):
        warnings.append(
            f"The verdict is undetermined at {undetermined} of the grid's points. To learn why, ask for the "
            "conditions at one."
        )
    return ScanResult(
        parameter=request.parameter,
        branches=diagram.branches,
        bifurcations=diagram.bifurcations,
        blow_ups=diagram.blow_ups,
        grid=grid,
        warnings=warnings,
        provenance=provenance(tissue, request),
    )


SCAN = Work(_plan, _run_chunk, _combine)
