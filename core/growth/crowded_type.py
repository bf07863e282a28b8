"""A cell type whose rates are functions of one signal. In the paper, that is its own total density."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Floats
from core.formulas.algebra import Algebra
from core.formulas.curves import Curves
from core.formulas.derivative import derivatives
from core.formulas.expression import RHO, Expression, constant, states_used, substitute
from core.formulas.totals import as_functions_of_total
from core.growth.density_matrix import DensityMatrix
from core.growth.signals import find_signals, signal, weights_by_name
from core.model.kinetics import Growth, Kinetics
from core.model.tissue import Tissue


@dataclass(frozen=True)
class CrowdedType:
    kinetics: Kinetics
    # Of the type's own processes, with RHO for the signal.
    rates: Curves
    # The weight of each of the tissue's states in the signal; None for the type's own total.
    signal: Floats | None
    # The one that simplified the rates.
    algebra: Algebra
    # False if only sampling showed that nothing but the total matters.
    proved: bool

    @cached_property
    def derivatives(self) -> Curves:
        return Curves(derivatives(self.rates.functions, RHO))

    @cached_property
    def matrix(self) -> DensityMatrix:
        return DensityMatrix(self.kinetics.sources, self.kinetics.changes, self.rates.functions, self.algebra)

    @property
    def is_of_own_total(self) -> bool:
        """As the paper asks of all its rates."""
        return self.signal is None and not any(
            rate.is_constant and math.isnan(rate.value) for rate in self.rates.functions
        )

    @property
    def is_constant(self) -> bool:
        return all(rate.is_constant for rate in self.rates.functions)

    @property
    def signal_weights(self) -> dict[str, float]:
        if self.signal is None:
            return dict.fromkeys(self.kinetics.names, 1.0)
        return weights_by_name(self.kinetics.tissue, self.signal)

    def signal_at(self, densities: Floats) -> float:
        return float(
            densities[list(self.kinetics.states)].sum() if self.signal is None else self.signal @ densities
        )

    def growth(self, rho: float, tolerance: float | None = None) -> Growth:
        return self.kinetics.growth(self.rates.at(rho), tolerance)

    def response(self, rho: float) -> Floats:
        """Each process's part of mu'."""
        derivatives = self.derivatives.at(rho)
        return np.where(derivatives == 0, 0.0, self.growth(rho, tolerance=0.0).influence * derivatives)


def crowded_type_of(
    kinetics: Kinetics, altered: Tissue | None = None, algebra: Algebra | None = None
) -> CrowdedType | None:
    """The type without its influx; None if a rate depends on more than its own total.

    With `altered`, the rates are those of that variant of the tissue. Variants may share an `algebra`.
    """
    rates = (altered or kinetics.tissue).rates
    of_total = as_functions_of_total([rates[index] for index in kinetics.own], kinetics.states)
    return _simplified(kinetics, of_total.functions, None, algebra, of_total.proved) if of_total else None


def regulated_type_of(
    kinetics: Kinetics, altered: Tissue | None = None, algebra: Algebra | None = None
) -> CrowdedType | None:
    """The same for any one signal. A rate that depends on more, but has no part in mu, is NaN."""
    tissue = altered or kinetics.tissue
    rates = [tissue.rates[index] for index in kinetics.own]
    if states_used(rates) <= set(kinetics.states) and (own := crowded_type_of(kinetics, altered, algebra)):
        return own
    acts = np.count_nonzero(kinetics.changes, axis=0)
    in_mu = [rate if has_part else constant(math.nan) for rate, has_part in zip(rates, acts, strict=True)]
    found = find_signals(rates, len(tissue.states), 1) or find_signals(in_mu, len(tissue.states), 1)
    if found is None:
        return None
    functions = substitute(found.functions, {signal(0): RHO}.get)
    is_own = all(
        (weights == np.isin(np.arange(len(weights)), kinetics.states)).all() for weights in found.weights
    )
    return _simplified(kinetics, functions, None if is_own else found.weights[0], algebra, proved=True)


def _simplified(
    kinetics: Kinetics, rates: list[Expression], felt: Floats | None, algebra: Algebra | None, proved: bool
) -> CrowdedType:
    algebra = algebra or Algebra(for_derivatives=True)
    return CrowdedType(kinetics, Curves(algebra.simplified(rates)), felt, algebra, proved)
