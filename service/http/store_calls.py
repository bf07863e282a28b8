"""Calls the job store off the event loop, and gives up on one that has stalled."""

import asyncio
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from service.http.lanes import Lane
from service.jobs.faults import Stalled

_Value = TypeVar("_Value")
_CALL_SECONDS = 10
_PROBE_SECONDS = 1.5


class StoreCalls:
    """Stalled writes hold only some of the database's connections, so reads go on if they can."""

    def __init__(self) -> None:
        self._reads, self._writes, self._probes = Lane(16), Lane(4), Lane(1)

    async def read(self, call: Callable[..., _Value], *arguments: object) -> _Value:
        return await _within(_CALL_SECONDS, self._reads, partial(call, *arguments))

    async def write(self, call: Callable[..., _Value], *arguments: object) -> _Value:
        return await _within(_CALL_SECONDS, self._writes, partial(call, *arguments))

    async def glance(self, call: Callable[[], _Value]) -> _Value:
        """A read for one who cannot wait."""
        return await _within(_PROBE_SECONDS, self._reads, call)

    async def probe(self, call: Callable[[], _Value]) -> _Value:
        """A write for one who cannot wait."""
        return await _within(_PROBE_SECONDS, self._probes, call)


async def _within(seconds: float, lane: Lane, call: Callable[[], _Value]) -> _Value:
    until = time.monotonic() + seconds
    if task := await lane.start(call, seconds):
        await asyncio.wait([task], timeout=until - time.monotonic())
        if task.done():
            return task.result()
    raise Stalled(f"no answer in {seconds} s")
