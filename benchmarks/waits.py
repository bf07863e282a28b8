"""Where users wait, apart from simulations: scans, and the start of a command."""

import subprocess
import sys
from functools import partial

from benchmarks.targets import Target
from benchmarks.timing import Job, best_of, print_table
from tests.processes import ROOT, Deployment

_STEM_CELLS = {"model": "stem-and-progenitor", "parameter": "lambda_S"}
_SCANS = {
    "`three-compartment` over p2": {"model": "three-compartment", "parameter": "p2", "range": [0.3, 0.5]},
    "`stem-and-progenitor` over lambda_S": _STEM_CELLS | {"range": [0, 2]},
    "The same with a grid of 13 by 11": _STEM_CELLS
    | {
        "range": [0.1, 0.7],
        "points": 13,
        "second": {"parameter": "lambda_P", "range": [0.5, 1.5], "points": 11},
    },
}
_STARTS = {
    "`import cellfate`": ["-c", "import cellfate"],
    "`cellfate check three-state`": ["-m", "cellfate", "check", "three-state"],
    "Importing Numba, SciPy and Pydantic alone": ["-c", "import numba, scipy.linalg, pydantic.main"],
}


def waits(deployment: Deployment) -> list[Target]:
    client = deployment.serve().client
    scans = best_of(*(Job(client, body, "scan") for body in _SCANS.values()))
    print_table(["scan", "time"], [(name, f"{s:.2f} s") for name, s in zip(_SCANS, scans, strict=True)])
    run = partial(subprocess.run, cwd=ROOT, check=True, capture_output=True)
    starts = best_of(*(partial(run, [sys.executable, *options]) for options in _STARTS.values()), repeats=5)
    rows = [(name, f"{s:.2f} s", f"{s / starts[-1]:.2f}×") for name, s in zip(_STARTS, starts, strict=True)]
    print_table(["a new process", "time", "to the libraries alone"], rows)
    return []
