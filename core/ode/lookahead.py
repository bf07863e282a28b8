"""Foresees that triggers will fire more often than the limit allows, without going through each firing.

The densities just after a trigger's firings change smoothly from one to the next. So a copy of the run takes
a few real cycles, extrapolates over many, and goes on from there: projective integration, as in Gear and
Kevrekidis, SIAM J. Sci. Comput. 24 (2003) 1091. It changes no result: it only refuses a run sooner.
"""

from collections import Counter, defaultdict, deque
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.errors import ComputationFailed
from core.formulas.expression import TIME, Expression, states_used, variables, walk
from core.formulas.operations import STEPWISE
from core.model.field import VectorField
from core.model.observe import Observer
from core.model.schedule import Schedule
from core.model.tissue import Tissue, bind
from core.ode.course import Course
from core.ode.integrate import Diverged
from core.ode.triggers import CROWDED

# The firings that show a pace, or that a look waits for a projection; and the real steps that it may cost.
_RECENT, _MOST_STEPS = 200, 20_000
# Of the limit: the longest projection, and by how much the count must pass it.
_LONGEST, _MARGIN = 0.01, 0.02
_SHORTEST = 8
# The relative error of a projection, and that of what the trigger watches, in its change over one cycle.
_TOLERANCE, _OF_A_CYCLE = 1e-4, 0.1


class Lookahead:
    def __init__(self, tissue: Tissue, schedule: Schedule, rtol: float) -> None:
        self._tissue, self._schedule, self._rtol = tissue, schedule, rtol
        self._next_check = _RECENT

    def check(self, course: Course, end: float) -> None:
        """After each advance of the course. Raises `LimitExceeded`, with the name of the trigger."""
        fired, limits = course.triggers.fired, self._tissue.limits
        if len(fired) < self._next_check:
            return
        self._next_check, now = len(fired) + _RECENT, fired[-1][1]
        period = (now - fired[-_RECENT][1]) / _RECENT
        # Firings in next to no time have no cycle to follow, and `Triggers` soon refuses them.
        if period <= CROWDED * now or end - now <= (limits.max_firings - len(fired)) * period:
            return
        self._next_check = 3 * len(fired)
        copy, time = _Projected(self._tissue, self._schedule, rtol=self._rtol, atol=None), None
        # What fails in the copy is for the run itself to find.
        with suppress(ComputationFailed, Diverged):
            time = copy.time_of_overflow(course, end)
        if time is not None:
            raise copy.triggers.busiest().endless(limits, time)


class _Sample(NamedTuple):
    """Just after a firing."""

    time: float
    densities: Floats
    firings: int


class _Projected(Course):
    def time_of_overflow(self, course: Course, end: float) -> float | None:
        """From where the course is, till the firings pass the limit. None if they were not seen to."""
        self.restore(course.saved(), np.array([end]))
        fired, limit = self.triggers.fired, (1 + _MARGIN) * self._original.limits.max_firings
        most_firings, most_steps = len(fired) + _RECENT, self.steps + _MOST_STEPS
        samples: dict[int, deque[_Sample]] = defaultdict(lambda: deque(maxlen=4))
        # Those of the last projection count only once the cycle has gone on after it.
        skipped = unconfirmed = period = 0.0
        while not self.is_over and len(fired) < most_firings and self.steps < most_steps:
            if len(fired) + skipped > limit:
                return self._solver.time
            firings, changes = len(fired), self._changes_made
            self.advance()
            if changes < self._changes_made:
                samples.clear()
            if firings == len(fired):
                continue
            own = samples[fired[-1][0]]
            own.append(_Sample(self._solver.time, self._solver.run.densities.copy(), len(fired)))
            if len(own) < 4:
                continue
            if own[1].time - own[0].time < 2 * period:
                skipped += unconfirmed
            unconfirmed, period = self._project(list(own)), own[3].time - own[2].time
            if unconfirmed:
                most_firings = len(fired) + _RECENT
                samples.clear()
        return None

    def _project(self, samples: list[_Sample]) -> int:
        """Moves on by as many cycles as it safely can. Gives the firings that it passed over."""
        solver, fired = self._solver, self.triggers.fired
        table = np.array([[sample.time, *sample.densities] for sample in samples])
        is_logarithmic = np.append(False, (table[:, 1:] > 0).all(axis=0))
        table[:, is_logarithmic] = np.log(table[:, is_logarithmic])
        first, second, third = (np.diff(table, order, axis=0)[-1] for order in (1, 2, 3))

        cycles = [{index for index, _ in fired[a.firings : b.firings]} for a, b in pairwise(samples)]
        cyclic, recent = set.intersection(*cycles), Counter(index for index, _ in fired[-_RECENT:])
        watched: list[Expression] = []
        fixed = [node for node in walk(solver.tissue.rates) if node.op in STEPWISE and states_used([node])]
        for trigger in self._schedule.triggers:
            (test,) = bind([trigger.test], solver.tissue.parameters)
            if trigger.intervention in cyclic:
                watched += variables([test])
            elif recent[trigger.intervention] > 4 and len(used := variables([test])) == 1 and used[0].states:
                # Out of step with this cycle, it keeps its own density on a threshold.
                held = [1 + state for state in used[0].states]
                first[held] = second[held] = third[held] = 0.0
            else:
                fixed.append(test)

        sizes = np.where(is_logarithmic, 1.0, np.abs(table).max(axis=0))
        tolerances, states = _TOLERANCE * sizes, sorted(states_used(watched))
        field = VectorField(solver.tissue, states)
        moves = np.abs(field.changes @ field.fluxes(solver.run.densities, solver.time)) * first[0]
        share = _OF_A_CYCLE * moves.sum() / np.abs(solver.run.densities[states]).sum(initial=1e-300)
        tolerances[1:][states] = min(share, _TOLERANCE) * sizes[1:][states]
        tolerances[0] = first[0] * (_OF_A_CYCLE if TIME in watched else 1.0)
        reach = np.cbrt(6 * tolerances[third != 0] / np.abs(third[third != 0])).min(initial=np.inf)

        observer = Observer(fixed, len(solver.run.densities))
        self._find_stops()
        stop = min(self._stops[self._stops > solver.time], default=solver.time)
        count = int(min(reach, _LONGEST * self._original.limits.max_firings / len(cyclic)))
        while count >= _SHORTEST:
            point = table[-1] + count * first + count * (count + 1) / 2 * second
            point[is_logarithmic] = np.exp(point[is_logarithmic])
            ends = observer.inputs(solver.run.densities, solver.time), observer.inputs(point[1:], point[0])
            low, high = observer.program.bounds(np.minimum(*ends), np.maximum(*ends))
            if (
                solver.time < point[0] < stop
                and (low == high).all()
                and abs(count * second[0]) < first[0] / 2
            ):
                self._earlier_steps = self.steps
                solver.start(point[1:], point[0])
                return count * len(cyclic)
            count //= 2
        return 0
