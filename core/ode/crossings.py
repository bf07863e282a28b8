"""Finds the first moment in a step at which a test changes, by bounds on ever shorter parts of the step.

A test changes only once it is clear of the solution's error, so a density that merely tends to a threshold
never crosses it. The moment is then traced back to the crossing itself.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.formulas.expression import TIME, Expression, variables
from core.formulas.program import Program, run_bounds
from core.formulas.program import run as evaluate
from core.kernels import subroutine
from core.ode.dense import increment_at
from core.ode.lanes import WIDTH, load, spread, store
from core.ode.layout import Run, members_of

# What a test sees of a state that has decayed past the least number, and so is not truly empty.
_UNDERFLOWED = 1e-290
# Shares of a step. Where bounds cannot decide a test, as for two equal densities, it is sampled.
_FINEST, _SAMPLED, _FINE_BOXES = 2.0**-53, 2.0**-12, 600
_SAME_MOMENT = 1e-11


class Watch(NamedTuple):
    # A program whose first register is the time, and whose next add up densities.
    code: Ints
    tests: Ints
    members: Ints
    # By test and input.
    uses: Bools
    truth: Bools
    # By state: the least density that a test sees, and the density below which it cannot truly radius 0.
    least: Floats
    vanishes_below: Floats
    # By input: its relative error, and in this step its absolute one, start, least value and dense output.
    relative_errors: Floats
    margins: Floats
    starts: Floats
    floors: Floats
    dense: Floats
    is_narrow: Bools
    low: Floats
    high: Floats
    series: Floats
    # By test: whether bounds on this step leave it open, and the share of the step at which it changes.
    may_change: Bools
    found: Floats


def new_watch(tests: Sequence[Expression], relative_errors: Floats) -> Watch:
    """`relative_errors` are the states' relative errors."""
    inputs = [TIME, *(variable for variable in variables(tests) if variable.states)]
    program, size = Program(tests, inputs), len(inputs)
    uses = np.zeros((len(tests), size), dtype=np.bool_)
    for row, test in enumerate(tests):
        uses[row, [inputs.index(variable) for variable in variables([test])]] = True
    return Watch(
        code=program.code,
        tests=program.outputs,
        members=members_of(inputs[1:]),
        uses=uses,
        truth=np.zeros(len(tests), dtype=np.bool_),
        least=np.zeros(len(relative_errors)),
        vanishes_below=np.zeros(len(relative_errors)),
        relative_errors=np.array([0.0, *(relative_errors[list(total.states)].max() for total in inputs[1:])]),
        margins=np.zeros(size),
        starts=np.zeros(size),
        floors=np.zeros(size),
        dense=np.zeros((size, WIDTH)),
        is_narrow=np.zeros(size, dtype=np.bool_),
        low=program.registers.copy(),
        high=program.registers.copy(),
        series=np.zeros(WIDTH),
        may_change=np.zeros(len(tests), dtype=np.bool_),
        found=np.zeros(len(tests)),
    )


@subroutine
def _gather(watch: Watch, run: Run, floor: Floats) -> None:
    for row in range(1, len(watch.starts)):
        watch.starts[row] = watch.floors[row] = 0.0
        store(watch.dense, (row,), spread(0.0))
    for member in range(len(watch.members)):
        row, state = watch.members[member, 0], watch.members[member, 1]
        if abs(run.densities[state]) >= watch.vanishes_below[state]:
            watch.least[state] = floor[state]
        elif run.densities[state] > 0:
            watch.least[state] = _UNDERFLOWED
        watch.starts[row] += run.densities[state]
        watch.floors[row] += watch.least[state]
        store(watch.dense, (row,), load(watch.dense, (row,)) + load(run.dense, (state,)))
    for row in range(1, len(watch.starts)):
        start = watch.starts[row]
        watch.margins[row] = watch.relative_errors[row] * max(
            abs(start), abs(start + increment_at(watch.dense, row, 1.0))
        )


@subroutine
def _radius(watch: Watch, row: int, middle: float, width: float) -> float:
    """How far an input gets from its value in the middle of a part, by its Taylor series there."""
    series = watch.series
    for power in range(WIDTH):
        series[power] = watch.dense[row, power]
    for lowest in range(WIDTH - 1):
        for power in range(WIDTH - 2, lowest - 1, -1):
            series[power] += (2 * middle - 1) * series[power + 1]
    radius = abs(series[WIDTH - 1]) / 2
    for power in range(WIDTH - 1, 0, -1):
        radius = radius * width + abs(middle * series[power] + series[power - 1] / 2)
    return float(radius * width)


@subroutine
def _set_inputs(watch: Watch, run: Run, step: float, first: float, last: float, widening: float) -> None:
    """To their bounds between these shares of the step, widened by `widening` times their errors."""
    clock, middle = run.clock[0], (first + last) / 2
    watch.low[0] = clock.time + (clock.remainder + first * step)
    watch.high[0] = clock.time + (clock.remainder + last * step)
    watch.is_narrow[0] = watch.low[0] == watch.high[0]
    for row in range(1, len(watch.starts)):
        value = watch.starts[row] + increment_at(watch.dense, row, middle)
        radius = _radius(watch, row, middle, last - first) if last > first else 0.0
        watch.is_narrow[row] = radius <= watch.margins[row]
        radius += widening * watch.margins[row]
        watch.low[row] = max(value - radius, watch.floors[row])
        watch.high[row] = max(value + radius, watch.floors[row])


@subroutine
def _differs(watch: Watch, run: Run, step: float, test: int, share: float) -> bool:
    """From what it was. A test that is undefined is false."""
    _set_inputs(watch, run, step, share, share, 0.0)
    evaluate(watch.code, watch.low)
    return bool((watch.low[watch.tests[test]] == 1) != watch.truth[test])


@subroutine
def _stays(watch: Watch, test: int) -> bool:
    register = watch.tests[test]
    return bool(watch.low[register] == 1 if watch.truth[test] else watch.high[register] == 0)


@subroutine
def _clearly_differs(watch: Watch, run: Run, step: float, test: int, share: float) -> bool:
    if not _differs(watch, run, step, test, share):
        return False
    _set_inputs(watch, run, step, share, share, 1.0)
    is_exact = True
    for row in range(len(watch.starts)):
        is_exact &= not watch.uses[test, row] or watch.low[row] == watch.high[row]
    run_bounds(watch.code, watch.low, watch.high)
    return bool(is_exact or watch.low[watch.tests[test]] == watch.high[watch.tests[test]])


@subroutine
def _trace_back(watch: Watch, run: Run, step: float, test: int, before: float, after: float) -> float:
    if _differs(watch, run, step, test, before):
        return before
    for _ in range(64):
        middle = (before + after) / 2
        if _differs(watch, run, step, test, middle):
            after = middle
        else:
            before = middle
    return after


@subroutine
def _first_change(watch: Watch, run: Run, step: float, test: int) -> float:
    first, width, kept, boxes = 0.0, 0.5, 0.0, 0
    if _clearly_differs(watch, run, step, test, first):
        return first
    while first < 1:
        last, boxes = min(first + width, 1.0), boxes + 1
        _set_inputs(watch, run, step, first, last, 0.0)
        run_bounds(watch.code, watch.low, watch.high)
        if _stays(watch, test):
            first, width, kept = last, 2 * width, last
            continue
        is_narrow = True
        for row in range(len(watch.starts)):
            is_narrow &= watch.is_narrow[row] or not watch.uses[test, row]
        if not is_narrow and width > (_FINEST if boxes < _FINE_BOXES else _SAMPLED):
            width /= 2
            continue
        if _clearly_differs(watch, run, step, test, last):
            return _trace_back(watch, run, step, test, kept, last)
        first, width = last, 2 * width
        kept = kept if _differs(watch, run, step, test, last) else last
    return np.inf


@subroutine
def first_crossing(watch: Watch, run: Run, floor: Floats, step: float, jumps: bool) -> float:
    """The share of the step at which tests first change, or inf. It updates their truth."""
    found, earliest = watch.found, np.inf
    _gather(watch, run, floor)
    _set_inputs(watch, run, step, 0.0, 1.0, 0.0)
    run_bounds(watch.code, watch.low, watch.high)
    for test in range(len(found)):
        found[test], watch.may_change[test] = np.inf, not _stays(watch, test)
    for test in range(len(found)):
        if watch.may_change[test]:
            found[test] = _first_change(watch, run, step, test)
            # A rate's switch can stop a density on the very threshold, which it then never gets clear of.
            if jumps and found[test] > 1 and not _differs(watch, run, step, test, 0.0):  # noqa: SIM102
                if _differs(watch, run, step, test, 1.0):
                    found[test] = _trace_back(watch, run, step, test, 0.0, 1.0)
            earliest = min(earliest, found[test])
    for test in range(len(found)):
        # Rounding must not decide which of two triggers on one threshold acts.
        leeway = 0.0
        for row in range(len(watch.relative_errors)):
            if watch.uses[test, row] and watch.relative_errors[row]:
                leeway = _SAME_MOMENT
        if found[test] <= min(earliest + leeway, 1.0):
            watch.truth[test] = not watch.truth[test]
    return earliest
