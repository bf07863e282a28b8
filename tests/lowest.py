"""Installs the lowest version that pyproject.toml allows of each dependency, and runs the tests on those.

    python -m tests.lowest [options of pytest]

It needs only Python and the package index. Its virtual environment and its kernels are thrown away.
"""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]


def lowest_versions():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    # The peers of `make bench` and the tools of `make lint` are always run at their pins.
    for requirement in (*project["dependencies"], *project["optional-dependencies"]["test"]):
        exact, bounds = re.subn(r">=([\w.]+)[^;]*", r"==\1", requirement, count=1)
        if not bounds:
            raise SystemExit(f"{requirement} has no lower bound.")
        yield exact


def main():
    with tempfile.TemporaryDirectory(prefix="cellfate-lowest-") as folder:
        venv.create(folder, with_pip=True)
        python = Path(folder, "bin", "python")
        environment = {**os.environ, "CELLFATE_CACHE_DIR": folder}
        for arguments in (
            [
                "pip",
                "install",
                "--quiet",
                "--only-binary=:all:",
                "--editable=.",
                *lowest_versions(),
            ],
            ["pytest", *sys.argv[1:]],
        ):
            if status := subprocess.run([python, "-m", *arguments], cwd=ROOT, env=environment).returncode:
                return status
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
