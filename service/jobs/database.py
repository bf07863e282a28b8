"""The connection to the job store: SQLite in the data folder, or PostgreSQL."""

import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, cast

import sqlalchemy as sa
from dbos import DBOS
from dbos import error as dbos_error
from sqlalchemy.dialects import postgresql, sqlite

from service.jobs import tables
from service.jobs.faults import cause_of, is_shortage
from service.jobs.migration import make_or_migrate
from service.jobs.room import Room
from service.jobs.signals import Signals
from service.settings import Settings

_SET_UP_LOCK = 0x63656C6C
# `Signals` has one more.
_POSTGRESQL_POOL = 8
_LOG_BYTES = 4_200_000


class StoreError(Exception):
    """The store cannot be opened. The message is for the operator."""


class Database:
    def __init__(self, settings: Settings) -> None:
        self.is_sqlite = settings.database_url is None
        self._room: Room | None = None
        try:
            if settings.database_url is None:
                settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
                file = settings.data_dir / "jobs.sqlite"
                # SQLite has one writer at a time. Queueing for one connection beats its sleep and retry.
                self.writer, self._reader = _sqlite_engine(file, 1), _sqlite_engine(file, 8)
                self._room = Room(file)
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
    def writing(self, *, announce: str | None = None, durable: bool = False) -> Iterator[sa.Connection]:
        """A transaction, with a signal once it is committed.

        One that is `durable` outlasts a power cut, as all that a client is told must. The others can be done
        again, so SQLite need not wait for the disk.
        """
        with self.writer.connect() as connection, self._transaction(connection, announce, durable):
            yield connection

    def removing(self, remove: Callable[[sa.Connection], object], *, announce: str | None = None) -> None:
        """A durable transaction that frees room. On SQLite it works on a full disk too."""
        try:
            with self.writing(announce=announce, durable=True) as connection:
                remove(connection)
            # A step at a time, so that other writes get their turn.
            while self._room and self._shrink(self._room):
                pass
        except (sa.exc.SQLAlchemyError, sqlite3.Error) as error:
            if not (self._room and is_shortage(error)):
                raise
            with self.writer.connect() as connection, self._room.without_ballast(_driver(connection)):
                with self._transaction(connection, announce, True):
                    remove(connection)
                with suppress(sqlite3.OperationalError):
                    while self._room.shrink(_driver(connection)):
                        pass

    def require_room(self, size: int) -> None:
        """Raises `NoRoom` where it can be foreseen that this many more bytes do not fit."""
        if self._room:
            self._room.require(size)

    def keep_ballast(self) -> None:
        if self._room:
            with self.writer.connect():
                self._room.take_ballast()

    def check_writing(self) -> None:
        """Raises what a small write would."""
        self.require_room(0)
        with self.writing() as connection:
            connection.execute(tables.store_format.update().values(checked_at=time.time()))

    def insert(self, table: sa.Table) -> sqlite.Insert | postgresql.Insert:
        """An INSERT that takes ON CONFLICT."""
        return sqlite.insert(table) if self.is_sqlite else postgresql.insert(table)

    @contextmanager
    def _transaction(self, connection: sa.Connection, announce: str | None, durable: bool) -> Iterator[None]:
        with connection.begin():
            if self.is_sqlite:
                connection.exec_driver_sql(f"PRAGMA synchronous={'FULL' if durable else 'NORMAL'}")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield
            if announce:
                self.signals.send_on_commit(connection, announce)
        if announce:
            self.signals.deliver(announce)

    def _shrink(self, room: Room) -> bool:
        with self.writer.connect() as connection:
            try:
                return room.shrink(_driver(connection))
            except sqlite3.OperationalError as error:
                if is_shortage(error):
                    raise
                return False

    def _set_up(self) -> None:
        if self._room:
            self._room.make_way()
        with self.writer.begin() as connection:
            if not self.is_sqlite:
                _require_utf8(connection)
            # Several processes may start at once on an empty database.
            lock = "BEGIN IMMEDIATE" if self.is_sqlite else f"SELECT pg_advisory_xact_lock({_SET_UP_LOCK})"
            connection.exec_driver_sql(lock)
            make_or_migrate(connection)
        DBOS.migrate(self.writer.url.render_as_string(hide_password=False))
        if self._room:
            self._room.allow_shrinking()


def _driver(connection: sa.Connection) -> sqlite3.Connection:
    return cast(sqlite3.Connection, connection.connection.driver_connection)


def _require_utf8(connection: sa.Connection) -> None:
    if (encoding := connection.exec_driver_sql("SHOW server_encoding").scalar()) != "UTF8":
        raise ValueError(
            f"its encoding is {encoding}, and models need UTF-8. "
            "Make one with CREATE DATABASE name ENCODING 'UTF8' TEMPLATE template0."
        )


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    """Where several switch a new file at once, SQLite refuses some without waiting."""
    deadline = time.monotonic() + 5
    while True:
        try:
            connection.execute("PRAGMA journal_mode=WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
        time.sleep(0.01)


def _sqlite_engine(file: Path, connections: int) -> sa.Engine:
    url = sa.URL.create("sqlite", database=str(file))
    options = {"timeout": 30, "isolation_level": "IMMEDIATE"}
    engine = sa.create_engine(
        url, pool_size=connections, max_overflow=0, connect_args=options, hide_parameters=True
    )

    @sa.event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: Any) -> None:
        _use_write_ahead_log(connection)
        for pragma in (f"journal_size_limit={_LOG_BYTES}", "synchronous=NORMAL", "foreign_keys=ON"):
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
        # Keepalives do not apply while data is in flight.
        "tcp_user_timeout": "25000",
    }
    url = url.set(query={"application_name": "cellfate", **defaults, **url.query, "client_encoding": "utf8"})
    engine = sa.create_engine(
        url, pool_size=_POSTGRESQL_POOL, max_overflow=0, pool_pre_ping=True, hide_parameters=True
    )

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        # A machine that dies inside a transaction would otherwise keep its locks.
        connection.execute("SET idle_in_transaction_session_timeout = '30s'")
        connection.commit()

    return engine
