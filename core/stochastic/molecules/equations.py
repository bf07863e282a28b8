"""Parts a tissue into the events of its cells and the ODE of its molecules, and lays the ODE out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.formulas.expression import ONE, TIME, Expression, density, total, variables
from core.formulas.poles import divisors, factors
from core.formulas.program import Program
from core.model.tissue import Process, Tissue
from core.stochastic.common.layout import Network
from core.stochastic.interventions.own_values import OwnValues
from core.stochastic.molecules.integration import COUNT, MOLECULE, ROWS, Molecules
from core.stochastic.molecules.lines import LEVEL, Lines, flows, held_value


def events_of_cells(tissue: Tissue, lines: Lines) -> Tissue:
    """The tissue with no flows. Where molecules make cells, that is an influx, and the ODE has their loss."""
    processes: list[Process] = []
    influxes: dict[str, Process] = {}
    for process, is_flow in zip(tissue.processes, flows(tissue), strict=True):
        if process.source is None or process.source not in tissue.molecules:
            processes += [] if is_flow else [process]
        elif cells := tuple(state for state in process.products if state not in tissue.molecules):
            rate = process.rate * density([process.source])
            # A staged molecule has a copy of the process for each stage.
            rate = influxes[process.id].rate + rate if process.id in influxes else rate
            influxes[process.id] = Process(process.id, None, cells, rate, rate)
    processes += influxes.values()
    rates = lines.put_into([process.rate for process in processes])
    new = (
        replace(old, formula=rate, rate=rate, outline=None)
        for old, rate in zip(processes, rates, strict=True)
    )
    return replace(tissue, processes=tuple(new), holdable={})


def derivatives(tissue: Tissue, lines: Lines) -> list[Expression]:
    """Of the amount of each of the `lines.states`."""
    is_flow = flows(tissue)
    equations = []
    for state in lines.states:
        # All stages of a cell secrete alike, so that only their total need be followed.
        sources: dict[tuple[object, ...], tuple[Expression, list[int]]] = {}
        for index in np.flatnonzero(tissue.changes[state]):
            process, change = tissue.processes[index], tissue.changes[state, index]
            if is_flow[index] or process.source in tissue.molecules:
                name = None if process.source is None else tissue.states[process.source]
                _, states = sources.setdefault(
                    (process.id, name, process.rate, change), (process.rate * change, [])
                )
                states += [] if process.source is None else [process.source]
        terms = (rate * (density(states) if states else ONE) for rate, states in sources.values())
        equations.append(total(terms) * lines.volume)
    return lines.put_levels_into(equations)


def lay_out_molecules(
    tissue: Tissue,
    equations: Sequence[Expression],
    own: OwnValues,
    network: Network,
    counters: Sequence[int],
    is_listed: bool,
    tolerance: float,
) -> Molecules:
    """`counters` are the network's for the densities in the `equations`, in the order of `variables`."""
    used, lines = variables(equations), own.lines
    inputs = [*(variable for variable in used if variable.states), TIME, *own.variables]
    program = Program([*equations, *factors(divisors(equations))], inputs)
    counts = np.zeros(len(counters), dtype=COUNT)
    counts["counter"] = counters
    names = [tissue.states[state] for state in lines.states]
    table = np.zeros(len(names), dtype=MOLECULE)
    table["column"] = [own.variables[held_value(state, LEVEL)] for state in lines.states]
    table["output"] = program.outputs[: len(equations)]
    table["first_stage"] = [names.index(name) for name in names]
    table["is_released"] = [state in lines.released for state in lines.states]
    table["counter"] = [tissue.species.index(name) for name in names] if is_listed else lines.states
    return Molecules(
        table=table,
        counts=counts,
        first_column=own.variables[lines.variables[0]],
        code=program.code,
        divisors=np.sort(program.outputs[len(equations) :]),
        registers=program.registers.copy(),
        lows=program.registers.copy(),
        highs=program.registers.copy(),
        rows=np.zeros((ROWS, len(names))),
        jacobian=np.zeros((len(names), len(names))),
        matrix=np.zeros((len(names), len(names))),
        drifts=np.zeros(len(network.counters)),
        volume=float(lines.volume),
        timed=TIME in used,
        tolerance=float(tolerance),
    )
