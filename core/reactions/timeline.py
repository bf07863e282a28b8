"""Fires events by SBML's rules, with their delays and priorities, from the file's own start.

If they depend on the states, the ODE is followed between them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import compress

import numpy as np

from core.arrays import Floats
from core.budget import checkpoint, current_budget
from core.errors import ComputationFailed, LimitExceeded
from core.formulas.expression import TIME, ZERO, Expression, density, parameter, substitute, variables
from core.formulas.program import Program
from core.model.field import signed_states
from core.model.tissue import Tissue, bind
from core.ode.crossings import Watch, new_watch
from core.ode.integrate import Diverged, Integrator
from core.ode.stepping import Status
from core.ode.triggers import vanishing_thresholds
from core.ode.turning_points import turning_points
from core.reactions.clock import is_linear, just_after, next_change, with_equalities_met
from core.reactions.event import Event, inputs
from core.reactions.system import System
from schemas.faults import quoted

# A file does not say how long it runs, so the search for events ends at the first of these.
_LAST_TIME = 1e9
_MOST_STEPS = 20_000
_STEPS_PER_STOP = 4
_MOST_AT_ONE_TIME = 200


@dataclass(frozen=True)
class Firing:
    event: Event
    time: float
    # What it assigned. Unless the ODE was followed, only the parameters' values mean anything.
    values: dict[str, float]


@dataclass(frozen=True, eq=False)
class _Pending:
    event: Event
    time: float
    # The states and parameters, and the time, when it was triggered.
    values: dict[str, float]
    triggered_at: float
    firings_before: int


class _Regime:
    """The ODE for some values of the parameters, to which a series of events often comes back."""

    def __init__(self, tissue: Tissue, parameters: tuple[tuple[str, float], ...]) -> None:
        self.tissue = tissue.with_parameters(dict(parameters))
        self._thresholds: dict[bytes, Floats] = {}

    @cached_property
    def least(self) -> Floats:
        return np.where(signed_states(self.tissue), -np.inf, 0.0)

    def vanishes_below(self, watch: Watch) -> Floats:
        if (states := watch.members[:, 1].tobytes()) not in self._thresholds:
            self._thresholds[states] = vanishing_thresholds(self.tissue, watch)
        return self._thresholds[states]


class Timeline:
    def __init__(self, events: Sequence[Event], follows_states: bool, system: System, tissue: Tissue) -> None:
        self._events, self._system, self._tissue = events, system, tissue
        self._values = {**system.parameters, **system.initial}
        self._regime = lru_cache(maxsize=8)(partial(_Regime, tissue))
        self._in_rates = {node.name for node in variables(process.formula for process in tissue.processes)}
        self._bind_parameters()
        self._is_true = [event.was_true_before_start for event in events]
        self._pending: list[_Pending] = []
        # The triggers that the solver has just seen change, with the states that they then had. On their
        # thresholds, rounding could say otherwise.
        self._crossed: dict[Expression, tuple[bool, dict[str, float]]] = {}
        self._steps = self._most_firings = 0
        self.follows_states, self.is_complete, self.time = follows_states, False, 0.0
        self.firings: list[Firing] = []
        # The events that used values from before their own moment, or were called off by another event.
        self.stale: set[Event] = set()
        # Those that were triggered again while they were pending.
        self.doubled: set[Event] = set()

    def run(self, most_firings: int) -> None:
        """It is not `is_complete` if it had to stop while events could still come."""
        self._most_firings = most_firings
        while self._settle(self.time) and self._settle(just_after(self.time)):
            triggers = self._live_triggers()
            watched = [t for _, t in triggers if self._system.states_in(t) or not is_linear(t)]
            changes = [next_change(t, self.time) for _, t in triggers if is_linear(t)]
            end = min([*changes, *(due.time for due in self._pending), math.inf])
            if end == math.inf and (not watched or self.time >= _LAST_TIME):
                self.is_complete = True
                return
            self._steps += _STEPS_PER_STOP
            if self._is_spent():
                return
            if not (self.follows_states or watched):
                self.time = end
            elif not self._advance(_LAST_TIME if end == math.inf else end, watched):
                return

    def _is_spent(self, steps: int = 0) -> bool:
        return self._steps + steps > _MOST_STEPS or current_budget().share_spent > 0.5

    def _bind_parameters(self) -> None:
        parameters = {name: self._values[name] for name in self._system.parameters}
        self._triggers = bind([self._system.expanded(event.trigger) for event in self._events], parameters)
        self._of_rates = tuple(pair for pair in parameters.items() if pair[0] in self._in_rates)

    def _live_triggers(self) -> list[tuple[Event, Expression]]:
        """Those that can still change before the next event fires."""
        triggers, states = self._triggers, self._tissue.states
        least = self._regime(self._of_rates).least if self.follows_states else np.zeros(len(states))
        low, high = Program(triggers, [*map(parameter, states), TIME]).bounds(
            np.append(least, just_after(self.time)), np.full(len(states) + 1, np.inf)
        )
        return list(compress(zip(self._events, triggers, strict=True), low != high))

    def _settle(self, moment: float) -> bool:
        """Fires all that is due, with the triggers as they are at `moment`. False if the list is full."""
        for _ in range(_MOST_AT_ONE_TIME + len(self._events)):
            checkpoint()
            self._read_triggers(moment)
            due = [pending for pending in self._pending if pending.time <= self.time]
            if not due:
                return True
            if len(self.firings) >= self._most_firings:
                return False
            first = max(due, key=lambda pending: self._value(pending.event.priority))
            self._pending.remove(first)
            self._fire(first)
        raise ComputationFailed(
            f"The event {quoted(first.event.id)} is triggered without end at t = {self.time:.6g}."
        )

    def _value(self, expression: Expression) -> float:
        return self._system.value(expression, self._values, self.time)

    def _holds(self, trigger: Expression, moment: float) -> bool:
        if trigger in self._crossed and self._crossed[trigger][1].items() <= self._values.items():
            return self._crossed[trigger][0]
        return abs(self._system.value(trigger, self._values, moment)) > 0

    def _read_triggers(self, moment: float) -> None:
        for index, (event, trigger) in enumerate(zip(self._events, self._triggers, strict=True)):
            if moment == self.time and is_linear(trigger):
                trigger = with_equalities_met(trigger, moment)
            is_true = self._holds(trigger, moment)
            if is_true and not self._is_true[index]:
                delay = self._value(event.delay)
                if not delay >= 0:
                    raise ComputationFailed(f"The event {quoted(event.id)} has the delay {delay:g}.")
                self.doubled |= {due.event for due in self._pending if due.event is event}
                self._pending.append(
                    _Pending(event, self.time + delay, dict(self._values), self.time, len(self.firings))
                )
            elif not is_true and not event.is_persistent:
                self.stale |= {
                    due.event for due in self._pending if due.event is event and event.delay is ZERO
                }
                self._pending = [pending for pending in self._pending if pending.event is not event]
            self._is_true[index] = is_true

    def _fire(self, pending: _Pending) -> None:
        event, values, time = pending.event, dict(self._values), self.time
        if event.takes_values_when_triggered:
            values, time = pending.values, pending.triggered_at
            assigned = [value for name, value in event.assignments.items() if name in self._system.initial]
            read = inputs(self._system, *assigned)
            changed = {name for firing in self.firings[pending.firings_before :] for name in firing.values}
            if read & (changed | ({"t", *self._system.initial} if time < self.time else set())):
                self.stale.add(event)
        new = {name: self._system.value(formula, values, time) for name, formula in event.assignments.items()}
        self._values |= new
        if not self._system.parameters.keys().isdisjoint(new):
            self._bind_parameters()
        self.firings.append(Firing(event, self.time, new))

    def _advance(self, end: float, watched: Sequence[Expression]) -> bool:
        """Follows the ODE to `end`, or until a watched trigger changes. False if it cannot."""
        regime = self._regime(self._of_rates)
        states, tissue = self._tissue.states, regime.tissue
        meanings = {parameter(name): density([state]) for state, name in enumerate(states)}
        tests = substitute(watched, meanings.get)
        solver, densities = Integrator(tissue, rtol=1e-10), tissue.vector(self._values)
        solver.start(densities, self.time)
        solver.watch = watch = new_watch(tests, np.full(len(states), 1e-9))
        watch.vanishes_below[:] = regime.vanishes_below(watch)
        watch.truth[:] = before = [self._holds(trigger, just_after(self.time)) for trigger in watched]
        stops, status = np.array([self.time]), Status.PAUSED
        try:
            while solver.time < end and status is not Status.CROSSED:
                if solver.time >= stops[-1]:
                    # A periodic rate turns too often to look all the way ahead.
                    last = min(end, 2 * solver.time + 1)
                    stops = np.array([*turning_points(tissue, solver.run.densities, solver.time, last), last])
                status = solver.advance(stops, _MOST_STEPS // 10)
                if self._is_spent(_STEPS_PER_STOP * solver.steps):
                    self.time = solver.time
                    return False
        except LimitExceeded:
            raise
        except (Diverged, ComputationFailed):
            # The events up to here are right, and the user may never simulate so far.
            return False
        self._steps, self.time = self._steps + _STEPS_PER_STOP * solver.steps, solver.time
        reached = np.where(solver.run.densities == 0, np.maximum(watch.least, 0), solver.run.densities)
        self._values |= zip(states, reached.tolist(), strict=True)
        self._crossed = {
            trigger: (now, {name: self._values[name] for name in self._system.states_in(trigger)})
            for trigger, then, now in zip(watched, before, watch.truth.tolist(), strict=True)
            if now != then
        }
        return True
