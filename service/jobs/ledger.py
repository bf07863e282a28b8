"""What workers write about jobs. Each write may be repeated, and none changes a job that has ended."""

import time
from collections.abc import Collection
from typing import Any, NamedTuple

import sqlalchemy as sa

from core.errors import Cancelled, LimitExceeded
from schemas.jobs import JobStatus
from schemas.limits import Limits
from service.jobs.database import Database
from service.jobs.queue import ChunkQueue
from service.jobs.signals import NEW_WORK
from service.jobs.tables import chunks, inputs, jobs, lone_starts, pieces, results, saves

# Only a stored result makes it 1.
_MOST_PROGRESS = 0.999
# Every job needs these, and building a statement costs more than running it.
_JOB = sa.bindparam("job", type_=sa.Text)
_CLEARINGS = (
    chunks.delete().where(chunks.c.job_id == _JOB),
    saves.delete().where(saves.c.job_id == _JOB),
    pieces.delete().where(pieces.c.job_id == _JOB, pieces.c.writing != sa.bindparam("kept")),
)
_UNFINISHED = sa.and_(jobs.c.id == _JOB, jobs.c.finished_at.is_(None))
_LOCKING = sa.select(jobs).where(_UNFINISHED).with_for_update()
_CHANGING = jobs.update().where(_UNFINISHED)
_STARTING = _CHANGING.where(jobs.c.status == "queued")
_ENDING = _CHANGING.returning(jobs.c.owner)
_INPUT = sa.select(inputs.c.content).filter_by(job_id=_JOB)
_CHUNK = sa.select(chunks.c.content).filter_by(job_id=_JOB, chunk=sa.bindparam("chunk"))
_DROPPING_SAVE = saves.delete().filter_by(job_id=_JOB, chunk=sa.bindparam("chunk"))
_STORED = sa.select(sa.func.sum(jobs.c.input_bytes + jobs.c.output_bytes)).filter_by(
    owner=sa.bindparam("owner")
)
_STANDING = sa.select(
    jobs,
    *(
        sa.exists().where(table.c.job_id == _JOB, table.c.chunk == sa.bindparam("chunk")).label(name)
        for table, name in ((chunks, "is_stored"), (saves, "has_saved"))
    ),
).where(_UNFINISHED)


class Standing(NamedTuple):
    """An unfinished job, as one of its chunks finds it."""

    kind: str
    seconds_spent: float
    chunk_is_stored: bool
    all_are_stored: bool
    chunk_has_saved: bool


class Save(NamedTuple):
    state: bytes
    # What the chunk had taken by then, over all its starts.
    seconds: float


def _locked(connection: sa.Connection, job_id: str) -> sa.Row[Any] | None:
    """The job if it is unfinished, which it then stays until the transaction ends."""
    return connection.execute(_LOCKING, {"job": job_id}).first()


def _charge(connection: sa.Connection, job: sa.Row[Any], content: str, limits: Limits) -> None:
    connection.execute(_CHANGING, {"job": job.id, "output_bytes": job.output_bytes + size_of(content)})
    _keep_quota(connection, job.owner, limits)


def past_quota(connection: sa.Connection, owner: str, limits: Limits) -> str | None:
    """The refusal, if the owner's jobs hold too much with what this transaction has added."""
    if (stored := int(connection.scalar(_STORED, {"owner": owner}) or 0)) <= limits.max_stored_bytes:
        return None
    refusal = limits.exceeded("max_stored_bytes", f"Your jobs would store {stored:,} bytes")
    return f"{refusal} Delete jobs that you no longer need."


def _keep_quota(connection: sa.Connection, owner: str, limits: Limits) -> None:
    if refusal := past_quota(connection, owner, limits):
        raise LimitExceeded(f"The result could not be stored. {refusal}")


def size_of(content: str) -> int:
    return len(content) if content.isascii() else len(content.encode())


def end_job(
    connection: sa.Connection, job_id: str, status: JobStatus, writing: str | None = None, **values: Any
) -> str | None:
    """The owner, if it was this call that ended the job. Of its work only the pieces of `writing` stay."""
    values = {"job": job_id, "status": status, "finished_at": time.time(), "output_bytes": 0, **values}
    owner: str | None = connection.scalar(_ENDING, values)
    if owner is not None:
        for clearing in _CLEARINGS:
            connection.execute(clearing, {"job": job_id, "kept": writing or ""})
    return owner


class Ledger:
    def __init__(self, database: Database) -> None:
        self.database = database
        self.queue = ChunkQueue(database)

    def begin(self, job_id: str, chunk: int) -> Standing | None:
        """None if the job has ended, or is gone."""
        with self.database.reading() as connection:
            job = connection.execute(_STANDING, {"job": job_id, "chunk": chunk}).first()
        if job is None:
            return None
        if job.status == "queued":
            with self.database.writing() as connection:
                connection.execute(_STARTING, {"job": job_id, "status": "running", "started_at": time.time()})
        return Standing(
            job.kind, job.seconds_spent, job.is_stored, job.chunks_done == job.chunks, job.has_saved
        )

    def input(self, job_id: str) -> str:
        return self._content(_INPUT, job=job_id)

    def stored_chunk(self, job_id: str, chunk: int) -> str:
        return self._content(_CHUNK, job=job_id, chunk=chunk)

    def store_chunk(self, job_id: str, chunk: int, content: str, seconds: float, limits: Limits) -> bool:
        """Also lets the next chunks into the queue. Whether all of the job's chunks are now stored."""
        self.database.require_room(len(content))
        with self.database.writing(announce=NEW_WORK) as connection:
            if (job := _locked(connection, job_id)) is None:
                return False
            if not self._is_new(connection, chunks, job_id=job_id, chunk=chunk, content=content):
                return bool(job.chunks_done == job.chunks)
            _charge(connection, job, content, limits)
            connection.execute(_DROPPING_SAVE, {"job": job_id, "chunk": chunk})
            done, spent = job.chunks_done + 1, job.seconds_spent + seconds
            wanted = min(job.chunks, done + self.queue.window(connection, job.chunks))
            # A job that was taken for small loses its place as it proves to be large.
            cost = max(job.seconds_expected, spent)
            self.queue.enqueue(connection, job.owner, job_id, range(job.chunks_enqueued, wanted), cost)
            changes = {
                "chunks_done": done,
                "chunks_enqueued": max(job.chunks_enqueued, wanted),
                "seconds_spent": spent,
                "progress": max(job.progress, min(done / job.chunks, _MOST_PROGRESS)),
            }
            connection.execute(_CHANGING, {"job": job_id, **changes})
            return bool(done == job.chunks)

    def last_save(self, job_id: str, chunk: int) -> Save | None:
        query = sa.select(saves.c.state, saves.c.seconds).filter_by(job_id=job_id, chunk=chunk)
        with self.database.reading() as connection:
            row = connection.execute(query).first()
        return Save(*row) if row else None

    def store_save(self, job_id: str, chunk: int, save: Save) -> None:
        self.database.require_room(len(save.state))
        with self.database.writing() as connection:
            if _locked(connection, job_id):
                connection.execute(_DROPPING_SAVE, {"job": job_id, "chunk": chunk})
                connection.execute(saves.insert(), {"job_id": job_id, "chunk": chunk, **save._asdict()})

    def store_piece(self, job_id: str, writing: str, piece: int, content: str, limits: Limits) -> None:
        self.database.require_room(len(content))
        with self.database.writing() as connection:
            if (job := _locked(connection, job_id)) is None:
                raise Cancelled
            if self._is_new(connection, pieces, job_id=job_id, writing=writing, piece=piece, content=content):
                _charge(connection, job, content, limits)

    def succeed(self, job_id: str, writing: str | None, ending: str, size: int, limits: Limits) -> bool:
        """The result is the pieces of `writing` and then `ending`: `size` bytes in all."""
        self.database.require_room(len(ending))
        with self.database.writing(announce=job_id) as connection:
            owner = end_job(connection, job_id, "succeeded", writing, progress=1.0, output_bytes=size)
            if owner is not None:
                _keep_quota(connection, owner, limits)
                connection.execute(
                    results.insert(), {"job_id": job_id, "writing": writing, "content": ending}
                )
            return owner is not None

    def fail(self, job_id: str, error: str) -> bool:
        with self.database.writing(announce=job_id) as connection:
            # PostgreSQL's text cannot hold a NUL.
            return end_job(connection, job_id, "failed", error=error.replace("\0", "\\0")) is not None

    def hand_back(self, job_id: str, chunk: int) -> None:
        """Enqueue the chunk afresh, with no crash counted against it."""
        with self.database.writing(announce=NEW_WORK) as connection:
            if job := _locked(connection, job_id):
                cost = max(job.seconds_expected, job.seconds_spent)
                self.queue.enqueue(connection, job.owner, job_id, [chunk], cost)
                connection.execute(lone_starts.delete().filter_by(job_id=job_id, chunk=chunk))

    def count_lone_start(self, job_id: str, chunk: int) -> int:
        counting = self.database.insert(lone_starts).on_conflict_do_update(
            index_elements=["job_id", "chunk"], set_={"starts": lone_starts.c.starts + 1}
        )
        with self.database.writing() as connection:
            if not _locked(connection, job_id):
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
                _CHANGING.where(jobs.c.progress < share).values(progress=share), {"job": job_id}
            )

    def _is_new(self, connection: sa.Connection, table: sa.Table, **row: object) -> bool:
        """Stores the row, unless it is there already."""
        storing = self.database.insert(table).on_conflict_do_nothing().returning(table.c.job_id)
        return connection.execute(storing, row).first() is not None

    def _content(self, query: sa.Select[Any], **key: object) -> str:
        with self.database.reading() as connection:
            content: str | None = connection.scalar(query, key)
        if content is None:
            raise Cancelled
        return content
