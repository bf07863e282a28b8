"""The kernel that integrates the Taylor coefficients of a clone's generating functions.

With F_i(z, t) = sum P_n z^n for a cell in state i, dF_i/dt = sum of rate x (product of the daughters' F -
F_i). P_0 obeys a closed equation. Each later P_n obeys a linear one, always with the Jacobian of P_0, and
with a source that is a sum of positive products of earlier ones. So an implicit step is one sweep over n,
with one factorisation, and no chance is ever a difference. The forward sensitivities obey the same linear
equations.

A series is that of a state, the constant 1, or the product of two earlier ones. Its last entry is the chance
of any size past the others.
"""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.kernels import inlined, kernel, subroutine
from core.ode.collocation import (
    END,
    LAST_COEFFICIENT,
    MIDDLE,
    START_WEIGHTS,
    Pattern,
    derivative,
    factor,
    next_step,
    solve,
    step_towards,
)
from core.ode.lanes import Lanes, lane, load, spread, store, summed

_NEWTON_STEPS = 12


class Equations(NamedTuple):
    pattern: Pattern
    # By process: its source, and the series of its daughters.
    processes: Ints
    # By product: its two factors. The products follow the states and the constant.
    factors: Ints
    # The partial derivative of each series by each state in it, the states' own first, and then a 0. For
    # those of the products: the product, and the partials of its two factors.
    partials: Ints
    # The Jacobian's terms: slot, process and partial.
    terms: Ints
    # The most daughters of one process, and so the widest gap between sizes that can occur.
    gap: int


class Arrays(NamedTuple):
    """Row 0 has values, and each other their sensitivities to a parameter. A last axis of 8 is the nodes."""

    # By row and process.
    rates: Floats
    # At the step's start: by row, state and size; and by state, 1 - P_0, which keeps a small one's digits.
    start: Floats
    start_alive: Floats
    # Within the step: by order (the values, then one sensitivity), series and size; and by series, 1 - P_0.
    series: Floats
    alive: Floats
    # By series, the largest size that is not 0.
    tops: Ints
    # By product: its derivatives by its two factors, and the part of it that the unknowns are not in.
    weights: Floats
    known: Floats
    partials: Floats
    jacobian: Floats
    blocks: Floats
    # The same for the last entry.
    last_weights: Floats
    last_blocks: Floats
    # By state.
    work: Floats


@inlined
def _convolution(series: Floats, order: int, left: int, right: int, size: int, low: int, high: int) -> Lanes:
    """The sum, for j from low to high, of `left` (of this order) at j times `right` at size - j."""
    even, odd = spread(0.0), spread(0.0)
    for j in range(low, high, 2):
        even += load(series, (order, left, j)) * load(series, (0, right, size - j))
        odd += load(series, (order, left, j + 1)) * load(series, (0, right, size - j - 1))
    if high >= low and not (high - low) % 2:
        even += load(series, (order, left, high)) * load(series, (0, right, size - high))
    return even + odd


@inlined
def _known_part(series: Floats, tops: Ints, order: int, left: int, right: int, size: int) -> Lanes:
    """Of a product's entry: all terms but those with this order's factors at this size."""
    low, high = max(1 - order, size - tops[right]), min(size - 1, tops[left])
    if left != right:
        total = _convolution(series, order, left, right, size, low, high)
        if order:
            total += _convolution(
                series, 1, right, left, size, max(0, size - tops[left]), min(size - 1, tops[right])
            )
        return total
    total = _convolution(series, order, left, left, size, low, high if order else min(high, (size - 1) // 2))
    total += total
    if not order and not size % 2:
        total += load(series, (0, left, size // 2)) * load(series, (0, left, size // 2))
    return total


@subroutine
def _spill(series: Floats, tops: Ints, left_order: int, left: int, right_order: int, right: int) -> Lanes:
    """The chance that two sizes, each of which has an entry, add up to one that has none."""
    last = series.shape[2] - 1
    total, tail = spread(0.0), spread(0.0)
    for size in range(max(1, last - tops[right]), tops[left] + 1):
        tail += load(series, (right_order, right, last - size))
        total += load(series, (left_order, left, size)) * tail
    return total


@subroutine
def _factor(equations: Equations, arrays: Arrays, weights: Floats, step: float, blocks: Floats) -> None:
    partials, jacobian, states = arrays.partials, arrays.jacobian, len(arrays.work)
    for row in range(len(equations.partials)):
        product, left, right = (
            equations.partials[row, 0],
            equations.partials[row, 1],
            equations.partials[row, 2],
        )
        by_left = load(weights, (product, 0)) * load(partials, (left,))
        store(partials, (states + 1 + row,), by_left + load(weights, (product, 1)) * load(partials, (right,)))
    for slot in range(len(jacobian)):
        store(jacobian, (slot,), spread(0.0))
    for row in range(len(equations.terms)):
        slot, rate = equations.terms[row, 0], spread(arrays.rates[0, equations.terms[row, 1]])
        own = spread(1.0 if slot < states else 0.0)
        term = rate * (load(partials, (equations.terms[row, 2],)) - own)
        store(jacobian, (slot,), load(jacobian, (slot,)) + term)
    factor(equations.pattern, jacobian, step, blocks)


@inlined
def _loss(series: Floats, alive: Floats, start_alive: Floats, source: int, daughters: int) -> Lanes:
    """What one event adds to P_0, from the smaller of P_0 and 1 - P_0."""
    if start_alive[source] < 0.5:
        return load(alive, (source,)) - load(alive, (daughters,))
    return load(series, (0, daughters, 0)) - load(series, (0, source, 0))


@inlined
def _roughness(values: Lanes, start: float, floor: float) -> float:
    top: float = summed(load(LAST_COEFFICIENT, (0,)) * (values - spread(start)))
    middle: float = lane(values, MIDDLE)
    return abs(top) / max(floor, abs(middle))


@subroutine
def _solve_empty(equations: Equations, arrays: Arrays, step: float, floor: float) -> float:
    """Newton's method for P_0. It leaves the Jacobian factored, and gives the roughness; NaN if it fails."""
    series, alive, start_alive, work = arrays.series, arrays.alive, arrays.start_alive, arrays.work
    states, lost = len(work), arrays.start[0, :, 0]
    for state in range(states):
        store(series, (0, state, 0), spread(lost[state]))
        store(alive, (state,), spread(start_alive[state]))
    change = roughness = np.inf
    for _ in range(_NEWTON_STEPS):
        for product in range(len(equations.factors)):
            left, right = equations.factors[product, 0], equations.factors[product, 1]
            first, second = load(series, (0, left, 0)), load(series, (0, right, 0))
            store(series, (0, states + 1 + product, 0), first * second)
            store(alive, (states + 1 + product,), load(alive, (left,)) + first * load(alive, (right,)))
            store(arrays.weights, (product, 0), second)
            store(arrays.weights, (product, 1), first)
        _factor(equations, arrays, arrays.weights, step, arrays.blocks)
        if change < 1e-7:
            return roughness
        for state in range(states):
            gain = load(alive, (state,)) - spread(start_alive[state])
            if start_alive[state] >= 0.5:
                gain = spread(lost[state]) - load(series, (0, state, 0))
            store(work, (state,), derivative(gain, step))
        for process in range(len(equations.processes)):
            source, daughters = equations.processes[process, 0], equations.processes[process, 1]
            term = spread(arrays.rates[0, process]) * _loss(series, alive, start_alive, source, daughters)
            store(work, (source,), load(work, (source,)) + term)
        solve(equations.pattern, arrays.blocks, work)
        change = roughness = 0.0
        for state in range(states):
            update = load(work, (state,))
            gone, living = load(series, (0, state, 0)) + update, load(alive, (state,)) - update
            store(series, (0, state, 0), gone)
            store(alive, (state,), living)
            is_rare = start_alive[state] < 0.5
            small, before = (living, start_alive[state]) if is_rare else (gone, lost[state])
            relative = update * spread(1 / max(min(floor, 1e-3), abs(lane(small, MIDDLE))))
            change += np.sqrt(summed(relative * relative))
            roughness = max(roughness, _roughness(small, before, floor))
    return np.nan


@subroutine
def _prepare_last(equations: Equations, arrays: Arrays, order: int, step: float) -> None:
    """A product is past the last size if its left factor is, or else its right one, or else their sum."""
    series, tops, last = arrays.series, arrays.tops, arrays.series.shape[2] - 1
    for product in range(len(equations.factors)):
        left, right = equations.factors[product, 0], equations.factors[product, 1]
        within = spread(0.0)
        for size in range(tops[left] + 1):
            within += load(series, (order, left, size))
        known = _spill(series, tops, order, left, 0, right)
        if order:
            known += _spill(series, tops, 0, left, 1, right) + within * load(series, (0, right, last))
        else:
            store(arrays.last_weights, (product, 0), spread(1.0))
            store(arrays.last_weights, (product, 1), within)
        store(arrays.known, (product,), known)
    if not order:
        _factor(equations, arrays, arrays.last_weights, step, arrays.last_blocks)


@inlined
def _multiply(factors: Ints, weights: Floats, known: Floats, series: Floats, order: int, size: int) -> None:
    first = series.shape[1] - len(factors)
    for product in range(len(factors)):
        total = load(weights, (product, 0)) * load(series, (order, factors[product, 0], size))
        total += load(weights, (product, 1)) * load(series, (order, factors[product, 1], size))
        store(series, (order, first + product, size), total + load(known, (product,)))


@subroutine
def _sweep(
    equations: Equations, arrays: Arrays, parameter: int, step: float, floors: Floats, tiny: float, stop: Ints
) -> float:
    """Solves for one row, and gives its roughness. It skips the sizes that nothing has reached."""
    series, tops, work, known, rates = arrays.series, arrays.tops, arrays.work, arrays.known, arrays.rates
    factors, processes, start = equations.factors, equations.processes, arrays.start
    states, last, order = len(work), series.shape[2] - 1, min(parameter, 1)
    size, reach, roughness = 1 - order, 0, 0.0
    for top in tops:
        reach = max(reach, top)
    weights, blocks, from_start = arrays.weights, arrays.blocks, load(START_WEIGHTS, (0,)) * spread(1 / step)
    while size <= last and not stop[0]:
        if size == last or size > reach + equations.gap:
            size, weights, blocks = last, arrays.last_weights, arrays.last_blocks
            _prepare_last(equations, arrays, order, step)
        else:
            for product in range(len(factors)):
                part = _known_part(series, tops, order, factors[product, 0], factors[product, 1], size)
                store(known, (product,), part)
        for state in range(states):
            store(series, (order, state, size), spread(0.0))
            store(work, (state,), from_start * spread(start[parameter, state, size]))
        _multiply(factors, weights, known, series, order, size)
        for process in range(len(processes)):
            source, daughters = processes[process, 0], processes[process, 1]
            term = spread(rates[0, process]) * load(series, (order, daughters, size))
            if order:
                event = load(series, (0, daughters, size)) - load(series, (0, source, size))
                if not size:
                    event = _loss(series, arrays.alive, arrays.start_alive, source, daughters)
                term += spread(rates[parameter, process]) * event
            store(work, (source,), load(work, (source,)) + term)
        solve(equations.pattern, blocks, work)
        for state in range(states):
            values = load(work, (state,))
            store(series, (order, state, size), values)
            own = 0.0 if order else _roughness(values, start[0, state, size], floors[size])
            if not own <= roughness:
                roughness = own if own < np.inf else np.inf
        _multiply(factors, weights, known, series, order, size)
        for index in range(len(tops)):
            # Subnormal numbers are slow.
            if abs(series[order, index, size, MIDDLE]) + abs(series[order, index, size, END]) < tiny:
                store(series, (order, index, size), spread(0.0))
            elif tops[index] < size < last:
                tops[index], reach = size, max(reach, size)
        size += 1
    return roughness


@subroutine
def _keep(arrays: Arrays, parameter: int) -> None:
    """Makes the step's end the next one's start."""
    start, series, order = arrays.start, arrays.series, min(parameter, 1)
    for state in range(len(arrays.work)):
        for size in range(arrays.tops[state] + 1):
            start[parameter, state, size] = series[order, state, size, END]
        start[parameter, state, -1] = series[order, state, -1, END]
        if not parameter:
            if arrays.start_alive[state] < 0.5:
                arrays.start_alive[state] = arrays.alive[state, END]
                start[0, state, 0] = 1 - arrays.alive[state, END]
            else:
                arrays.start_alive[state] = 1 - start[0, state, 0]


@kernel
def advance(
    equations: Equations,
    arrays: Arrays,
    span: float,
    wanted: float,
    floors: Floats,
    tolerance: float,
    tiny: float,
    steps: int,
    stop: Ints,
) -> tuple[float, float]:
    """Goes on for `span`, or for some steps. Gives the time that it covered, and the next step.

    An entry's roughness is relative to itself, or to its size's floor. The error is about its square.
    """
    time = 0.0
    for _ in range(steps):
        if time >= span or stop[0]:
            break
        step = step_towards(span - time, wanted)
        error = _solve_empty(equations, arrays, step, floors[0]) / tolerance
        for parameter in range(len(arrays.rates)):
            if not error <= 1:
                break
            error = max(error, _sweep(equations, arrays, parameter, step, floors, tiny, stop) / tolerance)
            if parameter:
                _keep(arrays, parameter)
        if error <= 1:
            _keep(arrays, 0)
            time = span if step == span - time else time + step
        wanted = next_step(step, wanted, error)
    return time, wanted
