"""How long work may go on, and how far it has got.

The caller enters a `Budget`; long loops call `checkpoint()`, and compiled kernels read `stop_flag`.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

import numpy as np

from core.errors import Cancelled, LimitExceeded

Result = TypeVar("Result")

# No attempt goes on past this share of the time, which leaves the rest to put the answer together.
_LAST_ATTEMPT = 0.8


class _ShareSpent(Exception):
    pass


class Budget:
    """Belongs to one piece of work. Another thread may cancel it and read its progress."""

    def __init__(self, seconds: float = math.inf, *, overrun: str = "The time ran out.") -> None:
        self._start = time.monotonic()
        self._seconds = seconds
        self._overrun = overrun
        self._pauses, self._paused_at = 0, 0.0
        # The share of its time at which the present `attempt` ends.
        self.attempt_ends = math.inf
        # Arrays, so that a kernel can see and change them while it runs.
        self.stop_flag = np.zeros(1, dtype=np.int64)
        self.progress = np.zeros(1)

    def pause(self) -> None:
        """Its time stands still until `resume` has been called as often."""
        if not self._pauses:
            self._paused_at = time.monotonic()
        self._pauses += 1

    def resume(self) -> None:
        if self._pauses == 1:
            self._start += time.monotonic() - self._paused_at
        self._pauses -= 1

    def cancel(self) -> None:
        self.stop_flag[0] = 1

    def check(self) -> None:
        if self.stop_flag[0]:
            raise Cancelled
        if (spent := self.share_spent) > 1:
            raise LimitExceeded(self._overrun)
        if spent > self.attempt_ends:
            raise _ShareSpent

    @property
    def share_spent(self) -> float:
        """Of its time. A search can use this to stop early with what it has."""
        now = self._paused_at if self._pauses else time.monotonic()
        return (now - self._start) / self._seconds if self._seconds > 0 else math.inf

    @contextmanager
    def entered(self) -> Iterator["Budget"]:
        """Also silences NumPy's floating-point warnings: the solvers test for what is not finite."""
        token = _current.set(self)
        try:
            with np.errstate(all="ignore"):
                yield self
        finally:
            _current.reset(token)


_current: ContextVar[Budget | None] = ContextVar("budget", default=None)


def current_budget() -> Budget:
    return _current.get() or Budget()


def checkpoint() -> None:
    if (budget := _current.get()) is not None:
        budget.check()


def attempt(work: Callable[[], Result], share: float) -> Result | None:
    """None if the work takes more than this share of the time that is left."""
    budget = current_budget()
    outer, spent = budget.attempt_ends, budget.share_spent
    ends = budget.attempt_ends = spent + share * (min(outer, _LAST_ATTEMPT) - spent)
    try:
        return work() if spent < ends else None
    except _ShareSpent:
        return None
    finally:
        budget.attempt_ends = outer
