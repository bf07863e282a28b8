"""The arrays that the engine works on, and the steps that all its methods share."""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.arrays import Floats, Ints
from core.formulas import program
from core.formulas.operations import apply
from core.kernels import inlined, subroutine
from core.kernels.deferred import deferred
from core.stochastic.common.draws import GENERATOR_FIELDS
from core.stochastic.common.intrinsics import Record, opaque

# Of cells and molecules: whole numbers, unless the molecules are continuous.
Counts = NDArray[Any]
# A structured array, each of whose rows is a `Record`.
Records = Record

run_program, run_bounds = deferred(program.run), deferred(program.run_bounds)

# Up to here a count is exact as a float, and so in JSON.
MOST_CELLS = 2**53
# Leaves room to add up the rates of all cells.
LARGEST_RATE = 1e280


class Ending(IntEnum):
    OPEN = 0
    STOP_RULE = 1
    TOO_MANY_EVENTS = 2
    TOO_MANY_CELLS = 3
    # The run goes on without its list of cells.
    OUTGROWN_LIST = 4
    # From here on they fail the job.
    BAD_RATE = 5
    UNBOUNDED_RATE = 6
    BAD_AMOUNT = 7
    ENDLESS_TRIGGER = 8
    UNDECIDED_TRIGGER = 9
    BAD_MOLECULE = 10


def fields(**kinds: type) -> np.dtype[np.void]:
    return np.dtype(list(kinds.items()), align=True)


# The cells of a state, or a total of states. The last counter is always 1, and is the source of every influx.
COUNTER = fields(
    count=np.int64,
    # The box: while every count stays in low..high, the bounds on the rates hold.
    low=np.int64,
    high=np.int64,
    # How far from the count to move a side when it is crossed, unless the sides are rigid.
    stride=np.int64,
    rigid=np.bool_,
    # Where a staged state is counted as a whole: its stages, and where its cells start in the list.
    stages=np.uint16,
    list_start=np.int32,
    # The processes of which it is the source.
    first_process=np.int64,
    last_process=np.int64,
    # If so few rates depend on it that they can be bounded again without a new box: their processes among
    # the network's `dependents`, and the cost of that in candidate events. Otherwise 0.
    first_dependent=np.int64,
    last_dependent=np.int64,
    local_cost=np.float64,
    # Outside least..most a stop rule ends the run.
    least=np.int64,
    most=np.int64,
    # Per unit time: the mean and the variance of the change, and the events of one cell.
    drift=np.float64,
    variance=np.float64,
    turnover=np.float64,
    # For the error control of a leap.
    slack=np.float64,
    # Whether it is the source of a process, and whether a rate depends on it.
    acts=np.bool_,
    regulates=np.bool_,
)

# Indices are unsigned, which spares Numba's test for an index from the end.
PROCESS = fields(
    source=np.uint32,
    # Its first two changes are repeated here, where the inner loops reach them sooner.
    counter_a=np.uint32,
    counter_b=np.uint32,
    amount_a=np.int32,
    amount_b=np.int32,
    changes_more=np.bool_,
    # All bits are set if its rate is that of ticks, of which the last of a cell fires it.
    tick_mask=np.int8,
    field_shift=np.uint8,
    # Whether it is among the network's `dependents`.
    is_local=np.bool_,
    # For each cell of the source: the levels at which a candidate is accepted, and those that are undecided.
    sure_levels=np.int64,
    undecided_levels=np.int64,
    # Where all counters are fields of one word: what the source's field, at `field_shift`, counts
    # from; its bits; and the change to the word.
    field_origin=np.int64,
    field_mask=np.int64,
    packed_change=np.int64,
    first_change=np.uint64,
    last_change=np.uint64,
    # The rate of candidates that its slots stand for.
    candidate_rate=np.float64,
    # Of all its source's cells together, in a half of a leap.
    propensity=np.float64,
    # Per cell of the source: now, and over the box.
    rate=np.float64,
    floor=np.float64,
    ceiling=np.float64,
    # The rate is `factor` times the register `output`, which some of the network's `steps` compute.
    # After those, up to `last_input`, stand the registers of the densities that they read.
    factor=np.float64,
    output=np.uint64,
    first_step=np.uint64,
    last_step=np.uint64,
    last_input=np.uint32,
    # Whether a leap leaves it to fire one event at a time.
    is_critical=np.bool_,
)

CHANGE = fields(amount=np.int64, counter=np.uint64)

# Saved runs hold its bytes: see `runs._SAVED_LAYOUT`.
RUN = fields(
    **dict(GENERATOR_FIELDS),
    time=np.float64,
    ending=np.int64,
    # The lesser of the events and the work that are left to it, and by how much the events are more.
    # One event at a time is one of each, and a leap is one of each for each process.
    allowance=np.int64,
    spare_events=np.int64,
    # The events in leaps, beyond that charge.
    leapt=np.float64,
    outputs=np.int64,
    # What to blame if it fails, with the last two fields; and the rate or amount that was not valid.
    bad_process=np.int32,
    bad_trigger=np.int32,
    bad_value=np.float64,
    # The slots in use, and the rate of candidates that each stands for.
    slots=np.int64,
    slot_rate=np.float64,
    # In a list of cells, that of the undecided candidate.
    place=np.int64,
    # The time up to which the box's bounds hold.
    horizon=np.float64,
    # What it has learnt about the boxes that suit it.
    tightness=np.float64,
    unproved_signs=np.int64,
    bulk_events=np.float64,
    # What thinning has lately cost beyond direct steps, and how many of those to take when that mounts.
    thinning_deficit=np.float64,
    direct_events=np.float64,
    # What thinning has cost with no events to show for it, and what steps in bulk have lately saved.
    futile_cost=np.float64,
    bulk_credit=np.float64,
    # The outputs for which the values that it holds are on record.
    held_outputs=np.int64,
    # Of all triggers.
    firings=np.int64,
    # The length of the last guard, the time since one was proved, and the guards since an event or firing.
    guard_window=np.float64,
    blind_time=np.float64,
    idle_guards=np.int64,
    # Whether the triggers' tests have been made yet, and whether it is halted within a period.
    tested=np.bool_,
    paused=np.bool_,
    bad_molecule=np.uint16,
    bad_order=np.int32,
)


class Network(NamedTuple):
    """A tissue's processes between two interventions, with room to work on one run at a time."""

    counters: Records
    processes: Records
    changes: Records
    # The registers start with the densities of these counters, then the time, then the run's own values.
    inputs: NDArray[np.uint64]
    code: Ints
    steps: Ints
    dependents: Ints
    registers: Floats
    lows: Floats
    highs: Floats
    # The process of each slot that a candidate event can fall in.
    slots: NDArray[np.uint32]
    # Where all counters are fields of one word: the bits of each, and the widest box that fits.
    field_bits: int
    widest_packed: int
    volume: float
    timed: bool
    # Rough costs, in candidate events, of a new box and of a direct step.
    box_cost: float
    step_cost: float


@inlined
def events_left(run: Record) -> int:
    return int(run.allowance + max(run.spare_events, 0))


@inlined
def work_left(run: Record) -> int:
    return int(run.allowance + max(-run.spare_events, 0))


@inlined
def spend(run: Record, events: int, work: int) -> None:
    events, work = events_left(run) - events, max(work_left(run) - work, -1)
    run.allowance, run.spare_events = min(events, work), events - work


@inlined
def next_index(index: np.uint64, stride: int) -> np.uint64:
    """For a loop of few turns. Left to count, the compiler unrolls it into something slower."""
    return np.uint64(opaque(np.int64(index) + stride))


@inlined
def _add(counter: Record, amount: int) -> int:
    """Returns a negative number if that leaves the box."""
    counter.count += amount
    return int((counter.count - counter.low) | (counter.high - counter.count))


@inlined
def fire(counters: Records, changes: Records, process: Record, times: int) -> bool:
    """Applies the process `times` times, without a branch if that is 0, and says if the box was left."""
    outside = _add(counters[process.counter_a], process.amount_a * times)
    outside |= _add(counters[process.counter_b], process.amount_b * times)
    if process.changes_more:
        index = process.first_change + np.uint64(2)
        while index != process.last_change:
            outside |= _add(counters[changes[index].counter], changes[index].amount * times)
            index = next_index(index, 1)
    return outside < 0


@inlined
def write_output(counters: Records, run: Record, path: Ints) -> None:
    row, state = np.uint64(run.outputs), np.uint64(0)
    while state != np.uint64(path.shape[1]):
        path[row, state] = counters[state].count
        state = next_index(state, 1)
    run.outputs += 1


@subroutine
def is_zero_within_rounding(code: Ints, registers: Floats, lows: Floats, highs: Floats, output: int) -> bool:
    """Of a register that has come out negative."""
    for index in range(len(registers) - len(code)):
        lows[index] = highs[index] = registers[index]
    run_bounds(code, lows, highs)
    return bool(highs[output] >= 0.0)


@inlined
def compute(code: Ints, steps: Ints, registers: Floats, first: np.uint64, last: np.uint64) -> None:
    """Runs the instructions that steps[first:last] name."""
    offset = len(registers) - len(code)
    for index in range(first, last):
        step = steps[index]
        a, b, c = registers[code[step, 1]], registers[code[step, 2]], registers[code[step, 3]]
        registers[offset + step] = apply(code[step, 0], a, b, c)


@inlined
def read_rate(network: Network, run: Record, index: int) -> None:
    """Sets a process's rate from the registers. One that is not valid fails the run if it has cells."""
    process = network.processes[index]
    value = network.registers[process.output]
    process.rate = value * process.factor
    if not 0.0 <= process.rate < LARGEST_RATE:
        process.rate = 0.0
        if network.counters[process.source].count == 0 or run.ending != Ending.OPEN:
            return
        arrays = network.code, network.registers, network.lows, network.highs
        if not (-math.inf < value < 0.0 and is_zero_within_rounding(*arrays, process.output)):
            run.ending, run.bad_process, run.bad_value = Ending.BAD_RATE, index, value


@inlined
def update_rate(network: Network, run: Record, index: int) -> None:
    """Sets one process's rate for the present moment."""
    process, registers = network.processes[index], network.registers
    for register in network.steps[process.last_step : process.last_input]:
        registers[register] = network.counters[network.inputs[register]].count / network.volume
    registers[len(network.inputs)] = run.time
    compute(network.code, network.steps, registers, process.first_step, process.last_step)
    read_rate(network, run, index)


@subroutine
def update_rates(network: Network, run: Record) -> float:
    """Sets the rate of every process for the present moment, and returns the rate of all events."""
    for index in range(len(network.inputs)):
        network.registers[index] = network.counters[network.inputs[index]].count / network.volume
    network.registers[len(network.inputs)] = run.time
    compute(network.code, network.steps, network.registers, np.uint64(0), np.uint64(len(network.code)))
    total = 0.0
    for index in range(len(network.processes)):
        read_rate(network, run, index)
        process = network.processes[index]
        total += process.rate * network.counters[process.source].count
    return total
