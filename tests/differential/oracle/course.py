"""Where a time course ends, by SciPy's LSODA on the logarithms of the densities, which cannot overflow."""

import math
import warnings

import numpy as np
from flint import arb, ctx
from scipy.integrate import LSODA

from tests.differential.oracle.system import FUNCTIONS, as_python

MAX_EVALUATIONS = 3000
# In logarithms. A tissue is far from its start after a change by 1e30, and too far to follow after e^1e6.
FAR, TOO_FAR = math.log(1e30), 1e6
# It has gone for good once it has stayed far away for so many lifetimes of the slowest process.
LIFETIMES = 30
# Exponential growth is a straight line in logarithms, on which LSODA would stride past the feedback.
LONGEST_RISE = 8.0
# FLINT overflows its stack on powers of numbers that a wild step of the solver can reach.
FARTHEST = 1e12
BALLS = FUNCTIONS | {
    "switch": lambda test, a, b: a if test.mid() > 0 else b,
    "clipped": lambda exponent: (
        exponent if abs(exponent) < FARTHEST else arb(FARTHEST) * exponent.mid().sgn()
    ),
}


def follow(system, start, states):
    """(its kind of end, the stable state if it settles at one); None if it comes to no end in the budget."""
    with ctx.workprec(256), warnings.catch_warnings(action="ignore"):
        return _Course(system, start, states).end()


class _Section:
    """A Poincare section through a point of the course, which is moved on from time to time."""

    def __init__(self, logs):
        self._last, self._steps, self._returns = logs, 0, 0
        self._point, self._normal, self._farthest = logs, np.zeros_like(logs), 0.0

    def recurs(self, logs, alive):
        """Whether the species that are still `alive` have three times come back to where they were."""
        last, self._last, self._steps = self._last, logs, self._steps + 1
        if self._steps.bit_count() == 1:
            self._point, self._normal = logs, np.where(alive, logs - last, 0.0)
            self._returns, self._farthest = 0, 0.0
        before, after = ((at - self._point) @ self._normal for at in (last, logs))
        self._farthest = max(self._farthest, np.abs(logs - self._point)[alive].max(initial=0.0))
        if before < 0 < after:
            gaps = last + (logs - last) * before / (before - after) - self._point
            if self._farthest > 0.01 and np.where(alive, abs(gaps), gaps).max() < 0.005 * min(
                self._farthest, 1
            ):
                self._returns += 1
        return self._returns >= 3


class _Course:
    def __init__(self, system, start, states):
        self._system, self._states = system, states
        source, numbers = as_python([process.tree for process in system.processes])
        self._rates = eval(source, BALLS | {"n": list(map(arb, numbers))})
        x = np.array(system.spread(start))
        self._origin = np.log(np.where(x > 0, x, 1e-12 * x[x > 0].min()))
        self._places = [np.array(list(map(float, state["exact"]))) for state in states]
        self._slowest = self._slowest_rate()

    def _slowest_rate(self):
        """Each process at the most that it reaches, from a sparse tissue to a crowded one."""
        tables = [self._rates([arb(v + shift).exp() for v in self._origin.tolist()]) for shift in (-9, 0, 9)]
        fastest = np.nanmax(np.abs([list(map(float, rates)) for rates in tables]), axis=0)
        is_of_cell = np.array([process.source is not None for process in self._system.processes])
        return min(fastest[is_of_cell & (fastest > 0)], default=1.0)

    def _relative_change(self, _, logs):
        x = [arb(min(max(value, -FARTHEST), FARTHEST)).exp() for value in logs.tolist()]
        net = [0] * len(x)
        for process, rate in zip(self._system.processes, self._rates(x), strict=True):
            if not rate.contains(0):
                flux = rate if process.source is None else rate * x[process.source]
                for i, count in process.change.items():
                    net[i] += count * flux
        return [float(change / density) for change, density in zip(net, x, strict=True)]

    def end(self):
        cells, origin, pairs = (
            self._system.cells,
            self._origin,
            list(zip(self._states, self._places, strict=True)),
        )
        stable = [(state, at, np.log(at)) for state, at in pairs if state["stability"] == "stable"]
        # A species that a state lacks must be far below its level at the start and in every other state.
        gone = (
            np.log(np.min([np.exp(origin), *(np.where(at > 0, at, np.inf) for at in self._places)], axis=0))
            - 25
        )
        may_rest = any(at[cells].any() and state["stability"] in (None, "marginal") for state, at in pairs)
        may_die = not any(state["stability"] == "unstable" for state, at in pairs if not at[cells].any())
        top = max([origin.max(), *(np.log(at.max()) for at in self._places)])
        was_near, logs, time, seen = 0.0, origin, 0.0, (0.0, origin)
        section = _Section(origin)
        for time, logs in self._steps():
            for state, at, at_logs in stable:
                if np.where(at > 0, abs(logs - at_logs) < 1e-5, logs < gone).all():
                    return ("settles", state) if at[cells].any() else ("dies_out", None)
            is_high, is_low = logs[cells].max() > top + FAR, (logs[cells] < gone[cells] - FAR).all()
            was_near = was_near if is_high or (is_low and may_die) else time
            if (time - was_near) * self._slowest > LIFETIMES:
                return ("grows" if is_high else "dies_out"), None
            # With a stable state to go to, a cycle may yet fade.
            if not stable and not may_rest and section.recurs(logs, logs > gone):
                return "oscillates", None
            if logs.max() > top + TOO_FAR:
                return None
            if time > 10 * seen[0]:
                is_still = (abs(logs - seen[1]) < 1e-6) | (logs < gone)
                if may_rest and time * self._slowest > 1e4 and is_still.all() and (logs > gone)[cells].any():
                    return "settles", None
                seen = time, logs
        # In a blow-up, the growth rate itself explodes.
        pace = np.array(self._relative_change(0, logs))[cells][logs[cells].argmax()]
        return ("grows", None) if logs[cells].max() > top + FAR and pace * time > 1e12 else None

    def _steps(self):
        """A step that rises too far is taken back, and the solver starts again with a shorter one."""
        logs, before, spent = self._origin, 0.0, 0
        step = 1e-6 / (np.abs(self._relative_change(0, logs)).max() + self._slowest)
        while spent < MAX_EVALUATIONS and 0 < step < 1e100:
            solver, time = (
                LSODA(self._relative_change, 0, logs, 1e100, rtol=1e-11, atol=1e-6, first_step=step),
                0.0,
            )
            while True:
                if solver.step() or solver.status != "running" or spent + solver.nfev > MAX_EVALUATIONS:
                    return
                outside = np.maximum(np.abs(logs - self._origin) - FAR, 0)
                if not (solver.y - logs < LONGEST_RISE + outside / 2).all():
                    break
                logs, time = solver.y, solver.t
                yield before + time, logs
            before, step, spent = before + time, solver.step_size / 100, spent + solver.nfev
