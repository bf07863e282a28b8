"""Sends a request, and waits for its answer."""

import json
from concurrent.futures import Future
from typing import Any

from cellfate._child import Child
from cellfate._errors import Error, Fault
from cellfate._progress import Progress
from cellfate._transport import Answer, Request, Transport

_SECONDS_PER_LOOK = 0.1
# It computes for `cellfate.load`, and makes the tables and plots of all results.
CHILD = Child()


def call(transport: Transport, request: Request, progress: Progress | None = None) -> bytes:
    started = transport.start(request)
    try:
        return awaited(started, progress)
    finally:
        started.cancel()


def awaited(started: Future[Answer], progress: Progress | None) -> bytes:
    """Raises `Error` for a refusal."""
    while True:
        try:
            status, content = started.result(_SECONDS_PER_LOOK)
            break
        except TimeoutError:
            if progress:
                progress.show()
    if status < 300:
        return content
    problem = decoded(content)
    detail = str(problem.get("detail", f"The service answered {status}."))
    if status == 401:
        detail = "The service needs one of its keys: set CELLFATE_API_KEY, or give `connect` a `key`."
    raise Error(detail, status=status, faults=map(Fault, problem.get("errors", ())))


def decoded(content: bytes) -> dict[str, Any]:
    try:
        if isinstance(fields := json.loads(content), dict):
            return fields
    except ValueError:
        pass
    raise Error("The answer is not that of a cellfate service.")


def given(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}
