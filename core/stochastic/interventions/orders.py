"""Writes interventions out as the orders that `actions` carries out."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from core.formulas.expression import TIME, Expression, operation, parameter, substitute, variables
from core.formulas.operations import Op
from core.formulas.program import Program
from core.model.schedule import Action, Change, Trigger
from core.model.tissue import Hold, Tissue, bind
from core.stochastic.interventions.actions import ORDER, Actions, Verb
from core.stochastic.interventions.durations import (
    LASTING,
    RANK,
    Assignments,
    end_after,
    end_time,
    layer_rank,
    layer_value,
)
from core.stochastic.interventions.own_values import OwnValues, frozen_switch, frozen_value, is_awake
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


class _RateWriter:
    """The orders that change a run's own parameters and frozen values."""

    def __init__(self, writer: _Writer, own: OwnValues, tissue: Tissue) -> None:
        self._writer, self._own, self._durations, self._tissue = writer, own, own.durations, tissue
        # By the value of each hold that may thaw.
        self._switches = {
            frozen_value(key): frozen_switch(key)
            for key in own.holds
            if frozen_value(key) in own.durations.layers
        }

    def end_triggers(self) -> None:
        """Those whose durations are over."""
        self._assign_all(self._durations.ending_those_over())
        self._refresh(target for own in self._durations.triggered for target in own.targets)

    def write(self, action: Action) -> None:
        if action.wakes:
            self._assign(is_awake(action.intervention), 1.0)
        elif action.ends:
            self._end(action)
        else:
            own = {name: x for name, x in action.parameters.items() if name in self._own.parameters}
            self._set(action, {parameter(name): (value, None) for name, value in own.items()})
            self._freeze(action)
            if isinstance(action, Trigger) and action.duration:
                self._assign_all({end_time(action.intervention): end_after(action, action.duration)})

    def _end(self, action: Action) -> None:
        if isinstance(action, Trigger):
            self.end_triggers()
        elif own := self._durations.by_intervention.get(action.intervention):
            for target in own.targets:
                self._assign(layer_rank(target, own.layer), 0.0)
            self._refresh(own.targets)

    def _freeze(self, action: Action) -> None:
        if not action.freeze:
            return
        lasting = {target: layer_value(target, LASTING) for target in self._switches}
        lasting |= {switch: layer_rank(target, LASTING) for target, switch in self._switches.items()}
        present = substitute(_present(self._tissue, action.freeze), lasting.get)
        self._writer.order(Verb.EVALUATE)
        pairs = zip(action.freeze.items(), present, strict=True)
        self._set(action, {frozen_value(key): (factor, formula) for (key, factor), formula in pairs})
        for key in action.freeze:
            if key in self._own.switched and frozen_value(key) not in self._switches:
                self._assign(frozen_switch(key), 1.0)

    def _set(self, action: Action, values: Mapping[Expression, tuple[float, Expression | None]]) -> None:
        """Each to a number, or to that times a formula which has been evaluated."""
        layered = [target for target in values if target in self._durations.layers]
        layer = self._durations.layer_of(action) if layered else LASTING
        for target, value in values.items():
            self._assign(layer_value(target, layer) if target in layered else target, *value)
        if layered:
            self._assign_all(
                dict.fromkeys([RANK, *(layer_rank(target, layer) for target in layered)], RANK + 1)
            )
            self._refresh(layered)

    def _refresh(self, targets: Iterable[Expression]) -> None:
        """Gives them the values of their highest layers."""
        values = {}
        for target in targets:
            values[target], rank = self._durations.highest(target)
            if target in self._switches:
                values[self._switches[target]] = operation(Op.LESS, 0, rank)
        self._assign_all(values)

    def _assign_all(self, formulas: Assignments) -> None:
        if formulas:
            self._writer.order(Verb.EVALUATE)
        for variable, formula in formulas.items():
            self._assign(variable, 1.0, formula)

    def _assign(self, variable: Expression, number: float, formula: Expression | None = None) -> None:
        self._writer.order(Verb.ASSIGN, self._own.variables[variable], number, formula)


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
    rates = _RateWriter(writer, own, after)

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
        if isinstance(action, Change):
            rates.end_triggers()
        if action.amounts:
            writer.order(Verb.EVALUATE)
        supply(Verb.SET, action)
        for state, factor in action.scale.items():
            if state in own.lines.states:
                multiply(state, factor)
            else:
                writer.order(Verb.SCALE, state, factor)
        supply(Verb.ADD, action)
        rates.write(action)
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
