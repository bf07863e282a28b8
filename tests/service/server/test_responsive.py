"""A process answers while it compiles, and while it works on the largest requests."""

import json
import math
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from service.server import process
from tests.processes import Deployment
from tests.service.jobs.following import WAIT

_FEWEST_ANSWERS_BESIDE = 10
STATES = [f"X{index}" for index in range(500)]
CYCLE = {
    "states": STATES,
    "processes": [
        *({"from": STATES[index - 1], "to": [state], "rate": 1} for index, state in enumerate(STATES)),
        {"from": "X0", "to": ["X0", "X0"], "rate": "2/(1 + rho)"},
        {"from": "X0", "to": [], "rate": 1},
    ],
}


def test_the_analysis_does_not_wait_for_the_warm_up(api_with, monkeypatch):
    compiled = threading.Event()
    monkeypatch.setattr(process, "rehearse", lambda _: compiled.wait())
    monkeypatch.setattr(process, "fill_on_first_miss", lambda _: None)
    monkeypatch.setattr(process, "_settle", lambda: None)
    monkeypatch.setattr(process, "_WARM_UP_SECONDS", 0)
    client, compiling = api_with(), process._warm_up_beside(process.Settings(), process.FastAPI())
    try:
        assert client.get("/").is_success
        assert client.post("/v1/models/validate", json={"model": "three-state"}).is_success
        assert compiling.is_alive()
    finally:
        compiled.set()
        compiling.join()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("large"), "service.cli", max_direct_seconds=60) as deployment:
        yield deployment.serve()


def while_watched(server, request):
    """The answer, which must not keep /health from being answered. `make bench` times those answers."""
    beside, client = 0, server.client
    with ThreadPoolExecutor() as pool:
        answer = pool.submit(request, client)
        while not answer.done():
            assert client.get("/health").is_success
            beside += 1
    # A blocked server would answer only the few that came before the request, or after it.
    assert beside >= _FEWEST_ANSWERS_BESIDE
    return answer.result()


@pytest.mark.slow
def test_the_analysis_of_500_states(server):
    def answer(route):
        return while_watched(server, lambda client: client.post(route, json={"model": CYCLE})).json()

    # Only X0 gains and loses cells, and it does so equally at a total of 1.
    assert [one["total"] for one in answer("/v1/steady-states")["steady_states"]] == pytest.approx([0, 1])
    (cell_type,) = answer("/v1/conditions")["cell_types"]
    assert [one["rho"] for one in cell_type["steady_states"]] == pytest.approx([1])


def post(client, body):
    return client.post("/v1/jobs/ode", content=body, headers={"Content-Type": "application/json"})


@pytest.mark.slow
def test_a_large_and_faulty_body(server):
    body = json.dumps({"model": "three-state", "times": ["a"] * 240_000}, separators=(",", ":"))
    assert "valid number" in while_watched(server, lambda client: post(client, body)).text


def test_a_flood_of_lists_is_refused_before_it_is_parsed(client):
    """Parsing would hold the interpreter's lock, and would find that the body is cut off."""
    assert "too many values" in post(client, '{"model":"three-state","times":[' + "[]," * 1_000_000).text


@pytest.mark.slow
def test_a_large_result_and_its_table(server):
    loss = {"states": ["S"], "processes": [{"from": "S", "to": [], "rate": 1}]}
    body = {"model": loss, "initial": {"S": 50}, "times": {"end": 1, "points": 200_000}}
    job = while_watched(server, lambda client: client.post("/v1/jobs/ode", json=body, headers=WAIT))
    assert len(job.content) > 8e6
    table = while_watched(server, lambda client: client.get(f"{job.headers['Location']}/result?format=csv"))
    last = next(row for row in table.text.splitlines() if '"S"' in row and row.startswith("1.0,"))
    assert float(last.rpartition(",")[2]) == pytest.approx(50 / math.e)
