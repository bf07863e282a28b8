"""The steady tissue that a cell of an absent line invades."""

import numpy as np

from core.arrays import Bools
from core.graphs import reachable
from core.model.check_names import not_a_cell
from core.model.field import lasting_states
from core.model.tissue import Tissue, state_edges
from core.model.warnings import model_warnings
from core.steady.host import Host
from core.steady.solve import SteadyStateSolver, TissueSteadyState
from schemas.faults import Fault, InvalidInput, quoted
from schemas.mutation import InvasionRequest

_MOST_LISTED = 12


def find_resident(tissue: Tissue, request: InvasionRequest, invader: str) -> Host:
    """Raises `InvalidInput` if no steady state lacks the invader and is stable without it."""
    solver = SteadyStateSolver(tissue, request.tolerance)
    lacking = _lacking(solver, invader, request.steady_state)
    warnings = model_warnings(tissue)
    warnings += solver.steady_states.why_incomplete if request.steady_state is None else []
    stable = [i for i, state in lacking.items() if _is_stable(solver, state, ~_line(tissue, state, invader))]
    if not stable:
        # Other lines could invade too, but the cell does not meet them.
        occupied = {i: state for i, state in lacking.items() if state.total or request.steady_state == i}
        stable = [
            i for i, s in occupied.items() if _is_stable(solver, s, lasting_states(tissue, s.densities))
        ]
        warnings.append("The resident is stable only while the other lines that it lacks stay away too.")
    if not stable and request.steady_state is not None:
        detail = f"Steady state {request.steady_state} is not stable, even without {quoted(invader)}."
        raise InvalidInput.at("/steady_state", detail)
    if not stable:
        detail = f"No steady state that lacks {quoted(invader)} is stable without it{_of_those_found(solver)}"
        detail += ", so there is no resident."
        raise InvalidInput.at("/invader", detail)
    chosen = max(stable, key=lambda index: lacking[index].total)
    if sum(lacking[index].total > 0 for index in stable) > 1:
        listing = "; ".join(f"{index}: total {lacking[index].total:.6g}" for index in stable[:_MOST_LISTED])
        warnings.append(
            f"{len(stable)} steady states could be the resident, and the fullest was used. `steady_state` "
            f"picks another, by its index ({listing})."
        )
    if not lacking[chosen].total:
        warnings.append("The resident has no cells: the invader enters an empty tissue.")
    return Host(solver, lacking[chosen], warnings)


def _lacking(solver: SteadyStateSolver, invader: str, choice: int | None) -> dict[int, TissueSteadyState]:
    """By index: the chosen steady state, or else all that lack the invader."""
    found, stages = solver.steady_states.found, solver.tissue.states_of[invader]
    lacking = {index: state for index, state in enumerate(found) if not state.densities[stages].any()}
    advice = "For a cell that differs from those of its own state, give a `mutant`."
    if not lacking:
        raise InvalidInput.at(
            "/invader", f"No steady state lacks {quoted(invader)}{_of_those_found(solver)}. {advice}"
        )
    if choice is None:
        return lacking
    if choice not in lacking:
        problem = f"has cells in {quoted(invader)}" if choice < len(found) else "does not exist"
        others = ", ".join(map(str, list(lacking)[:_MOST_LISTED]))
        detail = f"Steady state {min(choice, 10**30)} {problem}. Those that lack the invader: {others}."
        raise InvalidInput.at("/steady_state", detail)
    return {choice: lacking[choice]}


def _of_those_found(solver: SteadyStateSolver) -> str:
    return " (of those that were found)" if solver.steady_states.why_incomplete else ""


def _line(tissue: Tissue, state: TissueSteadyState, invader: str) -> Bools:
    """The invader's ancestors and their progeny, as far as the steady state lacks them."""
    absent = ~lasting_states(tissue, state.densities)
    absent[tissue.states_of[invader]] = True
    edges = [(a, b) for a, b in state_edges(tissue.processes) if absent[a] and absent[b]]
    ancestors = reachable(tissue.states_of[invader], [(b, a) for a, b in edges if tissue.is_cell[a]])
    return np.isin(np.arange(len(absent)), list(reachable(ancestors, edges)))


def _is_stable(solver: SteadyStateSolver, state: TissueSteadyState, kept: Bools) -> bool:
    """Against changes in the `kept` states."""
    if state.stability == "stable" or not kept[solver.tissue.is_cell].any():
        return True
    without = SteadyStateSolver(solver.tissue.restricted_to(np.flatnonzero(kept).tolist()), solver.tolerance)
    return without.steady_state_at(state.densities[kept]).stability == "stable"


def founder_faults(tissue: Tissue, name: str | None, where: str) -> list[Fault]:
    return [] if name is None else not_a_cell(tissue.model, name, where, "only a cell founds a clone.")
