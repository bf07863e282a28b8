"""Room on the disk of a SQLite store.

SQLite needs room even to delete. So the store stops growing a little before the disk is full, and in case
something else fills it, a file of ballast is kept, which makes way while jobs are deleted.
"""

import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from service.jobs.faults import NoRoom

_BALLAST_BYTES = 8_000_000
_MARGIN_BYTES = 1_000_000
_PAGES_PER_STEP = 256
_INCREMENTAL = 2


class Room:
    def __init__(self, file: Path) -> None:
        self._file = file
        self._ballast = file.with_name("jobs.ballast")

    def require(self, size: int) -> None:
        """Raises `NoRoom` unless this many bytes fit: first in SQLite's log, and then in its file."""
        if (free := self._free()) < 2 * size + _MARGIN_BYTES:
            raise NoRoom(f"the disk is full, with {free:,} bytes free")

    def make_way(self) -> None:
        """For a start on a full disk, which has to write a little."""
        if self._free() < _MARGIN_BYTES:
            self._drop_ballast()

    def allow_shrinking(self) -> None:
        """This rewrites the file once, so it waits for a start with room for that."""
        with suppress(NoRoom, sqlite3.OperationalError), closing(sqlite3.connect(self._file)) as connection:
            if connection.execute("PRAGMA auto_vacuum").fetchone()[0] != _INCREMENTAL:
                self.require(self._file.stat().st_size)
                connection.executescript(f"PRAGMA auto_vacuum={_INCREMENTAL}; VACUUM")
                connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    @contextmanager
    def without_ballast(self, connection: sqlite3.Connection) -> Iterator[None]:
        (erasing,) = connection.execute("PRAGMA secure_delete").fetchone()
        self._drop_ballast()
        try:
            # To overwrite what is deleted would take as much room again.
            connection.execute("PRAGMA secure_delete=FAST")
            _empty_log(connection)
            yield
            _empty_log(connection)
        finally:
            connection.execute(f"PRAGMA secure_delete={erasing}")
            self.take_ballast()

    def shrink(self, connection: sqlite3.Connection) -> bool:
        """Gives some free pages back to the disk. Whether there are more."""
        before = _free_pages(connection)
        if before < _PAGES_PER_STEP and self._free() > _BALLAST_BYTES:
            return False
        connection.executescript(f"PRAGMA incremental_vacuum({_PAGES_PER_STEP})")
        connection.execute("PRAGMA wal_checkpoint(PASSIVE)")
        return 0 < _free_pages(connection) < before

    def take_ballast(self) -> None:
        """As much of it as fits. It is random, so that no file system can compress it."""
        with suppress(OSError), self._ballast.open("ab", buffering=0) as file:
            wanted = min(_BALLAST_BYTES, shutil.disk_usage(self._file.parent).total // 4)
            file.write(os.urandom(max(wanted - file.tell(), 0)))

    def _drop_ballast(self) -> None:
        with suppress(OSError):
            self._ballast.unlink()

    def _free(self) -> int:
        try:
            return shutil.disk_usage(self._file.parent).free
        except OSError as error:
            raise NoRoom(f"the data folder cannot be read: {error.strerror}") from error


def _free_pages(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA freelist_count").fetchone()[0])


def _empty_log(connection: sqlite3.Connection) -> None:
    with suppress(sqlite3.OperationalError):
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
