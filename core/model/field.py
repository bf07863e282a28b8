"""The right-hand side of the ODE, and its exact Jacobian."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.graphs import reachable
from core.model.observe import Gradients, Observer, possibly_negative, rate_observer
from core.model.tissue import Tissue, state_edges


class VectorField:
    """How fast some states change (by default, all), as a function of the densities of all.

    A process whose state is empty has no flux, whatever its rate: 1/rho is a fair rate.
    """

    def __init__(
        self, tissue: Tissue, states: Sequence[int] | None = None, *, simplified: bool = False
    ) -> None:
        """With `simplified`, the rates are in the form that keeps its digits, and not as written."""
        self.tissue = tissue
        self.states = list(range(len(tissue.states)) if states is None else states)
        changes = tissue.changes[self.states]
        acting = np.flatnonzero(changes.any(axis=0)).tolist()
        self.processes = [tissue.processes[index] for index in acting]
        self.changes: Floats = changes[:, acting]
        self.sources: Ints = np.array(
            [-1 if p.source is None else p.source for p in self.processes], np.int64
        )
        self._has_influx = any(process.source is None for process in self.processes)
        rates = tissue.simplified_rates if simplified else tissue.rates
        self.expressions = [rates[index] for index in acting]

    @cached_property
    def rates(self) -> Observer:
        is_whole = self.expressions == self.tissue.rates
        return rate_observer(self.tissue) if is_whole else Observer(self.expressions, len(self.tissue.states))

    @cached_property
    def rate_gradients(self) -> Gradients:
        return Gradients(self.expressions, self.states, len(self.tissue.states))

    @cached_property
    def own_sources(self) -> Ints:
        """Two rows: the processes whose cells are in one of the field's states, and that state's position."""
        column = {state: position for position, state in enumerate(self.states)}
        pairs = [(p, column[source]) for p, source in enumerate(self.sources.tolist()) if source in column]
        return np.array(pairs, dtype=np.int64).reshape(-1, 2).T

    def fluxes(self, densities: Floats, time: float = 0.0) -> Floats:
        """Events per volume and time, for one row of densities or for a table of rows."""
        cells = self.cells(densities)
        return np.where(cells == 0, 0.0, cells * self.rates(densities, time))

    def fluxes_and_gradients(self, table: Floats, time: float = 0.0) -> tuple[Floats, Floats]:
        """For each row of densities: each process's flux, and its gradient by the field's states."""
        values, cells = self.rate_gradients.observer(table, time), self.cells(table)
        return np.where(cells == 0, 0.0, cells * values[:, : cells.shape[1]]), self.assembled(values, cells)

    def assembled(self, values: Floats, cells: Floats) -> Floats:
        """The fluxes' gradients by the product rule, from rows of the rates followed by their partials."""
        factors = cells.take(self.rate_gradients.owners, axis=1)
        partials = np.where(factors == 0, 0.0, factors * values[:, len(self.processes) :])
        matrices, processes = self.rate_gradients.assembled(partials), self.own_sources[0]
        matrices[:, processes, self.own_sources[1]] += values.take(processes, axis=1)
        return matrices

    def flux_gradients(self, densities: Floats, time: float = 0.0) -> Floats:
        return np.asarray(self.fluxes_and_gradients(densities[None], time)[1][0])

    def jacobian(self, densities: Floats, time: float = 0.0) -> Floats:
        """NaN in the entries on which a derivative acts that is not finite."""
        gradients = self.flux_gradients(densities, time)
        if np.isfinite(gradients).all():
            return self.changes @ gradients
        broken = (self.changes != 0) @ ~np.isfinite(gradients)
        return np.where(broken, np.nan, self.changes @ np.nan_to_num(gradients, posinf=0, neginf=0))

    def cells(self, densities: Floats) -> Floats:
        """For each process, the density that its rate multiplies."""
        cells = densities.take(self.sources, axis=-1)
        return np.where(self.sources >= 0, cells, 1.0) if self._has_influx else cells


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
