"""Which chunks a worker holds, whether it has room for another, and whose turn it is."""

import math
import threading
import time
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field

from core.budget import Budget
from service.jobs.queue import LARGE_JOBS, SMALL_JOBS
from service.jobs.saving import Saving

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
    owner: str = ""
    budget: Budget = field(default_factory=Budget)
    claimed_at: float = field(default_factory=time.monotonic)
    # When the job has used up its time.
    deadline: float = math.inf
    # The budget's progress counts towards the job's only until the chunk is stored.
    is_computing: bool = False
    saving: Saving | None = None
    # Why what it has computed cannot be stored.
    obstacle: str | None = None

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.claimed_at

    @property
    def is_suspect(self) -> bool:
        return self.crashes >= SHARED_CRASHES


class Slots:
    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._tasks: set[Task] = set()
        self._changed = threading.Condition()
        # Fair queueing: the seconds that each owner has had, but never fewer than the last to be served had,
        # so that nobody saves up a claim while away.
        self._served: dict[str, float] = {}
        self._least_served = 0.0

    def tasks(self) -> list[Task]:
        with self._changed:
            return list(self._tasks)

    def has_room(self) -> bool:
        """For some chunk, of some owner."""
        tasks = self.tasks()
        return not any(task.is_suspect for task in tasks) and (
            len(tasks) < self._threads or all(task.seconds > _HELD_SECONDS for task in tasks)
        )

    def turns(self, owners: Collection[str]) -> list[tuple[str, str]]:
        """The owners and queues from which a chunk may be taken now, in order. No owner means anyone.

        First is the owner who holds the fewest threads, and then the one who has had the least time.
        """
        if not self.has_room():
            return []
        held = Counter(task.owner for task in self.tasks())
        order = sorted(owners, key=lambda owner: (held[owner], self._seconds_served(owner)))
        if held.total() < self._threads:
            # The last turn also clears out the chunks of jobs that have ended.
            order = [*order, ""] if len(order) > 1 else [""]
            return [(owner, queue) for owner in dict.fromkeys(order) for queue in (SMALL_JOBS, LARGE_JOBS)]
        # An owner who holds no thread gets a spare one for any job, which is not counted against the others.
        is_spare = held.total() < self._threads + _SPARE_THREADS + len(held) - 1
        for_others = (SMALL_JOBS,) if is_spare else ()
        return [
            (owner, queue)
            for owner in order
            for queue in ((SMALL_JOBS, LARGE_JOBS) if owner and not held[owner] else for_others)
        ]

    def add(self, task: Task) -> None:
        with self._changed:
            self._tasks.add(task)
            self._served[task.owner] = self._least_served = self._seconds_served(task.owner)

    def release(self, task: Task) -> None:
        with self._changed:
            if task in self._tasks:
                self._tasks.remove(task)
                self._served[task.owner] += task.seconds
                self._changed.notify_all()

    def wait_until_alone(self, task: Task) -> None:
        """Raises `Cancelled` if the task is stopped first."""
        with self._changed:
            while any(other.job_id != task.job_id for other in self._tasks):
                task.budget.check()
                self._changed.wait(0.1)

    def _seconds_served(self, owner: str) -> float:
        return max(self._served.get(owner, 0), self._least_served)
