"""Starting the command: its settings, and what it refuses."""

import json
import logging
import re
import socket
import subprocess
import sys

import pytest

from service.cli import main
from service.server import process
from service.settings import Settings
from tests.processes import ROOT, Deployment


@pytest.fixture
def refusal(monkeypatch, tmp_path):
    """Why `cellfate serve` does not start."""
    monkeypatch.setattr(process, "configure_logs", lambda level: None)

    def start(*arguments, **settings):
        for name, value in {"data_dir": tmp_path, **settings}.items():
            monkeypatch.setenv(f"CELLFATE_{name.upper()}", str(value))
        with pytest.raises(SystemExit) as raised:
            main(["serve", "--port", "0", *arguments])
        return str(raised.value)

    return start


@pytest.mark.parametrize("host", ["0.0.0.0", "::", ""])
def test_another_address_needs_keys_or_the_flag(refusal, monkeypatch, host):
    def do_not_bind(*_):
        raise OSError("the test binds nothing")

    monkeypatch.setattr(socket.socket, "bind", do_not_bind)
    assert "--allow-no-keys" in refusal("--host", host)
    assert "Cannot listen" in refusal("--host", host, "--allow-no-keys")
    assert "Cannot listen" in refusal("--host", host, api_keys="a-key")


def test_a_port_in_use(refusal):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in refusal("--port", str(taken.getsockname()[1]))


def test_bad_settings_are_all_named_and_secrets_are_not_shown(refusal):
    message = refusal(
        threads=0, api_keys=" , ", database_url="mysql://me:hunter2@host/db", max_direct_seconds="inf"
    )
    assert re.findall(r"^CELLFATE_(\w+)", message, re.MULTILINE) == [
        "MAX_DIRECT_SECONDS",
        "DATABASE_URL",
        "THREADS",
        "API_KEYS",
    ]
    assert "hunter2" not in message


def test_a_misspelt_setting_and_a_database_that_is_down(refusal, caplog):
    with socket.socket() as closed, caplog.at_level(logging.WARNING):
        closed.bind(("127.0.0.1", 0))
        url = f"postgresql://me:hunter2@127.0.0.1:{closed.getsockname()[1]}/db"
        message = refusal(database_url=url, apikeys="x")
    assert "CELLFATE_DATABASE_URL cannot be opened" in message
    assert "hunter2" not in message
    assert "Did you mean 'CELLFATE_API_KEYS'" in caplog.text


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "service.cli", "--help"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    assert "worker" in done.stdout
    assert not re.search(r"\b(numpy|pydantic|fastapi|dbos)\b", done.stderr)


def test_a_default_start_loads_every_kernel_listens_on_loopback_and_logs_request_ids(tmp_path):
    with Deployment(tmp_path, "tests.service.server.census", warm_up=None) as deployment:
        server = deployment.serve()
        assert server.client.base_url.host == "127.0.0.1"
        versions = json.loads(server.wait_for_line(r"The kernels are ready.*: (\{.*\})")[1])
        assert "core.ode.stepping.take_steps" in versions
        # The examples must reach them all, or the wheel and the image would lack one.
        assert [name for name, count in versions.items() if not count] == []
        body = {"model": "three-state", "initial": "steady", "times": [1]}
        job = server.client.post("/v1/jobs/ode", json=body, headers={"X-Request-ID": "run-7"}).json()
        server.wait_for_line(rf"\[run-7\] Job {job['id']} \(ode\) is accepted")
        server.wait_for_line(r"\[run-7\] POST /v1/jobs/ode 202")


def test_the_docs_list_every_setting_with_its_default():
    page = (ROOT / "docs" / "settings.md").read_text()
    listed = {
        name.lower(): text
        for name, text in re.findall(r"^\| `CELLFATE_(\w+)` \| (.*?) \|", page, re.MULTILINE)
    }
    assert listed.keys() == {*Settings.model_fields, "cache_dir", "api_key"}
    for name, field in Settings.model_fields.items():
        if type(field.default) in (int, float):
            assert float(listed[name].replace(",", "")) == field.default, name
