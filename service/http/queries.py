"""The query parameters of the routes that `service.local` answers too."""

from typing import Literal

from pydantic import BaseModel, Field

from schemas.jobs import JobStatus
from service.jobs.identity import ID_PATTERN


class ModelReading(BaseModel):
    encoding: str | None = Field(
        default=None, max_length=40, description="Of a file that is not Unicode, such as `cp1253`."
    )


class ModelWriting(BaseModel):
    format: Literal["sbml", "yaml"] = Field(default="sbml", description="The form to send.")


class JobListing(BaseModel):
    limit: int = Field(default=50, ge=1, le=1000, description="The most jobs on a page.")
    before: str | None = Field(
        default=None, pattern=f"^{ID_PATTERN}$", description="Only jobs older than the one with this id."
    )
    status: JobStatus | None = Field(default=None, description="Only jobs with this status.")
    kind: str | None = Field(default=None, pattern="^[a-z-]+$", description="Only jobs of this kind.")
