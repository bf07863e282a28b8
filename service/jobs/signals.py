"""Hints that there is something to look at: `NEW_WORK`, or the id of a job that has ended.

They reach this process's listeners, and through PostgreSQL those of the others. A hint may be lost
or repeated, so a listener also looks by itself now and then.
"""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import psycopg
import sqlalchemy as sa

NEW_WORK = "work"
_CHANNEL = "cellfate"
_log = logging.getLogger(__name__)


class Signals:
    def __init__(self, postgresql: sa.Engine | None) -> None:
        self._listeners: set[Callable[[str], None]] = set()
        self._closed = threading.Event()
        self._is_shared = postgresql is not None
        if postgresql is not None:
            threading.Thread(target=self._relay, args=(postgresql,), name="signals", daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    @contextmanager
    def listening(self, listener: Callable[[str], None]) -> Iterator[None]:
        """The listener is called on any thread, and must not block."""
        self._listeners.add(listener)
        try:
            yield
        finally:
            self._listeners.remove(listener)

    def deliver(self, hint: str) -> None:
        for listener in self._listeners.copy():
            listener(hint)

    def send_on_commit(self, connection: sa.Connection, hint: str) -> None:
        if self._is_shared:
            connection.execute(sa.select(sa.func.pg_notify(_CHANNEL, hint)))

    def _relay(self, engine: sa.Engine) -> None:
        _, options = engine.dialect.create_connect_args(engine.url)
        while not self._closed.is_set():
            try:
                with psycopg.connect(**options, autocommit=True) as connection:
                    connection.execute(f"LISTEN {_CHANNEL}")
                    while not self._closed.is_set():
                        for notice in connection.notifies(timeout=1):
                            self.deliver(notice.payload)
            except psycopg.Error as error:
                _log.debug("Not listening to the database: %s", error)
                self._closed.wait(1)
