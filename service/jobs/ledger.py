"""What workers write about jobs. Each write may be repeated, and none changes a job that has ended."""

import time
from collections.abc import Collection
from typing import Any, NamedTuple

import sqlalchemy as sa

from core.errors import Cancelled
from schemas.jobs import JobStatus
from service.jobs.database import Database
from service.jobs.queue import ChunkQueue
from service.jobs.signals import NEW_WORK
from service.jobs.tables import chunks, inputs, jobs, lone_starts, results

# Only a stored result makes it 1.
_MOST_PROGRESS = 0.999
_SECONDS = (jobs.c.seconds_expected, jobs.c.seconds_spent)


class Standing(NamedTuple):
    """An unfinished job, as one of its chunks finds it."""

    kind: str
    seconds_spent: float
    chunk_is_stored: bool
    all_are_stored: bool


def _unfinished(job_id: str) -> sa.ColumnElement[bool]:
    return sa.and_(jobs.c.id == job_id, jobs.c.finished_at.is_(None))


def end_job(connection: sa.Connection, job_id: str, status: JobStatus, **values: Any) -> bool:
    """Whether it was this call that ended the job."""
    ending = jobs.update().where(_unfinished(job_id)).values(status=status, finished_at=time.time(), **values)
    ended = connection.execute(ending).rowcount == 1
    connection.execute(chunks.delete().where(chunks.c.job_id == job_id))
    return ended


class Ledger:
    def __init__(self, database: Database) -> None:
        self.database = database
        self.queue = ChunkQueue(database)

    def begin(self, job_id: str, chunk: int) -> Standing | None:
        """None if the job has ended, or is gone."""
        stored = sa.exists().where(chunks.c.job_id == job_id, chunks.c.chunk == chunk).label("is_stored")
        with self.database.reading() as connection:
            job = connection.execute(sa.select(jobs, stored).where(_unfinished(job_id))).first()
        if job is None:
            return None
        if job.status == "queued":
            starting = jobs.update().where(jobs.c.id == job_id, jobs.c.status == "queued")
            with self.database.writing() as connection:
                connection.execute(starting.values(status="running", started_at=time.time()))
        return Standing(job.kind, job.seconds_spent, job.is_stored, job.chunks_done == job.chunks)

    def input(self, job_id: str) -> str:
        return self._content(sa.select(inputs.c.content).where(inputs.c.job_id == job_id))

    def stored_chunk(self, job_id: str, chunk: int) -> str:
        return self._content(
            sa.select(chunks.c.content).where(chunks.c.job_id == job_id, chunks.c.chunk == chunk)
        )

    def store_chunk(self, job_id: str, chunk: int, content: str, seconds: float) -> bool:
        """Also lets the next chunks into the queue. Whether all of the job's chunks are now stored."""
        with self.database.writing(announce=NEW_WORK) as connection:
            job = connection.execute(sa.select(jobs).where(_unfinished(job_id)).with_for_update()).first()
            if job is None:
                return False
            storing = self.database.insert(chunks).on_conflict_do_nothing().returning(chunks.c.chunk)
            if not connection.execute(
                storing, {"job_id": job_id, "chunk": chunk, "content": content}
            ).first():
                return bool(job.chunks_done == job.chunks)
            done, spent = job.chunks_done + 1, job.seconds_spent + seconds
            wanted = min(job.chunks, done + self.queue.window(connection, job.chunks))
            # A job that was taken for small loses its place as it proves to be large.
            cost = max(job.seconds_expected, spent)
            self.queue.enqueue(connection, job_id, range(job.chunks_enqueued, wanted), cost)
            changes = {
                "chunks_done": done,
                "chunks_enqueued": max(job.chunks_enqueued, wanted),
                "seconds_spent": spent,
                "progress": max(job.progress, min(done / job.chunks, _MOST_PROGRESS)),
            }
            connection.execute(jobs.update().where(jobs.c.id == job_id), changes)
            return bool(done == job.chunks)

    def succeed(self, job_id: str, result: str) -> bool:
        with self.database.writing(announce=job_id) as connection:
            if ended := end_job(connection, job_id, "succeeded", progress=1.0):
                connection.execute(results.insert(), {"job_id": job_id, "content": result})
            return ended

    def fail(self, job_id: str, error: str) -> bool:
        with self.database.writing(announce=job_id) as connection:
            # PostgreSQL's text cannot hold a NUL.
            return end_job(connection, job_id, "failed", error=error.replace("\0", "\\0"))

    def hand_back(self, job_id: str, chunk: int) -> None:
        """Enqueue the chunk afresh, with no crash counted against it."""
        with self.database.writing(announce=NEW_WORK) as connection:
            if seconds := connection.execute(sa.select(*_SECONDS).where(_unfinished(job_id))).first():
                self.queue.enqueue(connection, job_id, [chunk], max(seconds))
                connection.execute(lone_starts.delete().filter_by(job_id=job_id, chunk=chunk))

    def count_lone_start(self, job_id: str, chunk: int) -> int:
        counting = self.database.insert(lone_starts).on_conflict_do_update(
            index_elements=["job_id", "chunk"], set_={"starts": lone_starts.c.starts + 1}
        )
        with self.database.writing() as connection:
            if not connection.execute(
                sa.select(jobs.c.id).where(_unfinished(job_id)).with_for_update()
            ).first():
                raise Cancelled
            first = {"job_id": job_id, "chunk": chunk, "starts": 1}
            return int(connection.execute(counting.returning(lone_starts.c.starts), first).scalar_one())

    def chunks_done(self, job_ids: Collection[str]) -> dict[str, int]:
        """For those of the jobs that are unfinished."""
        query = sa.select(jobs.c.id, jobs.c.chunks_done).where(
            jobs.c.id.in_(job_ids), jobs.c.finished_at.is_(None)
        )
        with self.database.reading() as connection:
            return dict(connection.execute(query).all())

    def report_progress(self, job_id: str, chunks_done: float) -> None:
        """`chunks_done` includes the finished parts of running chunks."""
        share = _MOST_PROGRESS * chunks_done / sa.cast(jobs.c.chunks, sa.Double)
        with self.database.writing() as connection:
            connection.execute(
                jobs.update().where(_unfinished(job_id), jobs.c.progress < share).values(progress=share)
            )

    def _content(self, query: sa.Select[Any]) -> str:
        with self.database.reading() as connection:
            content: str | None = connection.scalar(query)
        if content is None:
            raise Cancelled
        return content
