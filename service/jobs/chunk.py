"""Runs one chunk of a job. Whoever stores the last chunk also makes the result."""

import logging
import math
import secrets
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from typing import TypeVar

from sqlalchemy.exc import SQLAlchemyError

from core.errors import Cancelled, ComputationFailed, LimitExceeded
from core.work import Data
from schemas.base import Result
from schemas.faults import InvalidInput
from service.jobs.faults import cause_of, explained, may_pass
from service.jobs.inputs import JobInput
from service.jobs.ledger import Ledger, Standing, size_of
from service.jobs.pieces import read_data, result_pieces, write_data
from service.jobs.saving import Saving
from service.jobs.slots import SHARED_CRASHES, Slots, Task
from service.settings import Settings

_Value = TypeVar("_Value")
_RETRY_SECONDS = 0.5
_LONGEST_RETRY_SECONDS = 2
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
            # These do nothing if it was the job that was cancelled.
            if task.saving:
                with suppress(SQLAlchemyError):
                    task.saving.store(self._ledger, task.job_id, task.chunk)
            self._insist(partial(self._ledger.hand_back, task.job_id, task.chunk))
        except (ComputationFailed, InvalidInput) as error:
            self._fail(task, str(error))
        except MemoryError:
            self._fail(task, "The worker ran out of memory.")
        except BaseException as error:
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
        if job.plan.chunks == 1:
            self._succeed(task, job, job.result([self._compute(task, job, standing)[0]]))
        elif standing.chunk_is_stored or self._compute_and_store(task, job, standing):
            stored = (self._stored_chunk(task, chunk) for chunk in range(job.plan.chunks))
            self._succeed(task, job, job.result(stored))

    def _compute_and_store(self, task: Task, job: JobInput, standing: Standing) -> bool:
        """Whether all of the job's chunks are now stored."""
        data, seconds = self._compute(task, job, standing)
        content, limits = write_data(data), job.limits
        return self._store(
            task, partial(self._ledger.store_chunk, task.job_id, task.chunk, content, seconds, limits)
        )

    def _compute(self, task: Task, job: JobInput, standing: Standing) -> tuple[Data, float]:
        """The chunk's data, and its seconds."""
        last_save = partial(self._ledger.last_save, task.job_id, task.chunk)
        saving = Saving(
            self._insist(last_save) if standing.chunk_has_saved else None, self._settings.save_seconds
        )
        limits = job.limits
        overrun = LimitExceeded(limits.exceeded("max_job_seconds", "The job has taken too many seconds"))
        if (seconds_left := limits.max_job_seconds - standing.seconds_spent - saving.seconds) <= 0:
            raise overrun
        task.deadline, task.saving, task.is_computing = time.monotonic() + seconds_left, saving, True
        try:
            task.budget.check()
            with saving.saves.entered():
                data = job.compute(task.chunk)
            # A kernel that was stopped may have returned a part of its work.
            task.budget.check()
        except Cancelled:
            if time.monotonic() > task.deadline:
                raise overrun from None
            raise
        finally:
            task.is_computing, task.deadline = False, math.inf
        task.saving = None
        return data, saving.seconds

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

    def _stored_chunk(self, task: Task, chunk: int) -> Data:
        task.budget.check()
        data: Data = read_data(self._insist(partial(self._ledger.stored_chunk, task.job_id, chunk)))
        return data

    def _succeed(self, task: Task, job: JobInput, result: Result) -> None:
        """Each piece but the last has a transaction of its own, so that no other write waits for long."""
        job_id, limits, pieces = task.job_id, job.limits, result_pieces(result)
        writing, size, last = None, 0, next(pieces)
        for index, following in enumerate(pieces):
            writing = writing or secrets.token_hex(8)
            self._store(task, partial(self._ledger.store_piece, job_id, writing, index, last, limits))
            size, last = size + size_of(last), following
        if self._store(
            task, partial(self._ledger.succeed, job_id, writing, last, size + size_of(last), limits)
        ):
            _log.info("Job %s succeeded", job_id)

    def _fail(self, task: Task, error: str) -> None:
        if self._insist(partial(self._ledger.fail, task.job_id, error)):
            _log.info("Job %s failed: %r", task.job_id, error)

    def _store(self, task: Task, write: Callable[[], _Value]) -> _Value:
        """Waits out an outage or a full disk of any length. Only a refusal of the write uses up a try."""
        tries, pause = _STORE_TRIES, _RETRY_SECONDS
        try:
            while True:
                try:
                    return write()
                except SQLAlchemyError as error:
                    if not may_pass(error) and not (tries := tries - 1):
                        raise ComputationFailed(
                            f"The result could not be stored: {cause_of(error)}"
                        ) from error
                    if may_pass(error) and task.obstacle != explained(error):
                        task.obstacle = explained(error)
                        _log.warning("Job %s waits to be stored: %s", task.job_id, cause_of(error))
                until, pause = time.monotonic() + pause, min(1.5 * pause, _LONGEST_RETRY_SECONDS)
                while time.monotonic() < until:
                    task.budget.check()
                    time.sleep(0.1)
        finally:
            task.obstacle = None

    def _insist(self, action: Callable[[], _Value]) -> _Value:
        while True:
            try:
                return action()
            except SQLAlchemyError as error:
                if self._stopping.is_set():
                    raise Cancelled from error
                if not may_pass(error):
                    _log.warning("The job database refused: %s", cause_of(error))
            self._stopping.wait(_RETRY_SECONDS)
