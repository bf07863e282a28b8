"""From expressions to libSBML's trees, with numbers that keep all their digits."""

import math
import re
from decimal import Decimal
from typing import Any

import libsbml

from core.budget import checkpoint
from core.formulas.expression import ONE, TIME, Expression
from core.formulas.operations import Op
from core.formulas.spelling import hill_arguments

_TYPES = {
    Op.ADD: libsbml.AST_PLUS,
    Op.SUBTRACT: libsbml.AST_MINUS,
    Op.MULTIPLY: libsbml.AST_TIMES,
    Op.DIVIDE: libsbml.AST_DIVIDE,
    Op.POWER: libsbml.AST_POWER,
    Op.LESS: libsbml.AST_RELATIONAL_LT,
    Op.LESS_OR_EQUAL: libsbml.AST_RELATIONAL_LEQ,
    Op.EQUAL: libsbml.AST_RELATIONAL_EQ,
    Op.LOG: libsbml.AST_FUNCTION_LN,
    **{
        op: getattr(libsbml, f"AST_FUNCTION_{op.name}")
        for op in (Op.MIN, Op.MAX, Op.EXP, Op.ABS, Op.SIN, Op.COS, Op.TANH, Op.ARCTAN, Op.FLOOR)
    },
}
_CONSTANT = re.compile(r"<cn> (\d+) </cn>")
_ELEMENT = re.compile(r"<(?:compartment|species|parameter) [^>]*>")
_ATTRIBUTE = re.compile(r'( (?:size|initialConcentration|value)=")(\d+)"')


def node(kind: int, *children: Any, name: str = "") -> Any:
    node = libsbml.ASTNode(kind)
    if name:
        node.setName(name)
    for child in children:
        node.addChild(child)
    return node


class Trees:
    """libSBML writes 15 digits. So it is given each number's place in a list, and the text is mended."""

    def __init__(self) -> None:
        self._numbers: list[float] = []

    def number(self, value: float) -> float:
        """What stands for it until `with_numbers`."""
        if not math.isfinite(value):
            return value
        self._numbers.append(value)
        return float(len(self._numbers) - 1)

    def with_numbers(self, text: str) -> str:
        def digits(place: str) -> str:
            return repr(float(self._numbers[int(place)])).removesuffix(".0")

        def attributes(element: re.Match[str]) -> str:
            return _ATTRIBUTE.sub(lambda found: f'{found[1]}{digits(found[2])}"', element[0])

        def constant(found: re.Match[str]) -> str:
            mantissa, _, exponent = digits(found[1]).partition("e")
            if exponent and len(mantissa) < 15:
                return f'<cn type="e-notation"> {mantissa} <sep/> {int(exponent)} </cn>'
            # A reader would round twice if it multiplied so many digits by a power of ten.
            return f"<cn> {Decimal(digits(found[1])):f} </cn>"

        return _CONSTANT.sub(constant, _ELEMENT.sub(attributes, text))

    def tree(self, expression: Expression) -> Any:
        checkpoint()
        if expression.is_constant:
            number = node(libsbml.AST_REAL)
            number.setValue(self.number(expression.value))
            return number
        if expression is TIME:
            return node(libsbml.AST_NAME_TIME, name="time")
        match expression.op, expression.args:
            case Op.PARAMETER, _:
                return node(libsbml.AST_NAME, name=expression.name)
            case Op.HILL_UP | Op.HILL_DOWN, _:
                arguments = map(self.tree, hill_arguments(expression))
                return node(libsbml.AST_FUNCTION, *arguments, name=expression.op.name.lower())
            case Op.IF, (test, then, otherwise):
                return node(libsbml.AST_FUNCTION_PIECEWISE, *map(self.tree, (then, test, otherwise)))
            # `a != b` is stored as 1 - (a == b).
            case Op.SUBTRACT, (left, test) if left is ONE and test.op is Op.EQUAL:
                return node(libsbml.AST_RELATIONAL_NEQ, *map(self.tree, test.args))
            case Op.ADD | Op.MULTIPLY, _:
                rest, operands = expression, []
                while rest.op is expression.op:
                    rest, last = rest.args
                    operands.append(last)
                return node(_TYPES[expression.op], *map(self.tree, [rest, *reversed(operands)]))
        return node(_TYPES[expression.op], *map(self.tree, expression.args))
