"""Reports whether a tissue holds, with every condition of the paper for each cell type."""

import numpy as np

from core.budget import checkpoint, current_budget
from core.conditions.dynamic import dynamic_conditions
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
from core.steady.report import conservation_warnings
from core.steady.solve import TissueSteadyState
from core.verdict.decide import Assessment
from core.verdict.lineage_rules import lineage_rules
from core.verdict.outcomes import ends_of, outcomes
from core.verdict.summary import summarise
from schemas.conditions import CellTypeConditions, ConditionsResult, Regulation
from schemas.steady_states import AnalysisRequest


def conditions(tissue: Tissue, request: AnalysisRequest) -> ConditionsResult:
    assessment = Assessment(tissue, request.tolerance, time_share=0.7)
    cell_types = [
        _applicable(assessment, bounds) if bounds else _not_applicable(kinetics)
        for kinetics, bounds in zip(assessment.solver.kinetics, assessment.growth_bounds, strict=True)
    ]
    ends = ends_of(assessment)
    warnings = [
        *model_warnings(tissue),
        *assessment.solver.steady_states.why_incomplete,
        *conservation_warnings(assessment.solver),
    ]
    regulation = _regulation(assessment, warnings)
    return ConditionsResult(
        verdict=assessment.judgement.verdict,
        basis=assessment.judgement.basis,
        summary=summarise(assessment, ends, regulation),
        outcomes=outcomes(assessment, ends),
        regulation=regulation,
        lineage_rules=lineage_rules(assessment),
        cell_types=cell_types,
        warnings=warnings,
        provenance=provenance(tissue, request),
    )


def _regulation(assessment: Assessment, warnings: list[str]) -> list[Regulation]:
    solver = assessment.solver
    regulator = Regulator(solver, [bounds.crowding for bounds in assessment.signal_bounds if bounds])
    wanted = [
        (index, state)
        for index, state in enumerate(solver.steady_states.found)
        if state.total and state.isolated
    ]
    entries: list[Regulation] = []
    for index, state in sorted(wanted, key=lambda entry: (entry[1].stability != "stable", -entry[1].total)):
        if entries and current_budget().share_spent > 0.8:
            warnings.append(
                f"The time ran out after the `regulation` of {len(entries)} steady states "
                "(CELLFATE_MAX_DIRECT_SECONDS)."
            )
            break
        entries.append(regulator.of(index, state))
    return sorted(entries, key=lambda entry: entry.steady_state)


def _applicable(assessment: Assessment, bounds: GrowthBounds) -> CellTypeConditions:
    checkpoint()
    crowding, solver = bounds.crowding, assessment.solver
    kinetics, signs = crowding.kinetics, Signs(crowding)
    reports = [
        LocalConditions(solver, crowding, signs, state).report() for state in _occupied(assessment, kinetics)
    ]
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
        dynamic=dynamic_conditions(bounds, signs, reports[-1].rho if reports else assessment.typical_density),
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
