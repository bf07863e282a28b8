"""Decides whether a tissue holds: by its steady states, else by proof, else by following the ODE."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from core.arrays import Floats
from core.growth.crowded_type import crowded_type_of
from core.growth.growth_bounds import GrowthBounds
from core.model.field import Field
from core.model.tissue import Tissue
from core.steady.scales import density_scales
from core.steady.solve import Equilibrium, SteadyStateSolver
from core.steady.stability import spectrum_at
from core.verdict.by_proof import Fate, prove_fates
from core.verdict.by_simulation import LongRun, follow
from schemas.conditions import Basis, Verdict


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    basis: Basis
    # The evidence, as far as it was needed.
    fates: list[Fate | None] = field(default_factory=list)
    runs: list[LongRun] = field(default_factory=list)


class Assessment:
    """All that is known of one tissue. Each part is worked out when it is first asked for."""

    def __init__(self, tissue: Tissue, tolerance: float | None = None, *, time_share: float = np.inf) -> None:
        """Time courses are given up once `time_share` of the budget is spent."""
        self.tissue = tissue
        self._time_share = time_share
        self.solver = SteadyStateSolver(tissue, tolerance)

    @cached_property
    def _scales(self) -> Floats:
        totals = [state.total for state in self.solver.equilibria.found if state.total > 0 and state.isolated]
        return np.array(totals) if totals else self._formula_scales

    @cached_property
    def _formula_scales(self) -> Floats:
        return density_scales(Field(self.tissue), np.zeros(len(self.tissue.states)))

    @cached_property
    def typical_density(self) -> float:
        return float(np.exp(np.median(np.log(self._scales))))

    @cached_property
    def growth_bounds(self) -> list[GrowthBounds | None]:
        """By cell type; None for one whose rates depend on more than its own total."""
        crowdings, tolerance = map(crowded_type_of, self.solver.kinetics), self.solver.tolerance
        return [GrowthBounds(own, tolerance, self.typical_density) if own else None for own in crowdings]

    @cached_property
    def resting_lines(self) -> list[Equilibrium]:
        return [s for s in self.solver.equilibria.found if not s.isolated and s.stability != "unstable"]

    @cached_property
    def judgement(self) -> Judgement:
        if self.solver.equilibria.stable_with_cells:
            return Judgement("strict", "numerical")
        if self.proof:
            return self.proof
        runs = [self.follow(start) for start in self._starts()]
        return Judgement(self._verdict_from_runs(runs), "numerical", self._fates, runs)

    def follow(self, start: Floats) -> LongRun:
        every_scale = np.concatenate([self._scales, self._formula_scales])
        return follow(
            self.tissue,
            start,
            scales=(float(every_scale.min()), float(every_scale.max())),
            tolerance=self.solver.tolerance,
            time_share=self._time_share,
            attractors=[(s.densities, self._reach(s)) for s in self.solver.equilibria.stable_with_cells],
        )

    def _reach(self, state: Equilibrium) -> float:
        """A relative distance that is small, also beside that to any other steady state."""
        others = [other.densities for other in self.solver.equilibria.found if other is not state]
        occupied = state.densities > 0
        gaps = [np.abs(other[occupied] / state.densities[occupied] - 1).max() for other in others]
        return float(min([1e-3, *(0.01 * gap for gap in gaps)]))

    @cached_property
    def _fates(self) -> list[Fate | None]:
        return prove_fates(self.tissue, self.growth_bounds)

    @cached_property
    def proof(self) -> Judgement | None:
        """For a tissue with no stable steady state: what bounds show of it, from any start in all states."""
        fates = self._fates
        if verdict := self._verdict_from_fates(fates):
            within_tolerance = any(t and t.balanced and not t.conserves_cells for t in self.growth_bounds)
            # That no stable steady state exists follows from these fates, or else needs a complete list.
            none_stable = not self.solver.equilibria.doubts or verdict != "dynamic"
            proved = Fate.OVERGROWS in fates or (none_stable and not within_tolerance)
            return Judgement(verdict, "proved" if proved else "numerical", fates)
        return None

    def _verdict_from_fates(self, fates: list[Fate | None]) -> Verdict | None:
        if Fate.OVERGROWS in fates or Fate.ACCUMULATES in fates:
            return "unbounded"
        if None in fates:
            return None
        if set(fates) == {Fate.DIES_OUT}:
            return "extinct"
        return "neutral" if self.resting_lines else "dynamic"

    def _starts(self) -> list[Floats]:
        """Cells in every state: few, many, and just either side of the fullest steady states."""
        size = len(self.tissue.states)
        mix = np.random.default_rng(0).uniform(0.5, 1.5, size) / size
        starts = [mix * self._scales.min() / 30, mix * self._scales.max() * 30]
        for state in [state for state in self.solver.equilibria.found if state.total > 0][-2:]:
            seeded = np.where(state.densities > 0, state.densities, 1e-3 * state.total * mix)
            starts += [seeded * 0.97, seeded * 1.03]
        return starts

    def _verdict_from_runs(self, runs: list[LongRun]) -> Verdict:
        endings = {run.ending for run in runs}
        if "settles" in endings and self.resting_lines:
            return "neutral"
        if any(run.ending == "settles" and self._is_stable(run.densities) for run in runs):
            return "strict"
        if endings == {"grows"}:
            return "unbounded"
        if endings == {"dies"}:
            return "extinct"
        # A tissue that comes to rest from one side only, as at a fold, is not held.
        return "dynamic" if "oscillates" in endings or endings == {"settles"} else "undetermined"

    def _is_stable(self, densities: Floats) -> bool:
        """For a state at which a run came to rest, and which the search may have missed."""
        whole = Field(self.tissue)
        turnover = np.abs(whole.fluxes(densities)).sum() / densities.sum()
        return bool(self.solver.equilibria.doubts) and (
            spectrum_at(whole, densities, 1e-5 * turnover).stability == "stable"
        )
