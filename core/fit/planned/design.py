"""The `design` job: which measurements would fix the estimates best, at the model's own values."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from core.arrays import Bools, Floats, finite_list
from core.errors import ComputationFailed, LimitExceeded
from core.fit.chart import Chart
from core.fit.combinations import ridges
from core.fit.planned.choose import Chooser, standard_errors
from core.fit.planned.sets import Planning
from core.fit.problem import Point
from core.model.provenance import provenance
from core.model.tissue import Tissue
from core.model.warnings import model_warnings
from core.prose import in_words, moment
from core.work import Data, Plan, Work
from schemas.design import CandidateClones, Choice, DesignRequest, DesignResult, Needed, Option
from schemas.estimates import Among
from schemas.faults import Fault, InvalidInput, pointer, quoted, raise_if_any, unknown_name
from schemas.fit import FitRequest

_MOST_OPTIONS = 2000
# Of the chosen measurements, the least and the most that are considered.
_FACTORS = 1e-9, 1e9
# A standard error over this share of the value is only a rough guide to a fit's spread.
_ROUGH = 0.3


def _faults(tissue: Tissue, request: DesignRequest) -> Iterator[Fault]:
    for name, own in request.estimate.items():
        if isinstance(own, Among) or name in tissue.model.stage_parameters:
            detail = (
                f"A listed or whole number has no standard error. Leave {quoted(name)} out of `estimate`."
            )
            yield Fault(pointer=pointer("estimate", name), detail=detail)
        elif name not in tissue.parameters and own.start is None:
            detail = unknown_name("parameter", name, tissue.parameters)
            advice = "If only the sets use this name, give the value to take as true as its `start`."
            yield Fault(pointer=pointer("estimate", name), detail=f"{detail} {advice}")
    if request.target is not None and request.target not in request.estimate:
        yield Fault(pointer="/target", detail=unknown_name("estimate", request.target, request.estimate))


class _Study(Planning):
    """As a function, it gives the information of the data and all options together."""

    def __init__(self, tissue: Tissue, request: DesignRequest) -> None:
        raise_if_any(list(_faults(tissue, request)))
        fit = FitRequest.model_construct(model=request.model, estimate=request.estimate, data=request.data)
        super().__init__(tissue, fit, {}, sets=request.candidates, field="candidates", noun="candidate")
        self.truth = np.array([tissue.parameters.get(name, own.start) for name, own in self.bounds.items()])
        self.choices = [
            Choice(candidate=index, time=time)
            for index, own in enumerate(self.forecasts)
            for time in own.times
        ]
        if len(self.choices) > _MOST_OPTIONS:
            detail = f"There are {len(self.choices):,} options; at most {_MOST_OPTIONS:,} are compared."
            raise InvalidInput.at("/candidates", f"{detail} Give fewer `times`.")

    def informations(self, values: Floats) -> tuple[Floats, Floats]:
        """That of the data, and that of each option. Raises `ComputationFailed`."""
        known, options, place = np.zeros((len(values), len(values))), [], "At"
        try:
            self.rates(values)
            for part in self.measured:
                place = f"For {quoted(part.name)}, at"
                known += part.evaluate(values).information
            if not np.isfinite(known).all():
                raise ComputationFailed("The information of the data is not a finite number.")
            for forecast in self.forecasts:
                place = f"For {quoted(forecast.name)}, at"
                options.append(forecast.informations(values))
        except LimitExceeded:
            raise
        except ComputationFailed as error:
            raise ComputationFailed(f"{place} {self.describe(values)}: {error}") from None
        return known, np.concatenate(options)

    def point(self, values: Floats, information: Floats) -> Point:
        return Point(0.0, 0 * values, information, values, self.rates(values))

    def __call__(self, values: Floats) -> Point | None:
        try:
            known, options = self.informations(values)
        except LimitExceeded:
            raise
        except ComputationFailed:
            return None
        return self.point(values, known + options[_is_measurable(options)].sum(axis=0))


def _is_measurable(options: Floats) -> Bools:
    return np.asarray(np.isfinite(options).all(axis=(1, 2)))


def _factor(known: Floats, added: Floats, ranges: Floats, wanted: Floats) -> float | None:
    """The least multiple of the added information that gives the standard errors, by bisection."""

    def is_enough(factor: float) -> bool:
        return bool((standard_errors(known + factor * added, ranges) <= wanted).all())

    if is_enough(0.0):
        return 0.0
    high = next(filter(is_enough, np.geomspace(*_FACTORS, 19).tolist()), None)
    if high is None:
        return None
    low = high / 10
    while high > (1 + 1e-9) * low:
        low, high = (low, middle) if is_enough(middle := math.sqrt(low * high)) else (middle, high)
    return float(high)


def _design(tissue: Tissue, request: DesignRequest) -> DesignResult:
    study = _Study(tissue, request)
    names, truth, ranges = study.names, study.truth, study.space.high - study.space.low
    known, options = study.informations(truth)
    warnings = [*_warnings(study, _is_measurable(options)), *model_warnings(tissue)]
    options[~_is_measurable(options)] = 0.0
    whole = known + options.sum(axis=0)
    is_unfixed = np.isinf(standard_errors(whole, ranges))
    target = None if request.target is None else names.index(request.target)
    # What cannot be fixed is no guide to the choice.
    target = None if target is None or is_unfixed[target] else target
    indices, is_exhaustive = Chooser(known, options, ranges, target).best(request.choose)
    chosen, added = [study.choices[index] for index in indices], options[indices].sum(axis=0)
    errors, sizes = standard_errors(known + added, ranges), np.where(truth == 0, 1.0, np.abs(truth))
    is_aim = np.array([request.target in (None, name) for name in names])
    factor = _factor(known, added, ranges, np.where(is_aim, request.precision * sizes, np.inf))
    if not is_exhaustive:
        warnings.append("There were too many combinations to try each. No single swap betters the choice.")
    if rough := [quoted(names[at]) for at in np.flatnonzero(np.isfinite(errors) & (errors > _ROUGH * sizes))]:
        warnings.append(
            f"The standard error of {in_words(rough)} is over {_ROUGH:.0%} of the value, and so only a rough "
            "guide: a fit's interval may be lopsided or open."
        )

    def by_name(own: Floats) -> dict[str, float | None]:
        return dict(zip(names, finite_list(own), strict=True))

    alone, further = (standard_errors(own + options, ranges) for own in (known, known + added))
    result = DesignResult(
        summary="",
        values=study.estimates(truth),
        candidates=[own.name for own in study.forecasts],
        options=[
            Option(**dict(choice), standard_errors=by_name(own), with_chosen=by_name(more))
            for choice, own, more in zip(study.choices, alone, further, strict=True)
        ],
        chosen=chosen,
        standard_errors=by_name(errors),
        needed=None if factor is None else _needed(request, chosen, factor),
        unfixed=[name for name, own in zip(names, is_unfixed, strict=True) if own],
        warnings=list(dict.fromkeys(warnings)),
        provenance=provenance(tissue, request),
    )
    found = ridges(Chart(study, study.point(truth, whole)), truth[None]) if result.unfixed else ()
    combinations = [own.sentence for own in found if is_unfixed[own.estimates].any()]
    result.summary = " ".join(_summary(request, result, combinations))
    return result


def _needed(request: DesignRequest, chosen: Sequence[Choice], factor: float) -> Needed:
    candidates = (request.candidates[own.candidate] for own in chosen)
    clones = sum(own.clones for own in candidates if isinstance(own, CandidateClones))
    # Rounding must not ask for one more.
    return Needed(factor=factor, clones=math.ceil(factor * clones * (1 - 1e-5)) if clones else None)


def _warnings(study: _Study, is_measurable: Bools) -> Iterator[str]:
    for part in study.measured:
        yield from part.warnings
    for index, forecast in enumerate(study.forecasts):
        yield from forecast.warnings(study.truth)
        is_own = np.array([own.candidate == index for own in study.choices])
        if times := [f"{time:g}" for time in forecast.times[~is_measurable[is_own]]]:
            yield (
                f"In {quoted(forecast.name)} there is nothing to measure at t = {in_words(times)}: no clone "
                "is large enough, or a quantity has no value or no logarithm. Those options add nothing."
            )
    for name, value in study.estimates(study.truth).items():
        if not study.bounds[name].low <= value <= study.bounds[name].high:
            yield f"The model's value of {quoted(name)}, {value:g}, is taken as true, but is out of bounds."


def _measurements(request: DesignRequest, result: DesignResult) -> Iterator[str]:
    for (index, time), count in Counter((own.candidate, own.time) for own in result.chosen).items():
        own, when = request.candidates[index], moment(time, result.provenance.units)
        if isinstance(own, CandidateClones):
            what = f"{count * own.clones:,} clones at {when}"
        else:
            what = f"{in_words(own.quantities)} at {when}" + (f", {count} times" if count > 1 else "")
            what = f"the {own.measure} in {what}" if own.kind == "label_course" else what
        has_twin = sum(other.kind == own.kind for other in request.candidates) > 1
        yield f"{what} ({result.candidates[index]})" if has_twin else what


def _summary(request: DesignRequest, result: DesignResult, combinations: Sequence[str]) -> Iterator[str]:
    errors, target = result.standard_errors, request.target
    if result.unfixed:
        yield f"No candidate can fix {in_words(list(map(quoted, result.unfixed)))}, even with all its times."
        yield from combinations
    aim = "the estimates" if len(errors) > 1 else quoted(next(iter(errors)))
    aim = quoted(target) if target else aim
    is_hopeless = target in result.unfixed or len(result.unfixed) == len(errors)
    opening = "To learn the most" if is_hopeless else f"To fix {aim} best"
    yield f"{opening}, measure {'; '.join(_measurements(request, result))}."
    fixed = [
        f"{own:.3g} for {quoted(name)}"
        + (f" ({own / abs(value):.1%})" if (value := result.values[name]) else "")
        for name, own in errors.items()
        if own is not None
    ]
    if fixed:
        yield f"The standard error is then {in_words(fixed)}."
    if left := [quoted(name) for name, own in errors.items() if own is None and name not in result.unfixed]:
        yield f"That leaves {in_words(left)} unfixed, which more or other options would fix."
    is_zero = [not value for name, value in result.values.items() if target in (None, name)]
    share = f"{100 * request.precision:g}%"
    size = f"{request.precision:g}" if all(is_zero) else share
    size += f" ({request.precision:g} for a value of 0)" if any(is_zero) and not all(is_zero) else ""
    goal = f"standard error of {size} for {aim}"
    if not (needed := result.needed):
        yield from () if is_hopeless else [f"No amount of these measurements gives a {goal}."]
    elif not needed.factor:
        yield f"The data already give a {goal}."
    elif all(isinstance(request.candidates[own.candidate], CandidateClones) for own in result.chosen):
        split = (
            ", in these proportions" if len({(own.candidate, own.time) for own in result.chosen}) > 1 else ""
        )
        yield f"A {goal} needs {needed.clones:,} clones{split}, if the animals do not differ."
    else:
        clones = f", with {needed.clones:,} clones" if needed.clones else ""
        yield f"A {goal} needs {needed.factor:,.3g} times these measurements{clones}."


def _plan(tissue: Tissue, request: DesignRequest) -> Plan:
    return Plan(seconds=10 * sum(part.seconds for part in _Study(tissue, request).parts))


def _run_chunk(tissue: Tissue, request: DesignRequest, plan: Plan, chunk: int) -> Data:
    return _design(tissue, request).model_dump(mode="json")


def _combine(tissue: Tissue, request: DesignRequest, plan: Plan, chunks: Iterable[Data]) -> DesignResult:
    return DesignResult.model_validate(next(iter(chunks)))


DESIGN = Work(_plan, _run_chunk, _combine)
