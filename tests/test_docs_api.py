"""The requests on the API's page work, and give the answers that it shows."""

import json
import os
import re
import shlex
import shutil
import subprocess

import pytest

import cellfate
from service.catalogue import questions
from tools import manual

PAGE = manual.DOCS / "api.md"
TEXT = manual.prose(PAGE)
REQUESTS = re.findall(r"```sh\n(curl .*?)```\n(?:\n```json\n(.*?)```)?", TEXT, re.DOTALL)


def first_block(language):
    return re.search(rf"```{language}\n(.*?)```", TEXT, re.DOTALL)[1]


def route_of(command):
    return re.search(r"localhost:8000(/[\w/-]+)", command)[1]


def shows(shown, answer):
    """Whether the answer has all that is shown, to the six digits of the manual."""
    if isinstance(shown, dict):
        return all(shows(part, answer[field]) for field, part in shown.items())
    if isinstance(shown, list):
        return len(shown) == len(answer) and all(map(shows, shown, answer))
    return answer == (pytest.approx(shown, rel=5e-6) if isinstance(shown, float | int) else shown)


@pytest.mark.parametrize(("command", "shown"), REQUESTS, ids=[route_of(own) for own, _ in REQUESTS])
def test_a_request_gives_the_answer_shown(client, tmp_path, command, shown):
    manual.save_files(PAGE, tmp_path)
    shutil.copy(cellfate.example_file("clones.xlsx"), tmp_path)
    _, url, *_, option, body = shlex.split(command)
    sent = (
        {"json": json.loads(body)} if option == "--json" else {"content": (tmp_path / body[1:]).read_bytes()}
    )
    response = client.post(url.removeprefix("localhost:8000"), headers={"Prefer": "wait=300"}, **sent)
    assert shows(json.loads(shown), response.json()) if shown else response.is_success, response.text


def test_each_question_has_a_request():
    assert {f"/v1/{question.route}" for question in questions()} <= {route_of(own) for own, _ in REQUESTS}


@pytest.fixture
def run(client, tmp_path):
    """`run(program, script)` gives its output, in a folder that has the model."""
    manual.save_files(PAGE, tmp_path)

    def run(program, script):
        script = script.replace("http://127.0.0.1:8000", str(client.base_url))
        environment = os.environ | {"no_proxy": "127.0.0.1"}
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


def test_curl(run, tmp_path):
    assert "total density of 1000" in run(shell("curl", "jq"), first_block("sh"))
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
    output = run([*shell(), 'echo "$0" > script.R; Rscript script.R'], first_block("r") + mistake)
    assert output.split()[:3] == ["strict", "400", "600"]
    assert "Unknown example 'skin'" in output
    assert is_png(tmp_path / "course.png")
