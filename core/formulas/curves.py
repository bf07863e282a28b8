"""Functions of the one variable `RHO`: their values, and their bounds over a range."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import Bools, Floats
from core.formulas import asymptotic
from core.formulas.expression import RHO, Expression
from core.formulas.program import Program


@dataclass(frozen=True)
class Enclosure:
    """What holds for each function on the whole of a range. Every test is false where it may be undefined."""

    table: Floats

    @property
    def low(self) -> Floats:
        return self.table[..., asymptotic.LOW]

    @property
    def high(self) -> Floats:
        return self.table[..., asymptotic.HIGH]

    @property
    def positive(self) -> Bools:
        return np.logical_and(self.low >= 0, self.table[..., asymptotic.NONZERO])

    @property
    def negative(self) -> Bools:
        return np.logical_and(self.high <= 0, self.table[..., asymptotic.NONZERO])

    @property
    def nonzero(self) -> Bools:
        return np.logical_and(self.low <= self.high, self.table[..., asymptotic.NONZERO])

    @property
    def zero(self) -> Bools:
        return np.asarray((self.low == 0) & (self.high == 0))

    @property
    def continuous(self) -> Bools:
        return np.asarray((self.table[..., asymptotic.JUMPS] == 0) & ~np.isnan(self.low))

    @property
    def level(self) -> Bools:
        """It has one value throughout."""
        return np.asarray(self.continuous & (self.table[..., asymptotic.VARIES] == 0))

    def to_common_scale(self, low: float, high: float) -> tuple[Floats, Floats]:
        """Bounds on the functions over the range, all divided by the power of rho that leads among them."""
        powers = self.table[:, asymptotic.POWER]
        live = powers[~self.zero]
        if not live.any() or 0 < low <= high < np.inf:
            return self.low, self.high
        leading, edge = (live.max(), low) if high == np.inf else (live.min(), high)
        lesser = powers != leading
        factor = np.where(self.zero, 0.0, edge ** (powers - leading) * (1 + 1e-12 * lesser))
        lows, highs = (self.table[:, end] * factor for end in (asymptotic.SCALED_LOW, asymptotic.SCALED_HIGH))
        return np.where(lesser, np.minimum(lows, 0), lows), np.where(lesser, np.maximum(highs, 0), highs)


class Curves:
    def __init__(self, functions: Sequence[Expression]) -> None:
        self.functions = list(functions)
        self._program = Program(self.functions, [RHO])

    def at(self, rho: float) -> Floats:
        return self._program(np.array([rho], dtype=np.float64))

    def along(self, rhos: Floats) -> Floats:
        """A row of values for each density."""
        return self._program(rhos[:, None])

    def over(self, low: float, high: float) -> Enclosure:
        """An end at 0 or infinity is open. With low = high, the bounds are those of rounding alone."""
        return Enclosure(enclosed(self._program, np.array([[[low, high]]], dtype=np.float64)).table[0])


def enclosed(
    program: Program, boxes: Floats, signs: Floats | None = None, constants: Floats | None = None
) -> Enclosure:
    """The program's outputs on each box, as `asymptotic.enclose_boxes` bounds them."""
    width, count = asymptotic.POWER + boxes.shape[1], len(program.registers)
    table, found = np.zeros((count, width)), np.empty((len(boxes), len(program.outputs), width))
    signs = np.zeros(count) if signs is None else signs
    constants = program.registers.repeat(2).reshape(-1, 2) if constants is None else constants
    asymptotic.enclose_boxes(
        program.code, constants, signs, program.outputs, np.ascontiguousarray(boxes), table, found
    )
    return Enclosure(found)
