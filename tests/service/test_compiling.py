"""`cellfate compile`, compiling in the background, and what a waiting user is told."""

import os
import subprocess
import sys
import threading

import numba
import pytest

from cellfate import _progress
from core import kernels
from core.kernels import cache, waiting
from service.catalogue import question_names
from service.cli import main
from service.compiling import filling
from service.local.engine import Engine
from service.settings import Settings
from tests.processes import PATIENCE, ROOT, eventually


def halve(number):
    return number / 2


def test_a_first_verdict_compiles_nothing_and_is_the_same(tmp_path, capsysbinary):
    command = ["check", "three-state", "--json"]
    alone = os.environ | {"CELLFATE_CACHE_DIR": str(tmp_path), "CELLFATE_WARM_UP": "false"}
    interpreted = subprocess.check_output([sys.executable, "-m", "cellfate", *command], env=alone, cwd=ROOT)
    assert not list(tmp_path.rglob("*.kernel"))
    assert main(command) == 0
    assert capsysbinary.readouterr().out == interpreted


def test_the_command_has_other_processes_answer_the_examples(monkeypatch, capsys):
    monkeypatch.setattr(filling, "_FIRST", ())
    monkeypatch.setenv("CELLFATE_THREADS", "1")
    monkeypatch.setattr(filling, "question_names", lambda: ["validate"])
    assert main(["compile"]) == 0
    assert str(cache.FOLDER) in capsys.readouterr().out
    monkeypatch.setattr(filling, "question_names", lambda: ["absent"])
    with pytest.raises(SystemExit, match=r"kernels of absent were not compiled.*No module"):
        main(["compile"])


def test_the_command_names_a_cache_that_cannot_be_written_to(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(cache, "FOLDER", tmp_path / "file" / "kernels")
    with pytest.raises(SystemExit, match=r"cannot be written to.*CELLFATE_CACHE_DIR"):
        main(["compile"])


def test_a_process_that_compiles_ends_with_its_parent():
    with filling._start_process() as process:
        process.stdin.close()
        assert process.wait(PATIENCE) == 0


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "FOLDER", tmp_path)
    monkeypatch.setattr(waiting, "on_miss", [])


def test_the_first_miss_has_the_spare_cores_fill_the_cache(empty_cache, monkeypatch):
    started = []
    monkeypatch.setattr(filling.Filling, "_keep_busy", lambda own: started.append(list(own.left)))
    filling.fill_on_first_miss(Settings(warm_up=False))
    assert not waiting.on_miss
    filling.fill_on_first_miss(Settings(threads=2))
    assert not started
    kernel = kernels.interpretable_kernel(halve)
    assert [kernel(1.0), kernel(3.0)] == [0.5, 1.5]
    (names,) = eventually(lambda: started)
    assert sorted(names) == sorted(question_names())


@pytest.fixture
def held_up(empty_cache):
    """A kernel that another process seems to be compiling."""
    kernel = kernels.kernel(halve)
    call = threading.Thread(target=kernel, args=(1.0,))
    with cache.locked(kernel._cache._path((numba.float64,)).with_suffix(".lock"), 0):
        call.start()
        eventually(waiting.compiling)
        yield
    call.join()
    assert waiting.compiling() is None


def test_the_service_says_what_it_is_compiling(client, held_up):
    first = client.get("/health").json()["compiling"]
    assert "halve" in first["subject"]
    eventually(lambda: first["progress"] < client.get("/health").json()["compiling"]["progress"] < 1)


def test_the_bar_says_what_is_being_compiled_and_moves(held_up, monkeypatch):
    shown = {}
    monkeypatch.setenv("CELLFATE_WARM_UP", "false")
    monkeypatch.setattr(_progress, "notebook", lambda: True)
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(_progress, "_SECONDS_PER_QUESTION", 0)
    monkeypatch.setattr(_progress._InNotebook, "update", lambda _, text, done: shown.update({done: text}))
    progress = _progress.Progress("gillespie", Engine())
    progress.done = 0
    eventually(lambda: progress.show() or len(shown) > 2)
    assert list(shown) == sorted(shown)
    assert shown[max(shown)].startswith("gillespie: compiling the arithmetic of formulas (halve), ")
