"""Where a formula may be infinite."""

from collections.abc import Iterable, Iterator

from core.formulas.expression import Expression, walk
from core.formulas.operations import Op

# A step may pass a divisor's 0, as that of sin(x)/x, once it is only this share of the time so far.
INSTANT = 1e-10
# How many of its first arguments make it 0 where they are.
_VANISHING = {Op.MULTIPLY: 2, Op.DIVIDE: 1, Op.POWER: 1, Op.ABS: 1}


def divisors(formulas: Iterable[Expression]) -> Iterator[Expression]:
    """What they divide by, or may."""
    for node in walk(formulas):
        if node.op is Op.DIVIDE:
            yield node.args[1]
        elif node.op is Op.POWER and not node.args[1].value > 0:
            yield node.args[0]


def factors(products: Iterable[Expression]) -> set[Expression]:
    """Those that are not constant. A factor changes its sign where its square only touches 0."""
    seen, waiting = set[Expression](), list(products)
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen.add(node)
            waiting += node.args[: _VANISHING.get(node.op, 0)]
    return {node for node in seen if not (node.is_constant or node.op in _VANISHING)}
