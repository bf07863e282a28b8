"""The right-hand side of the ODE, and its exact Jacobian."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from core.arrays import Bools, Floats, Ints
from core.formulas.derivative import gradients
from core.formulas.expression import Expression
from core.graphs import reachable
from core.model.observe import Observer, possibly_negative, rate_observer
from core.model.tissue import Tissue, state_edges


class VectorField:
    """How fast some states change (by default, all), as a function of the densities of all.

    A process whose state is empty has no flux, whatever its rate: 1/rho is a fair rate.
    """

    def __init__(self, tissue: Tissue, states: Sequence[int] | None = None) -> None:
        self.tissue = tissue
        self.states = list(range(len(tissue.states)) if states is None else states)
        changes = tissue.changes[self.states]
        acting = np.flatnonzero(changes.any(axis=0))
        self.processes = [tissue.processes[index] for index in acting]
        self.changes: Floats = changes[:, acting]
        self.sources: Ints = np.array(
            [-1 if p.source is None else p.source for p in self.processes], np.int64
        )
        rates = [process.rate for process in self.processes]
        is_whole = len(rates) == len(tissue.processes)
        self.rates = rate_observer(tissue) if is_whole else Observer(rates, len(tissue.states))

    def fluxes(self, densities: Floats, time: float = 0.0) -> Floats:
        """Events per volume and time, for one row of densities or for a table of rows."""
        cells = self.cells(densities)
        return np.where(cells == 0, 0.0, cells * self.rates(densities, time))

    def flux_gradients(self, table: Floats, time: float = 0.0) -> Floats:
        """For each row of densities, the derivative of each process's flux by each of this field's states."""
        return self.fluxes_and_gradients(table, time)[1]

    def fluxes_and_gradients(self, table: Floats, time: float = 0.0) -> tuple[Floats, Floats]:
        observer, sources, spread = self._derivatives
        values, count = observer(table, time), len(self.processes)
        cells = np.where(sources >= 0, table[:, sources], 1.0)
        terms = np.where(cells == 0, 0.0, cells * values)
        values[:, count:] = terms[:, count:]
        return terms[:, :count], (spread @ values.T).T.reshape(len(table), count, len(self.states))

    def jacobian(self, densities: Floats, time: float = 0.0) -> Floats:
        return np.asarray(self._sparse_changes @ self.flux_gradients(densities[None], time)[0])

    def cells(self, densities: Floats) -> Floats:
        """For each process, the density that its rate multiplies."""
        return np.where(self.sources >= 0, densities[..., self.sources], 1.0)

    @cached_property
    def _sparse_changes(self) -> csr_array:
        return csr_array(self.changes)

    @cached_property
    def _derivatives(self) -> tuple[Observer, Ints, csr_array]:
        """The rates and their derivatives, the source of each, and the map from those to flux gradients."""
        width, count = len(self.states), len(self.processes)
        column = {state: position for position, state in enumerate(self.states)}
        sources = self.sources.tolist()
        pairs = [(p * width + column[source], p) for p, source in enumerate(sources) if source in column]
        derivatives: list[Expression] = []
        owners = []
        for p, gradient in enumerate(gradients(process.rate for process in self.processes)):
            for variable, derivative in gradient.items():
                part = count + len(derivatives)
                pairs += [(p * width + column[state], part) for state in variable.states if state in column]
                derivatives.append(derivative)
                owners.append(p)
        rows, parts = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        spread = csr_array(
            (np.ones(len(rows)), (rows, parts)), shape=(count * width, count + len(derivatives))
        )
        observer = Observer(
            [*(process.rate for process in self.processes), *derivatives], len(self.tissue.states)
        )
        return observer, self.sources[[*range(count), *owners]], spread


def signed_states(tissue: Tissue) -> Bools:
    """The states that a negative rate could take below 0. In the others, a negative value is rounding."""
    signed = np.zeros(len(tissue.states), dtype=np.bool_)
    # A negative density can turn further rates negative.
    while True:
        suspects = [tissue.processes[index] for index in possibly_negative(tissue, signed)]
        drained = [state for process in suspects for state in process.products if state != process.source]
        reached = list(reachable(drained, state_edges(tissue.processes)))
        if len(reached) == signed.sum():
            return signed
        signed[reached] = True


def lasting_states(tissue: Tissue, densities: Floats) -> Bools:
    """The states that have cells, or could get some. The others stay exactly empty."""
    lasting: Bools = densities != 0
    rates = rate_observer(tissue)
    while not lasting.all():
        low, high = np.zeros(len(rates.membership)), np.where(rates.membership @ lasting > 0, np.inf, 0.0)
        if rates.time_input >= 0:
            high[rates.time_input] = np.inf
        least, most = rates.program.bounds(low, high)
        acting = [tissue.processes[index] for index in np.flatnonzero((least != 0) | (most != 0))]
        supplied = [state for process in acting if process.source is None for state in process.products]
        reached = list(reachable([*np.flatnonzero(lasting).tolist(), *supplied], state_edges(acting)))
        if len(reached) == lasting.sum():
            break
        lasting[reached] = True
    return lasting
