"""The paper's numerical experiments, as requests."""

from dataclasses import dataclass
from typing import Any

import httpx

Json = dict[str, Any]

# The paper's Table 2, as factors 1 + C.
FAILURES = {
    "F1": {"lambda1": 1.05},
    "F2": {"lambda1": 1.05, "lambda3": 1.05, "gamma1": 0.95},
    "F3": {"lambda1": 1.05, "lambda3": 1.05, "gamma2": 0.95},
    "F4": {"lambda1": 0.8, "lambda3": 0.8, "gamma1": 1.2},
    "F5": {"lambda1": 0.95, "lambda3": 0.95, "gamma1": 0.95, "gamma2": 0.95},
}
PERTURBATIONS = {"H": (1, 1, 1), "P−": (0.8, 0.75, 0.85), "P+": (1.5, 1.1, 1.2)}
INFLUXES = ["u1", "u2", "u3"]


@dataclass(frozen=True)
class Results:
    steady: Json
    curves: Json
    perturbed: dict[str, Json]
    robustness: Json
    failed: dict[str, Json]
    establishment: Json
    mutation: Json
    depletion: Json
    depleted: Json
    # The paper's unit of time is 1 over this: the slowest rate at the steady state.
    slowest_rate: float


def run_experiments(client: httpx.Client, *, mutation_runs: int) -> Results:
    def ask(route: str, model: str = "three-state", **fields: object) -> Json:
        response = client.post(f"/v1/{route}", json={"model": model, **fields}, headers={"Prefer": "wait=60"})
        answer: Json = response.raise_for_status().json()
        if not route.startswith("jobs/"):
            return answer
        while answer["status"] in ("queued", "running"):
            answer = (
                client.get(f"/v1/jobs/{answer['id']}", headers={"Prefer": "wait=60"})
                .raise_for_status()
                .json()
            )
        if answer["status"] != "succeeded":
            raise RuntimeError(f"The {answer['kind']} job ended as {answer['status']}: {answer['error']}")
        return dict(answer["result"])

    steady = ask("conditions")["cell_types"][0]["steady_states"][0]
    slowest = min(steady["rates"].values())

    def course(end: float, model: str = "three-state", **change: object) -> Json:
        times = {"end": end / slowest, "points": 401}
        return ask("jobs/ode", model, initial="steady", times=times, interventions=[{"time": 0, **change}])

    mutant = {"freeze": FAILURES["F2"]}
    return Results(
        steady=steady,
        curves=ask("curves", max_rho=3 * steady["rho"])["cell_types"][0],
        perturbed={
            name: course(4, scale=dict(zip(steady["densities"], factors, strict=True)))
            for name, factors in PERTURBATIONS.items()
        },
        robustness=ask("robustness", failures=[{"name": name, "freeze": f} for name, f in FAILURES.items()]),
        failed={name: course(10, freeze=factors) for name, factors in FAILURES.items()},
        establishment=ask("establishment", mutant=mutant),
        mutation=ask("jobs/mutation", mutant=mutant, cells=5000, runs=mutation_runs, seed=1, keep=100),
        depletion=ask("depletion", "committed", stop=INFLUXES),
        depleted=course(4, "committed", freeze=dict.fromkeys(INFLUXES, 0)),
        slowest_rate=slowest,
    )
