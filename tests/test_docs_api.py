"""Runs the code blocks of the tutorial, the README and the page on Python."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from tests.processes import ROOT

TEXT = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")


def blocks(language, text=TEXT):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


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
    command = f'cellfate() {{ {shlex.quote(sys.executable)} -m cellfate "$@"; }}\n'
    assert "at rho = 400: stable" in run(shell(), command + blocks("sh")[0])
    assert is_png(tmp_path / "recovery.png")


def test_curl(run, tmp_path):
    assert "total density of 1000" in run(shell("curl", "jq"), blocks("sh")[1])
    assert "ρ* = 400" in (tmp_path / "growth.svg").read_text(encoding="utf-8")
    assert is_png(tmp_path / "course.png")


def test_r(run, tmp_path):
    packages = "library(httr2); library(jsonlite); library(ggplot2)"
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", packages], capture_output=True).returncode
    ):
        pytest.skip("needs R, with httr2, jsonlite and ggplot2")
    mistake = 'tryCatch(send(req_body_json(api("conditions"), list(model = "skin"))), error = print)'
    output = run([*shell(), 'echo "$0" > script.R; Rscript script.R'], blocks("r")[0] + mistake)
    assert output.split()[:3] == ["strict", "400", "600"]
    assert "Unknown example 'skin'" in output
    assert is_png(tmp_path / "course.png")


@pytest.fixture
def printed(tmp_path, monkeypatch, capsys):
    """`printed(text, file)` runs a page's Python, with its model in that file."""
    monkeypatch.chdir(tmp_path)

    def printed(text, file):
        (tmp_path / file).write_text("".join(blocks("yaml", text)))
        exec("".join(blocks("python", text)), {})
        return capsys.readouterr().out

    return printed


def test_python(printed, tmp_path):
    verdict, cells = printed(TEXT, "skin.yaml").splitlines()
    assert f"It prints `{verdict}`, and `{cells}`" in TEXT
    assert is_png(tmp_path / "wound.png")


def test_the_readme(printed, tmp_path):
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [printed(text, "tissue.yaml")] == blocks("text", text)
    assert is_png(tmp_path / "growth.png")


def test_the_page_on_labels(printed):
    text = (ROOT / "docs" / "labels.md").read_text(encoding="utf-8")
    output = printed(text, "unused.yaml")
    assert output == "".join(blocks("text", text))
    for line, truth in zip(output.splitlines()[-3:], (2.9, 5, 0.3), strict=True):
        low, high = map(float, line.split()[1:])
        assert low <= truth <= high


def test_the_page_on_clones(printed):
    text = (ROOT / "docs" / "clones-and-scans.md").read_text(encoding="utf-8")
    assert [printed(text, "unused.yaml")] == blocks("text", text)


def test_the_page_on_model_choice(printed, tmp_path):
    text = (ROOT / "docs" / "model-choice.md").read_text(encoding="utf-8")
    assert [printed(text, "epithelium.yaml")] == blocks("text", text)
    assert is_png(tmp_path / "rivals.png")


def test_the_page_on_predictions(printed):
    text = (ROOT / "docs" / "predictions.md").read_text(encoding="utf-8")
    assert printed(text, "unused.yaml").split() == "".join(blocks("text", text)).split()


def test_the_page_on_python(printed):
    assert printed((ROOT / "docs" / "python.md").read_text(encoding="utf-8"), "unused.yaml") == ""
