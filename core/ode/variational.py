"""The kernel that solves the variational equation, s' = J(y) s, along steps that the ODE has taken.

That is the staggered direct method: one factorisation serves all directions, and the densities do not depend
on whether sensitivities are asked for. A tissue at rest takes long steps while its sensitivities move, so a
step is cut into parts, on its dense output, until those too are within the tolerance.
"""

from typing import Any, NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.kernels import kernel, subroutine
from core.ode.collocation import (
    END,
    LAST_COEFFICIENT,
    NODE_LANES,
    NODES,
    START_WEIGHTS,
    factor,
    next_step,
    solve,
    step_towards,
)
from core.ode.decoupled import absolute
from core.ode.dense import dense_coefficients, increment_at, increments_at
from core.ode.lanes import WIDTH, Lanes, lane, load, spread, store, summed
from core.ode.layout import Scratch, System
from core.ode.stepping import Records
from core.ode.tolerance import LEAST_ATOL
from core.ode.velocities import find_jacobian, find_velocities, run_steps

_ROUNDING = 1e-14
# Relative to the time. A part this short crosses a kink whatever its error.
_SHORTEST = 1e-13
_MOST_PARTS = 20_000
# Of a part. Its start is sampled this much later, so as not to see a jump that lies on it.
_MOMENT = 1e-11
# The weights that carry values at the nodes back to the start.
_TO_START = np.linalg.inv(np.vander(NODES, increasing=True))[:1].copy()


class Sweep(NamedTuple):
    """A last axis of 8 is the nodes."""

    # The states after this many are constants.
    moving: int
    # Where the sweep stands: the densities, and their sensitivities by direction and state.
    densities: Floats
    sensitivities: Floats
    # By direction, the largest relative change of a parameter. Rounding disturbs a density in proportion.
    magnitudes: Floats
    # The sensitivities by output time, direction and state; and the rows filled so far.
    table: Floats
    rows: Ints
    # In this step, the densities' dense output. In this part of it: the sensitivities by direction and
    # unknown, the dense output of one of them, the Jacobian by slot, and its factors.
    dense: Floats
    nodes: Floats
    coefficients: Floats
    jacobian: Floats
    factors: Floats
    # By slot, the Jacobian at the part's start less what the nodes imply; by unknown, what that adds to s'.
    unseen: Floats
    defects: Floats


def new_sweep(system: System, moving: int, directions: int, times: int) -> Sweep:
    pattern = system.pattern
    return Sweep(
        moving=moving,
        densities=np.empty(pattern.states),
        sensitivities=np.empty((directions, pattern.states)),
        magnitudes=np.empty(directions),
        table=np.empty((times, directions, pattern.states)),
        rows=np.zeros(1, np.int64),
        dense=np.empty((pattern.states, WIDTH)),
        nodes=np.empty((directions, len(pattern.order), WIDTH)),
        coefficients=np.empty((1, WIDTH)),
        jacobian=np.empty((pattern.blocks, WIDTH)),
        factors=np.empty((pattern.blocks, WIDTH, WIDTH)),
        unseen=np.empty(pattern.blocks),
        defects=np.empty(len(pattern.order)),
    )


def start_sweep(sweep: Sweep, start: Floats) -> None:
    """`start` is dual."""
    sweep.densities[:], sweep.sensitivities[:] = start[0], start[1:]
    constants = np.abs(start[:, sweep.moving :])
    sizes = np.where(constants[0], constants[0], np.inf)
    np.maximum.reduce(constants[1:] / sizes, axis=1, initial=0.0, out=sweep.magnitudes)


@subroutine
def _evaluate(system: System, scratch: Scratch, sweep: Sweep, span: Any, shares: Lanes, node: int) -> None:
    """The whole program at these shares of the step, from `node` on."""
    for own in range(WIDTH):
        scratch.registers[0, own] = min(span.start + lane(shares, own) * span.length, span.end)
    for state in range(len(sweep.densities)):
        values = spread(sweep.densities[state]) + increments_at(sweep.dense, state, shares)
        store(scratch.values, (state,), values)
    find_velocities(system, scratch, node)
    run_steps(system, scratch, system.rate_steps, len(system.code), node)


@subroutine
def _linearise(system: System, scratch: Scratch, sweep: Sweep, span: Any, first: float, width: float) -> None:
    """In the part of the step that starts at the share `first`."""
    _evaluate(system, scratch, sweep, span, spread(first + _MOMENT * width), END)
    find_jacobian(system, scratch, END)
    for slot in range(len(scratch.jacobian)):
        sweep.unseen[slot] = scratch.jacobian[slot]
    _evaluate(system, scratch, sweep, span, spread(first) + load(NODE_LANES, (0,)) * spread(width), 0)
    for node in range(WIDTH):
        find_jacobian(system, scratch, node)
        for slot in range(len(scratch.jacobian)):
            sweep.jacobian[slot, node] = scratch.jacobian[slot]
            sweep.unseen[slot] -= _TO_START[0, node] * scratch.jacobian[slot]


@subroutine
def _solve_part(system: System, scratch: Scratch, sweep: Sweep, length: float, rtol: float) -> float:
    """Fills `nodes`. Gives the error, of which 1 is allowed: estimated as in `newton.add_errors`."""
    factor(system.pattern, sweep.jacobian, length, sweep.factors)
    error, entries = 0.0, system.pattern.entries
    for direction in range(len(sweep.nodes)):
        nodes, start, largest = sweep.nodes[direction], sweep.sensitivities[direction], 0.0
        for row in range(len(nodes)):
            push, sweep.defects[row] = start[row] / length if row < len(start) else 0.0, 0.0
            store(nodes, (row,), load(START_WEIGHTS, (0,)) * spread(push))
        solve(system.pattern, sweep.factors, nodes)
        for slot in range(len(entries)):
            sweep.defects[entries[slot, 0]] += sweep.unseen[slot] * nodes[entries[slot, 1], 0]
        for state in range(sweep.moving):
            largest = max(largest, abs(start[state]), abs(nodes[state, END]))
        for state in range(sweep.moving):
            values = load(nodes, (state,))
            noise = _ROUNDING * (largest + sweep.magnitudes[direction] * abs(scratch.values[state, END]))
            scale = rtol * summed(absolute(values)) / WIDTH + noise + LEAST_ATOL
            own = abs(summed(load(LAST_COEFFICIENT, (0,)) * (values - spread(start[state]))))
            own += NODES[0] * abs(sweep.defects[state]) / (1 / length + abs(sweep.jacobian[state, 0]))
            error = max(error, own / scale if np.isfinite(own) else np.inf)
    return error


@subroutine
def _keep_part(sweep: Sweep, times: Floats, start: float, length: float, end: float) -> None:
    first = last = sweep.rows[0]
    while last < len(times) and times[last] < end:
        last += 1
    for direction in range(len(sweep.nodes)):
        for state in range(len(sweep.densities)):
            before = sweep.sensitivities[direction, state]
            values = load(sweep.nodes, (direction, state)) if state < sweep.moving else spread(before)
            store(sweep.coefficients, (0,), dense_coefficients(values - spread(before)))
            for row in range(first, last):
                share = min(max((times[row] - start) / length, 0.0), 1.0)
                sweep.table[row, direction, state] = before + increment_at(sweep.coefficients, 0, share)
            if state < sweep.moving:
                sweep.sensitivities[direction, state] = sweep.nodes[direction, state, END]
    sweep.rows[0] = last


@kernel
def sweep_steps(
    system: System, scratch: Scratch, sweep: Sweep, records: Records, first: int, last: int, rtol: float
) -> bool:
    """Over the recorded steps from `first` up to `last`. False if the tolerance cannot be met."""
    for step in range(first, last):
        span = records.spans[step]
        for state in range(len(sweep.densities)):
            increments = load(records.nodes, (step, state)) - spread(sweep.densities[state])
            store(sweep.dense, (state,), dense_coefficients(increments))
        done, wanted, parts = 0.0, 1.0, 0
        while done < span.share:
            width = step_towards(span.share - done, wanted)
            start, length = span.start + done * span.length, width * span.length
            _linearise(system, scratch, sweep, span, done, width)
            error = _solve_part(system, scratch, sweep, length, rtol)
            wanted, parts = next_step(width, wanted, error), parts + 1
            is_shortest = length <= _SHORTEST * (span.start + span.length)
            if parts > _MOST_PARTS or (is_shortest and not np.isfinite(error)):
                return False
            if error <= 1 or is_shortest:
                done = span.share if width == span.share - done else done + width
                end = span.end if done == span.share else min(start + length, span.end)
                _keep_part(sweep, records.times, start, length, end)
                wanted = max(wanted, width) if is_shortest else wanted
        for state in range(len(sweep.densities)):
            sweep.densities[state] = max(records.nodes[step, state, END], system.floor[state])
    return True
