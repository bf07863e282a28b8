"""Puts real `cellfate` processes under load on loopback, and prints the table of docs/deployment.md.

    .venv/bin/python -m benchmarks.load

It needs Linux, and PostgreSQL for the second column. It stops with an error if a job is lost, doubled or
wrong, or if any answer is a 5xx.
"""

import http.client
import math
import multiprocessing
import os
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import httpx

from tests.postgresql import PostgreSQL, find_binaries
from tests.processes import Deployment, Process, eventually

JOBS, CLIENTS = 1000, 32
WAIT = {"Prefer": "wait=300"}
LOSS = {"states": ["S"], "processes": [{"from": "S", "to": [], "rate": 1}]}
TISSUE = {"model": "three-state", "initial": "steady", "volume": 5000, "seed": 1}
ENSEMBLE = {**TISSUE, "times": {"end": 50}, "runs": 800}
Figures = dict[str, str]


def answer(response: httpx.Response) -> Any:
    return response.raise_for_status().json()


def decay(cells: int) -> dict[str, Any]:
    return {"model": LOSS, "initial": {"S": cells}, "times": [1]}


def run(client: httpx.Client, kind: str, body: dict[str, Any]) -> Any:
    job = answer(client.post(f"/v1/jobs/{kind}", json=body, headers=WAIT))
    assert job["status"] == "succeeded", job
    return job["result"]


def seconds_for(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def small_job(client: httpx.Client, repeats: int) -> str:
    times = [seconds_for(lambda: run(client, "ode", decay(1))) for _ in range(repeats)]
    return f"{1000 * statistics.median(times):.0f} ms"


def _ask_health(port: int, pipe: Connection) -> None:
    connection, times = http.client.HTTPConnection("127.0.0.1", port), []
    while not pipe.poll(0.02):
        started = time.perf_counter()
        connection.request("GET", "/health")
        response = connection.getresponse()
        response.read()
        times.append(time.perf_counter() - started if response.status == 200 else math.inf)
    pipe.send(times)


@contextmanager
def watching_health(client: httpx.Client, figures: Figures, when: str) -> Iterator[None]:
    """From a process of its own, so that the clients' threads do not delay it."""
    ours, theirs = multiprocessing.Pipe()
    watcher = multiprocessing.Process(target=_ask_health, args=(client.base_url.port, theirs), daemon=True)
    watcher.start()
    yield
    ours.send("stop")
    times = sorted(ours.recv())
    assert math.isfinite(times[-1]), "/health failed"
    median, slow = (1000 * times[int(share * len(times))] for share in (0.5, 0.99))
    figures[f"`/health` {when}: median, 99th percentile"] = f"{median:.0f} ms, {slow:.0f} ms"


def flood(client: httpx.Client, figures: Figures) -> None:
    """Each job has its own answer, and every tenth is sent twice with its idempotency key."""

    def submit(cells: int) -> str:
        options = {"json": decay(cells), "headers": {"Idempotency-Key": str(cells)}}
        (job_id,) = {
            answer(client.post("/v1/jobs/ode", **options))["id"] for _ in range(1 + (cells % 10 == 0))
        }
        return job_id

    def check(cells: int, job_id: str) -> None:
        (left,) = answer(client.get(f"/v1/jobs/{job_id}", headers=WAIT))["result"]["densities"]["S"]
        assert math.isclose(left, cells / math.e, rel_tol=1e-6), (cells, left)

    numbers = range(1, JOBS + 1)
    with watching_health(client, figures, "during that"), ThreadPoolExecutor(CLIENTS) as clients:
        started = time.perf_counter()
        ids = list(clients.map(submit, numbers))
        list(clients.map(check, numbers, ids))
        figures[f"{JOBS:,} small jobs from {CLIENTS} clients"] = f"{time.perf_counter() - started:.0f} s"
    listed, path = [], "/v1/jobs?limit=300"
    while path:
        page = answer(client.get(path))
        listed, path = listed + [job["id"] for job in page["jobs"]], page["next"]
    assert sorted(listed) == sorted(set(ids)), "Jobs were lost or doubled."
    assert len(listed) == JOBS


def cores_in_use(processes: list[Process], seconds: float) -> float:
    def ticks() -> int:
        fields = [
            Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split() for process in processes
        ]
        return sum(int(field[11]) + int(field[12]) for field in fields)

    before = ticks()
    time.sleep(seconds)
    return (ticks() - before) / os.sysconf("SC_CLK_TCK") / seconds


def long_runs(client: httpx.Client, workers: list[Process], figures: Figures) -> None:
    job = answer(client.post("/v1/jobs/gillespie", json={**TISSUE, "times": [1e6], "runs": 4}))
    eventually(lambda: answer(client.get(f"/v1/jobs/{job['id']}"))["progress"] > 0)
    with watching_health(client, figures, "while very long runs hold both cores"):
        time.sleep(5)
    figures["One small job meanwhile"] = small_job(client, 9)

    def cancel() -> None:
        answer(client.post(f"/v1/jobs/{job['id']}/cancel"))
        eventually(lambda: cores_in_use(workers, 0.1) < 0.3)

    figures["From cancelling them to idle cores, at most"] = f"{seconds_for(cancel):.1f} s"


def ensemble(client: httpx.Client) -> tuple[float, Any]:
    results: list[Any] = []
    times = [seconds_for(lambda: results.append(run(client, "gillespie", ENSEMBLE))) for _ in range(3)]
    return statistics.median(times), results[0]


def measure(database_url: str | None) -> Figures:
    figures: Figures = {}
    with (
        tempfile.TemporaryDirectory() as folder,
        Deployment(Path(folder), "service.cli", database_url=database_url, warm_up=True) as deployment,
    ):
        if database_url:
            server, workers = (
                deployment.serve("--no-worker"),
                [deployment.worker(threads=1) for _ in range(2)],
            )
        else:
            server = deployment.serve()
            workers = [server]
        client = server.client
        server.wait_for_line("The kernels are ready")
        eventually(lambda: answer(client.get("/ready"))["threads"] == 2)
        flood(client, figures)
        figures["One small job, from submission to result"] = small_job(client, 51)
        long_runs(client, workers, figures)
        two, result = ensemble(client)
        figures["CPU of all idle processes"] = f"{cores_in_use(list({server, *workers}), 10):.0%} of a core"

        workers[-1].terminate()
        one, again = ensemble(client if database_url else deployment.serve(threads=1).client)
        assert again == result, "The result depends on the number of threads."
        figures["An ensemble on one core, on two, and the speed-up"] = (
            f"{one:.1f} s, {two:.1f} s, {one / two:.2f}x"
        )
    return figures


def main() -> None:
    print(f"{os.cpu_count()} cores; load average before the start: {os.getloadavg()[0]:.1f}\n")
    columns = {"SQLite: one process, two threads": measure(None)}
    if find_binaries():
        with PostgreSQL() as server:
            columns["PostgreSQL: the API, two workers of one thread"] = measure(server.new_database())
    print(f"| | {' | '.join(columns)} |\n|---|{'---|' * len(columns)}")
    for row in next(iter(columns.values())):
        print(f"| {row} | {' | '.join(figures[row] for figures in columns.values())} |")
    print("\nNo job was lost, doubled or wrong, and no answer was a 5xx.")


if __name__ == "__main__":
    main()
