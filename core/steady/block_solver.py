"""Solves one block, given the blocks above it: by proof if it feels a few signals, and else by search."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Floats
from core.budget import attempt
from core.formulas.algebra import Intractable
from core.formulas.expression import Expression, density, substitute
from core.formulas.ranges import Span, describe_ranges
from core.growth.elimination import OUTSIDE
from core.growth.enclose import Enclosed, SignalSystem
from core.growth.lines import Candidate
from core.growth.roots import mu_near_zero
from core.growth.signals import MOST_SIGNALS, Signals, find_signals, signal, signal_label, weights_by_name
from core.model.observe import rate_observer
from core.steady.blocks import Block
from core.steady.conserved import ConservedTotal
from core.steady.search import MOST_SUPPORTS, ends_line, forms_of, lies_on_line, search
from core.steady.stability import ZeroCriteria
from core.steady.verify import is_steady

UNKNOWN_EXTENT = (math.nan, math.nan)
BEYOND_FLOATS = "its densities are beyond the range of numbers."


@dataclass(frozen=True)
class BlockSteadyState:
    """A steady state of one block."""

    # Rows of its densities: one, or several points of a line with the most natural first.
    points: Floats
    criteria: ZeroCriteria
    # The totals that a line of steady states runs through.
    line: Span | None = None
    # Whether it lies on one because a total that counts cells is conserved.
    conserves_cells: bool = False
    # True for the block with no cells, where the conserved totals ask for some.
    is_off_total: bool = False


class BlockSolver:
    """After `solve`, `why_incomplete` says why there may be other steady states."""

    def __init__(
        self, block: Block, above: Floats, totals: Sequence[ConservedTotal], tolerance: float | None
    ) -> None:
        self._block, self._tissue, self._above, self._tolerance = block, block.tissue, above, tolerance
        self._totals = [(total.weights[block.states], total.left_by(above)) for total in totals]
        self._conserves_cells = any(total.weights[block.tissue.is_cell].any() for total in totals)
        # The largest growth rate that was counted as zero.
        self._slack = 0.0
        self._found: list[BlockSteadyState] = []
        self.why_incomplete: list[str] = []
        # Why no proof was tried, and the totals at which one neither found a steady state nor ruled it out.
        self._obstacle: str | None = None
        self._unconfirmed: list[float] = []
        self._wants_search = False

    def solve(self) -> list[BlockSteadyState]:
        if not attempt(self._by_proof, 0.8):
            self._search(f"The proof for {self._block.label} ran out of time (CELLFATE_MAX_DIRECT_SECONDS)")
        elif self._wants_search:
            self._search(self._obstacle)
        self._explain_unconfirmed()
        found = self._found
        if self._totals:
            found = [self._at_its_totals(solution) for solution in found]
            nothing = np.zeros((1, len(self._block.states)))
            is_missing = (
                self._conserves_cells and not self._above.any() and all(s.points.any() for s in found)
            )
            if is_missing and self._is_steady(nothing[0]):
                found.append(BlockSteadyState(nothing, ZeroCriteria(), is_off_total=True))
        supports = [solution.points[0] > 0 for solution in found if solution.criteria.free]
        lines = [line for present in supports for line in forms_of(self._block, present, self._above)]
        if self.why_incomplete:
            found = [s for s in found if s.line or not any(lies_on_line(line, s.points[0]) for line in lines)]
        tolerance = max(self._tolerance or 0.0, 2 * self._slack)
        return [
            replace(solution, criteria=replace(solution.criteria, tolerance=tolerance))
            for solution in found
            if not any(ends_line(line, solution.points[0]) for line in lines)
        ]

    def _by_proof(self) -> bool:
        label = self._block.label
        try:
            if signals := self._signals():
                self._enclose(signals)
            else:
                self._obstacle = f"The rates of {label} depend on more than {MOST_SIGNALS} sums of densities"
        except Intractable:
            self._obstacle = f"The equations of {label} are too many, or too far apart in scale, for a proof"
        self._wants_search |= self._obstacle is not None
        return True

    def _whole(self, own: Floats) -> Floats:
        densities = self._above.copy()
        densities[self._block.states] = own
        return densities

    def _is_steady(self, own: Floats) -> bool:
        return is_steady(self._block.field, self._whole(own), 2 * self._slack)

    def _at_its_totals(self, solution: BlockSteadyState) -> BlockSteadyState:
        is_on_line = any(weights[solution.points[0] > 0].any() for weights, _ in self._totals)
        is_linear = (
            all(rate.is_constant for rate in self._block.linear.expressions) and len(self._block.types) == 1
        )
        extent = (0.0, math.inf) if is_linear else UNKNOWN_EXTENT
        criteria = replace(solution.criteria, conserved=len(self._totals))
        line = solution.line or (extent if is_on_line else None)
        return BlockSteadyState(solution.points, criteria, line, self._conserves_cells)

    def _signals(self) -> Signals | None:
        """Of the rates with the blocks above put in. A process of theirs is an influx."""
        block, own = self._block, set(self._block.states)

        def held(node: Expression) -> Expression | None:
            outside = [state for state in node.states if state not in own]
            inside = density(own.intersection(node.states))
            return inside + float(self._above[outside].sum()) if outside else None

        rates = substitute(block.linear.expressions, held) if block.inputs else block.linear.expressions
        sources = block.field.sources.tolist()
        cells = (1.0 if source < 0 or source in own else float(self._above[source]) for source in sources)
        return find_signals(
            [rate * count for rate, count in zip(rates, cells, strict=True)], len(self._above)
        )

    def _near_zero(self, members: Sequence[int], own: Floats) -> float | None:
        block, tissue = self._block, self._tissue
        owner = tissue.type_of_state[block.states[members[0]]]
        kinetics = next(kinetics for kinetics in block.types if kinetics.index == owner)
        if len(members) not in (1, len(kinetics.states)):
            return None
        mu = mu_near_zero(kinetics, rate_observer(tissue)(self._whole(own))[kinetics.own], self._tolerance)
        self._slack = max(self._slack, abs(mu or 0.0))
        return mu

    def _enclose(self, signals: Signals) -> None:
        block, limits = self._block, self._tissue.limits
        position = {state: index for index, state in enumerate(block.states)}
        system = SignalSystem(
            sources=[position.get(source, OUTSIDE) for source in block.field.sources.tolist()],
            changes=block.field.changes,
            rates=signals.functions,
            signals=signals.variables,
            weights=signals.weights[:, block.states],
            totals=self._totals,
            near_zero=self._near_zero,
            natural=float(self._tissue.vector(self._tissue.initial or {})[block.states].sum()),
            boxes=limits.max_proof_boxes,
            most=limits.max_steady_states,
        )
        if not system.signals and len(block.types) == 1 and OUTSIDE not in system.sources:
            # Its total stands in for a signal, so that a line gets its extent.
            system = replace(system, signals=[signal(0)], weights=np.ones((1, len(position))))
        enclosed = system.enclose()
        is_of_total = len(block.types) == 1 and bool((system.weights == 1).all())
        for candidate in enclosed.candidates:
            self._accept(candidate, is_of_total)
        self._explain(
            enclosed,
            [signal_label(weights_by_name(self._tissue, row)) for row in signals.weights],
            is_of_total,
        )
        self._wants_search = enclosed.wants_search or enclosed.cut_short or bool(self._unconfirmed)

    def _accept(self, candidate: Candidate, is_of_total: bool) -> None:
        points, radius, label = candidate.points, candidate.radius, self._block.label
        if candidate.unproved is not None and not all(map(self._is_steady, candidate.unproved)):
            if np.isfinite(points).all():
                self._unconfirmed.append(float(points[0].sum()))
            return
        if radius > 1e-12 and not candidate.free and not self._totals:
            polished = self._block.linear.polished(self._whole(points[0]))
            if polished is not None:
                points, radius = polished[None, self._block.states], 0.0
        points = points[[self._is_steady(point) for point in points]]
        if (
            not len(points)
            and not (np.abs(np.log(candidate.points[0][candidate.points[0] != 0])) < 660).all()
        ):
            self.why_incomplete.append(f"A steady state of {label} is left out: {BEYOND_FLOATS}")
        elif not len(points):
            self.why_incomplete.append(
                f"A steady state of {label} is left out: its gains and losses failed their check."
            )
        else:
            checked = Candidate(points, radius, candidate.free, candidate.extent if is_of_total else None)
            self._add(checked, 1e-11 if candidate.unproved is None else 1e-4)

    def _add(self, candidate: Candidate, gap: float) -> None:
        if not self._is_known(candidate.points[0], gap, isolated=not candidate.free):
            criteria = ZeroCriteria(radius=candidate.radius, free=candidate.free)
            line = (candidate.extent or UNKNOWN_EXTENT) if candidate.free else None
            self._found.append(BlockSteadyState(candidate.points, criteria, line))

    def _explain(self, enclosed: Enclosed, names: list[str], is_of_total: bool) -> None:
        limits, label = self._tissue.limits, self._block.label
        if enclosed.open_ranges:
            places = [
                " with ".join(
                    describe_ranges([ends], "rho" if is_of_total else names[i]) for i, ends in box.items()
                )
                for box in enclosed.open_ranges
                if box
            ]
            places = list(dict.fromkeys(places))
            more = ", or elsewhere" if len(places) > 3 else ""
            where = f" for {', or '.join(places[:3])}{more}" if places else ""
            self.why_incomplete.append(
                f"For {label}, bounds did not settle the number of steady states{where}: the proof ran "
                f"out of precision, or of its budget of {limits.max_proof_boxes:,} ranges "
                "(CELLFATE_MAX_PROOF_BOXES)."
            )
        if enclosed.cut_short:
            self.why_incomplete.append(
                limits.exceeded("max_steady_states", f"{label} have too many steady states to list")
            )

    def _explain_unconfirmed(self) -> None:
        totals = [float(found.points[0].sum()) for found in self._found]
        self.why_incomplete += [
            f"Near a total density of {total:.6g}, a steady state of {self._block.label} was neither "
            "found nor ruled out. That happens where growth changes sign by a jump, or all but touches zero."
            for total in self._unconfirmed
            if not any(math.isclose(total, other, rel_tol=1e-3) for other in totals)
        ]

    def _is_known(self, own: Floats, gap: float, *, isolated: bool) -> bool:
        for old in self._found:
            if old.line and not isolated and ((old.points[0] > 0) == (own > 0)).all():
                if gap > 1e-9 and not (own.sum() < old.line[0] or own.sum() > old.line[1]):
                    return True
            elif (np.abs(own - old.points[0]) <= np.clip(old.criteria.radius, gap, 1e-3) * own).all():
                return True
        return False

    def _search(self, reason: str | None) -> None:
        if reason:
            self.why_incomplete.append(f"{reason}, so steady states were searched for from many starts.")
        searched: list[Candidate] = []
        exhaustive = attempt(lambda: search(self._block, self._above, self._totals, searched), 0.6)
        for found in searched:
            if self._is_steady(found.points[0]):
                self._add(found, 1e-4)
        if exhaustive is None:
            self.why_incomplete.append(
                f"The search for steady states of {self._block.label} ran out of time."
            )
        elif not exhaustive:
            self.why_incomplete.append(
                f"Only {MOST_SUPPORTS} sets of surviving states of {self._block.label} were tried."
            )
