"""The analysis of cell types that regulate one another, beside that of types that feel their own density."""

import json
from functools import partial

from benchmarks.targets import Target
from benchmarks.timing import best_of, print_table
from tests.models import chain
from tests.processes import ROOT, Deployment

_CHAINS = (20, 30, 50, 200, 500)
_LINEAGES = ("lander", "marciniak-czochra-8-stage")


def regulated_tissues(deployment: Deployment) -> list[Target]:
    client = deployment.serve().client

    def ask(route: str, model: dict | str) -> dict:
        return client.post(f"/v1/{route}", json={"model": model}, timeout=120).raise_for_status().json()

    rows, targets = [], []
    for size in _CHAINS:
        asks = (partial(ask, "conditions", chain(size, felt)) for felt in ("L", "rho"))
        regulated, own = best_of(*asks, repeats=3 if size <= 50 else 1)
        rows.append((str(size), f"{regulated:.2f} s", f"{own:.2f} s"))
        targets.append(
            Target(f"Conditions of a chain of {size}: regulated to own density", regulated / own, at_most=2)
        )
    print_table(["states", "each type feels the last", "each type feels itself"], rows)

    rows = []
    for name in _LINEAGES:
        model = json.loads((ROOT / "tests/cases/literature" / f"{name}.json").read_text())["model"]
        search = ask("robustness", model)["search"]
        seconds, plain = best_of(partial(ask, "robustness", model), partial(ask, "robustness", "three-state"))
        rows.append(
            (
                name,
                f"{seconds:.2f} s",
                f"{seconds / plain:.2f}×",
                str(search["trials"]),
                "yes" if search["complete"] else "no",
            )
        )
    print_table(["`/v1/robustness`", "time", "to that of `three-state`", "trials", "complete"], rows)
    return targets
