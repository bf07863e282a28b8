"""The named quantities of a reaction network. In its expressions a state, too, is a named variable."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from core.arrays import Floats
from core.formulas.expression import TIME, Expression, constant, parameter, substitute, variables
from core.formulas.program import Program

_PROBES = 512
# The first probes are the start and whole numbers of cells; the others are fractions of a cell.
_WHOLE_PROBES = 384


@dataclass(frozen=True)
class System:
    # The starting value of each state.
    initial: Mapping[str, float]
    parameters: Mapping[str, float]
    # Each after those that it uses.
    definitions: Mapping[str, Expression]
    # The values that events give to parameters.
    later_values: Mapping[str, list[float]] = field(default_factory=dict)

    def expanded(self, expression: Expression) -> Expression:
        """Without definitions."""
        return substitute([expression], self._expansions.get)[0] if self.definitions else expression

    def value(self, expression: Expression, values: Mapping[str, float] = {}, time: float = 0.0) -> float:
        """At the start, but for the given states and parameters."""

        def known(node: Expression) -> Expression | None:
            if node.name:
                return constant(values.get(node.name, self._start[node.name]))
            return constant(time) if node is TIME else None

        return (
            expression.value
            if expression.is_constant
            else substitute([self.expanded(expression)], known)[0].value
        )

    def states_in(self, expression: Expression) -> list[str]:
        return [node.name for node in variables([self.expanded(expression)]) if node.name in self.initial]

    def probe(self, expression: Expression) -> Floats:
        """Its values at a fixed spread of states and times. They guide choices, and prove nothing."""
        program = Program([self.expanded(expression)])
        table = np.empty((_PROBES, len(program.inputs)))
        for column, variable in enumerate(program.inputs):
            table[:, column] = self._probes[variable]
        return program(table)[:, 0]

    def turns_negative(self, expression: Expression) -> bool:
        """Whether a probe finds it negative where a stochastic run could be."""
        return bool((self.probe(expression)[:_WHOLE_PROBES] < 0).any())

    def bounds(self, expression: Expression) -> tuple[float, float]:
        """For any states and time; NaN if it may be undefined."""
        program = Program([self.expanded(expression)])
        ranges = [
            (self._probes[node].min(), self._probes[node].max())
            if node.name in self.parameters
            else (0.0, np.inf)
            for node in program.inputs
        ]
        low, high = program.bounds(*np.reshape(ranges, (-1, 2)).T)
        return float(low[0]), float(high[0])

    @cached_property
    def _start(self) -> dict[str, float]:
        return {**self.parameters, **self.initial}

    @cached_property
    def _expansions(self) -> dict[Expression, Expression]:
        expansions: dict[Expression, Expression] = {}
        for name, formula in self.definitions.items():
            expansions[parameter(name)] = substitute([formula], expansions.get)[0]
        return expansions

    @cached_property
    def _probes(self) -> dict[Expression, Floats]:
        random = np.random.default_rng(0)
        decades = np.repeat([3, 8, 16, -6], _PROBES // 4) * random.random(_PROBES)
        probes = {TIME: 10 ** random.uniform(-2, 4, _PROBES)}
        for name in self.initial:
            amounts = 10 ** (decades - 2 * random.random(_PROBES)) * (random.random(_PROBES) > 0.15)
            amounts[:_WHOLE_PROBES] = np.ceil(amounts[:_WHOLE_PROBES])
            probes[parameter(name)] = amounts
        for name, value in self.parameters.items():
            probes[parameter(name)] = random.choice([value, *self.later_values.get(name, [])], _PROBES)
        for variable, values in probes.items():
            values[0] = self._start.get(variable.name, 0.0)
        return probes
