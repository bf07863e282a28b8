"""An event of a reaction network, and the parts of an intervention that say the same."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from core.formulas.derivative import derivatives
from core.formulas.expression import (
    ONE,
    TIME,
    ZERO,
    Expression,
    parameter,
    substitute,
    total,
    variables,
    walk,
)
from core.formulas.operations import COMPARISONS, PIECEWISE, Op
from core.formulas.spelling import spell, spell_comparison
from core.reactions.per_cell import cancelled
from core.reactions.system import System


@dataclass(frozen=True, eq=False)
class Event:
    """It fires when its trigger turns from 0 to 1."""

    id: str
    trigger: Expression
    assignments: Mapping[str, Expression]
    delay: Expression = ZERO
    priority: Expression = ZERO
    was_true_before_start: bool = True
    # Whether it still fires if the trigger turns false during the delay.
    is_persistent: bool = True
    takes_values_when_triggered: bool = True
    # The states that it is known to set. For one with stages, `set` and `scale` differ.
    replaces: frozenset[str] = frozenset()


def inputs(system: System, *expressions: Expression) -> set[str]:
    """The states and parameters that they depend on, and "t" for the time."""
    return {"t" if node is TIME else node.name for node in variables(map(system.expanded, expressions))}


def plain(test: Expression) -> Expression:
    """Without an `if(test, 1, 0)` around it."""
    while test.op is Op.IF and test.args[1:] == (ONE, ZERO):
        test = test.args[0]
    return test


def written_trigger(trigger: Expression) -> str:
    test = plain(trigger)
    if test.op is Op.IF and test.args[1:] == (ZERO, ONE) and (inner := test.args[0]).op in COMPARISONS:
        return spell_comparison(inner, negated=True)
    if test.op in COMPARISONS:
        return spell_comparison(test)
    return f"{spell(test)} {'>' if _is_logical(test) else '!='} 0"


def _is_logical(test: Expression) -> bool:
    return (
        test.op in COMPARISONS
        or test in (ZERO, ONE)
        or (test.op is Op.IF and all(map(_is_logical, test.args[1:])))
    )


def state_parts(event: Event, system: System, *, is_literal: bool) -> dict[str, dict[str, Any]]:
    """Its assignments to states, as `set`, `scale` and `add`, for any run."""
    parts: dict[str, dict[str, Any]] = defaultdict(dict)
    for name, value in event.assignments.items():
        if name not in system.initial:
            continue
        line = None if name in event.replaces else as_line(name, value, system, is_literal=is_literal)
        if line is None:
            parts["set"][name] = _written(value)
            continue
        factor, offset = line
        # A compartment's size and its inverse leave rounding.
        if not math.isclose(factor, 1, rel_tol=1e-15):
            parts["scale"][name] = factor
        if offset is not ZERO or name not in parts.get("scale", ()):
            parts["add"][name] = _written(offset)
    return dict(parts)


def _written(value: Expression) -> float | str:
    return value.value if value.is_constant else spell(value)


def as_line(
    name: str, value: Expression, system: System, *, is_literal: bool
) -> tuple[float, Expression] | None:
    """f and a, for an assignment X = f X + a in which f is a number and neither is negative."""
    state = parameter(name)
    first, terms = value, list[Expression]()
    while first.op is Op.ADD:
        first, last = first.args
        terms.insert(0, last)
    factor, offset = cancelled(first / state), total(terms)
    if factor.is_constant and factor.value > 0 and (is_literal or not system.turns_negative(offset)):
        return factor.value, offset
    has_kink = any(node.op in PIECEWISE and state in variables([node]) for node in walk([value]))
    (factor,) = map(cancelled, derivatives([value], state))
    offset = cancelled(substitute([value], {state: ZERO}.get)[0])
    is_line = factor.is_constant and factor.value > 0 and not has_kink and name not in inputs(system, offset)
    return (factor.value, offset) if is_line and not system.turns_negative(offset) else None
