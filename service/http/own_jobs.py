"""What the routes about jobs share."""

import asyncio
import operator
import re
from collections.abc import AsyncIterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial, reduce
from typing import Annotated, Any

from fastapi import Depends, Path, Request, Response
from fastapi.responses import StreamingResponse
from sqlalchemy.exc import SQLAlchemyError

from schemas.jobs import Job
from service.catalogue import job_kinds
from service.http.store_calls import StoreCalls
from service.jobs.store import JobStore, StoredResult

_JSON = "application/json"
_PREFERENCE = re.compile(r'(?:"(?:[^"\\]|\\.)*"?|[^,"])+')
_WAIT = re.compile(r'\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]*)?)', re.IGNORECASE)
_LOOK_SECONDS = 0.5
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
        """The job after any wait that was asked for, which holds no thread."""
        seconds = self._wait_seconds(self.request.app.state.settings.max_wait_seconds)
        if job.is_finished or not seconds:
            return job
        loop = asyncio.get_running_loop()
        until, ended, job_id = loop.time() + seconds, asyncio.Event(), job.id

        def hear(hint: str) -> None:
            if hint == job_id:
                loop.call_soon_threadsafe(ended.set)

        with self.store.database.signals.listening(hear):
            while True:
                # The job is accepted, so an outage must not turn the answer into an error.
                with suppress(SQLAlchemyError):
                    job = await self.calls.glance(partial(self.store.get, self.owner, job_id))
                if job.is_finished or loop.time() >= until or await self._nobody_waits():
                    return job
                with suppress(TimeoutError):
                    await asyncio.wait_for(ended.wait(), min(_LOOK_SECONDS, until - loop.time()))
                ended.clear()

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
        """What the lines of an RFC 7240 header first ask for. What cannot be read is ignored."""
        lines = self.request.headers.getlist("prefer")
        preferences = (preference for line in lines for preference in _PREFERENCE.findall(line))
        match = next(filter(None, map(_WAIT.match, preferences)), None)
        return min(float(match[1]), longest) if match else 0

    async def _nobody_waits(self) -> bool:
        return self.request.app.state.is_stopping or await self.request.is_disconnected()


async def _own_jobs(request: Request) -> OwnJobs:
    return OwnJobs(request, request.app.state.jobs, request.app.state.store_calls, request.state.owner)


Own = Annotated[OwnJobs, Depends(_own_jobs)]
