"""What the engine's inner loops need beyond `core.kernels`."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from core.kernels import CACHE_FOLDER

_Function = TypeVar("_Function", bound=Callable[..., Any])

# One row of a structured array. Kernels read and write its fields as attributes.
Record = Any


def borrowing_kernel(function: _Function) -> _Function:
    """A kernel that allocates nothing, so that neither it nor its subroutines count references to arrays."""
    numba.config.CACHE_DIR = CACHE_FOLDER
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False)(function))


def inlined(function: _Function) -> _Function:
    """A subroutine that runs at every event, where a call would cost as much as its work."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(_Function, numba.extending.register_jitable(error_model="numpy", **options)(function))
