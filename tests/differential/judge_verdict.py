"""Sets a verdict and its outcomes against the oracle's states, and against time courses."""

import math
import random

import numpy as np
from flint import arb

from tests.differential.cache import recall
from tests.differential.findings import CONFIRMED, INCONCLUSIVE, OTHER_END, Finding
from tests.differential.judge_states import find, show
from tests.differential.oracle.course import follow

# The one end that a verdict allows. A `dynamic` tissue may also come to a marginal state.
ENDS = {"extinct": "dies_out", "unbounded": "grows", "dynamic": "oscillates"}


def _cells(system, state):
    return [state["densities"][name] for name in system.cell_names]


def _end_at(system, state):
    return "settles" if any(_cells(system, state)) else "dies_out"


def _never_dies(system, truth):
    """With no molecule to outlast them, the last cells meet the rates of the empty tissue."""
    empty = [state for state in truth if not any(state["densities"].values())]
    return len(system.cells) == len(system.names) and any(state["stability"] == "unstable" for state in empty)


def _followed(system, start, truth):
    question = [process.tree for process in system.processes], system.names, start, truth
    return recall("courses", question, lambda: follow(system, start, truth))


def judge_verdict(answer, system, truth, case):
    """A numerical verdict is held to all that a proved one is."""
    verdict, is_proved = answer["verdict"], answer["basis"] == "proved"
    fault = "false proved" if is_proved else "wrong verdict"
    occupied = [state for state in truth if any(_cells(system, state))]
    holding = [state for state in occupied if state["stability"] == "stable"]
    is_sized = any(any(weights[i] for i in system.cells) for weights, _ in system.totals)
    unclear = [state for state in occupied if state["stability"] in (None, "marginal")]
    if verdict == "undetermined":
        return
    if holding:
        if verdict != ("neutral" if is_sized else "strict"):
            yield Finding(fault, f"{verdict}, but {show(holding[0]['densities'])} is stable")
    elif verdict == "neutral":
        # A tissue that conserves its cells is neutral by definition.
        if not any(is_sized or state.get("line") for state in unclear):
            yield Finding(fault, "neutral, but there is no line at which it can rest")
    elif verdict == "strict":
        if all(state["stability"] for state in unclear):
            yield Finding(fault, "strict, but no state with cells is stable")
    elif other := _other_end(verdict, is_proved, system, truth, case):
        is_told = verdict == "dynamic" and other[0] in {
            outcome["kind"] for outcome in answer.get("outcomes", [])
        }
        yield Finding(OTHER_END if is_told and not is_proved else fault, f"{verdict}, but {other[1]}")


def _other_end(verdict, is_proved, system, truth, case):
    """Its kind, and where it was seen."""
    for state in truth:
        if state["stability"] == "stable" and verdict != "extinct":
            return "dies_out", "the empty tissue is stable"
        if (
            (is_proved or state["stability"] != "unstable")
            and verdict != "dynamic"
            and all(_cells(system, state))
        ):
            return "settles", f"it can rest at {show(state['densities'])}"
    draw = random.Random(f"starts {case.seed}")
    held = {name for weights, _ in system.totals for name, w in zip(system.names, weights, strict=True) if w}
    for level in (0.01, 30):
        start = {
            name: case.size * level * 10 ** draw.uniform(-1, 1)
            for name in system.folded([0] * len(system.names))
        }
        start |= {name: case.model["initial"][name] for name in held}
        end = _followed(system, start, truth)
        if end and end[0] != ENDS[verdict] and (verdict, end[0]) != ("dynamic", "settles"):
            return end[0], f"it {end[0]} from {show(start)}"
    return None


def judge_outcomes(outcomes, listed, system, truth):
    ends = []
    for outcome in outcomes:
        kind, index, state = outcome["kind"], outcome["steady_state"], None
        if kind == "settles" and index is not None:
            state = find(listed[index]["densities"], truth) if index in range(len(listed)) else None
            if not state or (state["stability"] == "unstable" and not state.get("line")):
                yield Finding("false outcome", f"settles at state {index}, which is not a stable state")
                continue
        ends.append((kind, state if state and state["stability"] == "stable" else None))
        start = system.spread(outcome["start"])
        if not all(start[i] > 0 for i in system.cells):
            yield Finding("false outcome", f"{kind}: a state has no cells in {show(outcome['start'])}")
        elif kind == "dies_out" and _never_dies(system, truth):
            yield Finding(
                "false outcome", f"dies_out from {show(outcome['start'])}, but a trace of cells grows"
            )
        elif not all(
            math.isclose(np.dot(w, start), float(arb(value)), rel_tol=1e-9) for w, value in system.totals
        ):
            yield Finding("false outcome", f"{kind}: {show(outcome['start'])} is at another conserved total")
        else:
            yield _replay(outcome, ends[-1], system, truth)
    for state in truth:
        kind = _end_at(system, state)
        # A state that the list lacks is reported there.
        known = state["stability"] == "stable" and find(state["densities"], listed)
        if known and (kind, state if kind == "settles" else None) not in ends:
            yield Finding("missing outcome", f"none for the stable state {show(state['densities'])}")


def _replay(outcome, claimed, system, truth):
    end = _followed(system, outcome["start"], truth)
    claim = f"{outcome['kind']} from {show(outcome['start'])}"
    if end is None:
        return Finding(INCONCLUSIVE, claim)
    if end == claimed or (end[0] == "settles" == claimed[0] and outcome["steady_state"] is None):
        return Finding(CONFIRMED, claim)
    where = f" at {show(end[1]['densities'])}" if end[1] else ""
    return Finding("false outcome", f"{claim}; it {end[0]}{where}")
