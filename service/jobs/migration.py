"""Brings a store to the present format, in one transaction."""

import json
from typing import Any

import sqlalchemy as sa

from service.jobs import tables
from service.jobs.identity import bare_key
from service.jobs.tables import jobs


def make_or_migrate(connection: sa.Connection) -> None:
    if not sa.inspect(connection).has_table(tables.store_format.name):
        tables.metadata.create_all(connection)
        connection.execute(tables.store_format.insert().values(version=tables.FORMAT_VERSION))
    found = connection.scalar(sa.select(tables.store_format.c.version))
    if found == 1:
        _from_format_1(connection)
        connection.execute(tables.store_format.update().values(version=2))
    elif found != tables.FORMAT_VERSION:
        raise ValueError(f"its format is {found}, not {tables.FORMAT_VERSION}. Upgrade cellfate.")


def _from_format_1(connection: sa.Connection) -> None:
    for column in (
        tables.store_format.c.checked_at,
        jobs.c.input_bytes,
        jobs.c.output_bytes,
        tables.results.c.writing,
        tables.workers.c.obstacle,
    ):
        definition = sa.schema.CreateColumn(column).compile(connection)
        connection.exec_driver_sql(f"ALTER TABLE {column.table.name} ADD COLUMN {definition}")
    tables.metadata.create_all(connection)
    _count_bytes(connection)
    tables.jobs_by_size.create(connection)
    _unquote_keys(connection)
    _give_chunks_their_owners(connection)


def _count_bytes(connection: sa.Connection) -> None:
    def size(table: sa.Table) -> sa.ColumnElement[int]:
        text = table.c.content
        length = sa.func.length(sa.cast(text, sa.LargeBinary))
        total = sa.func.sum(length if connection.dialect.name == "sqlite" else sa.func.octet_length(text))
        return sa.select(sa.func.coalesce(total, 0)).where(table.c.job_id == jobs.c.id).scalar_subquery()

    outputs = size(tables.chunks) + size(tables.results)
    connection.execute(jobs.update().values(input_bytes=size(tables.inputs), output_bytes=outputs))


def _unquote_keys(connection: sa.Connection) -> None:
    """Where an owner has used both spellings, the bare one keeps the key."""
    quoted = sa.select(jobs.c.id, jobs.c.owner, jobs.c.idempotency_key)
    for job_id, owner, key in connection.execute(quoted.where(jobs.c.idempotency_key.like('"%'))).all():
        bare = {"idempotency_key": bare_key(key)}
        if not connection.execute(sa.select(jobs.c.id).filter_by(owner=owner, **bare)).first():
            connection.execute(jobs.update().filter_by(id=job_id), bare)


def _give_chunks_their_owners(connection: sa.Connection) -> None:
    """These tables are those of DBOS 3.8, as it has not yet migrated them itself."""
    schema = None if connection.dialect.name == "sqlite" else "dbos"
    if not sa.inspect(connection).has_table("workflow_input", schema):
        return
    columns: Any = map(sa.column, ("workflow_uuid", "status", "queue_partition_key"))
    workflows = sa.table("workflow_status", *columns, schema=schema)
    arguments = sa.table("workflow_input", sa.column("workflow_uuid"), sa.column("inputs"), schema=schema)
    waiting = sa.select(arguments).where(
        arguments.c.workflow_uuid == workflows.c.workflow_uuid,
        workflows.c.status.in_(("ENQUEUED", "PENDING")),
    )
    owners = dict(connection.execute(sa.select(jobs.c.id, jobs.c.owner).filter_by(finished_at=None)).all())
    for workflow_id, inputs in connection.execute(waiting).all():
        if owner := owners.get(json.loads(inputs)["positionalArgs"][0]):
            own = workflows.update().where(workflows.c.workflow_uuid == workflow_id)
            connection.execute(own.values(queue_partition_key=owner))
