"""The `cellfate` command, and `python -m cellfate`."""

import sys
from importlib import import_module

from cellfate._installation import ROOT


def main() -> int:
    # This process is ours, so it can import the internal packages.
    sys.path.insert(0, str(ROOT))
    status: int = import_module("service.cli").main()
    return status


if __name__ == "__main__":
    raise SystemExit(main())
