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
        return self.table[:, asymptotic.LOW]

    @property
    def high(self) -> Floats:
        return self.table[:, asymptotic.HIGH]

    @property
    def positive(self) -> Bools:
        return np.logical_and(self.low >= 0, self.table[:, asymptotic.NONZERO])

    @property
    def negative(self) -> Bools:
        return np.logical_and(self.high <= 0, self.table[:, asymptotic.NONZERO])

    @property
    def zero(self) -> Bools:
        return np.asarray((self.low == 0) & (self.high == 0))

    @property
    def continuous(self) -> Bools:
        return np.asarray((self.table[:, asymptotic.JUMPS] == 0) & ~np.isnan(self.low))

    def to_common_scale(self, low: float, high: float) -> tuple[Floats, Floats]:
        """Bounds on the functions over the range, all divided by the power of rho that leads among them."""
        powers = self.table[:, asymptotic.POWER]
        live = powers[~self.zero]
        if not live.any():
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
        program = self._program
        table = np.empty((len(program.registers), asymptotic.JUMPS + 1))
        asymptotic.enclose_over(program.code, program.registers, float(low), float(high), table)
        return Enclosure(table[program.outputs])
