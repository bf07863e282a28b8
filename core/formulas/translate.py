"""From a parsed formula to an expression."""

from collections.abc import Callable, Mapping
from functools import reduce

from core.formulas.expression import ONE, Expression, constant, operation
from core.formulas.operations import Op
from schemas.formula import Formula

_DIRECT = {
    "+": Op.ADD,
    "-": Op.SUBTRACT,
    "*": Op.MULTIPLY,
    "/": Op.DIVIDE,
    "^": Op.POWER,
    "<": Op.LESS,
    "<=": Op.LESS_OR_EQUAL,
    "==": Op.EQUAL,
    **{
        name: Op[name.upper()]
        for name in ("if", "exp", "log", "abs", "sin", "cos", "tanh", "arctan", "floor")
    },
}


def _arcsinh(x: Expression) -> Expression:
    # Each side by itself, so that nothing cancels far from 0.
    root = (x**2 + 1) ** 0.5
    return operation(
        Op.IF, operation(Op.LESS, x, 0), -operation(Op.LOG, root - x), operation(Op.LOG, root + x)
    )


# The functions of one argument that other operations spell.
COMPOSED: dict[str, Callable[[Expression], Expression]] = {
    "sqrt": lambda x: x**0.5,
    "ceil": lambda x: -operation(Op.FLOOR, -x),
    "tan": lambda x: operation(Op.SIN, x) / operation(Op.COS, x),
    "sinh": lambda x: (operation(Op.EXP, x) - operation(Op.EXP, -x)) / 2,
    "cosh": lambda x: (operation(Op.EXP, x) + operation(Op.EXP, -x)) / 2,
    "arcsin": lambda x: operation(Op.ARCTAN, x / (ONE + (ONE - x**2) ** 0.5)) * 2,
    "arccos": lambda x: operation(Op.ARCTAN, ((ONE - x) / (ONE + x)) ** 0.5) * 2,
    "arcsinh": _arcsinh,
    "arccosh": lambda x: operation(Op.LOG, x + (x - 1) ** 0.5 * (x + 1) ** 0.5),
    "arctanh": lambda x: operation(Op.LOG, (ONE + x) / (ONE - x)) / 2,
}


def translate(formula: Formula, meanings: Mapping[str, Expression]) -> Expression:
    stack: list[Expression] = []
    for node in formula:
        if node.kind == "number":
            stack.append(constant(float(node.text)))
        elif node.kind == "name":
            stack.append(meanings[node.text])
        else:
            stack[-node.arity :] = [_operate(node.text, stack[-node.arity :])]
    return stack[0]


def _operate(name: str, args: list[Expression]) -> Expression:
    match name, args:
        case "-", [operand]:
            return -operand
        case _, [operand] if name in COMPOSED:
            return COMPOSED[name](operand)
        case "mod", [operand, period]:
            return operand - period * operation(Op.FLOOR, operand / period)
        case ">", [left, right]:
            return operation(Op.LESS, right, left)
        case ">=", [left, right]:
            return operation(Op.LESS_OR_EQUAL, right, left)
        case "!=", _:
            return ONE - operation(Op.EQUAL, *args)
        case "min" | "max", _:
            return reduce(lambda left, right: operation(Op[name.upper()], left, right), args)
        case "hill_up" | "hill_down", [x, half_way, steepness]:
            return operation(Op[name.upper()], x / half_way, steepness)
        case _:
            return operation(_DIRECT[name], *args)
