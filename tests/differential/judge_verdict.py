"""Sets a verdict and its outcomes against the oracle's states, and against time courses."""

import random

from tests.differential.findings import CONFIRMED, INCONCLUSIVE, OTHER_END, Finding
from tests.differential.judge_states import find, show
from tests.differential.oracle.course import follow

# The one end that a verdict allows. A `dynamic` tissue comes to none that `follow` names.
ENDS = {"extinct": "dies_out", "unbounded": "grows", "dynamic": None}


def _cells(system, state):
    return [state["densities"][system.names[i]] for i in system.cells]


def _end_at(system, state):
    return "settles" if any(_cells(system, state)) else "dies_out"


def judge_verdict(answer, system, truth, case):
    verdict, proved = answer["verdict"], answer["basis"] == "proved"
    holding = [s for s in truth if s["stability"] == "stable" and any(_cells(system, s))]
    if verdict == "undetermined":
        return
    if holding and verdict != "strict":
        detail = f"{verdict}, but {show(holding[0]['densities'])} is stable"
        yield Finding("false proved" if proved else "wrong verdict", detail)
    elif not holding and verdict not in ENDS:
        detail = f"{verdict}, but all states are isolated, and none with cells is stable"
        yield Finding("false proved" if proved else "wrong verdict", detail)
    elif not holding and (reason := _other_end(verdict, proved, system, truth, case)):
        yield Finding("false proved" if proved else OTHER_END, f"{verdict}, but {reason}")


def _other_end(verdict, proved, system, truth, case):
    for state in truth:
        if state["stability"] == "stable" and verdict != "extinct":
            return "the empty tissue is stable"
        if proved and verdict != "dynamic" and all(_cells(system, state)):
            return f"it can rest at {show(state['densities'])}"
    draw = random.Random(f"starts {case.seed}")
    for level in (0.01, 30):
        start = {name: case.size * level * 10 ** draw.uniform(-1, 1) for name in system.names}
        if (end := follow(system, start, truth, lambda end: end[0] == ENDS[verdict])) and end[0] != ENDS[
            verdict
        ]:
            return f"it {end[0]} from {show(start)}"
    return None


def judge_outcomes(outcomes, listed, system, truth, *, integrate):
    ends = []
    for outcome in outcomes:
        kind, index, state = outcome["kind"], outcome["steady_state"], None
        if kind == "settles":
            state = find(listed[index]["densities"], truth) if index in range(len(listed)) else None
            if not state or state["stability"] == "unstable":
                yield Finding("false outcome", f"settles at state {index}, which is not a stable state")
                continue
        ends.append((kind, state))
        if not all(outcome["start"].get(system.names[i], 0) > 0 for i in system.cells):
            yield Finding("false outcome", f"{kind}: a state has no cells in {show(outcome['start'])}")
        elif integrate:
            yield _replay(outcome, ends[-1], system, truth)
    for state in truth:
        kind = _end_at(system, state)
        # A state that the list lacks is reported there.
        known = state["stability"] == "stable" and find(state["densities"], listed)
        if known and (kind, state if kind == "settles" else None) not in ends:
            yield Finding("missing outcome", f"none for the stable state {show(state['densities'])}")


def _replay(outcome, claimed, system, truth):
    end = follow(system, outcome["start"], truth, lambda end: end == claimed)
    claim = f"{outcome['kind']} from {show(outcome['start'])}"
    if end is None:
        return Finding(INCONCLUSIVE, claim)
    if end == claimed:
        return Finding(CONFIRMED, claim)
    where = f" at {show(end[1]['densities'])}" if end[1] else ""
    return Finding("false outcome", f"{claim}; it {end[0]}{where}")
