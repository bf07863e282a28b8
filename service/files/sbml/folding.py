"""Folds the stages that cellfate wrote out back into one species and one reaction for each of the user's.

In the file, a staged state is the sum of one species for each stage, and has a parameter for their number.
It may have been edited since, so all that is folded is first checked to be as regular as it was written.
What else still refers to a stage is left dangling, and the reader refuses that.
"""

import math
import re
from collections import Counter, defaultdict
from typing import Any

import libsbml

from core.budget import checkpoint
from service.files.sbml.marks import mark, marked


class Irregular(Exception):
    """The stages no longer mean what `stages` does."""


def has_stages(model: Any) -> bool:
    return any(marked(species, "stages") for species in model.species)


def fold_stages(model: Any) -> dict[str, int]:
    """Changes the model. Gives the stages of the staged reactions, by their ids."""
    stages: dict[str, int] = {}
    states = [_StagedState(model, species) for species in list(model.species) if marked(species, "stages")]
    for state in states:
        stages |= state.fold_reactions()
        for event in model.events:
            state.fold_assignments(event)
    first_stages = {state.stages[0]: state.id for state in states}
    for product in (product for reaction in model.reactions for product in reaction.products):
        product.setSpecies(first_stages.get(product.getSpecies(), product.getSpecies()))
    for state in states:
        state.fold_species()
    return stages


def _require(holds: object) -> None:
    if not holds:
        raise Irregular


def _text(element: Any) -> str:
    _require(element and element.isSetMath())
    return str(libsbml.formulaToL3String(element.getMath()))


def _amounts(references: Any) -> Counter[str]:
    amounts: Counter[str] = Counter()
    for reference in references:
        _require(not reference.isSetId() and not reference.isSetStoichiometryMath())
        amounts[reference.getSpecies()] += reference.getStoichiometry()
    return amounts


class _StagedState:
    def __init__(self, model: Any, species: Any) -> None:
        self._model, self._species = model, species
        self.id, self._count = species.getId(), marked(species, "stages")
        self.stages = _text(model.getAssignmentRule(self.id)).split(" + ")
        count, members = model.getParameter(self._count), [model.getSpecies(id) for id in self.stages]
        _require(count and count.getValue() == len(set(self.stages)) == len(members) and all(members))
        for member in members:
            _require(
                not (member.getBoundaryCondition() or member.getConstant() or member.isSetConversionFactor())
            )
            _require(member.isSetInitialConcentration() and not member.getHasOnlySubstanceUnits())
        _require(len({member.getInitialConcentration() for member in members}) == 1)
        whole, summed = species.getInitialConcentration(), members[0].getInitialConcentration() * len(members)
        self._start = whole if math.isclose(whole, summed, rel_tol=1e-14) else summed

    def fold_reactions(self) -> dict[str, int]:
        groups: dict[str, list[Any]] = defaultdict(list)
        for reaction in self._model.reactions:
            if any(reactant.getSpecies() in self.stages for reactant in reaction.reactants):
                groups[marked(reaction, "process")].append(reaction)
        return dict(self._fold_copies(copies) for copies in groups.values())

    def _fold_copies(self, copies: list[Any]) -> tuple[str, int]:
        checkpoint()
        _require([_amounts(copy.reactants) for copy in copies] == [Counter([stage]) for stage in self.stages])
        is_staged = _text(copies[0].getKineticLaw()).endswith(f" * {self._count}")
        laws = set()
        for copy, stage in zip(copies, self.stages, strict=True):
            law, ending = copy.getKineticLaw(), f" * {stage} * {self._count}" if is_staged else f" * {stage}"
            _require(_text(law).endswith(ending) and law.getMath().getType() == libsbml.AST_TIMES)
            _require(not law.getNumParameters() and not law.getNumLocalParameters())
            laws.add(_text(law).removesuffix(ending))
        _require(len(laws) == 1 and not self._mentions_stages(laws.pop()))

        first, products = self.stages[0], [_amounts(copy.products) for copy in copies]
        if is_staged:
            _require(products[:-1] == [Counter([stage]) for stage in self.stages[1:]])
        else:
            kept = [Counter({stage: int(products[0][first] >= 1)}) for stage in self.stages]
            _require(products == [products[0] - kept[0] + own for own in kept])
        folded = copies[0]
        self._rewrite(folded.getKineticLaw())
        folded.getReactant(0).setSpecies(self.id)
        if is_staged:
            folded.getListOfProducts().clear()
            for product in copies[-1].products:
                folded.addProduct(product)
        for id in [copy.getId() for copy in copies[1:]]:
            self._model.removeReaction(id)
        return folded.getId(), len(self.stages) if is_staged else 1

    def fold_assignments(self, event: Any) -> None:
        """Each stage gets f(stage * count) / count, where f is what happens to the whole state."""
        assignments = [event.getEventAssignment(stage) for stage in self.stages]
        if not any(assignments):
            return
        forms = {
            re.sub(rf"\b{stage} \* {self._count}\b", "#", _text(assignment))
            for stage, assignment in zip(self.stages, assignments, strict=True)
        }
        _require(len(forms) == 1)
        form, is_share = forms.pop(), assignments[0].getMath().getType() == libsbml.AST_DIVIDE
        _require(form == "0" or (is_share and form.endswith(f" / {self._count}")))
        _require(not self._mentions_stages(form.removesuffix(self._count)))
        if "#" not in form:
            mark(assignments[0], whole="true")
        else:
            # Each stage is scaled, and gets its share of what is added.
            _require(form.count("#") == 1 and re.match(r"\(*#( \* [\d.e+-]+)?(\)? / \w+$| \+ )", form))
        self._rewrite(assignments[0])
        assignments[0].setVariable(self.id)
        for stage in self.stages[1:]:
            event.removeEventAssignment(stage)

    def _fold_starts(self) -> None:
        """Each stage is assigned its share of one formula, or none is assigned anything."""
        assignments = [self._model.getInitialAssignment(stage) for stage in self.stages]
        if not any(assignments):
            return
        forms = set(map(_text, assignments))
        form, is_share = forms.pop(), assignments[0].getMath().getType() == libsbml.AST_DIVIDE
        _require(not forms and is_share and form.endswith(f" / {self._count}"))
        _require(not self._mentions_stages(form.removesuffix(self._count)))
        self._rewrite(assignments[0])
        assignments[0].setSymbol(self.id)
        for stage in self.stages[1:]:
            self._model.removeInitialAssignment(stage)

    def fold_species(self) -> None:
        self._fold_starts()
        self._model.removeRuleByVariable(self.id)
        self._model.removeParameter(self._count)
        for stage in self.stages:
            self._model.removeSpecies(stage)
        self._species.setBoundaryCondition(False)
        self._species.setInitialConcentration(self._start)

    def _mentions_stages(self, formula: str) -> bool:
        return not {self._count, *self.stages}.isdisjoint(re.findall(r"\w+", formula))

    def _rewrite(self, element: Any) -> None:
        """As if the first stage were the only one."""
        formula = element.getMath().deepCopy()
        formula.renameSIdRefs(self.stages[0], self.id)
        formula.replaceArgument(self._count, libsbml.parseL3Formula("1"))
        element.setMath(formula)
