"""Which failures of feedback end homeostasis, and how much drift one pathway tolerates."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise, product

from core.budget import checkpoint
from core.experiments.failure_trials import HOMEOSTATIC, Trials
from core.steady.host import Host
from schemas.experiments import BreakingFailure, DriftTolerance

# Pathways of one set that are tried at both ends of the drift, where no end is known to be the worse.
_MOST_TWO_SIDED = 4
_DOWNWARDS = (0.95, 0.8, 0.5, 0.2, 0.0)
_UPWARDS = (1.05, 1.25, 2.0, 5.0, 30.0, 1000.0)


class MinimalFailures:
    """Goes through the sets of pathways by size, leaving out those whose fate is already known."""

    def __init__(self, trials: Trials, drift: float) -> None:
        self._trials, self._drift = trials, drift
        self._pathways = trials.pathways
        self.found: list[BreakingFailure] = []
        self.undetermined: list[list[str]] = []
        self.largest_size = 0
        self._push: dict[str, int] = {}
        self._two_sided: set[str] = set()
        self._classify_pathways(trials.host)

    @property
    def complete(self) -> bool:
        return self.largest_size == len(self._pathways)

    def _classify_pathways(self, host: Host) -> None:
        """Which way each rate pushes growth, and whether it does so at every density."""
        tissue, self_contained = host.tissue, self._trials.self_contained
        self._two_sided = {name for name in self._pathways if name not in tissue.processes_of}
        for kinetics in host.solver.compartments:
            rates = host.rates[kinetics.own]
            effects = tissue.sum_by_id(kinetics.growth(rates).influence * rates, kinetics.own)
            self._push |= {name: -1 if effect < 0 else 1 for name, effect in effects.items()}
            for process, changes in zip(kinetics.processes, kinetics.changes.T, strict=True):
                if not (self_contained and changes.any() and (changes.min() >= 0 or changes.max() <= 0)):
                    self._two_sided.add(process.id)

    def search(self) -> None:
        """Raises `OutOfTrials`, and keeps what it found."""
        pathways = self._pathways
        # The smallest sets, by index, that lie in no harmless set and hold no breaking one.
        waiting: set[frozenset[int]] = {frozenset([index]) for index in range(len(pathways))}
        breaking: list[frozenset[int]] = []
        while waiting:
            members = min(waiting, key=lambda members: (len(members), sorted(members)))
            self.largest_size = len(members) - 1
            harmless = self._proved_around(members)
            if harmless is None and self._breaks([pathways[index] for index in sorted(members)]):
                waiting.remove(members)
                breaking.append(members)
                continue
            harmless = harmless or members
            settled = {part for part in waiting if part <= harmless}
            waiting -= settled
            known = [*waiting, *breaking]
            for index in set(range(len(pathways))) - harmless:
                checkpoint()
                rivals = [other for other in known if index in other]
                larger = (part | {index} for part in settled)
                waiting.update(new for new in larger if not any(other <= new for other in rivals))
        self.largest_size = len(pathways)

    def _proved_around(self, members: frozenset[int]) -> frozenset[int] | None:
        """A large set around this one, no part of which can end homeostasis."""

        def holds(indices: frozenset[int]) -> bool:
            return self._trials.are_all_harmless([self._pathways[index] for index in indices], self._drift)

        if not (self._trials.spans_types and holds(members)):
            return None
        for index in range(len(self._pathways)):
            if index not in members and holds(members | {index}):
                members |= {index}
        return members

    def _breaks(self, members: Sequence[str]) -> bool:
        checkpoint()
        unclear = False
        for factors in self._corners(members):
            verdict = self._trials.verdict(factors)
            unclear = unclear or verdict == "undetermined"
            if verdict not in (*HOMEOSTATIC, "undetermined"):
                self.found.append(BreakingFailure(freeze=factors, verdict=verdict))
                return True
        if unclear:
            self.undetermined.append(list(members))
        return False

    def _corners(self, members: Sequence[str]) -> Iterator[dict[str, float]]:
        """Ends of the drift: all pushing towards growth, all towards loss, then mixtures and no drift."""
        free = [name for name in members if name in self._two_sided][:_MOST_TWO_SIDED]
        for flips, heading in product(product((1, -1), repeat=len(free)), (1, -1)):
            flip = dict(zip(free, flips, strict=True))
            yield {n: 1 + self._drift * heading * self._push.get(n, 1) * flip.get(n, 1) for n in members}
        if free:
            yield dict.fromkeys(members, 1.0)


def drift_tolerance(trials: Trials, pathway: str) -> DriftTolerance:
    """Steps out from the factor 1 until homeostasis ends, then bisects."""
    # Near the edge a verdict takes ever longer to show in the ODE, where no proof can stand in for it.
    precision = 1e-4 if trials.self_contained else 5e-3

    def holds(factor: float) -> bool:
        return trials.verdict({pathway: factor}) in HOMEOSTATIC

    def bisected(good: float, bad: float, is_good: Callable[[float], bool]) -> tuple[float, float]:
        while not math.isclose(good, bad, rel_tol=precision, abs_tol=precision):
            middle = (good + bad) / 2
            good, bad = (middle, bad) if is_good(middle) else (good, middle)
        return good, bad

    def between(good: float, bad: float) -> float:
        """The outlook is far cheaper than a verdict, so its guess comes first, and two verdicts check it."""
        before = trials.outlook({pathway: good})
        if trials.outlook({pathway: bad}) != before:
            last, first = bisected(good, bad, lambda factor: trials.outlook({pathway: factor}) == before)
            if not holds(last):
                bad = last
            elif not holds(first):
                return last
        return bisected(good, bad, holds)[0]

    def edge(ladder: Sequence[float]) -> float | None:
        return next((between(good, bad) for good, bad in pairwise((1.0, *ladder)) if not holds(bad)), None)

    if not holds(1.0):
        dispensable = None if trials.verdict({pathway: 1.0}) == "undetermined" else False
        return DriftTolerance(id=pathway, dispensable=dispensable, low=None, high=None)
    return DriftTolerance(id=pathway, dispensable=True, low=edge(_DOWNWARDS) or 0.0, high=edge(_UPWARDS))
