"""Computes in a private process, so that the user's own never imports `core`, `schemas` or `service`."""

import atexit
import itertools
import os
import queue
import subprocess
import sys
import threading
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from functools import partial
from io import FileIO
from typing import cast

from cellfate._errors import Error
from cellfate._installation import ROOT, thread_settings
from cellfate._transport import Answer, Request, read_message, write_message


class Child:
    """A transport. Its process starts on first use and again if it has died, and ends with this one."""

    def __init__(self) -> None:
        self._starting = threading.Lock()
        self._process: _Process | None = None
        atexit.register(self.close)
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._forget)

    def start(self, request: Request) -> Future[Answer]:
        with self._starting:
            if not (self._process and self._process.is_alive):
                self._process = _Process()
            return self._process.start(request)

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            process.end()

    def _forget(self) -> None:
        """A fork has none of the threads, and must neither use nor keep alive the process of its parent."""
        process, self._process, self._starting = self._process, None, threading.Lock()
        if process:
            process.disown()


def _search_path() -> list[str]:
    """Ours first, and the user's own folders last, so that nothing in them stands in for a library."""
    script = getattr(sys.modules.get("__main__"), "__file__", None) or ""
    own = {os.path.realpath(""), os.path.dirname(os.path.realpath(script)) if script else None}
    return [str(ROOT), *sorted(map(os.path.realpath, sys.path), key=own.__contains__)]


class _Process:
    def __init__(self) -> None:
        try:
            self._popen = subprocess.Popen(
                [sys.executable, "-P", "-m", "service.local"],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | thread_settings() | {"PYTHONPATH": os.pathsep.join(_search_path())},
                # An interrupt goes to a whole group of processes.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            raise Error(f"The process that computes could not be started: {error}.") from None
        self._sink, self._source = cast(FileIO, self._popen.stdin), cast(FileIO, self._popen.stdout)
        self._numbers = itertools.count()
        self._calls: dict[int, Future[Answer]] = {}
        self._has_ended = False
        # Threads use the pipes, since an interrupt would leave half a message in them.
        self._outbox = queue.SimpleQueue[tuple[int, Request | None] | None]()
        for work in (self._write, self._read):
            threading.Thread(target=work, name="cellfate", daemon=True).start()

    @property
    def is_alive(self) -> bool:
        return not self._has_ended and self._popen.poll() is None

    def start(self, request: Request) -> Future[Answer]:
        number, call = next(self._numbers), Future[Answer]()
        self._calls[number] = call
        call.add_done_callback(partial(self._finish, number))
        self._outbox.put((number, request))
        if self._has_ended:
            self._fail_calls()
        return call

    def end(self) -> None:
        self._popen.kill()
        self._popen.wait()

    def disown(self) -> None:
        self._sink.close()
        self._source.close()
        self._popen.returncode = 0

    def _finish(self, number: int, call: Future[Answer]) -> None:
        del self._calls[number]
        if call.cancelled():
            self._outbox.put((number, None))

    def _write(self) -> None:
        with suppress(OSError), self._sink:
            while message := self._outbox.get():
                write_message(self._sink, message)

    def _read(self) -> None:
        with self._source:
            try:
                while message := read_message(self._source):
                    with suppress(KeyError, InvalidStateError):
                        self._calls[message[0]].set_result(message[1])
            finally:
                self._outbox.put(None)
                self._popen.wait()
                self._has_ended = True
                self._fail_calls()

    def _fail_calls(self) -> None:
        status = self._popen.returncode
        cause = f"by signal {-status}, perhaps for lack of memory" if status < 0 else f"with status {status}"
        for call in self._calls.copy().values():
            with suppress(InvalidStateError):
                call.set_exception(
                    Error(f"The process that computes ended {cause}. The next call starts another.")
                )
