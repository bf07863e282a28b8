"""The state of the labelled cell. Arrays are dual."""

from collections.abc import Iterator, Mapping

import numpy as np

from core.arrays import Floats
from core.errors import ComputationFailed
from core.formulas.dual import DualFormulas, product
from core.formulas.expression import TIME, ZERO, Expression, variables
from core.model.tissue import Tissue
from core.model.warnings import listed
from core.steady.settled import Settled, Settling
from schemas.clones import CloneRequest
from schemas.data_sets import CloneData


def respond(rates: list[Expression]) -> bool:
    """Whether any depends on a density or on time."""
    return any(variable.states or variable is TIME for variable in variables(rates))


def start_weights(tissue: Tissue, start: str | Mapping[str, float | str]) -> Mapping[str, float | str]:
    """By state. Empty for cells as they come, which `steady` means unless a state has that name."""
    if not isinstance(start, str):
        return start
    return {} if start == "steady" and start not in tissue.model.states else {start: 1.0}


class Start:
    """The tissue is the resident. Its rates may hold `unknowns`, which count as constants."""

    def __init__(self, tissue: Tissue, labels: CloneRequest | CloneData, unknowns: int = 0) -> None:
        self._tissue, self._synchronised = tissue, labels.synchronised
        self._species = [tissue.state_index[name] for name in tissue.states]
        weights = start_weights(tissue, labels.start)
        # By `species`; none for cells as they come.
        self.weights = [weights.get(name, 0.0) for name in tissue.species if weights]
        # The states that the labelled cell can have.
        self.states = [name for name in tissue.model.states if not weights or weights.get(name)]
        rates = None if weights or labels.steady_state is not None else _constant_rates(tissue)
        self._rates = None if rates is None else DualFormulas(rates, len(tissue.states), unknowns)
        self.needs_steady_state = not weights and rates is None
        # Of the last call.
        self.warnings: list[str] = []

    def by_weight(self, weights: Floats, stage_shares: Floats) -> Floats:
        """The chance of each state. Raises `ComputationFailed` where all `weights` are 0."""
        scaled = _proportions(weights, "All weights of `start` are 0.")
        return product(scaled[:, self._species], stage_shares)

    def as_they_come(self, steady: Floats | None, unknowns: Floats, initial: Floats | None) -> Floats:
        """The same at the steady state, or in the mix that constant rates settle to from `initial`."""
        tissue = self._tissue
        if self._rates is not None:
            rates = self._rates(np.zeros((len(unknowns), len(tissue.states))), unknowns)
            rates[0] = np.maximum(rates[0], 0.0)
            start = None if initial is None else initial[:, self._species] * tissue.stage_shares()
            settled = Settling(tissue)(rates, start)
            steady, self.warnings = settled.densities, list(self._doubts(settled))
        assert steady is not None
        cells = np.array([tissue.synchronised(row) for row in steady]) if self._synchronised else steady
        return _proportions(cells * tissue.is_cell, "The steady tissue has no cells to label.")

    def _doubts(self, settled: Settled) -> Iterator[str]:
        tissue, depths = self._tissue, np.where(self._tissue.is_cell, settled.depths, -1)
        top, advice = depths[depths >= 0].min(initial=len(depths)), "Give `start` a weight for each state."
        if (depths > top).any():
            names = tissue.names(np.flatnonzero(depths == top).tolist())
            is_one_stage = any((depths[tissue.states_of[name]] > top).any() for name in names)
            most = ("the last stage of " if is_one_stage else "") + listed(names)
            yield f"At these rates almost all cells come to be in {most}, labelled ones too. {advice}"
        elif settled.keeps_start and tissue.model.initial is None:
            yield f"The rates do not settle the mix of states, so its independent parts start equal. {advice}"


def _constant_rates(tissue: Tissue) -> list[Expression] | None:
    """Those that the mix of cells depends on; None if they respond to the tissue."""
    pairs = list(zip(tissue.processes, map(np.any, tissue.changes[tissue.is_cell].T), strict=True))
    molecules_matter = any(changes_cells and own.source in tissue.molecules for own, changes_cells in pairs)
    rates = [own.rate if molecules_matter or changes_cells else ZERO for own, changes_cells in pairs]
    return None if respond(rates) else rates


def _proportions(amounts: Floats, if_none: str) -> Floats:
    if not (largest := amounts[0].max()) > 0:
        raise ComputationFailed(if_none)
    totals = (scaled := amounts / largest).sum(axis=1, keepdims=True)
    shares: Floats = scaled / totals[0]
    shares[1:] -= shares[0] * totals[1:] / totals[0]
    return shares
