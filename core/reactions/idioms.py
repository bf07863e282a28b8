"""SBML has no `once` and no `every`, so a file spells them with a parameter that only one event knows."""

import math
from collections.abc import Iterator, Set
from dataclasses import replace
from typing import Any

from core.formulas.expression import TIME, ZERO, Expression, constant, parameter, substitute
from core.formulas.operations import Op
from core.reactions.event import Event, inputs, plain
from core.reactions.system import System

# Of the interval. A file puts the last time this much later, so that rounding does not lose a repeat.
LEEWAY = 1e-6


def without_helper(
    event: Event, private: Set[str], system: System
) -> tuple[Event, str, dict[str, Any]] | None:
    """The event without such a parameter, the parameter, and the fields of an intervention that replace it.

    `private` are the parameters that nothing else uses.
    """
    for name in [name for name in event.assignments if name in private]:
        rest = {other: value for other, value in event.assignments.items() if other != name}
        if name in inputs(system, *rest.values()):
            continue
        if fields := _repeats(event, name, system):
            return replace(event, assignments=rest), name, fields
        new, old = event.assignments[name], constant(system.parameters[name])
        armed, spent = (substitute([event.trigger], {parameter(name): x}.get)[0] for x in (old, new))
        if new.is_constant and spent is ZERO:
            return replace(event, trigger=armed, assignments=rest), name, {"once": True}
    return None


def _conjuncts(test: Expression) -> Iterator[Expression]:
    test = plain(test)
    if test.op is Op.IF and test.args[2] is ZERO:
        for part in test.args[:2]:
            yield from _conjuncts(part)
    else:
        yield test


def _repeats(event: Event, name: str, system: System) -> dict[str, Any] | None:
    """For the trigger `time >= next`, perhaps with a bound on either, and the assignment next = next + c."""
    next_time, step, first = parameter(name), event.assignments[name], system.parameters[name]
    others = [part for part in step.args if part is not next_time]
    if step.op is not Op.ADD or len(others) != 1 or not 0 < (every := others[0].value) < math.inf:
        return None
    tests = list(_conjuncts(event.trigger))
    cues = [
        test for test in tests if test.op in (Op.LESS, Op.LESS_OR_EQUAL) and test.args == (next_time, TIME)
    ]
    if (
        len(cues) != 1
        or first < 0
        or (first == 0 and event.was_true_before_start and cues[0].op is not Op.LESS)
    ):
        return None
    until = math.inf
    for bound in (test for test in tests if test is not cues[0]):
        is_upper = bound.op in (Op.LESS, Op.LESS_OR_EQUAL) and bound.args[0] in (next_time, TIME)
        if not (is_upper and bound.args[1].is_constant and math.isfinite(last := bound.args[1].value)):
            return None
        turns = (last - first) / every
        if math.isfinite(turns) and abs(turns - round(turns)) < 2 * LEEWAY:
            is_strict = bound.op is Op.LESS or (bound.args[0] is TIME and cues[0].op is Op.LESS)
            is_missed = turns < round(turns) - 1e-9 or (is_strict and turns < round(turns) + 1e-9)
            last = float(f"{first + (round(turns) - is_missed) * every:.15g}")
        until = min(until, last)
    if until < first:
        return None
    return {"time": first, "every": every} | ({"until": until} if until < math.inf else {})
