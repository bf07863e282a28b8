"""Computes on a running service."""

import os
import weakref
from concurrent.futures import Future
from functools import partial

import httpx

from cellfate._errors import Error
from cellfate._network import proxy_for, transport_to
from cellfate._transport import Answer, Request, in_background

# What a proxy or a gateway answers by itself.
_FROM_A_PROXY = {
    407: "asks for a login of its own. Put it in the proxy's address, as in http://user:password@host:3128",
    413: "refused the request as too large. Its limit on a body's size must be raised",
    429: "refused the request as one too many. Try again shortly",
    502: "could not reach the service. It may be down or starting",
    503: "has no service to pass the request to. It may be down or starting",
    504: "gave up waiting for the service. Its time limit must be raised",
}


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
            transport = transport_to(httpx.URL(self._url))
            self._sessions[os.getpid()] = httpx.Client(
                transport=transport, timeout=httpx.Timeout(600, connect=10)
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
        except (httpx.InvalidURL, UnicodeError) as error:
            raise Error(f"No answer from {self._url}: {str(error).rstrip('.')}.") from None
        except httpx.HTTPError as error:
            cause = str(error).rstrip(".") or type(error).__name__
            if "CERTIFICATE_VERIFY_FAILED" in cause:
                cause += ". If it has its own authority, name that one's certificate in SSL_CERT_FILE"
            raise Error(f"No answer from {self._url}: {cause}.{self._about_the_proxy()}") from None
        declared = response.headers.get("content-type", "").partition(";")[0]
        if declared == "text/html" or not (response.is_success or declared == "application/problem+json"):
            raise Error(
                self._foreign(response, request) + self._about_the_proxy(), status=response.status_code
            )
        return Answer(response.status_code, response.content)

    def _foreign(self, response: httpx.Response, request: Request) -> str:
        """An answer that no cellfate service gave."""
        status = response.status_code
        if response.next_request:
            target = str(response.next_request.url.copy_with(query=None)).removesuffix(request.path)
            return (
                f"{self._url} redirects to {target[:200]!r}. That is not followed, since the key would go "
                "along. If it is the service, and not a login page, connect to that address."
            )
        if status in _FROM_A_PROXY:
            return f"A proxy or gateway before {self._url} answered {status}: it {_FROM_A_PROXY[status]}."
        if status in (401, 403):
            return f"A proxy, a login or another program at {self._url} refused the request with {status}."
        return f"{self._url} is no cellfate service: it answered {status}."

    def _about_the_proxy(self) -> str:
        url = httpx.URL(self._url)
        if not proxy_for(url):
            return ""
        return f" The request went to this system's proxy. To go round that, add {url.host} to NO_PROXY."


def _close(sessions: dict[int, httpx.Client]) -> None:
    if session := sessions.pop(os.getpid(), None):
        session.close()
