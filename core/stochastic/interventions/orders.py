"""Writes interventions out as the orders that `actions` carries out."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from core.formulas.expression import TIME, Expression, parameter, variables
from core.formulas.program import Program
from core.model.schedule import Action
from core.model.tissue import Hold, Tissue, bind
from core.stochastic.interventions.actions import ORDER, Actions, Verb
from core.stochastic.interventions.own_values import OwnValues, frozen_switch, frozen_value


@dataclass(frozen=True)
class Orders:
    actions: Actions
    # By order, the words for a formula's value.
    subjects: Mapping[int, str]


class _Writer:
    def __init__(self) -> None:
        self.rows: list[tuple[int, int, float, int, int, int]] = []
        self.formulas: list[Expression] = []
        self.stages: list[int] = []
        self.running_totals: list[float] = []

    def order(
        self,
        verb: Verb,
        target: int = 0,
        value: float = 0.0,
        formula: Expression | None = None,
        by_stage: Mapping[int, float] | None = None,
    ) -> None:
        first = len(self.stages)
        self.stages += by_stage or {}
        self.running_totals += accumulate((by_stage or {}).values())
        self.rows.append(
            (verb, target, value, len(self.formulas) if formula else -1, first, len(self.stages))
        )
        self.formulas += [formula] if formula else []


def write_orders(
    actions: Sequence[Action],
    tissues: tuple[Tissue, Tissue],
    volume: float,
    own: OwnValues,
    frozen: Collection[Hold],
) -> Orders:
    """The `tissues` have the parameters from before the actions, and from after them."""
    before, after = tissues
    if any(action.freeze for action in actions):
        after = own.left_open_in(after, frozen)
    writer, starts, subjects = _Writer(), [0], {}

    def supply(verb: Verb, action: Action) -> None:
        cells, amounts = (
            (action.set, action.set_formulas) if verb == Verb.SET else (action.add, action.add_formulas)
        )
        for name in before.names(cells):
            writer.order(verb, by_stage={stage: cells[stage] for stage in before.states_of[name]})
        for amount in amounts:
            part = f"`{verb.name.lower()}` of intervention {action.intervention}"
            subjects[len(writer.rows)] = f"The formula for {amount.state} in {part}"
            (formula,) = bind([amount.formula], own.shared_parameters(before))
            writer.order(verb, formula=formula, by_stage=amount.shares)

    for action in actions:
        if action.amounts:
            writer.order(Verb.EVALUATE)
        supply(Verb.SET, action)
        for state, factor in action.scale.items():
            writer.order(Verb.SCALE, state, factor)
        supply(Verb.ADD, action)
        for name, value in action.parameters.items():
            if name in own.parameters:
                writer.order(Verb.ASSIGN, own.variables[parameter(name)], value)
        if action.freeze:
            writer.order(Verb.EVALUATE)
        for (key, factor), formula in zip(action.freeze.items(), _present(after, action.freeze), strict=True):
            writer.order(Verb.ASSIGN, own.variables[frozen_value(key)], factor, formula)
            if key in own.switched:
                writer.order(Verb.ASSIGN, own.variables[frozen_switch(key)], 1.0)
        starts.append(len(writer.rows))

    densities = [variable for variable in variables(writer.formulas) if variable.states]
    program = Program(writer.formulas, [*densities, TIME, *own.variables])
    members = np.zeros((len(densities), len(before.states)), dtype=np.int64)
    for row, variable in zip(members, densities, strict=True):
        row[list(variable.states)] = 1
    orders = np.array(writer.rows, dtype=ORDER)
    orders["register"][orders["register"] >= 0] = program.outputs
    written = Actions(
        orders=orders,
        starts=np.array(starts, dtype=np.int64),
        stages=np.array(writer.stages, dtype=np.int64),
        running_totals=np.array(writer.running_totals, dtype=np.float64),
        members=members,
        code=program.code,
        registers=program.registers.copy(),
        lows=program.registers.copy(),
        highs=program.registers.copy(),
        volume=float(volume),
    )
    return Orders(written, subjects)


def _present(tissue: Tissue, keys: Collection[Hold]) -> list[Expression]:
    formulas = [
        (tissue.holdable[key] if isinstance(key, str) else tissue.processes[key]).formula for key in keys
    ]
    return bind(formulas, tissue.parameters) if keys else []
