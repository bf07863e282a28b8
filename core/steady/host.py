"""The steady tissue that an experiment starts from."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from core.arrays import Floats
from core.model.freezing import held, held_observer, holds_of, scaled
from core.model.tissue import Hold, Tissue
from core.model.warnings import model_warnings
from core.steady.solve import SteadyStateSolver, TissueSteadyState
from core.steady.starting_state import choose_steady_state
from schemas.experiments import ExperimentRequest
from schemas.faults import Fault, InvalidInput, raise_if_any


@dataclass(frozen=True)
class Host:
    solver: SteadyStateSolver
    state: TissueSteadyState
    warnings: list[str]

    @property
    def tissue(self) -> Tissue:
        return self.solver.tissue

    @cached_property
    def rates(self) -> Floats:
        return self.solver.rates.settled(self.state.densities)

    @cached_property
    def _steady_values(self) -> dict[Hold, float]:
        keys = list(self.tissue.holdable)
        values = held_observer(self.tissue, keys).settled(self.state.densities)
        return dict([*enumerate(self.rates.tolist()), *zip(keys, values.tolist(), strict=True)])

    def frozen(self, factors: Mapping[str, float]) -> Tissue:
        """The tissue with processes and definitions held at these factors times their steady values.

        `freezing.freeze_faults` checks the names.
        """
        return held(self.tissue, self.frozen_values(factors))

    def frozen_values(self, factors: Mapping[str, float]) -> dict[Hold, float]:
        factors_by_key = holds_of(self.tissue, factors)
        return scaled(self.tissue, factors_by_key, self._steady_values, lambda: "at the steady state")

    def highest_type(self, processes: list[int]) -> int:
        """The highest cell type that these processes belong to; one with cells, if any has."""
        tissue = self.tissue
        types = [owner for index in processes if (owner := tissue.owner(tissue.processes[index])) is not None]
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
