"""`Prefer: wait`: holds a request until its job has ended, without holding a thread."""

import asyncio
import re
from collections.abc import Awaitable, Callable
from contextlib import suppress

from anyio import to_thread
from sqlalchemy.exc import SQLAlchemyError

from schemas.jobs import Job
from service.jobs.store import JobStore

_WAIT = re.compile(r'(?:^|,)\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]*)?)', re.IGNORECASE)
_LOOK_SECONDS = 0.5
GiveUp = Callable[[], Awaitable[bool]]


def preferred_wait(prefer: str | None, longest: float) -> float:
    """The seconds that an RFC 7240 header asks for. A preference that cannot be read is ignored."""
    match = _WAIT.search(prefer or "")
    return min(float(match[1]), longest) if match else 0


async def wait_for_end(store: JobStore, owner: str, job: Job, seconds: float, give_up: GiveUp) -> Job:
    """The job as it stands when it has ended, the time is up, or there is a reason to `give_up`."""
    loop = asyncio.get_running_loop()
    until, ended, job_id = loop.time() + seconds, asyncio.Event(), job.id

    def hear(hint: str) -> None:
        if hint == job_id:
            loop.call_soon_threadsafe(ended.set)

    with store.database.signals.listening(hear):
        while True:
            # The job is accepted, so an outage must not turn the answer into an error.
            with suppress(SQLAlchemyError):
                job = await to_thread.run_sync(store.get, owner, job_id)
            if job.is_finished or loop.time() >= until or await give_up():
                return job
            with suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), min(_LOOK_SECONDS, until - loop.time()))
            ended.clear()
