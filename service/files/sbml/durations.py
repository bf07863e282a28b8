"""The assignments by which events set a parameter for a while, as `core.model.in_force` does.

Each intervention with a `duration` has a rank for each of its parameters: 0 while it is off, and else higher
than those that began before it. One more parameter remembers the value from before any of them.
"""

from collections.abc import Callable, Mapping, Sequence

from core.formulas.expression import ZERO, Expression, constant, operation, parameter
from core.formulas.operations import Op
from schemas.faults import InvalidInput, pointer, quoted
from schemas.simulation import Intervention

Assignments = dict[str, Expression]
# Of one parameter. The size of the formulas grows as the cube of their number.
_MOST_TEMPORARY = 20


class Durations:
    def __init__(
        self, steps: Sequence[Intervention], ids: Mapping[str, str], add_helper: Callable[[str, float], str]
    ) -> None:
        """`add_helper` adds a parameter with about this name and this value, and gives its id."""
        self._steps, self._ids = steps, ids
        # By parameter, and then by intervention.
        self._ranks: dict[str, dict[int, str]] = {}
        for index, step in enumerate(steps):
            for name in step.parameters if step.duration else ():
                rank = add_helper(f"{ids[name]}_by_intervention_{index + 1}", 0.0)
                self._ranks.setdefault(name, {})[index] = rank
                if len(self._ranks[name]) > _MOST_TEMPORARY:
                    raise InvalidInput.at(
                        pointer("interventions", index, "duration"),
                        f"More than {_MOST_TEMPORARY} interventions with a `duration` set {quoted(name)}, "
                        "which is too many to be written as SBML. Repeat one with `every`.",
                    )
        self._before = {name: add_helper(f"{ids[name]}_untreated", 0.0) for name in self._ranks}

    def at_start(self, index: int) -> Assignments:
        step, found = self._steps[index], Assignments()
        for name, value in step.parameters.items():
            found[self._ids[name]], ranks = constant(value), self._ranks.get(name, {})
            if step.duration is None:
                found |= dict.fromkeys(ranks.values(), ZERO)
                continue
            before, highest = self._before[name], self._highest(name, without=None)[1]
            found[before] = _if_on(highest, parameter(before), parameter(self._ids[name]))
            found[ranks[index]] = highest + 1
        return found

    def at_end(self, index: int) -> Assignments:
        found = {}
        for name in self._steps[index].parameters:
            id, rank = self._ids[name], self._ranks[name][index]
            found[id] = _if_on(parameter(rank), self._highest(name, without=index)[0], parameter(id))
            found[rank] = ZERO
        return found

    def _highest(self, name: str, without: int | None) -> tuple[Expression, Expression]:
        """The value and the rank of the intervention that holds."""
        others = {index: parameter(id) for index, id in self._ranks[name].items() if index != without}
        value, highest = parameter(self._before[name]), _greatest(list(others.values()))
        untreated = value
        for index, rank in others.items():
            own = self._steps[index].parameters[name]
            value = operation(Op.IF, operation(Op.EQUAL, rank, highest), own, value)
        return _if_on(highest, value, untreated), highest


def _if_on(rank: Expression, value: Expression, otherwise: Expression) -> Expression:
    return operation(Op.IF, operation(Op.LESS, 0, rank), value, otherwise)


def _greatest(values: Sequence[Expression]) -> Expression:
    if len(values) < 2:
        return values[0] if values else ZERO
    return operation(Op.MAX, _greatest(values[::2]), _greatest(values[1::2]))
