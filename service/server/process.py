"""The life of a `serve` or `worker` process: its settings, its start, and a clean stop on a signal."""

import asyncio
import gc
import ipaddress
import logging
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterable
from contextlib import closing

import uvicorn
from fastapi import FastAPI

from schemas.faults import InvalidInput, unknown_name
from service.catalogue import job_kinds, question_names
from service.compiling.examples import rehearse
from service.compiling.filling import fill_on_first_miss
from service.jobs.database import Database, StoreError
from service.jobs.worker import working
from service.logs import configure_logs
from service.server.app import create_app
from service.settings import Settings, read_settings

_GRACE_SECONDS = 3
_LAST_SECONDS = 20
# Kernels that only have to be loaded are ready by then, so the first requests find them.
_WARM_UP_SECONDS = 3
_SHORTEST_KEY = 16
_LOADING = "Loading the kernels. The first start has to compile them, which takes about a minute"
_log = logging.getLogger(__name__)


def serve(host: str, port: int, *, with_worker: bool, allow_no_keys: bool) -> None:
    settings = _start()
    listener = _listener(host, port, may_be_public=bool(settings.api_keys) or allow_no_keys)
    _open_store(settings).close()
    app = create_app(settings, with_worker=with_worker)
    warming_up = _warm_up_beside(settings, app)
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=2 * _GRACE_SECONDS,
    )
    # uvicorn raises the signal again when it has stopped, and the exit should still be a clean one.
    _stop_signal()
    _Server(config, app).run([listener])
    if warming_up.is_alive():
        # A compiler cannot be stopped, and may crash if the interpreter is taken down around it.
        os._exit(0)


def work() -> None:
    settings = _start()
    with closing(_open_store(settings)) as database:
        if settings.warm_up:
            _warm_up(settings, job_kinds())
        _settle()
        stop = _stop_signal()
        with working(database, settings):
            # With a timeout, as a bare wait would not see Ctrl-C on Windows.
            while not stop.wait(1):
                pass
            _exit_soon()


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, app: FastAPI) -> None:
        super().__init__(config)
        self._state = app.state

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        for listener in sockets or []:
            host, port = listener.getsockname()[:2]
            url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
            _log.info("Serving at %s, with the API's documentation at %s/docs", url, url)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Requests that wait for a job are answered at once; computations get a moment to finish."""
        _exit_soon()
        self._state.is_stopping = True
        asyncio.get_running_loop().call_later(_GRACE_SECONDS, self._state.direct.stop)
        await super().shutdown(sockets)


def _start() -> Settings:
    try:
        settings = read_settings()
    except InvalidInput as error:
        raise SystemExit("\n".join(fault.detail for fault in error.faults)) from None
    configure_logs(settings.log_level)
    known = {f"CELLFATE_{name.upper()}" for name in [*Settings.model_fields, "cache_dir", "api_key"]}
    for name in os.environ:
        if name.startswith("CELLFATE_") and name not in known:
            _log.warning("%s", unknown_name("setting", name, known))
    if any(len(key) < _SHORTEST_KEY for key in settings.api_keys):
        _log.warning("A key of under %d characters in CELLFATE_API_KEYS could be guessed", _SHORTEST_KEY)
    return settings


def _open_store(settings: Settings) -> Database:
    try:
        return Database(settings)
    except StoreError as error:
        raise SystemExit(str(error)) from None


def _listener(host: str, port: int, *, may_be_public: bool) -> socket.socket:
    """Made before the slow part of the start: a port in use is reported at once, and early clients wait."""
    try:
        found = socket.getaddrinfo(host or None, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
        family, kind, _, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        if not (may_be_public or ipaddress.ip_address(address[0]).is_loopback):
            raise SystemExit(
                f"Anyone who can reach {address[0]} could use the service and read its jobs. "
                "Set CELLFATE_API_KEYS, or pass --allow-no-keys if that is what you want."
            )
        # asyncio turns Nagle's delay off only on a socket that names its protocol.
        listener = socket.socket(family, kind, socket.IPPROTO_TCP)
        if os.name == "posix":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
        listener.listen()
    except (OSError, UnicodeError) as error:
        raise SystemExit(f"Cannot listen on {host}:{port}: {error}. See --host and --port.") from None
    return listener


def _warm_up_beside(settings: Settings, app: FastAPI) -> threading.Thread:
    def warm_up() -> None:
        # The analysis comes first, since Numba compiles one kernel at a time.
        _warm_up(settings, ["conditions", *question_names()])
        # Here, where it holds up no request.
        app.openapi()

    _settle()
    thread = threading.Thread(target=warm_up, name="warm-up", daemon=True)
    if settings.warm_up:
        thread.start()
        thread.join(_WARM_UP_SECONDS)
    return thread


def _warm_up(settings: Settings, names: Iterable[str]) -> None:
    _log.info(_LOADING)
    started = time.monotonic()
    fill_on_first_miss(settings)
    for name in dict.fromkeys(names):
        rehearse([name])
        _settle()
    _log.info("The kernels are ready after %.1f s", time.monotonic() - started)


def _settle() -> None:
    # A full collection would walk all that the libraries have loaded, and stall every thread meanwhile.
    gc.freeze()
    # A thread in Python code then yields to the event loop sooner.
    sys.setswitchinterval(0.001)


def _stop_signal() -> threading.Event:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop


def _exit_soon() -> None:
    """With the database down, DBOS would retry for ever. What it holds is recovered as after a crash."""
    last_resort = threading.Timer(_LAST_SECONDS, os._exit, [1])
    last_resort.daemon = True
    last_resort.start()
