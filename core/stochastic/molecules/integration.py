"""A step of the molecules' ODE, while the counts of cells move along straight lines.

It is the linearly implicit Euler method, extrapolated from one whole and two half steps: of second order,
and stable however fast the molecules are (Hairer and Wanner, Solving ODEs II, IV.9).
"""

import math
from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.kernels import inlined, subroutine
from core.stochastic.common.layout import Records, fields, run_bounds, run_program

# A molecule, or one stage of it.
MOLECULE = fields(
    # That of its `LEVEL` among a run's own values, and the register of its derivative.
    column=np.int64,
    output=np.int64,
    first_stage=np.int64,
    # The counter of what the cells' events release, and its limit from before the window.
    is_released=np.bool_,
    counter=np.int64,
    most=np.int64,
    # In the present step: what they release per unit time.
    inflow=np.float64,
    # Of a first stage: the amount in all stages, and its error.
    scale=np.float64,
    error=np.float64,
)
# A count of cells that the ODE reads.
COUNT = fields(
    counter=np.int64,
    # Its straight line.
    start=np.int64,
    derivative=np.float64,
    # The window ends when it has moved further. The counter's limits from before the window.
    radius=np.int64,
    least=np.int64,
    most=np.int64,
)
# Amounts at the start, the middle and the end of a step, and after one whole step of Euler's; derivatives.
START, MIDDLE, END, WHOLE, DERIVATIVES = range(5)
ROWS = 5
# Of its terms. A divisor that moves by less may only be rounded to either side of 0.
_LEAST_MOVE = 1e-9


class Molecules(NamedTuple):
    table: Records
    counts: Records
    # That of `ORIGIN` among a run's own values.
    first_column: int
    # The registers start with the densities of the `counts`, then the time, then the run's own values.
    code: Ints
    # The registers of the factors that it divides by.
    divisors: Ints
    registers: Floats
    lows: Floats
    highs: Floats
    rows: Floats
    jacobian: Floats
    matrix: Floats
    # Room for one number for each of the network's counters.
    drifts: Floats
    volume: float
    timed: bool
    tolerance: float


@subroutine
def _evaluate(molecules: Molecules, row: int, origin: float, elapsed: float) -> None:
    """Puts the derivatives at this row's amounts into their registers."""
    registers, clock = molecules.registers, len(molecules.counts)
    for index in range(clock):
        count = molecules.counts[index]
        registers[index] = max(count.start + count.derivative * elapsed, 0.0) / molecules.volume
    registers[clock] = origin + elapsed
    for index in range(len(molecules.table)):
        registers[clock + 1 + molecules.table[index].column] = max(molecules.rows[row, index], 0.0)
    run_program(molecules.code, registers)


@subroutine
def linearise(molecules: Molecules, origin: float, length: float) -> None:
    """The Jacobian at the `START`, by differences. The order of the method does not rest on it."""
    table, rows, registers = molecules.table, molecules.rows, molecules.registers
    _evaluate(molecules, START, origin, 0.0)
    for index in range(len(table)):
        rows[DERIVATIVES, index] = registers[table[index].output]
    for column in range(len(table)):
        amount = rows[START, column]
        shift = max(1e-7 * amount, 1e-12 * abs(rows[DERIVATIVES, column]) * length, 1e-290)
        rows[START, column] = amount + shift
        _evaluate(molecules, START, origin, 0.0)
        rows[START, column] = amount
        for index in range(len(table)):
            entry = (registers[table[index].output] - rows[DERIVATIVES, index]) / shift
            molecules.jacobian[index, column] = entry if abs(entry) < math.inf else 0.0


@subroutine
def _euler(molecules: Molecules, before: int, after: int, origin: float, end: float, length: float) -> int:
    """Solves (1 - length J) change = length f. Returns a molecule with a small pivot, or -1."""
    table, rows, matrix, size = molecules.table, molecules.rows, molecules.matrix, len(molecules.table)
    _evaluate(molecules, before, origin, end)
    for row in range(size):
        rows[after, row] = length * (molecules.registers[table[row].output] + table[row].inflow)
        for column in range(size):
            matrix[row, column] = (row == column) - length * molecules.jacobian[row, column]
        for pivot in range(row):
            if matrix[row, pivot] != 0.0:
                factor = matrix[row, pivot] / matrix[pivot, pivot]
                rows[after, row] -= factor * rows[after, pivot]
                for column in range(pivot + 1, size):
                    matrix[row, column] -= factor * matrix[pivot, column]
    growing = -1
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            if matrix[row, column] != 0.0:
                rows[after, row] -= matrix[row, column] * rows[after, column]
        if rows[after, row] != 0.0:
            growing = row if matrix[row, row] < 0.5 else growing
            rows[after, row] /= matrix[row, row]
    for row in range(size):
        rows[after, row] += rows[before, row]
    return growing


@subroutine
def take_step(molecules: Molecules, origin: float, length: float) -> None:
    """From the `START` to the `END`, with the `MIDDLE` as its distance from the chord between them."""
    rows = molecules.rows
    growing = _euler(molecules, START, WHOLE, origin, length, length)
    _euler(molecules, START, MIDDLE, origin, 0.5 * length, 0.5 * length)
    _euler(molecules, MIDDLE, END, origin, length, 0.5 * length)
    for index in range(len(molecules.table)):
        rows[MIDDLE, index] = abs(rows[MIDDLE, index] - 0.5 * (rows[START, index] + rows[END, index]))
        rows[END, index] += rows[END, index] - rows[WHOLE, index]
    if growing >= 0:
        # An implicit step that is longer than a growth's own time turns it into a decay, and all three agree.
        rows[MIDDLE, growing] = math.inf


@subroutine
def straddles_pole(molecules: Molecules, origin: float) -> bool:
    """Whether the step takes a divisor through 0. A rate that is level on both sides shows no error there."""
    code, registers, before = molecules.code, molecules.registers, molecules.lows
    _evaluate(molecules, START, origin, 0.0)
    for register in molecules.divisors:
        before[register] = registers[register]
    _evaluate(molecules, END, origin, 0.0)
    for register in molecules.divisors:
        # No input turns negative, so it is the result of an instruction.
        if before[register] * registers[register] < 0.0:
            term = registers[code[register - (len(registers) - len(code)), 1]]
            if abs(registers[register] - before[register]) > _LEAST_MOVE * abs(term):
                return True
    return False


@inlined
def allow_for_time(molecules: Molecules, origin: float, length: float) -> None:
    """Raises the `MIDDLE` by what the equations can do between the times that were tried, such as a pulse."""
    lows, highs = molecules.lows, molecules.highs
    _evaluate(molecules, START, origin, 0.0)
    for index in range(len(molecules.registers) - len(molecules.code)):
        lows[index] = highs[index] = molecules.registers[index]
    highs[len(molecules.counts)] = origin + length
    run_bounds(molecules.code, lows, highs)
    for index in range(len(molecules.table)):
        output, memory = (
            molecules.table[index].output,
            1.0 / (1.0 / length + abs(molecules.jacobian[index, index])),
        )
        molecules.rows[MIDDLE, index] += 0.125 * (highs[output] - lows[output]) * memory
