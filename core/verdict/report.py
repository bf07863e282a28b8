"""Reports whether a tissue holds, with every condition of the paper for each cell type."""

import numpy as np

from core.budget import checkpoint
from core.conditions.dynamic import dynamic_conditions
from core.conditions.signs import Signs
from core.conditions.strict import LocalConditions
from core.formulas.expression import states_used
from core.formulas.totals import as_functions_of_total
from core.growth.growth_bounds import GrowthBounds
from core.model.kinetics import Kinetics
from core.model.provenance import provenance
from core.model.tissue import Tissue
from core.model.warnings import model_warnings
from core.steady.solve import Equilibrium
from core.verdict.decide import Assessment
from core.verdict.lineage_rules import lineage_rules
from core.verdict.summary import summarise
from schemas.conditions import CellTypeConditions, ConditionsResult
from schemas.steady_states import AnalysisRequest


def conditions(tissue: Tissue, request: AnalysisRequest) -> ConditionsResult:
    assessment = Assessment(tissue, request.tolerance, time_share=0.7)
    cell_types = [
        _applicable(assessment, bounds) if bounds else _not_applicable(kinetics)
        for kinetics, bounds in zip(assessment.solver.kinetics, assessment.growth_bounds, strict=True)
    ]
    return ConditionsResult(
        verdict=assessment.judgement.verdict,
        basis=assessment.judgement.basis,
        summary=summarise(assessment, cell_types),
        lineage_rules=lineage_rules(assessment),
        cell_types=cell_types,
        warnings=[*model_warnings(tissue), *assessment.solver.equilibria.doubts],
        provenance=provenance(tissue, request),
    )


def _applicable(assessment: Assessment, bounds: GrowthBounds) -> CellTypeConditions:
    checkpoint()
    crowding, solver = bounds.crowding, assessment.solver
    kinetics, signs = crowding.kinetics, Signs(crowding)
    reports = [
        LocalConditions(solver, crowding, signs, state).report() for state in _occupied(assessment, kinetics)
    ]
    if all(rate.is_constant for rate in crowding.rates.functions):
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


def _occupied(assessment: Assessment, kinetics: Kinetics) -> list[Equilibrium]:
    """The steady states in which the type has cells. Where they differ only above it, the most stable."""
    own = list(kinetics.states)
    found = assessment.solver.equilibria_down_to(kinetics.index).found
    distinct: dict[bytes, Equilibrium] = {}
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
        cause = f"depends on {', '.join(tissue.names(foreign[:8]))}, outside this cell type"
    else:
        cause = f"depends on {', '.join(tissue.names(sorted(used)[:8]))} other than through the type's total"
    return CellTypeConditions(
        states=kinetics.names,
        apex=tissue.cell_types[kinetics.index].apex,
        applicable=False,
        reason=f"The paper lets rates depend on the type's total density alone, but {culprit.id} {cause}.",
        dynamic=None,
        steady_states=[],
    )
