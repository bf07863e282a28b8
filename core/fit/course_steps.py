"""The kernel that integrates the ODE together with the slopes of its solution by the estimates."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.formulas.program import run
from core.kernels import borrowing_kernel, subroutine
from core.ode.collocation import (
    END,
    NODES,
    START_DERIVATIVE,
    START_WEIGHTS,
    Pattern,
    derivative,
    factor,
    next_step,
    solve,
    step_towards,
)
from core.ode.lanes import WIDTH, load, spread, store, summed

_NEWTON_STEPS = 10
# Relative to the time. A step this short crosses a jump whatever its error.
_SHORTEST = 1e-13


class System(NamedTuple):
    pattern: Pattern
    # A program whose first register is the time, and whose next `totals` add up densities.
    code: Ints
    totals: int
    # Rows of (register, state).
    members: Ints
    # Rows of (target, source or -1, register): the target gains weight x the source's density x the register.
    # The targets are the velocities, the Jacobian's slots, and for each parameter the velocities' slopes by
    # it.
    terms: Ints
    weights: Floats


class Arrays(NamedTuple):
    """A last axis of 8 is the nodes."""

    registers: Floats
    # By layer and state: the densities, then their slopes by each estimate.
    start: Floats
    # By estimate, the slopes of the program's parameters.
    parameter_slopes: Floats
    values: Floats
    work: Floats
    targets: Floats
    blocks: Floats
    # By state: the velocity at the step's start, and the density against which its error counts.
    velocity: Floats
    scales: Floats


@subroutine
def _evaluate(system: System, arrays: Arrays, time: float, step: float) -> None:
    registers, values, targets = arrays.registers, arrays.values, arrays.targets
    for target in range(len(targets)):
        store(targets, (target,), spread(0.0))
    for node in range(WIDTH):
        registers[0] = time + step * NODES[node]
        for register in range(1, system.totals + 1):
            registers[register] = 0.0
        for row in range(len(system.members)):
            registers[system.members[row, 0]] += max(values[system.members[row, 1], node], 0.0)
        run(system.code, registers)
        for row in range(len(system.terms)):
            target, source = system.terms[row, 0], system.terms[row, 1]
            cells, value = 1.0 if source < 0 else values[source, node], registers[system.terms[row, 2]]
            # A rate may be infinite where it has no cells, and a slope where a density is 0.
            if cells != 0.0 and (target < len(values) or np.isfinite(value)):
                targets[target, node] += system.weights[row] * cells * value


@subroutine
def _attempt(system: System, arrays: Arrays, time: float, step: float, depth: float) -> float:
    """Solves for the values at the nodes, and leaves the Jacobian factored. Gives the error; NaN if it fails.

    The error is what the mismatch of the slopes at the start would do over the step, so it also sees a jump.
    """
    values, work, targets, scales = arrays.values, arrays.work, arrays.targets, arrays.scales
    states, start, change = len(values), arrays.start[0], np.inf
    for state in range(states):
        store(values, (state,), spread(start[state]))
    _evaluate(system, arrays, time, 0.0)
    for state in range(states):
        arrays.velocity[state] = targets[state, 0]
    for _ in range(_NEWTON_STEPS):
        _evaluate(system, arrays, time, step)
        factor(system.pattern, targets[states:], step, arrays.blocks)
        if change < 1e-8:
            break
        for state in range(states):
            moved = load(values, (state,)) - spread(start[state])
            store(work, (state,), load(targets, (state,)) - derivative(moved, step))
        solve(system.pattern, arrays.blocks, work)
        floor, change = 1e-250, 0.0
        for state in range(states):
            store(values, (state,), load(values, (state,)) + load(work, (state,)))
            scales[state] = max(abs(start[state]), abs(values[state, END]))
            floor = max(floor, depth * scales[state])
        for state in range(states):
            scales[state] = max(scales[state], floor)
            relative = load(work, (state,)) * spread(1 / scales[state])
            change += np.sqrt(summed(relative * relative))
    else:
        return np.inf if np.isfinite(change) else np.nan
    for state in range(states):
        first = summed(load(START_DERIVATIVE, (0,)) * (load(values, (state,)) - spread(start[state]))) / step
        store(work, (state,), spread(first - arrays.velocity[state]))
    solve(system.pattern, arrays.blocks, work)
    error = 0.0
    for state in range(states):
        own = load(work, (state,)) * spread(1 / scales[state])
        error += summed(own * own) / WIDTH
    return float(np.sqrt(error))


@subroutine
def _keep(system: System, arrays: Arrays, step: float) -> None:
    """Makes the step's end the next one's start, for the densities and their slopes."""
    start, work, states = arrays.start, arrays.work, len(arrays.values)
    for estimate in range(len(start) - 1):
        for state in range(states):
            total = load(START_WEIGHTS, (0,)) * spread(start[estimate + 1, state] / step)
            for parameter in range(arrays.parameter_slopes.shape[1]):
                push = load(arrays.targets, (system.pattern.blocks + (parameter + 1) * states + state,))
                total += push * spread(arrays.parameter_slopes[estimate, parameter])
            store(work, (state,), total)
        solve(system.pattern, arrays.blocks, work)
        for state in range(states):
            start[estimate + 1, state] = work[state, END]
    for state in range(states):
        start[0, state] = arrays.values[state, END]


@borrowing_kernel
def follow(
    system: System,
    arrays: Arrays,
    stops: Floats,
    table: Floats,
    tolerance: float,
    depth: float,
    steps: int,
    stop: Ints,
) -> float:
    """From the first stop on, and fills `table` at each. Gives the time that it got to.

    A density is followed relative to itself, down to `depth` times the largest.
    """
    time, wanted, row = stops[0], 1e-3 * (stops[-1] - stops[0]), 0
    for _ in range(steps):
        while row < len(stops) and stops[row] <= time:
            for layer in range(table.shape[1]):
                for state in range(table.shape[2]):
                    table[row, layer, state] = arrays.start[layer, state]
            row += 1
        if row == len(stops) or stop[0] or not wanted > 0:
            break
        step = step_towards(stops[row] - time, max(wanted, _SHORTEST * time))
        error = _attempt(system, arrays, time, step, depth) / tolerance
        is_shortest = step <= 1.1 * _SHORTEST * time
        if is_shortest and np.isnan(error):
            break
        wanted = next_step(step, wanted, error)
        if error <= 1 or is_shortest:
            _keep(system, arrays, step)
            time = stops[row] if step == stops[row] - time else time + step
    return float(time if row == len(stops) else min(time, np.nextafter(stops[-1], 0.0)))
