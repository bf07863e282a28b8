"""How a child process talks with the one that started it."""

import os


def private_pipes() -> tuple[int, int]:
    """Descriptors of standard input and output, whose own are pointed at the null device.

    What a library prints must not get into the answers. And on Windows, loading SciPy's libraries hangs while
    another thread waits on descriptor 0.
    """
    source, sink = os.dup(0), os.dup(1)
    for descriptor in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    return source, sink
