"""A process answers while it compiles, and while it works on the largest requests."""

import math
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from service.server import process
from tests.processes import PATIENCE, Deployment
from tests.service.jobs.following import WAIT

STATES = [f"X{index}" for index in range(500)]
CYCLE = {
    "states": STATES,
    "processes": [
        *({"from": STATES[index - 1], "to": [state], "rate": 1} for index, state in enumerate(STATES)),
        {"from": "X0", "to": ["X0", "X0"], "rate": "2/(1 + rho)"},
        {"from": "X0", "to": [], "rate": 1},
    ],
}


def test_the_analysis_waits_for_its_own_kernels_and_not_for_the_simulators(api_with, monkeypatch):
    analysis, simulators = threading.Event(), threading.Event()
    monkeypatch.setattr(process, "warm_up_formulas", analysis.wait)
    monkeypatch.setattr(process, "warm_up_direct_routes", simulators.wait)
    monkeypatch.setattr(process, "warm_up_jobs", simulators.wait)
    monkeypatch.setattr(process, "_settle", lambda: None)
    monkeypatch.setattr(process, "_WARM_UP_SECONDS", 0)
    runner = process.DirectRunner(process.Settings())
    monkeypatch.setattr("service.server.app.DirectRunner", lambda _: runner)
    client, compiling = api_with(), process._warm_up_beside(process.Settings(), runner)
    with ThreadPoolExecutor() as pool:
        early = pool.submit(client.post, "/v1/models/validate", json={"model": "three-state"})
        try:
            assert client.get("/").is_success
            with pytest.raises(TimeoutError):
                early.result(0.3)
        finally:
            analysis.set()
        assert early.result(PATIENCE).is_success
    assert compiling.is_alive()
    simulators.set()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("It reads /proc.")
    with Deployment(tmp_path_factory.mktemp("large"), "service.cli", max_direct_seconds=60) as deployment:
        yield deployment.serve()


def while_watched(server, request):
    """The answer. The delay of /health is counted in CPU time, which a busy machine does not add to."""

    def seconds():
        fields = Path(f"/proc/{server.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    delays, client = [], server.client
    with ThreadPoolExecutor() as pool:
        answer = pool.submit(request, client)
        while not delays or not answer.done():
            before = seconds()
            client.get("/health")
            delays.append(seconds() - before)
    assert max(delays) < 0.5
    return answer.result()


@pytest.mark.slow
@pytest.mark.parametrize("route", ["conditions", "steady-states"])
def test_the_analysis_of_500_states(server, route):
    answer = while_watched(server, lambda client: client.post(f"/v1/{route}", json={"model": CYCLE}))
    assert answer.is_success or "CELLFATE_MAX_DIRECT_SECONDS" in answer.text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("times", "cause"),
    [(["a"] * 240_000, "valid number"), ([[]] * 1_000_000, "too many")],
    ids=["faults", "lists"],
)
def test_a_large_and_faulty_body(server, times, cause):
    body = f'{{"model":"three-state","times":{times}}}'.replace("'", '"').replace(" ", "")
    headers = {"Content-Type": "application/json"}
    assert (
        cause
        in while_watched(
            server, lambda client: client.post("/v1/jobs/ode", content=body, headers=headers)
        ).text
    )


@pytest.mark.slow
def test_a_large_result_and_its_table(server):
    loss = {"states": ["S"], "processes": [{"from": "S", "to": [], "rate": 1}]}
    body = {"model": loss, "initial": {"S": 50}, "times": {"end": 1, "points": 200_000}}
    job = while_watched(server, lambda client: client.post("/v1/jobs/ode", json=body, headers=WAIT))
    assert len(job.content) > 8e6
    table = while_watched(server, lambda client: client.get(f"{job.headers['Location']}/result?format=csv"))
    last = next(row for row in table.text.splitlines() if '"S"' in row and row.startswith("1.0,"))
    assert float(last.rpartition(",")[2]) == pytest.approx(50 / math.e)
