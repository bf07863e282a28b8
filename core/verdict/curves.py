"""mu(rho) and the rates against density, for each cell type that has them."""

import numpy as np

from core.arrays import Floats, finite_list, finite_or_none
from core.growth.growth_bounds import GrowthBounds
from core.model.provenance import provenance
from core.model.tissue import Tissue
from core.model.warnings import model_warnings
from core.verdict.decide import Assessment
from schemas.curves import CellTypeCurves, CurvesRequest, CurvesResult, Root
from schemas.faults import InvalidInput


def curves(tissue: Tissue, request: CurvesRequest) -> CurvesResult:
    values = request.points * 2 * (len(tissue.processes) + len(tissue.cell_types))
    if values > tissue.limits.max_output_values:
        subject = f"The result would hold {values:,} numbers"
        raise InvalidInput.at("/points", tissue.limits.exceeded("max_output_values", subject))
    assessment = Assessment(tissue, request.tolerance)
    cell_types, warnings = [], model_warnings(tissue)
    for kinetics, bounds in zip(assessment.solver.kinetics, assessment.growth_bounds, strict=True):
        if bounds is None:
            warnings.append(
                f"{kinetics.label} has no curves: its rates depend on more than its total density."
            )
            continue
        steady = [
            state.densities[list(kinetics.states)].sum() for state in assessment.solver.equilibria.found
        ]
        end = request.max_rho or 3 * (max([0.0, *_roots(bounds), *steady]) or assessment.typical_density)
        cell_types.append(_curves(bounds, np.linspace(0, end, request.points)))
        if bounds.roots.open_ranges:
            warnings.append(f"It is not proved that mu of {kinetics.label} has no other roots.")
    return CurvesResult(cell_types=cell_types, warnings=warnings, provenance=provenance(tissue, request))


def _roots(bounds: GrowthBounds) -> list[float]:
    return sorted(bounds.roots.simple + bounds.roots.degenerate)


def _curves(bounds: GrowthBounds, rhos: Floats) -> CellTypeCurves:
    crowding = bounds.crowding
    kinetics = crowding.kinetics
    ids, rates = [process.id for process in kinetics.processes], crowding.rates.along(rhos)
    return CellTypeCurves(
        states=kinetics.names,
        apex=kinetics.tissue.cell_types[kinetics.index].apex,
        rho=rhos.tolist(),
        mu=finite_list(kinetics.growth_parameters(rates)),
        roots=[
            Root(rho=rho, mu_prime=finite_or_none(crowding.response(rho).sum())) for rho in _roots(bounds)
        ],
        rates=dict(zip(ids, map(finite_list, rates.T), strict=True)),
        slopes=dict(zip(ids, map(finite_list, crowding.slopes.along(rhos).T), strict=True)),
    )
