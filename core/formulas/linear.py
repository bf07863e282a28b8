"""Expressions as weighted sums of terms, in which equal terms cancel.

This reorders arithmetic, so it serves proofs and derived rates, never the rates that a simulation runs.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from core.formulas.expression import CANCELLATION, ONE, Expression, density, operation, substitute, total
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


def with_saturations_named(roots: Sequence[Expression]) -> list[Expression]:
    """Rewrites (a + b x) / (c + d x) with Hill functions of x, whose bounds are tight as x stands once."""
    return substitute(roots, _as_hill)


def _as_hill(node: Expression) -> Expression | None:
    if node.op is not Op.DIVIDE or any(arg.is_constant for arg in node.args):
        return None
    top, bottom = (linear_terms([(1.0, arg)]) for arg in node.args)
    if len(bottom) != 2 or ONE not in bottom or min(bottom.values()) <= 0 or not top.keys() <= bottom.keys():
        return None
    (x,) = bottom.keys() - {ONE}
    z = x * (bottom[x] / bottom[ONE])
    rising = operation(Op.HILL_UP, z, 1) * (top.get(x, 0.0) / bottom[x])
    return rising + operation(Op.HILL_DOWN, z, 1) * (top.get(ONE, 0.0) / bottom[ONE])
