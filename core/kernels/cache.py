"""Machine code on disk: one file for each kernel and its argument types, named by its fingerprint.

This leans on Numba's private classes. Where they are not as expected, Numba's public cache takes over.
"""

import functools
import hashlib
import os
import pickle
import sqlite3
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import platformdirs

from core.kernels.fingerprint import fingerprint
from core.kernels.waiting import StandIn, announced

FOLDER = Path(os.environ.get("CELLFATE_CACHE_DIR") or platformdirs.user_cache_dir("cellfate"), "kernels")
# See setup.py. Another processor, Python or Numba has other keys, and finds nothing there.
_IN_THE_WHEEL = Path(__file__).with_name("compiled")
_PIPELINE = Path(__file__).with_name("pipeline.py").read_text("utf-8")
# A process that holds a lock for longer has been suspended.
_LOCK_SECONDS = 300

# One stray AVX-512 instruction slows many a Xeon's clock, which cost the simulator up to a quarter.
with suppress(AttributeError):
    if numba.config.CPU_FEATURES is None:
        numba.config.CPU_FEATURES = numba.core.codegen.get_host_cpu_features().replace("+avx512", "-avx512")


def attach(kernel: Any, *, is_interpretable: bool) -> None:
    try:
        if _methods(kernel._cache) == _methods(_Cache):
            cache = _Cache(kernel)
            if is_interpretable:
                StandIn(kernel, cache.holds)
            return
    except AttributeError:
        pass
    _use_public_cache(kernel)


def _methods(cache: Any) -> list[int]:
    """How many arguments Numba passes to each method that it calls."""
    return [method.__code__.co_argcount for method in (cache.load_overload, cache.save_overload)]


class _Cache:
    """What cannot be read is compiled again, and what cannot be written is compiled at the next start."""

    def __init__(self, kernel: Any) -> None:
        self._kernel, self._compile = kernel, kernel.compile
        self._compiler_lock = numba.core.compiler_lock.global_compiler_lock
        self._normalize = numba.core.sigutils.normalize_signature
        self._machine = kernel.targetctx.codegen().magic_tuple()
        self._rebuild, self._dumps = numba.core.compiler.CompileResult._rebuild, numba.core.serialize.dumps
        self._locks: list[ExitStack] = []
        self.cache_path = str(FOLDER)
        self._paths: dict[tuple[Any, ...], Path] = {}
        kernel._cache, kernel.compile = self, self.compile

    def compile(self, signature: Any) -> Any:
        """Holds the lock that `load_overload` takes until the code is saved, or fails to compile."""
        with self._compiler_lock, ExitStack() as lock:
            self._locks.append(lock)
            lock.callback(self._locks.pop)
            return self._compile(signature)

    def holds(self, signature: Any) -> bool:
        return any(map(os.path.exists, _places(self._path(signature))))

    def load_overload(self, signature: Any, context: Any) -> Any:
        path = self._path(signature)
        content = _read(path)
        if content is None and self._locks:
            self._locks[-1].enter_context(announced(self._kernel))
            # Another process may be compiling it.
            self._locks[-1].enter_context(locked(path.with_suffix(".lock"), _LOCK_SECONDS))
            content = _read(path)
        if content is None:
            return None
        try:
            context.refresh()
            return self._rebuild(context, *pickle.loads(content))
        except Exception:
            _use_public_cache(self._kernel)
            return self._kernel._cache.load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            # Such code holds addresses of this process.
            if not compiled.library.has_dynamic_globals:
                _write(self._path(signature), self._dumps(compiled._reduce()))
        except Exception:
            _use_public_cache(self._kernel)
            with suppress(OSError):
                self._kernel._cache.save_overload(signature, compiled)

    def _path(self, signature: Any) -> Path:
        kinds = tuple(self._normalize(signature)[0])
        if kinds not in self._paths:
            self._paths[kinds] = Path(self.cache_path, f"{self._kernel.__name__}-{self._key(kinds)}.kernel")
        return self._paths[kinds]

    def _key(self, kinds: tuple[Any, ...]) -> str:
        versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__
        settings = numba.config.BOUNDSCHECK, int(numba.config.OPT), _PIPELINE
        return fingerprint(self._kernel, kinds, self._machine, versions, settings)


def _checksum(path: Path, content: bytes) -> bytes:
    """Damaged machine code, or that for other types, would crash the process or give wrong numbers."""
    return hashlib.sha256(path.name.encode() + content).digest()


def _places(path: Path) -> tuple[Path, Path]:
    return path, _IN_THE_WHEEL / path.name


def _read(path: Path) -> bytes | None:
    for place in _places(path):
        with suppress(OSError):
            stored = place.read_bytes()
            if stored[:32] == _checksum(path, stored[32:]):
                return stored[32:]
    return None


def _write(path: Path, content: bytes) -> None:
    draft = path.with_name(uuid.uuid4().hex)
    try:
        draft.write_bytes(_checksum(path, content) + content)
        draft.replace(path)
    except OSError:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def locked(path: Path, seconds: float) -> Iterator[bool]:
    """Whether the lock was had in time. SQLite's works on every system, and ends with its process."""
    with ExitStack() as held:
        is_ours = False
        with suppress(OSError, sqlite3.Error):
            path.parent.mkdir(parents=True, exist_ok=True)
            lock = held.enter_context(closing(sqlite3.connect(path, timeout=0)))
            deadline = time.monotonic() + seconds
            while not (is_ours := _acquire(lock)) and time.monotonic() < deadline:
                time.sleep(0.02)
        yield is_ours


def _acquire(lock: sqlite3.Connection) -> bool:
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN IMMEDIATE")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        return False
    return True


def _use_public_cache(kernel: Any) -> None:
    numba.config.CACHE_DIR = str(FOLDER / _source_digest())
    # Where no folder can be written to.
    with suppress(RuntimeError):
        kernel.enable_caching()


@functools.cache
def _source_digest() -> str:
    """Numba's own key misses a change in another file, so each version of `core` gets a folder."""
    return fingerprint([path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))])
