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
from core.stochastic.molecules.lines import CORRECTION, LEVEL, held_value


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

    def multiply(state: int, factor: float) -> None:
        for kind in (LEVEL, CORRECTION):
            writer.order(Verb.MULTIPLY, own.variables[held_value(state, kind)], factor)

    def supply_one(verb: Verb, by_stage: Mapping[int, float], formula: Expression | None = None) -> None:
        if by_stage.keys().isdisjoint(own.lines.states):
            writer.order(verb, formula=formula, by_stage=by_stage)
            return
        for state, amount in by_stage.items():
            if verb == Verb.SET:
                multiply(state, 0.0)
            level = own.variables[held_value(state, LEVEL)]
            writer.order(Verb.INCREASE, level, amount * volume if formula else amount, formula)

    def supply(verb: Verb, action: Action) -> None:
        cells, amounts = (
            (action.set, action.set_formulas) if verb == Verb.SET else (action.add, action.add_formulas)
        )
        for name in before.names(cells):
            supply_one(verb, {stage: cells[stage] for stage in before.states_of[name]})
        for amount in amounts:
            first, part = len(writer.rows), f"`{verb.name.lower()}` of intervention {action.intervention}"
            supply_one(verb, amount.shares, *bind([amount.formula], own.shared_parameters(before)))
            for order in range(first, len(writer.rows)):
                subjects[order] = f"The formula for {amount.state} in {part}"

    for action in actions:
        if action.amounts:
            writer.order(Verb.EVALUATE)
        supply(Verb.SET, action)
        for state, factor in action.scale.items():
            if state in own.lines.states:
                multiply(state, factor)
            else:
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

    formulas = own.lines.put_into(writer.formulas)
    densities = [variable for variable in variables(formulas) if variable.states]
    program = Program(formulas, [*densities, TIME, *own.variables])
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
