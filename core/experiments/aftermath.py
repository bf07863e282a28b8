"""What becomes of a tissue from one given start."""

from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Floats
from core.model.field import lasting_states
from core.model.tissue import Tissue
from core.steady.solve import TissueSteadyState
from core.verdict.by_simulation import LongRun
from core.verdict.decide import Assessment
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
        return Aftermath(verdict, None, run.densities, bool(stable) and verdict != "undetermined")
    state = _reached(assessment, run.densities)
    if state.stability == "unstable":
        # It started on a steady state that the change has made unstable, and any noise would move it off.
        nudged = state.densities * (1 + 0.01 * np.cos(np.arange(len(start))))
        run = assessment.follow(np.maximum(nudged, 1e-6 * state.total))
        if run.ending in VERDICT_OF_ENDING:
            return Aftermath(VERDICT_OF_ENDING[run.ending], None, run.densities, bool(stable))
        if run.ending != "settles" or (state := _reached(assessment, run.densities)).stability == "unstable":
            # As when a type dips below the least number, and cannot regrow as it would in the equations.
            return Aftermath("undetermined", None, run.densities)
    verdict = "neutral" if state.free_blocks else "strict" if state.stability == "stable" else "undetermined"
    return Aftermath(verdict, state, state.densities)


def _reached(assessment: Assessment, densities: Floats) -> TissueSteadyState:
    if (known := assessment.state_at(densities)) and known.isolated:
        return known
    # What is left of a type that died out is far below the solver's tolerance.
    return assessment.solver.steady_state_at(np.where(densities > 1e-25 * densities.sum(), densities, 0.0))
