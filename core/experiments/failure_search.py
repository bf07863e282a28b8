"""Which failures of feedback end homeostasis, and how much drift one pathway tolerates."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, product

import numpy as np

from core.budget import checkpoint, current_budget
from core.experiments.aftermath import aftermath
from core.growth.crowded_type import crowded_type_of
from core.steady.host import Host
from schemas.conditions import Verdict
from schemas.experiments import BreakingFailure, DriftTolerance

_HOMEOSTATIC = ("strict", "dynamic")
# Pathways of one set that are tried at both ends of the drift, where no end is known to be the worse.
_MOST_TWO_SIDED = 4
_DOWNWARDS = (0.95, 0.8, 0.5, 0.2, 0.0)
_UPWARDS = (1.05, 1.25, 2.0, 5.0, 30.0, 1000.0)


class OutOfTrials(Exception):
    pass


class Trials:
    """Judges failed tissues, until its share of the trials or of the time is spent."""

    def __init__(self, host: Host) -> None:
        self.host = host
        self.share = 1.0
        self.self_contained = all(crowded_type_of(kinetics) for kinetics in host.solver.kinetics)
        self._known: dict[tuple[tuple[str, float], ...], Verdict] = {}

    @property
    def count(self) -> int:
        return len(self._known)

    @property
    def unclear_alone(self) -> list[str]:
        """The pathways that could not be judged when frozen alone at some factor."""
        alone = (key[0][0] for key, found in self._known.items() if len(key) == 1 and found == "undetermined")
        return list(dict.fromkeys(alone))

    def verdict(self, factors: dict[str, float]) -> Verdict:
        host, key = self.host, tuple(factors.items())
        if key not in self._known:
            # A third of the time is kept back, as one hard verdict takes seconds.
            late = current_budget().share_spent > 2 / 3 * self.share
            if late or self.count >= self.share * host.tissue.limits.max_failure_trials:
                raise OutOfTrials
            failed = host.tissue.with_fixed_rates(host.frozen_rates(factors))
            self._known[key] = aftermath(failed, host.state.densities, host.solver.tolerance).verdict
        return self._known[key]


def pathways_of(host: Host) -> list[str]:
    rates = zip(host.tissue.processes, host.rates, host.tissue.changes.T, strict=True)
    return [
        p.id for p, rate, changes in rates if not p.rate.is_constant and np.isfinite(rate) and changes.any()
    ]


class MinimalFailures:
    """Goes through the sets of pathways by size, leaving out those that hold a set already found."""

    def __init__(self, trials: Trials, drift: float) -> None:
        self._trials, self._drift = trials, drift
        self._pathways = pathways_of(trials.host)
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
        self_contained = self._trials.self_contained
        for kinetics in host.solver.kinetics:
            influence = kinetics.growth(host.rates[kinetics.own]).influence * host.rates[kinetics.own]
            for process, changes, effect in zip(
                kinetics.processes, kinetics.changes.T, influence, strict=True
            ):
                self._push[process.id] = -1 if effect < 0 else 1
                if not (self_contained and changes.any() and (changes.min() >= 0 or changes.max() <= 0)):
                    self._two_sided.add(process.id)

    def search(self) -> None:
        """Raises `OutOfTrials`, and keeps what it found."""
        # The harmless sets of the last size. A larger set can be minimal only if all its parts are harmless.
        harmless: set[tuple[str, ...]] = {()}
        order = {name: position for position, name in enumerate(self._pathways)}
        for size in range(1, len(self._pathways) + 1):
            candidates = (
                (*part, name)
                for part in sorted(harmless, key=lambda part: [order[name] for name in part])
                for name in self._pathways[order[part[-1]] + 1 if part else 0 :]
            )
            harmless = {
                members
                for members in candidates
                if harmless.issuperset(combinations(members, size - 1)) and not self._breaks(members)
            }
            self.largest_size = size

    def _breaks(self, members: Sequence[str]) -> bool:
        checkpoint()
        unclear = False
        for factors in self._corners(members):
            verdict = self._trials.verdict(factors)
            unclear = unclear or verdict == "undetermined"
            if verdict not in (*_HOMEOSTATIC, "undetermined"):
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
        return trials.verdict({pathway: factor}) in _HOMEOSTATIC

    def edge(ladder: Sequence[float]) -> float | None:
        good = 1.0
        for bad in ladder:
            if not holds(bad):
                while not math.isclose(good, bad, rel_tol=precision, abs_tol=precision):
                    middle = (good + bad) / 2
                    good, bad = (middle, bad) if holds(middle) else (good, middle)
                return good
            good = bad
        return None

    if not holds(1.0):
        dispensable = None if trials.verdict({pathway: 1.0}) == "undetermined" else False
        return DriftTolerance(id=pathway, dispensable=dispensable, low=None, high=None)
    return DriftTolerance(id=pathway, dispensable=True, low=edge(_DOWNWARDS) or 0.0, high=edge(_UPWARDS))
