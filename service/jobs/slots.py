"""Which chunks a worker holds, and whether it has room for another."""

import math
import threading
import time
from dataclasses import dataclass, field

from core.budget import Budget
from service.jobs.queue import LARGE_JOBS, SMALL_JOBS

# When every thread has been held this long, small jobs get spare ones, so that one long run blocks nobody.
_HELD_SECONDS = 1.0
_SPARE_THREADS = 2
# After this many crashes a chunk runs with no other job beside it, to show whose fault they are.
SHARED_CRASHES = 2


@dataclass(eq=False)
class Task:
    """One chunk in this worker."""

    job_id: str
    chunk: int
    crashes: int
    budget: Budget = field(default_factory=Budget)
    claimed_at: float = field(default_factory=time.monotonic)
    # When the job has used up its time.
    deadline: float = math.inf
    # The budget's progress counts towards the job's only until the chunk is stored.
    is_computing: bool = False

    @property
    def is_suspect(self) -> bool:
        return self.crashes >= SHARED_CRASHES


class Slots:
    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._tasks: set[Task] = set()
        self._changed = threading.Condition()

    def tasks(self) -> list[Task]:
        with self._changed:
            return list(self._tasks)

    def open_queues(self) -> tuple[str, ...]:
        """Where a chunk may be taken from now, in order."""
        tasks = self.tasks()
        if any(task.is_suspect for task in tasks):
            return ()
        if len(tasks) < self._threads:
            return SMALL_JOBS, LARGE_JOBS
        held = sum(time.monotonic() - task.claimed_at > _HELD_SECONDS for task in tasks)
        return (SMALL_JOBS,) if held == len(tasks) < self._threads + _SPARE_THREADS else ()

    def add(self, task: Task) -> None:
        with self._changed:
            self._tasks.add(task)

    def release(self, task: Task) -> None:
        with self._changed:
            self._tasks.discard(task)
            self._changed.notify_all()

    def wait_until_alone(self, task: Task) -> None:
        """Raises `Cancelled` if the task is stopped first."""
        with self._changed:
            while any(other.job_id != task.job_id for other in self._tasks):
                task.budget.check()
                self._changed.wait(0.1)
