"""Compile all kernels now, so that no later call waits for them.

They are kept in CELLFATE_CACHE_DIR, for this version of cellfate, Numba and Python, and this kind of
processor. It uses up to CELLFATE_THREADS cores.
"""

import tempfile
from argparse import ArgumentParser, Namespace

from cellfate._progress import Progress


def add_arguments(parser: ArgumentParser) -> None:
    """It has only settings."""


def run(arguments: Namespace) -> int:
    from core.kernels.cache import FOLDER
    from schemas.faults import InvalidInput
    from service.compiling.filling import Filling
    from service.settings import read_settings

    try:
        threads = read_settings().threads
        FOLDER.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=FOLDER).close()
    except InvalidInput as error:
        raise SystemExit(f"error: {error}") from None
    except OSError as error:
        cause = f"{FOLDER} cannot be written to ({error.strerror})"
        raise SystemExit(f"error: {cause}. Set CELLFATE_CACHE_DIR to another folder.") from None
    filling = Filling(threads)
    with Progress("compile") as progress:
        while not filling.has_ended(0.1):
            progress.title = f"compiling for {', '.join(filling.under_way)}"
            progress.show()
    for name, cause in filling.failed.items():
        raise SystemExit(f"error: The kernels of {name} were not compiled. {cause}")
    print(f"The kernels are ready. The cache is {FOLDER}")
    return 0
