"""Writes a model as SBML Level 3. A concentration is a density, and the compartment's size is the volume.

Stages are written out, in the form that `folding` takes back.
"""

import html
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import libsbml

from core.formulas.expression import (
    ONE,
    RHO,
    TIME,
    Expression,
    constant,
    parameter,
    substitute,
    total,
    variables,
    walk,
)
from core.formulas.operations import Op
from core.formulas.translate import translate
from core.graphs import ordered_components
from core.model.tissue import Process, Tissue
from schemas.faults import InvalidInput
from schemas.formula import Formula, parse_formula
from schemas.model import Process as WrittenProcess
from schemas.simulation import Intervention
from service.files.sbml.events import EventWriter
from service.files.sbml.marks import as_mark, mark
from service.files.sbml.remembered import remembering
from service.files.sbml.trees import Trees, node
from service.files.sbml.units import write_time_unit

_HILL_FUNCTIONS = {
    Op.HILL_UP: "lambda(x, K, n, x^n / (K^n + x^n))",
    Op.HILL_DOWN: "lambda(x, K, n, K^n / (K^n + x^n))",
}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_sbml(tissue: Tissue, interventions: Sequence[Intervention]) -> str:
    document = libsbml.SBMLDocument(3, 2)
    writer = _Writer(document.createModel(), tissue)
    try:
        writer.write(interventions)
    except RecursionError:
        raise InvalidInput.at(
            "/model", "A formula has too many terms in a row to be written as SBML."
        ) from None
    return writer.trees.with_numbers(libsbml.writeSBMLToString(document))


def _text(text: str) -> str:
    """libSBML leaves an & unescaped where it starts an entity, so it is given none but `&amp;`."""
    return _NOT_IN_XML.sub(" ", text).replace("&", "&amp;")


class _Writer:
    def __init__(self, model: Any, tissue: Tissue) -> None:
        self._model, self._tissue, self.trees = model, tissue, Trees()
        written = tissue.model
        names = [*written.species, *written.parameters, *written.definitions]
        plain = {name for name in names if name.isascii() and name.isidentifier()}
        self._taken = {"hill_up", "hill_down", *plain}
        self.ids = {name: name if name in plain else self.new_id(name) for name in names}
        self._compartment = self.new_id("tissue")
        self._meanings = {name: parameter(id) for name, id in self.ids.items()} | {"t": TIME, "rho": RHO}
        self._totals: dict[int, Expression] = {}
        self._functions: set[Op] = set()
        # The id of each of the tissue's states, and of the number of stages of each staged one.
        self._species = [self.ids[name] for name in tissue.states]
        self._counts: dict[str, str] = {}
        for name, stages in tissue.states_of.items():
            if len(stages) > 1:
                self._counts[name] = self.new_id(f"{self.ids[name]}_stages")
                for number, stage in enumerate(stages, start=1):
                    self._species[stage] = self.new_id(f"{self.ids[name]}_stage_{number}")

    def write(self, interventions: Sequence[Intervention]) -> None:
        model, written = self._model, self._tissue.model
        model.setId(self.new_id(written.name or "model"))
        model.setName(_text(written.name or ""))
        model.setSubstanceUnits("item")
        model.setExtentUnits("item")
        units = written.units.model_dump(exclude_none=True) if written.units else {}
        mark(
            model,
            **{f"{own}_unit": as_mark(text) for own, text in units.items()},
            **remembering(interventions),
        )
        write_time_unit(model, written.units)
        if written.description:
            text = html.escape(_text(written.description), quote=False)
            model.setNotes(f'<p xmlns="http://www.w3.org/1999/xhtml">{text}</p>')
        compartment = model.createCompartment()
        compartment.setId(self._compartment)
        compartment.setSize(self.trees.number(written.volume or 1.0))
        compartment.setSpatialDimensions(3)
        compartment.setConstant(True)
        if written.volume == 1:
            mark(compartment, given="true")
        for state in written.species:
            self._add_state(state)
        changed = {name for step in interventions for name in step.parameters}
        for name, value in written.parameters.items():
            self._add_parameter(self.ids[name], name, value, is_constant=name not in changed)
        self._add_definitions()
        self._add_initial_assignments()
        for copies, source in zip(self._tissue.processes_of.values(), written.processes, strict=True):
            self._add_reactions([self._tissue.processes[i] for i in copies], source)
        EventWriter(model, self, interventions).write()

    def new_id(self, name: str) -> str:
        """SBML's ids are ASCII, so `λ1` becomes `lambda1`, and the name goes beside it."""
        letters = (
            unicodedata.name(letter, "_").split()[-1].lower() if "Α" <= letter <= "ω" else letter
            for letter in name
        )
        base = re.sub("[^A-Za-z0-9]+", "_", "".join(letters).replace("lamda", "lambda")).strip("_")
        id = base = base if base[:1].isalpha() else f"_{base}"
        number = 1
        while id in self._taken or id == "rho":
            number += 1
            id = f"{base}_{number}"
        self._taken.add(id)
        return id

    def _expression(self, formula: float | str, parse: Callable[..., Formula] = parse_formula) -> Expression:
        if not isinstance(formula, str):
            return constant(formula)
        return translate(parse(formula, max_nesting=self._tissue.limits.max_nesting), self._meanings)

    def math(self, expression: Expression) -> Any:
        for op in sorted({part.op for part in walk([expression])} & _HILL_FUNCTIONS.keys() - self._functions):
            self._functions.add(op)
            function = self._model.createFunctionDefinition()
            function.setId(op.name.lower())
            function.setMath(libsbml.parseL3Formula(_HILL_FUNCTIONS[op]))
        return self.trees.tree(expression)

    def _add_state(self, state: str) -> None:
        """One with stages is the sum of theirs, so that formulas and other tools' results can name it."""
        written = self._tissue.model
        start, marks = (
            (self._tissue.initial or {}).get(state, 0.0),
            {"molecule": "true"} if state in written.molecules else {},
        )
        if state not in self._counts:
            self._add_species(self.ids[state], state, start, marks)
            return
        ids, count = [self._species[stage] for stage in self._tissue.states_of[state]], self._counts[state]
        self._add_species(self.ids[state], state, start, marks | {"stages": count}).setBoundaryCondition(True)
        self._assign(self.ids[state], total(map(parameter, ids)))
        self._add_parameter(count, count, len(ids), is_constant=True)
        for id in ids:
            self._add_species(id, id, start / len(ids), marks)

    def _add_initial_assignments(self) -> None:
        for state, start in (self._tissue.model.initial or {}).items():
            count = parameter(self._counts[state]) if state in self._counts else ONE
            for stage in self._tissue.states_of[state] if isinstance(start, str) else ():
                assignment = self._model.createInitialAssignment()
                assignment.setSymbol(self._species[stage])
                assignment.setMath(self.math(self._expression(start) / count))

    def _add_species(self, id: str, name: str, start: float, marks: dict[str, str]) -> Any:
        species = self._model.createSpecies()
        species.setId(id)
        species.setName(_text(name))
        species.setCompartment(self._compartment)
        species.setInitialConcentration(self.trees.number(start))
        species.setHasOnlySubstanceUnits(False)
        species.setBoundaryCondition(False)
        species.setConstant(False)
        if marks:
            mark(species, **marks)
        return species

    def _add_parameter(self, id: str, name: str, value: float | None, *, is_constant: bool = False) -> Any:
        element = self._model.createParameter()
        element.setId(id)
        element.setName(_text(name))
        element.setConstant(is_constant)
        if value is not None:
            element.setValue(self.trees.number(value))
        return element

    def add_helper(self, name: str, value: float) -> str:
        """A parameter that only events know."""
        mark(self._add_parameter(id := self.new_id(name), id, value), helper="true")
        return id

    def _add_rule(self, id: str, name: str, formula: Expression) -> None:
        self._add_parameter(id, name, None)
        self._assign(id, formula)

    def _assign(self, id: str, formula: Expression) -> None:
        rule = self._model.createAssignmentRule()
        rule.setVariable(id)
        rule.setMath(self.math(formula))

    def _add_definitions(self) -> None:
        """One whose `rho` differs by cell type has no single value, so it is spelt out where it is used."""
        definitions = self._tissue.model.definitions
        formulas = {name: self._expression(formula) for name, formula in definitions.items()}
        index = {self.ids[name]: position for position, name in enumerate(formulas)}
        edges = [
            (index[variable.name], position)
            for position, formula in enumerate(formulas.values())
            for variable in variables([formula])
            if variable.name in index
        ]
        names = list(formulas)
        for name in (names[position] for (position,) in ordered_components(len(names), edges)):
            formula = self._expression(definitions[name])
            if name in self._tissue.definitions:
                self._add_rule(self.ids[name], name, self._with_rho(formula, 0))
            else:
                self._meanings[name] = formula

    def _with_rho(self, formula: Expression, cell_type: int) -> Expression:
        if RHO not in variables([formula]):
            return formula
        if cell_type not in self._totals:
            names = self._tissue.names(self._tissue.cell_types[cell_type].states)
            members = [self._meanings[name] for name in names]
            self._totals[cell_type] = parameter(self.new_id(f"rho_{cell_type + 1}"))
            self._add_rule(self._totals[cell_type].name, "rho", total(members))
        return substitute([formula], {RHO: self._totals[cell_type]}.get)[0]

    def _add_reactions(self, copies: Sequence[Process], written: WrittenProcess) -> None:
        """One for each stage of the process's state."""
        first, tissue = copies[0], self._tissue
        id = self.new_id(first.id.replace("->", "_to_"))
        rate = self._with_rho(self._expression(written.rate), tissue.owner(first) or 0)
        per_cell = parameter(self._compartment) * rate
        used = {variable.name for variable in variables([rate])}
        felt = [self.ids[state] for state in tissue.species if self.ids[state] in used]
        for number, process in enumerate(copies, start=1):
            reaction = self._model.createReaction()
            reaction.setId(id if number == 1 else self.new_id(f"{id}_stage_{number}"))
            reaction.setName(_text(process.id) + (f" (stage {number})" if number > 1 else ""))
            reaction.setReversible(False)
            sources = [] if process.source is None else [process.source]
            self._add_references(reaction.createReactant, sources)
            self._add_references(reaction.createProduct, process.products)
            changed = {self._species[state] for state in (*sources, *process.products)}
            for modifier in (species for species in felt if species not in changed):
                reaction.createModifier().setSpecies(modifier)
            cells = parameter(self._species[sources[0]]) if sources else ONE
            marks = {"stages": self.ids[written.stages]} if isinstance(written.stages, str) else {}
            if len(copies) == 1:
                law = self.math(per_cell * cells)
            else:
                marks["process"] = id
                clock = [parameter(self._counts[tissue.states[sources[0]]])] if process.stages > 1 else []
                law = node(libsbml.AST_TIMES, *map(self.math, [per_cell, cells, *clock]))
            if marks:
                mark(reaction, **marks)
            reaction.createKineticLaw().setMath(law)

    def _add_references(self, create: Any, states: Iterable[int]) -> None:
        for state, count in Counter(states).items():
            reference = create()
            reference.setSpecies(self._species[state])
            reference.setStoichiometry(count)
            reference.setConstant(True)

    def of_intervention(
        self, formula: float | str, parse: Callable[..., Formula] = parse_formula
    ) -> Expression:
        if isinstance(formula, str) and "total" not in self._meanings and re.search(r"\btotal\b", formula):
            self._meanings["total"] = parameter(id := self.new_id("total"))
            mark(self._add_parameter(id, "total", None), total="true")
            self._assign(id, total(self._meanings[name] for name in self._tissue.model.states))
        return self._with_rho(self._expression(formula, parse), 0)

    def new_densities(self, name: str, step: Intervention) -> dict[str, Expression]:
        """By the ids that change. What is set or added is spread evenly over stages."""
        count = parameter(self._counts[name]) if name in self._counts else ONE
        found = {}
        for id in (self._species[stage] for stage in self._tissue.states_of[name]):
            value = self.of_intervention(step.set[name]) if name in step.set else parameter(id) * count
            found[id] = (
                value * step.scale.get(name, 1) + self.of_intervention(step.add.get(name, 0))
            ) / count
        return found
