"""What the stages of a cell cycle cost in an exact stochastic run."""

import math

from benchmarks.comparisons import Target
from benchmarks.timing import Job, best_of, print_table
from tests.processes import Deployment

_STAGES = 16
_EVENTS = 3e7
_END = 50


def _request(stages: int, cells: int) -> dict:
    """Every wait is staged, and takes 1 on average. So with any stages, a cell has one event in unit time."""
    processes = [
        {"from": "S", "to": ["S", "S"], "rate": "p"},
        {"from": "S", "to": ["D"], "rate": "1 - p"},
        {"from": "D", "to": [], "rate": 1},
    ]
    return {
        "model": {
            "states": ["S", "D"],
            "definitions": {"p": "hill_down(S + D, 1, 1)"},
            "processes": [process | {"stages": stages} for process in processes],
        },
        "initial": "steady",
        "volume": cells,
        "times": {"end": _END, "points": 11},
        "runs": math.ceil(_EVENTS / (cells * _END * math.sqrt(stages))),
        "seed": 1,
    }


def stages(deployment: Deployment) -> list[Target]:
    client = deployment.serve().client
    targets, rows = [], []
    for cells in (100, 1_000, 100_000):
        jobs = {count: Job(client, _request(count, cells)) for count in (1, _STAGES)}
        seconds = best_of(*jobs.values())
        # The user sees one step in every `count`.
        plain, staged = (
            time * count / job.result["events"]
            for time, (count, job) in zip(seconds, jobs.items(), strict=True)
        )
        rows.append((f"{cells:,}", f"{1e9 * plain:.3g}", f"{1e9 * staged:.3g}", f"{staged / plain:.3g}×"))
        targets.append(
            Target(
                f"An event with {_STAGES} stages to one with 1, {cells:,} cells", staged / plain, at_most=20
            )
        )
    print_table(["cells", "ns an event, 1 stage", f"ns an event, {_STAGES} stages", "ratio"], rows)
    return targets
