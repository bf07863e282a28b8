"""The chunks that wait for a worker. Each is a DBOS workflow of its job's id and its index."""

import math
from collections.abc import Iterable

import sqlalchemy as sa
from dbos import DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions

from schemas.jobs import UNFINISHED
from service.jobs.database import Database
from service.jobs.tables import jobs, workers

APPLICATION = "cellfate"
# By default DBOS would derive this from the source, and strand the waiting jobs at each upgrade.
# It names the format that last changed a workflow's arguments.
APPLICATION_VERSION = "format-1"
WORKFLOW = "chunk"
SMALL_JOBS, LARGE_JOBS = "small-jobs", "large-jobs"
_SMALL_SECONDS = 10
_LEAST_WINDOW = 16
_OWNERS = sa.select(jobs.c.owner).where(jobs.c.status.in_(UNFINISHED)).distinct()


class ChunkQueue:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.client = DBOSClient(
            system_database_engine=database.writer,
            serializer=DBOSPortableJSONSerializer(),
            application_name=APPLICATION,
            retry_connection_errors=False,
            lazy=True,
        )

    def enqueue(
        self, connection: sa.Connection, owner: str, job_id: str, chunks: Iterable[int], job_seconds: float
    ) -> None:
        """Each owner has a part of the queue.

        In it cheaper jobs go first; those within a factor of four take turns.
        """
        options: EnqueueOptions = {
            "workflow_name": WORKFLOW,
            "queue_name": SMALL_JOBS if job_seconds <= _SMALL_SECONDS else LARGE_JOBS,
            "app_version": APPLICATION_VERSION,
            "priority": 1 + int(math.log(max(job_seconds, 1), 4)),
        }
        if owner:
            options["queue_partition_key"] = owner
        for chunk in chunks:
            self.client.enqueue_in_transaction(connection, options, job_id, chunk)

    def owners(self) -> list[str]:
        """Those who may have a chunk in the queue."""
        with self._database.reading() as connection:
            return list(connection.scalars(_OWNERS))

    def window(self, connection: sa.Connection, chunks: int) -> int:
        """How many of a job's chunks to keep in the queue: enough for every thread of every worker.

        Each that finishes lets in the next, so a job of any size is accepted and cancelled at once.
        """
        if chunks <= _LEAST_WINDOW:
            return chunks
        threads: int = connection.scalar(sa.select(sa.func.sum(workers.c.threads))) or 0
        return min(chunks, max(_LEAST_WINDOW, 2 * threads))
