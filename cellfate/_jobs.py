"""Long computations."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from datetime import datetime
from typing import Any, Generic, Literal, TypeVar
from urllib.parse import quote

from cellfate._calls import awaited, call, decoded, given
from cellfate._connection import Connection
from cellfate._errors import Error
from cellfate._progress import Progress
from cellfate._transport import Answer, Request, Transport
from cellfate.results import JobState, Result

_Result_co = TypeVar("_Result_co", bound=Result, covariant=True)
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
_UNFINISHED = ("queued", "running")
# How long an interrupt waits to hear that its job is cancelled.
_CANCELLING_SECONDS = 3
_LEAST_SECONDS_PER_LOOK = 0.1


class Job(Generic[_Result_co]):
    """A long computation, which goes on while you do other things. Its attributes are always current."""

    def __init__(
        self, client: Connection, state: dict[str, Any], read: Callable[[dict[str, Any]], _Result_co]
    ) -> None:
        self._client, self._read = client, read
        self._state = JobState(state)
        self._result: _Result_co | None = None

    @property
    def id(self) -> str:
        """Gives the job again, through `Client.job`."""
        return self._state.id

    @property
    def kind(self) -> str:
        """The name of the method that it stands for, such as `gillespie`."""
        return self._state.kind

    @property
    def status(self) -> Status:
        """Once succeeded, failed or cancelled, it never changes."""
        return self._current().status

    @property
    def progress(self) -> float:
        """From 0 to 1."""
        return self._current().progress

    @property
    def error(self) -> str | None:
        """Why it failed."""
        return self._current().error

    @property
    def created_at(self) -> datetime:
        """When it was accepted."""
        return self._state.created_at

    @property
    def started_at(self) -> datetime | None:
        """When its work began."""
        return self._current().started_at

    @property
    def finished_at(self) -> datetime | None:
        """When it succeeded, failed or was cancelled."""
        return self._current().finished_at

    def result(self, timeout: float | None = None) -> _Result_co:
        """Wait for the result, with a progress bar. An interrupt cancels the job.

        Raises `Error` if it failed or was cancelled, and `TimeoutError` if it is still going on after
        `timeout` seconds.
        """
        with self._client._progress(self.kind) as progress:
            return self._awaited(progress, timeout)

    def download(
        self, format: Literal["json", "csv", "svg", "png", "pdf", "gif"] = "json", view: str | None = None
    ) -> bytes:
        """The result of a job that has succeeded, as the content of a file."""
        return self._call("GET", "/result", query=given(format=format, view=view))

    def cancel(self) -> None:
        """Stop its work. A job that has ended stays as it is."""
        self._state = JobState(decoded(self._call("POST", "/cancel")))

    def delete(self) -> None:
        """Stop it, and remove it with its result."""
        self.cancel()
        self._call("DELETE")

    def __repr__(self) -> str:
        with suppress(Error):
            self._current()
        return f"<Job {self.id}: {self.kind}, {self._state.status}, {self._state.progress:.0%}>"

    def _call(self, method: str, path: str = "", progress: Progress | None = None, **options: Any) -> bytes:
        return call(self._client._transport, Request(method, job_path(self.id) + path, **options), progress)

    def _current(self) -> JobState:
        if self._state.status in _UNFINISHED:
            self._state = JobState(decoded(self._call("GET")))
        return self._state

    def _awaited(self, progress: Progress, timeout: float | None = None) -> _Result_co:
        if self._result is None:
            try:
                fields = self._follow(progress, math.inf if timeout is None else timeout)
            except KeyboardInterrupt:
                _cancel(self._client._transport, self.id)
                raise
            if self._state.status != "succeeded":
                raise Error(self._state.error or "The job was cancelled.")
            progress.done = 1
            self._result = self._read(fields or decoded(self.download()))
        return self._result

    def _follow(self, progress: Progress, seconds: float) -> dict[str, Any] | None:
        """The result, if it came with the last answer."""
        fields, deadline = None, time.monotonic() + seconds
        while self._state.status in _UNFINISHED:
            progress.done, asked = self._state.progress, time.monotonic()
            try:
                state = decoded(self._call("GET", progress=progress, waits=asked < deadline))
            except Error as error:
                if self._client.url is None or error.status == 404:
                    raise
                raise Error(
                    f"{error} The job goes on, at {job_path(self.id)}.", status=error.status
                ) from None
            fields, self._state = state.pop("result", None), JobState(state)
            if self._state.status in _UNFINISHED:
                if time.monotonic() >= deadline:
                    raise TimeoutError(f"The job is still {self._state.status}, and goes on.")
                # A service may be set not to wait.
                time.sleep(max(asked + _LEAST_SECONDS_PER_LOOK - time.monotonic(), 0))
                progress.show()
        return fields


def job_path(id_or_kind: str) -> str:
    return f"/v1/jobs/{quote(id_or_kind, safe='')}"


def submit(transport: Transport, kind: str, body: bytes, progress: Progress) -> dict[str, Any]:
    """The state of the new job. After an interrupt, a job that is accepted all the same is cancelled."""
    started = transport.start(Request("POST", job_path(kind), body))
    try:
        return decoded(awaited(started, progress))
    except KeyboardInterrupt:
        cancelling = threading.Thread(target=_cancel_if_accepted, args=(transport, started), daemon=True)
        cancelling.start()
        cancelling.join(_CANCELLING_SECONDS)
        raise


def _cancel_if_accepted(transport: Transport, started: Future[Answer]) -> None:
    with suppress(Error):
        _cancel(transport, decoded(awaited(started, None))["id"])


def _cancel(transport: Transport, job_id: str) -> None:
    with suppress(Error, TimeoutError):
        transport.start(Request("POST", f"{job_path(job_id)}/cancel")).result(_CANCELLING_SECONDS)
