"""The expression graph.

Equal expressions are one object, so a definition that is used twice is computed once. Arithmetic keeps
the order in which it was written: `D/49 < 1` must be false at 49 cells, and `D * (1/49) < 1` is not.
"""

import math
import threading
from collections.abc import Callable, Container, Iterable, Iterator
from weakref import ref

from core.budget import checkpoint
from core.formulas.operations import Op, apply_once

# A difference of constants this small, relative to its terms, is rounding: 0.3 - 3*0.1 is 0.
CANCELLATION = 1e-15
# Looking a member up in its enum takes longer than the rest of these small functions.
_ADD, _SUBTRACT, _MULTIPLY, _DIVIDE = Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.DIVIDE
_POWER, _IF, _CONSTANT, _DENSITY = Op.POWER, Op.IF, Op.CONSTANT, Op.DENSITY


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
        self.is_constant = op is _CONSTANT

    def __add__(self, other: "Expression | float") -> "Expression":
        return _binary(_ADD, self, other)

    def __sub__(self, other: "Expression | float") -> "Expression":
        return _binary(_SUBTRACT, self, other)

    def __mul__(self, other: "Expression | float") -> "Expression":
        return _binary(_MULTIPLY, self, other)

    def __truediv__(self, other: "Expression | float") -> "Expression":
        return _binary(_DIVIDE, self, other)

    def __pow__(self, other: "Expression | float") -> "Expression":
        return _binary(_POWER, self, other)

    def __neg__(self) -> "Expression":
        return self * -1.0


class _Reference(ref[Expression]):
    __slots__ = ("key",)
    key: object


_known: dict[object, _Reference] = {}
# Reentrant, as a collection of garbage can call `_forget` at any moment.
_known_lock = threading.RLock()


def _forget(reference: _Reference) -> None:
    with _known_lock:
        if _known.get(reference.key) is reference:
            del _known[reference.key]


def _node(
    key: object,
    op: Op,
    args: tuple[Expression, ...] = (),
    value: float = 0.0,
    states: tuple[int, ...] = (),
    name: str = "",
) -> Expression:
    """A key has the arguments by id: one that held them would free a long chain by recursion."""
    if (reference := _known.get(key)) and (node := reference()):
        return node
    with _known_lock:
        if not ((reference := _known.get(key)) and (node := reference())):
            node = Expression(op, args, value, states, name)
            reference = _Reference(node, _forget)
            reference.key = key
            _known[key] = reference
        return node


def constant(value: float) -> Expression:
    value = float(value) + 0.0
    return _node(value, _CONSTANT, (), value)


def density(states: Iterable[int]) -> Expression:
    """The total density of some states."""
    members = tuple(sorted(states))
    return _node((_DENSITY, members), _DENSITY, states=members) if members else ZERO


def parameter(name: str) -> Expression:
    return _node(name, Op.PARAMETER, name=name)


ZERO = constant(0.0)
ONE = constant(1.0)
TIME = _node((Op.TIME,), Op.TIME)
# What `rho` is until the cell type is known, and the variable of every function of one density.
RHO = parameter("rho")


def operation(op: Op, *operands: Expression | float) -> Expression:
    if len(operands) == 2:
        return _binary(op, *operands)
    args = tuple([arg if isinstance(arg, Expression) else constant(arg) for arg in operands])
    first, last = args[0], args[-1]
    if first.is_constant and last.is_constant and args[len(args) // 2].is_constant:
        return constant(apply_once(int(op), first.value, args[len(args) // 2].value, last.value))
    if op is _IF:
        if first.is_constant:
            return first if math.isnan(first.value) else args[1] if first.value else last
        if args[1] is last:
            return last
    return _node((op, *map(id, args)), op, args)


def _binary(op: Op, first: Expression | float, last: Expression | float) -> Expression:
    a = first if isinstance(first, Expression) else constant(first)
    b = last if isinstance(last, Expression) else constant(last)
    if a.is_constant and b.is_constant:
        if op is _ADD or op is _SUBTRACT:
            value = a.value + b.value if op is _ADD else a.value - b.value
            return ZERO if abs(value) < CANCELLATION * abs(a.value) else constant(value)
        # Python's other operations raise where those of floats give an infinity or NaN.
        return constant(a.value * b.value if op is _MULTIPLY else apply_once(int(op), a.value, b.value, 0.0))
    return _simplified(op, a, b) or _node((op, id(a), id(b)), op, (a, b))


def _simplified(op: Op, a: Expression, b: Expression) -> Expression | None:
    if op is _MULTIPLY:
        return b if a is ONE or b is ZERO else a if b is ONE or a is ZERO else None
    if op is _ADD:
        if a.op is b.op is _DENSITY and set(a.states).isdisjoint(b.states):
            return density(a.states + b.states)
        return b if a is ZERO else a if b is ZERO else None
    if op is _SUBTRACT:
        return a if b is ZERO else ZERO if a is b else None
    if op is _DIVIDE:
        return a if b is ONE or a is ZERO else None
    if op is _POWER:
        return a if b is ONE else ONE if b is ZERO else None
    return None


def total(terms: Iterable[Expression]) -> Expression:
    return sum(terms, start=ZERO)


def walk(roots: Iterable[Expression], known: Container[Expression] = ()) -> Iterator[Expression]:
    """Every node once, each after its arguments. It does not enter the `known` ones."""
    seen: set[Expression] = set()
    # The nodes that have been entered, each with those that wait beside it.
    above: list[tuple[Expression, Iterator[Expression]]] = []
    waiting = iter(list(roots))
    while True:
        for node in waiting:
            if node not in seen and node not in known:
                seen.add(node)
                if node.args:
                    above.append((node, waiting))
                    waiting = iter(node.args)
                    if not len(seen) % 512:
                        checkpoint()
                    break
                yield node
        else:
            if not above:
                return
            node, waiting = above.pop()
            yield node


def variables(roots: Iterable[Expression]) -> list[Expression]:
    """The densities, parameters and time that the expressions use, in the order of `walk`."""
    seen: set[Expression] = set()
    found, stack = [], list(roots)[::-1]
    while stack:
        node = stack.pop()
        if not (node.is_constant or node in seen):
            seen.add(node)
            if not len(seen) % 512:
                checkpoint()
            if node.args:
                stack += node.args[::-1]
            else:
                found.append(node)
    return found


def states_used(roots: Iterable[Expression]) -> set[int]:
    return {state for variable in variables(roots) for state in variable.states}


def substitute(
    roots: Iterable[Expression], replacement: Callable[[Expression], Expression | None]
) -> list[Expression]:
    """The expressions with each node replaced for which `replacement` gives something."""
    roots = list(roots)
    new: dict[Expression, Expression] = {}
    # The greatest term of each sum that has become a number.
    terms: dict[Expression, float] = {}
    for node in walk(roots):
        if not node.args:
            new[node] = replacement(node) or node
            continue
        args = tuple(map(new.__getitem__, node.args))
        new[node] = made = replacement(node) or (node if args == node.args else operation(node.op, *args))
        if made.is_constant and node.op in (_ADD, _SUBTRACT):
            terms[node] = max(
                terms.get(old, abs(arg.value)) for old, arg in zip(node.args, args, strict=True)
            )
            # In 1 - r - s, the rounding of 1 - r may be large beside s.
            rounding = min(CANCELLATION * terms[node], 1e-3 * abs(args[0].value))
            if abs(made.value) < rounding:
                new[node] = ZERO
    return [new[root] for root in roots]
