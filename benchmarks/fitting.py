"""The likelihood of clones and their fit, against plain SciPy; and the fit of a label against that."""

import csv
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.targets import Target
from benchmarks.timing import best_of, print_table
from core.budget import Budget
from core.clones.counts import Counts
from core.fit.job import FIT
from core.fit.planned.design import DESIGN
from core.fit.problem import Problem
from schemas.design import DesignRequest
from schemas.fit import FitRequest
from tests.core.fit import simulated
from tests.core.labels.cells import chase, timed_progenitor
from tests.models import example, staged, tissue_of
from tests.outside import OUTSIDE
from tests.processes import Deployment

_STAGES, _DIVISION, _R, _GAMMA = 8, 2.9, 0.094268, 5.3829
_METHODS = ("RK45", "DOP853", "LSODA")


def _counts() -> tuple[str, list[dict]]:
    path = OUTSIDE / "tracing" / "OE_Lrig1.csv"
    if not path.exists():
        events = simulated.single_progenitor(_DIVISION, _R, _GAMMA)
        return "Simulated", simulated.counts(np.random.default_rng(1), events, [1.43, 4.3, 12, 26], 600, 2)
    with path.open() as file:
        rows = [(float(row["time"]), int(row["size"]), int(row["count"])) for row in csv.DictReader(file)]
    return "OE_Lrig1", [{"time": time, "size": size, "clones": n} for time, size, n in rows if size >= 2]


def _intensities() -> list[dict]:
    path = OUTSIDE / "dilution" / "oesophagus.csv"
    if path.exists():
        with path.open() as file:
            rows = [
                (float(row["day"]), row["mouse"], float(row["intensity"])) for row in csv.DictReader(file)
            ]
    else:
        generator, events, rows = np.random.default_rng(1), timed_progenitor(_DIVISION, _R, _GAMMA, 16), []
        for mouse, day in enumerate([0, 7, 12, 18] * 3):
            seen = chase(generator, events, {"A": 540, "B": 290}, [day / 7])[day / 7]
            logs = generator.normal(generator.normal(7, 0.2) - np.hstack(list(seen.values()))[0], 0.15)
            rows += [(day, str(mouse), float(2**own)) for own in logs]
    return [{"time": day / 7, "animal": mouse, "intensity": intensity} for day, mouse, intensity in rows]


def _dilution_fit(cells: list[dict]) -> Callable[[], object]:
    model = staged(example("single-progenitor", gamma=5.4, k=1), renew="k", split="k", commit="k")
    estimate = {"lambda": {"low": 0.2, "high": 6}, "k": {"among": [1, 2, 4, 8, 16, 32, 64]}}
    request = FitRequest(model=model, estimate=estimate, data=[{"kind": "intensities", "values": cells}])
    return partial(FIT.run, tissue_of(model), request)


def _plain_likelihood(counts: list[dict], method: str) -> float:
    """The Taylor coefficients of the generating functions, by `solve_ivp` and `convolve`."""
    times, width = sorted({row["time"] for row in counts}), max(row["size"] for row in counts) + 1
    leave, one = _STAGES * _DIVISION, np.eye(width)[0]

    def velocity(time: float, flat: np.ndarray) -> np.ndarray:
        series = flat.reshape(_STAGES + 1, width)
        a, b, change = series[0], series[-1], np.empty_like(series)
        born = _R * np.convolve(a, a) + (1 - 2 * _R) * np.convolve(a, b) + _R * np.convolve(b, b)
        change[:-2] = leave * (series[1:-1] - series[:-2])
        change[-2], change[-1] = leave * (born[:width] - series[-2]), _GAMMA * (one - b)
        return change.ravel()

    start = np.tile(np.eye(width)[1], _STAGES + 1)
    found = solve_ivp(velocity, (0, times[-1]), start, method, times, rtol=1e-8, atol=1e-14)
    chances = dict(zip(times, found.y.reshape(_STAGES + 1, width, -1)[:-1].mean(axis=0).T, strict=True))
    return sum(
        row["clones"] * np.log(chances[row["time"]][row["size"]] / (1 - chances[row["time"]][:2].sum()))
        for row in counts
    )


def fitting(deployment: Deployment | None = None) -> list[Target]:
    """In this process, on one thread."""
    (name, counts), cells = _counts(), _intensities()
    model = example("single-progenitor", **{"lambda": _DIVISION})
    for process in model["processes"][:3]:
        process["stages"] = _STAGES
    estimate = {"r": {"low": 0.005, "high": 0.5}, "gamma": {"low": 0.1, "high": 100}}
    clones = {"kind": "clones", "start": "A", "min_size": 2}
    data = [clones | {"counts": counts}]
    predict = [clones | {"times": np.linspace(5.2, 52, 10).tolist()}]
    candidates = [clones | {"times": np.linspace(1, 50, 50).tolist(), "clones": 300}]
    predicting = FitRequest(model=model, estimate=estimate, data=data, predict=predict)
    design = DesignRequest(model=model, estimate=estimate, data=data, candidates=candidates, choose=3)
    tissue, request = tissue_of(model), FitRequest(model=model, estimate=estimate, data=data)
    with Budget().entered():
        problem, values = Problem(tissue, request), np.array([_R, _GAMMA])
        if abs(problem(values).log_likelihood - _plain_likelihood(counts, "DOP853")) > 1e-4:
            raise RuntimeError("The two likelihoods differ.")
        chances, seen = problem.parts[0].experiment, Counts(request.data[0].counts, 2)
        actions = [partial(_plain_likelihood, counts, method) for method in _METHODS]
        actions += [
            lambda: seen.log_likelihood(chances(values, seen.times, seen.largest, sensitivities=False)),
            partial(problem, values),
            partial(FIT.run, tissue, request),
            _dilution_fit(cells),
            partial(FIT.run, tissue, predicting),
            partial(DESIGN.run, tissue, design),
        ]
        *plain, ours, _, whole, dilution, banded, designed = seconds = best_of(*actions)
    works = [f"A likelihood in plain SciPy, by {method}" for method in _METHODS]
    works += ["A likelihood", "The same with its gradient", "The whole fit, with intervals and verdicts"]
    works.append(f"The fit of {len(cells):,} intensities, over 1 to 64 stages")
    works += ["The fit of clones, with bands at ten times", "A design over 50 times, choosing three"]
    print_table(
        [f"{name}, {_STAGES} stages", "ms"],
        [(work, f"{1e3 * own:,.1f}") for work, own in zip(works, seconds, strict=True)],
    )
    return [
        Target("Plain SciPy's fastest likelihood over ours", min(plain) / ours, at_least=10),
        Target("The whole fit over that plain likelihood", whole / min(plain), at_most=40),
        Target("The fit of intensities over that of the clones", dilution / whole, at_most=1),
        Target("A fit with bands at ten times over that fit alone", banded / whole, at_most=3),
        Target("A design over 50 options over that fit", designed / whole, at_most=1),
    ]
