"""The right-hand side of the ODE, compiled, and its exact Jacobian."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from core.arrays import Bools, Floats, Ints
from core.formulas.derivative import gradients
from core.formulas.expression import Expression
from core.formulas.program import run
from core.graphs import reachable
from core.kernels import kernel
from core.model.observe import Observer, possibly_negative, rate_observer
from core.model.tissue import Tissue, state_edges


class Field:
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
        """For each row of densities, the slope of each process's flux by each of this field's states."""
        slopes, owners, spread = self._slopes
        cells = self.cells(table)[:, owners]
        parts = np.hstack([self.rates(table, time), np.where(cells == 0, 0.0, cells * slopes(table, time))])
        flat: Floats = (spread @ parts.T).T
        return flat.reshape(len(table), len(self.processes), len(self.states))

    def jacobian(self, densities: Floats, time: float = 0.0) -> Floats:
        return np.asarray(self._sparse_changes @ self.flux_gradients(densities[None], time)[0])

    def cells(self, densities: Floats) -> Floats:
        """For each process, the density that its rate multiplies."""
        return np.where(self.sources >= 0, densities[..., self.sources], 1.0)

    @cached_property
    def _sparse_changes(self) -> csr_array:
        return csr_array(self.changes)

    @cached_property
    def _slopes(self) -> tuple[Observer, Ints, csr_array]:
        """The rates' slopes, the process of each, and the map from (rates, slopes) to flux gradients."""
        width, count = len(self.states), len(self.processes)
        column = {state: position for position, state in enumerate(self.states)}
        sources = self.sources.tolist()
        pairs = [(p * width + column[source], p) for p, source in enumerate(sources) if source in column]
        slopes: list[Expression] = []
        owners = []
        for p, gradient in enumerate(gradients(process.rate for process in self.processes)):
            for variable, slope in gradient.items():
                part = count + len(slopes)
                pairs += [(p * width + column[state], part) for state in variable.states if state in column]
                slopes.append(slope)
                owners.append(p)
        rows, parts = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        spread = csr_array((np.ones(len(rows)), (rows, parts)), shape=(count * width, count + len(slopes)))
        return Observer(slopes, len(self.tissue.states)), np.array(owners, dtype=np.int64), spread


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


def lasting_states(tissue: Tissue, densities: Floats, times: tuple[float, float] = (0.0, np.inf)) -> Bools:
    """The states that have cells, or could get some between these times. The others stay exactly empty."""
    lasting: Bools = densities != 0
    rates = rate_observer(tissue)
    while not lasting.all():
        low, high = np.zeros(len(rates.membership)), np.where(rates.membership @ lasting > 0, np.inf, 0.0)
        if rates.time_input >= 0:
            low[rates.time_input], high[rates.time_input] = times
        least, most = rates.program.bounds(low, high)
        acting = [tissue.processes[index] for index in np.flatnonzero((least != 0) | (most != 0))]
        supplied = [state for process in acting if process.source is None for state in process.products]
        reached = list(reachable([*np.flatnonzero(lasting).tolist(), *supplied], state_edges(acting)))
        if len(reached) == lasting.sum():
            break
        lasting[reached] = True
    return lasting


class CompiledField:
    """The whole tissue's field in one kernel call, for an ODE solver. For one thread at a time."""

    def __init__(self, tissue: Tissue) -> None:
        self.field = field = Field(tissue)
        self.floor: Floats = np.where(signed_states(tissue), -np.inf, 0.0)
        program = field.rates.program
        states, processes = np.nonzero(field.changes)
        self._tables = (
            program.code,
            program.registers.copy(),
            np.ascontiguousarray(np.argwhere(field.rates.membership)),
            len(program.inputs),
            field.rates.time_input,
            np.column_stack([states, field.sources[processes], program.outputs[processes]]),
            field.changes[states, processes],
            self.floor,
        )

    def velocity(self, time: float, densities: Floats) -> Floats | None:
        """None where it is not finite."""
        velocity = np.zeros(len(densities))
        return velocity if _add_velocity(*self._tables, float(time), densities, velocity) else None

    def jacobian(self, time: float, densities: Floats) -> Floats:
        # It only steers the solver's iteration, so an infinite slope at an empty state may be left out.
        exact = self.field.jacobian(np.maximum(densities, self.floor), time)
        return np.asarray(np.nan_to_num(exact, nan=0.0, posinf=0.0, neginf=0.0) * (densities >= self.floor))


@kernel
def _add_velocity(
    code: Ints,
    registers: Floats,
    members: Ints,
    inputs: int,
    time_input: int,
    terms: Ints,
    changes: Floats,
    floor: Floats,
    time: float,
    densities: Floats,
    velocity: Floats,
) -> bool:
    """`members` are rows of (input, state); `terms` of (changed state, source state, rate's register)."""
    for register in range(inputs):
        registers[register] = time if register == time_input else 0.0
    for row in range(len(members)):
        registers[members[row, 0]] += max(densities[members[row, 1]], floor[members[row, 1]])
    run(code, registers)
    finite = True
    for row in range(len(terms)):
        state, source = terms[row, 0], terms[row, 1]
        cells = 1.0 if source < 0 else max(densities[source], floor[source])
        if cells != 0.0:
            velocity[state] += changes[row] * cells * registers[terms[row, 2]]
            finite = finite and np.isfinite(velocity[state])
    return finite
