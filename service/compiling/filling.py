"""Fills the cache in other processes, since Numba compiles one kernel at a time. They end with this one."""

import os
import subprocess
import sys
import threading
from collections import deque
from contextlib import suppress

from cellfate._installation import thread_settings
from core.kernels import cache, waiting
from schemas.health import Compiling
from service.catalogue import question_names
from service.settings import Settings

# By how soon a new user waits for them, and by their size. `conditions` would only wait for `ode`.
_FIRST = ("ode", "gillespie", "conditions", "space")
# Few questions have large kernels of their own.
_MOST_PROCESSES = 4


def compiling() -> Compiling | None:
    """What this process is waiting for."""
    return Compiling(**found._asdict()) if (found := waiting.compiling()) else None


class Filling:
    """It starts at once. Its attributes are names of questions."""

    def __init__(self, processes: int) -> None:
        self.left = deque(dict.fromkeys([*_FIRST, *question_names()]))
        self.under_way: list[str] = []
        self.done: list[str] = []
        # With the cause.
        self.failed: dict[str, str] = {}
        count = min(processes, _MOST_PROCESSES)
        self._threads = [threading.Thread(target=self._keep_busy, daemon=True) for _ in range(count)]
        for thread in self._threads:
            thread.start()

    def has_ended(self, seconds: float | None) -> bool:
        """It waits up to that long."""
        for thread in self._threads:
            thread.join(seconds)
            if thread.is_alive():
                return False
        return True

    def _keep_busy(self) -> None:
        name = "cellfate"
        try:
            # Until no question is left.
            with suppress(IndexError), _start_process() as process:
                assert process.stdin
                assert process.stdout
                while True:
                    self.under_way.append(name := self.left.popleft())
                    print(name, file=process.stdin, flush=True)
                    if (reply := process.stdout.readline()) != "\n":
                        raise ChildProcessError(reply.strip() or "Its process ended.")
                    self.under_way.remove(name)
                    self.done.append(name)
        except OSError as error:
            self.failed[name] = str(error)


def _start_process() -> "subprocess.Popen[str]":
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "service.compiling"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        env=os.environ | thread_settings() | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
    )


def fill_on_first_miss(settings: Settings) -> None:
    """In the background, on the cores that the work in hand leaves, unless another process does so."""
    once = threading.Lock()

    def fill() -> None:
        with cache.locked(cache.FOLDER / "filling.lock", seconds=0) as is_ours:
            if is_ours:
                Filling(settings.threads - 1).has_ended(None)

    def start() -> None:
        if once.acquire(blocking=False):
            threading.Thread(target=fill, daemon=True).start()

    if settings.warm_up:
        waiting.on_miss[:] = [start]
