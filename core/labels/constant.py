"""A label in cells whose rates are constant. Arrays are dual, as in `core.formulas.dual`."""

import numpy as np
from scipy.sparse import csr_array

from core.arrays import Floats
from core.errors import ComputationFailed
from core.labels.exponential import Exponential, Scaled
from core.labels.measures import SHARE, Measure, daughters_of, ratio
from core.model.tissue import Tissue

# Of rate x time. Rounding errors grow in proportion to it, and here they reach 0.1%.
_MOST_EVENTS = 1e13


class ConstantLabel:
    """A further state, which stays as it is, is the source of all influx. It has no label."""

    def __init__(self, tissue: Tissue, measure: Measure) -> None:
        outside = len(tissue.states)
        # Rows of (power, row, column, process), and what each adds to M for a rate of 1.
        terms, weights = list[tuple[int, int, int, int]](), list[float]()
        for index, process in enumerate(tissue.processes):
            daughters = daughters_of(tissue, process)
            if process.source is not None and tissue.is_of_cell(process):
                source, factors = process.source, measure.factors(len(daughters))
                changes = [(0, source, -1.0)]
            else:
                source, factors, changes = outside, (1.0,), []
            changes += [
                (power, state, own) for power, own in enumerate(factors) for state in daughters if own
            ]
            terms += [(power, state, source, index) for power, state, _ in changes]
            weights += [weight for *_, weight in changes]
        places = dict.fromkeys(
            [*((0, own, own) for own in range(outside + 1)), *(term[:3] for term in terms)]
        )
        position = {place: index for index, place in enumerate(places)}
        cells = [position[term[:3]] for term in terms], [term[3] for term in terms]
        self._entries = csr_array((weights, cells), shape=(len(places), len(tissue.processes)), dtype=float)
        self._solve = Exponential(np.array(list(places)), outside + 1, measure)

    def __call__(self, rates: Floats, cells: Floats, times: Floats, *, influx: bool = False) -> Scaled:
        """From the cells that have the label. The rate of a process that is no cell's is its whole flux."""
        entries = np.ascontiguousarray((self._entries @ rates.T).T)
        if (events := np.abs(entries[0]).max() * times[-1]) > _MOST_EVENTS:
            raise ComputationFailed(
                f"By t = {times[-1]:g} the fastest rate gives {events:.2g} events, too many to follow a "
                "label through. Ask for earlier times, or merge the states that exchange so fast."
            )
        start = np.zeros((len(cells), cells.shape[1] + 1))
        start[:, :-1], start[0, -1] = cells, influx
        amounts, logs = self._solve(entries, start, times)
        return Scaled(amounts[..., :-1], logs)

    def cost(self, rates: Floats, times: Floats) -> float:
        return self._solve.cost((self._entries @ rates.T).T, times)


class ConstantTotals:
    """All cells, to which a label is compared."""

    def __init__(self, tissue: Tissue) -> None:
        self._follow, self._is_cell = ConstantLabel(tissue, SHARE), tissue.is_cell
        self._is_influx = [
            not tissue.is_of_cell(p) and bool(daughters_of(tissue, p)) for p in tissue.processes
        ]

    def __call__(self, rates: Floats, densities: Floats, times: Floats) -> Scaled:
        return self._follow(
            rates, densities * self._is_cell, times, influx=bool(rates[:, self._is_influx].any())
        )


def per_cell(label: Scaled, cells: Scaled, pools: Floats) -> Floats:
    """By row, time and pool, of a measure of degree 0 alone. NaN in a pool that has no cells."""
    quotient = ratio(label.amounts[:, :, 0] @ pools, cells.amounts[:, :, 0] @ pools)
    # A label that is all 0 has no scale.
    return np.asarray(quotient * np.exp(np.minimum(label.logs - cells.logs, 700.0))[:, None])
