"""The clones of each kind of result. What was counted is in its request, which its provenance has."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from core.arrays import Floats, finite_list
from core.clones.chances import tails
from core.clones.curves import listed_sizes
from schemas.clone_curves import CloneCurves, CumulativeCurve, FixedCurve, MeanCurve
from schemas.clones import CloneDistribution, CloneSizesResult, ClonesResult, ComparedCount
from schemas.compare import CompareResult
from schemas.fit import FitResult
from service.views import style
from service.views.clones.samples import Sample, samples_of
from service.views.clones.sets import CloneSet

_NO_MEANS = MeanCurve(times=[], value=[])
# The fields of a data set that do not say how its experiment was done.
_NO_SET_UP = ("name", "counts", "times")


def _from_expected(counts: Sequence[ComparedCount], min_size: int) -> CloneCurves:
    """For a result that has no curves, from the classes that follow one another from `min_size`."""
    curves = []
    for time, group in groupby(counts, key=lambda own: own.time):
        rows = list(group)
        total, sizes, shares = sum(own.observed for own in rows), [min_size], [1.0]
        for own in rows:
            if total and own.size == sizes[-1] and own.expected is not None and not own.or_more:
                sizes.append((own.up_to or own.size) + 1)
                shares.append(max(shares[-1] - own.expected / total, 0.0))
        curves.append(CumulativeCurve(time=time, sizes=sizes, value=list(shares)))
    return CloneCurves(cumulative=curves, mean_size=_NO_MEANS)


def _scored(result: CloneDistribution) -> tuple[int, Floats, list[float | None]]:
    """The least size; by time, the chance of each size or more; and the mean."""
    least, means = (own.min_size, own.mean_size) if (own := result.scored) else (1, result.mean_surviving)
    return least, tails(np.column_stack([result.probabilities, result.beyond])), means


def _computed(result: CloneSizesResult) -> CloneCurves:
    (least, above, means), curves = _scored(result), []
    for time, own in zip(result.times, above, strict=True):
        if own[least] > 0:
            sizes = listed_sizes(least, int(np.flatnonzero(own > 1e-9 * own[least])[-1]))
            value = finite_list(own[sizes] / own[least])
            curves.append(CumulativeCurve(time=time, sizes=sizes.tolist(), value=value))
    found = CloneCurves(cumulative=curves, mean_size=MeanCurve(times=result.times, value=means))
    if result.fixed:
        shares = style.numbers(result.fixed) / np.where(above[:, least] > 0, above[:, least], np.nan)
        found.fixed = FixedCurve(times=result.times, value=finite_list(shares))
    return found


def _simulated(result: ClonesResult) -> list[Sample]:
    least, above, means = _scored(result)
    errors, samples = result.scored.mean_size_se if result.scored else result.mean_surviving_se, []
    for time, own, mean, error in zip(result.times, above, *map(style.numbers, (means, errors)), strict=True):
        if clones := round(result.runs * own[least]):
            sizes = least + np.flatnonzero(np.diff(own[least:], append=0.0) < -0.5 / result.runs)
            effective = np.full(len(sizes), float(clones))
            samples.append(Sample(time, clones, sizes, own[sizes] / own[least], effective, mean, error))
    return samples


def of_distribution(result: CloneSizesResult | ClonesResult) -> list[CloneSet]:
    least = result.scored.min_size if result.scored else 1
    is_chosen = result.provenance.options.get("counted")
    found = CloneSet(result=result, min_size=least, counted=result.counted if is_chosen else None)
    if isinstance(result, ClonesResult):
        return [replace(found, samples=_simulated(result), runs=result.runs)]
    if niche := result.niche:
        found = replace(found, in_niche=True, parts=niche.parts, whole=niche.whole)
    if not (fit := result.fit):
        return [replace(found, models={"": _computed(result)})]
    observed: Any = result.provenance.options["observed"]
    samples = samples_of(observed["counts"], fit.min_size, result.niche)
    curves = fit.clone_curves or _from_expected(fit.counts, fit.min_size)
    return [replace(found, min_size=fit.min_size, samples=samples, models={"": curves})]


def of_data(result: FitResult, place: int) -> CloneSet:
    data, given = result.data[place], _options(result, "data")[place]
    return CloneSet(
        result=result,
        name=data.name,
        min_size=given["min_size"],
        counted=given["counted"],
        is_mutant=bool(given.get("mutant")),
        in_niche=bool(data.niche),
        parts=data.niche.parts if data.niche else None,
        whole=data.niche.whole if data.niche else None,
        samples=samples_of(given["counts"], given["min_size"], data.niche),
        models={"": data.clone_curves or _from_expected(data.classes, given["min_size"])},
    )


def _options(result: FitResult, name: str) -> Any:
    return result.provenance.options[name]


def of_fit(result: FitResult) -> list[CloneSet]:
    return [of_data(result, place) for place, data in enumerate(result.data) if data.kind == "clones"]


def of_prediction(result: FitResult, place: int) -> CloneSet:
    """With the counts of a data set of the very same experiment, if there is one."""
    planned, prediction = _options(result, "predict")[place], result.predictions[place]
    set_up = {name: value for name, value in planned.items() if name not in _NO_SET_UP}
    twins = (
        of_data(result, at)
        for at, own in enumerate(_options(result, "data"))
        if set_up.items() <= own.items()
    )
    twin, space = next(twins, None), planned.get("space")
    return CloneSet(
        result=result,
        name=prediction.name,
        min_size=planned["min_size"],
        counted=planned["counted"],
        in_niche=bool(space),
        parts=planned.get("parts"),
        samples=twin.samples if twin else [],
        models={"": prediction.clone_curves} if prediction.clone_curves else {},
    )


def rival_looks(result: CompareResult) -> dict[str, style.Look]:
    """The best first. It is wider and lies beneath, so that curves which coincide can all be seen."""
    ranking = result.ranking[: style.MOST_LINES]
    return {own.name: style.look(at) | {"linewidth": 1.3 if at else 2.8} for at, own in enumerate(ranking)}


def of_rivals(result: CompareResult, places: dict[str, int]) -> CloneSet:
    """Of one data set, which each fit has at its own place."""
    looks = rival_looks(result)
    sets = {name: of_data(result.fits[name], places[name]) for name in looks if name in places}
    models = {name: own.models[""] for name, own in sets.items()}
    return replace(next(iter(sets.values())), models=models, looks=looks)


def of_comparison(result: CompareResult) -> list[CloneSet]:
    shown = rival_looks(result).keys()
    return [
        of_rivals(result, places)
        for places in result.data_sets
        if any(result.fits[name].data[places[name]].kind == "clones" for name in shown & places.keys())
    ]
