"""The private process of a `cellfate` client. It ends when its input is closed."""

import gc
import os
import signal
import threading
from concurrent.futures import Future
from contextlib import suppress
from functools import partial

from cellfate._installation import OBJECTS_PER_COLLECTION
from cellfate._transport import Answer, Request, read_message, write_message


def _serve() -> None:
    source, sink = open(os.dup(0), "rb", buffering=0), open(os.dup(1), "wb", buffering=0)  # noqa: SIM115
    # Whatever a library prints must not get into the answers.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    # An interrupt is the client's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    # Only now, so that all of the above holds while it loads.
    from service.local.engine import Engine

    engine, writing, calls = Engine(), threading.Lock(), dict[int, Future[Answer]]()

    def reply(number: int, call: Future[Answer]) -> None:
        del calls[number]
        if not call.cancelled():
            with writing, suppress(OSError):
                write_message(sink, (number, call.result()))

    while message := read_message(source):
        number, request = message
        if isinstance(request, Request):
            calls[number] = engine.start(request)
            calls[number].add_done_callback(partial(reply, number))
        elif call := calls.get(number):
            call.cancel()


_serve()
# At once, whatever is still being computed or compiled.
os._exit(0)
