"""All steady states of a tissue, found block by block from the top of the hierarchy down."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.arrays import Floats
from core.budget import checkpoint
from core.formulas.expression import TIME, variables
from core.graphs import reachable
from core.model.kinetics import Kinetics
from core.model.observe import rate_observer
from core.model.tissue import Tissue
from core.steady.block_solver import BEYOND_FLOATS, UNKNOWN_EXTENT, BlockSolver, BlockSteadyState
from core.steady.blocks import Block, find_blocks
from core.steady.conserved import ConservedTotal, conserved_totals
from core.steady.stability import Spectrum, ZeroCriteria, spectrum_at, worst
from schemas.faults import Fault, pointer, quoted, raise_if_any
from schemas.steady_states import Stability

# How near the ODE comes to a steady state.
_REACHED = 1e-7
_MOST_SWEEPS = 300


@dataclass(frozen=True)
class Part:
    """One block's share in a steady state."""

    block: Block
    solution: BlockSteadyState
    # Which of the solution's points.
    densities: Floats
    spectrum: Spectrum
    # Tells the block's solutions apart; all points of one line have the same.
    branch: int


# A block's parts and why there may be others, by what they depend on.
Solved = dict[object, tuple[list[Part], list[str]]]


@dataclass(frozen=True, eq=False)
class TissueSteadyState:
    densities: Floats
    # Of the cells.
    total: float
    # By block. The Jacobian is block triangular, so their spectra make up the whole.
    parts: dict[int, Part]

    @property
    def isolated(self) -> bool:
        return all(part.solution.line is None for part in self.parts.values())

    @property
    def is_point(self) -> bool:
        """Isolated, at least among the densities that have the same conserved totals."""
        return not any(part.solution.criteria.free for part in self.parts.values())

    @property
    def free_blocks(self) -> list[Block]:
        """Those whose cells can be moved along a line of steady states."""
        return [
            part.block
            for part in self.parts.values()
            if part.solution.criteria.free or (part.solution.line and part.solution.conserves_cells)
        ]

    @cached_property
    def eigenvalues(self) -> list[complex]:
        """By falling real part; none where a rate has no finite derivative."""
        spectra = [part.spectrum.eigenvalues for part in self.parts.values()]
        known = [spectrum for spectrum in spectra if spectrum is not None]
        whole = known and len(known) == len(spectra)
        return list(np.sort(np.concatenate(known))[::-1].tolist()) if whole else []

    @property
    def leading_eigenvalue(self) -> float | None:
        return self.eigenvalues[0].real if self.eigenvalues else None

    @cached_property
    def stability(self) -> Stability:
        return worst(part.spectrum.stability for part in self.parts.values())


@dataclass(frozen=True)
class SteadyStateList:
    found: list[TissueSteadyState]
    # Why there may be others; empty where it is proved that there are none.
    why_incomplete: list[str]

    @property
    def has_one_beyond_floats(self) -> bool:
        return any(reason.endswith(BEYOND_FLOATS) for reason in self.why_incomplete)

    @property
    def with_cells(self) -> list[TissueSteadyState]:
        return [state for state in self.found if state.total > 0]

    @property
    def stable_with_cells(self) -> list[TissueSteadyState]:
        return [state for state in self.with_cells if state.stability == "stable"]


def refuse_time_dependence(tissue: Tissue) -> None:
    reason = "so the model has no steady states to analyse. Simulate it, or make the time a parameter."
    raise_if_any(
        [
            Fault(
                pointer=pointer("model", "processes", index, "rate"),
                detail=f"The rate of {quoted(process.id)} depends on the time t, {reason}",
            )
            for index, process in enumerate(tissue.processes if tissue.depends_on_time else ())
            if TIME in variables([process.rate])
        ]
    )


class SteadyStateSolver:
    """Remembers what it has solved, so that the parts of one analysis share the work."""

    def __init__(
        self,
        tissue: Tissue,
        tolerance: float | None = None,
        initial: Floats | None = None,
        solved: Solved | None = None,
    ) -> None:
        """Where the model has an `initial`, conserved totals are held at its values, or at those given.

        Tissues that differ only in their parameters can share what is `solved`.
        """
        refuse_time_dependence(tissue)
        self.tissue = tissue
        self.tolerance = tolerance
        self.compartments = [Kinetics(tissue, index) for index in range(len(tissue.compartments))]
        self.kinetics = self.compartments[: len(tissue.cell_types)]
        self.blocks = find_blocks(tissue, self.compartments)
        self._initial = initial
        self.block_of_type = {
            own.index: index for index, block in enumerate(self.blocks) for own in block.types
        }
        self.rates = rate_observer(tissue)
        self._edges = [(above, index) for index, block in enumerate(self.blocks) for above in block.inputs]
        self._solved = {} if solved is None else solved
        self._prefixes = {
            frozenset[int](): SteadyStateList([TissueSteadyState(np.zeros(len(tissue.states)), 0.0, {})], [])
        }

    @cached_property
    def steady_states(self) -> SteadyStateList:
        """Of the whole tissue, by rising total."""
        return self._over(range(len(self.blocks)))

    @cached_property
    def conserved(self) -> list[list[ConservedTotal]]:
        """By the last block that they count."""
        order = [state for block in self.blocks for state in block.states]
        totals = conserved_totals(self.tissue, order, self._initial)
        return [[totals[state] for state in block.states if state in totals] for block in self.blocks]

    def at_conserved_totals(self, densities: Floats) -> Floats:
        """Scaled to the totals at which the tissue is judged, by iterative proportional fitting."""
        totals = [total for block in self.conserved for total in block]
        for _ in range(_MOST_SWEEPS):
            ratios: list[float] = []
            for total in totals:
                above, below = (float(np.maximum(sign * total.weights, 0) @ densities) for sign in (1, -1))
                above, below = above + max(-total.value, 0), below + max(total.value, 0)
                ratios.append(below / above if above else 1.0)
                densities = densities * ratios[-1] ** (total.weights / np.ptp(np.append(total.weights, 0)))
            if all(abs(ratio - 1) < 1e-14 for ratio in ratios):
                return densities
        counted = np.any([total.weights for total in totals], axis=0)
        own = self.tissue.vector(self.tissue.initial or {}) if self._initial is None else self._initial
        return np.where(counted, own, densities)

    def steady_states_down_to(self, cell_type: int) -> SteadyStateList:
        """Of one cell type and all that acts on it, whatever becomes of the rest."""
        if any(self.conserved):
            return self._over(range(self.block_of_type[cell_type] + 1))
        return self._over(reachable([self.block_of_type[cell_type]], [edge[::-1] for edge in self._edges]))

    def steady_state_at(self, densities: Floats) -> TissueSteadyState:
        """For densities that are known to be steady, such as a point of a line that the ODE reached."""
        parts = {}
        for index, block in enumerate(self.blocks):
            own = densities[block.states]
            # The ends of a line that are not known are NaN, which excludes nothing.
            lines = [
                part.solution
                for part in self.parts(index, densities)[0]
                if (line := part.solution.line) and own.any() and not own[part.densities == 0].any()
                and not (own.sum() < 0.999 * line[0] or own.sum() > 1.001 * line[1])
            ]  # fmt: skip
            solution = lines[0] if lines else BlockSteadyState(own[None], ZeroCriteria(self.tolerance or 0.0))
            criteria = replace(solution.criteria, radius=_REACHED)
            parts[index] = Part(block, solution, own, spectrum_at(block.linear, densities, criteria), 0)
        return TissueSteadyState(densities, self.tissue.total(densities), parts)

    def _over(self, blocks: Iterable[int]) -> SteadyStateList:
        done = frozenset[int]()
        for index in sorted(blocks):
            above, done = self._prefixes[done], done | {index}
            if done not in self._prefixes:
                self._prefixes[done] = self._extended(above, index)
        alike: dict[tuple[int, ...], list[TissueSteadyState]] = defaultdict(list)
        for state in self._prefixes[done].found:
            # Only the empty tissue has an entry that is not at the conserved totals.
            if not (state.total and any(part.solution.is_off_total for part in state.parts.values())):
                alike[tuple(part.branch for part in state.parts.values())].append(state)
        found = sorted(
            map(_representative, alike.values()), key=lambda state: (state.total, state.densities.sum())
        )
        return SteadyStateList(found, self._prefixes[done].why_incomplete)

    def _extended(self, above: SteadyStateList, index: int) -> SteadyStateList:
        block, limits = self.blocks[index], self.tissue.limits
        found, why_incomplete = [], list(above.why_incomplete)
        for state in above.found:
            checkpoint()
            parts, reasons = self.parts(index, state.densities)
            why_incomplete += reasons
            for part in parts:
                densities = state.densities.copy()
                densities[block.states] = part.densities
                total = self.tissue.total(densities)
                found.append(TissueSteadyState(densities, total, {**state.parts, index: part}))
        if len(found) > limits.max_steady_states:
            found.sort(key=lambda state: (state.stability == "unstable", -state.total))
            del found[limits.max_steady_states :]
            subject = "There are more steady states than are listed, the stable and the fullest first"
            why_incomplete.append(limits.exceeded("max_steady_states", subject))
        return SteadyStateList(found, list(dict.fromkeys(why_incomplete)))

    def parts(self, index: int, densities: Floats) -> tuple[list[Part], list[str]]:
        """One block's steady states beneath these densities, and why there may be others."""
        block = self.blocks[index]
        felt = [state for above in sorted(block.inputs) for state in self.blocks[above].states]
        felt += [
            state
            for total in self.conserved[index]
            for state in np.flatnonzero(total.weights).tolist()
            if state not in block.states
        ]
        totals = tuple(total.value for total in self.conserved[index])
        key = (block.equations, totals, *felt, densities[felt].tobytes())
        if key not in self._solved:
            above = np.zeros_like(densities)
            above[felt] = densities[felt]
            self._solved[key] = self._solve(index, above)
        parts, why_incomplete = self._solved[key]
        return [part if part.block is block else replace(part, block=block) for part in parts], why_incomplete

    def _solve(self, index: int, above: Floats) -> tuple[list[Part], list[str]]:
        block = self.blocks[index]
        solver = BlockSolver(block, above, self.conserved[index], self.tolerance)
        solutions, parts = solver.solve(), []
        is_sampled = any(solution.criteria.free for solution in solutions) and self._acts_nonlinearly(index)
        if is_sampled:
            solver.why_incomplete.append(
                f"The types below {block.label} were solved at only some points of its line of steady states."
            )
        for branch, solution in enumerate(solutions):
            points = []
            for own in solution.points:
                densities = above.copy()
                densities[block.states] = own
                spectrum = spectrum_at(block.linear, densities, solution.criteria)
                points.append(Part(block, solution, own, spectrum, branch))
                if not is_sampled and spectrum.stability != "unstable":
                    points = points[-1:]
                    break
            parts += points if is_sampled else points[:1]
        return parts, solver.why_incomplete

    def _acts_nonlinearly(self, index: int) -> bool:
        below = reachable([index], self._edges) - {index}
        return any(not p.rate.is_constant for other in below for p in self.blocks[other].field.processes)


def _representative(points: list[TissueSteadyState]) -> TissueSteadyState:
    """Of the points of one line: the first that is not unstable."""
    state = min(points, key=lambda point: point.stability == "unstable")
    parts = dict(state.parts)
    for index, part in state.parts.items() if len(points) > 1 or not state.isolated else ():
        reached = {point.parts[index].densities.tobytes() for point in points}
        if part.solution.line and 1 < len(reached) < len(part.solution.points):
            # The types below have no steady state at some of its points, so it ends sooner.
            parts[index] = replace(part, solution=replace(part.solution, line=UNKNOWN_EXTENT))
    return replace(state, parts=parts)
