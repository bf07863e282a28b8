"""Carries out interventions on a run's cells, and on the values that it holds for itself."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.kernels import kernel, subroutine
from core.kernels.deferred import deferred
from core.kernels.references import by_reference
from core.stochastic.common.draws import binomial, uniform
from core.stochastic.common.intrinsics import Record
from core.stochastic.common.layout import (
    MOST_CELLS,
    Ending,
    Records,
    fields,
    is_zero_within_rounding,
    run_program,
)


class Verb(IntEnum):
    # Works out all formulas, for the orders after it.
    EVALUATE = 0
    SET = 1
    ADD = 2
    SCALE = 3
    # Gives one of the run's own values a number, or a number times a formula.
    ASSIGN = 4
    # For the amount of a continuous molecule, which is such a value.
    MULTIPLY = 5
    INCREASE = 6


ORDER = fields(
    verb=np.int64,
    # The state to scale, or the column of the value to write.
    target=np.int64,
    value=np.float64,
    # That of its formula, or -1.
    register=np.int64,
    # The `stages` that it sets or adds to.
    first_stage=np.int64,
    last_stage=np.int64,
)


class Actions(NamedTuple):
    orders: Records
    # Where the orders of each action start, and where the last end.
    starts: Ints
    # Stages, with running totals of their cells or, for a formula, of their shares.
    stages: Ints
    running_totals: Floats
    # The registers start with the densities of these totals of states, then the time, then the run's values.
    members: Ints
    code: Ints
    registers: Floats
    lows: Floats
    highs: Floats
    volume: float


@subroutine
def _evaluate(actions: Actions, run: Record, counts: Ints, held: Floats) -> None:
    members, registers = actions.members, actions.registers
    for row in range(len(members)):
        cells = 0
        for state in range(len(counts)):
            cells += members[row, state] * counts[state]
        registers[row] = cells / actions.volume
    registers[len(members)] = run.time
    for column in range(len(held)):
        registers[len(members) + 1 + column] = held[column]
    run_program(actions.code, registers)


@subroutine
def _whole(run: Record, cells: float) -> float:
    """Rounded at random, which keeps the mean, unless it is whole but for rounding."""
    nearest = float(np.floor(cells + 0.5))
    if abs(cells - nearest) <= 1e-14 * max(cells, 1e3):
        return nearest
    return float(np.floor(cells) + (uniform(run) < cells - np.floor(cells)))


@subroutine
def _supply(actions: Actions, order: Record, run: Record, counts: Ints, factor: float) -> None:
    """Gives each stage its mean number of cells, rounded at random in a way that keeps the sum."""
    first, last = order.first_stage, order.last_stage - 1
    cells, placed = int(actions.running_totals[last] * factor + 0.5), 0
    offset = uniform(run) if last > first else 0.0
    for position in range(first, last + 1):
        stage = actions.stages[position]
        reached = min(int(actions.running_totals[position] * factor + offset), cells)
        reached = cells if position == last else reached
        counts[stage] = reached - placed + (counts[stage] if order.verb == Verb.ADD else 0)
        placed = reached
        if counts[stage] > MOST_CELLS:
            run.ending = Ending.TOO_MANY_CELLS


@deferred
def act(actions: Actions, action: int, run: Record, counts: Ints, held: Floats, held_path: Floats) -> None:
    """`held_path` gets the first of the run's values, as they were at the outputs since it last acted."""
    for output in range(run.held_outputs, run.outputs):
        for column in range(held_path.shape[1]):
            held_path[output, column] = held[column]
    run.held_outputs = run.outputs
    program = actions.code, actions.registers, actions.lows, actions.highs
    for index in range(actions.starts[action], actions.starts[action + 1]):
        order = actions.orders[index]
        value = actions.registers[order.register] if order.register >= 0 else 1.0
        if value < 0.0 and is_zero_within_rounding(*program, order.register):
            value = 0.0
        if order.verb == Verb.EVALUATE:
            _evaluate(actions, run, counts, held)
        elif order.verb == Verb.ASSIGN:
            held[order.target] = value * order.value if order.value != 0.0 else 0.0
        elif order.verb == Verb.MULTIPLY:
            held[order.target] *= order.value
        elif order.verb == Verb.SCALE:
            # Each cell becomes floor(factor) cells, and one more with the probability that is left over.
            cells, factor = counts[order.target], order.value
            if cells * factor > MOST_CELLS:
                run.ending = Ending.TOO_MANY_CELLS
            elif cells > 0:
                counts[order.target] = cells * int(factor) + binomial(run, cells, factor - int(factor))
        elif not 0.0 <= value < np.inf:
            run.ending, run.bad_order, run.bad_value = Ending.BAD_AMOUNT, index, value
        elif order.verb == Verb.INCREASE:
            held[order.target] += value * order.value
        elif order.register >= 0 and value * actions.volume > MOST_CELLS:
            run.ending = Ending.TOO_MANY_CELLS
        else:
            factor = _whole(run, value * actions.volume) if order.register >= 0 else 1.0
            _supply(actions, order, run, counts, factor)
        if run.ending != Ending.OPEN:
            return


@kernel
def act_on_runs(
    actions: Actions, action: int, runs: Records, counts: Ints, held: Floats, held_paths: Floats
) -> None:
    shared = by_reference(actions)
    for index in range(len(runs)):
        if runs[index].ending == Ending.OPEN:
            act(shared, action, runs[index], counts[index], held[index], held_paths[index])
