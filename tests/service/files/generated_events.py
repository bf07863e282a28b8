"""Small SBML models whose events meet at one moment, against libRoadRunner.

python -m tests.service.files.generated_events 500
"""

import random
import sys
from collections import Counter

import numpy as np

from core.budget import Budget
from core.errors import ComputationFailed
from core.model.resolve import resolve
from core.ode.time_course import ODE
from schemas.faults import InvalidInput
from schemas.limits import Limits
from schemas.ode import OdeRequest
from service.files.sbml.reader import read_sbml
from tests.service.files.sbml_files import roadrunner_course, sbml

TIMES = [0, 0.5, 1.25, 2.25, 3.5]
# Each change makes triggers coincide that did not.
PARAMETERS, CHANGES = {"T": 1.5, "L": 3.0, "k": 0.0}, {"T": 1.0, "L": 5.0}
TRIGGERS = [
    *["time >= 1"] * 5,
    *("time >= 2", "time > 1", "time >= T", "time >= T", "time >= 0"),
    *("X < 5", "X < 5", "X < L"),
    *("B > 1.1", "B > 1.1", "B < 0.7", "C > 3.3", "k > 0.5"),
]
ASSIGNMENTS = [
    *({"B": value} for value in (5, 5, 0, "B + 2")),
    *({"C": value} for value in ("3 * C", "C + 1", "C + B", 2)),
    *({"D": value} for value in ("D + 1", "D + C", "2 * D + k")),
    *({"k": value} for value in (0, 1)),
]


def events_of(seed):
    """With distinct priorities, since SBML leaves the order of equal ones open."""
    choose = random.Random(seed)
    count, is_plain = choose.randint(2, 5), choose.random() < 0.4
    events = []
    for priority in choose.sample(range(1, 10), count):
        options = {"priority": priority, "early_values": not is_plain and choose.random() < 0.5}
        # libRoadRunner loses some delayed events that are not persistent, though their triggers stay true.
        if not is_plain and choose.random() < 0.5:
            options |= {"delay": 1} if choose.random() < 0.2 else {"persistent": False}
        events.append((choose.choice(TRIGGERS), choose.choice(ASSIGNMENTS), options))
    return events


def file_of(events, parameters=PARAMETERS):
    return sbml({"X": 9, "B": 0, "C": 1, "D": 1}, ("X ->", "X"), parameters=parameters, events=events)


def outcomes(events):
    """As written, and after the changes: "same" or "differs", with ", warned" if an event was named."""
    with Budget().entered():
        try:
            file, _, warnings = read_sbml(file_of(events), Limits())
        except (InvalidInput, ComputationFailed):
            return ["refused"] * 2
        named = [text for text in warnings if "'e" in text and "never fires" not in text]
        found = []
        for changes in ({}, CHANGES):
            written = file.model.model_copy(update={"parameters": file.model.parameters | changes})
            request = OdeRequest(model=written, times=TIMES, interventions=file.interventions)
            try:
                ours = [ODE.run(resolve(written), request).densities[name] for name in "BCD"]
            except ComputationFailed:
                found.append("refused")
                continue
            theirs = roadrunner_course(file_of(events, PARAMETERS | changes), TIMES, "BCD")
            is_same = np.allclose(np.array(ours)[:, 1:], theirs[:, 1:], rtol=1e-6)
            found.append(("same" if is_same else "differs") + (", warned" if named else ""))
    return found


if __name__ == "__main__":
    counts = Counter()
    for seed in range(*map(int, sys.argv[1:])):
        found = outcomes(events_of(seed))
        counts.update(zip(("as written", "changed"), found, strict=True))
        if "differs" in found or found[0] == "differs, warned":
            print(seed, found, events_of(seed), flush=True)
    print(*(f"{case}: {outcome}: {count}" for (case, outcome), count in sorted(counts.items())), sep="\n")
