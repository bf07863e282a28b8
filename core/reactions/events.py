"""Turns events into interventions at fixed times.

An event that depends only on time and parameters keeps its meaning in every run. For one that depends on
the states, the ODE is followed from the model's own start, and the times and values of that run are used.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import compress

import numpy as np

from core.budget import checkpoint, current_budget
from core.errors import ComputationFailed
from core.formulas.derivative import derivatives
from core.formulas.expression import TIME, ZERO, Expression, density, parameter, substitute, total, walk
from core.formulas.operations import PIECEWISE
from core.formulas.program import Program
from core.model.field import signed_states
from core.model.observe import Observer
from core.model.tissue import Tissue, bind
from core.ode.crossings import new_watch
from core.ode.integrate import Diverged, Integrator
from core.ode.stepping import Status
from core.ode.turning_points import turning_points
from core.reactions.clock import NotLinear, just_after, next_change, with_equalities_met
from core.reactions.system import System
from schemas.faults import quoted
from schemas.simulation import Intervention

# A file does not say how long it runs, so the search for events ends at the first of these.
_LAST_TIME = 1e9
_MOST_STEPS = 20_000
_STEPS_PER_STOP = 4
_MOST_AT_ONE_TIME = 200


@dataclass(frozen=True)
class Event:
    """It fires when its trigger turns from 0 to 1."""

    id: str
    trigger: Expression
    assignments: Mapping[str, Expression]
    delay: Expression = ZERO
    priority: Expression = ZERO
    was_true_before_start: bool = True
    # Whether it still fires if the trigger turns false during the delay.
    is_persistent: bool = True
    takes_values_when_triggered: bool = True


@dataclass(frozen=True, eq=False)
class _Pending:
    event: Event
    time: float
    # The states and parameters, and the time, when it was triggered.
    values: dict[str, float]
    triggered_at: float


def interventions_for(
    events: Sequence[Event], system: System, tissue: Tissue
) -> tuple[list[Intervention], list[str]]:
    """The interventions, and warnings about them."""
    timeline = _Timeline(events, system, tissue)
    warnings = [
        f"The event {quoted(event.id)} depends on the states. Its times and values were taken from the ODE "
        "with the file's own start and parameters, and do not follow a change of those, or a stochastic run."
        for event in timeline.following_states
    ]
    if not timeline.run():
        warnings.append(f"Events were followed to t = {timeline.time:.6g}; any later ones are left out.")
    warnings += [f"The event {quoted(e.id)} never fires." for e in events if e.id not in timeline.fired]
    return timeline.interventions, warnings


class _Timeline:
    def __init__(self, events: Sequence[Event], system: System, tissue: Tissue) -> None:
        self._events, self._system, self._tissue = events, system, tissue
        self._values = {**system.parameters, **system.initial}
        self._is_true = [event.was_true_before_start for event in events]
        self._pending: list[_Pending] = []
        self._steps = 0
        self.time = 0.0
        self.interventions: list[Intervention] = []
        self.fired: set[str] = set()
        # A periodic event would otherwise have its formula taken apart at every firing.
        self._line = cache(self._find_line)
        self.following_states = [event for event in events if self._follows_states(event)]

    def run(self) -> bool:
        """False if it had to stop while events could still come."""
        while self._settle(self.time) and self._settle(just_after(self.time)):
            triggers = self._live_triggers()
            watched = [trigger for _, trigger in triggers if self._system.states_in(trigger)]
            end = min([*self._deadlines(triggers), *(due.time for due in self._pending), math.inf])
            if end == math.inf and (not watched or self.time >= _LAST_TIME):
                return True
            self._steps += _STEPS_PER_STOP
            if self._is_spent():
                return False
            if not self.following_states:
                self.time = end
            elif not self._advance(_LAST_TIME if end == math.inf else end, watched):
                return False
        return False

    def _is_spent(self, steps: int = 0) -> bool:
        return self._steps + steps > _MOST_STEPS or current_budget().share_spent > 0.5

    def _follows_states(self, event: Event) -> bool:
        # After a delay, f times an earlier X is no longer a scaling.
        is_prompt = event.delay is ZERO or not event.takes_values_when_triggered
        values = [
            value for name, value in event.assignments.items() if not (is_prompt and self._line(name, value))
        ]
        return any(map(self._system.states_in, [event.trigger, event.delay, event.priority, *values]))

    def _find_line(self, name: str, value: Expression) -> tuple[Expression, Expression] | None:
        """f and a, for an assignment X = f X + a in which neither is negative."""
        system, value = self._system, self._system.expanded(value)
        if system.states_in(value) != [name]:
            return None
        if system.states_in(total(node for node in walk([value]) if node.op in PIECEWISE)):
            return None
        (factor,) = derivatives([value], parameter(name))
        (offset,) = substitute([value], {parameter(name): ZERO}.get)
        is_line = not system.states_in(factor) and not any(map(system.turns_negative, (factor, offset)))
        return (factor, offset) if is_line else None

    def _present_tissue(self) -> Tissue:
        return self._tissue.with_parameters({name: self._values[name] for name in self._system.parameters})

    def _live_triggers(self) -> list[tuple[Event, Expression]]:
        """Those that can still change before the next event fires."""
        triggers = [self._bound(event.trigger) for event in self._events]
        states = self._tissue.states
        least = np.zeros(len(states))
        if self.following_states:
            least[signed_states(self._present_tissue())] = -np.inf
        low, high = Program(triggers, [*map(parameter, states), TIME]).bounds(
            np.append(least, just_after(self.time)), np.full(len(states) + 1, np.inf)
        )
        return list(compress(zip(self._events, triggers, strict=True), low != high))

    def _bound(self, expression: Expression) -> Expression:
        parameters = {name: self._values[name] for name in self._system.parameters}
        return bind([self._system.expanded(expression)], parameters)[0]

    def _deadlines(self, triggers: Sequence[tuple[Event, Expression]]) -> Iterator[float]:
        for event, trigger in triggers:
            try:
                yield next_change(trigger, self.time)
            except NotLinear:
                raise ComputationFailed(
                    f"The trigger of the event {quoted(event.id)} is not linear in time, so its times cannot "
                    "be listed as interventions."
                ) from None

    def _settle(self, moment: float) -> bool:
        """Fires all that is due, with the triggers as they are at `moment`. False if the list is full."""
        for _ in range(_MOST_AT_ONE_TIME + len(self._events)):
            checkpoint()
            self._read_triggers(moment)
            due = [pending for pending in self._pending if pending.time <= self.time]
            if not due:
                return True
            if len(self.interventions) >= self._tissue.limits.max_interventions:
                return False
            first = max(due, key=lambda pending: self._value(pending.event.priority))
            self._pending.remove(first)
            self._fire(first)
        raise ComputationFailed(
            f"The event {quoted(first.event.id)} is triggered without end at t = {self.time:.6g}."
        )

    def _value(self, expression: Expression) -> float:
        return self._system.value(expression, self._values, self.time)

    def _read_triggers(self, moment: float) -> None:
        for index, event in enumerate(self._events):
            trigger = self._bound(event.trigger)
            if moment == self.time:
                # Such a trigger is refused when its next change is looked for.
                with suppress(NotLinear):
                    trigger = with_equalities_met(trigger, moment)
            is_true = abs(self._system.value(trigger, self._values, moment)) > 0
            if is_true and not self._is_true[index]:
                delay = self._value(event.delay)
                if not delay >= 0:
                    raise ComputationFailed(f"The event {quoted(event.id)} has the delay {delay:g}.")
                self._pending.append(_Pending(event, self.time + delay, dict(self._values), self.time))
            elif not is_true and not event.is_persistent:
                self._pending = [pending for pending in self._pending if pending.event is not event]
            self._is_true[index] = is_true

    def _fire(self, pending: _Pending) -> None:
        event, values, time = pending.event, dict(self._values), self.time
        if event.takes_values_when_triggered:
            values, time = pending.values, pending.triggered_at
        parts: dict[str, dict[str, float]] = defaultdict(dict)
        for name, formula in event.assignments.items():
            line = self._line(name, formula) if time == self.time else None
            factor, number = (self._system.value(part, values, time) for part in line or (ZERO, formula))
            is_state = name in self._system.initial
            if not math.isfinite(factor + number) or (is_state and min(factor, number) < 0):
                raise ComputationFailed(
                    f"The event {quoted(event.id)} would make {quoted(name)} negative or undefined at "
                    f"t = {self.time:.6g}."
                )
            self._values[name] = self._values[name] * factor + number
            if not line:
                parts["set" if is_state else "parameters"][name] = number
            # A compartment's size and its inverse leave rounding.
            if line and not math.isclose(factor, 1, rel_tol=1e-15):
                parts["scale"][name] = factor
            if line and number:
                parts["add"][name] = number
        self.fired.add(event.id)
        if parts:
            self.interventions.append(Intervention.model_validate({"time": self.time, **parts}))

    def _advance(self, end: float, watched: Sequence[Expression]) -> bool:
        """Follows the ODE to `end`, or until a watched trigger changes. False if it cannot."""
        states, tissue = self._tissue.states, self._present_tissue()
        meanings = {parameter(name): density([state]) for state, name in enumerate(states)}
        tests = substitute(watched, meanings.get)
        solver, densities = Integrator(tissue, rtol=1e-10), tissue.vector(self._values)
        solver.start(densities, self.time)
        solver.watch = new_watch(tests, np.full(len(states), 1e-9))
        solver.watch.truth[:] = Observer(tests, len(states))(densities, just_after(self.time)) == 1
        stops, status = np.array([*turning_points(tissue, densities, self.time, end), end]), Status.PAUSED
        try:
            while status not in (Status.ARRIVED, Status.CROSSED):
                status = solver.advance(stops, 500)
                if self._is_spent(solver.steps):
                    return False
        except Diverged:
            return False
        self._steps += solver.steps
        self.time, densities = solver.time, solver.run.densities
        self._values |= dict(zip(states, densities.tolist(), strict=True))
        return True
