"""What the API does to jobs. Each call sees only the jobs of its `owner`."""

import re
import time
from typing import Any, NamedTuple

import sqlalchemy as sa

from schemas.faults import InvalidInput
from schemas.jobs import UNFINISHED, Job, JobStatus
from service.jobs.database import Database
from service.jobs.faults import NoRoom, is_shortage
from service.jobs.identity import ID_PATTERN, Idempotency, UnknownJob, new_id
from service.jobs.inputs import JobInput
from service.jobs.ledger import end_job, past_quota, size_of
from service.jobs.queue import ChunkQueue
from service.jobs.signals import NEW_WORK
from service.jobs.tables import inputs, jobs, pieces, results, workers
from service.settings import Settings

_LONGEST_ESTIMATE = 1e12
# PostgreSQL takes small writes on a full disk, so a refused job is remembered for this long.
_SHORTAGE_SECONDS = 5
_JOBS = sa.select(*(jobs.c[field] for field in Job.model_fields))
# Every job needs these, and building a statement costs more than running it.
_IS_OWN = sa.and_(jobs.c.id == sa.bindparam("job"), jobs.c.owner == sa.bindparam("owner"))
_JOB = _JOBS.where(_IS_OWN)
_RESULT = sa.select(results.c.writing, results.c.content, jobs.c.output_bytes).join(jobs).where(_IS_OWN)
_ADDING = jobs.insert().returning(*_JOBS.selected_columns)
_UNFINISHED = sa.select(sa.func.count()).where(
    jobs.c.status.in_(UNFINISHED), jobs.c.owner == sa.bindparam("owner")
)


class TooManyJobs(Exception):
    """The owner has as many unfinished jobs, or stores as much, as a limit allows."""


class StoredResult(NamedTuple):
    """Its JSON is the pieces of `writing`, if there is one, and then `ending`: `size` bytes in all."""

    writing: str | None
    ending: str
    size: int


class Worker(NamedTuple):
    threads: int
    # Why it cannot store what it has computed.
    obstacle: str | None


class JobStore:
    def __init__(self, database: Database, settings: Settings) -> None:
        self.database = database
        self._settings = settings
        self._queue = ChunkQueue(database)
        self._is_full_until = 0.0

    def submit(self, owner: str, job_input: JobInput, idempotency: Idempotency | None = None) -> Job:
        """The job and its first chunks are committed together, so an accepted job cannot be lost."""
        now, plan, content = time.time(), job_input.plan, job_input.to_json()
        job_id = new_id(now)
        seconds = plan.seconds if plan.seconds < _LONGEST_ESTIMATE else _LONGEST_ESTIMATE
        try:
            self.database.require_room(len(content))
            with self.database.writing(announce=NEW_WORK, durable=True) as connection:
                window = self._queue.window(connection, plan.chunks)
                values: dict[str, Any] = {"id": job_id, "owner": owner, "kind": job_input.kind.name}
                values |= {"chunks": plan.chunks, "chunks_enqueued": window, "seconds_expected": seconds}
                values |= {"status": "queued", "created_at": now, "input_bytes": size_of(content)}
                values |= idempotency._asdict() if idempotency else {}
                job = _job(connection.execute(_ADDING, values).one())
                self._refuse_too_many(connection, owner)
                connection.execute(inputs.insert(), {"job_id": job_id, "content": content})
                self._queue.enqueue(connection, owner, job_id, range(window), seconds)
        except sa.exc.IntegrityError:
            if idempotency and (earlier := self.submitted_before(owner, idempotency)):
                return earlier
            raise
        except sa.exc.DBAPIError as error:
            if is_shortage(error):
                self._is_full_until = time.monotonic() + _SHORTAGE_SECONDS
            raise
        self._is_full_until = 0.0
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
        return _job(self._read(_JOB, owner, job_id))

    def result(self, owner: str, job_id: str) -> StoredResult:
        """Of a job that has succeeded."""
        return StoredResult._make(self._read(_RESULT, owner, job_id))

    def piece(self, owner: str, job_id: str, piece: int) -> str:
        """Of the result of a job that has succeeded, which keeps one writing."""
        query = sa.select(pieces.c.content).join(jobs).where(_IS_OWN, pieces.c.piece == piece)
        return str(self._read(query, owner, job_id).content)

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
        self.database.removing(lambda connection: end_job(connection, job_id, "cancelled"), announce=job_id)
        return self.get(owner, job_id)

    def delete(self, owner: str, job_id: str) -> None:
        self.get(owner, job_id)
        deleting = jobs.delete().where(jobs.c.id == job_id)
        self.database.removing(lambda connection: connection.execute(deleting), announce=job_id)

    def count_by_status(self) -> dict[str, int]:
        """Over all owners."""
        with self.database.reading() as connection:
            rows = connection.execute(sa.select(jobs.c.status, sa.func.count()).group_by(jobs.c.status))
            return dict(rows.all())

    def live_workers(self) -> list[Worker]:
        recently = time.time() - self._settings.worker_timeout_seconds
        query = sa.select(workers.c.threads, workers.c.obstacle).where(workers.c.seen_at > recently)
        with self.database.reading() as connection:
            return [Worker(*row) for row in connection.execute(query)]

    def check_accepting(self) -> None:
        """Raises what a submission would."""
        if time.monotonic() < self._is_full_until:
            raise NoRoom("a job has just been refused for lack of room")
        self.database.check_writing()

    def _read(self, query: sa.Select[Any], owner: str, job_id: str) -> sa.Row[Any]:
        """The query must have the condition `_IS_OWN`."""
        if re.fullmatch(ID_PATTERN, job_id):
            with self.database.reading() as connection:
                if row := connection.execute(query, {"job": job_id, "owner": owner}).first():
                    return row
        raise UnknownJob(job_id)

    def _refuse_too_many(self, connection: sa.Connection, owner: str) -> None:
        if connection.execute(_UNFINISHED, {"owner": owner}).scalar_one() > self._settings.max_queued_jobs:
            raise TooManyJobs(self._settings.exceeded("max_queued_jobs", "Too many jobs are unfinished"))
        if refusal := past_quota(connection, owner, self._settings):
            raise TooManyJobs(refusal)


def _job(row: sa.Row[Any]) -> Job:
    return Job.model_validate(row, from_attributes=True)
