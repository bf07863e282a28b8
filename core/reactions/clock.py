"""When the comparisons of time in a trigger change, for triggers such as `t > 5` and `mod(t, 24) == 0`."""

import math
from collections.abc import Set
from functools import lru_cache

from core.formulas.derivative import derivatives
from core.formulas.expression import (
    ONE,
    TIME,
    ZERO,
    Expression,
    constant,
    parameter,
    substitute,
    variables,
    walk,
)
from core.formulas.operations import STEPWISE, Op

_ROUNDING = 1e-13


@lru_cache(maxsize=4096)
def is_linear(trigger: Expression) -> bool:
    """Whether each of its comparisons of time alone is linear in time, between its steps."""
    rises = derivatives(map(_inner, switches(trigger)), TIME)
    held = substitute(rises, lambda node: parameter(f"#{id(node)}") if node.op in STEPWISE else None)
    return TIME not in variables(held)


def is_straight(trigger: Expression) -> bool:
    """Linear, and with no floor of the time: so it changes only a few times."""
    return is_linear(trigger) and all(switch.op is not Op.FLOOR for switch in switches(trigger))


def has_equality(trigger: Expression, states: Set[str]) -> bool:
    """Whether it asks for a function of time and parameters to have one very value."""
    used = (variables([node]) for node in walk([trigger]) if node.op is Op.EQUAL)
    return any(TIME in own and states.isdisjoint(variable.name for variable in own) for own in used)


def is_periodic(trigger: Expression, time: float) -> bool:
    """Whether from this time on it sees the time only through remainders, as in `mod(t, 24)`."""
    for switch in (switch for switch in switches(trigger) if switch.op is not Op.FLOOR):
        has_steps = any(node.op is Op.FLOOR for node in walk([switch]))
        if not has_steps and next_change(switch, time) < math.inf:
            return False
        frozen = {
            node: constant(_at(node, time)) for node in switches(_inner(switch)) if node.op is not Op.FLOOR
        }
        (inner,) = substitute([_inner(switch)], frozen.get)
        while floors := {node: node.args[0] for node in walk([inner]) if node.op is Op.FLOOR}:
            (inner,) = substitute([inner], floors.get)
        if has_steps and derivatives([inner], TIME) != [ZERO]:
            return False
    return True


def just_after(time: float) -> float:
    """Where `t > time` holds, whatever the rounding of the two sides."""
    return time * (1 + _ROUNDING) + 1e-300


def next_change(trigger: Expression, time: float) -> float:
    """The first later time at which a part of the trigger that depends on time alone can change."""
    moment = just_after(time)
    crossings = (crossing for node in switches(trigger) for crossing in _crossings(node, moment))
    return min((crossing for crossing in crossings if crossing > moment), default=math.inf)


def with_equalities_met(trigger: Expression, time: float) -> Expression:
    """At a time from `next_change`, rounding must not decide whether `mod(t, 0.1) == 0`."""
    met = {
        node: ONE
        for node in switches(trigger)
        if node.op is Op.EQUAL
        and any(math.isclose(at, time, rel_tol=_ROUNDING) for at in _crossings(node, just_after(time)))
    }
    return substitute([trigger], met.get)[0] if met else trigger


@lru_cache(maxsize=4096)
def switches(trigger: Expression) -> tuple[Expression, ...]:
    return tuple(node for node in walk([trigger]) if node.op in STEPWISE and variables([node]) == [TIME])


@lru_cache(maxsize=4096)
def _inner(switch: Expression) -> Expression:
    return switch.args[0] if switch.op is Op.FLOOR else switch.args[0] - switch.args[1]


def _line(switch: Expression, moment: float) -> Expression:
    """What it looks at, with the switches inside it as they are at the moment."""
    inner = _inner(switch)
    return substitute([inner], {node: constant(_at(node, moment)) for node in switches(inner)}.get)[0]


# Each moment of a timeline asks several times.
@lru_cache(maxsize=64)
def _crossings(switch: Expression, moment: float) -> tuple[float, ...]:
    """When it would change if the switches inside it stayed as they are at the moment."""
    line = _line(switch, moment)
    (slope,) = derivatives([line], TIME)
    if not slope.value:
        return ()
    start = _at(line, 0.0)
    levels = (below := _at(switch, moment), below + 1) if switch.op is Op.FLOOR else (0.0,)
    return tuple((level - start) / slope.value for level in levels)


def _at(function: Expression, time: float) -> float:
    return substitute([function], {TIME: constant(time)}.get)[0].value
