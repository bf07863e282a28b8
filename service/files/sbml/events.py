"""Writes interventions as SBML events."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import libsbml

from core.formulas.expression import ONE, TIME, ZERO, Expression, constant, operation, parameter
from core.formulas.operations import Op
from core.reactions.idioms import LEEWAY
from schemas.faults import InvalidInput, pointer
from schemas.formula import Formula, parse_comparison
from schemas.simulation import Intervention
from service.files.sbml.durations import Assignments, Durations
from service.files.sbml.marks import mark
from service.files.sbml.trees import node


class ModelWriter(Protocol):
    """What has written the rest of the model."""

    ids: dict[str, str]

    def new_id(self, name: str) -> str: ...

    def add_helper(self, name: str, value: float) -> str: ...

    def math(self, expression: Expression) -> Any: ...

    def of_intervention(self, formula: float | str, parse: Callable[..., Formula]) -> Expression: ...

    def new_densities(self, name: str, step: Intervention) -> Assignments: ...


class EventWriter:
    def __init__(self, model: Any, writer: ModelWriter, steps: Sequence[Intervention]) -> None:
        self._model, self._writer, self._steps = model, writer, steps
        self._durations = Durations(steps, writer.ids, writer.add_helper)

    def write(self) -> None:
        for index, step in enumerate(self._steps):
            self._add_events(index, step)

    def _add_events(self, index: int, step: Intervention) -> None:
        """At one moment durations end, then those with a time act, then triggers wake, and then they act."""
        if step.freeze:
            cause = "A freeze cannot be written as SBML. Give the rate a parameter, and set that."
            raise InvalidInput.at(pointer("interventions", index, "freeze"), cause)
        id, count = self._writer.new_id(f"intervention_{index + 1}"), len(self._steps)
        tests, assignments, start = self._cue(step, id)
        assignments |= self._durations.at_start(index)
        for name in step.set | step.scale | step.add:
            assignments |= self._writer.new_densities(name, step)
        if step.after is not None:
            awake = self._writer.add_helper(f"{id}_awake", 0.0)
            tests.append(operation(Op.EQUAL, parameter(awake), 1))
            is_time = [operation(Op.LESS_OR_EQUAL, step.after, TIME)]
            self._add_event(
                self._writer.new_id(f"{id}_wakes"), is_time, {awake: ONE}, count + 0.5, at_start=True
            )
        if step.duration:
            assignments[end := self._writer.add_helper(f"{id}_end", -1.0)] = start + step.duration
            is_over = [operation(Op.LESS_OR_EQUAL, parameter(end), TIME)]
            ending = self._durations.at_end(index)
            self._add_event(
                self._writer.new_id(f"{id}_ends"), is_over, ending, 3 * count - index, at_start=False
            )
        priority = count * (1 + (step.when is None)) - index
        event = self._add_event(id, tests, assignments, priority, at_start=step.when is None or step.at_start)
        for name, value in step.set.items():
            if isinstance(value, str) and (assignment := event.getEventAssignment(self._writer.ids[name])):
                mark(assignment, whole="true")

    def _add_event(
        self, id: str, tests: list[Expression], assignments: Assignments, priority: float, *, at_start: bool
    ) -> Any:
        """It fires once all the tests hold."""
        event = self._model.createEvent()
        event.setId(id)
        event.setUseValuesFromTriggerTime(False)
        event.createPriority().setMath(self._writer.math(constant(priority)))
        trigger, trees = event.createTrigger(), list(map(self._writer.math, tests))
        trigger.setMath(node(libsbml.AST_LOGICAL_AND, *trees) if len(trees) > 1 else trees[0])
        trigger.setInitialValue(not at_start)
        trigger.setPersistent(True)
        for variable, value in assignments.items():
            assignment = event.createEventAssignment()
            assignment.setVariable(variable)
            assignment.setMath(self._writer.math(value))
        return event

    def _cue(self, step: Intervention, event: str) -> tuple[list[Expression], Assignments, Expression]:
        """The tests that must all hold, what the event assigns to its own parameter, and its time.

        See `idioms`.
        """
        if step.when is not None:
            test = self._writer.of_intervention(step.when, parse_comparison)
            if test.is_constant:
                test = operation(Op.LESS, TIME, 0) if test is ZERO else operation(Op.LESS_OR_EQUAL, 0, TIME)
            if not step.once:
                return [test], {}, TIME
            done = self._writer.add_helper(f"{event}_done", 0.0)
            return [test, operation(Op.EQUAL, parameter(done), 0)], {done: ONE}, TIME
        first = step.time or 0.0
        if step.every is None:
            return [operation(Op.LESS_OR_EQUAL, first, TIME)], {}, constant(first)
        time = parameter(self._writer.add_helper(f"{event}_next", first))
        tests = [operation(Op.LESS_OR_EQUAL, time, TIME)]
        if step.until is not None:
            turns = (step.until - first) / step.every
            is_a_repeat = abs(math.remainder(turns, 1)) < LEEWAY if math.isfinite(turns) else False
            tests.append(operation(Op.LESS_OR_EQUAL, time, step.until + is_a_repeat * LEEWAY * step.every))
        return tests, {time.name: time + step.every}, time
