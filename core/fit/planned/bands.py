"""The predictions of a fit, with their bands.

A chunk of the fit traces a share of the bands' ends from its own peak. When the chunks are combined, each end
is checked against the whole 95% region, and is traced again if that peak was not the highest.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, product

import numpy as np
from pydantic import BaseModel

from core.arrays import Floats, finite_list
from core.errors import ComputationFailed, LimitExceeded
from core.fit.chart import Chart
from core.fit.planned.forecasts import Forecast
from core.fit.planned.reach import Reach, Reacher, Seeds, Target, farthest
from core.fit.planned.sets import Planning
from core.fit.problem import Point, Problem
from core.fit.profile import TIE, is_within
from core.fit.region import points_within
from core.fit.search import Search
from core.prose import in_words
from schemas.faults import InvalidInput, quoted
from schemas.fit import Band, FitResult, Prediction
from schemas.ode import Firing

_MOST_VALUES = 2000
_LIKELIHOODS_FOR_AN_END = 4


class Traced(BaseModel):
    """Ends that fall from the log-likelihood `maximum`: by planned set, then by the target's index."""

    maximum: float
    reaches: list[dict[int, Reach]]


def planning_of(problem: Problem) -> Planning:
    request = problem.request
    return Planning(
        problem.tissue, request, problem.held, sets=request.predict, field="predict", noun="prediction"
    )


def _targets(forecast: Forecast) -> list[Target]:
    """Neighbours in the list have their ends near one another."""
    places = product((-1, 1), range(len(forecast.quantities)), range(len(forecast.times)))
    return [Target(time, quantity, direction) for direction, quantity, time in places]


def band_seconds(problem: Problem) -> float:
    """The rough cost of all bands. Raises `InvalidInput` for a fault in `predict`."""
    if not problem.request.predict:
        return 0.0
    planning = planning_of(problem)
    if (count := sum(len(own.times) * len(own.quantities) for own in planning.forecasts)) > _MOST_VALUES:
        raise InvalidInput.at(
            "/predict",
            f"There are {count:,} values to predict, each with two searches; at most {_MOST_VALUES:,} are "
            "made. Ask for fewer `times` or `quantities`.",
        )
    return 2 * count * _LIKELIHOODS_FOR_AN_END * sum(part.seconds for part in planning.parts)


def _confirmed(
    problem: Problem, planning: Planning, search: Callable[[], dict[int, Reach]]
) -> dict[int, Reach]:
    """The steady states are confirmed at the ends that are outermost in some estimate."""

    def outermost(found: dict[int, Reach]) -> list[Floats]:
        ends = np.array([own.values for own in found.values() if own.values])
        return list(ends[np.unique([ends.argmin(axis=0), ends.argmax(axis=0)])]) if len(ends) else []

    return planning.confirmed(lambda: problem.confirmed(search, outermost), outermost)


def trace_share(problem: Problem, peak: Point, maximum: float, chunk: int = 0, chunks: int = 1) -> Traced:
    """What cannot be traced is left out, for `add_predictions` to say why."""
    traced = Traced(maximum=maximum, reaches=[{} for _ in problem.request.predict])
    with suppress(InvalidInput):
        planning = planning_of(problem)
        for forecast, found in zip(planning.forecasts, traced.reaches, strict=True):
            targets = _targets(forecast)
            share = range(len(targets) * chunk // chunks, len(targets) * (chunk + 1) // chunks)

            def search(
                own: Forecast = forecast, targets: list[Target] = targets, share: range = share
            ) -> dict[int, Reach]:
                reacher = Reacher(problem, planning, own, peak, maximum)
                return {index: reacher.trace(targets[index]) for index in share}

            try:
                found |= _confirmed(problem, planning, search) if share and problem.names else {}
            except LimitExceeded:
                raise
            except ComputationFailed:
                continue
    return traced


def _is_apart(search: Search, rival: Point) -> bool:
    """Whether there is a valley between it and the best peak, where a ridge would have none."""
    charts = (Chart.about(search.problem, search.best, linear=linear) for linear in (False, True))
    middles = (search.problem(own.values_at(own.step_to(rival.values) / 2)) for own in charts)
    return not any(own and own.log_likelihood > rival.log_likelihood - 0.1 for own in middles)


class _Region:
    """The part of the 95% region that one search found."""

    def __init__(self, search: Search, maximum: float, traced: Iterable[Traced | None]) -> None:
        self._search, self._maximum, self.planning = search, maximum, planning_of(search.problem)
        self._traced = [own for own in traced if own and abs(own.maximum - maximum) <= TIE]
        visits = (visit for side in chain.from_iterable(search.profiles) for visit in side.visits)
        seeds = [*points_within(search, maximum), *(own.values for own in search.rivals)]
        seeds += [np.array(own.values) for own in visits if is_within(own, maximum)]
        self._seeds = np.array(list({own.tobytes(): own for own in seeds}.values()))
        apart = [own for own in search.rivals if _is_apart(search, own)]
        self._apart = [search.best, *apart] if apart else []

    def reaches(self, index: int) -> list[Reach]:
        """For each target of one planned set. Raises `ComputationFailed` where part of it has no forecast."""
        problem, forecast = self._search.problem, self.planning.forecasts[index]
        known = {place: reach for own in self._traced for place, reach in own.reaches[index].items()}

        def search() -> dict[int, Reach]:
            reacher = Reacher(problem, self.planning, forecast, self._search.best, self._maximum)
            tables, found = np.array(list(map(reacher.table, self._seeds))), {}
            seeds = Seeds(Chart.about(problem, self._search.best), self._seeds, tables)
            for place, target in enumerate(_targets(forecast)):
                if not problem.names:
                    found[place] = _only_value(tables[0], target)
                    continue
                reach = known.pop(place, None)
                reach = reach if reach and reach.end != "undetermined" else reacher.trace(target)
                found[place] = reacher.check(target, reach, seeds, self._apart)
            return found

        return list(_confirmed(problem, self.planning, search).values())


def _only_value(table: Floats, target: Target) -> Reach:
    """Where all estimates are `among` listed values."""
    height = target.direction * table[0, target.time, target.quantity]
    return Reach(end="found", height=height) if np.isfinite(height) else Reach(end="undetermined")


def add_predictions(
    result: FitResult, searches: Sequence[tuple[Search, Sequence[Traced | None]]], *, is_whole: bool = True
) -> FitResult:
    """The best search comes first. `is_whole` says that none that gave up is missing from them."""
    best = searches[0][0]
    if not best.problem.request.predict:
        return result
    regions, failure = list[_Region](), ""
    if not is_whole or any(search.failure for search, _ in searches):
        failure = "The search for the best fit gave up."
    try:
        regions = [_Region(own, best.best.log_likelihood, traced) for own, traced in searches if not failure]
    except InvalidInput as error:
        failure = error.faults[0].detail
    try:
        forecasts = (regions[0].planning if regions else planning_of(best.problem)).forecasts
    except InvalidInput as error:
        result.warn([f"At the best fit there is no prediction. {error.faults[0].detail}"])
        return result
    for index, forecast in enumerate(forecasts):
        targets, values = _targets(forecast), np.full((len(forecast.times), len(forecast.quantities)), np.nan)
        reaches, fired = [Reach(end="undetermined", failure=failure)] * len(targets), []
        try:
            values, fired = forecast(best.best.values)[0], forecast.part.fired
            result.warn(forecast.warnings(best.best.values))
            if regions:
                reaches = list(map(farthest, zip(*(own.reaches(index) for own in regions), strict=True)))
        except LimitExceeded:
            raise
        except ComputationFailed as error:
            reaches = [Reach(end="undetermined", failure=str(error))] * len(targets)
        by_target = dict(zip(targets, reaches, strict=True))
        result.predictions.append(_prediction(forecast, values, by_target, fired))
        result.warn(_warnings(forecast, values, by_target))
    if any(own.animals_differ for own in result.estimates.values()):
        result.warn(["The animals differ, which the bands do not allow for. So they are too narrow."])
    return result


def _prediction(
    forecast: Forecast, values: Floats, reaches: dict[Target, Reach], fired: list[Firing]
) -> Prediction:
    def band(quantity: int) -> Band:
        own, times = values[:, quantity], range(len(forecast.times))
        below, above = ([reaches[Target(time, quantity, sign)] for time in times] for sign in (-1, 1))
        low, high = (
            np.array([one.height if one.end == "found" else np.nan for one in side])
            for side in (below, above)
        )
        return Band(
            value=finite_list(own),
            # Rounding must not put the value outside its band.
            low=finite_list(np.minimum(0.0 - low, own)),
            high=finite_list(np.maximum(high, own)),
            ends=[(lower.end, upper.end) for lower, upper in zip(below, above, strict=True)],
        )

    return Prediction(
        name=forecast.name,
        times=forecast.times.tolist(),
        quantities={name: band(index) for index, name in enumerate(forecast.quantities)},
        fired=fired,
    )


def _warnings(forecast: Forecast, values: Floats, reaches: dict[Target, Reach]) -> Iterator[str]:
    def told(is_meant: Callable[[Target, Reach], object]) -> tuple[str, str, str]:
        """The quantities with their times, the estimates that are at a bound, and a failure."""
        own = {target: reach for target, reach in reaches.items() if is_meant(target, reach)}
        names = [quoted(forecast.quantities[index]) for index in sorted({one.quantity for one in own})]
        times = [f"{forecast.times[index]:g}" for index in sorted({one.time for one in own})]
        pinned = dict.fromkeys(quoted(name) for reach in own.values() for name in reach.pinned)
        subject = f"{in_words(names)} in {quoted(forecast.name)} at t = {in_words(times)}" if own else ""
        return subject, in_words(list(pinned)), next((one.failure for one in own.values() if one.failure), "")

    has_value = np.isfinite(values)
    subject, _, failure = told(lambda target, _: not has_value[target.time, target.quantity])
    if subject:
        cause = "There are too few cells or clones to give one." if has_value.any() else failure
        yield f"At the best fit there is no value of {subject}. {cause}".strip()
    subject, _, failure = told(lambda own, reach: reach.end == "undetermined" and has_value[own[:2]])
    if subject:
        yield f"The search gave up on a band of {subject}, which says nothing of the data. {failure}"
    subject, pinned, _ = told(lambda _, reach: reach.end == "open")
    if subject:
        yield f"The data leave a band of {subject} open: only the bound of {pinned} stops it."
    subject, pinned, _ = told(lambda _, reach: reach.end == "found" and reach.pinned)
    if subject:
        yield f"The bound of {pinned} narrows a band of {subject}. Widen it, if the model allows."
