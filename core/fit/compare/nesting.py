"""Whether one fit is another with some estimates held.

The names suggest what each estimate of the fuller fit would have to be. A suggestion counts only if the two
likelihoods then agree, at the simpler fit's peak and at other points. So a process may also be written into
the fuller model alone, and models that merely look alike get no test.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product

import numpy as np

from core.fit.likelihood import likelihood_of
from core.fit.problem import Point, Problem
from core.model.tissue import Tissue
from schemas.faults import InvalidInput, pointer
from schemas.fit import FitRequest, FitResult

# By estimate of the fuller fit: a number, or an estimate of the simpler.
Restriction = dict[str, float | str]
_MOST_LISTED, _MOST_TRIED = 10_000, 40
_OTHER_POINTS, _DRAWS = 2, 12
# How far the log-likelihoods of the same model may differ, where other equations give them.
AGREEMENT = 2e-4


class Rival:
    """A finished fit, whose likelihood can be asked for again."""

    def __init__(self, name: str, tissue: Tissue, request: FitRequest, result: FitResult) -> None:
        self.name, self.request, self.result, self._tissue = name, request, result, tissue
        self.best = {name: own.value for name, own in result.estimates.items()}
        self._problems: dict[tuple[float, ...], Problem] = {}

    def at(self, estimates: Mapping[str, float]) -> tuple[Problem, Point] | None:
        """None where it has no likelihood. The values may lie outside the bounds."""
        held = {name: estimates[name] for name in self.request.listed}
        with suppress(InvalidInput):
            if (key := tuple(held.values())) not in self._problems:
                self._problems[key] = Problem(self._tissue, self.request, held)
            problem = self._problems[key]
            if point := problem(np.array([estimates[name] for name in problem.names])):
                return problem, point
        return None

    @cached_property
    def probes(self) -> list[tuple[dict[str, float], float]]:
        """Its peak and points about it, with their log-likelihoods. Empty if too few of those have one."""
        found, generator = [(self.best, self.result.log_likelihood)], np.random.default_rng(0)
        for draw in range(_DRAWS):
            moved = dict(self.best)
            for name in (name for name in self.best if name not in self.request.listed):
                bounds, value = self.request.estimate[name], self.best[name]
                rooms = [room for room in (bounds.low - value, bounds.high - value) if room]
                size = abs(value) or 0.01 * min(1.0, bounds.high - bounds.low)
                moved[name] += float(np.clip(generator.choice(rooms), -size, size)) * 0.2 * 0.7**draw
            if there := self.at(moved):
                found.append((moved, there[1].log_likelihood))
            if len(found) > _OTHER_POINTS:
                return found
        return []

    def entries(self, index: int) -> dict[str, float | str]:
        """By pointer into that data set: the number or the estimate that stands there, or by default."""
        data, model = self.request.data[index], self._tissue.model
        parameters = {name: name if name in self.best else own for name, own in model.parameters.items()}
        parameters |= data.parameters
        entries = {pointer("parameters", name): own for name, own in parameters.items()}
        if getattr(data, "initial", "") is None:
            for state, amount in (model.initial or {}).items():
                if (own := parameters.get(amount) if isinstance(amount, str) else amount) is not None:
                    entries[pointer("initial", state)] = own
        return entries | {place: own for place, own, _ in likelihood_of(data.kind).amounts(data)}


@dataclass(frozen=True)
class Nesting:
    restriction: Restriction
    # The simpler fit's peak, as a point of the fuller.
    problem: Problem
    point: Point


def _restrictions(simpler: Rival, fuller: Rival, twins: Mapping[int, int]) -> Iterator[Restriction]:
    """An estimate is what the simpler fit has in its place. With no such place, it may be many things."""
    options: dict[str, list[float | str]] = {name: [] for name in fuller.best}
    for index in range(len(fuller.request.data)):
        theirs = simpler.entries(twins.get(index, 0))
        for place, name in fuller.entries(index).items():
            # Without a mutant, a clone has the resident's parameters.
            own = theirs.get(place, theirs.get(place.removeprefix("/mutant")))
            if isinstance(name, str) and own is not None:
                options[name].append(own)
    for name, known in options.items():
        if not known:
            # Its own value comes last: it serves where the others leave it no effect.
            known += [name] if name in simpler.best else [0.0, 1.0, *simpler.best, fuller.best[name]]
    for sources in islice(product(*map(dict.fromkeys, options.values())), _MOST_LISTED):
        restriction = dict(zip(options, sources, strict=True))
        tied = {restriction[name] for name in fuller.request.listed} & simpler.best.keys()
        if simpler.best.keys() <= set(sources) and tied <= simpler.request.listed.keys():
            yield restriction


def restricted(restriction: Restriction, estimates: Mapping[str, float]) -> dict[str, float]:
    return {name: estimates[own] if isinstance(own, str) else own for name, own in restriction.items()}


def out_of_reach(simpler: Rival, fuller: Rival, restriction: Restriction) -> dict[str, float]:
    """The values of the simpler fit's peak that the fuller was not allowed to take."""
    listed, bounds = fuller.request.listed, fuller.request.estimate
    return {
        name: value
        for name, value in restricted(restriction, simpler.best).items()
        if not (value in listed[name] if name in listed else bounds[name].low <= value <= bounds[name].high)
    }


def find_nesting(simpler: Rival, fuller: Rival, twins: Mapping[int, int]) -> Nesting | None:
    """`twins` has the simpler fit's data set for each of the fuller's. Values within the bounds go first."""
    restrictions = sorted(
        _restrictions(simpler, fuller, twins), key=lambda own: len(out_of_reach(simpler, fuller, own))
    )
    for restriction in restrictions[:_MOST_TRIED]:
        agreeing = []
        for estimates, log_likelihood in simpler.probes:
            there = fuller.at(restricted(restriction, estimates))
            tolerance = AGREEMENT + 1e-7 * abs(log_likelihood)
            if not there or abs(there[1].log_likelihood - log_likelihood) > tolerance:
                break
            agreeing.append(there)
        if len(agreeing) > _OTHER_POINTS:
            return Nesting(restriction, *agreeing[0])
    return None
