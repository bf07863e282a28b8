"""Lists the steady states where rates depend on a few signals, and proves that there is no other."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import compress, product

import numpy as np

from core.arrays import Bools, Floats
from core.formulas.algebra import Intractable, Term
from core.formulas.constraints import Constraints, Prover
from core.formulas.curves import Curves
from core.formulas.expression import RHO, ZERO, Expression, substitute, variables
from core.formulas.ranges import Span
from core.growth.by_matrix import MatrixSystem, is_tangled
from core.growth.elimination import OUTSIDE, Elimination, Flow, Given
from core.growth.lines import Candidate, candidates_at, lines_of, samples_of
from core.growth.unknowns import Reduced, reduced

# An undecided box this small stands for one point.
_SMALL = 1e-3
_SHARP = 1e-10
_MOST_RETRIES = 16
# Either leaves time for a search. A tangled block is unlikely to be proved at all, so it gets a few seconds.
_MOST_WORK, _MOST_TANGLED_WORK = 3e8, 4e7


@dataclass
class Enclosed:
    candidates: list[Candidate] = field(default_factory=list)
    # Where bounds did not settle the number of steady states: a range for some signals, by their index.
    open_ranges: list[dict[int, Span]] = field(default_factory=list)
    # Whether a search might find more.
    wants_search: bool = False
    # Whether there were more sets of survivors than could be listed.
    cut_short: bool = False
    retries: int = 0


@dataclass(frozen=True, kw_only=True)
class SignalSystem:
    """x' = A(s) x + u(s), with s = weights . x."""

    # For each process: its source or OUTSIDE, its changes (a column), and its rate in the signals.
    sources: Sequence[int]
    changes: Floats
    rates: Sequence[Expression]
    signals: list[Expression]
    weights: Floats
    # Rows of weights, each with the value that it must add up to.
    totals: Sequence[tuple[Floats, float]] = ()
    # The mu of a class of states at these densities, if it counts as zero.
    near_zero: Callable[[Sequence[int], Floats], float | None]
    # Where a line is best shown.
    natural: float = 0.0
    # The budgets of boxes for one unknown, and of steady states.
    boxes: int
    most: int

    def enclose(self) -> Enclosed:
        """Raises `Intractable`."""
        if not is_tangled(self.sources, self.changes, self.rates):
            return self._in_symbols(Prover(_MOST_WORK))
        if len(self.signals) == 1 and not self.totals:
            with suppress(Intractable):
                return self._by_matrix()
        return self._in_symbols(Prover(_MOST_TANGLED_WORK))

    def _by_matrix(self) -> Enclosed:
        rates = substitute(self.rates, {self.signals[0]: RHO}.get)
        system = MatrixSystem(self.sources, self.changes, rates, self.weights[0])
        candidates = list(system.candidates(self.near_zero, self.boxes))
        supplies = [rate for rate, source in zip(rates, self.sources, strict=True) if source == OUTSIDE]
        if not (Curves(supplies).at(0.0) > 0).any():
            candidates.append(Candidate(np.zeros((1, len(self.changes)))))
        return Enclosed(candidates)

    def _in_symbols(self, prover: Prover) -> Enclosed:
        found = Enclosed()
        for choice in product((True, False), repeat=len(self.signals)):
            live = np.array(choice, dtype=np.bool_)
            empty = self.weights[~live].any(axis=0)
            if empty.all() and OUTSIDE not in self.sources and not self.totals and not live.any():
                found.candidates.append(Candidate(np.zeros((1, len(self.changes)))))
            elif self.weights[live][:, ~empty].any(axis=1).all():
                ranges = prover.within(Constraints(), self._ranges(live)) or Constraints()
                given = Given(empty=frozenset(np.flatnonzero(empty).tolist()), constraints=ranges)
                self._explore(prover, live, given, found)
        return found

    def _ranges(self, live: Bools) -> dict[Expression, Span]:
        """A conserved total bounds each signal that counts only its states. With room to spare."""
        return {
            signal: (0.0, 3 * value * float((own[own > 0] / weights[own > 0]).max()))
            for signal, own in zip(compress(self.signals, live), self.weights[live], strict=True)
            for weights, value in self.totals
            if (weights >= 0).all() and weights[own > 0].all() and own.any()
        }

    def _explore(
        self, prover: Prover, live: Bools, given: Given, found: Enclosed, *, thorough: bool = False
    ) -> None:
        """Adds the steady states at which just the `live` signals are not 0.

        Several unknowns first get a small budget, since what is hard in one form is often easy in another.
        """
        for pattern in self._patterns(prover, live, given):
            if len(found.candidates) + len(found.open_ranges) > self.most:
                found.cut_short = True
                return
            for box, is_proved in self._boxes(prover, pattern, found, thorough):
                spans = {unknown: (float(low), float(high)) for unknown, (low, high) in box.items()}
                if not is_proved and prover.rules_out_corner(pattern.constraints, spans):
                    continue
                is_point = is_proved or all(high < (1 + _SMALL) * low for low, high in spans.values())
                candidates, undecided = (
                    candidates_at(pattern, box, self.natural, self.boxes) if is_point else ([], [])
                )
                if (
                    not (is_proved and all(candidate.radius < _SHARP for candidate in candidates))
                    and found.retries < _MOST_RETRIES
                ):
                    state = pattern.nearly_a_founder(box)
                    if state is not None or not (is_point or thorough or len(box) == 1 or found.wants_search):
                        found.retries += 1
                        again = self._around(prover, pattern, spans, given, state)
                        self._explore(prover, live, again, found, thorough=state is None)
                        continue
                if not is_proved:
                    candidates = [replace(one, unproved=_sides(pattern, box, one)) for one in candidates]
                    found.wants_search = found.wants_search or not is_point
                    undecided.append(box)
                found.candidates += candidates
                found.open_ranges += map(self._of_signals, undecided)

    def _patterns(self, prover: Prover, live: Bools, given: Given) -> Iterator[Reduced]:
        signals = [signal for signal, is_live in zip(self.signals, live, strict=True) if is_live]
        acting = [p for p, source in enumerate(self.sources) if source not in given.empty]
        silent = dict.fromkeys(set(self.signals) - set(signals), ZERO)
        rates = prover.algebra.terms(substitute([self.rates[p] for p in acting], silent.get))
        flows: list[Flow] = []
        for p, rate in zip(acting, rates, strict=True):
            if math.isfinite(rate.weight):
                flows.append((self.sources[p], self.changes[:, p], rate))
            elif self.sources[p] != OUTSIDE:
                given = replace(given, empty=given.empty | {self.sources[p]})
            # NaN, as from S/(S + D) with no cells, is no influx.
            elif not math.isnan(rate.weight):
                return
        sums = np.vstack([self.weights[live], *(weights for weights, _ in self.totals)])
        values = [*prover.algebra.terms(signals), *(Term(value) for _, value in self.totals)]
        some_cells = np.array([state not in given.empty for state in range(len(self.changes))], np.float64)
        elimination = Elimination(prover, flows, sums, given, lambda own: self.near_zero(own, some_cells))
        for pattern in elimination.patterns():
            if left := reduced(prover, pattern, values, signals, len(self.changes)):
                yield left

    def _boxes(
        self, prover: Prover, pattern: Reduced, found: Enclosed, thorough: bool
    ) -> Iterator[tuple[dict[Expression, Floats], bool]]:
        """Ranges for the unknowns that the equations fix, and whether they hold just one solution."""
        equations = pattern.constraints.equations
        bound = Constraints(equations).unknowns
        if not bound:
            yield {}, True
            return
        wanted = pattern.constraints.signs
        signs = {node: sign for node, sign in wanted.items() if set(variables([node])) <= set(bound)}
        system = prover.system(bound, Constraints(equations, signs))
        if len(equations) < len(bound):
            if system.may_be_solvable(self.boxes):
                found.open_ranges.append({})
                found.wants_search = True
            return
        zeros = system.solve(self.boxes * len(bound) * (10 if thorough else 1))
        if len(pattern.unknowns) == 1:
            zeros.regions += [box for box in zeros.level if self._is_level(pattern, box)]
            lines, zeros.undecided = lines_of(pattern, {}, zeros, self.natural)
            found.candidates += lines
        else:
            zeros.undecided += zeros.regions
        for boxes, is_proved in ((zeros.points, True), (zeros.undecided, False)):
            yield from ((dict(zip(bound, box, strict=True)), is_proved) for box in boxes)

    def _is_level(self, pattern: Reduced, box: Floats) -> bool:
        """Whether mu is zero within the tolerance throughout, not only where turnover has faded."""
        low, high = box[0]
        edges = [edge for edge in (1.001 * low, 0.999 * high) if low < edge < high]
        samples = pattern.at(np.array([*samples_of(low, high, self.natural), *edges])[:, None])
        samples = samples[np.isfinite(samples).all(axis=1)]
        is_zero = (self.near_zero(pattern.founders, densities) is not None for densities in samples)
        return len(pattern.founders) == 1 and bool(len(samples)) and all(is_zero)

    def _around(
        self, prover: Prover, pattern: Reduced, box: dict[Expression, Span], given: Given, state: int | None
    ) -> Given:
        """The same survivors in the same box, with no division by the net loss of this state."""
        constraints = prover.within(
            given.constraints, {unknown: box[unknown] for unknown in box if unknown in self.signals}
        )
        occupied = frozenset(pattern.densities)
        empty = frozenset(range(len(self.changes))) - occupied
        kept = given.kept if state is None else given.kept | {state}
        return Given(occupied, empty, kept, constraints or given.constraints)

    def _of_signals(self, box: dict[Expression, Floats]) -> dict[int, Span]:
        return {i: (float(box[s][0]), float(box[s][1])) for i, s in enumerate(self.signals) if s in box}


def _sides(pattern: Reduced, box: dict[Expression, Floats], candidate: Candidate) -> Floats:
    """The densities at the two corners of a box."""
    return (
        candidate.points[:1]
        if candidate.free
        else pattern.at(np.array([box[unknown] for unknown in pattern.unknowns]).T)
    )
