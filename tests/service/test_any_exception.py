"""No exception of any kind leaves a call hanging. A library in Rust panics with a `BaseException`."""

import os
import subprocess
import sys
from dataclasses import replace

import pytest

import cellfate
from service.local.engine import Engine
from service.questions import ode
from tests.processes import PATIENCE, ROOT

DECAY = {"states": ["S"], "processes": [{"from": "S", "to": [], "rate": 1}]}


class Panic(BaseException):
    pass


@pytest.fixture(params=[Panic, SystemExit, KeyboardInterrupt, GeneratorExit])
def breaking(request):
    def break_off(*_, **__):
        raise request.param

    return break_off


@pytest.fixture(params=["local", "remote"])
def connected(request, client):
    with cellfate.Client(Engine()) if request.param == "local" else cellfate.connect(client.base_url) as own:
        yield own


def test_in_a_direct_answer(connected, breaking, monkeypatch):
    monkeypatch.setattr("core.model.report.provenance", breaking)
    with pytest.raises(cellfate.Error, match="a fault of its own") as caught:
        connected.load(DECAY)
    assert caught.value.status == 500
    assert connected.health().status == "ok"


@pytest.mark.parametrize("step", ["run_chunk", "combine"])
def test_in_a_job(connected, breaking, monkeypatch, step):
    work = replace(ode.QUESTION.work, **{"run_chunk": lambda *_: {}, step: breaking})
    monkeypatch.setattr(ode, "QUESTION", replace(ode.QUESTION, work=work))
    with pytest.raises(cellfate.Error, match="a fault of its own"):
        connected.load(DECAY).submit_ode(initial={"S": 1}, times=[1]).result(PATIENCE)


def test_in_the_private_process_as_it_answers(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import pickle, sys\nif 'service.local' in sys.orig_argv:\n    pickle.dumps = lambda _: sys.exit()"
    )
    done = subprocess.run(
        [sys.executable, "-c", "import cellfate; cellfate.examples()"],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (tmp_path, ROOT)))},
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert "The process that computes ended with status 1" in done.stderr
