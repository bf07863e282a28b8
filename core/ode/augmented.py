"""A tissue whose constants are states that no process changes.

The parameters of interest become such states, and so does all that interventions can change: other
parameters, frozen values, and the shares of stages. One layout then serves a whole run at any values, its
Jacobian holds the derivatives by the parameters, and an intervention only sets states.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from core.arrays import Floats
from core.formulas.expression import Expression, constant, density, operation, parameter, substitute, total
from core.formulas.operations import Op
from core.model.freezing import held_formulas
from core.model.schedule import Action, Amount, Schedule
from core.model.tissue import Hold, Tissue, bind
from core.ode.turning_points import timing_states, turning_points


@dataclass(frozen=True, eq=False)
class AugmentedTissue(Tissue):
    """Its rates are not known to be positive, so no density may be driven below 0. A constant may be."""

    # The states after this many are the constants.
    moving: int


class Augmented:
    """The states are the tissue's, then the `parameters` in their order, then the other constants."""

    def __init__(self, tissue: Tissue, schedule: Schedule, parameters: Sequence[str]) -> None:
        self._original, self._names = tissue, list(tissue.states)
        # The constants at the start.
        self.constants: list[float] = []
        actions = {action.key: action for action in (*schedule.changes, *schedule.triggers)}.values()
        self.has_durations = schedule.has_durations
        names = dict.fromkeys([*parameters, *(name for action in actions for name in action.parameters)])
        # The state of each parameter.
        self.parameters = {name: self._add(name, tissue.parameters[name]) for name in names}
        # The state of each value that can be frozen. The next one is 1 once it is.
        self.held: dict[Hold, int] = {}
        frozen = {key for action in actions for key in action.freeze}
        for key in (key for key in (*tissue.holdable, *range(len(tissue.processes))) if key in frozen):
            self.held[key] = value = self._add("a frozen value", 0.0)
            is_frozen = operation(Op.LESS, 0, density([self._add("being frozen", 0.0)]))
            formula = operation(Op.IF, is_frozen, density([value]), *held_formulas(tissue, [key]))
            tissue = tissue.holding({key: formula})
        # The state of each stage's share in the cells that interventions supply.
        self.shares = {
            stage: self._add("a stage's share", schedule.shares[stage])
            for name in dict.fromkeys(name for action in actions for name in self._supplied(action))
            for stage in tissue.states_of[name]
            if len(tissue.states_of[name]) > 1
        }
        rates = self._bound([process.formula for process in tissue.processes])
        formulas = self._bound([definition.formula for definition in tissue.holdable.values()])
        self.tissue = AugmentedTissue(
            model=tissue.model,
            limits=tissue.limits,
            states=tuple(self._names),
            molecules=tissue.molecules | frozenset(range(len(tissue.states), len(self._names))),
            parameters={},
            processes=tissue.holding(dict(enumerate(rates))).processes,
            holdable={
                key: replace(old, formula=formula)
                for (key, old), formula in zip(tissue.holdable.items(), formulas, strict=True)
            },
            moving=len(tissue.states),
        )
        parts = {action.key: self._parts(action) for action in actions}
        self.schedule = replace(
            schedule,
            changes=[replace(change, **parts[change.key]) for change in schedule.changes],
            triggers=[
                replace(trigger, test=self._bound([trigger.test])[0], **parts[trigger.key])
                for trigger in schedule.triggers
            ],
        )
        self._turns: Callable[..., list[float]] = lru_cache(maxsize=10_000)(self._find_turns)

    def turning_points(self, densities: Floats, start: float, end: float) -> list[float]:
        """They cost more to find than a run does, so they are kept while what moves them stays the same."""
        if not self.tissue.depends_on_time:
            return []
        return self._turns(start, end, *densities[self._timing].tolist())

    @cached_property
    def _timing(self) -> list[int]:
        return timing_states(self.tissue.rates)

    def _find_turns(self, start: float, end: float, *timing: float) -> list[float]:
        # The others only scale a pulse, which a 0 would hide.
        values, moving = np.sqrt(np.arange(2.0, len(self._names) + 2)), self.tissue.moving
        values[self._timing] = timing

        def bound(node: Expression) -> Expression | None:
            constants = [constant(values[state]) for state in node.states if state >= moving]
            return total([density(s for s in node.states if s < moving), *constants]) if constants else None

        rates = substitute(self.tissue.rates, bound)
        return turning_points(self.tissue.holding(dict(enumerate(rates))), values, start, end)

    def _add(self, name: str, value: float) -> int:
        self._names.append(name)
        self.constants.append(value)
        return len(self._names) - 1

    def _bound(self, formulas: Sequence[Expression]) -> list[Expression]:
        states = {parameter(name): density([state]) for name, state in self.parameters.items()}
        return bind(substitute(formulas, states.get), self._original.parameters)

    def _supplied(self, action: Action) -> list[str]:
        return [*self._original.names([*action.set, *action.add]), *(own.state for own in action.amounts)]

    def _parts(self, action: Action) -> dict[str, Any]:
        """The fields of the action that differ here."""
        # Where a parameter may have to go back, the course must hear of each change to it.
        parts: dict[str, Any] = {} if self.has_durations else {"parameters": {}}
        for part, numbers, amounts in (
            ("set", action.set, action.set_formulas),
            ("add", action.add, action.add_formulas),
        ):
            parts[part] = {state: x for state, x in numbers.items() if state not in self.shares}
            staged = {state: x for state, x in numbers.items() if state in self.shares}
            totals = self._original.by_name(np.array(list(staged.values())), list(staged))
            formulas = {name: constant(x) for name, x in totals.items()}
            formulas |= {amount.state: self._bound([amount.formula])[0] for amount in amounts}
            parts[f"{part}_formulas"] = tuple(self._by_stage(formulas))
        parts["set"] |= {self.parameters[name]: value for name, value in action.parameters.items()}
        return parts

    def _by_stage(self, formulas: dict[str, Expression]) -> Iterator[Amount]:
        for name, formula in formulas.items():
            for stage in self._original.states_of[name]:
                own = formula * density([self.shares[stage]]) if stage in self.shares else formula
                yield Amount(name, own, {stage: 1.0})
