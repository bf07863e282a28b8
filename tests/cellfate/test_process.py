"""A user's own script, in a folder that has packages with the names of ours."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path
from shutil import copytree, ignore_patterns

import pytest

from tests.processes import ROOT, eventually

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and signals")

# It has no __main__ guard.
SCRIPT = """
import asyncio, os, signal, sys
import core
import cellfate

heavy = {"numpy", "pydantic", "httpx", "rich", "pandas", "matplotlib", "service", "schemas"}
assert not heavy & set(sys.modules)

def children():
    return [int(pid) for pid in open(f"/proc/self/task/{os.getpid()}/children").read().split()]

async def main():
    return cellfate.load("three-state")

assert not children()
model = asyncio.run(main())
assert len(model.validate().cell_types) == 1
assert not heavy & set(sys.modules)
model.figure().savefig("lineage.pdf")
os.remove("lineage.pdf")
assert not {"service", "schemas", "matplotlib.pyplot"} & set(sys.modules)
import schemas.own, service.own
assert core.OWNER == schemas.own.OWNER == service.own.OWNER == "user"

(first,) = children()
# Windows could not load SciPy while the process waited there.
assert os.readlink(f"/proc/{first}/fd/0") == os.devnull
signal.signal(signal.SIGINT, signal.SIG_IGN)
os.killpg(0, signal.SIGINT)
assert cellfate.examples() and children() == [first]

os.kill(first, signal.SIGSTOP)
signal.signal(signal.SIGALRM, lambda *_: os.kill(first, signal.SIGKILL))
signal.setitimer(signal.ITIMER_REAL, 0.2)
try:
    model.validate()
except cellfate.Error as error:
    print(error)
assert "X1" in model.export("yaml")

if not (fork := os.fork()):
    os._exit(0 if cellfate.examples() and len(children()) == 1 else 1)
assert os.waitpid(fork, 0)[1] == 0
print(*children(), flush=True)
os.kill(os.getpid(), signal.SIGKILL)
"""


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] == "Z"
    except OSError:
        return True


def run_as_a_user(folder, installed):
    folder.mkdir()
    for name in ("core.py", "schemas/own.py", "service/own.py", "schemas/__init__.py"):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text("OWNER = 'user'")
    (folder / "scipy.py").write_text("raise SystemExit")
    if installed == ROOT:
        # On PYTHONPATH, a checkout would hide a folder that has none.
        (folder / "service/__init__.py").touch()
    (folder / "script.py").write_text(SCRIPT)
    before = sorted(folder.rglob("*"))
    environment = os.environ | {"PYTHONPATH": str(installed), "CELLFATE_DATA_DIR": str(folder / "data")}
    # From Python 3.12, the script's own fork gives a warning.
    done = subprocess.run(
        [sys.executable, "-B", "-W", "ignore:This process:DeprecationWarning", "script.py"],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
        start_new_session=True,
        timeout=600,
    )
    assert (done.returncode, done.stderr) == (-9, "")
    message, child = done.stdout.splitlines()
    assert "ended by signal 9" in message
    eventually(lambda: has_ended(child))
    assert sorted(folder.rglob("*")) == before


def test_the_process_is_private_restarted_and_ends_with_its_parent(tmp_path):
    run_as_a_user(tmp_path / "project", ROOT)


@pytest.mark.slow
def test_the_same_from_a_wheel(tmp_path):
    source = copytree(
        ROOT, tmp_path / "source", ignore=ignore_patterns(".*", "build", "tests", "__pycache__")
    )
    subprocess.run(
        [sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", tmp_path, source], check=True
    )
    with zipfile.ZipFile(*tmp_path.glob("*.whl")) as wheel:
        assert {name.partition("/")[0].partition("-")[0] for name in wheel.namelist()} == {"cellfate"}
        assert {"cellfate/py.typed", "cellfate/_internal/service/page/index.html"} <= set(wheel.namelist())
        wheel.extractall(tmp_path / "site")
    run_as_a_user(tmp_path / "project", tmp_path / "site")
