"""A cell type whose rates are functions of its own total density: the paper's setting."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Floats
from core.formulas.curves import Curves
from core.formulas.derivative import derivatives
from core.formulas.expression import RHO, ZERO, Expression, density, substitute
from core.formulas.linear import weighted_sum, with_saturations_named
from core.formulas.totals import as_functions_of_total
from core.growth.density_matrix import DensityMatrix
from core.model.kinetics import Growth, Kinetics
from core.model.tissue import Tissue


@dataclass(frozen=True)
class CrowdedType:
    kinetics: Kinetics
    # Of the type's own processes.
    rates: Curves
    # Into each of its states, per volume.
    influx: Curves
    # False if only sampling showed that nothing but the total matters.
    proved: bool

    @cached_property
    def slopes(self) -> Curves:
        return Curves(derivatives(self.rates.functions, RHO))

    @property
    def fed(self) -> bool:
        return any(flux is not ZERO for flux in self.influx.functions)

    @cached_property
    def family(self) -> DensityMatrix:
        """A(rho) + u 1^T / rho. As the densities add up to rho, it maps them to A x + u."""
        kinetics, size = self.kinetics, len(self.kinetics.states)
        parts: dict[tuple[int, int], list[tuple[float, Expression]]] = defaultdict(list)
        for row, process in np.argwhere(kinetics.changes).tolist():
            change = float(kinetics.changes[row, process])
            parts[row, int(kinetics.sources[process])].append((change, self.rates.functions[process]))
        for row, flux in enumerate(self.influx.functions):
            for column in range(size) if flux is not ZERO else ():
                parts[row, column].append((1.0, flux / RHO))
        return DensityMatrix(size, {place: weighted_sum(terms) for place, terms in parts.items()})

    def growth(self, rho: float, tolerance: float | None = None) -> Growth:
        return self.kinetics.growth(self.rates.at(rho), tolerance)

    def response(self, rho: float) -> Floats:
        """Each process's part of mu'."""
        slopes = self.slopes.at(rho)
        return np.where(slopes == 0, 0.0, self.growth(rho).influence * slopes)


def crowded_type_of(kinetics: Kinetics, altered: Tissue | None = None) -> CrowdedType | None:
    """The type on its own, without its influx; None if a rate depends on more than its total.

    With `altered`, the rates are those of that variant of the tissue.
    """
    rates = (altered or kinetics.tissue).rates
    return _crowding(kinetics, [rates[index] for index in kinetics.own], [ZERO] * len(kinetics.states))


def crowded_type_among(kinetics: Kinetics, densities: Floats) -> CrowdedType | None:
    """The type with its influx, where all other types are held at the given densities.

    A process that leaves the type's own numbers as they are, such as S -> S + D, counts as absent.
    """
    tissue, own = kinetics.tissue, set(kinetics.states)

    def held(node: Expression) -> Expression | None:
        outside = [state for state in node.states if state not in own]
        return density(own.intersection(node.states)) + float(densities[outside].sum()) if outside else None

    rates = [p.rate if kinetics.changes[:, i].any() else ZERO for i, p in enumerate(kinetics.processes)]
    inflows = [tissue.processes[index] for index in kinetics.inflows]
    fluxes = [p.rate if p.source is None else p.rate * density([p.source]) for p in inflows]
    fixed = substitute([*rates, *fluxes], held)
    influx = [
        weighted_sum((count, flux) for count, flux in zip(row, fixed[len(rates) :], strict=True) if count)
        for row in tissue.changes[np.ix_(kinetics.states, kinetics.inflows)].tolist()
    ]
    return _crowding(kinetics, fixed[: len(rates)], influx)


def _crowding(
    kinetics: Kinetics, rates: Sequence[Expression], influx: Sequence[Expression]
) -> CrowdedType | None:
    of_total = as_functions_of_total([*rates, *influx], kinetics.states)
    if of_total is None:
        return None
    functions = with_saturations_named(of_total.functions)
    return CrowdedType(
        kinetics, Curves(functions[: len(rates)]), Curves(functions[len(rates) :]), of_total.proved
    )
