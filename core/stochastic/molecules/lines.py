"""What formulas see of continuous molecules: within a window, a straight line in time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from core.arrays import Bools
from core.formulas.expression import TIME, Expression, density, operation, parameter, substitute, total
from core.formulas.operations import Op
from core.model.tissue import Tissue

# The values that a run holds: when its window began, its full length, and the length to try for the next.
ORIGIN, LAST_STEP, STEP = range(3)
# And for each molecule, after those: its line's value at the origin and derivative, how far the solution of
# the ODE lies above the line, and its greatest amount so far.
LEVEL, DERIVATIVE, CORRECTION, PEAK = range(4)
SHARED_VALUES, VALUES_EACH = 3, 4


def flows(tissue: Tissue) -> Bools:
    """By process: whether it changes only molecules, and so is a term of their ODE and never an event."""
    changed = tissue.changes != 0
    return np.asarray(changed.any(axis=0) & ~changed[tissue.is_cell].any(axis=0))


def held_value(state: int, kind: int) -> Expression:
    return parameter(f"molecule {state} {kind}")


@dataclass(frozen=True)
class Lines:
    """Empty where molecules are counted."""

    states: tuple[int, ...] = ()
    # Those that events of cells release. Their counters hold what has arrived since the window began.
    released: frozenset[int] = frozenset()
    volume: float = 1.0

    @classmethod
    def of(cls, tissue: Tissue, volume: float) -> Self:
        events = [p for p, is_flow in zip(tissue.processes, flows(tissue), strict=True) if not is_flow]
        products = {state for p in events if p.source not in tissue.molecules for state in p.products}
        return cls(tuple(sorted(tissue.molecules)), tissue.molecules & products, volume)

    @cached_property
    def variables(self) -> list[Expression]:
        shared = [parameter(f"window {kind}") for kind in range(SHARED_VALUES) if self.states]
        return shared + [held_value(state, kind) for state in self.states for kind in range(VALUES_EACH)]

    def put_into(self, formulas: Sequence[Expression]) -> list[Expression]:
        """The formulas, with each molecule's line in place of its count."""

        def line(state: int) -> Expression:
            amount = held_value(state, LEVEL) + held_value(state, DERIVATIVE) * (
                TIME - self.variables[ORIGIN]
            )
            return operation(Op.MAX, amount, 0.0) / self.volume + density(self.released & {state})

        return self._replaced(formulas, {state: line(state) for state in self.states})

    def put_levels_into(self, formulas: Sequence[Expression]) -> list[Expression]:
        """The formulas, of amounts that stand in the registers of `LEVEL`."""
        return self._replaced(formulas, {s: held_value(s, LEVEL) / self.volume for s in self.states})

    def _replaced(self, formulas: Sequence[Expression], new: dict[int, Expression]) -> list[Expression]:
        def image(node: Expression) -> Expression | None:
            if not (terms := [new[state] for state in node.states if state in new]):
                return None
            return density(state for state in node.states if state not in new) + total(terms)

        return substitute(formulas, image) if new else list(formulas)
