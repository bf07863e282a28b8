"""Runs the tutorial's own code blocks."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from tests.processes import ROOT

TEXT = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", TEXT, re.DOTALL)


@pytest.fixture
def run(client, tmp_path):
    """`run(program, script)` gives its output, in a folder that has the model."""
    (tmp_path / "skin.yaml").write_text(*blocks("yaml"))

    def run(program, script):
        script = script.replace("http://127.0.0.1:8000", str(client.base_url))
        environment = os.environ | {"PYTHONPATH": str(ROOT), "no_proxy": "127.0.0.1"}
        done = subprocess.run(
            [*program, script], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


def shell(*tools):
    if missing := [tool for tool in ("bash", *tools) if not shutil.which(tool)]:
        pytest.skip(f"needs {' and '.join(missing)} on PATH")
    return ["bash", "-euo", "pipefail", "-c"]


def is_png(path):
    return path.read_bytes().startswith(b"\x89PNG")


def test_the_command_line(run, tmp_path):
    command = f'cellfate() {{ {shlex.quote(sys.executable)} -m service.cli "$@"; }}\n'
    assert "at rho = 400: stable" in run(shell(), command + blocks("sh")[0])
    assert is_png(tmp_path / "recovery.png")


def test_curl(run, tmp_path):
    assert "total density of 1000" in run(shell("curl", "jq"), blocks("sh")[1])
    assert "ρ* = 400" in (tmp_path / "growth.svg").read_text(encoding="utf-8")
    assert is_png(tmp_path / "course.png")


def test_python(run, tmp_path):
    verdict, cells = run([sys.executable, "-c"], *blocks("python")).splitlines()
    assert f"It prints `{verdict}`, and `{cells}`" in TEXT
    assert is_png(tmp_path / "wound.png")
