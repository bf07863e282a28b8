"""The values of expressions to about 150 digits, with no overflow or underflow."""

from collections.abc import Callable, Sequence
from typing import Any

import flint
from flint import arb

from core.formulas.expression import Expression, operation, walk
from core.formulas.operations import Op

Precise = Any

# FLINT has one precision for the whole process, so it is never changed.
flint.ctx.prec = 512

_RULES: dict[Op, Callable[..., Precise]] = {
    Op.ADD: lambda a, b: a + b,
    Op.SUBTRACT: lambda a, b: a - b,
    Op.MULTIPLY: lambda a, b: a * b,
    Op.DIVIDE: lambda a, b: a / b,
    Op.POWER: lambda a, b: a**b,
    Op.HILL_UP: lambda z, n: z**n / (1 + z**n),
    Op.HILL_DOWN: lambda z, n: 1 / (1 + z**n),
    Op.MIN: min,
    Op.MAX: max,
    Op.LESS: lambda a, b: arb(int(a < b)),
    Op.LESS_OR_EQUAL: lambda a, b: arb(int(a <= b)),
    Op.EQUAL: lambda a, b: arb(int(a == b)),
    Op.ABS: abs,
    Op.ARCTAN: arb.atan,
    **{op: getattr(arb, op.name.lower()) for op in (Op.EXP, Op.LOG, Op.SIN, Op.COS, Op.TANH, Op.FLOOR)},
}


def precise_values(roots: Sequence[Expression], leaf: Callable[[Expression], Precise]) -> list[Precise]:
    """`leaf` gives the value of each variable and constant."""
    values: dict[Expression, Precise] = {}
    for node in walk(roots):
        args = [values[arg] for arg in node.args]
        if not args:
            values[node] = leaf(node)
        elif node.op is Op.IF:
            values[node] = args[0] if args[0].is_nan() else args[2] if args[0].is_zero() else args[1]
        elif all(arg.is_finite() for arg in args) and (value := _RULES[node.op](*args)).is_finite():
            values[node] = value.mid()
        else:
            # Infinities follow the rules of floats, as they do in a simulation.
            values[node] = arb(operation(node.op, *map(float, args)).value)
    return [values[root] for root in roots]


def at_densities(densities: Sequence[Precise]) -> Callable[[Expression], Precise]:
    return lambda node: sum((densities[state] for state in node.states), arb(node.value))
