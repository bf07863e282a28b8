"""What the API does to jobs. Each call sees only the jobs of its `owner`."""

import re
import secrets
import time
from dataclasses import asdict, dataclass
from typing import Any

import sqlalchemy as sa

from schemas.faults import InvalidInput, quoted
from schemas.jobs import UNFINISHED, Job, JobStatus
from service.jobs.database import Database
from service.jobs.inputs import JobInput
from service.jobs.ledger import end_job
from service.jobs.queue import ChunkQueue
from service.jobs.signals import NEW_WORK
from service.jobs.tables import inputs, jobs, results, workers
from service.settings import Settings

ID_PATTERN = "[0-9a-f]{32}"
_LONGEST_ESTIMATE = 1e12
_JOBS = sa.select(*(jobs.c[field] for field in Job.model_fields))


class UnknownJob(Exception):
    def __init__(self, job_id: str) -> None:
        super().__init__(f"There is no job {quoted(job_id)}. It may have been deleted, or have expired.")


class TooManyJobs(Exception):
    """The owner has as many unfinished jobs as the limit allows."""


@dataclass(frozen=True)
class Idempotency:
    idempotency_key: str
    request_digest: str


class JobStore:
    def __init__(self, database: Database, settings: Settings) -> None:
        self.database = database
        self._settings = settings
        self._queue = ChunkQueue(database)

    def submit(self, owner: str, job_input: JobInput, idempotency: Idempotency | None = None) -> Job:
        """The job and its first chunks are committed together, so an accepted job cannot be lost."""
        now, plan, content = time.time(), job_input.plan, job_input.to_json()
        # Ids rise with time, which orders the pages.
        job_id = f"{int(now * 1e6):014x}{secrets.token_hex(9)}"
        seconds = plan.seconds if plan.seconds < _LONGEST_ESTIMATE else _LONGEST_ESTIMATE
        try:
            with self.database.writing(announce=NEW_WORK, promised=True) as connection:
                window = self._queue.window(connection, plan.chunks)
                row = {"id": job_id, "owner": owner, "kind": job_input.kind.name, "status": "queued"}
                sizes = {"chunks": plan.chunks, "chunks_enqueued": window, "seconds_expected": seconds}
                values = {**row, **sizes, "created_at": now, **(asdict(idempotency) if idempotency else {})}
                job = _job(connection.execute(jobs.insert().returning(*_JOBS.selected_columns), values).one())
                self._refuse_too_many(connection, owner)
                connection.execute(inputs.insert(), {"job_id": job_id, "content": content})
                self._queue.enqueue(connection, job_id, range(window), seconds)
        except sa.exc.IntegrityError:
            if idempotency and (earlier := self.submitted_before(owner, idempotency)):
                return earlier
            raise
        return job

    def submitted_before(self, owner: str, idempotency: Idempotency) -> Job | None:
        query = _JOBS.add_columns(jobs.c.request_digest).where(
            jobs.c.owner == owner, jobs.c.idempotency_key == idempotency.idempotency_key
        )
        with self.database.reading() as connection:
            row = connection.execute(query).first()
        if row and row.request_digest != idempotency.request_digest:
            raise InvalidInput.at("", f"This Idempotency-Key was used for another request, job {row.id}.")
        return _job(row) if row else None

    def get(self, owner: str, job_id: str) -> Job:
        return _job(self._read(_JOBS, owner, job_id))

    def result(self, owner: str, job_id: str) -> str:
        """The JSON of a job that has succeeded."""
        return str(self._read(sa.select(results.c.content).join(jobs), owner, job_id).content)

    def page(
        self, owner: str, *, limit: int, before: str | None, status: JobStatus | None, kind: str | None
    ) -> list[Job]:
        query = _JOBS.where(jobs.c.owner == owner).order_by(jobs.c.id.desc()).limit(limit)
        if before:
            query = query.where(jobs.c.id < before)
        if status:
            query = query.where(jobs.c.status == status)
        if kind:
            query = query.where(jobs.c.kind == kind)
        with self.database.reading() as connection:
            return [_job(row) for row in connection.execute(query)]

    def cancel(self, owner: str, job_id: str) -> Job:
        """Workers stop its running chunks, and pass over those in the queue."""
        self.get(owner, job_id)
        with self.database.writing(announce=job_id, promised=True) as connection:
            end_job(connection, job_id, "cancelled")
        return self.get(owner, job_id)

    def delete(self, owner: str, job_id: str) -> None:
        self.get(owner, job_id)
        with self.database.writing(announce=job_id, promised=True) as connection:
            connection.execute(jobs.delete().where(jobs.c.id == job_id))

    def count_by_status(self) -> dict[str, int]:
        """Over all owners."""
        with self.database.reading() as connection:
            rows = connection.execute(sa.select(jobs.c.status, sa.func.count()).group_by(jobs.c.status))
            return dict(rows.all())

    def live_workers(self) -> list[int]:
        """The threads of each."""
        recently = time.time() - self._settings.worker_timeout_seconds
        with self.database.reading() as connection:
            return list(connection.scalars(sa.select(workers.c.threads).where(workers.c.seen_at > recently)))

    def _read(self, query: sa.Select[Any], owner: str, job_id: str) -> sa.Row[Any]:
        if re.fullmatch(ID_PATTERN, job_id):
            with self.database.reading() as connection:
                if row := connection.execute(query.where(jobs.c.id == job_id, jobs.c.owner == owner)).first():
                    return row
        raise UnknownJob(job_id)

    def _refuse_too_many(self, connection: sa.Connection, owner: str) -> None:
        count = sa.select(sa.func.count()).where(jobs.c.status.in_(UNFINISHED), jobs.c.owner == owner)
        if connection.execute(count).scalar_one() > self._settings.max_queued_jobs:
            raise TooManyJobs(self._settings.exceeded("max_queued_jobs", "Too many jobs are unfinished"))


def _job(row: sa.Row[Any]) -> Job:
    return Job.model_validate(row, from_attributes=True)
