"""From libSBML's trees to expressions. A truth value is 1 or 0."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

import libsbml

from core.budget import checkpoint
from core.formulas.expression import ONE, ZERO, Expression, constant, operation, parameter, substitute, total
from core.formulas.operations import Op
from core.formulas.spelling import written_size
from core.formulas.translate import COMPOSED
from schemas.faults import quoted
from schemas.limits import Limits

# The expression for an id. Time has the id TIME_ID.
Meaning = Callable[[str], Expression]
TIME_ID = "<time>"
# Before an id, for its derivative by time.
RATE_OF = "<rate of>"
# COPASI writes `rateOf` as a function with no value and this annotation.
_DERIVATIVE_MARK = "wikipedia.org/wiki/Derivative"


class Unrepresentable(Exception):
    """Its message goes on from the name of an element: "uses delay, which ..."."""


def choose(test: Expression, then: Expression | float, otherwise: Expression | float) -> Expression:
    """A test that is itself a choice, as `and` and `or` are, becomes nested choices."""
    if test.op is Op.IF:
        inner, left, right = test.args
        return operation(Op.IF, inner, choose(left, then, otherwise), choose(right, then, otherwise))
    return operation(Op.IF, test, then, otherwise)


def _all(*tests: Expression) -> Expression:
    return reduce(lambda rest, test: operation(Op.IF, test, rest, 0), reversed(tests[:-1]), (ONE, *tests)[-1])


def _any(*tests: Expression) -> Expression:
    return reduce(
        lambda rest, test: operation(Op.IF, test, 1, rest), reversed(tests[:-1]), (ZERO, *tests)[-1]
    )


def _not(test: Expression) -> Expression:
    return operation(Op.IF, test, 0, 1)


def _chain(op: Op, args: Sequence[Expression]) -> Expression:
    return _all(*(operation(op, left, right) for left, right in pairwise(args)))


def _piecewise(*args: Expression) -> Expression:
    result = args[-1] if len(args) % 2 else constant(math.nan)
    for value, test in reversed(list(zip(args[::2], args[1::2], strict=False))):
        result = choose(test, value, result)
    return result


def _unary(op: Op) -> Callable[[Expression], Expression]:
    return lambda x: operation(op, x)


_exp, _ln, _sin, _cos, _tanh, _floor = map(_unary, (Op.EXP, Op.LOG, Op.SIN, Op.COS, Op.TANH, Op.FLOOR))


def _quotient(top: Expression, bottom: Expression) -> Expression:
    """Rounded towards 0."""
    ratio = top / bottom
    return choose(operation(Op.LESS, ratio, 0), -_floor(-ratio), _floor(ratio))


# By the ends of libSBML's names for the types of node.
_OPERATIONS: dict[str, Callable[..., Expression]] = {
    "PLUS": lambda *terms: total(terms),
    "MINUS": lambda left, right=None: -left if right is None else left - right,
    "TIMES": lambda *factors: math.prod(factors, start=ONE),
    "DIVIDE": lambda top, bottom: top / bottom,
    "POWER": lambda base, power: base**power,
    "FUNCTION_POWER": lambda base, power: base**power,
    "FUNCTION_ROOT": lambda degree, x: x ** (ONE / degree),
    "FUNCTION_ABS": _unary(Op.ABS),
    "FUNCTION_FLOOR": _floor,
    "FUNCTION_CEILING": COMPOSED["ceil"],
    "FUNCTION_QUOTIENT": _quotient,
    "FUNCTION_REM": lambda top, bottom: top - bottom * _quotient(top, bottom),
    "FUNCTION_EXP": _exp,
    "FUNCTION_LN": _ln,
    "FUNCTION_LOG": lambda base, x: _ln(x) / _ln(base),
    "FUNCTION_SIN": _sin,
    "FUNCTION_COS": _cos,
    "FUNCTION_ARCTAN": _unary(Op.ARCTAN),
    "FUNCTION_SEC": lambda x: ONE / _cos(x),
    "FUNCTION_CSC": lambda x: ONE / _sin(x),
    "FUNCTION_COT": lambda x: _cos(x) / _sin(x),
    "FUNCTION_TANH": _tanh,
    "FUNCTION_SECH": lambda x: constant(2) / (_exp(x) + _exp(-x)),
    "FUNCTION_CSCH": lambda x: constant(2) / (_exp(x) - _exp(-x)),
    "FUNCTION_COTH": lambda x: ONE / _tanh(x),
    "FUNCTION_MIN": lambda *args: reduce(lambda left, right: operation(Op.MIN, left, right), args),
    "FUNCTION_MAX": lambda *args: reduce(lambda left, right: operation(Op.MAX, left, right), args),
    "FUNCTION_PIECEWISE": _piecewise,
    "RELATIONAL_LT": lambda *args: _chain(Op.LESS, args),
    "RELATIONAL_LEQ": lambda *args: _chain(Op.LESS_OR_EQUAL, args),
    "RELATIONAL_GT": lambda *args: _chain(Op.LESS, args[::-1]),
    "RELATIONAL_GEQ": lambda *args: _chain(Op.LESS_OR_EQUAL, args[::-1]),
    "RELATIONAL_EQ": lambda *args: _chain(Op.EQUAL, args),
    "RELATIONAL_NEQ": lambda left, right: _not(operation(Op.EQUAL, left, right)),
    "LOGICAL_AND": _all,
    "LOGICAL_OR": _any,
    "LOGICAL_NOT": _not,
    "LOGICAL_XOR": lambda *tests: reduce(
        lambda odd, test: operation(Op.IF, test, _not(odd), odd), tests, ZERO
    ),
    "LOGICAL_IMPLIES": lambda premise, conclusion: _any(_not(premise), conclusion),
    "CONSTANT_TRUE": lambda: ONE,
    "CONSTANT_FALSE": lambda: ZERO,
    "CONSTANT_PI": lambda: constant(math.pi),
    "CONSTANT_E": lambda: constant(math.e),
    "NAME_AVOGADRO": lambda: constant(6.02214179e23),
}
_OPERATIONS |= {f"FUNCTION_{name.upper()}": f for name, f in COMPOSED.items() if name not in ("sqrt", "ceil")}
_OPERATIONS |= {
    f"FUNCTION_ARC{name}": lambda x, inverse=_OPERATIONS[f"FUNCTION_ARC{of_inverse}"]: inverse(ONE / x)
    for name, of_inverse in zip(
        ("SEC", "CSC", "COT", "SECH", "CSCH", "COTH"),
        ("COS", "SIN", "TAN", "COSH", "SINH", "TANH"),
        strict=True,
    )
}
_BY_TYPE = {getattr(libsbml, f"AST_{name}"): build for name, build in _OPERATIONS.items()}

_X, _K, _N = (parameter(f"<argument {index}>") for index in range(3))
# A function that is one of these becomes ours, which has tighter bounds and cannot overflow.
_HILL_FUNCTIONS = {
    _X**_N / (_K**_N + _X**_N): operation(Op.HILL_UP, _X / _K, _N),
    _K**_N / (_K**_N + _X**_N): operation(Op.HILL_DOWN, _X / _K, _N),
}


class MathReader:
    def __init__(self, model: Any, limits: Limits) -> None:
        self._definitions = {function.getId(): function for function in model.getListOfFunctionDefinitions()}
        self._limits = limits
        self._bodies: dict[str, Expression | None] = {}

    def read(self, tree: Any, meaning: Meaning) -> Expression:
        if tree is None:
            raise Unrepresentable("has no formula")
        # Not by recursion, since libSBML nests a long sum as deep as it has terms.
        values: list[Expression] = []
        stack = [(tree, False)]
        while stack:
            checkpoint()
            node, is_ready = stack.pop()
            count = node.getNumChildren()
            if is_ready or not count:
                first = len(values) - count
                values[first:] = [self._apply(node, values[first:], meaning)]
            else:
                stack += [(node, True), *((node.getChild(index), False) for index in reversed(range(count)))]
        return self.within_limit(values[0])

    def within_limit(self, expression: Expression) -> Expression:
        if written_size(expression) > self._limits.max_formula_size:
            subject = "has a formula with too many parts"
            raise Unrepresentable(self._limits.exceeded("max_formula_size", subject).removesuffix("."))
        return expression

    def _apply(self, node: Any, args: list[Expression], meaning: Meaning) -> Expression:
        kind = node.getType()
        if node.isNumber():
            return constant(_number(node))
        if kind in (libsbml.AST_NAME, libsbml.AST_NAME_TIME):
            return meaning(node.getName() if kind == libsbml.AST_NAME else TIME_ID)
        if self._is_rate_of(node):
            return meaning(RATE_OF + node.getChild(0).getName())
        if kind == libsbml.AST_FUNCTION:
            return self._call(node.getName(), args, meaning)
        name = "delay" if kind == libsbml.AST_FUNCTION_DELAY else node.getName() or node.getOperatorName()
        try:
            if kind in _BY_TYPE:
                return _BY_TYPE[kind](*args)
            if kind == libsbml.AST_FUNCTION_FACTORIAL and args[0].is_constant:
                return constant(math.gamma(args[0].value + 1))
        except (TypeError, ValueError, IndexError, ArithmeticError):
            raise Unrepresentable(f"gives {quoted(str(name))} arguments that it cannot take") from None
        raise Unrepresentable(f"uses {quoted(str(name))}, which cellfate's formulas do not have")

    def _is_rate_of(self, node: Any) -> bool:
        if node.getNumChildren() != 1 or node.getChild(0).getType() != libsbml.AST_NAME:
            return False
        function = self._definitions.get(node.getName()) if node.getType() == libsbml.AST_FUNCTION else None
        is_marked = function is not None and _DERIVATIVE_MARK in function.getAnnotationString()
        return is_marked or node.getType() == libsbml.AST_FUNCTION_RATE_OF

    def _call(self, name: str, args: list[Expression], meaning: Meaning) -> Expression:
        function = self._definitions.get(name)
        if function is None or function.getNumArguments() != len(args):
            raise Unrepresentable(
                f"calls {quoted(name)}, but no function of that id takes {len(args)} arguments"
            )
        places = {
            function.getArgument(index).getName(): parameter(f"<argument {index}>")
            for index in range(len(args))
        }
        if name not in self._bodies:
            self._bodies[name] = None
            try:
                body = self.read(function.getBody(), lambda id: places.get(id) or parameter(f"<outer>{id}"))
            finally:
                del self._bodies[name]
            self._bodies[name] = _HILL_FUNCTIONS.get(body, body)
        if (known := self._bodies[name]) is None:
            raise Unrepresentable(f"uses the function {quoted(name)}, which calls itself")
        given = dict(zip(places.values(), args, strict=False))

        def filled(node: Expression) -> Expression | None:
            outer = node.name.removeprefix("<outer>")
            return meaning(outer) if outer != node.name else given.get(node)

        return self.within_limit(substitute([known], filled)[0])


def _number(node: Any) -> float:
    if node.getType() == libsbml.AST_REAL_E:
        # libSBML multiplies the two, and makes 3e-1 a little more than 0.3.
        mantissa = node.getMantissa()
        if "e" not in repr(mantissa) and math.isfinite(mantissa):
            return float(f"{mantissa!r}e{node.getExponent()}")
    return float(node.getValue())
