"""Reads the triggers and the formula values of interventions into expressions of a tissue's densities."""

import math
from collections.abc import Sequence
from functools import cached_property

from core.formulas.expression import RHO, Expression, density, substitute, variables
from core.model.read_formulas import FormulaReader
from core.model.tissue import Tissue, map_states
from schemas.faults import Fault, pointer
from schemas.simulation import Intervention


class InterventionFormulas:
    """Their parameters are left as variables. They may also name `total`, the density of all cells."""

    def __init__(self, tissue: Tissue, interventions: Sequence[Intervention]) -> None:
        self._tissue = tissue
        self.faults: list[Fault] = []
        # By the intervention's index; and by that, "set" or "add", and the state.
        self.tests: dict[int, Expression] = {}
        self.values: dict[tuple[int, str, str], Expression] = {}
        for index, step in enumerate(interventions):
            if step.when is not None:
                where = pointer("interventions", index, "when")
                self.tests[index] = self._resolved(self._reader.read_comparison(step.when, where), where)
            for part, given in (("set", step.set), ("add", step.add)):
                for name, text in given.items():
                    if isinstance(text, str):
                        where = pointer("interventions", index, part, name)
                        self.values[index, part, name] = self._value(text, where)

    @cached_property
    def _reader(self) -> FormulaReader:
        model = self._tissue.model
        reader = FormulaReader(model, self._tissue.limits)
        reader.allow("total", density(range(len(model.states))))
        reader.faults = self.faults
        return reader

    def _value(self, text: str, where: str) -> Expression:
        formula, _ = self._reader.read(text, where)
        if formula.is_constant and not 0 <= formula.value < math.inf:
            detail = f"The formula is the constant {formula.value:g}; it must be finite and not negative."
            self.faults.append(Fault(pointer=where, detail=detail))
        return self._resolved(formula, where)

    def _resolved(self, formula: Expression, where: str) -> Expression:
        tissue = self._tissue
        (formula,) = map_states([formula], lambda state: tissue.states_of[tissue.states[state]])
        if RHO not in variables([formula]):
            return formula
        if len(tissue.cell_types) > 1:
            detail = "The model has several cell types that rho could mean. Name the states, or write total."
            self.faults.append(Fault(pointer=where, detail=detail))
        return substitute([formula], {RHO: density(tissue.cell_types[0].states)}.get)[0]
