"""Expressions as weighted sums of terms, in which equal terms cancel.

This reorders arithmetic, so it serves proofs and derived rates, never the rates that a simulation runs.
"""

from collections import defaultdict
from collections.abc import Iterable

from core.formulas.expression import CANCELLATION, ONE, Expression, density, operation, total
from core.formulas.operations import Op

# Term to weight; the constant part is the weight of ONE.
Terms = dict[Expression, float]
Weighted = Iterable[tuple[float, Expression]]

_COMPLEMENT = {Op.HILL_UP: Op.HILL_DOWN, Op.HILL_DOWN: Op.HILL_UP}


def linear_terms(parts: Weighted, *, cancellation: float = CANCELLATION, by_state: bool = True) -> Terms:
    """The terms of the sum of weight x expression, without those that cancel to the given relative size.

    With `by_state`, a total of several states is a term for each.
    """
    net: Terms = defaultdict(float)
    gross: Terms = defaultdict(float)
    stack = list(parts)[::-1]
    while stack:
        weight, node = stack.pop()
        if (by_state or node.args) and (inner := _opened(weight, node)):
            stack += inner
            continue
        if node.is_constant:
            weight, node = weight * node.value, ONE
        net[node] += weight
        gross[node] += abs(weight)
    return {
        node: weight for node, weight in net.items() if not abs(weight) <= cancellation * gross[node] < 1e308
    }


def _opened(weight: float, node: Expression) -> list[tuple[float, Expression]]:
    match node.op, node.args:
        case Op.DENSITY, () if len(node.states) > 1:
            return [(weight, density([state])) for state in node.states]
        case Op.ADD, (left, right):
            return [(weight, right), (weight, left)]
        case Op.SUBTRACT, (left, right):
            return [(-weight, right), (weight, left)]
        case Op.MULTIPLY, (left, right) if left.is_constant:
            return [(weight * left.value, right)]
        case Op.MULTIPLY, (left, right) if right.is_constant:
            return [(weight * right.value, left)]
        case Op.DIVIDE, (left, right) if right.is_constant and right.value:
            return [(weight / right.value, left)]
        case Op.DIVIDE, (left, right) if left.is_constant and left is not ONE:
            return [(weight * left.value, ONE / right)]
    return []


def weighted_sum(parts: Weighted, *, cancellation: float = CANCELLATION) -> Expression:
    terms = linear_terms(parts, cancellation=cancellation)
    for node, weight in terms.items():
        # 1 - hill_up rounds to 0 where hill_down is still known to be positive.
        if node.op in _COMPLEMENT and abs(weight + terms.get(ONE, 0.0)) <= cancellation * abs(weight):
            others = [(w, other) for other, w in terms.items() if other not in (node, ONE)]
            terms = linear_terms([*others, (-weight, operation(_COMPLEMENT[node.op], *node.args))])
            break
    return total(node * weight for node, weight in terms.items())
