"""`InForce` as formulas, for what one run sets for a while and another does not, or sets to other values.

Such a target has layers: one for lasting changes, and one for each temporary change that may be on at once. A
layer has a value and a rank, which counts up through the run and is 0 while it is off. The highest holds.
"""

import heapq
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Self

from core.formulas.expression import TIME, ZERO, Expression, constant, operation, parameter
from core.formulas.operations import Op
from core.model.schedule import Action, Change, Trigger
from core.model.timetable import end_of

LASTING = -1
# The rank that was given last.
RANK = parameter("last rank")
# The end of a trigger that is not in force.
NEVER = 1e308
# So that a sum that rounds up does not take an end past an output at that very time.
_JUST_BEFORE = 1 - 2.0**-51

# The run's own values, each with a formula for it.
Assignments = dict[Expression, Expression]


def layer_value(target: Expression, layer: int) -> Expression:
    return parameter(f"{target.name} in layer {layer}")


def layer_rank(target: Expression, layer: int) -> Expression:
    return parameter(f"rank of {target.name} in layer {layer}")


def end_time(intervention: int) -> Expression:
    return parameter(f"end of {intervention}")


@dataclass(frozen=True)
class Temporary:
    """An intervention with a `duration`."""

    intervention: int
    layer: int
    targets: tuple[Expression, ...]
    is_triggered: bool


@dataclass(frozen=True)
class Durations:
    temporary: tuple[Temporary, ...] = ()

    @classmethod
    def of(
        cls,
        changes: Sequence[Change],
        triggers: Sequence[Trigger],
        targets: Callable[[Action], tuple[Expression, ...]],
    ) -> Self:
        """Interventions that are never in force together share a layer, so that hundreds need only a few."""
        timed = [trigger for trigger in triggers if trigger.duration]
        found = [Temporary(own.intervention, layer, targets(own), True) for layer, own in enumerate(timed)]
        last = {change.intervention: change for change in changes}
        layers, free, count = dict[int, int](), list[int](), len(found)
        for change in changes:
            index = change.intervention
            if change.duration and index not in layers and (own := targets(change)):
                layers[index] = heapq.heappop(free) if free else count
                count = max(count, layers[index] + 1)
                found.append(Temporary(index, layers[index], own, False))
            elif change.ends and change is last[index] and index in layers:
                heapq.heappush(free, layers[index])
        return cls(tuple(found))

    @cached_property
    def layers(self) -> dict[Expression, list[int]]:
        """By target, with the lasting one first."""
        found: dict[Expression, dict[int, None]] = {}
        for own in self.temporary:
            for target in own.targets:
                found.setdefault(target, {LASTING: None})[own.layer] = None
        return {target: list(layers) for target, layers in found.items()}

    @cached_property
    def by_intervention(self) -> dict[int, Temporary]:
        return {own.intervention: own for own in self.temporary}

    @cached_property
    def triggered(self) -> list[Temporary]:
        return [own for own in self.temporary if own.is_triggered]

    @cached_property
    def variables(self) -> list[Expression]:
        places = [(target, layer) for target, layers in self.layers.items() for layer in layers]
        ends = [end_time(own.intervention) for own in self.triggered]
        own = [part(*place) for place in places for part in (layer_value, layer_rank)]
        return [RANK, *own, *ends] if own else []

    def layer_of(self, action: Action) -> int:
        return self.by_intervention[action.intervention].layer if action.duration else LASTING

    def highest(self, target: Expression) -> tuple[Expression, Expression]:
        """The value and the rank of the layer that holds."""
        value, rank = layer_value(target, LASTING), layer_rank(target, LASTING)
        for layer in self.layers[target][1:]:
            own = layer_rank(target, layer)
            value = operation(Op.IF, operation(Op.LESS, rank, own), layer_value(target, layer), value)
            rank = operation(Op.MAX, rank, own)
        return value, rank

    def any_is_over(self) -> Expression:
        """Of the triggers that are in force."""
        ends = [end_time(own.intervention) for own in self.triggered]
        return operation(Op.LESS_OR_EQUAL, reduce(lambda a, b: operation(Op.MIN, a, b), ends), TIME)

    def ending_those_over(self) -> Assignments:
        found = {}
        for own in self.triggered:
            end = end_time(own.intervention)
            is_over = operation(Op.LESS_OR_EQUAL, end, TIME)
            found[end] = operation(Op.IF, is_over, NEVER, end)
            for rank in (layer_rank(target, own.layer) for target in own.targets):
                found[rank] = operation(Op.IF, is_over, ZERO, rank)
        return found


def end_after(trigger: Trigger, duration: float) -> Expression:
    """For a trigger that fires now."""
    end = (TIME + duration) * _JUST_BEFORE
    if trigger.after is None:
        return end
    return operation(
        Op.IF, operation(Op.EQUAL, TIME, trigger.after), constant(end_of(trigger.after, duration)), end
    )
