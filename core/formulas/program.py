"""Expressions as flat instructions, and the kernels that run them."""

from collections.abc import Sequence

import numpy as np

from core.arrays import Floats, Ints
from core.formulas.expression import Expression, walk
from core.formulas.intervals import enclose
from core.formulas.operations import apply
from core.kernels import inlined, interpretable_kernel, subroutine


class Program:
    """Computes `outputs` from `inputs` (by default, the variables in them) on a row of registers.

    The registers hold the inputs, then the constants, then one result for each instruction. An instruction
    is (op, a, b, c): the registers of its arguments, the last one repeated where there are fewer.
    """

    def __init__(self, outputs: Sequence[Expression], inputs: Sequence[Expression] | None = None) -> None:
        found: list[Expression] = []
        constants: list[Expression] = []
        steps: list[Expression] = []
        for node in walk(outputs):
            (steps if node.args else constants if node.is_constant else found).append(node)
        self.inputs = found if inputs is None else list(inputs)
        register = {node: index for index, node in enumerate([*self.inputs, *constants, *steps])}
        code: list[int] = []
        for node in steps:
            args = node.args
            code += int(node.op), register[args[0]], register[args[len(args) > 1]], register[args[-1]]
        self.code: Ints = np.array(code, dtype=np.int64).reshape(-1, 4)
        self.outputs: Ints = np.array([register[node] for node in outputs], dtype=np.int64)
        # A template: whoever runs the program works on a copy.
        self.registers: Floats = np.array([node.value for node in register], dtype=np.float64)

    def __call__(self, inputs: Floats) -> Floats:
        """The outputs for one row of inputs, or for each row of a table."""
        table = np.ascontiguousarray(inputs if inputs.ndim == 2 else inputs[None], dtype=np.float64)
        values = np.empty((len(table), len(self.outputs)))
        _run_table(self.code, self.registers.copy(), self.outputs, table, values)
        return values if inputs.ndim == 2 else values.reshape(-1)

    def bounds(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Bounds on the outputs over a box of inputs; NaN where an output may be undefined."""
        lows, highs = self.registers.copy(), self.registers.copy()
        lows[: len(low)], highs[: len(high)] = low, high
        run_bounds(self.code, lows, highs)
        return lows[self.outputs], highs[self.outputs]


@subroutine
def run(code: Ints, registers: Floats) -> None:
    first = len(registers) - len(code)
    for step in range(len(code)):
        a, b, c = registers[code[step, 1]], registers[code[step, 2]], registers[code[step, 3]]
        registers[first + step] = apply(code[step, 0], a, b, c)


@inlined
def bound_step(code: Ints, step: int, low: Floats, high: Floats) -> None:
    a, b, c, result = code[step, 1], code[step, 2], code[step, 3], len(low) - len(code) + step
    low[result], high[result] = enclose(
        code[step, 0], (low[a], high[a]), (low[b], high[b]), (low[c], high[c])
    )


@interpretable_kernel
def run_bounds(code: Ints, low: Floats, high: Floats) -> None:
    for step in range(len(code)):
        bound_step(code, step, low, high)


@interpretable_kernel
def _run_table(code: Ints, registers: Floats, outputs: Ints, table: Floats, values: Floats) -> None:
    for row in range(len(table)):
        for column in range(table.shape[1]):
            registers[column] = table[row, column]
        run(code, registers)
        for column in range(len(outputs)):
            values[row, column] = registers[outputs[column]]
