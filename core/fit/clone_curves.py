"""The fitted curves of clones, with pointwise 95% bands by the delta method.

A share is taken as normal in its logit, and a mean in its logarithm, with the variance that Fisher's
information gives. That costs one evaluation, where a profile would cost a search for each point. It holds
well even where an estimate is poorly fixed, since these are the very quantities that were measured. Any other
peak in the 95% region, as of another choice of `among`, adds a band that is narrower by what it has lost.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import cast

import numpy as np
from scipy.special import expit, logit

from core.arrays import Floats, spread_places
from core.clones.curves import CurvePoints
from core.errors import ComputationFailed
from core.fit.animals import overdispersion
from core.fit.chart import Chart
from core.fit.kinds.clone_experiment import CloneExperiment, scored_mean
from core.fit.kinds.clone_niche import NicheExperiment
from core.fit.kinds.clones import CloneLikelihood
from core.fit.planned.bands import planning_of
from core.fit.problem import Problem
from core.fit.profile import Z_95, root_deviance
from core.fit.search import Search
from core.labels.measures import ratio
from schemas.clone_curves import CloneCurves
from schemas.faults import InvalidInput
from schemas.fit import FitResult, Prediction

# The times of the mean, as shares of the last. They are closest at first, where it bends most.
_MEAN_TIMES = np.linspace(0, 1, 17)[1:] ** 2
# Of a prediction: the most times, and how far its sizes go, in means and at most.
_MOST_TIMES, _MEANS, _LARGEST = 6, 7, 1000


def _predicted(experiment: CloneExperiment, points: CurvePoints, values: Floats) -> tuple[Floats, Floats]:
    """Dual: the shares, and the means."""
    shares = ratio(*points.tails(experiment(values, points.times, points.largest)))
    if not len(points.mean_times):
        return shares, shares[:, :0]
    least, times = points.min_size, points.mean_times
    if isinstance(experiment, NicheExperiment):
        table, mean, fixed = experiment.outcomes(values, times, max(least - 1, 1))
        shares = np.hstack([shares, ratio(fixed, table[..., least:].sum(axis=2))])
    else:
        table, mean = experiment(values, times, max(least - 1, 1)), experiment.mean(values, times)
    return shares, scored_mean(table, mean, least)


def _ends(shares: Floats, means: Floats, chart: Chart, radius: float, sizes: tuple[float, float]) -> Floats:
    """The lower ends, and the upper. No mean lies outside the least and the greatest of `sizes`."""

    def reach(dual: Floats) -> Floats:
        slopes = dual[1:] * chart.scales[:, None]
        variance = (slopes * np.linalg.solve(chart.curvature, np.nan_to_num(slopes))).sum(axis=0)
        return np.outer([-radius, radius], np.sqrt(np.maximum(variance, 0.0)))

    share, mean = np.minimum(shares[0], 1.0), means[0]
    is_certain = (share <= 0) | (share > 1 - 1e-9)
    of_shares = np.where(is_certain, share, expit(logit(share) + reach(shares) / (share * (1 - share))))
    return np.hstack([of_shares, np.clip(mean * np.exp(reach(means) / mean), *sizes)])


def _curves(
    experiment_of: Callable[[Problem], CloneExperiment],
    points: CurvePoints,
    searches: Sequence[Search],
    widened: float | None,
) -> CloneCurves:
    """With no band unless `widened` is given."""
    peaks = [(search.problem, peak) for search in searches for peak in (search.best, *search.rivals)]
    found = [
        _predicted(experiment_of(problem), points, peak.values)
        for problem, peak in (peaks if widened else peaks[:1])
    ]
    values = np.hstack(found[0])[0]
    if not widened:
        return points.curves(values)
    band = np.array([values, values])
    for (problem, peak), own in zip(peaks, found, strict=True):
        left = (widened * Z_95) ** 2 - root_deviance(peak, searches[0].best.log_likelihood) ** 2
        experiment = experiment_of(problem)
        most = experiment.niche(peak.values).whole if isinstance(experiment, NicheExperiment) else np.inf
        low, high = _ends(*own, Chart.about(problem, peak), np.sqrt(max(left, 0.0)), (points.min_size, most))
        band = np.array([np.fmin(band[0], low), np.fmax(band[1], high)])
    return points.curves(values, band, widened)


def _of_data(part: CloneLikelihood) -> CurvePoints:
    counts = part.counts
    mean_times = np.union1d(counts.times, counts.times[-1] * _MEAN_TIMES)
    in_niche = isinstance(part.experiment, NicheExperiment)
    return CurvePoints(counts.min_size, counts.times, counts.largest, mean_times, in_niche)


def _of_prediction(part: CloneLikelihood, prediction: Prediction) -> Iterator[CurvePoints]:
    """Its mean has a band of its own, from the profile."""
    means = np.array(prediction.quantities["mean_size"].value, dtype=float)
    if len(known := np.flatnonzero(np.isfinite(means) & (np.array(prediction.times) > 0))):
        shown = known[spread_places(len(known), _MOST_TIMES)]
        least, most = part.counts.min_size, min(_LARGEST, part.setting.tissue.limits.max_clone_size)
        largest = np.clip(least + _MEANS * (means[shown] - least + 1), least, max(least, most))
        yield CurvePoints(least, np.array(prediction.times)[shown], largest.astype(np.int64), np.empty(0))


def add_clone_curves(result: FitResult, searches: Sequence[Search]) -> FitResult:
    """The best search comes first. The fit stands without the curves that cannot be computed."""
    widened = None if any(own.failure for own in searches) else float(np.sqrt(overdispersion(result)))
    best, planning = searches[0].problem, cache(planning_of)

    def experiments(
        place: int, problem_of: Callable[[Problem], Problem]
    ) -> Callable[[Problem], CloneExperiment]:
        return lambda problem: cast(CloneLikelihood, problem_of(problem).parts[place]).experiment

    for place, (part, data) in enumerate(zip(best.parts, result.data, strict=True)):
        if isinstance(part, CloneLikelihood):
            with suppress(ComputationFailed):
                data.clone_curves = _curves(
                    experiments(place, lambda own: own), _of_data(part), searches, widened
                )
    # What was not measured may depend on an estimate that the data leave open, far past the first order.
    is_fixed = all(own.ends == ("found", "found") for own in result.estimates.values())
    for place, prediction in enumerate(result.predictions, len(result.data)):
        with suppress(ComputationFailed, InvalidInput):
            if best.request.predict[place - len(result.data)].kind == "clones":
                for points in _of_prediction(cast(CloneLikelihood, planning(best).parts[place]), prediction):
                    prediction.clone_curves = _curves(
                        experiments(place, planning), points, searches, widened if is_fixed else None
                    )
    return result
