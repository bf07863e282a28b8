"""mu and the rates against density, or against the signal, for each cell type that has just one."""

from typing import Any

import numpy as np

from core.arrays import Floats, finite_list, finite_or_none
from core.growth.crowded_type import CrowdedType
from core.growth.signals import signal_label
from core.model.provenance import provenance
from core.model.tissue import Tissue
from core.model.warnings import model_warnings
from core.verdict.decide import Assessment
from schemas.curves import CellTypeCurves, CurvesRequest, CurvesResult, Root, SignalCurves, SignalRoot
from schemas.faults import InvalidInput
from schemas.ode import Series
from schemas.warnings import Note


def curves(tissue: Tissue, request: CurvesRequest) -> CurvesResult:
    values = request.points * 2 * (len(tissue.processes) + len(tissue.cell_types))
    if values > tissue.limits.max_output_values:
        subject = f"The result would hold {values:,} numbers"
        raise InvalidInput.at("/points", tissue.limits.exceeded("max_output_values", subject))
    assessment = Assessment(tissue, request.tolerance)
    solver = assessment.solver
    cell_types, regulated, warnings = [], [], model_warnings(tissue)
    for kinetics, bounds in zip(solver.kinetics, assessment.signal_bounds, strict=True):
        if bounds is None:
            warnings.append(
                f"{kinetics.label} has no curves: its growth depends on more than one sum of densities."
            )
            continue
        crowding = bounds.crowding
        roots = sorted(bounds.roots.simple + bounds.roots.degenerate)
        steady = [crowding.signal_at(state.densities) for state in solver.steady_states.found]
        end = request.max_rho or 3 * (max([0.0, *roots, *steady]) or assessment.typical_density)
        axis = np.linspace(0, end, request.points)
        mu_primes = [(root, finite_or_none(crowding.response(root).sum())) for root in roots]
        if crowding.is_of_own_total:
            found = [Root(rho=root, mu_prime=prime) for root, prime in mu_primes]
            cell_types.append(CellTypeCurves(**_along(crowding, axis), rho=axis.tolist(), roots=found))
        else:
            weights = crowding.signal_weights
            zeros = [SignalRoot(signal_value=root, mu_prime=prime) for root, prime in mu_primes]
            along = _along(crowding, axis)
            regulated.append(SignalCurves(**along, signal=weights, signal_values=axis.tolist(), roots=zeros))
            warnings.append(
                Note(
                    f"{kinetics.label} depends on more than its own density, so its curves are against "
                    f"{signal_label(weights)}."
                )
            )
        if bounds.roots.open_ranges:
            warnings.append(f"It is not proved that the growth of {kinetics.label} is zero nowhere else.")
    return CurvesResult(
        cell_types=cell_types, regulated=regulated, warnings=warnings, provenance=provenance(tissue, request)
    )


def _along(crowding: CrowdedType, axis: Floats) -> dict[str, Any]:
    kinetics, rates = crowding.kinetics, crowding.rates.along(axis)

    def by_id(table: Floats) -> dict[str, Series]:
        first = {process.id: (p, process.stages) for p, process in enumerate(kinetics.processes)}
        return {name: finite_list(table[:, p] / stages) for name, (p, stages) in first.items()}

    return {
        "states": kinetics.names,
        "apex": kinetics.tissue.cell_types[kinetics.index].apex,
        "mu": finite_list(kinetics.growth_parameters(rates)),
        "rates": by_id(rates),
        "slopes": by_id(crowding.derivatives.along(axis)),
    }
