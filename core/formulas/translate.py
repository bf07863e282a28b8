"""From a parsed formula to an expression."""

from collections.abc import Mapping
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
    **{name: Op[name.upper()] for name in ("if", "exp", "log", "abs", "sin", "cos", "tanh", "floor")},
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
        case "sqrt", [operand]:
            return operand**0.5
        case "ceil", [operand]:
            return -operation(Op.FLOOR, -operand)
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
