"""Who may use the API, how often, and with how large a body. All is checked before a body is read."""

import asyncio
import hashlib
import hmac
import ipaddress
import math
import socket
import time
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from schemas.faults import quoted
from service.catalogue import question_at
from service.http.problems import problem_response
from service.settings import Settings

# For all clients together, as an address is easily changed, and behind a proxy all have the same.
_WRONG_KEYS_PER_MINUTE = 20
_WRONG_KEY_SECONDS = 1


class Guard:
    """Sets `request.state.body_limits`, and for the routes under /v1 `request.state.owner`."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._settings = settings
        self._owners = [_digest(key.get_secret_value().encode()) for key in settings.api_keys]
        self._hosts = {host.lower() for host in ("localhost", socket.gethostname(), *settings.allowed_hosts)}
        self._allowances = {
            owner: Allowance(settings.max_requests_per_minute) for owner in self._owners or [""]
        }
        self._measurement_limits = settings.limits.for_measurements()
        self._wrong_keys = Allowance(_WRONG_KEYS_PER_MINUTE)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            try:
                await self._admit(scope)
            except HTTPException as refusal:
                response = problem_response(refusal.status_code, refusal.detail, headers=refusal.headers)
                await response(scope, receive, send)
                return
        received = 0

        async def receive_within_limit() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            self._check_size(scope, received)
            return message

        await self._app(scope, receive_within_limit, send)

    async def _admit(self, scope: Scope) -> None:
        headers, path = Headers(scope=scope), scope["path"].removeprefix(scope.get("root_path", ""))
        limits = self._measurement_limits if _takes_measurements(path) else self._settings.limits
        scope.setdefault("state", {})["body_limits"] = limits
        if path.startswith("/v1/"):
            if self._owners:
                owner = await self._authenticate(headers)
            else:
                owner = ""
                self._refuse_foreign_pages(headers)
            if wait := self._allowances[owner].spend(time.monotonic()):
                detail = self._settings.exceeded("max_requests_per_minute", "Too many requests in a minute")
                raise HTTPException(429, detail, {"Retry-After": str(math.ceil(wait))})
            scope["state"]["owner"] = owner
        self._check_size(scope, int(headers.get("content-length", 0)))

    def _check_size(self, scope: Scope, size: int) -> None:
        if size and size > (limits := scope["state"]["body_limits"]).max_body_bytes:
            raise HTTPException(413, limits.exceeded("max_body_bytes", "The body has too many bytes"))

    async def _authenticate(self, headers: Headers) -> str:
        scheme, _, key = headers.get("authorization", "").partition(" ")
        # Digests are of one length and all are compared, so the time taken tells nothing about the keys.
        owner = _digest(key.strip().encode("latin-1"))
        matches = [hmac.compare_digest(owner, known) for known in self._owners]
        if scheme.lower() == "bearer" and any(matches):
            return owner
        if key.strip() and (wait := self._wrong_keys.spend(time.monotonic())):
            await asyncio.sleep(_WRONG_KEY_SECONDS)
            detail = (
                "The key is not known, and too many wrong keys have been tried. A right one is still taken."
            )
            raise HTTPException(429, detail, {"Retry-After": str(math.ceil(wait))})
        detail = "The key is not known." if scheme.lower() == "bearer" else "This service needs a key."
        advice = "Send the header 'Authorization: Bearer YOUR_KEY'."
        raise HTTPException(401, f"{detail} {advice}", {"WWW-Authenticate": "Bearer"})

    def _refuse_foreign_pages(self, headers: Headers) -> None:
        """A browser says which site a request is from, and the Host shows a foreign name that points here."""
        host = headers.get("host", "localhost").lower()
        if not self._is_own_name(host):
            raise HTTPException(
                403,
                f"With no keys, the service does not answer to the name {quoted(host)}. "
                "Add it to CELLFATE_ALLOWED_HOSTS, or set CELLFATE_API_KEYS.",
            )
        origin = headers.get("origin", f"http://{host}").lower()
        is_embedded = headers.get("sec-fetch-site", "none") not in ("none", "same-origin") and (
            headers.get("sec-fetch-dest") != "document"
        )
        if origin not in (f"http://{host}", f"https://{host}") or is_embedded:
            raise HTTPException(403, "With no keys, the service does not answer the pages of other sites.")

    def _is_own_name(self, host: str) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname or ""
            if name not in self._hosts:
                # No other site can own a bare address.
                ipaddress.ip_address(name)
        except ValueError:
            return False
        return True


class Allowance:
    """A token bucket that holds a minute's requests."""

    def __init__(self, per_minute: int) -> None:
        self._per_minute = per_minute
        self._left = float(per_minute)
        self._counted_at = -math.inf

    def spend(self, now: float) -> float:
        """0 if a request is allowed; otherwise the seconds until one is."""
        per_second = self._per_minute / 60
        self._left = min(self._per_minute, self._left + (now - self._counted_at) * per_second)
        self._counted_at = now
        if self._left < 1:
            return (1 - self._left) / per_second
        self._left -= 1
        return 0


def _takes_measurements(path: str) -> bool:
    question = question_at(path.removeprefix("/v1/"))
    return question.has_measurements if question else path.startswith("/v1/data/")


def _digest(key: bytes) -> str:
    return hashlib.sha256(key).hexdigest()
