"""The error that a state is allowed besides `rtol` of itself.

That is next to nothing, so a remnant or a rare mutant that grows later is right. Only two things are
let off: what the rates' rounding leaves unknown, and a small part of what larger states are about to feed it.
Both go by the length of the step, and neither by how long the run is.
"""

import numpy as np

from core.formulas.program import run_bounds
from core.kernels import inlined, subroutine
from core.ode.collocation import END
from core.ode.lanes import WIDTH
from core.ode.layout import Run, Scratch, System

# The error that any state is allowed.
LEAST_ATOL = 1e-280
_LAST_DIGITS = 2.0**-49
# A divisor that moves by less than so many times its last digits may only hover at 0.
_ROUNDINGS = 500
# Of the density that a process acts on.
_MOST_NOISE = 1e-4
# Of `rtol`, and in steps.
_SUPPLY_SHARE, _LOOK_AHEAD = 1e-3, 10.0


@inlined
def error_scale(size: float, own_atol: float, rtol: float, atol: float) -> float:
    return rtol * size + max(own_atol, atol, LEAST_ATOL)


@subroutine
def bound_rates(system: System, scratch: Scratch, end: float) -> None:
    """Over the last digits of the inputs at the step's end.

    So a step may cross a jump once it is too short to tell where. Resting on the edge lets off nothing.
    """
    low, high, code = scratch.low, scratch.high, system.code
    for register in range(system.totals + 1):
        high[register] = 0.0 if register else end
    for row in range(len(system.members)):
        state = system.members[row, 1]
        high[system.members[row, 0]] += max(scratch.values[state, END], system.floor[state])
    for register in range(system.totals + 1):
        value = high[register]
        low[register], high[register] = value - _LAST_DIGITS * abs(value), value + _LAST_DIGITS * abs(value)
    first, done = len(low) - len(code), 0
    for switch in range(len(system.switches) + 1):
        last = system.switches[switch] if switch < len(system.switches) else first + system.rate_steps - 1
        run_bounds(code[done : last + 1 - first], low[: last + 1], high[: last + 1])
        done = last + 1 - first
        if switch < len(system.switches) and not scratch.flips[last]:
            low[last] = high[last] = scratch.registers[last, 0]


@subroutine
def straddles_pole(system: System, scratch: Scratch) -> bool:
    """After `bound_rates`: whether a divisor passes 0, by more than rounding could take it.

    A rate such as (1 - S)/(1.001 - S) is level on both sides, so a step over its pole can show no error.
    """
    for register in system.divisors:
        least, most = scratch.low[register], scratch.high[register]
        blur = (most - least) * _ROUNDINGS
        for node in range(WIDTH):
            value = scratch.registers[register, node]
            least, most = min(least, value), max(most, value)
        if least < 0 < most and most - least > blur:
            return True
    return False


@subroutine
def error_norm(system: System, run: Run, scratch: Scratch, step: float, rtol: float, atol: float) -> float:
    """After `bound_rates`: the step's error, of which 1 is allowed."""
    own_atol, sizes, order = run.own_atol, scratch.sizes, run.by_size
    largest = 0.0
    for state in range(len(own_atol)):
        own_atol[state], largest = 0.0, max(largest, abs(run.densities[state]))
    for row in range(len(system.flows)):
        state, process = system.flows[row, 0], system.flows[row, 1]
        source, rate = system.processes[process, 0], system.processes[process, 1]
        noise = (scratch.high[rate] - scratch.low[rate]) * (1.0 if source < 0 else sizes[source])
        if np.isfinite(noise):
            # What a state loses fast, it forgets.
            unknown = noise / (1 / step + scratch.fastest[state])
            # By the step's start, or Newton's method could run wild and be let off by its own noise.
            before = (largest or np.inf) if source < 0 else abs(run.densities[source])
            own_atol[state] += abs(system.changes[row]) * min(unknown, _MOST_NOISE * before)
    for place in range(1, len(order)):
        for own in range(place, 0, -1):
            if sizes[order[own]] <= sizes[order[own - 1]]:
                break
            order[own], order[own - 1] = order[own - 1], order[own]
    error = 0.0
    for state in order:
        supply, most = 0.0, 0.0
        for link in range(system.fed[state], system.fed[state + 1]):
            feeder = system.feeders[link]
            negligible = max(own_atol[feeder], _SUPPLY_SHARE * rtol * sizes[feeder])
            supply += abs(scratch.jacobian[system.pattern.slots[state, feeder]]) * negligible
            most = max(most, negligible)
        own_atol[state] += min(most, supply / (1 / (_LOOK_AHEAD * step) + scratch.fastest[state]))
        own = scratch.errors[state] / error_scale(sizes[state], own_atol[state], rtol, atol)
        error = max(error, own if np.isfinite(own) else np.inf)
    return error
