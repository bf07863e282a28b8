"""What happens while a kernel has no machine code: small calls are interpreted, and others wait for it."""

import functools
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, NamedTuple

from core.budget import current_budget
from core.kernels.fingerprint import bytecode_size
from core.kernels.interpreter import Unfit, interpret

# Roughly, on a slow core.
_SECONDS_PER_KERNEL, _SECONDS_PER_BYTE = 0.5, 2.5e-4
# Of the time that it takes to compile, after which a kernel is no longer interpreted.
_INTERPRETED_SHARE = 0.6
_SUBJECTS = {
    "clones": "the solver of clone sizes",
    "ode": "the ODE solver",
    "stochastic": "the stochastic simulator",
}

# Each is called when a kernel is not in the cache.
on_miss: list[Callable[[], None]] = []
_may_interpret = ContextVar("may_interpret", default=True)
_under_way: list[tuple[Any, float]] = []


class Compiling(NamedTuple):
    subject: str
    # From 0 to 1, estimated from the kernel's size and the time so far.
    progress: float


def compiling() -> Compiling | None:
    """The kernel that this process is compiling, or waiting for another to compile."""
    for kernel, started in _under_way[:1]:
        folder = [*kernel.__module__.split("."), ""][1]
        subject = f"{_SUBJECTS.get(folder, 'the arithmetic of formulas')} ({kernel.__name__.strip('_')})"
        share = (time.monotonic() - started) / _compile_seconds(kernel)
        # It goes on moving on a machine that takes ten times as long.
        return Compiling(subject, min(share / (share + 0.6), 0.99))
    return None


@contextmanager
def announced(kernel: Any) -> Iterator[None]:
    _tell_of_miss()
    _under_way.append((kernel, time.monotonic()))
    try:
        yield
    finally:
        _under_way.pop()


@contextmanager
def compiled_only() -> Iterator[None]:
    """No call of this thread is interpreted."""
    token = _may_interpret.set(False)
    try:
        yield
    finally:
        _may_interpret.reset(token)


class StandIn:
    """Takes the calls for which a kernel has no machine code in this process."""

    def __init__(self, kernel: Any, is_cached: Callable[[tuple[Any, ...]], bool]) -> None:
        self._kernel, self._is_cached, self._compile = kernel, is_cached, kernel._compile_for_args
        self._spent = 0.0
        kernel._compile_for_args = lambda *_: self

    def __call__(self, *arguments: Any) -> Any:
        if _may_interpret.get() and not self._is_cached(tuple(map(self._kernel.typeof_pyval, arguments))):
            _tell_of_miss()
            with suppress(Unfit):
                return self._interpret(arguments)
        return self._compile(*arguments)(*arguments)

    def _interpret(self, arguments: tuple[Any, ...]) -> Any:
        left = _INTERPRETED_SHARE * _compile_seconds(self._kernel) - self._spent
        if left <= 0:
            raise Unfit
        budget, started = current_budget(), time.thread_time()
        # Or a search that goes by its time would find less than with the compiled kernel.
        budget.pause()
        try:
            return interpret(self._kernel, arguments, left)
        finally:
            budget.resume()
            self._spent += time.thread_time() - started


def _tell_of_miss() -> None:
    for listener in on_miss:
        listener()


@functools.cache
def _compile_seconds(kernel: Any) -> float:
    return _SECONDS_PER_KERNEL + _SECONDS_PER_BYTE * bytecode_size(kernel)
