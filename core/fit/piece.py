"""The ODE between two interventions, laid out for the kernel."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from core.arrays import Floats
from core.budget import checkpoint, current_budget
from core.errors import ComputationFailed
from core.fit.course_steps import Arrays, System, follow
from core.formulas.dual import DualFormulas, unknown
from core.formulas.expression import TIME, Expression, constant, substitute, walk
from core.formulas.operations import PIECEWISE, Op
from core.model.tissue import Tissue
from core.ode.collocation import find_pattern
from core.ode.lanes import WIDTH
from core.ode.turning_points import turning_points
from schemas.faults import quoted

# The error is about the square of the tolerance, except at a kink or a jump.
_TOLERANCE, _TOLERANCE_AT_KINKS = 1e-6, 1e-10
# Densities are followed to this share of the largest; or to the second, if rounding keeps the steps too
# short.
_DEPTHS = (1e-20, 1e-5)
_MOST_STEPS = 20_000
_ARITHMETIC = (Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.DIVIDE)


def _has_fixed_timing(rates: list[Expression]) -> bool:
    """Whether functions of time alone are only scaled and added, so that their pulses stay where they are."""
    timed, other = {TIME}, set[Expression]()
    for node in walk(rates):
        if not timed.isdisjoint(node.args):
            timed.add(node)
        if node.states or node.name or not other.isdisjoint(node.args):
            other.add(node)
        is_linear = node.op in _ARITHMETIC or (node.op is Op.IF and node.args[0] not in other)
        if node in timed and node in other and not is_linear:
            return False
    return True


class Piece:
    """The rates of `tissue` are bound to the first `unknowns` unknowns."""

    def __init__(self, tissue: Tissue, quantities: list[Expression], unknowns: int) -> None:
        self.tissue, size = tissue, len(tissue.states)
        self.formulas = [*tissue.rates, *quantities]
        self.observe = DualFormulas(quantities, size, unknowns)
        self._rates = rates = DualFormulas(tissue.rates, size, unknowns)
        has_kinks = any(node.op in PIECEWISE for node in walk(tissue.rates))
        self._tolerance = _TOLERANCE_AT_KINKS if has_kinks else _TOLERANCE
        self._has_fixed_timing, self._turns = (
            _has_fixed_timing(tissue.rates),
            dict[tuple[float, float], list[float]](),
        )
        terms = list(self._terms())
        pattern = find_pattern(size, ((row, column) for row, column, *_ in terms if 0 <= column < size))

        def target(row: int, column: int) -> int:
            if 0 <= column < size:
                return size + int(pattern.slots[row, column])
            return row if column < 0 else pattern.blocks + (column - size + 1) * size + row

        rows = [(target(row, column), source, register) for row, column, source, register, _ in terms]
        self._system = System(
            pattern=pattern,
            code=rates.program.code,
            totals=len(rates.totals),
            members=np.ascontiguousarray(np.argwhere(rates.membership) + np.array([1, 0])),
            terms=np.array(rows, dtype=np.int64).reshape(-1, 3),
            weights=np.array([term[-1] for term in terms], dtype=np.float64),
        )

    def _terms(self) -> Iterator[tuple[int, int, int, int, float]]:
        """The state that changes; what the term is a slope by (-1 for nothing, a state, or after those an
        unknown); the source whose density it is multiplied by; its register; and the change.
        """
        rates, size = self._rates, len(self.tissue.states)
        registers, totals = rates.program.outputs.tolist(), len(rates.totals)
        for index, process in enumerate(self.tissue.processes):
            checkpoint()
            source = -1 if process.source is None else process.source
            parts = [(-1, source, registers[index]), *[(source, -1, registers[index])] * (source >= 0)]
            for slope in np.flatnonzero(rates.owners == index):
                by = int(rates.inputs[slope]) - 1
                columns = rates.totals[by].states if by < totals else [size + by - totals]
                parts += [(column, source, registers[rates.count + slope]) for column in columns]
            changes = self.tissue.changes[:, index]
            for row, part in product(np.flatnonzero(changes).tolist(), parts):
                yield row, *part, changes[row]

    def _turning_points(self, densities: Floats, unknowns: Floats, span: tuple[float, float]) -> list[float]:
        """They cost more to find than the run does."""
        if span not in self._turns or not self._has_fixed_timing:
            # At 0 an estimate would hide the pulse that it scales.
            numbers = {
                unknown(i): constant(math.sqrt(i + 2) if self._has_fixed_timing else x)
                for i, x in enumerate(unknowns)
            }
            now = self.tissue.holding(dict(enumerate(substitute(self.tissue.rates, numbers.get))))
            self._turns[span] = turning_points(now, densities, *map(float, span))
        return self._turns[span]

    def run(self, densities: Floats, unknowns: Floats, times: Floats) -> Floats:
        """By layer, time and state, from `densities` at the first of the times."""
        stops, size = np.unique(times), len(self.tissue.states)
        if self.tissue.depends_on_time and len(stops) > 1:
            stops = np.union1d(stops, self._turning_points(densities[0], unknowns[0], (stops[0], stops[-1])))
        table, system = np.empty((len(stops), *densities.shape)), self._system
        registers = self._rates.program.registers.copy()
        registers[1 + system.totals :][: unknowns.shape[1]] = unknowns[0]
        steps = min(_MOST_STEPS + 30 * len(stops), self.tissue.limits.max_solver_steps)
        for depth in _DEPTHS:
            arrays = Arrays(
                registers=registers,
                start=densities.copy(),
                parameter_slopes=np.ascontiguousarray(unknowns[1:]),
                values=np.zeros((size, WIDTH)),
                work=np.zeros((size, WIDTH)),
                targets=np.zeros((system.pattern.blocks + (1 + unknowns.shape[1]) * size, WIDTH)),
                blocks=np.zeros((system.pattern.blocks, WIDTH, WIDTH)),
                velocity=np.zeros(size),
                scales=np.zeros(size),
            )
            reached = follow(
                system, arrays, stops, table, self._tolerance, depth, steps, current_budget().stop_flag
            )
            checkpoint()
            if reached == stops[-1]:
                break
        else:
            raise ComputationFailed(
                f"The ODE cannot be solved past t = {reached:.6g}: the population grows without "
                "limit there, or a "
                "rate is not finite, or jumps back and forth."
            )
        for state in np.flatnonzero(table[:, 0].min(axis=0) < -1e-6 * table[:, 0].max()):
            raise ComputationFailed(f"A negative rate takes {quoted(self.tissue.states[state])} below 0.")
        table[:, 0] = np.maximum(table[:, 0], 0.0)
        return table[np.searchsorted(stops, times)].swapaxes(0, 1)
