"""Keeps SBML's rules for events at one moment, or finds the events for which interventions may not.

SBML fires the pending event of highest priority, and tests all triggers after each. Our triggers do the same,
but interventions with a time all act before them, and unseen by them until the last is done. Where that could
matter, those become triggers on the time. What remains is that an event may use the values from when it was
triggered, be called off, or be triggered twice. This goes by what events read and write, so it holds for any
parameters and start. Equal priorities allow any order.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise, product

import numpy as np

from core.arrays import Bools, Floats
from core.budget import checkpoint
from core.formulas.expression import TIME, ZERO, Expression, variables, walk
from core.formulas.linear import weighted_sum
from core.formulas.operations import STEPWISE, Op
from core.formulas.program import Program
from core.reactions.event import Event, inputs, plain
from core.reactions.system import System
from schemas.simulation import Intervention

# Repeats are compared for this many turns each.
_TURNS = 1_000
_NEAR = 1e-9


@dataclass(frozen=True, eq=False)
class Step:
    """An intervention, and the event that it stands for."""

    event: Event
    intervention: Intervention
    # Its trigger without definitions; 0 if it has none, or one that cannot fire.
    test: Expression
    # NaN if it varies.
    priority: float
    # The states and parameters that its formulas use; and those that its trigger does, with "t" for the time.
    reads: frozenset[str]
    watches: frozenset[str]

    @cached_property
    def writes(self) -> set[str]:
        own = self.intervention
        return {*own.set, *own.scale, *own.add, *own.parameters}

    @cached_property
    def is_strict(self) -> bool:
        """Whether it waits for the time to pass a value, as `time > 1` does."""
        rises = (
            node.op is Op.LESS and TIME in variables(node.args[1:]) for node in walk([self.event.trigger])
        )
        return self.event.delay is ZERO and any(rises)

    def meets(self, other: "Step") -> bool:
        """Whether their order could matter."""
        felt, other_felt = self.reads | self.watches, other.reads | other.watches
        return bool(self.writes & (other.writes | other_felt) or other.writes & felt)

    def times(self) -> Iterator[float]:
        own = self.intervention
        for turn in range(0 if own.time is None else _TURNS if own.every else 1):
            time = float(f"{(own.time or 0.0) + turn * (own.every or 0.0):.13g}")
            if own.until is None or time <= own.until * (1 + _NEAR):
                yield time


class Arrangement:
    """Of steps whose triggers are in the order of priority. `is_literal` is for our own exports."""

    def __init__(self, steps: Sequence[Step], system: System, *, is_literal: bool) -> None:
        self._system, self._is_literal = system, is_literal
        self._triggers = [step for step in steps if step.watches]
        self._writers: dict[str, list[Step]] = defaultdict(list)
        for step in steps:
            for name in step.writes:
                self._writers[name].append(step)
        self._thresholds = {trigger: self._threshold(trigger) for trigger in self._triggers}
        # The events that may act otherwise than in SBML, should they meet.
        self.unsure: set[Event] = set()
        # The steps that become triggers; and by step, one that may flip its test while it is pending.
        self._moved: set[Step] = set()
        self._flips: dict[Step, Step] = {}
        for group, crossing in self._moments(steps):
            self._arrange(group, crossing)
            self._check_strictness([*group, *crossing])
        self._check_strictness([trigger for trigger in self._triggers if "t" in trigger.watches])
        for first, second in combinations(self._triggers, 2):
            checkpoint()
            if first.writes & (second.reads | second.watches) and not self._are_apart(first, second):
                self._acts_while_pending(first, second)
        movable = self._moved.union(step for step in steps if step.intervention.when is not None)
        ranked = iter(sorted((step for step in steps if step in movable), key=self._rank))
        self.interventions = [self._written(next(ranked) if step in movable else step) for step in steps]

    def _written(self, step: Step) -> Intervention:
        if step not in self._moved:
            return step.intervention
        fields = step.intervention.model_dump(exclude_unset=True)
        time = fields.pop("time")
        cue = {"when": f"t >= {time!r}".removesuffix(".0")} | ({} if time else {"at_start": True})
        return Intervention.model_validate(cue | fields)

    def _rank(self, step: Step) -> tuple[float, bool]:
        """Of those that are due, the least acts first."""
        is_trigger = step.intervention.when is not None
        return -step.priority if is_trigger or step in self._moved else -math.inf, is_trigger

    def _moments(self, steps: Sequence[Step]) -> Iterable[tuple[tuple[Step, ...], frozenset[Step]]]:
        """The steps that have one time, with the triggers that may turn true at that very time."""
        groups: dict[float, list[Step]] = defaultdict(list)
        for step in steps:
            for time in step.times():
                groups[time].append(step)
        crossings = {trigger: self._may_cross(trigger, np.array(list(groups))) for trigger in self._triggers}
        crossings = {trigger: may for trigger, may in crossings.items() if may.any()}
        return dict.fromkeys(
            (tuple(group), frozenset(trigger for trigger, may in crossings.items() if may[place]))
            for place, group in enumerate(groups.values())
        )

    def _may_cross(self, trigger: Step, times: Floats) -> Bools:
        """At each of the times. That a density crosses a threshold at a given time is too fine to tell."""
        may: Bools = (times == 0) & trigger.intervention.at_start
        for node in walk([trigger.test]):
            used = variables([node]) if node.op in STEPWISE else []
            if used == [TIME]:
                near = np.outer([1 - _NEAR, 1, 1 + _NEAR], times)
                may |= np.ptp(Program([node])(near.reshape(-1, 1)).reshape(near.shape), axis=0) != 0
            elif TIME in used and not self._system.states_in(node):
                may[:] = True
        return may

    def _set_off(self, steps: Iterable[Step]) -> set[Step]:
        """The triggers whose tests they change, directly or through others."""
        found, written = set[Step](), {name for step in steps for name in step.writes}
        while more := [own for own in self._triggers if own.watches & written and own not in found]:
            checkpoint()
            found.update(more)
            written.update(name for step in more for name in step.writes)
        return found

    def _arrange(self, group: Sequence[Step], crossing: frozenset[Step]) -> None:
        # For each step, the triggers that may be pending before it acts.
        pending = [crossing | self._set_off([*crossing, *group[:place]]) for place in range(len(group))]
        for place, step in enumerate(group):
            if crossed := self._out_of_turn(step, group[:place], pending[place]):
                is_ranked = all(a.priority >= b.priority for a, b in pairwise([*group, group[-1]]))
                if is_ranked and not any(own.intervention.every for own in group):
                    self._moved.update(group)
                else:
                    self.unsure.update(own.event for own in (step, *crossed))
        for place, step in enumerate(group):
            checkpoint()
            for earlier in group[:place]:
                self._acts_while_pending(earlier, step)
            for trigger in pending[place]:
                self._acts_while_pending(*sorted([step, trigger], key=self._rank))

    def _out_of_turn(self, step: Step, earlier: Sequence[Step], pending: Iterable[Step]) -> list[Step]:
        """The triggers that in SBML would see what this step then hides, or act before it to some effect."""
        # An export of ours is read as it was meant.
        hidden = set() if self._is_literal else {name for own in earlier for name in own.writes}
        sequels = self._set_off([step]) | {step}
        return [
            trigger
            for trigger in pending
            if (trigger.watches & step.writes and trigger.watches & hidden)
            or (not trigger.priority <= step.priority and any(map(trigger.meets, sequels)))
        ]

    def _check_strictness(self, steps: Sequence[Step]) -> None:
        """Here `time > 1` comes after all that `time >= 1` leads to. Some simulators take them as one."""
        strict, others = ([step for step in steps if step.is_strict is kind] for kind in (True, False))
        if not (strict and others):
            return
        for late, early in product(self._set_off(strict).union(strict), self._set_off(others).union(others)):
            checkpoint()
            is_stale = late.event.takes_values_when_triggered and late in strict and late.reads & early.writes
            if is_stale or (late.meets(early) and late.priority > early.priority):
                self.unsure |= {late.event, early.event}

    def _acts_while_pending(self, first: Step, second: Step) -> None:
        if first.writes & second.reads and second.event.takes_values_when_triggered:
            self.unsure |= {first.event, second.event}
        if first.writes & second.watches and not (self._is_literal and second.event.is_persistent):
            # One flip can call it off, and two can trigger it again.
            earlier = self._flips.setdefault(second, first)
            if earlier is not first or not second.event.is_persistent:
                self.unsure |= {earlier.event, first.event, second.event}

    def _are_apart(self, first: Step, second: Step) -> bool:
        """Whether the second trigger is never pending when the first acts."""
        watched = first.watches | second.watches
        # The others that can change what these watch. Two are as good as more.
        jumps = {step for name in watched for step in self._writers[name][:4]} - {first, second}
        at_start = first.intervention.at_start and second.intervention.at_start
        one, other = self._thresholds[first], self._thresholds[second]
        if not (one and other and one[0] is other[0]):
            states = self._system.initial.keys()
            return not (jumps or at_start) and any(
                states.isdisjoint(timed.watches) and "t" not in untimed.watches
                for timed, untimed in ((first, second), (second, first))
            )
        (_, rises, level), (_, other_rises, other_level) = one, other
        gap = weighted_sum([(1.0, other_level), (-1.0, level)])
        if rises == other_rises:
            return not (jumps or at_start) and gap.is_constant and gap is not ZERO
        # One change cannot go both up and down.
        cannot_both_hold = gap.is_constant and (gap.value < 0 if rises else gap.value > 0)
        return len(jumps) < 2 and (cannot_both_hold or not at_start)

    def _threshold(self, trigger: Step) -> tuple[Expression, bool, Expression] | None:
        """For a comparison with a fixed level: what is compared, whether it must rise, and the level."""
        test = plain(trigger.test)
        for rises in (False, True) if test.op in (Op.LESS, Op.LESS_OR_EQUAL) else ():
            moving, level = test.args[::-1] if rises else test.args
            if all(
                name in self._system.parameters and not self._writers[name]
                for name in inputs(self._system, level)
            ):
                return moving, rises, level
        return None
