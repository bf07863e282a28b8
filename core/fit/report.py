"""The result of a fit, with all that it does not settle."""

from collections.abc import Iterator

import numpy as np

from core.fit.goodness import misfit
from core.fit.maximise import inactive, scaled_derivatives
from core.fit.problem import Point, Problem
from core.fit.profile import Side, Visit
from core.fit.region import Verdicts, points_within
from core.fit.setting import Setting
from core.model.provenance import provenance
from core.model.tissue import Tissue
from core.model.warnings import model_warnings
from core.prose import in_words
from schemas.faults import quoted
from schemas.fit import DataFit, Estimate, FitRequest, FitResult, ProfilePoint

_UNSETTLED = "The data do not settle the verdict{}: {} lie within the 95% region."


def _estimate(problem: Problem, best: Point, index: int, below: list[Side], above: list[Side]) -> Estimate:
    visits = [*(visit for side in [*below, *above] for visit in side.visits[1:]), Visit.of(best)]
    visits += [side.visits[0] for side in [*below[1:], *above[1:]]]
    profile = dict(sorted((visit.values[index], visit.log_likelihood) for visit in visits))
    low, high = (side.end.values[index] if side.cause == "data" else None for side in (below[-1], above[-1]))
    return Estimate(
        value=best.values[index],
        interval=(low, high),
        at_bound=problem.space.at_bound(best.values)[index],
        scale="log" if problem.space.is_log[index] else "linear",
        profile=[ProfilePoint(value=value, log_likelihood=own) for value, own in profile.items()],
    )


def _interval_warnings(
    problem: Problem, index: int, estimate: Estimate, below: list[Side], above: list[Side]
) -> Iterator[str]:
    name, ends = quoted(problem.names[index]), {"lower": below[-1], "upper": above[-1]}
    if estimate.at_bound:
        advice = "Widen the bounds, if the model allows."
        yield f"The best value of {name} is its bound, {estimate.value:g}. {advice}"
    if estimate.interval == (None, None):
        partners = sorted({other for side in ends.values() for other in side.pinned})
        others = in_words([quoted(problem.names[other]) for other in partners])
        reason = f", since {others} can make up for it" if partners else ""
        yield f"The data do not fix {name}{reason}. Its value is only one of many that fit."
    for word, side in ends.items():
        opening = f"The data do not fix the {word} end of the interval of {name}"
        value = side.end.values[index]
        if side.cause == "higher":
            yield f"The search did not settle: a better fit lies near {problem.describe(side.end.values)}."
        elif side.cause == "model":
            yield f"{opening}: they allow {value:.4g}, and past that the model ends. {side.failure}"
        elif side.cause == "bound" and estimate.interval != (None, None):
            yield f"{opening}, which is open: they allow its bound, {value:g}."
        elif side.cause == "other_bound" and estimate.interval != (None, None):
            others = in_words([quoted(problem.names[other]) for other in side.pinned])
            yield f"{opening}, which is open: only the bound of {others} stops it, at {value:.4g}."
    for side in [*below[1:], *above[1:]]:
        peak = f"Another peak of the likelihood, at {problem.describe(side.visits[0].values)}"
        yield f"{peak}, fits about as well. The intervals span both, and what lies between."


def _reports(problem: Problem, best: Point) -> list[DataFit]:
    """Each data set is charged the share of the estimates that it fixes."""
    free, curvature = inactive(problem.space, best), scaled_derivatives(problem.space, best)[1]
    scales, reports = problem.space.scales(best.values), []
    for part in problem.parts:
        own = part.evaluate(best.values).information * np.outer(scales, scales)
        fitted = np.trace(np.linalg.solve(curvature[np.ix_(free, free)], own[np.ix_(free, free)]))
        reports.append(part.report(best.values, float(fitted)))
    return reports


def report(
    tissue: Tissue, request: FitRequest, problem: Problem, best: Point, profiles: list[list[Side]], seed: int
) -> FitResult:
    """`profiles` has the lower and the upper sides of each estimate in turn."""
    estimates, warnings = {}, list[str]()
    for index, name in enumerate(problem.names):
        below, above = profiles[2 * index : 2 * index + 2]
        estimates[name] = _estimate(problem, best, index, below, above)
        warnings += _interval_warnings(problem, index, estimates[name], below, above)
    data = _reports(problem, best)
    for part, fit in zip(problem.parts, data, strict=True):
        steady = part.experiment.steady
        warnings += [*part.warnings, *misfit(fit), *(steady.warnings if steady else [])]

    region = points_within(problem, best, profiles, tissue.parameters, seed)
    judge, whole = Verdicts(tissue), Setting(tissue, request.estimate, {})
    sets = [whole.parameters(values) for values in region]
    if len(verdicts := judge.among(sets)) > 1:
        warnings.append(_UNSETTLED.format("", in_words(verdicts)))
    for part, given, fit in zip(problem.parts, request.data, data, strict=True):
        fit.verdicts = judge.among(map(part.setting.parameters, region))
        fit.parameters = {name: part.setting.parameters(best.values)[name] for name in given.parameters}
        if len(fit.verdicts) > 1 and set(fit.verdicts) != set(verdicts):
            warnings.append(_UNSETTLED.format(f" for {quoted(fit.name)}", in_words(fit.verdicts)))
    warnings += [*judge.warnings, *model_warnings(tissue.with_parameters(sets[0]))]
    return FitResult(
        estimates=estimates,
        log_likelihood=best.log_likelihood,
        aic=2 * (len(estimates) + sum(len(fit.sd) for fit in data) - best.log_likelihood),
        data=data,
        model=tissue.model.model_copy(update={"parameters": sets[0]}),
        verdicts=verdicts,
        warnings=list(dict.fromkeys(warnings)),
        provenance=provenance(tissue, request, seed=seed),
    )
