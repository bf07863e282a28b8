"""The values of expressions at given densities."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from core.arrays import Bools, Floats
from core.formulas.algebra import Algebra
from core.formulas.derivative import gradients
from core.formulas.expression import TIME, Expression
from core.formulas.program import Program
from core.model.tissue import Tissue, bind


class Observer:
    """Evaluates expressions of densities and time, for one row of densities or for a table of rows."""

    def __init__(self, expressions: Sequence[Expression], states: int) -> None:
        self.program = Program(expressions)
        # Which states each input of the program adds up.
        self.membership = np.zeros((len(self.program.inputs), states))
        for row, variable in enumerate(self.program.inputs):
            self.membership[row, list(variable.states)] = 1.0
        self.time_input = self.program.inputs.index(TIME) if TIME in self.program.inputs else -1

    def __call__(self, densities: Floats, time: Floats | float = 0.0) -> Floats:
        return self.program(self.inputs(densities, time))

    def inputs(self, densities: Floats, time: Floats | float) -> Floats:
        inputs: Floats = densities @ self.membership.T
        if self.time_input >= 0:
            inputs[..., self.time_input] = time
        return inputs

    def settled(self, densities: Floats) -> Floats:
        """The values at a computed steady state, with 0 for those that are 0 to within its rounding."""
        inputs = self.membership @ densities
        low, high = self.program.bounds(inputs * (1 - 1e-14), inputs * (1 + 1e-14))
        return np.where((low < 0) & (high > 0) & (high - low < np.inf), 0.0, self.program(inputs))


class Gradients:
    """The exact derivatives of expressions by the densities of some states, which are the `columns`."""

    def __init__(self, expressions: Sequence[Expression], columns: Sequence[int], states: int) -> None:
        self._shape, wanted = (len(expressions), len(columns)), set(columns)
        # (expression's index, variable, derivative). A variable is the total of one or more states.
        self.partials = [
            (index, variable, derivative)
            for index, gradient in enumerate(gradients(expressions))
            for variable, derivative in gradient.items()
            if not wanted.isdisjoint(variable.states)
        ]
        self.owners = np.array([index for index, _, _ in self.partials], dtype=np.int64)
        # Gives the expressions, then the partials.
        self.observer = Observer([*expressions, *(partial[2] for partial in self.partials)], states)
        row = {variable: row for row, variable in enumerate(self.observer.program.inputs)}
        members = self.observer.membership[:, columns][[row[partial[1]] for partial in self.partials]]
        self._terms, places = np.nonzero(members)
        self._places = self.owners[self._terms] * len(columns) + places

    def assembled(self, partials: Floats) -> Floats:
        """For each row of values of the partials, a matrix with a row for each expression."""
        size = self._shape[0] * self._shape[1]
        places = self._places
        if len(partials) != 1:
            places = (places + size * np.arange(len(partials))[:, None]).ravel()
        sums = np.bincount(places, partials.take(self._terms, axis=1).ravel(), size * len(partials))
        return sums.astype(np.float64, copy=False).reshape(len(partials), *self._shape)

    def __call__(self, densities: Floats) -> Floats:
        return np.asarray(self.assembled(self.observer(densities[None])[:, self._shape[0] :])[0])


@lru_cache(maxsize=4)
def rate_observer(tissue: Tissue) -> Observer:
    return Observer(tissue.rates, len(tissue.states))


def rate_bounds(tissue: Tissue, signed: Bools | None = None) -> tuple[Floats, Floats]:
    """Over all densities and times. Only the `signed` states may be negative."""
    rates = rate_observer(tissue)
    low = np.zeros(len(rates.membership))
    if signed is not None:
        low[rates.membership @ signed > 0] = -np.inf
    return rates.program.bounds(low, np.full(len(low), np.inf))


def possibly_negative(tissue: Tissue, signed: Bools | None = None) -> list[int]:
    """The processes whose rates are not proved to be defined and non-negative at every density and time."""
    suspects = [int(index) for index in np.flatnonzero(~(rate_bounds(tissue, signed)[0] >= 0))]
    if signed is not None and signed.any():
        return suspects
    return [index for index in suspects if not _is_sound_when_simplified(tissue.rates[index])]


@lru_cache(maxsize=256)
def _is_sound_when_simplified(rate: Expression) -> bool:
    """As 1 - x^2/(K^2 + x^2) is. One that overflows as written, at a density that can occur, is not."""
    program = Program([rate, *Algebra().simplified([rate])])
    count = len(program.inputs)
    least = program.bounds(np.zeros(count), np.full(count, np.inf))[0][1]
    return bool(least >= 0 and np.isfinite(program(np.full(count, 1e30))[0]))


@lru_cache(maxsize=4)
def definition_observer(tissue: Tissue) -> Observer:
    """Gives the values of `tissue.definitions`, in their order."""
    return Observer(bind(list(tissue.definitions.values()), tissue.parameters), len(tissue.states))


def describe_densities(tissue: Tissue, densities: Floats) -> str:
    pairs = [f"{name} = {value:.6g}" for name, value in tissue.by_name(densities).items()]
    return ", ".join(pairs if len(pairs) <= 8 else [*pairs[:8], "..."])
