"""Jobs, as a client sees them."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from schemas.base import Output

JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED: tuple[JobStatus, ...] = ("queued", "running")


class Job(Output):
    """A long computation."""

    id: str = Field(description="Names the job in `/v1/jobs/{id}`.")
    kind: str = Field(description="The last part of the path that it was posted to.")
    status: JobStatus = Field(description="Once succeeded, failed or cancelled, it never changes.")
    progress: float = Field(description="From 0 to 1. It never falls, and is 1 only on success.")
    error: str | None = Field(description="Why the job failed.")
    created_at: datetime = Field(description="When it was accepted.")
    started_at: datetime | None = Field(description="When a worker began it.")
    finished_at: datetime | None = Field(description="When it succeeded, failed or was cancelled.")

    @property
    def is_finished(self) -> bool:
        return self.status not in UNFINISHED


class JobPage(Output):
    """Jobs, the newest first."""

    jobs: list[Job] = Field(description="The jobs of this page, without their results.")
    next: str | None = Field(description="The path of the next page; null on the last.")
