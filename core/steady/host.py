"""The steady tissue that an experiment starts from."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Floats
from core.errors import ComputationFailed
from core.model.tissue import Tissue
from core.model.warnings import model_warnings
from core.steady.solve import Equilibrium, SteadyStateSolver
from core.steady.starting_state import choose_steady_state
from schemas.experiments import ExperimentRequest
from schemas.faults import Fault, InvalidInput, quoted, raise_if_any


@dataclass(frozen=True)
class Host:
    solver: SteadyStateSolver
    state: Equilibrium
    warnings: list[str]

    @property
    def tissue(self) -> Tissue:
        return self.solver.tissue

    @cached_property
    def rates(self) -> Floats:
        return self.solver.rates.settled(self.state.densities)

    def frozen_rates(self, factors: Mapping[str, float]) -> dict[int, float]:
        rates = {}
        for name, factor in factors.items():
            index = self.tissue.process_index[name]
            rates[index] = factor * float(self.rates[index]) if factor else 0.0
            if not np.isfinite(rates[index]):
                raise ComputationFailed(
                    f"The rate of {quoted(name)}, frozen at the steady state, is not finite."
                )
        return rates

    def highest_type(self, processes: list[int]) -> int:
        """The highest cell type that these processes belong to; one with cells, if any has."""
        tissue = self.tissue
        owners = (tissue.processes[index] for index in processes)
        types = {tissue.type_of_state[p.products[0] if p.source is None else p.source] for p in owners}
        return min(
            types or range(len(tissue.cell_types)), key=lambda index: (not self.density_of(index), index)
        )

    def density_of(self, cell_type: int) -> float:
        return float(self.state.densities[list(self.tissue.cell_types[cell_type].states)].sum())


def find_host(
    tissue: Tissue, request: ExperimentRequest, faults: list[Fault], *, must_be_stable: bool = True
) -> Host:
    """Raises `InvalidInput` with the given faults, and with that of a missing steady state."""
    try:
        solver = SteadyStateSolver(tissue, request.tolerance)
        state, choice = choose_steady_state(solver, request.steady_state, must_be_stable=must_be_stable)
    except InvalidInput as error:
        raise InvalidInput([*faults, *error.faults]) from None
    raise_if_any(faults)
    return Host(solver, state, [*model_warnings(tissue), *choice])
