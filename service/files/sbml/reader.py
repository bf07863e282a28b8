"""Reads SBML Levels 2 and 3 as a cell-fate model with the same ODE."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import libsbml

from core.formulas.expression import ONE, ZERO, Expression, variables
from core.formulas.spelling import spell
from core.model.tissue import Tissue
from core.model.warnings import each_of, listed
from core.reactions.event import Event
from core.reactions.events import interventions_for
from core.reactions.per_cell import cancelled
from core.reactions.processes import CellProcess, Reaction, Recasting, reactions_of_rate_rules
from core.reactions.system import System
from schemas.faults import Fault, InvalidInput, quoted, raise_if_any
from schemas.files import ModelFile
from schemas.limits import Limits
from schemas.model import Model
from schemas.warnings import Note
from service.files.checks import checked
from service.files.sbml.document import open_document
from service.files.sbml.folding import Irregular, fold_stages, has_stages
from service.files.sbml.marks import marked
from service.files.sbml.mathml import Unrepresentable
from service.files.sbml.quantities import Quantities, blaming
from service.files.sbml.remembered import have_same_events, remembered, remove_events
from service.files.sbml.restoring import restored
from service.files.sbml.units import read_units
from service.files.sbml.writer import write_sbml
from service.validation import validate

_Part = TypeVar("_Part")
# A file that was saved at the end of a run has such remains, relative to its largest amount.
_ROUNDING = 1e-15


def read_sbml(text: str, limits: Limits) -> tuple[ModelFile, Tissue, list[str]]:
    """The model with its events, the model resolved, and warnings."""
    document, notes = open_document(text, limits), []
    if steps := remembered(document.getModel()):
        with suppress(InvalidInput):
            remove_events((bare := document.clone()).getModel())
            _, tissue, warnings = _read_document(bare, limits)
            model = tissue.model.model_dump(exclude_unset=True)
            file = validate(ModelFile, {"model": model, "interventions": steps}, limits)
            again = libsbml.readSBMLFromString(
                write_sbml(tissue := checked(file, limits), file.interventions)
            )
            if have_same_events(document.getModel(), again.getModel()):
                return file, tissue, warnings
        notes.append(
            "The events were edited since the export, so they are read as they stand, without `duration`, "
            "`after`, or triggers that only watch."
        )
    file, tissue, warnings = _read_document(document, limits)
    return file, tissue, notes + warnings


def _read_document(document: Any, limits: Limits) -> tuple[ModelFile, Tissue, list[str]]:
    notes = []
    if has_stages(document.getModel()):
        with suppress(Irregular, InvalidInput):
            folded = document.clone()
            reader = _Reader(folded.getModel(), limits, fold_stages(folded.getModel()))
            return *reader.read(), reader.warnings
        notes.append("The stages were edited since the export, so each is read as a state of its own.")
    reader = _Reader(document.getModel(), limits, {})
    return *reader.read(), notes + reader.warnings


def _written(formula: Expression) -> float | str:
    return formula.value if formula.is_constant and math.isfinite(formula.value) else spell(formula)


class _Reader:
    def __init__(self, model: Any, limits: Limits, stages: Mapping[str, int]) -> None:
        """`stages` are those of a folded model, by the ids of its reactions."""
        self._model, self._limits, self._stages = model, limits, stages
        self._quantities = Quantities(model, limits)
        self._faults: dict[str, Fault] = {}
        self._left_out: list[str] = []
        self._rounded: list[str] = []
        self._initial: dict[str, Expression] = {}
        self.warnings: list[str] = []

    def read(self) -> tuple[ModelFile, Tissue]:
        model, quantities = self._model, self._quantities
        states = [element for id, element in quantities.elements.items() if quantities.is_state(id)]
        self._check_size(len(states))
        self._each([rule for rule in model.rules if rule.isAlgebraic()], self._refuse_algebra)
        self._each(quantities.elements.values(), self._declare)
        firsts = self._each(states, lambda element: quantities.first_value(element.getId()))
        initial = dict(self._each(states, partial(self._start, max(firsts, default=0.0))))
        self._initial = dict(self._each(states, self._written_start))
        reactions = self._each(model.reactions, self._reaction)
        derivatives = dict(self._each(quantities.rate_rules.values(), self._derivative))
        events = self._each(model.events, self._event)
        raise_if_any(list(self._faults.values()))

        system = self._system(initial, events)
        recasting = Recasting(system, self._limits.max_daughters, is_literal=quantities.is_ours)
        sources = list(zip(model.reactions, reactions, strict=True))
        sources += [(model, reaction) for reaction in reactions_of_rate_rules(derivatives)]
        processes, stages = [], []
        for element, reaction in sources:
            with blaming(element):
                for process in recasting.processes(reaction):
                    quantities.math.within_limit(process.rate)
                    processes.append(process)
                    stages.append(self._stages_of(element))
        self.warnings += self._notes(initial, derivatives)
        self.warnings += [
            f"{each_of('reaction', ids)} {choice.value}." for choice, ids in recasting.choices.items()
        ]

        file, tissue = self._resolved(system, processes, events)
        if events:
            self._add_interventions(file, events, system, tissue, processes)
        if quantities.is_ours:
            totals = {
                part.getId() for part in model.parameters if part.getName() == "rho" or marked(part, "total")
            }
            file = restored(file, tissue, totals & system.definitions.keys(), quantities.labels)
            assert isinstance(file.model, Model)
            for written, count in zip(file.model.processes, stages, strict=True):
                if count != 1:
                    written.stages = count
        elif self._stages:
            raise Irregular
        is_changed = quantities.is_ours or file.model is not tissue.model
        if is_changed:
            return file, checked(file, self._limits)
        try:
            return file, checked(file, self._limits) if events else tissue
        except InvalidInput as error:
            self.warnings.append(f"A simulation will refuse the events as they are: {error.faults[0].detail}")
            return file, tissue

    def _stages_of(self, reaction: Any) -> int | str:
        """The parameter that they were named by, if it still has their number and keeps it."""
        count, id, quantities = (
            self._stages.get(reaction.getId(), 1),
            marked(reaction, "stages"),
            self._quantities,
        )
        if not (quantities.is_ours and id in quantities.elements):
            return count
        name = quantities.name(id)
        if quantities.parameters.get(name) == count and quantities.elements[id].getConstant():
            return name
        warning = (
            f"{quoted(name)} is no longer the number of stages that the file spells out, which was used."
        )
        self.warnings += [] if warning in self.warnings else [warning]
        return count

    def _add_interventions(
        self,
        file: ModelFile,
        events: list[Event],
        system: System,
        tissue: Tissue,
        processes: list[CellProcess],
    ) -> None:
        in_use = {variable.name for variable in variables(self._formulas(system, processes))}
        found = interventions_for(events, system, tissue, in_use=in_use, is_literal=self._quantities.is_ours)
        if found.follows_states and self._stages:
            # They were timed on a model without its stages.
            raise Irregular
        file.interventions = found.interventions
        self.warnings += found.warnings
        if found.needless:
            kept = {name: x for name, x in tissue.model.parameters.items() if name not in found.needless}
            written = tissue.model.model_dump(exclude_unset=True, exclude={"parameters"})
            file.model = Model.model_validate(written | ({"parameters": kept} if kept else {}))

    def _formulas(self, system: System, processes: list[CellProcess]) -> list[Expression]:
        return [*system.definitions.values(), *self._initial.values(), *(own.rate for own in processes)]

    def _check_size(self, states: int) -> None:
        if not states:
            raise InvalidInput.at("", "The model has no species that a reaction or a rate rule can change.")
        for limit, count, things in (
            ("max_states", states, "changing species"),
            ("max_processes", self._model.getNumReactions(), "reactions"),
            ("max_names", len(self._quantities.elements) - states, "named values"),
            ("max_interventions", self._model.getNumEvents(), "events"),
        ):
            if count > getattr(self._limits, limit):
                raise InvalidInput.at("", self._limits.exceeded(limit, f"The model has {count:,} {things}"))

    def _each(self, elements: Iterable[Any], read: Callable[[Any], _Part]) -> list[_Part]:
        """Goes on past a refusal, so that all are listed at once."""
        parts = []
        for element in elements:
            try:
                with blaming(element):
                    parts.append(read(element))
            except InvalidInput as error:
                self._faults |= {fault.detail: fault for fault in error.faults}
        return parts

    def _formula(self, element: Any) -> Expression:
        return self._quantities.math.read(element and element.getMath(), self._quantities.meaning)

    def _refuse_algebra(self, rule: Any) -> None:
        raise Unrepresentable("cannot be represented. Solve it for one variable, as an assignment rule")

    def _declare(self, element: Any) -> None:
        """A parameter with no value does no harm unless a formula uses it."""
        id = element.getId()
        is_set = self._model.getRule(id) or self._model.getInitialAssignment(id)
        if element.getElementName() == "parameter" and not element.isSetValue() and not is_set:
            self._left_out.append(id)
        else:
            self._quantities.meaning(id)

    def _start(self, largest: float, element: Any) -> tuple[str, float]:
        value = self._quantities.first_value(element.getId())
        if -_ROUNDING * largest <= value < 0:
            self._rounded.append(element.getId())
            value = 0.0
        if value < 0:
            raise Unrepresentable(f"starts at {value:g}, and a number of cells cannot be negative")
        return self._quantities.name(element.getId()), value

    def _written_start(self, element: Any) -> tuple[str, Expression]:
        id = element.getId()
        return self._quantities.name(id), ZERO if id in self._rounded else self._quantities.first_formula(id)

    def _reaction(self, reaction: Any) -> Reaction:
        quantities = self._quantities
        if reaction.isSetFast() and reaction.getFast():
            raise Unrepresentable("is marked fast, which makes it an algebraic constraint")
        change: dict[str, Expression] = defaultdict(lambda: ZERO)
        reactants = []
        for id, step, is_reactant in quantities.changes(reaction, quantities.meaning):
            name = quantities.name(id)
            change[name] = change[name] - step if is_reactant else change[name] + step
            if is_reactant:
                reactants.append(name)
        return Reaction(
            id=(quantities.is_ours and reaction.getName()) or reaction.getId(),
            change=dict(change),
            flux=cancelled(quantities.meaning(reaction.getId()) / quantities.volume),
            reactants=tuple(reactants),
            is_reversible=reaction.getReversible(),
        )

    def _derivative(self, rule: Any) -> tuple[str, Expression]:
        scale = self._quantities.scale(rule.getVariable())
        if not self._quantities.is_fixed(scale):
            raise Unrepresentable("sets a concentration in a compartment whose size changes")
        return self._quantities.name(rule.getVariable()), self._formula(rule) * scale

    def _event(self, event: Any) -> Event:
        quantities, trigger = self._quantities, event.getTrigger()
        assignments = {}
        for assignment in event.getListOfEventAssignments():
            id = assignment.getVariable()
            quantities.element(id)
            if quantities.name(id) in quantities.definitions:
                raise Unrepresentable(f"assigns to {quoted(id)}, which a rule sets")
            assignments[quantities.name(id)] = cancelled(self._formula(assignment) * quantities.scale(id))
        resized = {part.getVariable() for part in event.getListOfEventAssignments()}
        if any(
            id in quantities.species and quantities.species[id].getCompartment() in resized for id in resized
        ):
            raise Unrepresentable("sets a species and the size of its compartment at once")
        is_level_2 = event.getLevel() < 3
        return Event(
            id=event.getId() or f"on line {event.getLine()}",
            trigger=self._formula(trigger),
            assignments=assignments,
            delay=self._formula(event.getDelay()) if event.isSetDelay() else ZERO,
            priority=self._formula(event.getPriority()) if event.isSetPriority() else ZERO,
            was_true_before_start=is_level_2 or trigger.getInitialValue(),
            is_persistent=is_level_2 or trigger.getPersistent(),
            takes_values_when_triggered=event.getUseValuesFromTriggerTime(),
            replaces=frozenset(
                quantities.name(part.getVariable())
                for part in event.event_assignments
                if marked(part, "whole")
            ),
        )

    def _system(self, initial: dict[str, float], events: list[Event]) -> System:
        parameters, later_values = self._quantities.parameters, defaultdict[str, list[float]](list)
        system = System(initial, parameters, self._quantities.definitions, later_values)
        for event in events:
            for name in event.assignments.keys() & parameters.keys():
                later_values[name].append(system.value(event.assignments[name]))
        return system

    def _resolved(
        self, system: System, processes: list[CellProcess], events: list[Event]
    ) -> tuple[ModelFile, Tissue]:
        model, quantities = self._model, self._quantities
        molecules = {
            quantities.name(id) for id, part in quantities.species.items() if marked(part, "molecule")
        }
        written: dict[str, Any] = {
            "name": (model.getName() or model.getId())[:200],
            "description": _description(model) if quantities.is_ours else None,
            "units": read_units(model),
            "states": [name for name in system.initial if name not in molecules],
            "molecules": [name for name in system.initial if name in molecules],
            "parameters": dict(system.parameters),
            "definitions": {name: _written(formula) for name, formula in system.definitions.items()},
            "initial": {name: _written(formula) for name, formula in self._initial.items()},
        }
        if quantities.is_ours:
            formulas = self._formulas(system, processes)
            formulas += [part for e in events for part in (e.trigger, *e.assignments.values())]
            if quantities.volume not in variables(formulas):
                written["parameters"].pop(quantities.volume.name, None)
            has_volume = quantities.volume is not ONE or any(marked(c, "given") for c in model.compartments)
            written["volume"] = system.value(quantities.volume) if has_volume else None
            written["initial"] = written["initial"] if any(written["initial"].values()) else None
        written = {field: value for field, value in written.items() if value}
        written["processes"] = list(_with_unique_ids(processes))
        try:
            file = validate(ModelFile, {"model": written}, self._limits)
            return file, checked(file, self._limits)
        except InvalidInput as error:
            raise InvalidInput(
                Fault(pointer="", detail=f"In the converted model, at {fault.pointer}: {fault.detail}")
                for fault in error.faults
            ) from None

    def _notes(self, initial: dict[str, float], derivatives: dict[str, Expression]) -> Iterator[str]:
        quantities = self._quantities
        if self._left_out:
            yield Note(f"{each_of('parameter', self._left_out)} has no value, and was left out.")
        if self._rounded:
            yield Note(f"{each_of('state', self._rounded)} starts a rounding below 0, which was taken for 0.")
        for id, name in quantities.renamed.items():
            yield Note(f"{quoted(id)} is reserved in formulas, and was renamed {quoted(name)}.")
        if scaled := [id for id in quantities.species if quantities.scale(id) is not ONE]:
            yield f"Species are amounts here, not concentrations; the two differ for {listed(scaled)}."
        if not quantities.is_ours and not all(amount.is_integer() for amount in initial.values()):
            yield (
                Note(
                    "The starting amounts are not whole numbers of cells. For a stochastic run, give as "
                    "`volume` the number of cells in one unit of amount."
                )
            )
        if derivatives:
            yield (
                f"The rate rules for {listed(derivatives)} became one process for each term. The ODE is the "
                "same while they are not negative; the lineage and the stochastic meaning are guesses."
            )
        if lines := [constraint.getLine() for constraint in self._model.getListOfConstraints()]:
            others = f", nor are the {len(lines) - 1:,} after it" if len(lines) > 1 else ""
            yield f"The constraint on line {lines[0]} is not checked{others}."


def _description(model: Any) -> str:
    texts, stack = [], [model.getNotes()] if model.isSetNotes() else []
    while stack:
        texts.append((node := stack.pop()).getCharacters())
        stack += [node.getChild(index) for index in reversed(range(node.getNumChildren()))]
    return "".join(texts).strip()[:10_000]


def _with_unique_ids(processes: list[CellProcess]) -> Iterator[dict[str, Any]]:
    taken: set[str] = set()
    for process in processes:
        name, number = process.id, 1
        while name in taken:
            number += 1
            name = f"{process.id}_{number}"
        taken.add(name)
        yield {"id": name, "from": process.source, "to": process.products, "rate": _written(process.rate)}
