"""The stored format: our tables, beside those of DBOS. Times are seconds since 1970.

A change to them, to `JobInput`, or to a kind's plan or chunk data needs a new `FORMAT_VERSION`,
and a step in `migration` that carries the older stores over.
"""

from typing import Any

import sqlalchemy as sa

FORMAT_VERSION = 2

metadata = sa.MetaData()


def _job_id() -> sa.Column[Any]:
    return sa.Column("job_id", sa.ForeignKey("cellfate_jobs.id", ondelete="CASCADE"), primary_key=True)


def _documents(name: str, *columns: sa.Column[Any]) -> sa.Table:
    """JSON that belongs to a job. It stands apart from the job's row, which changes often."""
    return sa.Table(name, metadata, _job_id(), *columns, sa.Column("content", sa.Text, nullable=False))


def _by_chunk(name: str, *columns: sa.Column[Any]) -> sa.Table:
    return sa.Table(name, metadata, _job_id(), sa.Column("chunk", sa.Integer, primary_key=True), *columns)


store_format = sa.Table(
    "cellfate_format",
    metadata,
    sa.Column("version", sa.Integer, primary_key=True),
    # Written to see whether the store can be written to.
    sa.Column("checked_at", sa.Double),
)

jobs = sa.Table(
    "cellfate_jobs",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    # A digest of the bearer key, or empty.
    sa.Column("owner", sa.Text, nullable=False),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("progress", sa.Double, nullable=False, default=0.0),
    sa.Column("error", sa.Text),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("started_at", sa.Double),
    sa.Column("finished_at", sa.Double),
    sa.Column("chunks", sa.Integer, nullable=False),
    sa.Column("chunks_enqueued", sa.Integer, nullable=False),
    sa.Column("chunks_done", sa.Integer, nullable=False, default=0),
    sa.Column("seconds_expected", sa.Double, nullable=False),
    sa.Column("seconds_spent", sa.Double, nullable=False, default=0.0),
    sa.Column("idempotency_key", sa.Text),
    sa.Column("request_digest", sa.Text),
    sa.Column("input_bytes", sa.BigInteger, nullable=False, server_default="0"),
    # What is stored of its chunks and its result; once it has ended, the result alone.
    sa.Column("output_bytes", sa.BigInteger, nullable=False, server_default="0"),
    sa.Index("cellfate_jobs_by_owner", "owner", "id"),
    sa.Index("cellfate_jobs_by_status", "status", "owner"),
    sa.Index("cellfate_jobs_by_end", "finished_at"),
    sa.Index("cellfate_jobs_by_idempotency_key", "owner", "idempotency_key", unique=True),
)
jobs_by_size = sa.Index("cellfate_jobs_by_size", jobs.c.owner, jobs.c.input_bytes, jobs.c.output_bytes)

inputs = _documents("cellfate_inputs")
# A result's text is its `pieces` of that `writing`, if it has one, and then this content.
results = _documents("cellfate_results", sa.Column("writing", sa.Text))
# Two workers may be writing the same result, and a crash leaves one half written.
pieces = _documents(
    "cellfate_pieces",
    sa.Column("writing", sa.Text, primary_key=True),
    sa.Column("piece", sa.Integer, primary_key=True),
)
chunks = _documents("cellfate_chunks", sa.Column("chunk", sa.Integer, primary_key=True))

# The last state that an unfinished chunk saved, and the time that it had taken by then.
saves = _by_chunk(
    "cellfate_saves",
    sa.Column("seconds", sa.Double, nullable=False),
    sa.Column("state", sa.LargeBinary, nullable=False),
)

# How often a chunk that was present at two crashes has since been started with no other job beside it.
lone_starts = _by_chunk("cellfate_lone_starts", sa.Column("starts", sa.Integer, nullable=False))

workers = sa.Table(
    "cellfate_workers",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("threads", sa.Integer, nullable=False),
    sa.Column("seen_at", sa.Double, nullable=False),
    # Workers in the same place can see one another's processes.
    sa.Column("place", sa.Text),
    sa.Column("pid", sa.Integer, nullable=False),
    # Why it cannot store what it has computed.
    sa.Column("obstacle", sa.Text),
)
