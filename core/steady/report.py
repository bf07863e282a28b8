"""Reports the steady states of a tissue."""

import numpy as np

from core.arrays import Floats, finite_or_none
from core.growth.signals import signal_label, weights_by_name
from core.model.kinetics import Kinetics
from core.model.observe import definition_observer
from core.model.provenance import provenance
from core.model.tissue import Tissue
from core.model.warnings import each_of, model_warnings
from core.prose import in_words
from core.steady.sensitivity import Sensitivities
from core.steady.solve import SteadyStateSolver, TissueSteadyState
from schemas.steady_states import (
    CellTypeAtSteadyState,
    Eigenvalue,
    Line,
    SteadyState,
    SteadyStatesRequest,
    SteadyStatesResult,
)
from schemas.warnings import Note


def steady_states(tissue: Tissue, request: SteadyStatesRequest) -> SteadyStatesResult:
    solver = SteadyStateSolver(tissue, request.tolerance)
    states = [describe(solver, state) for state in solver.steady_states.found]
    if request.sensitivities:
        sensitivities = Sensitivities(tissue, len(states))
        for described, state in zip(states, solver.steady_states.found, strict=True):
            described.sensitivities = sensitivities.of(state)
    warnings = [*model_warnings(tissue), *solver.steady_states.why_incomplete]
    if request.sensitivities and (whole := sorted(tissue.model.stage_parameters)):
        warnings.append(
            Note(f"{each_of('parameter', whole)} is a whole number of stages, so it has no sensitivity.")
        )
    if any(state.leading_eigenvalue is None for state in states):
        warnings.append(
            "At one steady state a rate or its slope is infinite, undefined or too large for floats, so no "
            "eigenvalues are given. Its stability is that of densities close to it."
        )
    if undecided := [
        str(i)
        for i, state in enumerate(solver.steady_states.found)
        if any(p.spectrum.undecided for p in state.parts.values())
    ]:
        warnings.append(
            f"The stability of steady state {in_words(undecided)} is undetermined, and given as marginal: "
            "no one slope of the rates was found there, and the densities close to it do not settle it."
        )
    if solver.steady_states.why_incomplete and (
        flat := [str(i) for i, s in enumerate(states) if s.isolated and s.total and s.stability == "marginal"]
    ):
        warnings.append(f"Steady state {in_words(flat)} is given as isolated, but may lie on a line of them.")
    warnings += conservation_warnings(solver)
    return SteadyStatesResult(
        steady_states=states,
        complete=not solver.steady_states.why_incomplete,
        warnings=warnings,
        provenance=provenance(tissue, request),
    )


def conservation_warnings(solver: SteadyStateSolver) -> list[str]:
    totals = [
        f"{signal_label(weights_by_name(solver.tissue, total.weights))} = {total.value:.6g}"
        for block in solver.conserved
        for total in block
    ]
    held = f"The processes conserve {in_words(totals)}, as in the model's `initial`."
    return (
        [Note(f"{held} Steady states are given, and their stability is judged, at that.")] if totals else []
    )


def describe(solver: SteadyStateSolver, state: TissueSteadyState) -> SteadyState:
    tissue = solver.tissue
    definitions = definition_observer(tissue)(state.densities)
    rates = solver.rates(state.densities)
    return SteadyState(
        densities=tissue.by_name(state.densities),
        total=state.total,
        stability=state.stability,
        isolated=state.isolated,
        lines=[
            Line(
                states=[name for kinetics in part.block.types for name in kinetics.names],
                low=finite_or_none(part.solution.line[0]),
                high=finite_or_none(part.solution.line[1]),
            )
            for part in state.parts.values()
            if part.solution.line
        ],
        leading_eigenvalue=state.leading_eigenvalue,
        eigenvalues=[Eigenvalue(re=value.real, im=value.imag) for value in state.eigenvalues],
        cell_types=[_cell_type(own, state.densities, rates, solver.tolerance) for own in solver.kinetics],
        definitions=dict(zip(tissue.definitions, map(finite_or_none, definitions), strict=True)),
    )


def inflow(kinetics: Kinetics, densities: Floats, rates: Floats) -> float:
    """The rate, per volume, of the events that bring the type cells from elsewhere."""
    sources = ((index, kinetics.tissue.processes[index].source) for index in kinetics.inflows)
    cells = ((index, 1.0 if source is None else densities[source]) for index, source in sources)
    return float(np.nansum([rates[index] * count for index, count in cells if count]))


def _cell_type(
    kinetics: Kinetics, densities: Floats, rates: Floats, tolerance: float | None
) -> CellTypeAtSteadyState:
    growth = kinetics.growth(rates[kinetics.own], tolerance)
    own = densities[list(kinetics.states)]
    kind = growth.kind
    if own.all() and (kinetics.matrix(rates[kinetics.own]) >= 0)[~np.eye(len(own), dtype=bool)].all():
        # Steadiness settles the sign of mu, where rounding might not: only a declining type can be fed.
        arriving = inflow(kinetics, densities, rates)
        if arriving == 0 or (arriving > 0 and tolerance is None):
            kind = "declining" if arriving else "self_renewing"
    return CellTypeAtSteadyState(
        states=kinetics.names,
        apex=kinetics.tissue.cell_types[kinetics.index].apex,
        rho=own.sum(),
        mu=finite_or_none(growth.mu),
        kind=kind,
    )
