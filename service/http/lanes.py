"""Threads for work that blocks. Each kind of work has its own, so that none can hold up another."""

import asyncio
from collections.abc import Callable
from typing import Any, TypeVar

import anyio

_Value = TypeVar("_Value")


def _contained(work: Callable[[], _Value]) -> _Value:
    """What is no `Exception`, such as a panic in Rust, would pass every handler, or stop the event loop."""
    try:
        return work()
    except Exception:
        raise
    except BaseException as error:
        raise RuntimeError("The work broke off.") from error


class Lane:
    def __init__(self, threads: int) -> None:
        self._free = anyio.Semaphore(threads)
        self._threads = anyio.CapacityLimiter(threads)
        self._running: set[asyncio.Task[Any]] = set()

    async def start(self, work: Callable[[], _Value], seconds: float) -> asyncio.Task[_Value] | None:
        """None if no thread comes free in that time. Work that is given up keeps its thread to the end."""
        with anyio.move_on_after(seconds):
            await self._free.acquire()
            task = asyncio.create_task(
                anyio.to_thread.run_sync(_contained, work, abandon_on_cancel=True, limiter=self._threads)
            )
            self._running.add(task)
            task.add_done_callback(self._end)
            return task
        return None

    def _end(self, task: asyncio.Task[Any]) -> None:
        self._running.remove(task)
        self._free.release()
        if not task.cancelled():
            # Or asyncio would log the error of work that was given up.
            task.exception()
