"""Rehearses the questions that are named on its input, and ends when that is closed.

It answers each with an empty line, or with what went wrong.
"""

import gc
import os
import queue
import threading

from cellfate._installation import OBJECTS_PER_COLLECTION
from service.pipes import private_pipes


def _serve() -> None:
    reading, answering = private_pipes()
    source, sink = open(reading), open(answering, "w")  # noqa: SIM115
    names = queue.SimpleQueue[str]()

    def listen() -> None:
        for line in source:
            names.put(line.strip())
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    try:
        from service.compiling.examples import rehearse

        while True:
            rehearse([names.get()])
            print(file=sink, flush=True)
    except Exception as error:
        print(ascii(error), file=sink, flush=True)
        os._exit(1)


_serve()
