"""What the routes about jobs share."""

import operator
from collections.abc import AsyncIterator, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from typing import Annotated, Any

from fastapi import Depends, Path, Request, Response
from fastapi.responses import StreamingResponse

from schemas.jobs import Job
from service.catalogue import job_kinds
from service.http.store_calls import StoreCalls
from service.jobs.store import JobStore, StoredResult
from service.jobs.waiting import preferred_wait, wait_for_end

_JSON = "application/json"
JobId = Annotated[str, Path(alias="id", description="The job's `id`.")]
ANY_RESULT: Any = reduce(operator.or_, [kind.result for kind in job_kinds().values()])


@dataclass
class OwnJobs:
    """The jobs of the key that made a request."""

    request: Request
    store: JobStore
    calls: StoreCalls
    owner: str

    @property
    def is_waiting(self) -> bool:
        """Whether the client asked to wait."""
        return bool(self._wait_seconds(1))

    async def get(self, job_id: str) -> Job:
        return await self.calls.read(self.store.get, self.owner, job_id)

    async def waited_for(self, job: Job) -> Job:
        """The job after any wait that was asked for."""
        seconds = self._wait_seconds(self.request.app.state.settings.max_wait_seconds)
        if job.is_finished or not seconds:
            return job
        look = partial(self.calls.glance, partial(self.store.get, self.owner, job.id))
        return await wait_for_end(self.store.database.signals, job, seconds, look, self._nobody_waits)

    async def answer(self, job: Job, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
        """The job, with its result if a wait was asked for."""
        start = f'{job.model_dump_json().removesuffix("}")},"result":'.encode()
        if job.status == "succeeded" and self.is_waiting:
            return await self.send_result(job.id, start, b"}", headers)
        return Response(start + b"null}", status, headers, _JSON)

    async def result(self, job_id: str) -> StoredResult:
        return await self.calls.read(self.store.result, self.owner, job_id)

    async def send_result(
        self, job_id: str, start: bytes = b"", end: bytes = b"", headers: Mapping[str, str] | None = None
    ) -> Response:
        """As it is stored: it may be large, so it is neither parsed again nor held whole."""
        stored = await self.result(job_id)
        if stored.writing is None:
            return Response(start + stored.ending.encode() + end, 200, headers, _JSON)

        async def content() -> AsyncIterator[bytes]:
            yield start
            async for piece in self.pieces(job_id, stored):
                yield piece
            yield end

        length = {"Content-Length": str(len(start) + stored.size + len(end))}
        return StreamingResponse(content(), 200, {**(headers or {}), **length}, _JSON)

    async def pieces(self, job_id: str, stored: StoredResult) -> AsyncIterator[bytes]:
        ending = stored.ending.encode()
        index, left = 0, stored.size - len(ending)
        while stored.writing and left > 0:
            piece = (await self.calls.read(self.store.piece, self.owner, job_id, index)).encode()
            index, left = index + 1, left - len(piece)
            yield piece
        yield ending

    def _wait_seconds(self, longest: float) -> float:
        return preferred_wait(self.request.headers.getlist("prefer"), longest)

    async def _nobody_waits(self) -> bool:
        return self.request.app.state.is_stopping or await self.request.is_disconnected()


async def _own_jobs(request: Request) -> OwnJobs:
    return OwnJobs(request, request.app.state.jobs, request.app.state.store_calls, request.state.owner)


Own = Annotated[OwnJobs, Depends(_own_jobs)]
