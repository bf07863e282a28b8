"""The expression graph.

Equal expressions are one object, so a definition that is used twice is computed once. Arithmetic keeps
the order in which it was written: `D/49 < 1` must be false at 49 cells, and `D * (1/49) < 1` is not.
"""

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import cast
from weakref import KeyedRef

from core.budget import checkpoint
from core.formulas.operations import Op, apply
from core.kernels import kernel

# A difference of constants this small, relative to its terms, is rounding: 0.3 - 3*0.1 is 0.
CANCELLATION = 1e-15


class Expression:
    """Made only by the functions of this module, and never changed."""

    __slots__ = ("__weakref__", "args", "is_constant", "name", "op", "states", "value")

    def __init__(
        self, op: Op, args: tuple["Expression", ...], value: float, states: tuple[int, ...], name: str
    ) -> None:
        self.op = op
        self.args = args
        self.value = value
        self.states = states
        self.name = name
        self.is_constant = op is Op.CONSTANT

    def __add__(self, other: "Expression | float") -> "Expression":
        return operation(Op.ADD, self, other)

    def __sub__(self, other: "Expression | float") -> "Expression":
        return operation(Op.SUBTRACT, self, other)

    def __mul__(self, other: "Expression | float") -> "Expression":
        return operation(Op.MULTIPLY, self, other)

    def __truediv__(self, other: "Expression | float") -> "Expression":
        return operation(Op.DIVIDE, self, other)

    def __pow__(self, other: "Expression | float") -> "Expression":
        return operation(Op.POWER, self, other)

    def __neg__(self) -> "Expression":
        return self * -1.0


_known: "dict[tuple[object, ...], KeyedRef[tuple[object, ...], Expression]]" = {}
# Reentrant, as a collection of garbage can call `_forget` at any moment.
_known_lock = threading.RLock()


def _forget(reference: "KeyedRef[tuple[object, ...], Expression]") -> None:
    with _known_lock:
        if _known.get(reference.key) is reference:
            del _known[reference.key]


def _node(
    op: Op,
    args: tuple[Expression, ...] = (),
    value: float = 0.0,
    states: tuple[int, ...] = (),
    name: str = "",
) -> Expression:
    # Arguments by id: a key that held them would free a long chain by recursion.
    key = (op, *map(id, args), value, states, name)
    with _known_lock:
        reference = _known.get(key)
        node = reference() if reference else None
        if node is None:
            node = Expression(op, args, value, states, name)
            _known[key] = KeyedRef(node, _forget, key)
        return node


def constant(value: float) -> Expression:
    return _node(Op.CONSTANT, value=float(value) + 0.0)


def density(states: Iterable[int]) -> Expression:
    """The total density of some states."""
    members = tuple(sorted(states))
    return _node(Op.DENSITY, states=members) if members else ZERO


def parameter(name: str) -> Expression:
    return _node(Op.PARAMETER, name=name)


ZERO = constant(0.0)
ONE = constant(1.0)
TIME = _node(Op.TIME)
# What `rho` is until the cell type is known, and the variable of every function of one density.
RHO = parameter("rho")


def operation(op: Op, *operands: Expression | float) -> Expression:
    args = tuple([arg if isinstance(arg, Expression) else constant(arg) for arg in operands])
    if args[0].is_constant and args[-1].is_constant and args[len(args) // 2].is_constant:
        return constant(_fold(op, *(arg.value for arg in args)))
    return _simplified(op, args) or _node(op, args)


@kernel
def _apply_once(op: int, a: float, b: float, c: float) -> float:
    return apply(op, a, b, c)


def _fold(op: Op, a: float, b: float = 0.0, c: float = 0.0) -> float:
    value = _apply_once(int(op), a, b, c)
    return 0.0 if op in (Op.ADD, Op.SUBTRACT) and abs(value) < CANCELLATION * abs(a) else value


def _simplified(op: Op, args: tuple[Expression, ...]) -> Expression | None:
    first, last = args[0], args[-1]
    if op is Op.IF:
        if first.is_constant:
            return first if math.isnan(first.value) else args[1] if first.value else last
        return last if args[1] is last else None
    if op is Op.ADD and first.op is last.op is Op.DENSITY and set(first.states).isdisjoint(last.states):
        return density(first.states + last.states)
    if (op is Op.ADD and first is ZERO) or (op is Op.MULTIPLY and first is ONE):
        return last
    if op in (Op.ADD, Op.SUBTRACT) and last is ZERO:
        return first
    if op in (Op.MULTIPLY, Op.DIVIDE, Op.POWER) and last is ONE:
        return first
    if (op is Op.MULTIPLY and ZERO in args) or (op is Op.DIVIDE and first is ZERO):
        return ZERO
    if op is Op.SUBTRACT and first is last:
        return ZERO
    return ONE if op is Op.POWER and last is ZERO else None


def total(terms: Iterable[Expression]) -> Expression:
    return sum(terms, start=ZERO)


def walk(roots: Iterable[Expression]) -> Iterator[Expression]:
    """Every node once, each after its arguments."""
    seen: set[Expression] = set()
    # None marks that the node below it has had its arguments.
    stack: list[Expression | None] = [*reversed(list(roots))]
    while stack:
        node = stack.pop()
        if node is None:
            yield cast(Expression, stack.pop())
        elif node not in seen:
            seen.add(node)
            if not node.args:
                yield node
                continue
            if not len(seen) % 512:
                checkpoint()
            stack += (node, None, *node.args[::-1])


def variables(roots: Iterable[Expression]) -> list[Expression]:
    """The densities, parameters and time that the expressions use."""
    return [node for node in walk(roots) if not node.args and not node.is_constant]


def states_used(roots: Iterable[Expression]) -> set[int]:
    return {state for variable in variables(roots) for state in variable.states}


def substitute(
    roots: Iterable[Expression], replacement: Callable[[Expression], Expression | None]
) -> list[Expression]:
    """The expressions with each node replaced for which `replacement` gives something."""
    roots = list(roots)
    new: dict[Expression, Expression] = {}
    for node in walk(roots):
        args = tuple([new[arg] for arg in node.args])
        new[node] = replacement(node) or (node if args == node.args else operation(node.op, *args))
    return [new[root] for root in roots]
