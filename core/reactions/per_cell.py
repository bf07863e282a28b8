"""Recovers the rate per cell from a flux, by taking the cells out of its formula."""

import math
from functools import cache

from core.budget import checkpoint
from core.formulas.derivative import derivatives
from core.formulas.expression import ONE, ZERO, Expression, operation, parameter, substitute
from core.formulas.operations import Op
from core.reactions.system import System


def factors(product: Expression) -> tuple[list[Expression], list[Expression]]:
    """Those above and those below the line, without any that cancel."""
    sides: tuple[list[Expression], list[Expression]] = ([], [])
    stack = [(product, False)]
    while stack:
        node, is_below = stack.pop()
        if node.op in (Op.MULTIPLY, Op.DIVIDE):
            stack += [(node.args[1], is_below != (node.op is Op.DIVIDE)), (node.args[0], is_below)]
        elif node in sides[not is_below]:
            sides[not is_below].remove(node)
        else:
            sides[is_below].append(node)
    return sides


def cancelled(product: Expression) -> Expression:
    return _quotient(*factors(product))


def _quotient(above: list[Expression], below: list[Expression]) -> Expression:
    return math.prod(above, start=ONE) / math.prod(below, start=ONE)


def divided(flux: Expression, state: str, system: System) -> Expression | None:
    """flux / state, if the state can be taken out as a factor, so that nothing is 0/0 without cells."""
    cells = parameter(state)

    @cache
    def divide(node: Expression) -> Expression | None:
        checkpoint()
        if node is cells or node is ZERO:
            return ONE if node is cells else ZERO
        if node.name in system.definitions:
            return divide(system.definitions[node.name])
        match node.op, node.args:
            case Op.MULTIPLY | Op.DIVIDE, _:
                return divide_product(*factors(node))
            case Op.ADD | Op.SUBTRACT | Op.MIN | Op.MAX, (left, right):
                # The right first: a long sum nests to the left.
                if (second := divide(right)) and (first := divide(left)):
                    return operation(node.op, first, second)
            case Op.IF, (test, left, right):
                if (first := divide(left)) and (second := divide(right)):
                    return operation(Op.IF, test, first, second)
            case Op.POWER | Op.HILL_UP, (base, power):
                if (rest := divide(base)) and (system.probe(power) >= 1).all():
                    saturation = operation(Op.HILL_DOWN, base, power) if node.op is Op.HILL_UP else ONE
                    return rest * base ** (power - 1) * saturation
        return None

    def divide_product(above: list[Expression], below: list[Expression]) -> Expression | None:
        # The state itself before a factor that holds it, which would have to be opened.
        for index in sorted(range(len(above)), key=lambda index: (above[index] is not cells, -index)):
            if rest := divide(above[index]):
                return cancelled(_quotient([*above[:index], rest, *above[index + 1 :]], below))
        return None

    return divide(flux)


def vanishes_without(flux: Expression, state: str, system: System) -> bool:
    return system.bounds(_without(system.expanded(flux), state)) == (0, 0)


def guarded_rate(flux: Expression, state: str, system: System) -> Expression:
    """For a flux that vanishes without cells: flux / state, and there its limit, or 0 if it has none."""
    cells = parameter(state)
    derivative = _without(derivatives([system.expanded(flux)], cells)[0], state)
    limit = derivative if math.isfinite(system.value(derivative)) else ZERO
    return operation(Op.IF, operation(Op.EQUAL, cells, 0), limit, cancelled(flux / cells))


def fading_rate(flux: Expression, state: str, system: System) -> Expression:
    """For a flux that would go on without cells: it fades over the last trace of them.

    With a sharp stop, the ODE would have no solution where an empty state is fed.
    """
    least = min([1.0, *filter(None, system.initial.values())])
    trace = float(f"1e{max(math.floor(math.log10(least)) - 9, -100)}")
    return cancelled(flux / operation(Op.MAX, parameter(state), trace))


def _without(expression: Expression, state: str) -> Expression:
    return substitute([expression], {parameter(state): ZERO}.get)[0]
