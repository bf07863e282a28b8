"""The waits of a new user, from an empty cache, against those of the release c5e01d1."""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from functools import partial
from pathlib import Path

from benchmarks.targets import Target
from benchmarks.timing import best_of, print_table, seconds_of
from service.catalogue import question_named
from tests.processes import ROOT, Deployment

_RELEASE = "c5e01d1"
_FIRST_STEPS = """
import io, time
started = time.perf_counter()
import cellfate
model = cellfate.load("three-state")
model.conditions().summary
model.ode(initial={"X1": 0.2, "X2": 0.1, "X3": 0.1}, times={"end": 15}).plot().savefig(io.BytesIO())
plotted = time.perf_counter()
model.gillespie(initial="steady", volume=1000, times={"end": 15}, runs=20, seed=1)
print(plotted - started, time.perf_counter() - plotted)
"""
_ONE_CALL = """
import json, sys, cellfate
body = json.loads(sys.argv[2])
getattr(cellfate.load(body.pop("model")), sys.argv[1])(**body)
"""
# Between them they load every kernel.
_QUESTIONS = ("conditions", "ode", "gillespie", "clone_sizes", "fit")


def _python(source: Path, cache: Path, *arguments: str | Path, **variables: str) -> str:
    environment = os.environ | {"PYTHONPATH": str(source), "CELLFATE_CACHE_DIR": str(cache)} | variables
    # Not by the locale, which a peer's library sets to ASCII as it loads.
    return subprocess.check_output(
        [sys.executable, *arguments], cwd=source, env=environment, encoding="utf-8"
    )


def _release_in(folder: Path) -> Path:
    with tarfile.open(
        fileobj=io.BytesIO(subprocess.check_output(["git", "archive", _RELEASE], cwd=ROOT))
    ) as tar:
        tar.extractall(folder / "release", filter="data")
    # Its tests look for other people's data beside it.
    (folder / "shared").symlink_to(ROOT.parent / "shared")
    return _with_bytecode(folder / "release")


def _with_bytecode(source: Path) -> Path:
    """As pip leaves it."""
    packages = [name for name in ("cellfate", "core", "schemas", "service") if (source / name).is_dir()]
    subprocess.run([sys.executable, "-m", "compileall", "-q", *packages], cwd=source, check=True)
    return source


def first_use(deployment: Deployment) -> list[Target]:
    folder = deployment.folder
    # Its list of fonts is not ours to time.
    _python(ROOT, folder, "-c", "import matplotlib.font_manager")
    theirs, ours = (
        map(float, _python(source, folder / name, "-c", _FIRST_STEPS).split())
        for source, name in ((_release_in(folder), "their-cache"), (_with_bytecode(ROOT), "our-cache"))
    )
    waits = ("`import cellfate`, a verdict, an ODE run and its plot", "The first Gillespie run after that")
    rows = list(zip(waits, ours, theirs, (1 / 4, 1 / 3), strict=True))
    print_table(
        ["from an empty cache", "now", _RELEASE],
        [(wait, f"{now:.1f} s", f"{before:.1f} s") for wait, now, before, _ in rows],
    )
    targets = [
        Target(f"{wait}: to {_RELEASE}", now / before, at_most=most) for wait, now, before, most in rows
    ]
    return [*targets, _from_a_wheel(folder)]


def _from_a_wheel(folder: Path) -> Target:
    """A call in a new process: from the wheel with an empty cache, and from the source with a full one."""
    full, site = folder / "full-cache", folder / "site"
    compiling = seconds_of(partial(_python, ROOT, full, "-m", "cellfate", "compile"))
    _python(ROOT, full, "-m", "pip", "wheel", "-q", "--no-deps", "-w", folder, ".", WHEEL_CACHE_DIR=str(full))
    with zipfile.ZipFile(*folder.glob("*.whl")) as wheel:
        wheel.extractall(site)
    _with_bytecode(site)
    rows = []
    for name in _QUESTIONS:
        call = "-c", _ONE_CALL, name, json.dumps([*question_named(name).examples.values()][-1])
        first, warm = best_of(
            lambda call=call: _python(site, Path(tempfile.mkdtemp(dir=folder)), *call),
            partial(_python, ROOT, full, *call),
            repeats=2,
        )
        rows.append((name, first, warm))
    print_table(
        ["a first call in a new process", "from the wheel, with an empty cache", "with a full cache"],
        [(f"`{name}`", f"{first:.2f} s", f"{warm:.2f} s") for name, first, warm in rows],
    )
    print(f"\n`cellfate compile` takes {compiling:.0f} s from an empty cache.")
    worst = max(first / warm for _, first, warm in rows)
    return Target("A first call from the wheel: to the warm call, at worst", worst, at_most=2)


def _run_tests(source: Path, cache: Path, processes: int) -> None:
    try:
        _python(source, cache, "-m", "pytest", "-q", "--tb=line", "-n", str(processes))
    except subprocess.CalledProcessError as error:
        raise SystemExit(f"The tests in {source} failed, so they get no time.\n{error.output}") from None


def test_suite(deployment: Deployment) -> list[Target]:
    """What `make test` runs, in each version."""
    folder, cache = deployment.folder, deployment.folder / "our-cache"
    before = seconds_of(partial(_run_tests, _release_in(folder), folder / "their-cache", 2))
    # The release's tests have no bytecode yet.
    for bytecode in list((ROOT / "tests").rglob("__pycache__")):
        shutil.rmtree(bytecode)
    now = seconds_of(partial(_python, ROOT, cache, "-m", "cellfate", "compile"))
    now += seconds_of(partial(_run_tests, ROOT, cache, 3))
    print_table(
        ["from an empty cache", "now", _RELEASE], [("`make test`", f"{now:.0f} s", f"{before:.0f} s")]
    )
    return [Target(f"`make test`: to {_RELEASE}", now / before, at_most=1 / 2)]
