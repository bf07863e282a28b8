"""The private process of a `cellfate` client. It ends when its input is closed."""

import gc
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from traceback import print_exc

from cellfate._installation import OBJECTS_PER_COLLECTION
from cellfate._transport import Answer, Request, read_message, write_message
from service.pipes import private_pipes


@contextmanager
def _ending_on_failure() -> Iterator[None]:
    """The client would wait for ever for an answer that was not sent, but it sees this process end."""
    try:
        yield
    except BaseException as error:
        try:
            if not isinstance(error, BrokenPipeError):
                print_exc()
        finally:
            os._exit(1)


def _serve() -> None:
    reading, answering = private_pipes()
    source, sink = open(reading, "rb", buffering=0), open(answering, "wb", buffering=0)  # noqa: SIM115
    # An interrupt is the client's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    # Only now, so that all of the above holds while it loads.
    from service.local.engine import Engine

    engine, writing, calls = Engine(), threading.Lock(), dict[int, Future[Answer]]()

    def reply(number: int, call: Future[Answer]) -> None:
        del calls[number]
        if not call.cancelled():
            with writing, _ending_on_failure():
                write_message(sink, (number, call.result()))

    while message := read_message(source):
        number, request = message
        if isinstance(request, Request):
            calls[number] = engine.start(request)
            calls[number].add_done_callback(partial(reply, number))
        elif call := calls.get(number):
            call.cancel()


with _ending_on_failure():
    _serve()
# At once, whatever is still being computed or compiled.
os._exit(0)
