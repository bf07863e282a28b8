"""The paper's necessary condition for a stable steady state, for a cell type with any one signal s.

For a self-renewing type, det(-J) is mu'(s) times a factor that does not depend on the type's derivatives. The
factor is negative if more of its cells make more signal, as they do if s is its own total. Then a
stable state needs mu' < 0.
"""

import numpy as np

from core.arrays import Floats
from core.growth.crowded_type import CrowdedType
from core.growth.signals import signal_label
from core.model.kinetics import Kinetics
from core.steady.report import inflow
from core.steady.solve import SteadyStateSolver, TissueSteadyState
from schemas.conditions import NecessaryCheck, Witness

NO_DERIVATIVE = "A rate has no finite slope at this steady state."
TOO_SLOW = "Left out, as it would take too long."


def blame(kinetics: Kinetics, rho: float, contributions: Floats, value: float) -> Witness:
    """Names the process that pushes most the wrong way, if any does."""
    by_id = kinetics.tissue.sum_by_id(contributions, kinetics.own) if len(contributions) else {}
    worst = [name for name in [max(by_id, key=by_id.__getitem__, default="")] if by_id.get(name, 0.0) > 0]
    return Witness(rho=rho, rate=next(iter(worst), None), processes=worst, value=value)


def necessary_condition(
    solver: SteadyStateSolver, crowding: CrowdedType, state: TissueSteadyState
) -> NecessaryCheck:
    kinetics, tissue = crowding.kinetics, solver.tissue
    value, rho = crowding.signal_at(state.densities), float(state.densities[list(kinetics.states)].sum())
    shares = crowding.response(value)
    mu_prime, witness = float(shares.sum()), None
    part = state.parts[solver.block_of_type[kinetics.index]]
    cause = "Crowding" if crowding.signal is None else signal_label(crowding.signal_weights)
    is_tolerated = abs(mu_prime) * value <= (solver.tolerance or 0.0)
    is_level = is_tolerated or abs(mu_prime) <= 1e-9 * np.abs(shares).sum()
    is_fed = inflow(kinetics, state.densities, solver.rates(state.densities)) != 0
    holds: bool | None = mu_prime < 0
    if not np.isfinite(mu_prime):
        holds, detail = None, NO_DERIVATIVE
    elif is_fed and (is_level or not holds):
        holds, detail = None, f"mu' = {mu_prime:.6g}, but a type that is fed can be stable without feedback."
    elif is_level and not (state.isolated and shares.any()):
        holds, detail = False, "mu' is zero: nothing pulls the density back."
        witness = blame(kinetics, rho, np.zeros(0), 0.0)
    elif is_level or (
        not is_fed
        and part.spectrum.stability == "marginal"
        and _has_zero(part.spectrum.eigenvalues, part.spectrum.zero_within)
    ):
        holds, detail = None, f"mu' = {mu_prime:.3g}, but an eigenvalue is zero to within the tolerance."
    else:
        is_plain = is_fed or crowding.signal is None
        holds = (
            holds
            if is_plain
            else part.spectrum.stability == "stable" or _is_restoring(solver, kinetics, state)
        )
        effect = f"{cause} {'lowers' if mu_prime < 0 else 'raises'} growth: mu' = {mu_prime:.6g}"
        if holds != (mu_prime < 0):
            effect += f", and more cells of {kinetics.label} make for less {cause}"
        detail = f"{effect}." if holds else f"{effect}, so this state is not stable."
        witness = None if holds else blame(kinetics, rho, np.sign(mu_prime) * shares, mu_prime)
    by_id = tissue.sum_by_id(shares, kinetics.own)
    return NecessaryCheck(
        holds=holds,
        basis="numerical",
        detail=detail,
        witness=witness,
        shares={name: share for name, share in by_id.items() if np.isfinite(share)},
    )


def _has_zero(eigenvalues: np.ndarray | None, zero_within: Floats) -> bool:
    return eigenvalues is None or bool((np.abs(eigenvalues) <= zero_within).any())


def _is_restoring(solver: SteadyStateSolver, kinetics: Kinetics, state: TissueSteadyState) -> bool:
    """Whether det(-J) > 0, over the occupied states of the type's block."""
    block = solver.blocks[solver.block_of_type[kinetics.index]]
    occupied = state.densities[block.states] > 0
    return bool(np.linalg.slogdet(-block.linear.jacobian(state.densities)[np.ix_(occupied, occupied)])[0] > 0)
