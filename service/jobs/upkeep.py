"""What every worker does now and then: show that it lives, take over from the dead, and clear out the old."""

import logging
import os
import time
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from dbos import DBOS, WorkflowStatus

from service.jobs.ledger import Ledger
from service.jobs.signals import NEW_WORK
from service.jobs.tables import jobs, workers
from service.settings import Settings

_BEATS_PER_TIMEOUT = 5
_BATCH = 100
_log = logging.getLogger(__name__)


class Upkeep:
    def __init__(self, ledger: Ledger, settings: Settings, worker_id: str) -> None:
        self.interval = min(settings.worker_timeout_seconds / _BEATS_PER_TIMEOUT, 5)
        self._ledger = ledger
        self._database = ledger.database
        self._workflows = ledger.queue.client
        self._settings = settings
        self._worker_id = worker_id
        # For each worker: its last heartbeat, and for how many rounds that has stood.
        self._silences: dict[str, tuple[float, int]] = {}
        self._unstarted: set[str] = set()

    def beat(self, obstacle: str | None = None) -> None:
        now = {"seen_at": time.time(), "obstacle": obstacle}
        row = {
            "id": self._worker_id,
            "threads": self._settings.threads,
            "place": _place(),
            "pid": os.getpid(),
        }
        with self._database.writing() as connection:
            upsert = self._database.insert(workers).on_conflict_do_update(index_elements=["id"], set_=now)
            connection.execute(upsert, row | now)

    def leave(self) -> None:
        self._remove([self._worker_id])

    def recover(self, held: Collection[str]) -> None:
        """Return to the queue what nobody is running. `held` are this worker's running workflows."""
        # Silence is counted in rounds that reached the database, so an outage or a wrong clock kills nobody.
        silences, self._silences = self._silences, {}
        # Read first: a worker registers before it claims, so the owner of each is in the later list, or gone.
        pending = self._list("PENDING")
        with self._database.reading() as connection:
            rows = connection.execute(sa.select(workers)).all()
        for row in rows:
            seen_at, rounds = silences.get(row.id, (None, 0))
            self._silences[row.id] = (row.seen_at, rounds + 1 if seen_at == row.seen_at else 0)
        dead = {row.id for row in rows if row.id != self._worker_id and self._is_dead(row)}
        if dead:
            _log.warning("Workers that have died: %s", ", ".join(dead))
            self._remove(dead)
        alive = {row.id for row in rows} - dead | {self._worker_id}
        gone = {str(workflow.executor_id) for workflow in pending} - alive
        if gone:
            _log.info("Returned %d chunks to the queue", len(DBOS.recover_workflows(list(gone))))
            with self._database.writing(announce=NEW_WORK):
                pass
        self._return_lost_claims(pending, held)

    def clear_out(self) -> None:
        until = time.monotonic() + self.interval / 2
        while self._forget_workflows() + self._forget_jobs() >= _BATCH and time.monotonic() < until:
            pass

    def _is_dead(self, worker: sa.Row[Any]) -> bool:
        if self._silences[worker.id][1] * self.interval >= self._settings.worker_timeout_seconds:
            return True
        return (
            worker.place is not None and worker.place == _place() and not Path(f"/proc/{worker.pid}").exists()
        )

    def _return_lost_claims(self, pending: list[WorkflowStatus], held: Collection[str]) -> None:
        """A claim can be committed while its answer is lost. A fresh one looks the same, for one round."""
        own = {workflow.workflow_id for workflow in pending if workflow.executor_id == self._worker_id}
        unstarted = {workflow_id for workflow_id in own if workflow_id not in held}
        lost, self._unstarted = unstarted & self._unstarted, unstarted - self._unstarted
        if lost:
            self._start_afresh(self._workflows.list_workflows(workflow_ids=list(lost), load_output=False))

    def _start_afresh(self, workflows: list[WorkflowStatus]) -> None:
        for workflow in workflows:
            if workflow.input:
                self._ledger.hand_back(*workflow.input["args"])
            self._workflows.delete_workflow(workflow.workflow_id)

    def _forget_workflows(self) -> int:
        """What a finished workflow did is in our tables. One that broke off gets another go."""
        self._start_afresh(self._workflows.list_workflows(status="ERROR", limit=_BATCH, load_output=False))
        finished = [workflow.workflow_id for workflow in self._list("SUCCESS", limit=_BATCH)]
        if finished:
            self._workflows.delete_workflows(finished)
        return len(finished)

    def _forget_jobs(self) -> int:
        oldest = time.time() - self._settings.keep_results_days * 86_400
        query = sa.select(jobs.c.id).where(jobs.c.finished_at < oldest).limit(_BATCH)
        with self._database.reading() as connection:
            expired = connection.scalars(query).all()
        if expired:
            deleting = jobs.delete().where(jobs.c.id.in_(expired))
            self._database.removing(lambda connection: connection.execute(deleting))
        return len(expired)

    def _list(self, status: str, limit: int | None = None) -> list[WorkflowStatus]:
        return self._workflows.list_workflows(status=status, limit=limit, load_input=False, load_output=False)

    def _remove(self, worker_ids: Collection[str]) -> None:
        with self._database.writing() as connection:
            connection.execute(workers.delete().where(workers.c.id.in_(worker_ids)))


@cache
def _place() -> str | None:
    """On Linux: this boot, process namespace and user, within which a missing process is surely dead."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {os.readlink('/proc/self/ns/pid')} {os.getuid()}"
    except OSError:
        return None
