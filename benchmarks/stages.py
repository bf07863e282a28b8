"""What the stages of a cell cycle cost in an exact stochastic run."""

import math

from benchmarks.targets import Target
from benchmarks.timing import Job, best_of, print_table
from tests.processes import Deployment

# By the number of stages: the sizes, and the most that they may cost, in runs with none.
_CASES = {8: ((10, 100, 10**3, 10**4, 10**5, 10**6, 10**8, 10**10), 15), 16: ((100, 10**3, 10**5), 20)}
_JOB_SECONDS = 0.6
_LEAST_RUNS, _LONGEST = 4, 50


def _request(stages: int, cells: int) -> dict:
    """Every wait is staged, and takes 1 on average. So with any stages, a cell has one event in unit time."""
    processes = [
        {"from": "S", "to": ["S", "S"], "rate": "p"},
        {"from": "S", "to": ["D"], "rate": "1 - p"},
        {"from": "D", "to": [], "rate": 1},
    ]
    # Roughly, the time that all runs can cover together.
    span = _JOB_SECONDS / (stages * min(1.2e-8 * cells, 1.1e-6 * math.sqrt(cells)))
    end = min(span / _LEAST_RUNS, _LONGEST)
    return {
        "model": {
            "states": ["S", "D"],
            "definitions": {"p": "hill_down(S + D, 1, 1)"},
            "processes": [process | {"stages": stages} for process in processes],
        },
        "initial": "steady",
        "volume": cells,
        "times": {"end": end, "points": 11},
        "runs": round(span / end),
        "seed": 1,
    }


def stages(deployment: Deployment) -> list[Target]:
    client = deployment.serve().client
    targets, rows = [], []
    for count, (sizes, most) in _CASES.items():
        for cells in sizes:
            jobs = {each: Job(client, _request(each, cells)) for each in (1, count)}
            # The user sees one step in every `each`.
            plain, staged = (
                time * each / job.result["events"]
                for time, (each, job) in zip(best_of(*jobs.values()), jobs.items(), strict=True)
            )
            rows.append(
                (
                    str(count),
                    f"{cells:,}",
                    f"{1e9 * plain:.3g}",
                    f"{1e9 * staged:.3g}",
                    f"{staged / plain:.3g}×",
                )
            )
            name = f"An event with {count} stages to one with 1, {cells:,} cells"
            targets.append(Target(name, staged / plain, at_most=most))
    print_table(["stages", "cells", "ns an event, 1 stage", "ns an event, staged", "ratio"], rows)
    return targets
