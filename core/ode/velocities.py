"""The velocities at all nodes of a step at once, and the Jacobian at one of them."""

import numpy as np

from core.formulas.operations import Op, apply
from core.kernels import subroutine
from core.ode.collocation import END
from core.ode.lanes import WIDTH, larger, load, spread, store, summed
from core.ode.layout import Scratch, System


@subroutine
def run_steps(system: System, scratch: Scratch, first: int, last: int, node: int) -> None:
    """Those of the program's steps. What is dear is computed only from `node` on."""
    code, registers = system.code, scratch.registers
    for step in range(first, last):
        op, a, b, c = code[step, 0], code[step, 1], code[step, 2], code[step, 3]
        result = len(registers) - len(code) + step
        left, right = load(registers, (a,)), load(registers, (b,))
        if op == Op.MULTIPLY:
            store(registers, (result,), left * right)
        elif op == Op.ADD:
            store(registers, (result,), left + right)
        elif op == Op.DIVIDE:
            store(registers, (result,), left / right)
        elif op == Op.SUBTRACT:
            store(registers, (result,), left - right)
        else:
            for own in range(node, WIDTH):
                registers[result, own] = apply(op, registers[a, own], registers[b, own], registers[c, own])


@subroutine
def find_velocities(system: System, scratch: Scratch, node: int) -> bool:
    """From `values` and the times in the first register, from `node` on. False if not finite."""
    registers, values, fluxes, flows = scratch.registers, scratch.values, scratch.fluxes, system.flows
    for register in range(1, system.totals + 1):
        store(registers, (register,), spread(0.0))
    for row in range(len(system.members)):
        register, state = system.members[row, 0], system.members[row, 1]
        seen = larger(load(values, (state,)), spread(system.floor[state]))
        store(registers, (register,), load(registers, (register,)) + seen)
    run_steps(system, scratch, 0, system.rate_steps, node)
    is_finite = True
    for process in range(len(fluxes)):
        source, rate = system.processes[process, 0], system.processes[process, 1]
        flux = load(registers, (rate,)) * (spread(1.0) if source < 0 else load(values, (source,)))
        store(fluxes, (process,), flux)
        if not np.isfinite(summed(flux)):
            # A rate may be infinite where it has no cells.
            for own in range(node, WIDTH):
                if source >= 0 and max(values[source, own], system.floor[source]) == 0:
                    fluxes[process, own] = 0.0
                is_finite &= np.isfinite(fluxes[process, own])
    row = 0
    for state in range(len(values)):
        # The sum keeps its rounding, or a fast exchange would hide a slow loss.
        total, lost = spread(0.0), spread(0.0)
        while row < len(flows) and flows[row, 0] == state:
            term = load(fluxes, (flows[row, 1],)) * spread(system.changes[row])
            before, total = total, total + term
            part = total - before
            lost += (before - (total - part)) + (term - part)
            row += 1
        store(scratch.velocities, (state,), total + lost)
    return is_finite


@subroutine
def find_jacobian(system: System, scratch: Scratch, node: int) -> None:
    """After all the program's steps. A term that is not finite, as at an empty state, is left out."""
    for slot in range(len(scratch.jacobian)):
        scratch.jacobian[slot] = 0.0
    for row in range(len(system.jacobian_terms)):
        source, term = system.jacobian_terms[row, 1], scratch.registers[system.jacobian_terms[row, 2], node]
        if source >= 0:
            term *= max(scratch.values[source, node], system.floor[source])
        if np.isfinite(term):
            scratch.jacobian[system.jacobian_terms[row, 0]] += system.weights[row] * term


@subroutine
def find_fastest(system: System, scratch: Scratch) -> None:
    """After `find_velocities`: each state's largest rate."""
    for state in range(len(scratch.fastest)):
        scratch.fastest[state] = abs(scratch.jacobian[state])
    for process in range(len(system.processes)):
        source, rate = system.processes[process, 0], scratch.registers[system.processes[process, 1], END]
        if source >= 0 and np.isfinite(rate):
            scratch.fastest[source] = max(scratch.fastest[source], abs(rate))
