"""The values that each run holds for itself: what is frozen, what triggers set, and continuous molecules."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from core.formulas.expression import Expression, operation, parameter
from core.formulas.operations import Op
from core.model.schedule import Change, Trigger
from core.model.tissue import Hold, Tissue
from core.stochastic.molecules.lines import Lines


def frozen_value(key: Hold) -> Expression:
    return parameter(f"frozen {key!r}")


def frozen_switch(key: Hold) -> Expression:
    """1 once the run has frozen it."""
    return parameter(f"is frozen {key!r}")


@dataclass(frozen=True)
class OwnValues:
    parameters: tuple[str, ...]
    holds: tuple[Hold, ...]
    # The holds of triggers, which act in some runs and not in others.
    switched: tuple[Hold, ...]
    lines: Lines

    @classmethod
    def of(cls, changes: Sequence[Change], triggers: Sequence[Trigger], lines: Lines) -> Self:
        return cls(
            tuple(dict.fromkeys(name for trigger in triggers for name in trigger.parameters)),
            tuple(dict.fromkeys(key for action in (*changes, *triggers) for key in action.freeze)),
            tuple(dict.fromkeys(key for trigger in triggers for key in trigger.freeze)),
            lines,
        )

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
        return {variable: column for column, variable in enumerate(variables)}

    def at_start(self, tissue: Tissue) -> list[float]:
        values = [tissue.parameters[name] for name in self.parameters]
        return values + [0.0] * (len(self.variables) - len(values))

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
