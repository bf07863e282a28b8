"""This process as a DBOS executor: it claims chunks from the queues, and runs each as a workflow.

DBOS's own poller cannot be woken or told whose turn it is, and has one concurrency for all workers. So it is
turned off, and `claim` and `run` make its calls when a thread is free. This module alone uses DBOS's
internals, which is why it is held to one minor version.
"""

import uuid
from collections.abc import Callable
from itertools import compress
from typing import Any, NamedTuple

import sqlalchemy as sa
from dbos import DBOS, DBOSPortableJSONSerializer
from dbos._core import execute_dequeued_workflow

from service.jobs.database import Database
from service.jobs.queue import APPLICATION, APPLICATION_VERSION, LARGE_JOBS, SMALL_JOBS, WORKFLOW
from service.jobs.slots import Task


class Claim(NamedTuple):
    workflow_id: str
    task: Task
    # What DBOS needs to run it.
    status: Any
    token: str


def _waiting_in(schema: str | None, queues: list[str]) -> sa.Executable:
    workflows = sa.table("workflow_status", sa.column("queue_name"), schema=schema)
    # SQLite uses a partial index only where a query spells out its condition.
    is_waiting = sa.text("status = 'ENQUEUED' AND status IN ('ENQUEUED', 'PENDING')")
    return sa.select(*(sa.exists().where(workflows.c.queue_name == name, is_waiting) for name in queues))


class Executor:
    """There can be one in a process. `run` gets the id of each workflow that is started."""

    def __init__(self, database: Database, worker_id: str, run: Callable[[str], None]) -> None:
        self._database, self._worker_id = database, worker_id
        self._serializer = DBOSPortableJSONSerializer()
        # Only its scheme is read, as the engine is given.
        url = "sqlite:///given" if database.is_sqlite else "postgresql://given@given/given"
        self._dbos = DBOS(
            config={
                "name": APPLICATION,
                "application_version": APPLICATION_VERSION,
                "executor_id": worker_id,
                "system_database_url": url,
                "system_database_engine": database.writer,
                "serializer": self._serializer,
                "run_migrations": False,
                # No workflow waits for a message, and its listener would hold a connection.
                "use_listen_notify": False,
                "log_level": "WARNING",
            }
        )

        @DBOS.step(name="run")
        def step() -> None:
            run(str(DBOS.workflow_id))

        # Crashes are counted by the chunk's runner, which can tell the guilty job from its neighbours.
        @DBOS.workflow(name=WORKFLOW, max_recovery_attempts=None)
        def workflow(job_id: str, chunk: int) -> None:
            step()

        DBOS.listen_queues([])
        DBOS.launch()
        self._queues = {
            name: DBOS.register_queue(name, worker_concurrency=1) for name in (SMALL_JOBS, LARGE_JOBS)
        }
        self._waiting = _waiting_in(None if database.is_sqlite else "dbos", list(self._queues))

    def waiting_queues(self) -> list[str]:
        """Those that hold a chunk. That is quicker than to find one empty by `claim`."""
        with self._database.reading() as connection:
            return list(compress(self._queues, connection.execute(self._waiting).one()))

    def claim(self, owner: str, queue: str) -> Claim | None:
        """The owner's next chunk. With no owner, anyone's."""
        system, token = self._dbos._sys_db, str(uuid.uuid4())
        claimed, _ = system.start_queued_workflows(
            self._queues[queue],
            self._worker_id,
            APPLICATION_VERSION,
            owner or None,
            owner_xid=token,
            is_latest_version=True,
        )
        if not claimed or (status := system.get_workflow_status(claimed[0])) is None:
            return None
        job_id, chunk = self._serializer.deserialize(status["inputs"])["positionalArgs"]
        owner, crashes = status["queue_partition_key"] or "", (status["recovery_attempts"] or 1) - 1
        return Claim(claimed[0], Task(job_id, chunk, crashes, owner), status, token)

    def run(self, claim: Claim) -> None:
        """Returns once DBOS has recorded its end."""
        execute_dequeued_workflow(self._dbos, claim.status, claim.token).get_result()

    def close(self) -> None:
        DBOS.destroy(destroy_registry=True)
