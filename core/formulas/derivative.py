"""Exact derivatives, as expressions."""

from collections.abc import Iterable

from core.budget import checkpoint
from core.formulas.expression import ONE, ZERO, Expression, operation, walk
from core.formulas.operations import Op

Gradient = dict[Expression, Expression]

# Looking a member up in its enum takes as long as these rules.
_ADD, _MULTIPLY, _EXP = Op.ADD, Op.MULTIPLY, Op.EXP


def gradients(roots: Iterable[Expression]) -> list[Gradient]:
    """For each expression, its partial derivative by each variable in it.

    A total of several states is one variable. At a kink or a jump, it is that of the branch taken.
    """
    roots = list(roots)
    known: dict[Expression, Gradient] = {}
    # The gradients of the logarithms of exponentials, which are finite where those overflow.
    logarithmic: dict[Expression, Gradient] = {}
    for node in walk(roots):
        if not node.args:
            known[node] = {} if node.is_constant else {node: ONE}
            continue
        of_args = [known[arg] for arg in node.args]
        partials, felt = {}, of_args[0] | of_args[len(of_args) // 2] | of_args[-1]
        # `walk` has checkpoints enough for nodes that take little time.
        if len(felt) > 2:
            checkpoint()
        for variable in felt:
            inner = [gradient.get(variable, ZERO) for gradient in of_args]
            partials[variable] = (
                logarithmic and _through_logarithm(node, inner[0], variable, logarithmic)
            ) or _chain(node, inner)
        if node.op is _EXP:
            logarithmic[node] = of_args[0]
        elif logarithmic and (scaled := _of_logarithm(node, logarithmic)) is not None:
            logarithmic[node] = scaled
        known[node] = {variable: partial for variable, partial in partials.items() if partial is not ZERO}
    return [known[root] for root in roots]


def derivatives(roots: Iterable[Expression], variable: Expression) -> list[Expression]:
    return [gradient.get(variable, ZERO) for gradient in gradients(roots)]


def _of_logarithm(node: Expression, known: dict[Expression, Gradient]) -> Gradient | None:
    """For an exponential times a constant, plus one, or to a constant power."""
    a, b = node.args[0], node.args[-1]
    if a.is_constant and node.op in (Op.ADD, Op.MULTIPLY):
        a, b = b, a
    if a not in known or not b.is_constant:
        return None
    if node.op is Op.ADD and b.value > 0:
        factor = operation(Op.HILL_UP, a / b, 1)
    elif node.op in (Op.MULTIPLY, Op.DIVIDE, Op.POWER):
        factor = b if node.op is Op.POWER else ONE
    else:
        return None
    return {variable: factor * partial for variable, partial in known[a].items()}


def _through_logarithm(
    node: Expression, da: Expression, variable: Expression, known: dict[Expression, Gradient]
) -> Expression | None:
    """Where the chain rule would give 0 times infinity, as for 1 / (1 + exp(x)) at x = 1000."""
    a, b = node.args[0], node.args[-1]
    if node.op is Op.DIVIDE and b in known:
        return da / b - node * known[b].get(variable, ZERO)
    if a not in known or not (b.is_constant or node.op is Op.LOG):
        return None
    relative = known[a].get(variable, ZERO)
    if node.op in (Op.HILL_UP, Op.HILL_DOWN):
        rise = b * operation(Op.HILL_UP, a, b) * operation(Op.HILL_DOWN, a, b) * relative
        return rise if node.op is Op.HILL_UP else -rise
    return relative if node.op is Op.LOG else b * node * relative if node.op is Op.POWER else None


def _chain(node: Expression, inner: list[Expression]) -> Expression:
    a, b, da, db = node.args[0], node.args[-1], inner[0], inner[-1]
    if node.op is _ADD:
        return da + db
    if node.op is _MULTIPLY:
        return da * b + a * db
    match node.op:
        case Op.SUBTRACT:
            return da - db
        case Op.DIVIDE:
            return da / b - node / b * db
        case Op.POWER:
            return b * a ** (b - 1) * da + (ZERO if db is ZERO else _times_log(node, a) * db)
        case Op.HILL_UP:
            return _hill_up_derivative(a, b, da, db)
        case Op.HILL_DOWN:
            return -_hill_up_derivative(a, b, da, db)
        case Op.MIN:
            return _where(operation(Op.LESS, a, b), da, db)
        case Op.MAX:
            return _where(operation(Op.LESS, b, a), da, db)
        case Op.IF:
            return _where(a, inner[1], db)
        case Op.EXP:
            return node * da
        case Op.LOG:
            return da / a
        case Op.ABS:
            return _where(operation(Op.LESS, a, 0), -da, da)
        case Op.SIN:
            return operation(Op.COS, a) * da
        case Op.COS:
            return -operation(Op.SIN, a) * da
        case Op.TANH:
            # Not 1 - tanh^2, which rounds to 0 long before the derivative is.
            return da * 4 / (operation(Op.EXP, a) + operation(Op.EXP, -a)) ** 2
        case Op.ARCTAN:
            return da / (a**2 + 1)
        case _:
            return ZERO


def _where(test: Expression, then: Expression, otherwise: Expression) -> Expression:
    return operation(Op.IF, test, then, otherwise)


def _times_log(factor: Expression, x: Expression) -> Expression:
    """factor * log(x), for a factor that goes to 0 with x."""
    return _where(operation(Op.EQUAL, x, 0), ZERO, factor * operation(Op.LOG, x))


def _hill_up_derivative(z: Expression, n: Expression, dz: Expression, dn: Expression) -> Expression:
    """By z it is n z^(n-1) / (1 + z^n)^2, written for each side of 1 so that nothing overflows."""
    up, down = operation(Op.HILL_UP, z, n), operation(Op.HILL_DOWN, z, n)
    small = operation(Op.LESS, operation(Op.ABS, z), 1)
    by_z = n * _where(small, z ** (n - 1) * down**2, z ** (-n - 1) * up**2)
    return by_z * dz + (ZERO if dn is ZERO else _times_log(up * down, z) * dn)
