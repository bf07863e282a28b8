"""Decides whether a tissue holds: by its steady states, else by proof, else by following the ODE."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np

from core.arrays import Floats
from core.budget import attempt
from core.growth.crowded_type import regulated_type_of
from core.growth.growth_bounds import GrowthBounds
from core.growth.roots import Roots
from core.model.tissue import Tissue
from core.steady.linearisation import Linearisation
from core.steady.scales import density_scales
from core.steady.solve import Solved, SteadyStateSolver, TissueSteadyState
from core.verdict.by_proof import BOUNDED, Fate, FateProver
from core.verdict.by_simulation import LongRun, follow, is_near
from schemas.conditions import Basis, Verdict

_MOST_LEADERS = 4
_PATIENCE = (1.0, 1e8, 1e32)


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    basis: Basis
    # The time courses that it rests on, if any.
    runs: list[LongRun] = field(default_factory=list)


def verdict_of_fates(fates: Sequence[Fate | None]) -> Verdict | None:
    """From those of the cell types. `dynamic` stands for any tissue that persists and stays bounded."""
    if Fate.OVERGROWS in fates or Fate.ACCUMULATES in fates:
        return "unbounded"
    if None in fates:
        return None
    if set(fates) <= {Fate.DIES_OUT}:
        return "extinct"
    return "dynamic" if {Fate.PERSISTS, Fate.FLOATS, Fate.SUSTAINED}.intersection(fates) else None


def formula_scales(tissue: Tissue) -> Floats:
    return density_scales(Linearisation(tissue), np.zeros(len(tissue.states)))


def density_range(solver: SteadyStateSolver, scales: Floats) -> tuple[float, float]:
    """The least and greatest densities at which the model is known to do anything."""
    steady = [np.append(state.densities, state.total) for state in solver.steady_states.found]
    every_scale = np.concatenate([scales, *steady])
    return float(every_scale[every_scale > 1e-200].min()), float(every_scale.max())


class Assessment:
    """All that is known of one tissue. Each part is worked out when it is first asked for."""

    def __init__(
        self,
        tissue: Tissue,
        tolerance: float | None = None,
        *,
        time_share: float | None = None,
        initial: Floats | None = None,
        solved: Solved | None = None,
    ) -> None:
        """A time course is given up after `time_share` of the time that is left. The rest is the solver's."""
        self.tissue = tissue
        self._time_share = time_share
        self.solver = SteadyStateSolver(tissue, tolerance, initial, solved)
        self._bounds = cache(self._bounds_of)

    @cached_property
    def _scales(self) -> Floats:
        totals = [state.total for state in self.solver.steady_states.with_cells if state.isolated]
        return np.array(totals) if totals else self._formula_scales

    @cached_property
    def _formula_scales(self) -> Floats:
        return formula_scales(self.tissue)

    @cached_property
    def typical_density(self) -> float:
        return float(np.exp(np.median(np.log(self._scales))))

    @cached_property
    def density_range(self) -> tuple[float, float]:
        return density_range(self.solver, self._formula_scales)

    def _bounds_of(self, index: int) -> GrowthBounds | None:
        crowding = regulated_type_of(self.solver.compartments[index])
        if crowding is None:
            return None
        known = self._known_roots(index) if crowding.signal is None else None
        return GrowthBounds(crowding, self.solver.tolerance, self.typical_density, known)

    def _known_roots(self, index: int) -> Roots | None:
        """With no cells above it, a type that feels its own total is steady just at the roots of mu."""
        solver, block = self.solver, self.solver.block_of_type[index]
        if (
            len(solver.blocks[block].types) > 1
            or solver.compartments[index].has_outside_influx
            or any(solver.conserved)
        ):
            return None
        parts, why_incomplete = solver.parts(block, np.zeros(len(self.tissue.states)))
        occupied = [part.densities for part in parts if part.densities.any()]
        if why_incomplete or any(part.solution.line for part in parts) or not np.all(occupied):
            return None
        return Roots(sorted(float(densities.sum()) for densities in occupied))

    @cached_property
    def signal_bounds(self) -> list[GrowthBounds | None]:
        """By cell type; None for one whose rates depend on more than one signal."""
        return [self._bounds(kinetics.index) for kinetics in self.solver.kinetics]

    @cached_property
    def growth_bounds(self) -> list[GrowthBounds | None]:
        """By cell type; None for one whose rates depend on more than its own total."""
        return [
            bounds if bounds and bounds.crowding.is_of_own_total else None for bounds in self.signal_bounds
        ]

    @cached_property
    def holding_states(self) -> list[TissueSteadyState]:
        """Those that are stable, with cells whose number is controlled."""
        return [state for state in self.solver.steady_states.stable_with_cells if not state.free_blocks]

    @cached_property
    def resting_lines(self) -> list[TissueSteadyState]:
        found = self.solver.steady_states.with_cells
        return [state for state in found if state.free_blocks and state.stability != "unstable"]

    @cached_property
    def judgement(self) -> Judgement:
        if self.holding_states:
            return Judgement("strict", "numerical")
        return self.proof or Judgement(self._verdict_from_runs(), "numerical", self.survey)

    def follow(self, start: Floats) -> LongRun:
        """A rest at no steady state is only slow, and is followed for longer."""
        steady_states = self.solver.steady_states
        attractors = [(s.densities, self.reach(s)) for s in steady_states.stable_with_cells if s.is_point]
        for patience in _PATIENCE:
            run = follow(
                self.tissue.simplified,
                start,
                scales=self.density_range,
                tolerance=self.solver.tolerance,
                time_share=self._time_share,
                attractors=attractors,
                patience=patience,
            )
            if run.ending == "grows" and steady_states.has_one_beyond_floats:
                problem = (
                    "A time course grew, but may be bound for a steady state beyond the range of numbers."
                )
                return LongRun("unclear", start, run.densities, problem=problem)
            if self._lingers(run):
                problem = "A time course came all but to rest where no steady state is known."
                run = LongRun("unclear", start, run.densities, problem=problem, is_slow=True)
            # Over so long a time, rounding would carry a tissue along a line of steady states.
            has_line = not all(state.isolated for state in steady_states.found)
            if has_line or not run.is_slow:
                break
        return run

    def _lingers(self, run: LongRun) -> bool:
        if run.ending == "oscillates":
            return run.totals[1] < (1 + 1e-4) * run.totals[0]
        if run.ending != "settles" or self.state_at(run.densities):
            return False
        # Cells can be at rest while a molecule piles up, and that is no steady state.
        piles_up = (run.densities[~self.tissue.is_cell] > 10 * self.density_range[1]).any()
        return not ((piles_up and run.totals[0]) or self._was_missed(run.densities))

    def _was_missed(self, densities: Floats) -> bool:
        """Whether a rest at no listed state is a stable state that an incomplete list lacks."""
        is_open = bool(self.solver.steady_states.why_incomplete) and self.state_at(densities) is None
        return is_open and self.solver.steady_state_at(densities).stability == "stable"

    def state_at(self, densities: Floats) -> TissueSteadyState | None:
        """The listed steady state at which a run has come to rest, or the line that it lies on."""
        found = self.solver.steady_states.found
        known = [state for state in found if state.is_point and is_near(densities, state.densities, 1e-3)]
        if known:
            return min(known, key=lambda state: float(np.abs(state.densities - densities).max()))
        # What is left of a type that died out is far below the rest.
        occupied = densities > 1e-9 * self.tissue.total(densities)
        lines = [state for state in found if not state.is_point and not occupied[state.densities == 0].any()]
        return min(
            lines,
            key=lambda line: (line.stability == "unstable", int((occupied != (line.densities > 0)).sum())),
            default=None,
        )

    def reach(self, state: TissueSteadyState) -> float:
        """A relative distance that is small, also beside that to any other steady state."""
        others = [other.densities for other in self.solver.steady_states.found if other is not state]
        occupied = state.densities > 0
        gaps = [np.abs(other[occupied] / state.densities[occupied] - 1).max(initial=0.0) for other in others]
        return float(min([1e-3, *(0.01 * gap for gap in gaps if gap)]))

    @cached_property
    def fates(self) -> list[Fate | None]:
        """By cell type, and then for the molecules."""
        fates = attempt(
            lambda: FateProver(self.solver.blocks).fates(lambda index: [self._bounds(index)]), 0.4
        )
        return fates or [None] * len(self.solver.compartments)

    @property
    def is_bounded(self) -> bool:
        return all(fate in BOUNDED for fate in self.fates)

    @cached_property
    def proof(self) -> Judgement | None:
        """For a tissue with no stable steady state: what bounds show of it, from any start in all states."""
        verdict = verdict_of_fates(self.fates[: len(self.solver.kinetics)])
        steady_states = self.solver.steady_states
        if verdict is None or (verdict == "dynamic" and not self.is_bounded):
            return None
        if verdict == "dynamic" and self.resting_lines:
            verdict = "neutral"
        within_tolerance = any(
            one and one.is_critical and not one.conserves_cells for one in self.signal_bounds
        )
        # That no stable steady state exists follows from the other fates, but here needs a complete list.
        all_unstable = all(state.stability == "unstable" for state in steady_states.with_cells)
        none_stable = verdict != "dynamic" or (all_unstable and not steady_states.why_incomplete)
        # A line may be no more than a boundary that the tissue keeps away from.
        has_rest = verdict != "neutral" or Fate.FLOATS in self.fates or not steady_states.why_incomplete
        proved = Fate.OVERGROWS in self.fates or (none_stable and has_rest and not within_tolerance)
        return Judgement(verdict, "proved" if proved else "numerical")

    @cached_property
    def survey(self) -> list[LongRun]:
        runs = [self.follow(start) for start in self._starts()]
        catching = {state for run in runs if (state := self._caught_at(run))}
        runs = [run for run in runs if not self._caught_at(run)]
        for state in (state for state in self.solver.steady_states.found if state in catching):
            run = self.follow(self._requestable(self.seeded(state, 1e-3) * 1.03))
            problem = "A time course was caught at an unstable steady state."
            runs.append(replace(run, ending="unclear", problem=problem) if self._caught_at(run) else run)
        return runs

    def _caught_at(self, run: LongRun) -> TissueSteadyState | None:
        """An unstable steady state that a run did not leave, as the equations would have.

        A type that dips below the least number cannot regrow, and long steps damp a growing oscillation.
        """
        state = self.state_at(run.densities) if run.ending == "settles" else None
        return state if state and state.is_point and state.stability == "unstable" else None

    def seeded(self, state: TissueSteadyState, share: float) -> Floats:
        """A steady state with a few cells in each of its empty states."""
        return np.where(state.densities > 0, state.densities, share * self.density_range[0] * self.mix)

    @cached_property
    def mix(self) -> Floats:
        """Shares that no model singles out, and that a request can give: even over the stages of a state."""
        shares = np.random.default_rng(0).uniform(0.5, 1.5, len(self.tissue.species))
        return self.tissue.vector(dict(zip(self.tissue.species, shares / shares.sum(), strict=True)))

    def _starts(self) -> list[Floats]:
        """Cells in every state: few, many, each high type in the lead, and beside each threshold."""
        solver = self.solver
        few, many = self.mix * self._scales.min() / 30, self.mix * self._scales.max() * 30
        starts = [few, many]
        if not self.is_bounded:
            starts.append(self.mix * max(30 * many.sum(), 10 * self.density_range[1]))
        is_regulated = not all(self.growth_bounds) and len(solver.kinetics) > 1
        for leader in solver.kinetics[:_MOST_LEADERS] if is_regulated else ():
            is_own = np.isin(np.arange(len(few)), leader.states)
            starts.append(self.mix * self.typical_density * np.where(is_own, 1.0, 1e-3))
        others = [state for state in solver.steady_states.with_cells if state not in self.holding_states]
        if self.holding_states:
            others = [state for state in others if (state.densities > 0).all()]
        for state in sorted(others, key=lambda state: int((state.densities > 0).sum()))[-2:]:
            starts += [self.seeded(state, 1e-3) * 0.97, self.seeded(state, 1e-3) * 1.03]
        return [self._requestable(start) for start in starts]

    def _requestable(self, start: Floats) -> Floats:
        """Even over the stages of each state, and at the conserved totals."""
        return self.solver.at_conserved_totals(self.tissue.vector(self.tissue.by_name(start)))

    def _verdict_from_runs(self) -> Verdict:
        runs = self.survey
        endings = {run.ending for run in runs}
        rests = [run for run in runs if run.ending == "settles"]
        if rests and self.resting_lines:
            return "neutral"
        if any(self._was_missed(run.densities) for run in rests):
            return "strict"
        if endings == {"grows"}:
            may_die = any(state.stability == "stable" for state in self.solver.steady_states.found)
            return "undetermined" if may_die else "unbounded"
        if endings == {"dies_out"}:
            return "extinct"
        # A tissue that comes to rest from one side only, as at a fold, is not held.
        return "dynamic" if "oscillates" in endings or endings == {"settles"} else "undetermined"
