"""What becomes of a tissue from one given start."""

from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Floats
from core.model.field import lasting_states
from core.model.tissue import Tissue
from core.steady.solve import TissueSteadyState
from core.verdict.by_simulation import LongRun
from core.verdict.decide import Assessment
from core.verdict.outcomes import NO_TREND
from schemas.conditions import Verdict

VERDICT_OF_ENDING: dict[str, Verdict] = {"oscillates": "dynamic", "grows": "unbounded", "dies_out": "extinct"}


@dataclass(frozen=True)
class Aftermath:
    verdict: Verdict
    # The steady state reached. Its spectrum is that of the states that can have cells.
    state: TissueSteadyState | None = None
    # The densities last seen, if the ODE was followed.
    last_seen: Floats | None = None
    # Whether a stable steady state with cells exists, though this start does not lead to it.
    missed_stable_state: bool = False
    # Why the time course showed no end, if it did not.
    problem: str | None = None


def aftermath(tissue: Tissue, start: Floats, tolerance: float | None = None) -> Aftermath:
    kept = np.flatnonzero(lasting_states(tissue, start)).tolist()
    if not kept:
        return Aftermath("extinct", TissueSteadyState(start, 0.0, {}), start)

    def expanded(densities: Floats) -> Floats:
        whole = np.zeros(len(start))
        whole[kept] = densities
        return whole

    found = _of_lasting(Assessment(tissue.restricted_to(kept), tolerance, initial=start[kept]), start[kept])
    return replace(
        found,
        state=found.state and replace(found.state, densities=expanded(found.state.densities)),
        last_seen=None if found.last_seen is None else expanded(found.last_seen),
    )


def _of_lasting(assessment: Assessment, start: Floats) -> Aftermath:
    stable = assessment.holding_states
    proof = None if stable or not assessment.tissue.cell_types else assessment.proof
    if proof and proof.verdict == "unbounded":
        return Aftermath("unbounded")
    dies = not assessment.tissue.cell_types or (proof and proof.verdict == "extinct")
    run = LongRun("dies_out", start, start) if dies else assessment.follow(start)
    if run.ending == "dies_out":
        # Molecules may remain.
        remains = [
            state
            for state in assessment.solver.steady_states.found
            if not state.total and state.stability != "unstable"
        ]
        empty = remains[0] if remains else assessment.solver.steady_state_at(np.zeros(len(start)))
        return Aftermath("extinct", empty, empty.densities, bool(stable))
    if run.ending != "settles":
        verdict = proof.verdict if proof else VERDICT_OF_ENDING.get(run.ending, "undetermined")
        problem = (run.problem or NO_TREND) if run.ending == "unclear" else None
        return Aftermath(verdict, None, run.densities, bool(stable) and not problem, problem)
    state = _reached(assessment, run.densities)
    if state.stability == "unstable":
        # It started on a steady state that the change has made unstable, and any noise would move it off.
        nudged = state.densities * (1 + 0.01 * np.cos(np.arange(len(start))))
        run = assessment.follow(assessment.solver.at_conserved_totals(np.maximum(nudged, 1e-6 * state.total)))
        if run.ending in VERDICT_OF_ENDING:
            return Aftermath(VERDICT_OF_ENDING[run.ending], None, run.densities, bool(stable))
        if run.ending != "settles" or (state := _reached(assessment, run.densities)).stability == "unstable":
            # As when a type dips below the least number, and cannot regrow as it would in the equations.
            problem = run.problem or "The time course did not leave an unstable steady state."
            return Aftermath("undetermined", None, run.densities, problem=problem)
    verdict = "neutral" if state.free_blocks else "strict" if state.stability == "stable" else "undetermined"
    problem = "It comes to rest where the eigenvalues do not tell whether it stays."
    return Aftermath(verdict, state, state.densities, problem=problem if verdict == "undetermined" else None)


def _reached(assessment: Assessment, densities: Floats) -> TissueSteadyState:
    if (known := assessment.state_at(densities)) and known.is_point:
        return known
    # What is left of a type that died out is far below the solver's tolerance.
    return assessment.solver.steady_state_at(np.where(densities > 1e-25 * densities.sum(), densities, 0.0))
