"""Couples continuous molecules to the cells, one short window at a time.

A step of the ODE predicts each molecule over the window, and the cells' rates see the chord. Every method of
the engine treats that as any other dependence on time. Afterwards the step is taken again, with the counts
that the run really had. The next chord starts where the last ended, and works the correction in, so that
what rates and triggers see has no jump that the model has not.

With the `tolerance` e, a window is so short that
- a chord is within e^2/4 of its molecule, relatively;
- a count that the ODE reads moves by no more than e of itself, so that below 1/e cells any change ends it;
- such a count is expected to gain and lose no more than e of its cells;
- and it is about e of the time in which feedback through the molecules responds, or less.
"""

import math

from core.arrays import Floats
from core.formulas.poles import INSTANT
from core.kernels import inlined, subroutine
from core.kernels.deferred import deferred
from core.stochastic.common.boxes import measure_flows
from core.stochastic.common.intrinsics import Record
from core.stochastic.common.layout import Ending, Network, Records, spend, update_rates
from core.stochastic.molecules.integration import (
    END,
    MIDDLE,
    START,
    Molecules,
    allow_for_time,
    linearise,
    straddles_pole,
    take_step,
)
from core.stochastic.molecules.lines import CORRECTION, DERIVATIVE, LAST_STEP, LEVEL, ORIGIN, PEAK, STEP

# In candidate events, roughly.
WINDOW_COST = 300
# Below this share of its peak, a molecule's error is no longer relative.
_NEGLIGIBLE = 1e-15
# Of the run: a molecule that is all but absent may start with a step this long, whatever its error.
_FIRST_STEP = 2.0**-30
# A step over a pole counts as having this error, which cuts it to a quarter.
_POLE_ERROR = 10.0


@inlined
def _amount(molecule: Record, held: Floats) -> float:
    return float(max(held[molecule.column + LEVEL] + held[molecule.column + CORRECTION], 0.0))


@inlined
def write_amounts(molecules: Molecules, run: Record, times: Floats, held: Floats, path: Floats) -> int:
    """For the outputs that are due. Returns the first that is not."""
    output = run.outputs
    while output < len(times) and times[output] <= run.time:
        for index in range(len(molecules.table)):
            path[output, index] = _amount(molecules.table[index], held)
        output += 1
    return int(output)


@subroutine
def _lag_error(network: Network, molecules: Molecules, run: Record, length: float) -> float:
    """How far the corrections, which the rates have yet to see, would move a count, against its noise.

    That is about the window's length times the rate at which feedback responds. Sets the counters' drifts.
    """
    counters, table, worst = network.counters, molecules.table, 0.0
    for is_corrected in range(2):
        update_rates(network, run)
        measure_flows(counters, network.processes, network.changes)
        for index in range(len(counters)):
            counter, gap = counters[index], abs(counters[index].drift - molecules.drifts[index])
            if is_corrected and gap > 0.0:
                worst = max(worst, gap * math.sqrt(length / (counter.variance + gap)))
            molecules.drifts[index] = counter.drift
        for index in range(len(table)):
            network.registers[len(network.inputs) + 1 + table[index].column] = molecules.rows[START, index]
    return worst


@subroutine
def _predict_counts(counters: Records, molecules: Molecules) -> float:
    """Returns the longest window that they allow."""
    longest = math.inf
    for count in molecules.counts:
        counter = counters[count.counter]
        count.start, count.radius = counter.count, int(molecules.tolerance * counter.count)
        count.derivative = counter.drift if count.radius else 0.0
        if count.radius:
            longest = min(
                longest, molecules.tolerance * counter.count / (counter.variance + abs(counter.drift))
            )
    return longest


@subroutine
def _error(molecules: Molecules, run: Record, held: Floats, is_first_step: bool) -> float:
    """Of the step just taken, where 1 is the most that is allowed. Notes the molecule with the largest."""
    table, rows, worst = molecules.table, molecules.rows, 0.0
    for index in range(len(table)):
        molecule, whole = table[index], table[table[index].first_stage]
        molecule.scale = molecule.error = 0.0
        floor = max(_NEGLIGIBLE * held[molecule.column + PEAK], 1e-290)
        whole.scale += max(rows[START, index], abs(rows[END, index]), floor)
        whole.error += rows[MIDDLE, index]
    for index in range(len(table)):
        whole = table[table[index].first_stage]
        error = whole.error / (0.25 * molecules.tolerance**2 * whole.scale)
        if not (error < math.inf and abs(rows[END, index]) < 1e150):
            error = math.inf
        elif is_first_step and rows[START, index] <= _NEGLIGIBLE * held[table[index].column + PEAK]:
            error = 0.0
        if error > worst:
            worst, run.bad_molecule = error, index
    return worst


@deferred
def open_window(
    network: Network, molecules: Molecules, run: Record, held: Floats, stop: float, end: float
) -> float:
    """Sets the lines, and returns the time up to which they hold: `stop` at most. `end` is the period's."""
    table, rows, step_column = molecules.table, molecules.rows, molecules.first_column + STEP
    for column in range(len(held)):
        molecules.registers[len(molecules.counts) + 1 + column] = held[column]
    for index in range(len(table)):
        molecule = table[index]
        molecule.inflow, rows[START, index] = 0.0, _amount(molecule, held)
        held[molecule.column + PEAK] = max(held[molecule.column + PEAK], rows[START, index])
    step = held[step_column] if held[step_column] > 0.0 else end
    lag_error = _lag_error(network, molecules, run, held[molecules.first_column + LAST_STEP])
    # That error is random, so it is followed gently.
    factor = max(math.sqrt(math.sqrt(0.2 * molecules.tolerance / lag_error)), 0.25)
    if lag_error > 0.0:
        step = min(step, factor * held[molecules.first_column + LAST_STEP])
    step = min(step, _predict_counts(network.counters, molecules))
    if run.ending != Ending.OPEN:
        return stop
    shortest = max(2.0**-50 * run.time, 1e-290)
    step = max(step, shortest)
    linearise(molecules, run.time, min(step, end))
    while True:
        finish = min(run.time + step, stop)
        length = finish - run.time
        take_step(molecules, run.time, length)
        if molecules.timed:
            allow_for_time(molecules, run.time, length)
        error = _error(molecules, run, held, length <= _FIRST_STEP * end)
        if len(molecules.divisors) and length > INSTANT * finish and straddles_pole(molecules, run.time):
            error = max(error, _POLE_ERROR)
        if error <= 1.0:
            break
        step = length * max(0.8 / math.sqrt(error), 0.1)
        if step < shortest:
            run.ending = Ending.BAD_MOLECULE
            return stop
    held[molecules.first_column + ORIGIN], held[molecules.first_column + LAST_STEP] = run.time, step
    # A window that an output cuts short says little about the next.
    held[step_column] = step if finish == stop else step * min(0.9 / math.sqrt(error), 8.0)
    for index in range(len(table)):
        column, change = table[index].column, max(rows[END, index], 0.0) - rows[START, index]
        held[column + DERIVATIVE] = change / length + held[column + CORRECTION] / step
    spend(run, 0, WINDOW_COST)
    return float(finish)


@inlined
def _room_for_arrivals(molecules: Molecules, index: int) -> int:
    return int(min(molecules.tolerance * molecules.rows[START, index], 1e15))


@inlined
def confine_counts(counters: Records, molecules: Molecules) -> None:
    """Makes the sides of the window a stop rule."""
    for count in molecules.counts:
        counter = counters[count.counter]
        count.least, count.most = counter.least, counter.most
        counter.least = max(counter.least, count.start - count.radius)
        counter.most = min(counter.most, count.start + count.radius)
    for index in range(len(molecules.table)):
        molecule = molecules.table[index]
        if molecule.is_released:
            molecule.most = counters[molecule.counter].most
            counters[molecule.counter].most = min(molecule.most, _room_for_arrivals(molecules, index))


@deferred
def close_window(counters: Records, molecules: Molecules, run: Record, held: Floats) -> None:
    """Brings the molecules to the present moment. An event that left the window came at its very end."""
    table, rows, origin = molecules.table, molecules.rows, held[molecules.first_column + ORIGIN]
    elapsed = run.time - origin
    for count in molecules.counts:
        counter = counters[count.counter]
        counter.least, counter.most = count.least, count.most
        count.derivative = min(max(counter.count - count.start, -count.radius), count.radius) / elapsed
    for index in range(len(table)):
        molecule, rows[END, index] = table[index], rows[START, index]
        if molecule.is_released and elapsed > 0.0:
            molecule.inflow = (
                min(counters[molecule.counter].count, _room_for_arrivals(molecules, index)) / elapsed
            )
    if elapsed > 0.0:
        take_step(molecules, origin, elapsed)
    for index in range(len(table)):
        molecule, column, arrived = table[index], table[index].column, 0
        if not abs(rows[END, index]) < math.inf:
            run.ending, run.bad_molecule = Ending.BAD_MOLECULE, index
        if molecule.is_released:
            counter = counters[molecule.counter]
            arrived, counter.count, counter.most = counter.count, 0, molecule.most
        amount = max(rows[END, index], 0.0) + max(arrived - molecule.inflow * elapsed, 0.0)
        level = max(held[column + LEVEL] + held[column + DERIVATIVE] * elapsed, 0.0) + arrived
        held[column + LEVEL], held[column + DERIVATIVE], held[column + CORRECTION] = (
            level,
            0.0,
            amount - level,
        )
