"""The stochastic cases of the SBML Test Suite, but for the dimerisations 30-33, in our own format.

DSMTS_RUNS=10000 gives the suite's full strength.
"""

import csv
import os

import numpy as np
from scipy import stats

from tests.core.stochastic.ensembles import gillespie
from tests.models import model
from tests.outside import outside_path

RUNS = int(os.environ.get("DSMTS_RUNS", "1000"))


def _branching(divide=0.1, lose=0.11, cells=100, sink="", **fields):
    return model(("X -> X + X", divide), (f"X -> {sink}", lose), **fields), {"X": cells}, []


def _immigration(arrive, lose=0.1, burst=1, sink="", reset=None):
    interventions = [{"time": reset[0], "set": {"X": reset[1]}}] if reset else []
    return model(("-> " + "+".join("X" * burst), arrive), (f"X -> {sink}", lose)), {}, interventions


_DIMERS = model(("-> P2", "0.001*(100 - 2*P2)*(99 - 2*P2)/2"), ("P2 ->", 0.01)), {}, []

# Many cases differ only in how SBML spells them. Each has its own seed.
CASES = {
    **dict.fromkeys([1, 2, 6, 8, 9, 10, 12, 13, 14, 15, 16, 17], _branching()),
    3: _branching(1, 1.1),
    4: _branching(cells=10),
    5: _branching(cells=10_000),
    7: _branching(sink="Sink"),
    **dict.fromkeys([11, 18], _branching(0.05, 0.055)),
    19: _branching(definitions={"y": "2*X"}),
    **dict.fromkeys([20, 27], _immigration(1)),
    **dict.fromkeys([21, 24, 26], _immigration(10)),
    22: _immigration(5),
    23: _immigration(1000),
    25: _immigration(10, sink="Sink"),
    28: _immigration(1, reset=(25, 50)),
    29: _immigration(1, reset=(22.5, 20)),
    **dict.fromkeys([34, 35, 36], _DIMERS),
    37: _immigration(1, 0.2, burst=5),
    38: _immigration(1, 0.4, burst=10),
    39: _immigration(1, 4, burst=100),
}


def scores(case):
    """The suite's Z and Y, for each variable that we simulate and each time at which it varies."""
    with outside_path("dsmts", f"{case:05}-results.csv").open() as file:
        names, *rows = filter(None, csv.reader(file))
    expected = dict(zip(names, np.array(rows, dtype=float).T, strict=True))
    written, initial, interventions = CASES[case]
    times = expected["time"].tolist()
    result = gillespie(
        written, initial, times, interventions=interventions, runs=RUNS, seed=case, quantiles=[]
    )
    spreads = {name: (result.mean[name], result.sd[name]) for name in result.mean}
    spreads |= {name: (spread.mean, spread.sd) for name, spread in result.definitions.items()}
    z, y = [], []
    for name, (mean, sd) in spreads.items():
        error, true_sd = np.array(mean) - expected[f"{name}-mean"], expected[f"{name}-sd"]
        varies = true_sd > 0
        assert not error[~varies].any()
        square = np.array(sd) ** 2 * (RUNS - 1) / RUNS + error**2
        z += list(np.sqrt(RUNS) * error[varies] / true_sd[varies])
        y += list(np.sqrt(RUNS / 2) * (square[varies] / true_sd[varies] ** 2 - 1))
    return np.abs(z), np.abs(y)


def test_the_suite_passes():
    assert sorted(CASES) == [*range(1, 30), *range(34, 40)]
    by_case = {case: scores(case) for case in CASES}
    z = np.concatenate([z for z, _ in by_case.values()])
    # Case 3 is too skewed for Y, as the suite's authors say.
    y = np.concatenate([y for case, (_, y) in by_case.items() if case != 3])
    print(f"{RUNS} runs: {(z >= 3).sum()} of {len(z)} |Z| >= 3, {(y >= 5).sum()} of {len(y)} |Y| >= 5")
    # Chance puts 0.27% of Z beyond 3, in streaks, since a case's times are correlated.
    assert (z >= 3).mean() < 0.015
    assert z.max() < stats.norm.isf(0.001 / len(z))
    assert (y >= 5).mean() < 0.005
