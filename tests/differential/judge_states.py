"""Sets a list of steady states against the oracle's."""

import math

from tests.differential.findings import MISSED, Finding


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


def judge_states(answer, truth):
    missing = [state for state in truth if not find(state["densities"], answer["steady_states"])]
    seen = []
    for listed in answer["steady_states"]:
        where = show(listed["densities"])
        if state := find(listed["densities"], truth):
            if state in seen:
                yield Finding("listed twice", where)
            seen.append(state)
            if not listed["isolated"]:
                yield Finding("no such line", where)
            if listed["stability"] != state["stability"]:
                detail = f"{listed['stability']} at {where}; it leads with {state['leading_eigenvalue']:.6g}"
                yield Finding("wrong stability", detail)
        elif state := _resembling(listed["densities"], missing):
            missing.remove(state)
            yield Finding("wrong density", f"{where}; it is {show(state['densities'])}")
        else:
            yield Finding("no such state", where)
    for state in missing:
        detail = f"lacks the {state['stability']} state {show(state['densities'])}"
        yield Finding("false complete" if answer["complete"] else MISSED, detail)
