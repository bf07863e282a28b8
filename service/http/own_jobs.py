"""What the routes about jobs share."""

import operator
from dataclasses import dataclass
from functools import reduce
from typing import Annotated, Any

from anyio import to_thread
from fastapi import Depends, Path, Request

from schemas.jobs import Job
from service.jobs.kind import job_kinds
from service.jobs.store import JobStore
from service.jobs.waiting import preferred_wait, wait_for_end

JobId = Annotated[str, Path(alias="id", description="The job's `id`.")]
ANY_RESULT: Any = reduce(operator.or_, [kind.result for kind in job_kinds().values()])


@dataclass
class OwnJobs:
    """The jobs of the key that made a request."""

    request: Request
    store: JobStore
    owner: str

    async def answer(self, job: Job, prefer: str | None) -> tuple[Job, str]:
        """The job after any wait that was asked for, and its JSON."""
        result = "null"
        if seconds := preferred_wait(prefer, self.request.app.state.settings.max_wait_seconds):
            job = await wait_for_end(self.store, self.owner, job, seconds, self._nobody_waits)
            if job.status == "succeeded":
                result = await to_thread.run_sync(self.store.result, self.owner, job.id)
        # The result is stored as JSON, and may be large, so it is not parsed again.
        return job, f'{job.model_dump_json().removesuffix("}")},"result":{result}}}'

    async def _nobody_waits(self) -> bool:
        return self.request.app.state.is_stopping or await self.request.is_disconnected()


async def _own_jobs(request: Request) -> OwnJobs:
    return OwnJobs(request, request.app.state.jobs, request.state.owner)


Own = Annotated[OwnJobs, Depends(_own_jobs)]
