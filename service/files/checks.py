"""The check of a whole file's meaning."""

from core.model.resolve import resolve
from core.model.schedule import build_schedule
from core.model.tissue import Tissue
from schemas.files import ModelFile
from schemas.limits import Limits
from schemas.simulation import SimulationRequest
from service.examples import model_named_or_given


def checked(file: ModelFile, limits: Limits) -> Tissue:
    """Its model, resolved. Raises `InvalidInput` also if a simulation would refuse its interventions."""
    tissue = resolve(model_named_or_given(file.model), limits)
    last = max((step.time or 0.0 for step in file.interventions), default=0.0)
    request = SimulationRequest(
        model=tissue.model, initial={}, times=[last], interventions=file.interventions
    )
    build_schedule(tissue, request, values_per_time=1)
    return tissue
