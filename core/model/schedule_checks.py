"""The names in a simulation's start and interventions, checked against the model."""

from collections.abc import Sequence

from core.formulas.expression import variables
from core.model.freezing import freeze_faults
from core.model.intervention_formulas import InterventionFormulas
from core.model.stages import stage_change_faults
from core.model.tissue import Tissue
from schemas.faults import Fault, unknown_names
from schemas.simulation import Intervention, SimulationRequest


def start_faults(tissue: Tissue, request: SimulationRequest) -> list[Fault]:
    faults = []
    if isinstance(request.initial, dict):
        faults += unknown_names("state", request.initial, tissue.state_index, "initial")
    if request.initial is None and tissue.model.initial is None:
        detail = 'Give `initial`, here or in the model: a value for each state, or here "steady".'
        faults.append(Fault(pointer="/initial", detail=detail))
    if request.steady_state is not None and request.initial != "steady":
        faults.append(Fault(pointer="/steady_state", detail='This needs `initial` to be "steady".'))
    return faults


def intervention_faults(tissue: Tissue, request: SimulationRequest) -> list[Fault]:
    faults = []
    for index, step in enumerate(request.interventions):
        for part, what, known in (
            ("set", "state", tissue.state_index),
            ("scale", "state", tissue.state_index),
            ("add", "state", tissue.state_index),
            ("parameters", "parameter", tissue.parameters),
        ):
            faults += unknown_names(what, getattr(step, part), known, "interventions", index, part)
        faults += freeze_faults(tissue, step.freeze, "interventions", index, "freeze")
        reason = "which cannot change while cells are on their way through them."
        faults += stage_change_faults(
            tissue.model, step.parameters, reason, "interventions", index, "parameters"
        )
    return faults


def only_in_start(tissue: Tissue, steps: Sequence[Intervention], formulas: InterventionFormulas) -> list[str]:
    """The parameters that they set, and that nothing but the model's `initial` uses."""
    changed = {name for step in steps for name in step.parameters}
    if not (names := [own for own in variables(tissue.initial_formulas.values()) if own.name in changed]):
        return []
    rates = [process.formula for process in tissue.processes]
    used = variables(
        [*rates, *tissue.definitions.values(), *formulas.tests.values(), *formulas.values.values()]
    )
    return [own.name for own in names if own not in used]
