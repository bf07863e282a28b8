"""The `cellfate` command, and `python -m cellfate`."""

import gc
import os
import sys
from importlib import import_module

from cellfate._installation import ROOT

_INTERRUPTED = 130


def _guard_output() -> None:
    """What a library prints must not get into a table. Before SciPy 1.17, LSODA tells of its failures so."""
    if (given := sys.__stdout__) and given is sys.stdout and not given.isatty():
        own = os.dup(given.fileno())
        sys.stdout = open(own, "w", buffering=1, encoding=given.encoding, errors=given.errors)  # noqa: SIM115
        os.dup2(os.open(os.devnull, os.O_WRONLY), given.fileno())


def main() -> int:
    _guard_output()
    # This process is ours, so it can import the internal packages.
    sys.path.insert(0, str(ROOT))
    status: int = import_module("service.cli").main()
    if status == _INTERRUPTED:
        # Python would wait for a kernel that is still compiling.
        os._exit(status)
    # Otherwise Python searches all that was imported for cycles as it ends.
    gc.freeze()
    return status


if __name__ == "__main__":
    raise SystemExit(main())
