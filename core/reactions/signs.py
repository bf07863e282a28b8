"""Writes a net flux as the difference of a forward and a backward flux."""

from functools import cache

from core.formulas.expression import ZERO, Expression, operation
from core.formulas.operations import Op
from core.reactions.system import System

Parts = tuple[Expression, Expression]


def by_moment(net: Expression) -> Parts:
    """All of it goes forward while it is positive, and backward while it is negative."""
    return operation(Op.MAX, 0, net), operation(Op.MAX, 0, _negated(net))


def by_term(net: Expression, system: System) -> Parts:
    """The terms that add go forward, and those that subtract go backward. Both stay smooth."""

    @cache
    def split(node: Expression) -> Parts:
        values = system.probe(node)
        if not (values < 0).any():
            return node, ZERO
        if not (values > 0).any():
            return ZERO, _negated(node)
        if node.name in system.definitions:
            return split(system.definitions[node.name])
        if node.op is Op.DIVIDE and split(node.args[1])[1] is ZERO:
            up, down = split(node.args[0])
            return up / node.args[1], down / node.args[1]
        if node.op is Op.IF:
            (up, down), (else_up, else_down) = map(split, node.args[1:])
            test = node.args[0]
            return operation(Op.IF, test, up, else_up), operation(Op.IF, test, down, else_down)
        if node.op not in (Op.ADD, Op.SUBTRACT, Op.MULTIPLY):
            return by_moment(node)
        (up, down), (other_up, other_down) = map(split, node.args)
        if node.op is Op.MULTIPLY:
            return up * other_up + down * other_down, up * other_down + down * other_up
        return (up + other_up, down + other_down) if node.op is Op.ADD else (up + other_down, down + other_up)

    return split(net)


def _negated(node: Expression) -> Expression:
    if node.op is Op.MULTIPLY and node.args[1].value < 0:
        return node.args[0] * -node.args[1].value
    if node.op in (Op.MULTIPLY, Op.DIVIDE) and node.args[0].op is Op.SUBTRACT:
        return operation(node.op, _negated(node.args[0]), node.args[1])
    return node.args[1] - node.args[0] if node.op is Op.SUBTRACT else -node
