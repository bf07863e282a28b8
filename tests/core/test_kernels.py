"""The cache of compiled kernels, after a power cut and where it cannot be written to."""

import errno
import tempfile

import pytest
from numba.core import caching

from core import kernels


def double(number):
    return 2 * number


def start():
    """Whether a new process would find the kernel compiled."""
    compiled = kernels.kernel(double)
    assert compiled(21) == 42
    return bool(compiled.stats.cache_hits)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(kernels, "CACHE_FOLDER", str(tmp_path))
    assert [start(), start()] == [False, True]
    return tmp_path


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: bytes(len(content)),
        lambda content: content[:100] + bytes(len(content) - 120) + content[-20:],
    ],
    ids=["empty", "cut", "zeros", "hole"],
)
def test_a_damaged_file_is_compiled_again_once(cache, suffix, damage):
    (file,) = cache.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [start(), start()] == [False, True]


def test_the_code_for_other_types_is_not_taken(cache):
    assert kernels.kernel(double)(0.25) == 0.5
    for_integers, for_floats = sorted(cache.rglob("*.nbc"))
    for_integers.write_bytes(for_floats.read_bytes())
    assert [start(), start()] == [False, True]


def test_a_cache_that_cannot_be_written_to_is_read(cache, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    # Permissions would not stop the superuser.
    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", refuse)
    assert start()
    next(cache.rglob("*.nbi")).write_bytes(b"")
    assert [start(), start()] == [False, False]
