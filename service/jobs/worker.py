"""A worker: takes chunks from the queue, as many at a time as it has threads."""

import logging
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from weakref import WeakValueDictionary

from sqlalchemy.exc import SQLAlchemyError

from service.jobs.chunk import ChunkRunner
from service.jobs.database import Database
from service.jobs.executor import Claim, Executor
from service.jobs.faults import cause_of
from service.jobs.ledger import Ledger
from service.jobs.signals import NEW_WORK
from service.jobs.slots import Slots, Task
from service.jobs.upkeep import Upkeep
from service.settings import Settings

# Signals usually come first; these are how long a lost one can delay things.
_CLAIM_SECONDS = 0.5
_WATCH_SECONDS = 0.25
_STOP_SECONDS = 5
_LAST_SAVE_SECONDS = 0.5
_log = logging.getLogger(__name__)


@contextmanager
def working(database: Database, settings: Settings) -> Iterator[None]:
    """A worker runs inside the block. On leaving, it hands its unfinished chunks back to the queue."""
    worker = _Worker(database, settings)
    with database.signals.listening(worker.hear):
        try:
            yield
        finally:
            worker.stop()


class _Worker:
    def __init__(self, database: Database, settings: Settings) -> None:
        worker_id = uuid.uuid4().hex
        self._stopping = threading.Event()
        self._look_for_work = threading.Event()
        self._slots = Slots(settings.threads)
        # Until DBOS has recorded their end, which is a little after their slots are free.
        self._workflows: dict[Task, str] = {}
        # A worker that was taken for dead may claim a workflow again while it still runs it.
        self._latest_tasks: WeakValueDictionary[str, Task] = WeakValueDictionary()
        self._ledger = Ledger(database)
        self._runner = ChunkRunner(self._ledger, self._slots, settings, self._stopping)
        self._upkeep = Upkeep(self._ledger, settings, worker_id)
        self._executor = Executor(database, worker_id, self._run)
        self._beat()
        self._threads = [
            self._repeat(self._claim, self._wait_for_work),
            self._repeat(self._watch, partial(self._stopping.wait, _WATCH_SECONDS)),
            self._repeat(self._save, partial(self._stopping.wait, _WATCH_SECONDS)),
            self._repeat(self._beat, partial(self._stopping.wait, self._upkeep.interval)),
            self._repeat(self._tidy, partial(self._stopping.wait, self._upkeep.interval)),
        ]
        _log.info("Worker %s is ready, with %d threads", worker_id, settings.threads)

    def hear(self, hint: str) -> None:
        if hint == NEW_WORK:
            self._look_for_work.set()
        for task in self._slots.tasks():
            if task.job_id == hint:
                task.budget.cancel()

    def stop(self) -> None:
        self._stopping.set()
        self._look_for_work.set()
        until = time.monotonic() + _STOP_SECONDS
        for thread in self._threads:
            thread.join(max(until - time.monotonic(), 0))
        self._ask_for_last_saves()
        for task in self._slots.tasks():
            task.budget.cancel()
        until = time.monotonic() + _STOP_SECONDS
        while self._workflows and time.monotonic() < until:
            time.sleep(0.01)
        # Whatever could not be handed back is recovered as after a crash.
        with suppress(SQLAlchemyError):
            self._upkeep.leave()
        self._executor.close()
        _log.info("The worker has stopped")

    def _ask_for_last_saves(self) -> None:
        asked = {task: task.saving.saves for task in self._slots.tasks() if task.saving}
        for saves in asked.values():
            saves.ask()
        until = time.monotonic() + _LAST_SAVE_SECONDS
        while time.monotonic() < until and any(task.is_computing and asked[task].is_due for task in asked):
            time.sleep(0.01)

    def _repeat(self, action: Callable[[], None], pause: Callable[[], object]) -> threading.Thread:
        def loop() -> None:
            last_cause = None
            while not self._stopping.is_set():
                try:
                    action()
                    last_cause = None
                except SQLAlchemyError as error:
                    if cause_of(error) != last_cause:
                        last_cause = cause_of(error)
                        _log.warning("Waiting for the job database: %s", last_cause)
                except Exception:
                    _log.exception("The worker met a fault, and goes on")
                pause()

        thread = threading.Thread(target=loop, name=f"worker-{action.__name__.strip('_')}", daemon=True)
        thread.start()
        return thread

    def _wait_for_work(self) -> None:
        self._look_for_work.wait(_CLAIM_SECONDS)
        self._look_for_work.clear()

    def _claim(self) -> None:
        while self._slots.has_room() and not self._stopping.is_set():
            if (claim := self._next_claim()) is None:
                return
            task = claim.task
            self._latest_tasks[claim.workflow_id], self._workflows[task] = task, claim.workflow_id
            self._slots.add(task)
            try:
                threading.Thread(target=self._execute, args=(claim,), daemon=True).start()
            except RuntimeError:
                self._forget(task)
                raise

    def _next_claim(self) -> Claim | None:
        if not (queues := self._executor.waiting_queues()):
            return None
        for owner, queue in self._slots.turns(self._ledger.queue.owners()):
            if queue in queues and (claim := self._executor.claim(owner, queue)):
                return claim
        return None

    def _execute(self, claim: Claim) -> None:
        try:
            self._executor.run(claim)
        except Exception as error:
            _log.warning(
                "A chunk of job %s broke off, and will be taken up: %s", claim.task.job_id, cause_of(error)
            )
        finally:
            self._forget(claim.task)

    def _run(self, workflow_id: str) -> None:
        task = self._latest_tasks[workflow_id]
        try:
            self._runner.run(task)
        finally:
            self._slots.release(task)
            self._look_for_work.set()

    def _forget(self, task: Task) -> None:
        self._slots.release(task)
        self._workflows.pop(task, None)

    def _beat(self) -> None:
        self._upkeep.beat(next(filter(None, (task.obstacle for task in self._slots.tasks())), None))

    def _save(self) -> None:
        for task in self._slots.tasks():
            if saving := task.saving:
                saving.ask_if_due()
                saving.store(self._ledger, task.job_id, task.chunk)

    def _watch(self) -> None:
        """Stop the chunks whose job has ended or run out of time, and report the progress of the others."""
        if not (tasks := self._slots.tasks()):
            return
        # Read before the running chunks' progress, so that one which ends in between is not counted twice.
        done = self._ledger.chunks_done({task.job_id for task in tasks})
        running: dict[str, float] = {}
        for task in tasks:
            if task.job_id not in done or time.monotonic() > task.deadline:
                task.budget.cancel()
            elif task.is_computing and (share := float(task.budget.progress[0])) > 0:
                running[task.job_id] = running.get(task.job_id, 0) + min(share, 1)
        for job_id, share in running.items():
            self._ledger.report_progress(job_id, done[job_id] + share)

    def _tidy(self) -> None:
        self._upkeep.recover(set(self._workflows.copy().values()))
        self._upkeep.clear_out()
