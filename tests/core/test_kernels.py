"""The cache of compiled kernels: after an edit, after a power cut, shared, and read-only."""

import errno
import importlib
import sys
import threading
from pathlib import Path

import numba
import pytest

from core import kernels
from core.kernels import cache, waiting


def double(number):
    return 2 * number


def start():
    """Whether a new process would find the kernel compiled."""
    compiled = kernels.kernel(double)
    assert compiled(21) == 42
    return bool(compiled.stats.cache_hits)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "FOLDER", tmp_path / "cache")
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(waiting, "on_miss", [])
    return cache.FOLDER


@pytest.fixture
def file(folder):
    assert [start(), start()] == [False, True]
    return next(folder.glob("*.kernel"))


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
def test_a_damaged_file_is_compiled_again_once(file, damage):
    file.write_bytes(damage(file.read_bytes()))
    assert [start(), start()] == [False, True]


def test_the_code_for_other_types_is_not_taken(folder, file):
    assert kernels.kernel(double)(0.25) == 0.5
    (for_floats,) = set(folder.glob("*.kernel")) - {file}
    file.write_bytes(for_floats.read_bytes())
    assert [start(), start()] == [False, True]


def test_a_cache_that_cannot_be_written_to_is_read(file, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    file.with_name("empty").touch()
    # Permissions would not stop the superuser.
    monkeypatch.setattr(Path, "write_bytes", refuse)
    monkeypatch.setattr(Path, "mkdir", refuse)
    assert start()
    file.with_name("empty").replace(file)
    assert [start(), start()] == [False, False]


def test_a_kernel_that_another_process_is_compiling_is_waited_for(file):
    content, found = file.read_bytes(), []
    file.unlink()
    waiting = threading.Thread(target=lambda: found.append(start()))
    with cache.locked(file.with_suffix(".lock"), 0):
        waiting.start()
        waiting.join(0.3)
        assert not found
        file.write_bytes(content)
    waiting.join()
    assert found == [True]


def test_another_version_of_numba_compiles_its_own(file, monkeypatch):
    monkeypatch.setattr(numba, "__version__", "0.99.0")
    assert [start(), start()] == [False, True]


def test_another_processor_compiles_its_own(file, monkeypatch):
    monkeypatch.setattr(numba.config, "CPU_NAME", "generic")
    assert [start(), start()] == [False, True]


@pytest.mark.parametrize("private", ["compiler_lock", "serialize"])
def test_numbas_public_cache_takes_over_when_a_private_part_is_gone(folder, monkeypatch, private):
    monkeypatch.delattr(numba.core, private)
    assert not start()
    assert list(folder.rglob("*.nbc"))
    assert start()


SOURCES = {
    "plain": """
from enum import IntEnum
from typing import NamedTuple
import numpy as np
SCALE, UNUSED, TABLE = 10, 1, np.array([100, 200])
class Pair(NamedTuple):
    left: int
    right: int
class Kind(IntEnum):
    FIRST = 1000
""",
    "called": """
from core.kernels import subroutine
from plain import SCALE, Kind
@subroutine
def scaled(number):
    return SCALE * number + Kind.FIRST.value
""",
    "calling": """
import plain
from called import scaled
from core.kernels import kernel
@kernel
def total(pair):
    return scaled(pair.left) + plain.TABLE[0]
""",
}


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("UNUSED, TABLE = 10, 1,", "UNUSED, TABLE = 10, 2,", 1110),
        ("TABLE = 10,", "TABLE = 20,", 1120),
        ("[100,", "[300,", 1310),
        ("FIRST = 1000", "FIRST = 2000", 2110),
        ("SCALE * number", "SCALE - number", 1109),
        ("left: int\n    right: int", "right: int\n    left: int", 1120),
    ],
    ids=["unused", "constant", "array", "enum", "subroutine", "fields"],
)
def test_a_kernel_is_compiled_again_only_when_what_it_reads_changes(folder, tmp_path, old, new, expected):
    def run(place, edit):
        place.mkdir()
        with pytest.MonkeyPatch.context() as patch:
            for name, source in SOURCES.items():
                (place / f"{name}.py").write_text(edit(source))
            patch.syspath_prepend(place)
            module = importlib.import_module("calling")
            value = module.total(module.plain.Pair(1, 2))
        for name in SOURCES:
            del sys.modules[name]
        return value, bool(module.total.stats.cache_hits)

    assert run(tmp_path / "before", str) == (1110, False)
    assert run(tmp_path / "after", lambda source: source.replace(old, new)) == (expected, expected == 1110)


@kernels.subroutine
def triple(number):
    return 3 * number


@kernels.inlined
def ninefold(number):
    return triple(triple(number))


def nested(number):
    return ninefold(number) + triple(1) + triple(2)


def test_a_subroutine_is_compiled_once_and_only_as_a_part_of_its_kernel(folder):
    assert kernels.kernel(nested)(2) == 27
    (compiled,) = triple.compiled.overloads.values()
    assert not compiled.library._compiled


def test_plain_numba_can_call_a_subroutine():
    assert numba.njit(nested)(2) == 27


def test_numbas_own_pipeline_takes_over_when_a_private_part_is_gone(folder, monkeypatch):
    monkeypatch.delattr(kernels.pipeline._Library, "link_callees")
    assert [start(), start()] == [False, True]


def test_a_kernel_in_the_wheel_is_found_only_by_the_same_kind_of_machine(file, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_IN_THE_WHEEL", file.parent.rename(tmp_path / "wheel"))
    assert start()
    assert not cache.FOLDER.exists()
    monkeypatch.setattr(sys.implementation, "cache_tag", "cpython-399")
    assert [start(), start()] == [False, True]
