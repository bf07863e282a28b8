"""The result of a fit, with all that it does not settle."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from core.fit.chart import Chart
from core.fit.combinations import ridges
from core.fit.goodness import misfit
from core.fit.problem import Problem
from core.fit.profile import FALL, TIE, Cause, Side, Visit, root_deviance
from core.fit.region import Verdicts, points_within
from core.fit.search import Search, sides_of
from core.model.provenance import provenance
from core.model.warnings import model_warnings
from core.prose import in_words
from schemas.conditions import Verdict
from schemas.faults import quoted
from schemas.fit import DataFit, Estimate, FitResult, IntervalEnd, ProfilePoint
from schemas.warnings import Grave

ENDS: dict[Cause, IntervalEnd] = {
    "data": "found",
    "bound": "open",
    "model": "open",
    "other_bound": "open",
    "higher": "undetermined",
    "gave_up": "undetermined",
}
_REACH: dict[Cause, int] = {"higher": 1, "gave_up": 1, "other_bound": 2, "bound": 3}


def _joined(searches: Sequence[Search]) -> Search:
    """The best one, with the sides of whichever reaches farthest. An end that is not found is past all."""
    profiles = [
        max(own, key=lambda sides: (_REACH.get(sides[-1].cause, 0), direction * sides[-1].end.values[index]))
        for (index, direction), *own in zip(
            sides_of(searches[0].problem), *(search.profiles for search in searches), strict=True
        )
    ]
    failure = next(filter(None, (search.failure for search in searches)), "")
    return replace(searches[0], failure=failure, profiles=profiles)


def _curve(search: Search, index: int) -> dict[float, float]:
    below, above = search.profiles[2 * index : 2 * index + 2]
    visits = [*(visit for side in [*below, *above] for visit in side.visits[1:]), Visit.of(search.best)]
    visits += [side.visits[0] for side in [*below[1:], *above[1:]]]
    return dict(sorted((visit.values[index], visit.log_likelihood) for visit in visits))


def _envelope(curves: Sequence[dict[float, float]], floor: float) -> dict[float, float]:
    """The points that lie under no other curve, nor under `floor`, where one that was not traced may lie."""
    points = sorted(point for curve in curves for point in curve.items() if point[1] >= floor)
    values, heights = np.transpose(points)
    is_kept = np.ones(len(points), dtype=bool)
    for curve in curves if len(curves) > 1 else ():
        # Between its points, the root of a profile's fall is about linear.
        top = max(curve.values())
        roots = np.interp(values, list(curve), np.sqrt(top - np.array(list(curve.values()))), np.inf, np.inf)
        is_kept &= heights > top - roots**2 - 10 * TIE
    return dict(compress(points, is_kept))


def _estimate(search: Search, index: int, profile: dict[float, float]) -> Estimate:
    problem, best, (below, above) = search.problem, search.best, search.profiles[2 * index : 2 * index + 2]
    # A fall is measured from the peak, so without one there is no end.
    lower, upper = (ENDS["gave_up" if search.failure else sides[-1].cause] for sides in (below, above))
    return Estimate(
        value=best.values[index],
        interval=(
            below[-1].end.values[index] if lower == "found" else None,
            above[-1].end.values[index] if upper == "found" else None,
        ),
        ends=(lower, upper),
        at_bound=bool(problem.space.at_bound(best.values)[index]),
        scale="log" if problem.space.is_log[index] else "linear",
        profile=[ProfilePoint(value=value, log_likelihood=own) for value, own in profile.items()],
    )


def _end_warning(problem: Problem, index: int, word: str, side: Side, *, is_unfixed: bool) -> str:
    """`is_unfixed` says that a warning has told of both ends."""
    end, value = f"the {word} end of the interval of {quoted(problem.names[index])}", side.end.values[index]
    others = in_words([quoted(problem.names[other]) for other in side.pinned])
    if side.cause == "gave_up":
        opening = f"The search gave up before it found {end}, so it is not known whether there is one."
        return f"{opening} The data allow {value:.4g}. {side.failure}"
    if side.cause == "model":
        return (
            f"The data do not fix {end}: they allow {value:.4g}, and past that the model ends. {side.failure}"
        )
    if side.cause == "bound" and not is_unfixed:
        bound = (problem.space.low if word == "lower" else problem.space.high)[index]
        reach = f"its bound, {value:g}" if value == bound else f"{value:.4g}, next to its bound"
        return f"The data do not fix {end}, which is open: they allow {reach}."
    if side.cause == "other_bound" and not is_unfixed:
        return (
            f"The data do not fix {end}, which is open: only the bound of {others} stops it, at {value:.4g}."
        )
    if side.cause == "data" and side.widened is not None and abs(side.widened - value) > 0.05 * abs(value):
        return (
            f"The bound of {others} narrows {end}: with far wider bounds the data allow {side.widened:.4g}."
        )
    return ""


def _estimate_warnings(
    problem: Problem, search: Search, index: int, estimate: Estimate, *, is_on_ridge: bool
) -> Iterator[str]:
    name, (below, above) = quoted(problem.names[index]), search.profiles[2 * index : 2 * index + 2]
    is_flat = all(own.log_likelihood > search.best.log_likelihood - 10 * TIE for own in estimate.profile)
    # The end that the warning of the bound tells of.
    told = None
    if estimate.at_bound and not (is_flat or is_on_ridge):
        low, high = problem.space.low[index], problem.space.high[index]
        told = "lower" if estimate.value - low < high - estimate.value else "upper"
        opening = f"The best value of {name} is its bound, {estimate.value:g}"
        if told == "lower" and low == 0:
            yield f"{opening}: the data give no sign that it is above 0."
        else:
            yield f"{opening}, so its interval has no {told} end. Widen the bounds, if the model allows."
    if is_unfixed := estimate.ends == ("open", "open"):
        partners = sorted({*below[-1].pinned, *above[-1].pinned})
        others = in_words([quoted(problem.names[other]) for other in partners])
        reason = f", since {others} can make up for it" if partners else " within its bounds"
        yield f"The data do not fix {name}{reason}. Its value is only one of many that fit."
    for word, sides in (("lower", below), ("upper", above)):
        if word == told and sides[-1].cause == "bound":
            continue
        if warning := _end_warning(problem, index, word, sides[-1], is_unfixed=is_unfixed):
            yield warning
    for side in [*below, *above]:
        if side.is_apart:
            peak = f"Another peak of the likelihood, at {problem.describe(side.visits[0].values)}"
            yield f"{peak}, fits about as well. The intervals span both, and what lies between."


def _search_warnings(chart: Chart, search: Search, estimates: Sequence[Estimate]) -> Iterator[str]:
    if search.failure:
        yield (
            Grave(
                "The search did not settle on a peak of the likelihood. So the estimates are only the best "
                f"values that it found, and they have no intervals. {search.failure}"
            )
        )
        return
    visits = (visit for sides in search.profiles for side in sides for visit in side.visits)
    level = [visit.values for visit in visits if root_deviance(visit, search.best.log_likelihood) < 0.2]
    on_ridges = set[int]()
    for ridge in ridges(chart, np.array([search.best.values, *level])):
        if sum(None not in estimates[index].interval for index in ridge.estimates) < 2:
            on_ridges.update(ridge.estimates)
            yield ridge.sentence
    for index, estimate in enumerate(estimates):
        yield from _estimate_warnings(chart.problem, search, index, estimate, is_on_ridge=index in on_ridges)


def _reports(chart: Chart) -> Iterator[DataFit]:
    """Each data set is charged the share of the estimates that it fixes."""
    values, space = chart.point.values, chart.problem.space
    is_pressed = np.where(chart.gradient < 0, values <= space.low, values >= space.high)
    free = np.ix_(*[~is_pressed | (chart.gradient**2 < TIE * chart.curvature.diagonal())] * 2)
    # Rounding along a ridge must not pass for information.
    curvature = chart.curvature + np.diag(1e-10 * chart.curvature.diagonal())
    for part in chart.problem.parts:
        own = part.evaluate(values).information * np.outer(chart.scales, chart.scales)
        yield part.report(values, float(np.trace(np.linalg.solve(curvature[free], own[free]))))


def _verdict_warnings(subject: str, verdicts: Sequence[Verdict]) -> Iterator[str]:
    known = [verdict for verdict in verdicts if verdict != "undetermined"]
    if len(known) > 1:
        yield f"The data do not settle the verdict{subject}: {in_words(known)} lie within the 95% region."
    if known and len(known) < len(verdicts):
        yield f"At some values within the 95% region, the verdict{subject} could not be determined."


def _verdicts(searches: Sequence[Search], data: Sequence[DataFit], warnings: list[str]) -> list[Verdict]:
    """The model's. It also gives each data set its own."""
    maximum, judge = searches[0].best.log_likelihood, Verdicts(searches[0].problem.tissue)
    region = [(search.problem, values) for search in searches for values in points_within(search, maximum)]
    verdicts = judge.among(problem.parameters(values) for problem, values in region)
    warnings += _verdict_warnings("", verdicts)
    for index, fit in enumerate(data):
        fit.verdicts = judge.among(
            problem.parts[index].setting.parameters(values) for problem, values in region
        )
        if set(fit.verdicts) != set(verdicts):
            warnings += _verdict_warnings(f" for {quoted(fit.name)}", fit.verdicts)
    warnings += judge.warnings
    return verdicts


def report(
    searches: Sequence[Search],
    listed: Mapping[str, Estimate] | None = None,
    notes: Iterable[str] = (),
    floor: float = -np.inf,
) -> FitResult:
    """There is a search for each choice of `among` within the 95% region, the best first; or else just one.

    `listed` and `notes` are those estimates and their warnings. `floor` is the other choices' highest peak.
    """
    search = _joined(searches)
    problem, best, chart = search.problem, search.best, Chart.about(search.problem, search.best)
    tissue, request, floor = (
        problem.tissue,
        problem.request,
        min(floor, best.log_likelihood - FALL - 10 * TIE),
    )
    bounded = [
        _estimate(search, index, _envelope([_curve(own, index) for own in searches], floor))
        for index in range(len(problem.names))
    ]
    named = {**dict(zip(problem.names, bounded, strict=True)), **(listed or {})}
    estimates = list(named.values())
    data = list(_reports(chart))
    excuse = " within the bounds" if any(own.at_bound for own in estimates) else ""
    excuse = " at the values that were found" if search.failure else excuse
    warnings = [text for fit in data for text in misfit(fit, excuse)]
    warnings += [*_search_warnings(chart, search, bounded), *notes]
    for part in problem.parts:
        warnings += part.warnings
        warnings += part.experiment.steady.warnings_at(best.values) if part.experiment.steady else []

    for part, given, fit in zip(problem.parts, request.data, data, strict=True):
        fit.parameters = {name: part.setting.parameters(best.values)[name] for name in given.parameters}
    verdicts, fitted = _verdicts(searches, data, warnings), problem.parameters(best.values)
    if verdicts and any("undetermined" in (own.ends or ()) for own in estimates):
        warnings.append("Not all of the 95% region was found, so other verdicts may lie within it.")
    warnings += model_warnings(tissue.with_parameters(fitted))
    return FitResult(
        estimates={name: named[name] for name in request.estimate},
        log_likelihood=best.log_likelihood,
        aic=2
        * (len(estimates) + sum(len(fit.sd) + len(fit.calibration) for fit in data) - best.log_likelihood),
        data=data,
        model=tissue.model.model_copy(update={"parameters": fitted}),
        verdicts=verdicts,
        warnings=list(dict.fromkeys(warnings)),
        provenance=provenance(tissue, request, seed=request.seed or 0),
    )
