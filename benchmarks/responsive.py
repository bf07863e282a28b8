"""How long /health waits beside the largest requests, which must not hold the interpreter's lock."""

import json
from concurrent.futures import ThreadPoolExecutor

from benchmarks.targets import Target
from benchmarks.timing import print_table, seconds_of
from tests.processes import Deployment
from tests.service.server.test_responsive import CYCLE

_LOSS = {"states": ["S"], "processes": [{"from": "S", "to": [], "rate": 1}], "initial": {"S": 50}}
_REQUESTS = {
    "The steady states of 500 states": ("steady-states", {"model": CYCLE}),
    "Their conditions": ("conditions", {"model": CYCLE}),
    "A body with 240,000 faults": ("jobs/ode", {"model": _LOSS, "times": ["a"] * 240_000}),
    "A time course of 200,000 points": ("jobs/ode", {"model": _LOSS, "times": {"end": 1, "points": 200_000}}),
}


def responsive(deployment: Deployment) -> list[Target]:
    client, rows = deployment.serve().client, []
    headers = {"Content-Type": "application/json", "Prefer": "wait=300"}
    for name, (route, body) in _REQUESTS.items():
        content, delays = json.dumps(body, separators=(",", ":")), []
        with ThreadPoolExecutor() as pool:
            answer = pool.submit(client.post, f"/v1/{route}", content=content, headers=headers)
            while not delays or not answer.done():
                delays.append(seconds_of(lambda: client.get("/health")))
        rows.append(
            (name, f"{sum(delays):.2f} s", f"{max(delays):.2f} s", f"{max(delays) / sum(delays):.2f}×")
        )
    print_table(["request", "its time", "the slowest `/health` beside it", "ratio"], rows)
    return []
