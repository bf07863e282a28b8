"""Describes a model's cell types, their hierarchy and the paper's rates."""

import numpy as np

from core.formulas.expression import TIME, variables
from core.formulas.linear import weighted_sum
from core.model.feedback import feedback
from core.model.kinetics import DerivedRate, Kinetics, kinetics_of
from core.model.provenance import provenance
from core.model.tissue import Tissue
from core.model.warnings import model_warnings
from schemas.lineage import CellTypeInLineage, DerivedFormula, ValidationResult
from schemas.steady_states import AnalysisRequest


def lineage(tissue: Tissue, request: AnalysisRequest) -> ValidationResult:
    named = [
        written.model_copy(update={"id": process.id})
        for written, process in zip(tissue.model.processes, tissue.processes, strict=False)
    ]
    links, warnings = feedback(tissue)
    return ValidationResult(
        model=tissue.model.model_copy(update={"processes": named}),
        cell_types=[_cell_type(kinetics, request.tolerance) for kinetics in kinetics_of(tissue)],
        feedback=links,
        initial=tissue.initial,
        time_dependent=tissue.depends_on_time,
        warnings=[*model_warnings(tissue), *warnings],
        provenance=provenance(tissue, request),
    )


def _cell_type(kinetics: Kinetics, tolerance: float | None) -> CellTypeInLineage:
    tissue = kinetics.tissue
    cell_type = tissue.cell_types[kinetics.index]
    used = variables(process.rate for process in kinetics.processes)
    states = sorted({state for variable in used for state in variable.states})
    growth = (
        None if used else kinetics.growth(np.array([p.rate.value for p in kinetics.processes]), tolerance)
    )
    return CellTypeInLineage(
        states=kinetics.names,
        apex=cell_type.apex,
        parents=list(cell_type.parents),
        children=[index for index, other in enumerate(tissue.cell_types) if kinetics.index in other.parents],
        influx=kinetics.has_outside_influx,
        depends_on=tissue.names(states) + (["t"] if TIME in used else []),
        mu=growth.mu if growth else None,
        kind=growth.kind if growth else None,
        derived_rates=[_formula(kinetics, rate) for rate in kinetics.derived_rates],
    )


def _formula(kinetics: Kinetics, rate: DerivedRate) -> DerivedFormula:
    tissue, terms = kinetics.tissue, []
    weights = {
        kinetics.processes[p].id: round(w * kinetics.processes[p].stages) for p, w in rate.weights.items()
    }
    for name, weight in weights.items():
        written = tissue.model.processes[tissue.process_index[name]].rate
        terms.append(f"{written}" if weight == 1 else f"{weight}*({written})")
    expression = weighted_sum((weight, kinetics.processes[p].rate) for p, weight in rate.weights.items())
    return DerivedFormula(
        **rate.identity,
        formula=" + ".join(terms),
        processes=weights,
        value=expression.value if expression.is_constant else None,
    )
