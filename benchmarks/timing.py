"""Timing, and tables ready for the manual."""

import time
from collections.abc import Callable, Iterable, Sequence

import httpx

REPEATS = 3


def seconds_of(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def best_of(*actions: Callable[[], object], repeats: int = REPEATS) -> list[float]:
    """The least time of each. They take turns, so that a slow spell of the machine falls on all alike."""
    rounds = [[seconds_of(action) for action in actions] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


class Job:
    """Calling it submits the request over HTTP and waits for the result."""

    def __init__(self, client: httpx.Client, body: dict, kind: str = "gillespie") -> None:
        self._client, self._body, self._route = client, body, f"/v1/jobs/{kind}"
        self.result: dict = {}

    def __call__(self) -> None:
        response = self._client.post(self._route, json=self._body, headers={"Prefer": "wait=300"})
        job = response.raise_for_status().json()
        if job["status"] != "succeeded" or job["result"].get("outcome") == "budget_exceeded":
            raise RuntimeError(f"The job did not complete: {job['error'] or job['status']}")
        self.result = job["result"]


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print()
    for row in (header, ["---"] * len(header)):
        print(f"| {' | '.join(row)} |")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
