"""Picks the steady state that a simulation or an experiment starts from."""

from core.arrays import Floats
from core.model.tissue import Tissue
from core.steady.solve import SteadyStateList, SteadyStateSolver, TissueSteadyState
from schemas.faults import InvalidInput


def starting_steady_state(tissue: Tissue, index: int | None) -> tuple[Floats, list[str]]:
    """For `initial: "steady"`: the densities, and warnings about the choice."""
    state, warnings = choose_steady_state(SteadyStateSolver(tissue), index, where="/initial")
    return state.densities, warnings


def choose_steady_state(
    solver: SteadyStateSolver, index: int | None, *, where: str = "/model", must_be_stable: bool = False
) -> tuple[TissueSteadyState, list[str]]:
    """The steady state with this index, or else the fullest stable one."""
    found, stable = solver.steady_states.found, solver.steady_states.stable_with_cells
    listing = "; ".join(
        f"{position}: total {state.total:.6g}, {state.stability}" for position, state in enumerate(found[:12])
    )
    if index is None:
        if not stable:
            way_out = (
                "" if must_be_stable else " To start from one of them, give its index as `steady_state`."
            )
            others = f" Its steady states are {listing}.{way_out}" if found else ""
            raise InvalidInput.at(where, f"{_none_stable(solver.steady_states)}{others}")
        warnings = [
            f"Other stable steady states may exist. {why}" for why in solver.steady_states.why_incomplete[:1]
        ]
        if len(stable) > 1:
            choice = f"The model has {len(stable)} stable steady states, and the fullest was used"
            warnings.insert(0, f"{choice}. `steady_state` picks another, by its index ({listing}).")
        return stable[-1], warnings
    if index >= len(found):
        raise InvalidInput.at(
            "/steady_state", f"The list has no such steady state. It has {listing or 'none'}."
        )
    state = found[index]
    if state.stability == "stable" and state.total > 0:
        return state, []
    problem = f"Steady state {index} is {state.stability if state.total else 'empty'}."
    if must_be_stable:
        raise InvalidInput.at(
            "/steady_state", f"{problem} This needs a stable steady state with cells ({listing})."
        )
    return state, [problem]


def _none_stable(states: SteadyStateList) -> str:
    lack = "no stable steady state with cells to start from"
    if states.why_incomplete:
        return f"The search found {lack}, but may have missed one. {states.why_incomplete[0]}"
    if any(state.stability == "marginal" for state in states.with_cells):
        return f"The eigenvalues show {lack}: a marginal one may attract or not."
    return f"The model has {lack}."
