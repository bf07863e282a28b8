"""The decorators of compiled functions, and where their machine code is kept."""

import hashlib
import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import caching, codegen, serialize, sigutils

_Function = TypeVar("_Function", bound=Callable[..., Any])

# One stray AVX-512 instruction slows many a Xeon's clock, which cost the simulator up to a quarter.
if numba.config.CPU_FEATURES is None:
    numba.config.CPU_FEATURES = codegen.get_host_cpu_features().replace("+avx512", "-avx512")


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
    return str(Path(root, "kernels", digest.hexdigest()[:16]))


CACHE_FOLDER = _cache_folder()


class _Locator(caching.UserProvidedCacheLocator):  # type: ignore[misc]
    def ensure_cache_path(self) -> None:
        """Numba would pass over a folder that it cannot write to, though it may be filled."""
        with suppress(OSError):
            super().ensure_cache_path()


class _CheckedCode(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """With a checksum, since damaged machine code would crash the process, or give wrong numbers."""

    _locator_classes = (_Locator,)

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        content = serialize.dumps(super().reduce(compiled))
        return hashlib.sha256(content).digest(), content

    def rebuild(self, context: Any, payload: tuple[bytes, bytes]) -> Any:
        digest, content = payload
        if hashlib.sha256(content).digest() != digest:
            raise ValueError("The cached kernel is damaged.")
        return super().rebuild(context, pickle.loads(content))


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """What cannot be read is compiled again, and what cannot be written is compiled at the next start."""

    _impl_class = _CheckedCode

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            compiled = super().load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None
        # The index is written before the code, so after a crash it may name the code for other types.
        return (
            compiled
            if compiled and compiled.signature.args == sigutils.normalize_signature(signature)[0]
            else None
        )

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


def kernel(function: _Function, **options: bool) -> _Function:
    """Compile on first use and cache. The kernel releases the GIL, and divides by zero as NumPy does."""
    numba.config.CACHE_DIR = CACHE_FOLDER
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    compiled._cache = _Cache(function)
    return cast(_Function, compiled)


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
