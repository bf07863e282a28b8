"""All steady states of a tissue, found block by block from the top of the hierarchy down."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.arrays import Floats
from core.budget import checkpoint
from core.formulas.expression import TIME, variables
from core.graphs import reachable
from core.model.kinetics import kinetics_of
from core.model.observe import rate_observer
from core.model.tissue import Tissue
from core.steady.blocks import Block, Solution, find_blocks
from core.steady.stability import Spectrum, spectrum_at, worst
from schemas.faults import Fault, pointer, quoted, raise_if_any
from schemas.steady_states import Stability


@dataclass(frozen=True)
class Part:
    """One block's share in a steady state."""

    block: Block
    solution: Solution
    spectrum: Spectrum
    # Tells the block's solutions apart; all points of one line have the same.
    branch: int


@dataclass(frozen=True)
class Equilibrium:
    densities: Floats
    # By block. The Jacobian is block triangular, so their spectra make up the whole.
    parts: dict[int, Part]

    @property
    def total(self) -> float:
        return float(self.densities.sum())

    @property
    def isolated(self) -> bool:
        return all(part.solution.line is None for part in self.parts.values())

    @cached_property
    def eigenvalues(self) -> list[complex]:
        """By falling real part; none where a rate has no finite slope."""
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
class Equilibria:
    found: list[Equilibrium]
    # Why there may be others; empty where it is proved that there are none.
    doubts: list[str]

    @property
    def stable_with_cells(self) -> list[Equilibrium]:
        return [state for state in self.found if state.stability == "stable" and state.total > 0]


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

    def __init__(self, tissue: Tissue, tolerance: float | None = None) -> None:
        refuse_time_dependence(tissue)
        self.tissue = tissue
        self.tolerance = tolerance
        self.kinetics = kinetics_of(tissue)
        self.blocks = find_blocks(tissue, self.kinetics)
        self.block_of_type = {
            own.index: index for index, block in enumerate(self.blocks) for own in block.types
        }
        self.rates = rate_observer(tissue)
        self._edges = [(above, index) for index, block in enumerate(self.blocks) for above in block.inputs]
        self._solved: dict[tuple[int, bytes], tuple[list[Part], list[str]]] = {}
        self._prefixes = {frozenset[int](): Equilibria([Equilibrium(np.zeros(len(tissue.states)), {})], [])}

    @cached_property
    def equilibria(self) -> Equilibria:
        """Of the whole tissue, by rising total."""
        return self._over(range(len(self.blocks)))

    def equilibria_down_to(self, cell_type: int) -> Equilibria:
        """Of one cell type and all that acts on it, whatever becomes of the rest."""
        return self._over(reachable([self.block_of_type[cell_type]], [edge[::-1] for edge in self._edges]))

    def equilibrium_at(self, densities: Floats) -> Equilibrium:
        """For densities that are known to be steady, such as a point of a line that the ODE reached."""
        parts = {}
        for index, block in enumerate(self.blocks):
            own = densities[block.states]
            lines = [part.solution.line for part in self._parts(index, densities)[0] if part.solution.line]
            # The ends of a line that a search found are NaN, which excludes nothing.
            through = [(a, b) for a, b in lines if not (own.sum() < 0.999 * a or own.sum() > 1.001 * b)]
            line = through[0] if through and own.any() else None
            solution = Solution(own, line)
            parts[index] = Part(block, solution, self._spectrum(block, densities, solution), 0)
        return Equilibrium(densities, parts)

    def _over(self, blocks: Iterable[int]) -> Equilibria:
        done = frozenset[int]()
        for index in sorted(blocks):
            above, done = self._prefixes[done], done | {index}
            if done not in self._prefixes:
                self._prefixes[done] = self._extended(above, index)
        distinct: dict[tuple[int, ...], Equilibrium] = {}
        for state in self._prefixes[done].found:
            distinct.setdefault(tuple(part.branch for part in state.parts.values()), state)
        return Equilibria(
            sorted(distinct.values(), key=lambda state: state.total), self._prefixes[done].doubts
        )

    def _extended(self, above: Equilibria, index: int) -> Equilibria:
        block, limits = self.blocks[index], self.tissue.limits
        found, doubts = [], list(above.doubts)
        for state in above.found:
            checkpoint()
            parts, new_doubts = self._parts(index, state.densities)
            doubts += new_doubts
            for part in parts:
                densities = state.densities.copy()
                densities[block.states] = part.solution.densities
                found.append(Equilibrium(densities, {**state.parts, index: part}))
        if len(found) > limits.max_steady_states:
            found.sort(key=lambda state: (state.stability == "unstable", -state.total))
            del found[limits.max_steady_states :]
            subject = "There are more steady states than are listed, the stable and the fullest first"
            doubts.append(limits.exceeded("max_steady_states", subject))
        return Equilibria(found, list(dict.fromkeys(doubts)))

    def _parts(self, index: int, densities: Floats) -> tuple[list[Part], list[str]]:
        block = self.blocks[index]
        felt = [state for above in sorted(block.inputs) for state in self.blocks[above].states]
        key = (index, densities[felt].tobytes())
        if key not in self._solved:
            above = np.zeros_like(densities)
            above[felt] = densities[felt]
            self._solved[key] = self._solve(index, above)
        return self._solved[key]

    def _solve(self, index: int, above: Floats) -> tuple[list[Part], list[str]]:
        block = self.blocks[index]
        below = reachable([index], self._edges) - {index}
        nonlinear = any(not p.rate.is_constant for other in below for p in self.blocks[other].field.processes)
        solutions = block.solve(above, tolerance=self.tolerance, sample_lines=nonlinear)
        if nonlinear and any(solution.line for solution in solutions.found):
            doubt = (
                f"The types below {block.label} were solved at only some points of its line of steady states."
            )
            solutions.doubts.append(doubt)
        branches: dict[object, int] = {}
        parts = []
        for position, solution in enumerate(solutions.found):
            branch = branches.setdefault(solution.line or position, position)
            parts.append(Part(block, solution, self._spectrum(block, above, solution), branch))
        return parts, solutions.doubts

    def _spectrum(self, block: Block, above: Floats, solution: Solution) -> Spectrum:
        densities = above.copy()
        densities[block.states] = solution.densities
        rates = self.rates(densities)
        tolerance = max(own.growth(rates[own.own], self.tolerance).tolerance for own in block.types)
        spectrum = spectrum_at(block.field, densities, tolerance)
        if (solution.line or solution.degenerate) and spectrum.eigenvalues is not None:
            # One eigenvalue is zero, whatever rounding made of it.
            others = np.delete(spectrum.eigenvalues, np.argmin(np.abs(spectrum.eigenvalues)))
            unstable = (others.real > spectrum.tolerance).any()
            return replace(spectrum, stability="unstable" if unstable else "marginal")
        return spectrum
