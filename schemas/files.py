"""Models as files."""

from typing import Literal

from pydantic import Field

from schemas.base import Result
from schemas.model import Model, ModelRequest
from schemas.simulation import Intervention


class ModelFile(ModelRequest):
    """What a file holds: a model, and any interventions that go with it."""

    interventions: list[Intervention] = Field(default=[], description="In SBML they are events.")


class ImportResult(Result):
    model: Model = Field(description="Ready to send as `model`.")
    interventions: list[Intervention] = Field(
        description="The file's events. Send them with a simulation to get the file's time course."
    )
    format: Literal["json", "yaml", "sbml"] = Field(description="What the file was read as.")
