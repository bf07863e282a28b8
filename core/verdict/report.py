"""Reports whether a tissue holds, with every condition of the paper for each cell type."""

from functools import partial

import numpy as np

from core.budget import attempt, checkpoint
from core.conditions.dynamic import dynamic_conditions, left_out
from core.conditions.edges import EdgeChecks
from core.conditions.regulation import Regulator
from core.conditions.signs import Signs
from core.conditions.strict import LocalConditions
from core.formulas.expression import states_used
from core.formulas.totals import as_functions_of_total
from core.growth.growth_bounds import GrowthBounds
from core.model.kinetics import Kinetics
from core.model.provenance import provenance
from core.model.tissue import Tissue
from core.model.warnings import model_warnings
from core.prose import in_words
from core.steady.report import conservation_warnings
from core.steady.solve import TissueSteadyState
from core.verdict.decide import Assessment
from core.verdict.lineage_rules import lineage_rules
from core.verdict.outcomes import ends_of, outcomes, unfinished
from core.verdict.summary import summarise
from schemas.conditions import (
    CellTypeConditions,
    ConditionsResult,
    DynamicConditions,
    Regulation,
    SteadyStateConditions,
)
from schemas.steady_states import AnalysisRequest


def conditions(tissue: Tissue, request: AnalysisRequest) -> ConditionsResult:
    assessment, edges = Assessment(tissue, request.tolerance, time_share=0.3), EdgeChecks()
    # The verdict comes first. The checks beside it share the time that is left.
    ends, rules = ends_of(assessment), lineage_rules(assessment)
    warnings = [
        *model_warnings(tissue),
        *assessment.solver.steady_states.why_incomplete,
        *conservation_warnings(assessment.solver),
        *unfinished(assessment),
    ]
    slow: list[str] = []
    cell_types = [
        _applicable(assessment, bounds, edges, slow) if bounds else _not_applicable(kinetics)
        for kinetics, bounds in zip(assessment.solver.kinetics, assessment.growth_bounds, strict=True)
    ]
    regulation = _regulation(assessment, edges, slow)
    warnings += edges.warnings
    if slow:
        checks = in_words(list(dict.fromkeys(slow)))
        warnings.append(f"Left out, as too slow for a direct answer (CELLFATE_MAX_DIRECT_SECONDS): {checks}.")
    return ConditionsResult(
        verdict=assessment.judgement.verdict,
        basis=assessment.judgement.basis,
        summary=summarise(assessment, ends, regulation),
        outcomes=outcomes(assessment, ends),
        regulation=regulation,
        lineage_rules=rules,
        cell_types=cell_types,
        warnings=warnings,
        provenance=provenance(tissue, request),
    )


def _regulation(assessment: Assessment, edges: EdgeChecks, slow: list[str]) -> list[Regulation]:
    solver = assessment.solver
    regulator = Regulator(solver, [bounds.crowding for bounds in assessment.signal_bounds if bounds], edges)
    wanted = [
        (index, state)
        for index, state in enumerate(solver.steady_states.found)
        if state.total and state.isolated
    ]
    entries: list[Regulation] = []
    for index, state in sorted(wanted, key=lambda entry: (entry[1].stability != "stable", -entry[1].total)):
        if entry := attempt(partial(regulator.of, index, state), 0.9):
            entries.append(entry)
        else:
            slow.append(f"the feedback at steady state {index}")
    return sorted(entries, key=lambda entry: entry.steady_state)


def _applicable(
    assessment: Assessment, bounds: GrowthBounds, edges: EdgeChecks, slow: list[str]
) -> CellTypeConditions:
    """What is too `slow` is named there."""
    checkpoint()
    crowding, solver = bounds.crowding, assessment.solver
    kinetics, signs = crowding.kinetics, Signs(crowding)

    def local(state: TissueSteadyState) -> SteadyStateConditions:
        checks = LocalConditions(solver, crowding, signs, state, edges)
        report = checks.report()
        slow.extend(f"{name} of {kinetics.label}" for name in checks.left_out)
        return report

    attempts = [attempt(partial(local, state), 0.7) for state in _occupied(assessment, kinetics)]
    reports = [report for report in attempts if report]
    if len(reports) < len(attempts):
        slow.append(f"the checks of {kinetics.label} at some steady states")
    centre = reports[-1].rho if reports else assessment.typical_density
    dynamic = attempt(partial(dynamic_conditions, bounds, signs, centre), 0.5) or DynamicConditions(
        **{name: left_out() for name in DynamicConditions.model_fields}
    )
    slow.extend(f"`{name}` of {kinetics.label}" for name, check in dynamic if check == left_out())
    if crowding.is_constant:
        reason = "Its rates are constant."
    else:
        reason = "Its rates depend on its own total density alone" + (
            "." if crowding.proved else ", by sampling."
        )
    return CellTypeConditions(
        states=kinetics.names,
        apex=assessment.tissue.cell_types[kinetics.index].apex,
        applicable=True,
        reason=reason,
        dynamic=dynamic,
        steady_states=reports,
    )


def _occupied(assessment: Assessment, kinetics: Kinetics) -> list[TissueSteadyState]:
    """The steady states in which the type has cells. Where they differ only above it, the most stable."""
    own = list(kinetics.states)
    found = assessment.solver.steady_states_down_to(kinetics.index).found
    distinct: dict[bytes, TissueSteadyState] = {}
    for state in sorted(found, key=lambda state: ("stable", "marginal", "unstable").index(state.stability)):
        if state.densities[own].any():
            distinct.setdefault(state.densities[own].tobytes(), state)
    return sorted(distinct.values(), key=lambda state: float(np.sum(state.densities[own])))


def _not_applicable(kinetics: Kinetics) -> CellTypeConditions:
    tissue = kinetics.tissue
    culprit = next(
        (
            process
            for process in kinetics.processes
            if not as_functions_of_total([process.rate], kinetics.states)
        ),
        kinetics.processes[0],
    )
    used = states_used([culprit.rate])
    if foreign := sorted(used - set(kinetics.states)):
        cause = f"depends on {', '.join(tissue.names(foreign)[:8])}, outside this cell type"
    else:
        cause = f"depends on {', '.join(tissue.names(sorted(used))[:8])} other than through the type's total"
    return CellTypeConditions(
        states=kinetics.names,
        apex=tissue.cell_types[kinetics.index].apex,
        applicable=False,
        reason=f"The paper lets rates depend on the type's total density alone, but {culprit.id} {cause}.",
        dynamic=None,
        steady_states=[],
    )
