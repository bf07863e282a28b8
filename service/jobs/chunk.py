"""Runs one chunk of a job. Whoever stores the last chunk also makes the result."""

import logging
import math
import threading
import time
from collections.abc import Callable
from functools import lru_cache, partial
from typing import TypeVar

from sqlalchemy.exc import SQLAlchemyError

from core.errors import Cancelled, ComputationFailed, LimitExceeded
from schemas.faults import InvalidInput
from service.jobs.database import cause_of
from service.jobs.inputs import JobInput
from service.jobs.ledger import Ledger, Standing
from service.jobs.slots import SHARED_CRASHES, Slots, Task
from service.settings import Settings

_Value = TypeVar("_Value")
_RETRY_SECONDS = 0.5
_STORE_TRIES = 3
_log = logging.getLogger(__name__)


class ChunkRunner:
    def __init__(self, ledger: Ledger, slots: Slots, settings: Settings, stopping: threading.Event) -> None:
        self._ledger = ledger
        self._slots = slots
        self._settings = settings
        self._stopping = stopping
        self._job_input = lru_cache(maxsize=8)(self._load_input)

    def run(self, task: Task) -> None:
        """Returns once the chunk is stored or handed back, or its job has ended."""
        try:
            with task.budget.entered():
                self._run(task)
        except Cancelled:
            # Does nothing if it was the job that was cancelled.
            self._insist(partial(self._ledger.hand_back, task.job_id, task.chunk))
        except (ComputationFailed, InvalidInput) as error:
            self._fail(task, str(error))
        except MemoryError:
            self._fail(task, "The worker ran out of memory.")
        except Exception as error:
            _log.exception("Job %s met a fault in chunk %d", task.job_id, task.chunk)
            self._fail(
                task, f"cellfate has a fault of its own here ({type(error).__name__}). See the worker's log."
            )

    def _run(self, task: Task) -> None:
        job_id = task.job_id
        standing = self._insist(partial(self._ledger.begin, job_id, task.chunk))
        if standing is None or (standing.chunk_is_stored and not standing.all_are_stored):
            return
        if task.is_suspect:
            self._isolate(task)
        job = self._job_input(job_id, standing.kind)
        if not standing.chunk_is_stored:
            started = time.monotonic()
            content = self._compute(task, job, standing)
            if job.plan.chunks == 1:
                self._succeed(job_id, job.combine([content]))
                return
            storing = partial(
                self._ledger.store_chunk, job_id, task.chunk, content, time.monotonic() - started
            )
            if not self._insist(storing, tries=_STORE_TRIES):
                return
        stored = (self._stored_chunk(task, chunk) for chunk in range(job.plan.chunks))
        self._succeed(job_id, job.combine(stored))

    def _compute(self, task: Task, job: JobInput, standing: Standing) -> str:
        limits = job.tissue.limits
        overrun = LimitExceeded(limits.exceeded("max_job_seconds", "The job has taken too many seconds"))
        if standing.seconds_spent >= limits.max_job_seconds:
            raise overrun
        task.deadline = time.monotonic() + limits.max_job_seconds - standing.seconds_spent
        task.is_computing = True
        try:
            task.budget.check()
            content = job.run_chunk(task.chunk)
            # A kernel that was stopped may have returned a part of its work.
            task.budget.check()
        except Cancelled:
            if time.monotonic() > task.deadline:
                raise overrun from None
            raise
        finally:
            task.is_computing, task.deadline = False, math.inf
        return content

    def _isolate(self, task: Task) -> None:
        self._slots.wait_until_alone(task)
        starts = self._insist(partial(self._ledger.count_lone_start, task.job_id, task.chunk))
        if (crashes := SHARED_CRASHES + starts - 1) >= self._settings.max_crashes:
            raise ComputationFailed(
                f"The worker died {crashes} times while it ran the same part of this job "
                "(CELLFATE_MAX_CRASHES). The job may need more memory than the worker has."
            )

    def _load_input(self, job_id: str, kind: str) -> JobInput:
        return JobInput.from_json(kind, self._insist(partial(self._ledger.input, job_id)))

    def _stored_chunk(self, task: Task, chunk: int) -> str:
        task.budget.check()
        return self._insist(partial(self._ledger.stored_chunk, task.job_id, chunk))

    def _succeed(self, job_id: str, result: str) -> None:
        if self._insist(partial(self._ledger.succeed, job_id, result), tries=_STORE_TRIES):
            _log.info("Job %s succeeded", job_id)

    def _fail(self, task: Task, error: str) -> None:
        if self._insist(partial(self._ledger.fail, task.job_id, error)):
            _log.info("Job %s failed: %r", task.job_id, error)

    def _insist(self, action: Callable[[], _Value], *, tries: float = math.inf) -> _Value:
        """Waits out an outage of any length. Only a database that answers, and refuses, uses up a try."""
        while True:
            try:
                return action()
            except SQLAlchemyError as error:
                if self._stopping.is_set():
                    raise Cancelled from error
                if self._ledger.database.is_reachable():
                    _log.warning("The job database refused a write: %s", cause_of(error))
                    if (tries := tries - 1) <= 0:
                        raise ComputationFailed(
                            f"The result could not be stored: {cause_of(error)}"
                        ) from error
            self._stopping.wait(_RETRY_SECONDS)
