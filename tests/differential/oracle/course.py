"""Where a time course ends, by SciPy's LSODA on the logarithms of the densities."""

import math
import warnings
from contextlib import suppress

import numpy as np
from flint import arb, ctx
from scipy.integrate import LSODA

MAX_EVALUATIONS = 6000
# In logarithms: growth by 1e30 from the start counts as growth without limit.
GROWTH = math.log(1e30)
# Exponential growth is a straight line in logarithms, on which LSODA would stride past the feedback.
LONGEST_RISE = 8.0
# FLINT overflows its stack on powers of numbers that a wild step of the solver can reach.
FARTHEST = 1e12


def _as_python(tree):
    kind, *parts = tree
    if kind == "number":
        return repr(int(parts[0].p) / int(parts[0].q))
    if kind == "species":
        return f"x[{parts[0]}]"
    a, b, c = [*map(_as_python, parts), None, None][:3]
    if kind == "switch":
        return f"({b} if {a} > 0 else {c})"
    return f"{kind}({a})" if b is None else f"(({a}) {kind.replace('^', '**')} ({b}))"


def follow(system, start, states, is_expected=lambda end: False):
    """("settles", the oracle's state), ("dies_out", None) or ("grows", None); else None.

    Floats go first, as they are far quicker. An unexpected end counts only if many digits find it too.
    """
    changes = np.array([[p.change.get(i, 0) for p in system.processes] for i in range(len(system.names))])
    fluxes = ", ".join(
        _as_python(p.tree) + ("" if p.source is None else f" * x[{p.source}]") for p in system.processes
    )
    fluxes = eval(f"lambda x: [{fluxes}]", vars(math).copy())

    def roughly(_, logs):
        densities = np.exp(np.clip(logs, -650, 650))
        return changes @ fluxes(densities.tolist()) / densities

    def precisely(_, logs):
        densities = [arb(value).exp() for value in np.clip(logs, -FARTHEST, FARTHEST).tolist()]
        return [float(net / d) for net, d in zip(system.balance(densities)[0], densities, strict=True)]

    with suppress(ArithmeticError, ValueError):
        if (end := _end(system, start, states, roughly)) is None or is_expected(end):
            return end
    return _end(system, start, states, precisely)


def _end(system, start, states, relative_change):
    x = np.array([start.get(name, 0.0) for name in system.names])
    origin = np.log(np.where(x > 0, x, 1e-12 * x[x > 0].min()))
    stable = [(s, np.array([s["densities"][name] for name in system.names])) for s in states]
    stable = [(state, at) for state, at in stable if state["stability"] == "stable"]
    # A species that a state lacks must be far below its level at the start and in every other state.
    levels = [[state["densities"][name] or math.inf for name in system.names] for state in states]
    gone = np.log(np.min([np.exp(origin), *levels], axis=0)) - 25
    with ctx.workprec(256), warnings.catch_warnings(action="ignore"):
        for logs in _steps(relative_change, origin):
            if logs[system.cells].max() > origin.max() + GROWTH:
                return "grows", None
            for state, at in stable:
                if np.where(at > 0, abs(logs - np.log(at)) < 1e-5, logs < gone).all():
                    return ("settles", state) if at[system.cells].any() else ("dies_out", None)
    return None


def _steps(relative_change, logs):
    """A step that rises too far is taken back, and the solver starts again with a shorter one."""
    step, spent = 1e-6 / (np.abs(relative_change(0, logs)).max() + 1), 0
    while spent < MAX_EVALUATIONS and 0 < step < 1e100:
        solver = LSODA(relative_change, 0, logs, 1e100, rtol=1e-10, atol=1e-7, first_step=step)
        while True:
            if solver.step() or solver.status != "running" or spent + solver.nfev > MAX_EVALUATIONS:
                return
            if not (solver.y - logs < LONGEST_RISE).all():
                break
            logs = solver.y
            yield logs
        step, spent = solver.step_size / 100, spent + solver.nfev
