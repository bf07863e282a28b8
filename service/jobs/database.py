"""The connection to the job store: SQLite in the data folder, or PostgreSQL."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from dbos import DBOS
from dbos import error as dbos_error
from sqlalchemy.dialects import postgresql, sqlite

from service.jobs import tables
from service.jobs.signals import Signals
from service.settings import Settings

_SET_UP_LOCK = 0x63656C6C


class StoreError(Exception):
    """The store cannot be opened. The message is for the operator."""


class Database:
    def __init__(self, settings: Settings) -> None:
        self.is_sqlite = settings.database_url is None
        try:
            if settings.database_url is None:
                settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
                file = settings.data_dir / "jobs.sqlite"
                # SQLite has one writer at a time. Queueing for one connection beats its sleep and retry.
                self.writer, self._reader = _sqlite_engine(file, 1), _sqlite_engine(file, 8)
            else:
                self.writer = self._reader = _postgresql_engine(settings.database_url.get_secret_value())
            self._set_up()
        except (OSError, ValueError, sa.exc.SQLAlchemyError, dbos_error.DBOSException) as error:
            where = (
                f"in {settings.data_dir} (CELLFATE_DATA_DIR)"
                if self.is_sqlite
                else "at CELLFATE_DATABASE_URL"
            )
            raise StoreError(f"The job store {where} cannot be opened: {cause_of(error)}") from error
        self.signals = Signals(None if self.is_sqlite else self.writer)

    def close(self) -> None:
        self.signals.close()
        self.writer.dispose()
        self._reader.dispose()

    def reading(self) -> sa.Connection:
        return self._reader.connect().execution_options(isolation_level="AUTOCOMMIT")

    @contextmanager
    def writing(self, *, announce: str | None = None, promised: bool = False) -> Iterator[sa.Connection]:
        """A transaction, with a signal once it is committed.

        One that is `promised` to a client must outlast a power cut. The others can be done again,
        so SQLite need not wait for the disk.
        """
        with self.writer.begin() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql(f"PRAGMA synchronous={'FULL' if promised else 'NORMAL'}")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
            if announce:
                self.signals.send_on_commit(connection, announce)
        if announce:
            self.signals.deliver(announce)

    def insert(self, table: sa.Table) -> sqlite.Insert | postgresql.Insert:
        """An INSERT that takes ON CONFLICT."""
        return sqlite.insert(table) if self.is_sqlite else postgresql.insert(table)

    def is_reachable(self) -> bool:
        try:
            with self.reading() as connection:
                connection.execute(sa.select(tables.store_format))
        except sa.exc.SQLAlchemyError:
            return False
        return True

    def _set_up(self) -> None:
        with self.writer.begin() as connection:
            # Several processes may start at once on an empty database.
            lock = "BEGIN IMMEDIATE" if self.is_sqlite else f"SELECT pg_advisory_xact_lock({_SET_UP_LOCK})"
            connection.exec_driver_sql(lock)
            if not sa.inspect(connection).has_table(tables.store_format.name):
                tables.metadata.create_all(connection)
                connection.execute(tables.store_format.insert().values(version=tables.FORMAT_VERSION))
            found = connection.scalar(sa.select(tables.store_format.c.version))
        if found != tables.FORMAT_VERSION:
            raise ValueError(f"its format is {found}, not {tables.FORMAT_VERSION}. Upgrade cellfate.")
        DBOS.migrate(self.writer.url.render_as_string(hide_password=False))


def cause_of(error: BaseException) -> str:
    """The driver's own words, without the statement and its parameters."""
    return str(getattr(error, "orig", None) or error).strip().partition("\n")[0]


def _sqlite_engine(file: Path, connections: int) -> sa.Engine:
    url = sa.URL.create("sqlite", database=str(file))
    options = {"timeout": 30, "isolation_level": "IMMEDIATE"}
    engine = sa.create_engine(
        url, pool_size=connections, max_overflow=0, connect_args=options, hide_parameters=True
    )

    @sa.event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: Any) -> None:
        for pragma in ("journal_mode=WAL", "synchronous=NORMAL", "foreign_keys=ON"):
            connection.execute(f"PRAGMA {pragma}")

    return engine


def _postgresql_engine(address: str) -> sa.Engine:
    url = sa.make_url(address).set(drivername="postgresql+psycopg")
    # So that a server that has gone silent is noticed. The URL may give other values.
    defaults = {
        "connect_timeout": "5",
        "keepalives_idle": "10",
        "keepalives_interval": "5",
        "keepalives_count": "3",
    }
    url = url.set(query={"application_name": "cellfate", **defaults, **url.query})
    engine = sa.create_engine(url, pool_size=8, max_overflow=0, pool_pre_ping=True, hide_parameters=True)

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        # A machine that dies inside a transaction would otherwise keep its locks.
        connection.execute("SET idle_in_transaction_session_timeout = '30s'")
        connection.commit()

    return engine
