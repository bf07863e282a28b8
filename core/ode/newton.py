"""A step: Newton's method on the collocation equations, and the error of its result."""

import numpy as np

from core.kernels import subroutine
from core.ode.collocation import END, LAST_COEFFICIENT, NODE_LANES, NODES, START_DERIVATIVE, derivative
from core.ode.decoupled import absolute, factor, solve
from core.ode.dense import increment_at, increments_at
from core.ode.lanes import WIDTH, load, spread, store, summed
from core.ode.layout import Run, Scratch, System
from core.ode.tolerance import error_scale
from core.ode.velocities import find_fastest, find_jacobian, find_velocities, run_steps

MAX_GROWTH = 10.0
_ITERATIONS = 8
# Of the allowed error.
_CONVERGED = 1e-3
# A correction of this share of a density outdates the Jacobian.
_FAR_OFF = 0.01


@subroutine
def predict(system: System, run: Run, scratch: Scratch, step: float, end: float) -> None:
    """Sets the nodes' times, and carries the last step's polynomials on to them."""
    clock = run.clock[0]
    for node in range(WIDTH):
        scratch.registers[0, node] = min(clock.time + (clock.remainder + step * NODES[node]), end)
    last = clock.last_step
    goes_on = step <= MAX_GROWTH * last
    shares = spread(1.0) + load(NODE_LANES, (0,)) * spread(step / last if goes_on else 0.0)
    for state in range(len(run.densities)):
        start, increment = run.densities[state], spread(0.0)
        if goes_on and start != 0:
            increment = increments_at(run.dense, state, shares) - spread(increment_at(run.dense, state, 1.0))
        store(scratch.increments, (state,), increment)
        if start + scratch.increments[state, END] < system.floor[state]:
            store(scratch.increments, (state,), spread(0.0))
        store(scratch.values, (state,), spread(start) + load(scratch.increments, (state,)))


@subroutine
def _mark_flips(system: System, scratch: Scratch, afresh: bool) -> bool:
    found = False
    for register in system.switches:
        flips = not afresh and scratch.flips[register]
        for node in range(1, WIDTH):
            flips |= scratch.registers[register, node] != scratch.registers[register, 0]
        scratch.flips[register] = flips
        found |= flips
    return found


@subroutine
def solve_collocation(
    system: System, run: Run, scratch: Scratch, step: float, rtol: float, atol: float
) -> bool:
    """Fills `increments` and `values`, and starts `errors` with how far off they are. False if not finite."""
    states, rhs, increments = len(run.densities), scratch.rhs, scratch.increments
    previous, is_outdated, remaining = np.inf, True, 1.0
    for iteration in range(_ITERATIONS):
        if not find_velocities(system, scratch, 0):
            return False
        if is_outdated:
            run_steps(system, scratch, system.rate_steps, len(system.code), END)
            find_jacobian(system, scratch, END)
            factor(system.pattern, scratch.jacobian, step, scratch.factors)
        for state in range(states):
            rise = derivative(load(increments, (state,)), 1.0) * spread(1 / step)
            store(rhs, (state,), load(scratch.velocities, (state,)) - rise)
        solve(system.pattern, scratch.factors, rhs)
        change = 0.0
        for state in range(states):
            start, increment = run.densities[state], load(increments, (state,)) + load(rhs, (state,))
            store(increments, (state,), increment)
            store(scratch.values, (state,), spread(start) + increment)
            scratch.sizes[state] = summed(absolute(spread(start) + increment)) / WIDTH
            scratch.errors[state] = summed(absolute(load(rhs, (state,)))) / WIDTH
            if not np.isfinite(scratch.sizes[state]):
                return False
            scale = error_scale(scratch.sizes[state], run.own_atol[state], rtol, atol)
            change = max(change, scratch.errors[state] / scale)
        contraction = change / previous
        remaining = min(max(contraction / (1 - contraction), 0.01), 10.0) if 0 < contraction < 1 else 10.0
        if change * remaining < _CONVERGED or (contraction > 0.9 and (iteration > 2 or change < 0.01)):
            break
        is_outdated = iteration == 0 and (change * rtol > _FAR_OFF or _mark_flips(system, scratch, True))
        previous = change
    for state in range(states):
        scratch.errors[state] *= remaining
    find_fastest(system, scratch)
    _mark_flips(system, scratch, True)
    return True


@subroutine
def add_errors(system: System, run: Run, scratch: Scratch, step: float, rtol: float) -> bool:
    """Adds the polynomials' errors anywhere in the step, which at its end are far less. Whether a rate jumps.

    The last coefficient tells of what the nodes see, and the defect at the start of what comes before the
    first. That is taken a moment after the start, so as not to see a jump that lies on it.
    """
    states, rhs, increments, clock = len(run.densities), scratch.rhs, scratch.increments, run.clock[0]
    moment = 0.01 * rtol
    scratch.registers[0, END] = clock.time + (clock.remainder + moment * step)
    for state in range(states):
        first = summed(load(START_DERIVATIVE, (0,)) * load(increments, (state,)))
        scratch.values[state, END] = run.densities[state] + moment * first
    is_finite = find_velocities(system, scratch, END)
    for state in range(states):
        first = summed(load(START_DERIVATIVE, (0,)) * load(increments, (state,)))
        store(rhs, (state,), spread(first / step - scratch.velocities[state, END]))
        scratch.values[state, END] = run.densities[state] + increments[state, END]
    solve(system.pattern, scratch.factors, rhs)
    for state in range(states):
        last_coefficient = abs(summed(load(LAST_COEFFICIENT, (0,)) * load(increments, (state,))))
        scratch.errors[state] += last_coefficient + NODES[0] * abs(rhs[state, END]) if is_finite else np.inf
    return _mark_flips(system, scratch, False)
