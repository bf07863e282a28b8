"""The decorators of compiled functions. `cache` keeps their machine code, under a key from `fingerprint`."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from core.kernels import cache

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function, **options: bool) -> _Function:
    """Compile on first use and cache. The kernel releases the GIL, and divides by zero as NumPy does."""
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if not numba.config.DISABLE_JIT:
        cache.attach(compiled)
    return cast(_Function, compiled)


def borrowing_kernel(function: _Function) -> _Function:
    """A kernel that allocates nothing, so that neither it nor its subroutines count references to arrays."""
    return kernel(function, _nrt=False)


def subroutine(function: _Function, **options: bool) -> _Function:
    """For a function that only kernels call. It has no entry from Python, which halves its compile time."""
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    # For the fingerprint, under the name that a kernel has for them.
    vars(function)["targetoptions"] = options
    return cast(_Function, numba.extending.register_jitable(error_model="numpy", **options)(function))


def inlined(function: _Function) -> _Function:
    """A subroutine of an inner loop, where a call would cost as much as its work."""
    return subroutine(function, forceinline=True)
