"""Runs the work of a request off the event loop, a few at a time, within the time for a direct answer."""

import asyncio
from collections.abc import Callable
from typing import Annotated, Literal, TypeVar, get_args

from fastapi import Depends, Request
from numba.core import event
from starlette.exceptions import HTTPException

from core.budget import Budget, current_budget
from core.errors import Cancelled, LimitExceeded
from core.model.resolve import resolve
from core.model.tissue import Tissue
from schemas.model import Model
from service.examples import model_named_or_given
from service.http.lanes import Lane
from service.settings import Settings

_Answer = TypeVar("_Answer")
# More than the cores, so that a quick request is not stuck behind slow ones.
_SLOTS_PER_THREAD = 4
# Work that has not heeded its budget by then is left to end by itself.
_GRACE_SECONDS = 0.3
# Each has its own threads, so that analyses cannot keep bodies from being read, nor jobs from being planned.
Purpose = Literal["reading", "planning", "answering"]


class _Compiling(event.Listener):  # type: ignore[misc]
    """The time that a request spends in the compiler, or waiting for it, is not its own."""

    def on_start(self, _: object) -> None:
        current_budget().pause()

    def on_end(self, _: object) -> None:
        current_budget().resume()


event.register("numba:compiler_lock", _Compiling())


class DirectRunner:
    def __init__(self, settings: Settings) -> None:
        self.limits = settings.limits
        self._lanes = {purpose: Lane(_SLOTS_PER_THREAD * settings.threads) for purpose in get_args(Purpose)}
        self._budgets: set[Budget] = set()
        self._is_stopped = False

    def stop(self) -> None:
        self._is_stopped = True
        for budget in self._budgets:
            budget.cancel()

    def resolve(self, model: Model | str) -> Tissue:
        """Call it inside `run`."""
        return resolve(model_named_or_given(model), self.limits)

    async def run(self, compute: Callable[[], _Answer], purpose: Purpose = "answering") -> _Answer:
        seconds = self.limits.max_direct_seconds
        overrun = self.limits.exceeded("max_direct_seconds", "The answer takes too many seconds")
        budget = Budget(seconds, overrun=overrun)
        # Until it has a thread.
        budget.pause()

        def within_budget() -> _Answer:
            budget.resume()
            with budget.entered():
                if self._is_stopped:
                    raise Cancelled
                return compute()

        if not (task := await self._lanes[purpose].start(within_budget, seconds)):
            detail = self.limits.exceeded("max_direct_seconds", "The service was busy for too many seconds")
            raise HTTPException(429, detail, {"Retry-After": "5"})
        self._budgets.add(budget)
        try:
            while not (task.done() or budget.stop_flag[0]) and budget.share_spent < 1:
                await asyncio.wait([task], timeout=min(max(seconds * (1 - budget.share_spent), 0.01), 1))
            if not task.done():
                # A kernel sees the stop flag, not the clock.
                budget.cancel()
                if not (await asyncio.wait([task], timeout=_GRACE_SECONDS))[0]:
                    raise Cancelled
            return task.result()
        except Cancelled:
            if self._is_stopped:
                raise HTTPException(503, "The service is stopping.", {"Retry-After": "5"}) from None
            raise LimitExceeded(overrun) from None
        finally:
            self._budgets.remove(budget)


async def direct_runner(request: Request) -> DirectRunner:
    runner: DirectRunner = request.app.state.direct
    return runner


Direct = Annotated[DirectRunner, Depends(direct_runner)]
