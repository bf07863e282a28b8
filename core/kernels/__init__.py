"""The decorators of compiled functions.

`pipeline` compiles them, and `cache` keeps their machine code under a key from `fingerprint`. Until then,
`waiting` has the `interpreter` answer small calls.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from core.kernels import cache

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Compiled code divides by zero as NumPy does. It allocates nothing, and counts no references to arrays.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "forceinline": False, "no_cfunc_wrapper": True}

try:
    from core.kernels import pipeline

    _COMPILER = {"pipeline_class": pipeline.KernelCompiler}
except (ImportError, AttributeError):
    _COMPILER = {}


def kernel(function: _Function, *, is_interpretable: bool = False, **options: bool) -> _Function:
    """Compile on first use and cache. The kernel releases the GIL."""
    compiled = numba.njit(nogil=True, **_COMPILER, **_OPTIONS | options)(function)
    if not numba.config.DISABLE_JIT:
        cache.attach(compiled, is_interpretable=is_interpretable)
    return cast(_Function, compiled)


def interpretable_kernel(function: _Function) -> _Function:
    """Until it is compiled, Python runs its small calls. So no integer in it may wrap around."""
    return kernel(function, is_interpretable=True)


def subroutine(function: _Function, **options: bool) -> _Function:
    """Compiled as a part of the kernels that call it. Called from Python, it stays a plain function."""
    # For the fingerprint, under the name that a kernel has for them.
    chosen = vars(function)["targetoptions"] = _OPTIONS | options | {"no_cpython_wrapper": True}
    if _COMPILER:
        pipeline.register_subroutine(function, chosen)
    else:
        numba.extending.register_jitable(**chosen)(function)
    return function


def inlined(function: _Function) -> _Function:
    """A subroutine of an inner loop, where a call would cost as much as its work."""
    return subroutine(function, forceinline=True)
