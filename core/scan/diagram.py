"""Every branch of steady states over a parameter's range, and the bifurcations on them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from core.arrays import Floats
from core.budget import current_budget
from core.model.tissue import Tissue
from core.prose import in_words
from core.scan.bifurcations import Sample, bifurcations_along, samples_along
from core.scan.blow_ups import blow_ups_of
from core.scan.continuation import Curve, trace
from core.scan.equations import LENGTH, Equations, FreeTissue, ParameterRange
from core.steady.solve import Solved, SteadyStateSolver, TissueSteadyState
from schemas.scan import Bifurcation, BlowUp, Branch, BranchEnd
from schemas.warnings import Note

# Keeps the values that are solved off round numbers, where written models have their bifurcations.
_OFFSET = 0.4637
_NEAR = 1e-6 * LENGTH
_ROUGH = 1e-4


class Diagram:
    def __init__(self, tissue: Tissue, parameter: str, span: ParameterRange, tolerance: float | None) -> None:
        self._tissue, self._parameter, self._span, self._tolerance = tissue, parameter, span, tolerance
        self._free = FreeTissue(tissue, parameter, span, tolerance)
        self._curves: list[Curve] = []
        self._lines: dict[bytes, dict[float, TissueSteadyState]] = defaultdict(dict)
        self._solved: Solved = {}
        # The values of the bifurcations that bisection could not close in on.
        self._rough: list[str] = []
        self._points_left = tissue.limits.max_branch_points
        self.branches: list[Branch] = []
        self.bifurcations: list[Bifurcation] = []
        self.blow_ups: list[BlowUp] = []
        self.warnings: list[str] = []

    def explore(self, samples: int, own_value: float) -> None:
        """Branches start at evenly spaced samples, and at the model's own value of the parameter."""
        positions = [1e-4 * LENGTH, *(LENGTH * (np.arange(samples) + _OFFSET) / samples), (1 - 1e-4) * LENGTH]
        for done, position in enumerate(positions):
            self._start_branches_at([position])
            current_budget().progress[0] = 0.9 * done / len(positions)
        if self._span.value(0.0) < own_value < self._span.value(LENGTH):
            self._start_branches_at([self._span.position(own_value) + 10 * _OFFSET * _NEAR])
        # A branch that lives only between two samples starts and ends where the others do something.
        values = {found.value for found in self.bifurcations} | {found.value for found in self.blow_ups}
        special = sorted(set(map(self._span.position, values)))
        self._start_branches_at(
            low + _OFFSET * (high - low) for low, high in pairwise(special) if high - low > _NEAR
        )
        self._add_vanishing_points()
        self.bifurcations.sort(key=lambda found: found.value)
        self.blow_ups.sort(key=lambda found: found.value)
        self.branches += map(self._line_branch, self._lines.values())
        self.warnings += self._branch_warnings()

    def _start_branches_at(self, positions: Iterable[float]) -> None:
        for value in map(self._span.value, positions):
            solver = SteadyStateSolver(
                self._tissue.with_parameters({self._parameter: value}), self._tolerance, solved=self._solved
            )
            if solver.steady_states.why_incomplete and not self.warnings:
                reason = solver.steady_states.why_incomplete[0]
                self.warnings.append(
                    f"There may be other branches. At {self._parameter} = {value:.6g}: {reason}"
                )
            for state in solver.steady_states.found:
                # Held at a conserved total, a state has a branch like any other.
                if state.isolated or (self._free.totals and state.is_point):
                    self._follow_unless_known(state.densities, value)
                else:
                    self._lines[(state.densities > 0).tobytes()][value] = state

    def _follow_unless_known(self, densities: Floats, value: float) -> None:
        equations = Equations(self._free, densities > 0)
        seed = equations.point_of(densities, value)
        alike = (curve for curve in self._curves if (curve.equations.occupied == equations.occupied).all())
        if self._points_left <= 0 or any(curve.passes_through(seed) for curve in alike):
            return
        curve = trace(equations, seed, self._points_left)
        sampled = samples_along(curve)
        self._points_left -= len(sampled)
        for found, width in bifurcations_along(curve, sampled, len(self.branches)):
            if not any(self._same(found, other) for other in self.bifurcations):
                self.bifurcations.append(found)
                if width > _ROUGH:
                    self._rough.append(f"{found.value:.6g}")
        for blow_up in blow_ups_of(curve):
            alike_ones = (other for other in self.blow_ups if other.states == blow_up.states)
            if not any(self._is_near(blow_up.value, other.value) for other in alike_ones):
                self.blow_ups.append(blow_up)
        self._curves.append(curve)
        self.branches.append(self._branch(sampled, curve.ends))

    def _is_near(self, first: float, second: float) -> bool:
        return abs(self._span.position(first) - self._span.position(second)) < _NEAR

    def _same(self, first: Bifurcation, second: Bifurcation) -> bool:
        near = self._is_near(first.value, second.value)
        alike = np.allclose([*first.densities.values()], [*second.densities.values()], rtol=1e-3, atol=0)
        return near and alike and (first.kind, first.states) == (second.kind, second.states)

    def _add_vanishing_points(self) -> None:
        """Where a type dies out with no eigenvalue of another branch to show it, as when its supply ends."""
        for index, curve in enumerate(self._curves):
            for end, points in zip(curve.ends, (curve.points[::-1], curve.points), strict=True):
                position, known = points[-1][-1], (b for b in self.bifurcations if b.kind == "transcritical")
                if end != "vanishes" or not _NEAR < position < LENGTH - _NEAR:
                    continue
                if all(abs(self._span.position(found.value) - position) > _NEAR for found in known):
                    self.bifurcations.append(self._vanishing_point(curve, points, index))

    def _vanishing_point(self, curve: Curve, points: list[Floats], branch: int) -> Bifurcation:
        last, earlier = (curve.equations.densities(points[index]) for index in (-1, -2))
        falls = np.nan_to_num(np.log(earlier / last))[:-1]
        dying = falls > 0.01 * falls.max()
        densities = np.where(dying, 0.0, last[:-1])
        return Bifurcation(
            kind="transcritical",
            value=last[-1],
            frequency=None,
            densities=self._tissue.by_name(densities),
            total=self._tissue.total(densities),
            branch=branch,
            states=self._tissue.names(np.flatnonzero(dying).tolist()),
        )

    def _branch(self, sampled: list[Sample], ends: tuple[BranchEnd, BranchEnd]) -> Branch:
        table = np.array([sample.densities for sample in sampled])
        return Branch(
            values=table[:, -1].tolist(),
            densities=self._by_name(table[:, :-1]),
            total=[self._tissue.total(densities) for densities in table[:, :-1]],
            stability=[sample.spectrum.stability for sample in sampled],
            leading_eigenvalue=[max(sample.eigenvalues.real, default=None) for sample in sampled],
            isolated=True,
            ends=ends,
            complete=not {"stalled", "limit"}.intersection(ends),
        )

    def _by_name(self, table: Floats) -> dict[str, list[float]]:
        return dict(zip(self._tissue.species, self._tissue.fold(table).T.tolist(), strict=True))

    def _line_branch(self, by_value: dict[float, TissueSteadyState]) -> Branch:
        """A line of steady states cannot be continued, so it is given at the values that were solved."""
        values = sorted(by_value)
        states = [by_value[value] for value in values]
        reached = (
            self._span.position(values[0]) < 1e-3 * LENGTH,
            self._span.position(values[-1]) > 0.999 * LENGTH,
        )
        return Branch(
            values=values,
            densities=self._by_name(np.array([state.densities for state in states])),
            total=[state.total for state in states],
            stability=[state.stability for state in states],
            leading_eigenvalue=[state.leading_eigenvalue for state in states],
            isolated=False,
            ends=("range" if reached[0] else "stalled", "range" if reached[1] else "stalled"),
            complete=all(reached),
        )

    def _branch_warnings(self) -> Iterator[str]:
        if self._points_left <= 0:
            yield self._tissue.limits.exceeded(
                "max_branch_points", "The branches are cut short, with too many points"
            )
        if self._rough:
            yield (
                f"The change of stability near {self._parameter} = {in_words(self._rough)} could not be "
                "located exactly, so its value and its kind are a guess."
            )
        for index, branch in enumerate(self.branches[:50]):
            if not branch.isolated:
                yield Note(f"Branch {index} stands for lines of steady states, at the sampled values only.")
            elif "stalled" in branch.ends:
                value = branch.values[0 if branch.ends[0] == "stalled" else -1]
                yield (
                    f"Branch {index} could not be followed past {self._parameter} = {value:.6g}, where a "
                    "rate may jump, have a kink or be undefined, or a density may leave the range of "
                    "numbers. It is given up to there."
                )
