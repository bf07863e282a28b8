"""Runs the work of a request off the event loop, a few at a time, within the time for a direct answer."""

import asyncio
from collections.abc import Callable
from typing import Annotated, TypeVar

import anyio
from fastapi import Depends, Request
from starlette.exceptions import HTTPException

from core.budget import Budget
from core.errors import Cancelled, LimitExceeded
from core.model.resolve import resolve
from core.model.tissue import Tissue
from schemas.model import Model
from service.examples import model_named_or_given
from service.settings import Settings

_Answer = TypeVar("_Answer")
# More than the cores, so that a quick request is not stuck behind slow ones.
_SLOTS_PER_THREAD = 4


class DirectRunner:
    def __init__(self, settings: Settings) -> None:
        self.limits = settings.limits
        slots = _SLOTS_PER_THREAD * settings.threads
        self._answer_slots, self._intake_slots = anyio.Semaphore(slots), anyio.Semaphore(slots)
        self._threads = anyio.CapacityLimiter(2 * slots)
        self._budgets: set[Budget] = set()
        self._is_stopped = False

    def stop(self) -> None:
        self._is_stopped = True
        for budget in self._budgets:
            budget.cancel()

    def resolve(self, model: Model | str) -> Tissue:
        """Call it inside `run`."""
        return resolve(model_named_or_given(model), self.limits)

    async def run(self, compute: Callable[[], _Answer], *, is_intake: bool = False) -> _Answer:
        """Intake is reading a body or accepting a job. It has its own slots, which analyses cannot fill."""
        seconds, slots = (
            self.limits.max_direct_seconds,
            self._intake_slots if is_intake else self._answer_slots,
        )
        await self._take_one(slots, seconds)
        overrun = self.limits.exceeded("max_direct_seconds", "The answer takes too many seconds")
        budget = Budget(seconds, overrun=overrun)
        # A kernel sees the stop flag, not the clock.
        alarm = asyncio.get_running_loop().call_later(seconds, budget.cancel)
        self._budgets.add(budget)
        try:
            if self._is_stopped:
                raise Cancelled
            return await anyio.to_thread.run_sync(_within, budget, compute, limiter=self._threads)
        except Cancelled:
            if self._is_stopped:
                raise HTTPException(503, "The service is stopping.", {"Retry-After": "5"}) from None
            raise LimitExceeded(overrun) from None
        finally:
            alarm.cancel()
            self._budgets.remove(budget)
            slots.release()

    async def _take_one(self, slots: anyio.Semaphore, seconds: float) -> None:
        with anyio.move_on_after(seconds):
            await slots.acquire()
            return
        detail = self.limits.exceeded("max_direct_seconds", "The service was busy for too many seconds")
        raise HTTPException(429, detail, {"Retry-After": "5"})


def _within(budget: Budget, compute: Callable[[], _Answer]) -> _Answer:
    with budget.entered():
        return compute()


async def direct_runner(request: Request) -> DirectRunner:
    runner: DirectRunner = request.app.state.direct
    return runner


Direct = Annotated[DirectRunner, Depends(direct_runner)]
