"""Sets a list of steady states against the oracle's."""

import math

from tests.differential.findings import MISSED, Finding
from tests.differential.oracle.local import ends_a_line, lies_on_a_line, refined_from
from tests.differential.oracle.states import describe_locally, exactly
from tests.differential.oracle.system import Unsure


def show(densities):
    return ", ".join(f"{name} = {value:.9g}" for name, value in densities.items())


def find(densities, states):
    """The state with these densities, each to 1e-6 of itself."""
    for state in states:
        if all(
            math.isclose(densities.get(name, math.nan), x, rel_tol=1e-6)
            for name, x in state["densities"].items()
        ):
            return state
    return None


def _resembling(densities, states):
    for state in states:
        true = state["densities"]
        if all(abs(densities.get(name, 0) - x) <= 1e-3 * sum(true.values()) for name, x in true.items()):
            return state
    return None


def _support(state):
    return {name for name, value in state["densities"].items() if value}


def _is_part_of_a_line(state):
    return bool(state.get("line") or state.get("ends_a_line"))


def is_on_a_line(listed, system):
    """A state at a conserved total is not `isolated` either, but it cannot move at that total."""
    return not listed["isolated"] and not (system and system.totals)


def completed(truth, answer, system):
    """Adds the listed states that the oracle's search missed but can confirm, and marks the ends of lines."""
    truth = list(truth)
    for listed in answer["steady_states"]:
        if not find(listed["densities"], truth) and (x := refined_from(system, listed["densities"])):
            state = describe_locally(system, x, line=lies_on_a_line(system, x))
            truth += [state] if find(listed["densities"], [state]) else []
        sizes = [density for density in listed["densities"].values() if density]
        known = find(listed["densities"], truth)
        agrees = known and known["stability"] in (None, listed["stability"])
        if sizes and max(sizes) > 1e60 * min(sizes) and not agrees:
            raise Unsure("a listed state spans more digits than the difference quotients have")
    lines = [exactly(state) for state in truth if state.get("line")]
    return [
        state | {"ends_a_line": any(ends_a_line(system, exactly(state), line) for line in lines)}
        for state in truth
    ]


def is_listed(state, listed, system=None):
    """One point of a line stands for all of it, and for its ends."""
    lines = [one for one in listed if is_on_a_line(one, system)] if _is_part_of_a_line(state) else []
    return any(_support(state) <= _support(one) for one in lines) or bool(find(state["densities"], listed))


def judge_states(answer, truth, system=None):
    missing = [state for state in truth if not is_listed(state, answer["steady_states"], system)]
    seen = []
    for listed in answer["steady_states"]:
        where = show(listed["densities"])
        if state := find(listed["densities"], truth):
            if state in seen:
                yield Finding("listed twice", where)
            seen.append(state)
            is_line = _is_part_of_a_line(state)
            if is_on_a_line(listed, system) and not is_line:
                yield Finding("no such line", where)
            if listed["isolated"] and is_line:
                yield Finding("not isolated", where)
            if state["stability"] not in (None, listed["stability"]):
                detail = f"{listed['stability']} at {where}; it leads with {state['leading_eigenvalue']:.6g}"
                yield Finding("wrong stability", detail)
        elif state := _resembling(listed["densities"], missing):
            missing.remove(state)
            yield Finding("wrong density", f"{where}; it is {show(state['densities'])}")
        # The empty tissue has an entry of its own, whatever the conserved totals.
        elif _support(listed) or not (system and system.totals):
            yield Finding("no such state", where)
    for state in missing:
        kind = "line through" if state.get("line") else "state"
        detail = f"lacks the {state['stability']} {kind} {show(state['densities'])}"
        yield Finding("false complete" if answer["complete"] else MISSED, detail)
