"""`Prefer: wait`: holds a request until its job has ended, without holding a thread."""

import asyncio
import re
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress

from sqlalchemy.exc import SQLAlchemyError

from schemas.jobs import Job
from service.jobs.signals import Signals

_PREFERENCE = re.compile(r'(?:"(?:[^"\\]|\\.)*"?|[^,"])+')
_WAIT = re.compile(r'\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]*)?)', re.IGNORECASE)
_LOOK_SECONDS = 0.5
Look = Callable[[], Awaitable[Job]]
GiveUp = Callable[[], Awaitable[bool]]


def preferred_wait(lines: Iterable[str], longest: float) -> float:
    """The seconds that the lines of an RFC 7240 header first ask for. What cannot be read is ignored."""
    preferences = (preference for line in lines for preference in _PREFERENCE.findall(line))
    match = next(filter(None, map(_WAIT.match, preferences)), None)
    return min(float(match[1]), longest) if match else 0


async def wait_for_end(signals: Signals, job: Job, seconds: float, look: Look, give_up: GiveUp) -> Job:
    """The job as it stands when it has ended, the time is up, or there is a reason to `give_up`."""
    loop = asyncio.get_running_loop()
    until, ended, job_id = loop.time() + seconds, asyncio.Event(), job.id

    def hear(hint: str) -> None:
        if hint == job_id:
            loop.call_soon_threadsafe(ended.set)

    with signals.listening(hear):
        while True:
            # The job is accepted, so an outage must not turn the answer into an error.
            with suppress(SQLAlchemyError):
                job = await look()
            if job.is_finished or loop.time() >= until or await give_up():
                return job
            with suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), min(_LOOK_SECONDS, until - loop.time()))
            ended.clear()
