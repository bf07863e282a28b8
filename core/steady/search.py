"""Searches for steady states where bounds cannot list them. It proves nothing."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from core.arrays import Bools, Floats
from core.formulas.program import Program
from core.graphs import ordered_components, reachable
from core.growth.lines import Candidate
from core.model.field import VectorField
from core.model.tissue import Process
from core.steady.blocks import Block
from core.steady.linearisation import Linearisation
from core.steady.newton import SteadyStateEquations
from core.steady.scales import density_scales

MOST_SUPPORTS = 128
_STARTS = 96
_FEWEST_STARTS = 8
_BATCH_ENTRIES = 1_000_000
_SAME = 1e-5
_MOST_LINES = 4
# The relative error of a simple root.
_RADIUS = 1e-11


def search(
    block: Block,
    background: Floats,
    totals: Sequence[tuple[Floats, float]],
    found: list[Candidate],
) -> bool:
    """Adds to `found` as it goes. Returns whether every feasible set of surviving states was tried."""
    field, scales = block.field, np.log(density_scales(block.linear, background))
    generator = np.random.default_rng(0)
    certain = np.array([_always_acts(process) for process in field.processes], dtype=np.bool_)
    supports = list(islice(_supports(field, background, certain), MOST_SUPPORTS + 1))
    for present in supports[:MOST_SUPPORTS]:
        for equations in forms_of(block, present, background, totals):
            if _drains(equations, certain):
                break
            if present.any():
                count = int(np.clip(_BATCH_ENTRIES // max(1, field.changes.size), _FEWEST_STARTS, _STARTS))
                solutions = equations.solve(_starts(generator, scales, count, int(present.sum())))
            else:
                solutions = np.zeros((0 if any(value for _, value in totals) else 1, 0))
            solutions = solutions[_leaves_the_rest_empty(equations, solutions)]
            found += _distinct(equations, solutions, scales, block.linear)
    return len(supports) <= MOST_SUPPORTS


def forms_of(
    block: Block, present: Bools, background: Floats, totals: Sequence[tuple[Floats, float]] = ()
) -> list[SteadyStateEquations]:
    """Where a switch can stop gains and losses together, their ratio need not tend to 1 at a steady state."""
    forms = (True, False) if block.linear.has_switches else (True,)
    return [SteadyStateEquations(block.field, present, background, totals, by_ratio) for by_ratio in forms]


def ends_line(line: SteadyStateEquations, densities: Floats) -> bool:
    """Whether a steady state with fewer occupied states is where a line of these ends."""
    own = densities[line.present]
    if densities[~line.present].any() or own.all() or not own.any():
        return False
    logs = np.log(np.where(own > 0, own, 1e-4 * own[own > 0].min()))
    reached = line.solve(logs[None])
    stays = np.abs(reached - logs) < np.where(own > 0, 1e-2, 3.0)
    return bool(stays.all(axis=1).any())


def lies_on_line(line: SteadyStateEquations, densities: Floats) -> bool:
    """Whether a steady state with the same occupied states as a line is itself a point of one."""
    if ((densities > 0) != line.present).any():
        return False
    logs = np.log(densities[line.present])
    return _continues(line, logs, _singular_values(line, logs)[1])


def _singular_values(equations: SteadyStateEquations, logs: Floats) -> tuple[Floats, Floats]:
    """With the direction of the least. Taken just beside the point, since on a kink all rates may be flat."""
    _, values, directions = np.linalg.svd(np.nan_to_num(equations.linearise(logs[None] + 1e-12)[1][0]))
    return values, directions[-1]


def _starts(generator: np.random.Generator, scales: Floats, count: int, size: int) -> Floats:
    """Half with all states at one of the scales, half with a scale for each."""
    centres = generator.choice(scales, (count, size))
    centres[::2] = centres[::2, :1]
    return np.asarray(centres + generator.normal(size=(count, size)) * generator.uniform(0.3, 3, (count, 1)))


def _supports(field: VectorField, background: Floats, certain: Bools) -> Iterator[Bools]:
    """Sets of states that could be the occupied ones: those that hold all that they are sure to feed."""
    size = len(field.states)
    position = {state: index for index, state in enumerate(field.states)}
    edges, forced = [], []
    for process, acts in zip(field.processes, certain, strict=True):
        source = process.source
        if (source is None or source in position or background[source] > 0) and acts:
            fed = [position[state] for state in process.products if state in position]
            if source in position:
                edges += [(position[source], state) for state in fed]
            else:
                forced += fed
    groups = ordered_components(size, edges)
    closures = [reachable(group, edges) for group in groups]
    # The fullest sets come first, as those matter most when there are too many.
    stack = [(0, reachable(forced, edges))]
    while stack:
        index, occupied = stack.pop()
        if index == len(groups):
            yield np.isin(np.arange(size), list(occupied))
            continue
        if groups[index][0] not in occupied:
            stack.append((index + 1, occupied))
        stack.append((index + 1, occupied | closures[index]))


def _always_acts(process: Process) -> bool:
    """Whether its rate is positive wherever its own cells are present. A wrong no only costs time."""
    program = Program([process.rate])
    low = np.array([1e-30 if process.source in variable.states else 0.0 for variable in program.inputs])
    return bool(program.bounds(low, np.full(len(low), 1e30))[0][0] > 0)


def _drains(equations: SteadyStateEquations, certain: Bools) -> bool:
    """Whether some occupied state is sure to lose cells and cannot gain any."""
    field = equations.field
    possible = field.cells(equations.densities(np.zeros((1, equations.present.sum())))[0]) > 0
    changes = field.changes[equations.present] * possible
    losing = (changes < 0) & certain
    return bool((losing.any(axis=1) & (losing | (changes == 0)).all(axis=1)).any())


def _leaves_the_rest_empty(equations: SteadyStateEquations, solutions: Floats) -> Bools:
    fluxes = equations.field.fluxes(equations.densities(solutions))
    return np.asarray((fluxes @ equations.field.changes[~equations.present].T == 0).all(axis=1))


def _distinct(
    equations: SteadyStateEquations, solutions: Floats, scales: Floats, linear: Linearisation
) -> Iterator[Candidate]:
    """One entry for each isolated solution, and one for all that lie on lines."""
    if not solutions.size:
        yield from [Candidate(np.zeros((1, len(equations.present))), _RADIUS)] * len(solutions)
        return
    remaining = solutions[np.argsort(np.abs(solutions - np.median(scales)).max(axis=1))]
    line_found, tries = False, _MOST_LINES
    while len(remaining):
        logs = remaining[0]
        remaining = remaining[np.abs(remaining - logs).max(axis=1) > _SAME]
        if _is_rounding(equations, logs):
            continue
        values, direction = _singular_values(equations, logs)
        singular = values[-1] < _SAME * min(1.0, values[0]) or values[0] < _SAME
        densities = equations.densities(logs[None])[:, equations.field.states]
        if not singular:
            yield Candidate(densities, _RADIUS)
        elif not _continues(equations, logs, direction):
            remaining = remaining[np.abs(remaining - logs).max(axis=1) > 1e-3]
            yield Candidate(densities, 1e-6 if values[-1] < 1e-6 else _RADIUS)
        # Far outside the model's scales, a residual that only tends to zero looks like a line.
        elif not line_found and tries and scales.min() - 7 < logs.max() < scales.max() + 7:
            tries -= 1
            line_found = all(_runs_on(equations, logs, sign * direction, linear) for sign in (1, -1))
            if line_found:
                yield Candidate(densities, _RADIUS, free=1)


def _is_rounding(equations: SteadyStateEquations, logs: Floats) -> bool:
    """Whether a state only seems at rest because its flows are too small, or too wild, for floats."""
    field, densities = equations.field, equations.densities(logs[None])[0]
    inputs = field.rates.membership @ densities
    low, high = field.rates.program.bounds(inputs * (1 - 1e-13), inputs * (1 + 1e-13))
    reach = np.abs(field.rates(densities * np.array([[0.5], [1.0], [2.0]]))).max(axis=0)
    acting = field.cells(densities) > 0
    if (acting & (high - low > 1e-3 * reach + 1e-290)).any():
        return True
    most = np.abs(field.changes) @ np.where(acting, np.maximum(np.abs(low), np.abs(high)), 0.0)
    return bool(((most > 0) & (most < 1e-280)).any())


def _continues(equations: SteadyStateEquations, logs: Floats, direction: Floats) -> bool:
    neighbours = equations.solve(logs + np.outer([0.05, -0.05], direction))
    return bool((np.abs(neighbours - logs).max(axis=1) > 0.1 * 0.05 * np.abs(direction).max()).any())


def _runs_on(equations: SteadyStateEquations, logs: Floats, heading: Floats, linear: Linearisation) -> bool:
    """Whether a line goes on to the edge of all densities, or ends at a kink.

    With smooth rates it cannot just end. What does is a stretch on which some flow is below rounding.
    """
    step = 0.5
    for _ in range(60):
        moves = equations.solve((logs + step * heading)[None]) - logs
        if len(moves) and moves[0] @ heading > step / 2:
            logs, heading, step = logs + moves[0], moves[0] / np.linalg.norm(moves[0]), min(2 * step, 8.0)
        elif (step := step / 4) < 1e-3:
            sides = equations.densities(logs + np.outer([-0.01, 0.01], heading))
            return bool((linear.branches(sides[0]) != linear.branches(sides[1])).any())
        if np.abs(logs).max() > 150:
            break
    return True
