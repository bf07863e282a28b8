"""The decorators of compiled functions, and where their machine code is kept."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _cache_folder() -> str:
    """A folder of its own for each version of the kernels.

    Numba notices a change only in a function's own file, not in the files of the functions that it calls.
    """
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"core.kernels" in source or b"import numba" in source:
            digest.update(source)
    root = os.environ.get("CELLFATE_CACHE_DIR") or platformdirs.user_cache_dir("cellfate")
    folder = Path(root, "kernels", digest.hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return tempfile.mkdtemp(prefix="cellfate-kernels-")
    return str(folder)


CACHE_FOLDER = _cache_folder()


def kernel(function: _Function, **options: bool) -> _Function:
    """Compile on first use and cache. The kernel releases the GIL, and divides by zero as NumPy does."""
    numba.config.CACHE_DIR = CACHE_FOLDER
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function))


def borrowing_kernel(function: _Function) -> _Function:
    """A kernel that allocates nothing, so that neither it nor its subroutines count references to arrays."""
    return kernel(function, _nrt=False)


def subroutine(function: _Function, **options: bool) -> _Function:
    """For a function that only kernels call. It has no entry from Python, which halves its compile time."""
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.extending.register_jitable(error_model="numpy", **options)(function))


def inlined(function: _Function) -> _Function:
    """A subroutine of an inner loop, where a call would cost as much as its work."""
    return subroutine(function, forceinline=True)
