"""When the comparisons of time in a trigger change, for triggers such as `t > 5` and `mod(t, 24) == 0`."""

import math
from collections.abc import Iterator

from core.formulas.derivative import derivatives
from core.formulas.expression import ONE, TIME, ZERO, Expression, constant, substitute, variables, walk
from core.formulas.operations import STEPWISE, Op

_ROUNDING = 1e-13


class NotLinear(Exception):
    """A comparison is not linear in time, even between its steps."""


def just_after(time: float) -> float:
    """Where `t > time` holds, whatever the rounding of the two sides."""
    return time * (1 + _ROUNDING) + 1e-300


def next_change(trigger: Expression, time: float) -> float:
    """The first later time at which a part of the trigger that depends on time alone can change."""
    moment = just_after(time)
    crossings = (crossing for node in _switches(trigger) for crossing in _crossings(node, moment))
    return min((crossing for crossing in crossings if crossing > moment), default=math.inf)


def with_equalities_met(trigger: Expression, time: float) -> Expression:
    """At a time from `next_change`, rounding must not decide whether `mod(t, 0.1) == 0`."""
    met = {
        node: ONE
        for node in _switches(trigger)
        if node.op is Op.EQUAL
        and any(math.isclose(at, time, rel_tol=_ROUNDING) for at in _crossings(node, just_after(time)))
    }
    return substitute([trigger], met.get)[0]


def _switches(trigger: Expression) -> list[Expression]:
    return [node for node in walk([trigger]) if node.op in STEPWISE and variables([node]) == [TIME]]


def _crossings(switch: Expression, moment: float) -> Iterator[float]:
    """When it would change if the switches inside it stayed as they are at the moment."""
    inner = switch.args[0] if switch.op is Op.FLOOR else switch.args[0] - switch.args[1]
    (line,) = substitute([inner], {node: constant(_at(node, moment)) for node in _switches(inner)}.get)
    (slope,) = derivatives([line], TIME)
    if not slope.is_constant:
        raise NotLinear
    if slope is not ZERO:
        below = _at(switch, moment)
        for level in (below, below + 1) if switch.op is Op.FLOOR else (0.0,):
            yield (level - _at(line, 0.0)) / slope.value


def _at(function: Expression, time: float) -> float:
    return substitute([function], {TIME: constant(time)}.get)[0].value
