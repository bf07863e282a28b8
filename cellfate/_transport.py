"""What a client sends and gets, whatever carries it."""

import pickle
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from io import FileIO
from typing import Any, NamedTuple, Protocol, TypeVar

_Value = TypeVar("_Value")
_LENGTH_BYTES = 8


class Request(NamedTuple):
    method: str
    path: str
    content: bytes = b""
    query: Mapping[str, Any] = {}
    # Whether the answer may wait a moment for a job to end.
    waits: bool = False
    is_file: bool = False


class Answer(NamedTuple):
    status: int
    content: bytes


class Transport(Protocol):
    def start(self, request: Request) -> Future[Answer]:
        """Cancelling the future stops the work, as far as it can be stopped."""

    def close(self) -> None: ...


def in_background(work: Callable[[], _Value]) -> Future[_Value]:
    """So that the caller can show progress, and be interrupted at any moment."""
    future = Future[_Value]()

    def run() -> None:
        # It may have been cancelled.
        with suppress(InvalidStateError):
            try:
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)

    threading.Thread(target=run, name="cellfate", daemon=True).start()
    return future


def write_message(pipe: FileIO, message: tuple[int, Request | Answer | None]) -> None:
    """A call's number, with its request or answer. None cancels it."""
    content = pickle.dumps(message)
    for part in (len(content).to_bytes(_LENGTH_BYTES), content):
        left = memoryview(part)
        while left:
            left = left[pipe.write(left) :]


def read_message(pipe: FileIO) -> Any:
    """None once the other end has closed."""
    length = _read(pipe, _LENGTH_BYTES)
    content = length and _read(pipe, int.from_bytes(length))
    return pickle.loads(content) if content else None


def _read(pipe: FileIO, size: int) -> bytearray | None:
    content = bytearray(size)
    left = memoryview(content)
    while left:
        if not (count := pipe.readinto(left)):
            return None
        left = left[count:]
    return content
