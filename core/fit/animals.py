"""Intervals that take the animal as the unit that varies.

Leaving out one animal at a time, by one Newton step, gives the variance of an estimate. Its ratio to the
variance that the likelihood assumes is the design effect. The interval is that of the profile likelihood,
divided by the design effect and cut at Student's t (Rotnitzky and Jewell 1990). So it keeps the profile's
shape, and an end is claimed only where the likelihood was seen to fall that far.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, stdtrit

from core.arrays import Floats
from core.fit.chart import Chart
from core.fit.goodness import SIGNIFICANT
from core.fit.likelihood import Evaluation, Likelihood
from core.fit.problem import Point, Problem
from core.fit.profile import FALL, Z_95, Profile, Side, Visit, is_within
from core.fit.report import ENDS
from core.fit.search import Search, key_points, revisit
from core.prose import in_words
from schemas.faults import quoted
from schemas.fit import Estimate, FitResult, IntervalEnd

FEWEST_ANIMALS = 5
# With fewer degrees of freedom, one animal all but fixes the estimate, and nothing shows how others differ.
_FEWEST_DEGREES = 0.5
_End = tuple[float | None, IntervalEnd]
_UNDETERMINED: _End = None, "undetermined"
# With the problem of its values of `among`.
Peak = tuple[Problem, Visit]


class _Spread(NamedTuple):
    design_effect: float
    degrees: float

    @property
    def temperature(self) -> float:
        """What the log-likelihood is divided by. Animals that happen to agree do not narrow an interval."""
        return max(1.0, self.design_effect * float(stdtrit(self.degrees, 0.975) / Z_95) ** 2)

    @property
    def is_significant(self) -> bool:
        return bool(chdtrc(self.degrees, self.design_effect * self.degrees) < SIGNIFICANT)


class _Tempered(Problem):
    """The same problem, with its log-likelihood divided by a temperature."""

    def __init__(self, problem: Problem, temperature: float) -> None:
        vars(self).update(vars(problem))
        vars(self).pop("widened", None)
        self._temperature = temperature

    def __call__(self, values: Floats) -> Point | None:
        point = super().__call__(values)
        return point and replace(
            point,
            log_likelihood=point.log_likelihood / self._temperature,
            gradient=point.gradient / self._temperature,
            information=point.information / self._temperature,
        )


def _by_animal(parts: Iterable[Likelihood], values: Floats) -> dict[str, Evaluation]:
    """A name is one animal, at all times and in all data sets."""
    animals: dict[str, Evaluation] = {}
    for part in parts:
        for name, own in part.by_animal(values).items():
            animals[name] = animals[name] + own if name in animals else own
    return animals


def _spread(chart: Chart, animals: Sequence[Evaluation], index: int) -> _Spread:
    """Rows that name no animal vary as the likelihood assumes. Other estimates stay at their bounds."""
    is_own = np.arange(len(chart.scales)) == index
    is_free = is_own | ~chart.problem.space.at_bound(chart.point.values)
    free, scales, unit = np.ix_(is_free, is_free), chart.scales[is_free], is_own[is_free].astype(float)
    curvature = chart.curvature[free]
    informations = np.array([own.information[free] for own in animals]) * np.outer(scales, scales)
    # At a bound or an edge the gradient is not 0, which is no difference between animals.
    gradients = np.array([own.gradient[is_free] for own in animals]) * scales
    gradients -= informations @ np.linalg.solve(curvature, chart.gradient[is_free])
    steps = np.linalg.solve(curvature - informations, gradients[..., None])[..., 0] @ unit
    response = np.linalg.solve(curvature, unit)
    assumed, shares = response @ chart.information[free] @ response, informations @ response @ response
    if not (assumed > 0 and shares.any()):
        return _Spread(1.0, 1e9)
    # Satterthwaite's number of animals, which is smaller where a few of them carry the estimate.
    count = min(assumed**2 / (shares @ shares), 1e9)
    between = (1 - 1 / len(animals)) * steps @ steps
    return _Spread(float((between + assumed - shares.sum()) / assumed), float(count - 1))


def _traced_end(search: Search, peaks: Sequence[Peak], index: int, side: int, temperature: float) -> _End:
    """It goes on from the plain end, and from any other peak that the wider region takes in."""
    direction, maximum = 2 * side - 1, search.best.log_likelihood / temperature

    def traced(problem: Problem, start: Visit, reached: float | None) -> Side | None:
        tempered = _Tempered(problem, temperature)
        profile, point = Profile(tempered, maximum, index, direction), revisit(tempered, start)
        if reached is not None and (there := profile.moved(point, reached)):
            return profile.trace(there) if is_within(there, maximum) else None
        return profile.trace(point)

    def confirmed(problem: Problem, start: Visit, reached: float | None = None) -> Side | None:
        return problem.confirmed(
            lambda: traced(problem, start, reached), lambda own: key_points([], filter(None, [own]))
        )

    plain = search.profiles[2 * index + side][-1]
    farthest = confirmed(search.problem, plain.end) or plain
    for problem, peak in peaks:
        reached = farthest.end.values[index]
        is_past = direction * (peak.values[index] - reached) > 0
        is_near = search.best.log_likelihood - peak.log_likelihood < FALL * temperature
        if farthest.cause == "data" and is_near and (is_past or problem is not search.problem):
            other = confirmed(problem, peak, None if is_past else reached)
            if other and (other.cause != "data" or direction * (other.end.values[index] - reached) > 0):
                farthest = other
    return farthest.end.values[index] if farthest.cause == "data" else None, ENDS[farthest.cause]


def _bounded_ends(
    search: Search, peaks: Sequence[Peak], index: int, estimate: Estimate, spread: _Spread
) -> Iterator[_End]:
    for side, (value, word) in enumerate(zip(estimate.interval, estimate.ends or (), strict=True)):
        if word == "found" and spread.degrees < _FEWEST_DEGREES:
            yield _UNDETERMINED
        elif word == "found" and spread.temperature > 1:
            yield _traced_end(search, peaks, index, side, spread.temperature)
        else:
            yield value, word


def _listed_ends(
    search: Search, peaks: Sequence[Peak], name: str, estimate: Estimate, animals: dict[str, Evaluation]
) -> Iterator[_End]:
    """With no gradient, a value is judged by how much the animals differ in what they lose by it.

    Where the likelihood is right, a fall has a variance of twice itself, which gives the design effect.
    """
    count, within = len(animals), [own for own in estimate.interval if own is not None]
    by_height = sorted(peaks, key=lambda own: own[1].log_likelihood)
    for value, (problem, peak) in {own[0].held[name]: own for own in by_height}.items():
        fall = search.best.log_likelihood - peak.log_likelihood
        if fall > FALL:
            there = _by_animal(problem.parts, np.array(peak.values))
            falls = np.array([own.log_likelihood - there[one].log_likelihood for one, own in animals.items()])
            variance = count * falls.var(ddof=1) + 2 * max(fall - falls.sum(), 0.0)
            if fall > FALL * _Spread(variance / (2 * fall), count - 1).temperature:
                continue
        within.append(value)
    for pick, word in zip((min, max), estimate.ends or (), strict=True):
        is_last = pick(within) == pick(estimate.among or ())
        yield _UNDETERMINED if word == "undetermined" else (pick(within), "open" if is_last else "found")


def overdispersion(result: FitResult) -> float:
    """The greatest factor by which the animals are seen to vary more than the likelihood assumes; or 1."""
    factors = [own.dispersion for own in result.data if own.animals_differ]
    factors += [own.design_effect for own in result.estimates.values() if own.animals_differ]
    return max([1.0, *filter(None, factors)])


def _warnings(estimates: dict[str, Estimate], count: int) -> Iterator[str]:
    shown = {name: own for name, own in estimates.items() if own.animals_differ}
    if shown:
        yield (
            f"The {count:,} animals stray from the fit more than its likelihood assumes. So for "
            f"{in_words(list(map(quoted, shown)))} the interval between animals is shown: it allows for that."
        )
    if lost := [
        quoted(name)
        for name, own in shown.items()
        if "undetermined" in (own.ends_between_animals or ()) and "undetermined" not in (own.ends or ())
    ]:
        yield (
            f"Between animals, an end of the interval of {in_words(lost)} is undetermined: nearly all that "
            "is known of it comes from one animal, or the search gave up."
        )


def with_animal_intervals(result: FitResult, search: Search, found: Iterable[Peak]) -> FitResult:
    """`search` is that of the best fit, and `found` has the peaks of all searches."""
    problem, animals = search.problem, _by_animal(search.problem.parts, search.best.values)
    if len(animals) < FEWEST_ANIMALS:
        return result
    # Only those that a likelihood takes to be alike can be found to differ.
    pooling = (part for part in problem.parts if not part.has_animals_as_units)
    alike = list(_by_animal(pooling, search.best.values).values())
    chart, peaks = Chart.about(problem, search.best), list(found)
    for name, estimate in result.estimates.items():
        estimate.animals_differ = any(own.animals_differ for own in result.data)
        if estimate.among:
            lower, upper = _listed_ends(search, peaks, name, estimate, animals)
        else:
            spread = _spread(chart, list(animals.values()), index := problem.names.index(name))
            if spread.degrees >= _FEWEST_DEGREES:
                estimate.design_effect = spread.design_effect
                estimate.animals_differ |= bool(alike) and _spread(chart, alike, index).is_significant
            lower, upper = _bounded_ends(search, peaks, index, estimate, spread)
        estimate.interval_between_animals = lower[0], upper[0]
        estimate.ends_between_animals = lower[1], upper[1]
    result.warn(_warnings(result.estimates, len(animals)))
    return result
