"""Imports each SBML file in a folder, and compares its ODE with libRoadRunner's.

Usage: python -m benchmarks.sbml_survey FOLDER
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import roadrunner

from benchmarks.timing import print_table
from core.budget import Budget
from core.errors import ComputationFailed
from core.model.resolve import resolve
from core.ode.time_course import ODE
from schemas.faults import InvalidInput
from schemas.limits import Limits
from schemas.ode import OdeRequest
from service.files.reading import read_model_file

# Off the round times at which events fire, where either side of the jump is right.
_TIMES = np.linspace(0, 49.865, 24).tolist()
_SECONDS = 30
_MOST_STATES = 120


def _reference(path: Path, states: list[str]) -> np.ndarray:
    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    runner = roadrunner.RoadRunner(str(path))
    solver = runner.integrator
    solver.relative_tolerance, solver.absolute_tolerance = 1e-10, 1e-16
    # Left to itself it steps over pulses.
    solver.maximum_time_step, solver.maximum_num_steps = 0.025, 100_000
    known = set(runner.keys())
    ids = [state if state in known else state.removesuffix("_") for state in states]
    return np.array(runner.simulate(times=_TIMES, selections=ids)).T


def _cause(error: InvalidInput | ComputationFailed) -> str:
    return error.faults[0].detail if isinstance(error, InvalidInput) else str(error)


def _outcome(path: Path) -> str:
    """Any cause follows a colon."""
    try:
        with Budget(_SECONDS).entered():
            file = read_model_file(path.read_bytes(), Limits())
    except (InvalidInput, ComputationFailed) as error:
        return f"refused: {_cause(error)}"
    if len(file.model.states) > _MOST_STATES:
        return "imported, too large to compare"
    try:
        theirs = _reference(path, file.model.states)
    except RuntimeError:
        return "imported, libRoadRunner fails"
    try:
        with Budget(_SECONDS).entered():
            request = OdeRequest(model=file.model, times=_TIMES, interventions=file.interventions)
            ours = np.array([*ODE.run(resolve(file.model), request).densities.values()], dtype=float)
    except (InvalidInput, ComputationFailed) as error:
        return f"imported, our ODE fails: {_cause(error)}"
    largest = np.abs(theirs).max(axis=1, keepdims=True)
    if (np.abs(ours - theirs) <= 1e-4 * (largest + 1e-10 * largest.max())).all():
        return "matches"
    return "differs, and the file goes negative" if (theirs < -1e-4 * largest).any() else "differs"


def main(folder: Path) -> None:
    paths = sorted(folder.glob("*.xml"))
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(_outcome, paths))
    for path, outcome in zip(paths, outcomes, strict=True):
        if outcome != "matches":
            print(f"{path.name}: {outcome}")
    counts = Counter(outcome.partition(":")[0] for outcome in outcomes)
    print_table(["outcome", "files"], [(text, str(count)) for text, count in counts.most_common()])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
