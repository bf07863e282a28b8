"""The log: one line an event on standard error, with the id of the request that caused it."""

import logging
from contextvars import ContextVar

request_id: ContextVar[str] = ContextVar("request_id", default="-")


def _add_request_id(record: logging.LogRecord) -> bool:
    record.request_id = request_id.get()
    return True


def configure_logs(level: str) -> None:
    handler = logging.StreamHandler()
    handler.addFilter(_add_request_id)
    line = "%(asctime)s %(levelname)s [%(request_id)s] %(message)s"
    logging.basicConfig(handlers=[handler], format=line, datefmt="%Y-%m-%dT%H:%M:%S%z", force=True)
    logging.getLogger("service").setLevel(level.upper())
    # With a handler in place, DBOS adds none of its own.
    dbos = logging.getLogger("dbos")
    dbos.handlers, dbos.propagate = [logging.NullHandler()], True
    dbos.setLevel(logging.WARNING)
