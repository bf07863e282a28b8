"""Computes on a running service."""

import os
import weakref
from concurrent.futures import Future
from functools import partial

import httpx

from cellfate._errors import Error
from cellfate._transport import Answer, Request, in_background


class Http:
    """A transport. It keeps its connections open between calls."""

    def __init__(self, url: str, key: str) -> None:
        if not key.isprintable():
            raise Error("The key has a line break or another control character.")
        self._url = url
        self._headers = {b"Authorization": f"Bearer {key}".encode()} if key else {}
        # By process, since a fork must not share the connections of its parent.
        self._sessions: dict[int, httpx.Client] = {}
        weakref.finalize(self, _close, self._sessions)

    def start(self, request: Request) -> Future[Answer]:
        return in_background(partial(self._send, request))

    def close(self) -> None:
        _close(self._sessions)

    def _session(self) -> httpx.Client:
        if os.getpid() not in self._sessions:
            self._sessions[os.getpid()] = httpx.Client(
                timeout=httpx.Timeout(600, connect=10),
                # Shorter than the time after which a server closes an idle connection.
                limits=httpx.Limits(keepalive_expiry=2),
                # Certificates are slow to load. Plain HTTP has no use for them, as no redirect is followed.
                verify=not self._url.startswith("http://"),
            )
        return self._sessions[os.getpid()]

    def _send(self, request: Request) -> Answer:
        headers = self._headers | ({b"Prefer": b"wait=1"} if request.waits else {})
        headers[b"Content-Type"] = b"application/octet-stream" if request.is_file else b"application/json"
        try:
            response = self._session().request(
                request.method,
                self._url + request.path,
                content=request.content,
                params=dict(request.query),
                headers=headers,
            )
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise Error(f"No answer from {self._url}: {str(error).rstrip('.')}.") from None
        declared = response.headers.get("content-type", "").partition(";")[0]
        if declared == "text/html" or not (response.is_success or declared == "application/problem+json"):
            status = response.status_code
            raise Error(f"{self._url} is no cellfate service: it answered {status}.", status=status)
        return Answer(response.status_code, response.content)


def _close(sessions: dict[int, httpx.Client]) -> None:
    if session := sessions.pop(os.getpid(), None):
        session.close()
