"""Turns events into interventions.

An event becomes a trigger, or a time and its repeats, and then means the same in every run. What those cannot
say is worked out once on a `Timeline`, and a warning tells what the result does not follow.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from core.errors import ComputationFailed
from core.formulas.expression import TIME, ZERO, Expression, operation
from core.formulas.operations import Op
from core.model.timetable import moments
from core.model.tissue import Tissue
from core.model.warnings import each_of, listed
from core.reactions.clock import has_equality, is_periodic, is_straight
from core.reactions.event import Event, inputs, plain, state_parts, written_trigger
from core.reactions.idioms import without_helper
from core.reactions.simultaneous import Arrangement, Step
from core.reactions.system import System
from core.reactions.timeline import Firing, Timeline
from schemas.faults import quoted
from schemas.simulation import Intervention

# Events that might disturb one another are watched for this many firings, to see whether they ever do.
# A trial costs as the square of their number, so more events than the second are only named in a warning.
_TRIAL_FIRINGS, _MOST_ON_TRIAL = 50, 60
_FEWEST_REPEATS = 4


class _Direct(NamedTuple):
    """An event that one intervention can say."""

    # Without the helper: the parameter, if any, that spelt `once` or `every`.
    bare: Event
    helper: str
    # The fields that say when it acts.
    cue: dict[str, Any]


@dataclass(frozen=True)
class Converted:
    interventions: list[Intervention]
    warnings: list[str]
    # The parameters that only stood for `once` or `every`.
    needless: set[str]
    # Whether the ODE was solved for it.
    follows_states: bool


def interventions_for(
    events: Sequence[Event], system: System, tissue: Tissue, *, in_use: Set[str], is_literal: bool
) -> Converted:
    """`in_use` are the parameters that the model itself names. `is_literal` is for our own exports."""
    return _Conversion([e for e in events if e.assignments], system, tissue, in_use, is_literal).converted()


class _Conversion:
    def __init__(
        self, events: Sequence[Event], system: System, tissue: Tissue, in_use: Set[str], is_literal: bool
    ) -> None:
        self._events, self._system, self._tissue, self._is_literal = events, system, tissue, is_literal
        self._state_parts = cache(partial(state_parts, system=system, is_literal=is_literal))
        self._assigned = {name for event in events for name in event.assignments}
        self._moving = {"t", *system.initial, *self._assigned}
        users = Counter(in_use)
        for event in events:
            parts = event.trigger, event.delay, event.priority, *event.assignments.values()
            users.update(inputs(system, *parts) | event.assignments.keys())
        self._private = {name for name in system.parameters if users[name] == 1}
        self._direct = {event: form for event in events if (form := self._direct_form(event))}
        # The events whose values must be taken from one run.
        self._computed: set[Event] = set()

    def converted(self) -> Converted:
        while True:
            timeline = self._settled_timeline()
            steps, is_cut = self._steps(timeline)
            arranged = Arrangement(steps, self._system, is_literal=self._is_literal)
            if not (arranged.unsure and self._trial_finds_clash(arranged.unsure)):
                break
        warnings = list(self._warnings(timeline))
        if unsure := [event for event in self._events if event in arranged.unsure]:
            warnings.append(
                f"{_each_event(unsure)} may meet another at one moment, as after a change of parameters. "
                "They then act one after another, those with a time first, and each on the values that it "
                "finds. SBML may differ there, by its priorities, persistence and useValuesFromTriggerTime."
            )
        if timeline and is_cut:
            warnings.append(f"Events were followed to t = {timeline.time:.6g}; any later ones are left out.")
        return Converted(
            interventions=arranged.interventions,
            warnings=warnings,
            needless={helper for _, helper, _ in self._direct.values() if helper},
            follows_states=bool(timeline and timeline.follows_states),
        )

    def _steps(self, timeline: Timeline | None) -> tuple[list[Step], bool]:
        """In their order; and whether later ones are missing."""
        firings = [f for f in timeline.firings if f.event not in self._direct] if timeline else []
        is_cut = timeline is not None and not timeline.is_complete
        series, is_open = self._series(firings, is_cut)
        order = self._order(series)
        if self._keeps_order(order, series, firings):
            return [self._step(event, step) for event in order for step in series[event]], is_open
        timed = [self._step(firing.event, self._timed(firing)) for firing in firings]
        return timed + [self._step(e, series[e][0]) for e in order if e in self._direct], is_cut

    def _step(self, event: Event, intervention: Intervention) -> Step:
        system, bare = self._system, self._direct[event].bare if event in self._direct else event
        values = [value for name, value in bare.assignments.items() if name in system.initial]
        is_fixed = self._moving.isdisjoint(inputs(system, event.priority))
        can_fire = intervention.when is not None and not self._cannot_fire(event)
        return Step(
            event=event,
            test=system.expanded(bare.trigger) if can_fire else ZERO,
            intervention=intervention,
            priority=system.value(event.priority) if is_fixed else math.nan,
            reads=frozenset(() if event in self._computed else inputs(system, *values)),
            watches=frozenset(inputs(system, bare.trigger) if can_fire else ()),
        )

    def _direct_form(self, event: Event) -> _Direct | None:
        system = self._system
        if event.delay is not ZERO or not self._moving.isdisjoint(inputs(system, event.priority)):
            return None
        event, helper, cue = without_helper(event, self._private, system) or (event, "", {})
        values = [value for name, value in event.assignments.items() if name not in system.initial]
        if not event.assignments or not self._moving.isdisjoint(inputs(system, *values)):
            return None
        if "time" in cue:
            return _Direct(event, helper, cue)
        trigger = self._with_moment_reached(plain(event.trigger))
        whole = system.expanded(trigger)
        has_fixed_times = inputs(system, trigger) <= {"t"} and is_straight(whole)
        # A run need never stand at the very time at which an equality holds.
        if has_fixed_times or has_equality(whole, system.initial.keys()):
            return None
        cue["when"] = written_trigger(trigger)
        cue |= {} if event.was_true_before_start else {"at_start": True}
        return _Direct(event, helper, cue)

    def _with_moment_reached(self, trigger: Expression) -> Expression:
        """`time == T` turns true when `time >= T` does."""
        if trigger.op is Op.EQUAL and TIME in trigger.args:
            moment = trigger.args[trigger.args[0] is TIME]
            if self._moving.isdisjoint(inputs(self._system, moment)) and self._system.value(moment) > 0:
                return operation(Op.LESS_OR_EQUAL, moment, TIME)
        return trigger

    def _settled_timeline(self) -> Timeline | None:
        """Events that disturb one another at one moment are not direct after all, so it may take several."""
        while len(self._direct) < len(self._events):
            timeline = Timeline(*self._to_follow(), self._system, self._tissue)
            timeline.run(self._tissue.limits.max_interventions - len(self._direct))
            # A time from the ODE is only near that of the trigger which set the event off.
            misplaced = self._misplaced(timeline.firings) if timeline.follows_states else set()
            if not self._learn(timeline.stale, misplaced):
                return timeline
        return None

    def _trial_finds_clash(self, unsure: set[Event]) -> bool:
        """Whether those that might disturb one another do so with the file's own start and parameters."""
        if len(self._events) > _MOST_ON_TRIAL:
            return False
        follows_states = any(self._system.initial.keys() & self._needs(event) for event in self._events)
        timeline = Timeline(self._events, follows_states, self._system, self._tissue)
        with suppress(ComputationFailed):
            timeline.run(_TRIAL_FIRINGS + len(self._events))
        return self._learn(timeline.stale, unsure & (self._misplaced(timeline.firings) | timeline.doubled))

    def _learn(self, stale: set[Event], misplaced: set[Event]) -> bool:
        """Takes them from a run from now on. Whether that is new."""
        is_new = not (stale <= self._computed and misplaced.isdisjoint(self._direct))
        self._computed |= stale
        self._direct = {e: form for e, form in self._direct.items() if e not in stale | misplaced}
        return is_new

    def _needs(self, event: Event) -> set[str]:
        """What its times, and those of its values that are written as numbers, depend on."""
        is_late = event in self._computed
        values = [v for name, v in event.assignments.items() if is_late or name not in self._system.initial]
        return inputs(self._system, event.trigger, event.delay, event.priority, *values)

    def _sources(self, event: Event) -> set[str]:
        """What it needs, and what the events that change any of that need."""
        found = self._needs(event)
        while (
            more := {n for e in self._events if found & e.assignments.keys() for n in self._needs(e)} - found
        ):
            found |= more
        return found

    def _to_follow(self) -> tuple[list[Event], bool]:
        """The events that those without a direct form depend on, and whether that takes the ODE."""
        states = self._system.initial.keys()
        timed = [event for event in self._events if states.isdisjoint(self._needs(event))]
        others = set(self._events).difference(timed)
        felt = {name for event in timed if event not in self._direct for name in self._needs(event)}
        if any(e not in self._direct or felt & e.assignments.keys() for e in others):
            return list(self._events), True
        # A direct one that repeats would use up the search.
        return [e for e in timed if felt & e.assignments.keys() or not self._is_endless(e)], False

    def _is_endless(self, event: Event) -> bool:
        if event not in self._direct:
            return False
        return "every" in self._direct[event].cue or not is_straight(self._system.expanded(event.trigger))

    def _misplaced(self, firings: Sequence[Firing]) -> set[Event]:
        """Triggers act after the interventions that have a time, and those need their states as they were."""
        found = set()
        for place, first in enumerate(firings):
            if first.event not in self._direct or "time" in self._direct[first.event].cue:
                continue
            for later in firings[place + 1 :]:
                if later.time != first.time:
                    break
                if later.event not in self._direct or "time" in self._direct[later.event].cue:
                    touched = inputs(self._system, first.event.trigger, *first.event.assignments.values())
                    read = inputs(self._system, *later.event.assignments.values())
                    if (touched | first.event.assignments.keys()) & later.event.assignments.keys() or (
                        read & first.event.assignments.keys()
                    ):
                        found.add(first.event)
        return found

    def _parts(self, event: Event, values: dict[str, float], time: float | None = None) -> dict[str, Any]:
        """`values` are what it assigned in the timeline."""
        states = self._system.initial
        if event in self._computed:
            parts: dict[str, Any] = {"set": {name: x for name, x in values.items() if name in states}}
        else:
            parts = dict(self._state_parts(event))
        parts["parameters"] = {name: x for name, x in values.items() if name not in states}
        for part, given in parts.items():
            for name, x in given.items():
                if not isinstance(x, str) and not (math.isfinite(x) and (x >= 0 or part == "parameters")):
                    moment = "" if time is None else f" at t = {time:.6g}"
                    raise ComputationFailed(
                        f"The event {quoted(event.id)} would make {quoted(name)} negative or "
                        f"undefined{moment}."
                    )
        return {part: given for part, given in parts.items() if given}

    def _series(
        self, firings: Sequence[Firing], is_cut: bool
    ) -> tuple[dict[Event, list[Intervention]], bool]:
        """Each event's interventions, and whether later ones are still missing."""
        series: dict[Event, list[Intervention]] = {event: [] for event in self._events}
        for event, (bare, _, cue) in self._direct.items():
            values = {name: self._system.value(value) for name, value in bare.assignments.items()}
            series[event].append(Intervention.model_validate(cue | self._parts(bare, values)))
        is_open = False
        for event in (event for event in self._events if event not in self._direct):
            own = [firing for firing in firings if firing.event is event]
            series[event] = [self._timed(firing) for firing in own]
            trigger = self._system.expanded(event.trigger)
            goes_on = (
                is_cut
                and self._needs(event) <= {"t"}
                and is_periodic(trigger, firings[-1].time if firings else 0)
            )
            if repeated := _as_repeats(series[event], goes_on=goes_on):
                series[event] = [repeated]
            is_open |= is_cut and not (repeated and goes_on)
        return series, is_open

    def _timed(self, firing: Firing) -> Intervention:
        parts = self._parts(firing.event, firing.values, firing.time)
        return Intervention.model_validate({"time": firing.time, **parts})

    def _order(self, series: dict[Event, list[Intervention]]) -> list[Event]:
        """The file's, but by priority among those with a time, and among the triggers."""
        ranked = sorted(self._events, key=lambda event: -np.nan_to_num(self._system.value(event.priority)))
        has_time = {event: all(step.when is None for step in steps) for event, steps in series.items()}
        queues = {kind: iter([e for e in ranked if has_time[e] is kind]) for kind in (True, False)}
        return [next(queues[has_time[event]]) for event in self._events]

    def _keeps_order(
        self, order: list[Event], series: dict[Event, list[Intervention]], firings: Sequence[Firing]
    ) -> bool:
        owners = [(event, step) for event in order if event not in self._direct for step in series[event]]
        end = firings[-1].time * (1 + 1e-12) if firings else 0.0
        acting = [owners[i][0] for _, i in moments([step for _, step in owners], end, self._tissue.limits)]
        return acting[: len(firings)] == [firing.event for firing in firings]

    def _warnings(self, timeline: Timeline | None) -> Iterator[str]:
        system, others = self._system, [event for event in self._events if event not in self._direct]
        fired = {firing.event for firing in timeline.firings} if timeline else set()
        if timeline and timeline.follows_states:
            # With the parameters that depend on the states, which other events set.
            moved = {
                name for e in self._events if system.initial.keys() & self._needs(e) for name in e.assignments
            }
            if solved := [e for e in others if self._needs(e) & {*system.initial, *moved}]:
                yield (
                    f"{_each_event(solved)} depends on the states in a way that a trigger cannot, such as "
                    "by a delay. Its times and values were taken from the ODE with the file's own start and "
                    "parameters, and do not follow a change of those, a fit, or a stochastic run."
                )
                others = [event for event in others if event not in solved]
        fixed = {event: self._sources(event) for event in others}
        for event, (bare, _, _) in self._direct.items():
            values = [value for name, value in bare.assignments.items() if name not in system.initial]
            fixed[event] = inputs(system, *values)
        used = {event: names for event in fixed if (names := fixed[event] - self._moving)}
        if used:
            sources = [name for name in system.parameters if any(name in own for own in used.values())]
            yield (
                f"{_each_event(used)} has times or new values of parameters that were worked out from the "
                f"file's {listed(sources)}, and do not follow a change of those."
            )
        if idle := [e for e in self._events if self._cannot_fire(e) or not (e in self._direct or e in fired)]:
            limit = "" if not timeline or timeline.is_complete else " in the time that was followed"
            yield f"{_each_event(idle)} never fires{limit}."

    def _cannot_fire(self, event: Event) -> bool:
        """While the states are not negative."""
        parameters = inputs(self._system, event.trigger) - self._system.initial.keys()
        return self._assigned.isdisjoint(parameters) and self._system.bounds(event.trigger) == (0, 0)


def _each_event(events: Iterable[Event]) -> str:
    return each_of("event", [event.id for event in events])


def _as_repeats(steps: Sequence[Intervention], *, goes_on: bool) -> Intervention | None:
    """One intervention for all, if they do the same at equal intervals."""
    differences = (step.model_copy(update={"time": steps[0].time}) != steps[0] for step in steps)
    if len(steps) < _FEWEST_REPEATS or any(differences):
        return None
    times = np.array([step.time for step in steps], dtype=np.float64)
    exact = float(times[-1] - times[0]) / (len(times) - 1)
    for first, every in ((float(f"{times[0]:.12g}"), float(f"{exact:.12g}")), (float(times[0]), exact)):
        if every > 0 and np.allclose(first + every * np.arange(len(times)), times, rtol=1e-14, atol=0):
            last = {} if goes_on else {"until": float(f"{first + every * (len(times) - 1):.15g}")}
            return steps[0].model_copy(update={"time": first, "every": every, **last})
    return None
