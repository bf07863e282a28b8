"""Where the internal packages are, and what a process that runs them needs."""

import os
from pathlib import Path

_HERE = Path(__file__).resolve().parent
# A wheel has core, schemas and service in here, where they cannot clash with a user's own. See setup.py.
ROOT = _HERE / "_internal" if (_HERE / "_internal").is_dir() else _HERE.parent
EXAMPLE_DATA = ROOT / "service" / "examples" / "data"
# Python's default of 700 spends a fifth of the start on searching new modules for cycles.
OBJECTS_PER_COLLECTION = 50_000


def thread_settings() -> dict[str, str]:
    """Our own threads fill the cores, and a threaded BLAS would round differently from machine to machine."""
    names = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
    return {name: os.environ.get(name, "1") for name in names}
