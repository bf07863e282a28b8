"""What an error of the database means."""

import sqlite3

import psycopg
from sqlalchemy import exc

_SQLITE_SHORTAGES = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)
_SQLITE_OUTAGES = (
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_LOCKED,
    sqlite3.SQLITE_READONLY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_PROTOCOL,
)
# SQLSTATE: the connection, a transaction that is read-only or was rolled back, resources, a lock, the
# operator, and the system.
_POSTGRESQL_OUTAGES = ("08", "25006", "25P03", "40", "53", "55P03", "57", "58")


class NoRoom(exc.SQLAlchemyError):
    """A write was not tried, as the disk is too full for it."""


class Stalled(exc.SQLAlchemyError):
    """The database has not answered in time. What it was asked to do may still happen."""


def cause_of(error: BaseException) -> str:
    """The driver's own words, without the statement and its parameters."""
    return str(_original(error)).strip().partition("\n")[0]


def is_shortage(error: BaseException) -> bool:
    """The disk is full. SQLite reports a quota of the file system as an error of input or output."""
    error = _original(error)
    return isinstance(error, NoRoom | psycopg.errors.DiskFull) or _sqlite_code(error) in _SQLITE_SHORTAGES


def may_pass(error: BaseException) -> bool:
    """Whether the fault lies with the database's state, and not with what it was asked to do."""
    error = _original(error)
    if isinstance(error, psycopg.Error):
        is_cut_off = isinstance(error, psycopg.OperationalError | psycopg.InterfaceError)
        return error.sqlstate.startswith(_POSTGRESQL_OUTAGES) if error.sqlstate else is_cut_off
    return is_shortage(error) or isinstance(error, exc.TimeoutError) or _sqlite_code(error) in _SQLITE_OUTAGES


def explained(error: BaseException) -> str:
    """For a client, so without the driver's words, which may name hosts and files."""
    if isinstance(error, Stalled):
        return "The job database does not answer in time."
    if is_shortage(error):
        return "The disk of the job database is full, or takes no more. Delete jobs, or make room on it."
    return "The job database cannot be reached, or cannot be written to."


def _original(error: BaseException) -> BaseException:
    return getattr(error, "orig", None) or error


def _sqlite_code(error: BaseException) -> int:
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF
