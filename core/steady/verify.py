"""The check that every steady state passes before it is listed. It shares nothing with the solvers."""

import numpy as np
from flint import arb

from core.arrays import Floats
from core.formulas.precise import Precise, at_densities, precise_values
from core.model.field import VectorField

_MISMATCH = 1e-8
_UNDERFLOW = 1e-290


def is_steady(field: VectorField, densities: Floats, slack: float = 0.0) -> bool:
    """Whether each state's gain equals its loss, relative to its own flux, by the formulas as written.

    So must each cell type's, since fast switching between its states would hide a slow drift of their sum.
    `slack` is a growth rate that counts as zero.
    """
    own = densities[field.states]
    if not ((own >= 0) & (own < np.inf)).all():
        return False
    types = np.array([field.tissue.type_of_state.get(state, -1) for state in field.states])
    members = types == np.flatnonzero(np.bincount(types[types >= 0]) > 1)[:, None]
    changes, amounts = np.vstack([field.changes, members @ field.changes]), np.append(own, members @ own)
    net, gross = _flows(field, changes, densities)
    allowed = [slack * own.sum() + _UNDERFLOW * (amount < _UNDERFLOW) for amount in amounts.tolist()]

    def gains_match_losses() -> bool:
        return all(abs(n) <= _MISMATCH * g + a for n, g, a in zip(net, gross, allowed, strict=True))

    # A rate such as 1 - rho/K is its own gain and loss, so its flux is that of densities close by.
    for pattern in (1.0, np.cos(np.arange(len(densities))), -1.0):
        if gains_match_losses():
            return True
        nearby = _flows(field, changes, densities * (1 + 1e-3 * pattern))[1]
        gross = [new if new > old else old for old, new in zip(gross, nearby, strict=True)]
    return gains_match_losses()


def _flows(field: VectorField, changes: Floats, densities: Floats) -> tuple[list[Precise], list[Precise]]:
    cells = field.cells(densities)
    acting = np.flatnonzero(cells).tolist()
    net, gross = [arb(0)] * len(changes), [arb(0)] * len(changes)
    rates = precise_values([field.processes[p].rate for p in acting], at_densities(densities.tolist()))
    for process, rate in zip(acting, rates, strict=True):
        column = changes[:, process]
        # NaN, as from S/(S + D) with no cells, is no influx.
        if not (rate.is_nan() and field.sources[process] < 0):
            flux = rate * float(cells[process])
            for state in column.nonzero()[0].tolist():
                flow = flux * float(column[state])
                net[state], gross[state] = net[state] + flow, gross[state] + abs(flow)
    return net, gross
