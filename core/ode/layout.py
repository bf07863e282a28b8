"""A tissue's ODE, and the state of a run, as the tables that the kernels read."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.arrays import Bools, Floats, Ints
from core.budget import checkpoint
from core.formulas.derivative import gradients
from core.formulas.expression import ONE, TIME, Expression, variables, walk
from core.formulas.operations import STEPWISE
from core.formulas.poles import divisors, factors
from core.formulas.program import Program
from core.model.field import signed_states
from core.model.tissue import Tissue
from core.ode.augmented import AugmentedTissue
from core.ode.collocation import Pattern, find_pattern
from core.ode.lanes import WIDTH

# A total of more states is an unknown of its own in the linear systems, which then stay sparse.
_FEW_STATES = 6


class System(NamedTuple):
    pattern: Pattern
    # A program whose first register is the time, and whose next `totals` add up densities.
    # Its first `rate_steps` give the rates, and the others their partial derivatives.
    code: Ints
    constants: Floats
    totals: int
    rate_steps: int
    # Rows of (register, state).
    members: Ints
    # The registers of the rates' comparisons and floors.
    switches: Ints
    # Those of the factors that the rates divide by.
    divisors: Ints
    # For each process, its source or -1, and its rate's register.
    processes: Ints
    # Rows of (state, process), by state, and the change that an event makes.
    flows: Ints
    changes: Floats
    # Rows of (slot, source or -1, register): the slot gains weight x the source's density x the register.
    jacobian_terms: Ints
    weights: Floats
    # The other states that a state's velocity depends on are feeders[fed[state]:fed[state + 1]].
    fed: Ints
    feeders: Ints
    # 0, or -inf for a state that a negative rate can take below 0.
    floor: Floats


CLOCK = np.dtype(
    [
        # The time is the sum of these two, so that no step is too short to count.
        ("time", np.float64),
        ("remainder", np.float64),
        ("next_step", np.float64),
        # The length of the step that `Run.dense` can be extended from, to predict the next; 0 for none.
        ("last_step", np.float64),
        ("was_rejected", np.int64),
        ("steps", np.int64),
        # The attempts since the time last moved on noticeably from `progressed`.
        ("stalled", np.int64),
        ("progressed", np.float64),
        # The steps over a jump of a rate since the last much longer step, and the length of the latest.
        ("jumps", np.int64),
        ("jump_step", np.float64),
    ]
)


class Run(NamedTuple):
    """All that a run's further course depends on."""

    clock: NDArray[Any]
    densities: Floats
    # The last step's dense output.
    dense: Floats
    # The error that each state is allowed besides its relative one, and the states from the largest down.
    own_atol: Floats
    by_size: Ints


class Scratch(NamedTuple):
    """A last axis of 8 is the nodes."""

    registers: Floats
    low: Floats
    high: Floats
    # By register, whether it is a switch that flips within the step.
    flips: Bools
    fluxes: Floats
    jacobian: Floats
    factors: Floats
    # By state: the change since the step's start, the densities, and their velocities.
    increments: Floats
    values: Floats
    velocities: Floats
    # By unknown: the right-hand side of a linear system, which is solved in place.
    rhs: Floats
    # By state: the mean absolute density in the step, the error of the step, and the largest rate.
    sizes: Floats
    errors: Floats
    fastest: Floats


def table(rows: Sequence[Sequence[int]], width: int) -> Ints:
    return np.array(rows, dtype=np.int64).reshape(-1, width)


def members_of(totals: Sequence[Expression]) -> Ints:
    return table([(row, state) for row, total in enumerate(totals, start=1) for state in total.states], 2)


@lru_cache(maxsize=8)
def system_of(tissue: Tissue) -> System:
    size, rates = len(tissue.states), tissue.rates
    totals = [variable for variable in variables(rates) if variable.states]
    wide = {total: size + i for i, total in enumerate(t for t in totals if len(t.states) > _FEW_STATES)}
    flows, terms = _flows_and_jacobian(tissue, wide)
    poles = factors(divisors(rates))
    program = Program([*rates, *(partial for _, _, _, partial, _ in terms), *poles], [TIME, *totals])
    registers = program.outputs[: len(rates) + len(terms)].tolist()
    entries = sorted({(row, column) for row, column, *_ in terms if row != column})
    pattern = _pattern(size, tuple(entries), len(wide))
    feeds = table([entry for entry in entries if max(entry) < size], 2)
    steps = [node.op for node in walk(rates) if node.args]
    first = len(program.registers) - len(program.code)
    sources = [-1 if process.source is None else process.source for process in tissue.processes]
    placed = zip(terms, registers[len(rates) :], strict=True)
    is_signed = (
        np.arange(size) >= tissue.moving if isinstance(tissue, AugmentedTissue) else signed_states(tissue)
    )
    return System(
        pattern=pattern,
        code=program.code,
        constants=program.registers,
        totals=len(totals),
        rate_steps=len(steps),
        members=members_of(totals),
        switches=np.array([first + step for step, op in enumerate(steps) if op in STEPWISE], dtype=np.int64),
        divisors=np.sort(program.outputs[len(registers) :]),
        processes=table(list(zip(sources, registers, strict=False)), 2),
        flows=table([flow[:2] for flow in flows], 2),
        changes=np.array([flow[2] for flow in flows], dtype=np.float64),
        jacobian_terms=table([(pattern.slots[term[:2]], term[2], register) for term, register in placed], 3),
        weights=np.array([term[-1] for term in terms], dtype=np.float64),
        fed=np.searchsorted(feeds[:, 0], np.arange(size + 1)),
        feeders=feeds[:, 1].copy(),
        floor=np.where(is_signed, -np.inf, 0.0),
    )


_pattern = lru_cache(maxsize=8)(find_pattern)


def _flows_and_jacobian(
    tissue: Tissue, wide: dict[Expression, int]
) -> tuple[list[tuple[int, int, int]], list[tuple[int, int, int, Expression, int]]]:
    """(state, process, change); and the Jacobian's terms, as (row, column, source, partial, weight)."""
    flows, terms = [], []
    for index, (process, gradient) in enumerate(zip(tissue.processes, gradients(tissue.rates), strict=True)):
        checkpoint()
        changes, source = Counter(process.products), -1 if process.source is None else process.source
        parts = [
            (column, source, partial)
            for total, partial in gradient.items()
            for column in ([wide[total]] if total in wide else total.states)
        ]
        if source >= 0:
            changes[source] -= 1
            parts.append((source, -1, process.rate))
        for state, change in changes.items():
            if change:
                flows.append((state, index, change))
                terms += [(state, *part, change) for part in parts]
    for total, row in wide.items():
        terms += [(row, row, -1, ONE, -1), *((row, state, -1, ONE, 1) for state in total.states)]
    return sorted(flows), terms


def new_run(size: int) -> Run:
    return Run(np.zeros(1, CLOCK), np.zeros(size), np.zeros((size, WIDTH)), np.zeros(size), np.arange(size))


def new_scratch(system: System) -> Scratch:
    size = len(system.floor)
    return Scratch(
        registers=np.repeat(system.constants[:, None], WIDTH, axis=1),
        low=system.constants.copy(),
        high=system.constants.copy(),
        flips=np.zeros(len(system.constants), dtype=np.bool_),
        fluxes=np.zeros((len(system.processes), WIDTH)),
        jacobian=np.zeros(system.pattern.blocks),
        factors=np.zeros((system.pattern.blocks, WIDTH)),
        increments=np.zeros((size, WIDTH)),
        values=np.zeros((size, WIDTH)),
        velocities=np.zeros((size, WIDTH)),
        rhs=np.zeros((len(system.pattern.order), WIDTH)),
        sizes=np.zeros(size),
        errors=np.zeros(size),
        fastest=np.zeros(size),
    )
