"""The model as one data set sees it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from core.arrays import Floats
from core.errors import ComputationFailed
from core.formulas.dual import DualFormulas, independent, unknown
from core.formulas.expression import ZERO, Expression, constant, parameter, substitute
from core.model.resolve import resolve, restaged
from core.model.tissue import Tissue, initial_problems
from schemas.estimates import Bounds
from schemas.faults import InvalidInput


class Impossible(ComputationFailed):
    """At these values there is no model, or it cannot give the data. Any other failure is the computer's."""


class Setting:
    """`own` are the data set's `parameters`."""

    def __init__(
        self, tissue: Tissue, estimate: Mapping[str, Bounds], own: Mapping[str, float | str]
    ) -> None:
        self.names = list(estimate)
        # The parameters that differ from the model's: the name of an estimate, or a number.
        self.sources = {**{name: name for name in estimate if name in tissue.parameters}, **own}
        self.tissue = tissue
        # Which rates are 0 decides the cell types, and so what rho counts. That of an estimate is not.
        for share in (1e-3, 0.382, 0.999):
            typical = np.array(
                [bounds.low + share * (bounds.high - bounds.low) for bounds in estimate.values()]
            )
            with suppress(InvalidInput):
                model = tissue.model.model_copy(update={"parameters": self.parameters(typical)})
                self.tissue = resolve(model, tissue.limits)
                break
        else:
            self.tissue = restaged(tissue, self.parameters(typical))

    def parameters(self, values: Floats) -> dict[str, float]:
        """All of the model's, at these values of the estimates."""
        return {
            name: float(values[self.names.index(source)]) if isinstance(source, str) else source
            for name, source in {**self.tissue.parameters, **self.sources}.items()
        }

    def meaning(self, entry: float | str) -> Expression:
        """Of a number, or of the name of an estimate."""
        return unknown(self.names.index(entry)) if isinstance(entry, str) else constant(entry)

    def bind(self, formulas: Sequence[Expression]) -> list[Expression]:
        """With unknowns in place of the estimated parameters, and numbers in place of the others."""
        sources = {**self.tissue.parameters, **self.sources}
        meanings = {parameter(name): self.meaning(source) for name, source in sources.items()}
        return substitute(formulas, meanings.get)

    def bound(self, tissue: Tissue) -> Tissue:
        """With its rates so bound."""
        rates = self.bind([process.formula for process in tissue.processes])
        processes = (replace(old, rate=rate) for old, rate in zip(tissue.processes, rates, strict=True))
        return replace(tissue, processes=tuple(processes))

    def dual(self, entries: Sequence[float | str], values: Floats) -> Floats:
        """Numbers and names of estimates, as a dual array."""
        dual = np.zeros((1 + len(values), len(entries)))
        for column, entry in enumerate(entries):
            if isinstance(entry, str):
                index = self.names.index(entry)
                dual[0, column], dual[1 + index, column] = values[index], 1.0
            else:
                dual[0, column] = entry
        return dual

    def varied(self) -> tuple[Tissue, dict[str, str]]:
        """The tissue with the data set's numbers put in, and the estimate of each parameter that has one."""
        estimated = {name: source for name, source in self.sources.items() if isinstance(source, str)}
        fixed = {name: source for name, source in self.sources.items() if not isinstance(source, str)}
        return self.tissue.with_parameters(fixed), estimated

    def initial(self, values: Floats) -> Floats:
        """The model's `initial` by `species`, dual. Raises `Impossible` where it is no density."""
        amounts = self._initial(np.empty((1 + len(values), 0)), independent(values))
        if not ((amounts[0] >= 0) & (amounts[0] < np.inf)).all():
            for problem in initial_problems(self.tissue.initial_formulas, self.parameters(values)).values():
                raise Impossible(problem)
            amounts[0] = np.maximum(amounts[0], 0.0)
        return amounts

    @cached_property
    def _initial(self) -> DualFormulas:
        formulas = [self.tissue.initial_formulas.get(name, ZERO) for name in self.tissue.species]
        return DualFormulas(self.bind(formulas), 0, len(self.names))

    def stage_shares(self, steady: Floats | None, *, synchronised: bool) -> Floats:
        """As `Tissue.stage_shares`, with sensitivities."""
        shares = np.zeros((1 + len(self.names), len(self.tissue.states)))
        if not self.tissue.has_stages:
            shares[0] = 1.0
            return shares
        shares[0] = self.tissue.stage_shares(None if steady is None else steady[0], synchronised=synchronised)
        if steady is not None and not synchronised:
            for stages in self.tissue.states_of.values():
                totals = steady[:, stages].sum(axis=1, keepdims=True)
                if len(stages) > 1 and totals[0] > 0:
                    shares[1:, stages] = (steady[1:, stages] - shares[0, stages] * totals[1:]) / totals[0]
        return shares
