"""The `cellfate` command, and `python -m cellfate`."""

import gc
import os
import sys
from importlib import import_module

from cellfate._installation import ROOT

_INTERRUPTED = 130


def main() -> int:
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
