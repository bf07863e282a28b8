"""The values that each run holds for itself: what is frozen, what triggers set, and continuous molecules."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from core.formulas.expression import ZERO, Expression, operation, parameter
from core.formulas.operations import Op
from core.model.schedule import Action, Change, Trigger
from core.model.tissue import Hold, Tissue
from core.stochastic.interventions.durations import LASTING, NEVER, Durations, end_time, layer_value
from core.stochastic.molecules.lines import Lines


def frozen_value(key: Hold) -> Expression:
    return parameter(f"frozen {key!r}")


def frozen_switch(key: Hold) -> Expression:
    """1 while the run has it frozen."""
    return parameter(f"is frozen {key!r}")


def is_awake(intervention: int) -> Expression:
    """1 from a trigger's `after` on."""
    return parameter(f"is awake {intervention}")


@dataclass(frozen=True)
class OwnValues:
    parameters: tuple[str, ...]
    holds: tuple[Hold, ...]
    # The holds of triggers, which act in some runs and not in others, and those that may thaw.
    switched: tuple[Hold, ...]
    lines: Lines
    durations: Durations
    # The triggers that have an `after`, by their index in the request.
    sleepers: tuple[int, ...]

    @classmethod
    def of(cls, changes: Sequence[Change], triggers: Sequence[Trigger], lines: Lines) -> Self:
        parameters = tuple(dict.fromkeys(name for trigger in triggers for name in trigger.parameters))
        switching = [*triggers, *(change for change in changes if change.duration)]

        def targets(action: Action) -> tuple[Expression, ...]:
            own = [parameter(name) for name in action.parameters if name in parameters]
            return (*own, *map(frozen_value, action.freeze))

        return cls(
            parameters,
            tuple(dict.fromkeys(key for action in (*changes, *triggers) for key in action.freeze)),
            tuple(dict.fromkeys(key for action in switching for key in action.freeze)),
            lines,
            Durations.of(changes, triggers, targets),
            tuple(trigger.intervention for trigger in triggers if trigger.after is not None),
        )

    def gated(self, triggers: Sequence[Trigger]) -> list[Trigger]:
        """As a run tests them: false while they sleep, and behind one that ends their durations, if any."""
        gated = [
            own
            if own.after is None
            else replace(own, test=operation(Op.IF, is_awake(own.intervention), own.test, ZERO))
            for own in triggers
        ]
        if not self.durations.triggered:
            return gated
        first = next(own for own in triggers if own.duration)
        cue = {"when": first.when, "test": self.durations.any_is_over(), "once": False, "at_start": True}
        return [Trigger(**vars(first.end) | cue), *gated]

    def frozen_after(self, frozen: frozenset[Hold], keys: Iterable[Hold]) -> frozenset[Hold]:
        """The holds that are frozen for good in all runs, once a change has frozen these too."""
        new = {key for key in keys if key not in frozen and frozen_value(key) not in self.durations.layers}
        return frozen | new if new else frozen

    def _of_holds(self, kind: type) -> list[Expression]:
        values = [frozen_value(key) for key in self.holds if isinstance(key, kind)]
        return values + [frozen_switch(key) for key in self.switched if isinstance(key, kind)]

    @cached_property
    def shown(self) -> list[Expression]:
        """The first of the `variables`: those that the model's definitions can depend on."""
        return [*map(parameter, self.parameters), *self._of_holds(str)]

    @cached_property
    def variables(self) -> dict[Expression, int]:
        """With their columns."""
        variables = [*self.shown, *self._of_holds(int), *self.lines.variables]
        variables += [*self.durations.variables, *map(is_awake, self.sleepers)]
        return {variable: column for column, variable in enumerate(variables)}

    def at_start(self, tissue: Tissue) -> list[float]:
        values = {parameter(name): tissue.parameters[name] for name in self.parameters}
        values |= {layer_value(target, LASTING): value for target, value in values.items()}
        values |= {end_time(own.intervention): NEVER for own in self.durations.triggered}
        return [values.get(variable, 0.0) for variable in self.variables]

    def shared_parameters(self, tissue: Tissue) -> dict[str, float]:
        return {name: value for name, value in tissue.parameters.items() if name not in self.parameters}

    def left_open_in(self, tissue: Tissue, frozen: Collection[Hold]) -> Tissue:
        """The tissue with variables for these values, once the changes have `frozen` those holds."""
        if self.parameters:
            tissue = replace(tissue, parameters=self.shared_parameters(tissue)).with_parameters({})
        tissue = tissue.holding({key: frozen_value(key) for key in frozen})

        def either(key: Hold, formula: Expression) -> Expression:
            return operation(Op.IF, frozen_switch(key), frozen_value(key), formula)

        open_keys = [key for key in self.switched if key not in frozen]
        # In this order a definition goes before those that use it.
        for name in [name for name in tissue.holdable if name in open_keys]:
            tissue = tissue.holding({name: either(name, tissue.holdable[name].formula)})
        rates: dict[Hold, Expression] = {
            key: either(key, tissue.rates[key]) for key in open_keys if isinstance(key, int)
        }
        return tissue.holding(rates) if rates else tissue
