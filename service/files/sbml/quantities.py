"""What each id of an SBML model stands for: a state, a parameter or a definition, with its first value."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from core.formulas.expression import ONE, TIME, ZERO, Expression, constant, parameter, total, variables
from core.reactions.per_cell import cancelled
from schemas.faults import quoted
from schemas.formula import RESERVED_NAMES, is_name
from schemas.limits import Limits
from service.files.faults import refusal_at
from service.files.sbml import NAMESPACE
from service.files.sbml.mathml import RATE_OF, TIME_ID, MathReader, Meaning, Unrepresentable

_KINDS = {
    "assignmentRule": "assignment rule for",
    "rateRule": "rate rule for",
    "speciesReference": "stoichiometry",
}
_KINDS |= {"initialAssignment": "initial assignment to", "algebraicRule": "algebraic rule"}
_KINDS |= {"localParameter": "local parameter"}
_LONGEST_NAME = 200


@contextmanager
def blaming(element: Any) -> Iterator[None]:
    """Turns what cannot be represented into a refusal that names the element."""
    try:
        yield
    except (Unrepresentable, RecursionError) as error:
        kind, name = element.getElementName(), element.getId() or element.getMetaId()
        subject = f"The {_KINDS.get(kind, kind)} {quoted(name) if name else ''}".rstrip()
        cause = "nests too deeply" if isinstance(error, RecursionError) else error
        raise refusal_at(element.getLine(), f"{subject} {cause}.") from None


def references(reaction: Any) -> list[Any]:
    return [*reaction.getListOfReactants(), *reaction.getListOfProducts()]


class Quantities:
    """A species stands for its amount, so that a stochastic run in a volume of 1 counts it.

    In a file of our own it stands for its concentration, and the compartment's size is the volume.
    """

    def __init__(self, model: Any, limits: Limits) -> None:
        self.math = MathReader(model, limits)
        is_one_volume = [compartment.getConstant() for compartment in model.compartments] == [True]
        self.is_ours = NAMESPACE in model.getAnnotationString() and is_one_volume
        self.species = {element.getId(): element for element in model.getListOfSpecies()}
        self._compartments = {element.getId(): element for element in model.getListOfCompartments()}
        self._reactions = {element.getId(): element for element in model.getListOfReactions()}
        named = [
            ref for reaction in self._reactions.values() for ref in references(reaction) if ref.isSetId()
        ]
        self.elements = _by_id([*model.species, *model.compartments, *model.parameters, *named])
        _by_id([*self.elements.values(), *model.reactions])
        rules = _by_id([rule for rule in model.getListOfRules() if not rule.isAlgebraic()])
        self.rate_rules = {id: rule for id, rule in rules.items() if rule.isRate()}
        self._rules = {id: rule for id, rule in rules.items() if rule.isAssignment()}
        self._initial_assignments = _by_id(list(model.getListOfInitialAssignments()))
        self._assigned = {part.getVariable() for event in model.events for part in event.event_assignments}
        for id, element in (rules | self._initial_assignments).items():
            with blaming(element):
                self.element(id)

        self.parameters: dict[str, float] = {}
        self.definitions: dict[str, Expression] = {}
        self.renamed: dict[str, str] = {}
        # In a file of our own: the names of states that no formula can spell.
        self.labels: dict[str, str] = {}
        self._taken = {*RESERVED_NAMES, *self.elements}
        self._names = {id: self._first_name(id, element) for id, element in self.elements.items()}
        laws = [reaction.getKineticLaw() for reaction in model.reactions if reaction.isSetKineticLaw()]
        self._local_uses = Counter(local.getId() for law in laws for local in _local_parameters(law))
        self._known: dict[tuple[str, str], Expression | None] = {}
        self._ties: dict[str, Expression] = {}

    @property
    def volume(self) -> Expression:
        return self.meaning(next(iter(self._compartments))) if self.is_ours else ONE

    def element(self, id: str) -> Any:
        if id not in self.elements:
            raise Unrepresentable(f"refers to {quoted(id)}, which the model does not declare")
        return self.elements[id]

    def name(self, id: str) -> str:
        return self._names[id]

    def is_state(self, id: str) -> bool:
        return id in self.rate_rules or self.is_reacting(id)

    def is_reacting(self, id: str) -> bool:
        species = self.species.get(id)
        is_free = species is not None and not species.getBoundaryCondition() and not species.getConstant()
        return is_free and id not in self._rules and id not in self.rate_rules

    def is_fixed(self, expression: Expression) -> bool:
        """Whether it holds only parameters that no event changes."""
        assigned = {self._names.get(id) for id in self._assigned}
        return all(
            self.is_fixed(self.definitions[node.name])
            if node.name in self.definitions
            else node.name in self.parameters and node.name not in assigned
            for node in variables([expression])
        )

    def scale(self, id: str, meaning: Meaning | None = None) -> Expression:
        """The factor from the id's value in SBML's formulas to the quantity that stands for it."""
        species, meaning = self.species.get(id), meaning or self.meaning
        if species is None:
            return ONE
        volume = meaning(next(iter(self._compartments))) if self.is_ours else ONE
        size = ONE if self._is_amount(species) else meaning(species.getCompartment())
        return cancelled(size / volume)

    def meaning(self, id: str) -> Expression:
        """The id's value in SBML's formulas, at any time."""
        if id.startswith(RATE_OF):
            return self._once("rate", id.removeprefix(RATE_OF), partial(self._rate_of, self.meaning))
        return TIME if id == TIME_ID else self._once("meaning", id, self._declare)

    def changes(self, reaction: Any, meaning: Meaning) -> Iterator[tuple[str, Expression, bool]]:
        """For each reference to a species that reacts: its id, the amount, and whether that is used up."""
        for index, reference in enumerate(references(reaction)):
            species = self.element(reference.getSpecies())
            if self.is_reacting(species.getId()):
                factor = species.getConversionFactor() or reaction.getModel().getConversionFactor()
                amount = self._stoichiometry(reference, meaning) * (meaning(factor) if factor else ONE)
                yield species.getId(), amount, index < reaction.getNumReactants()

    def first_value(self, id: str) -> float:
        """Of the quantity that stands for the id."""
        value = (self._at_start(id) * self.scale(id, self._at_start)).value
        if not math.isfinite(value):
            with blaming(self.elements[id]):
                raise Unrepresentable("has no finite value at the start")
        return value

    def first_formula(self, id: str) -> Expression:
        """As `first_value`; but an initial assignment stays a formula, and so follows its parameters."""
        value = constant(self.first_value(id))
        if id in self._initial_assignments:
            with suppress(Unrepresentable):
                formula = self.math.within_limit(cancelled(self._tied(id) * self.scale(id, self._tied)))
                return value if formula.is_constant else formula
        return value

    def _tied(self, id: str) -> Expression:
        """As `_at_start`, with parameters left as variables."""
        is_named = id in self.elements and not (self.is_state(id) or id in self.species)
        if is_named and (id not in self._rules or self.is_fixed(self.meaning(id))):
            return self.meaning(id)
        if not (setter := self._rules.get(id) or self._initial_assignments.get(id)):
            return self._at_start(id)
        if id not in self._ties:
            self._ties[id] = self.math.read(setter.getMath(), self._tied)
        return self._ties[id]

    def _once(self, purpose: str, id: str, find: Callable[[str], Expression]) -> Expression:
        if (purpose, id) not in self._known:
            element = self._reactions.get(id) or self.element(id)
            self._known[purpose, id] = None
            try:
                with blaming(self._rules.get(id) or self._initial_assignments.get(id) or element):
                    self._known[purpose, id] = find(id)
            finally:
                if self._known[purpose, id] is None:
                    del self._known[purpose, id]
        if (found := self._known[purpose, id]) is None:
            raise Unrepresentable(f"depends on itself through {quoted(id)}")
        return found

    def _stoichiometry(self, reference: Any, meaning: Meaning) -> Expression:
        if reference.isSetStoichiometryMath():
            return self.math.read(reference.getStoichiometryMath().getMath(), meaning)
        if reference.isSetId():
            return meaning(reference.getId())
        if not math.isfinite(reference.getStoichiometry()):
            raise Unrepresentable(f"has no stoichiometry for {quoted(reference.getSpecies())}")
        return constant(reference.getStoichiometry())

    def _rate_of(self, meaning: Meaning, id: str) -> Expression:
        if id in self.rate_rules:
            return self.math.read(self.rate_rules[id].getMath(), meaning)
        species = self.species.get(id)
        compartment = None if species is None or self._is_amount(species) else species.getCompartment()
        if id in self._reactions or {id, compartment} & (self._rules.keys() | self.rate_rules.keys()):
            raise Unrepresentable("follows a formula, so its rateOf cannot be represented")
        flow = total(
            meaning(reaction_id) * (-amount if is_used_up else amount)
            for reaction_id, reaction in self._reactions.items()
            for other, amount, is_used_up in self.changes(reaction, meaning)
            if other == id
        )
        return flow / meaning(compartment) if compartment else flow

    def _declare(self, id: str) -> Expression:
        if id in self._reactions:
            return self._law(id, self.meaning, self._local_parameter)
        name, scale = self._names[id], self.scale(id)
        if id in self._rules:
            formula = self.math.read(self._rules[id].getMath(), self.meaning)
            self.definitions[name] = formula if scale is ONE else cancelled(formula * scale)
        elif id in self._assigned and not self.is_state(id):
            self.parameters[name] = self.first_value(id)
        elif not self.is_state(id):
            return self._declare_constant(id) / scale
        return parameter(name) / scale

    def _declare_constant(self, id: str) -> Expression:
        name, value = self._names[id], self.first_value(id)
        if id in self.species:
            # As a definition, so that results report it as they do the other species.
            formula = self.first_formula(id)
            self.definitions[name] = formula if self.is_fixed(formula) else constant(value)
        elif (lasting := self._lasting_assignment(id)) is not None:
            self.definitions[name] = lasting
        elif (id in self._compartments and value == 1) or self.elements[
            id
        ].getElementName() == "speciesReference":
            return constant(value)
        else:
            self.parameters[name] = value
        return parameter(name)

    def _lasting_assignment(self, id: str) -> Expression | None:
        """An initial assignment from constants, or from starts that follow them, stays a formula."""
        if id not in self._initial_assignments:
            return None
        starts: list[Expression] = []

        def at_start(other: str) -> Expression:
            if (
                other in self.species
                or other in self._rules
                or other in self._reactions
                or self.is_state(other)
            ):
                starts.append(self._tied(other))
                return starts[-1]
            return self.meaning(other)

        try:
            formula = self.math.read(self._initial_assignments[id].getMath(), at_start)
        except Unrepresentable:
            return None
        if formula.is_constant or (starts and all(start.is_constant for start in starts)):
            return None
        return formula if self.is_fixed(formula) else None

    def _at_start(self, id: str) -> Expression:
        if id.startswith(RATE_OF):
            return self._once("first rate", id.removeprefix(RATE_OF), partial(self._rate_of, self._at_start))
        return ZERO if id == TIME_ID else self._once("start", id, self._start)

    def _start(self, id: str) -> Expression:
        if id in self._reactions:
            return self._law(id, self._at_start, lambda _, local: constant(local.getValue()))
        if setter := self._rules.get(id) or self._initial_assignments.get(id):
            return self.math.read(setter.getMath(), self._at_start)
        element = self.elements[id]
        if id in self._compartments:
            return constant(element.getSize() if element.isSetSize() else 1)
        if id in self.species:
            is_amount, compartment = self._is_amount(element), element.getCompartment()
            if element.isSetInitialConcentration():
                size = self._at_start(compartment) if is_amount else ONE
                return size * constant(element.getInitialConcentration())
            if element.isSetInitialAmount():
                return constant(element.getInitialAmount()) / (
                    1 if is_amount else self._at_start(compartment)
                )
        elif element.getElementName() == "speciesReference":
            return constant(element.getStoichiometry())
        elif element.isSetValue():
            return constant(element.getValue())
        raise Unrepresentable("has no value")

    def _is_amount(self, species: Any) -> bool:
        compartment = self._compartments.get(species.getCompartment())
        is_point = compartment is not None and compartment.getSpatialDimensionsAsDouble() == 0
        return bool(species.getHasOnlySubstanceUnits()) or is_point

    def _law(self, id: str, meaning: Meaning, local: Callable[[str, Any], Expression]) -> Expression:
        law = self._reactions[id].getKineticLaw()
        if law is None:
            raise Unrepresentable("has no kinetic law")
        shadows = {element.getId(): local(id, element) for element in _local_parameters(law)}
        shadows |= {RATE_OF + local_id: ZERO for local_id in shadows}
        return self.math.read(law.getMath(), lambda other: shadows.get(other) or meaning(other))

    def _local_parameter(self, reaction: str, local: Any) -> Expression:
        id = local.getId()
        if not local.isSetValue() or not math.isfinite(local.getValue()):
            raise Unrepresentable(f"has a local parameter {quoted(id)} with no finite value")
        is_unique = self._local_uses[id] == 1 and id not in self._taken
        name = self._free_name(id if is_unique else f"{reaction}_{id}")
        self.parameters[name] = local.getValue()
        return parameter(name)

    def _first_name(self, id: str, element: Any) -> str:
        own = element.getName() if self.is_ours and id not in self._compartments else ""
        if own and own not in self._taken and len(own) <= _LONGEST_NAME:
            if is_name(own):
                return self._free_name(own)
            if id in self.species and own.isprintable() and own == own.strip():
                self.labels[id] = self._free_name(own)
        if id in RESERVED_NAMES:
            self.renamed[id] = self._free_name(id)
        return self.renamed.get(id, id)

    def _free_name(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name


def _local_parameters(law: Any) -> list[Any]:
    return list(law.getListOfLocalParameters() if law.getLevel() > 2 else law.getListOfParameters())


def _by_id(elements: list[Any]) -> dict[str, Any]:
    """libSBML gives a rule or an assignment the id of its variable."""
    found: dict[str, Any] = {}
    for element in elements:
        with blaming(element):
            if element.getId() in found:
                raise Unrepresentable(f"repeats the one on line {found[element.getId()].getLine()}")
        found[element.getId()] = element
    return found
