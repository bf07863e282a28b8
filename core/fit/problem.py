"""The likelihood of all data sets together."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from typing import Any, TypeVar

import numpy as np

from core.arrays import Floats
from core.budget import checkpoint
from core.errors import ComputationFailed, LimitExceeded
from core.fit.held import holding, stage_faults_of
from core.fit.likelihood import A_SHARE, SITES, Evaluation, Likelihood, likelihood_of
from core.fit.rates import ConstantRates
from core.fit.setting import Impossible, Setting
from core.fit.space import Space
from core.fit.steady import MovingSteadyState, SteadyStates
from core.model.resolve import constant_rate_problem
from core.model.tissue import Tissue
from schemas.estimates import Bounds
from schemas.faults import Fault, InvalidInput, pointer, quoted, raise_if_any, unknown_name, unknown_names
from schemas.fit import FitRequest

_Found = TypeVar("_Found")


@dataclass(frozen=True)
class Point(Evaluation):
    values: Floats
    # The constant rates that could turn negative, then their derivatives.
    margins: Floats
    # For `Chart.about`.
    charts: dict[tuple["Problem", bool], Any] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )


def described(estimates: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.4g}" for name, value in estimates.items())


def _are_whole(values: list[float] | None) -> bool:
    return values is not None and all(own >= 1 and own.is_integer() for own in values)


def _name_faults(tissue: Tissue, request: FitRequest) -> Iterator[Fault]:
    used = set(tissue.parameters)
    for index, data in enumerate(request.data):
        yield from unknown_names("parameter", data.parameters, tissue.parameters, "data", index, "parameters")
        entries = [(pointer("parameters", name), source, "") for name, source in data.parameters.items()]
        for place, source, amount in [*entries, *likelihood_of(data.kind).amounts(data)]:
            if not isinstance(source, str):
                continue
            used.add(source)
            where = pointer("data", index) + place
            if source not in request.estimate:
                yield Fault(pointer=where, detail=unknown_name("estimate", source, request.estimate))
            elif amount == SITES and not _are_whole(request.listed.get(source)):
                detail = (
                    f"{quoted(source)} is {amount}, which is whole and 1 or more. List its values, as in "
                    '{"among": [4, 5, 6, 7, 8]}.'
                )
                yield Fault(pointer=where, detail=detail)
            elif amount and request.estimate[source].low < 0:
                detail = f"{quoted(source)} is {amount}, so its `low` cannot be negative."
                yield Fault(pointer=where, detail=detail)
            elif amount == A_SHARE and request.estimate[source].high > 1:
                yield Fault(pointer=where, detail=f"{quoted(source)} is a share, so its `high` is at most 1.")
    for name in (name for name in request.estimate if name not in used):
        detail = unknown_name("parameter", name, tissue.parameters)
        yield Fault(pointer=pointer("estimate", name), detail=detail)


def _setting(
    tissue: Tissue, bounds: Mapping[str, Bounds], own: frozenset[tuple[str, float | str]]
) -> tuple[Setting, SteadyStates]:
    setting = Setting(tissue, bounds, dict(own))
    for process in setting.bound(setting.tissue).processes:
        if problem := constant_rate_problem(process.id, process.rate / process.stages):
            raise InvalidInput.at("/parameters", problem)
    return setting, cache(partial(MovingSteadyState, setting))


class Problem:
    """A function of the estimates that have bounds. For one thread at a time."""

    def __init__(self, tissue: Tissue, request: FitRequest, held: Mapping[str, float] | None = None) -> None:
        """`held` has a value for each of `request.listed`. Raises `InvalidInput` with every fault."""
        self.tissue, self.request, self.held = tissue, request, dict(held or {})
        self.bounds = {name: own for name, own in request.estimate.items() if isinstance(own, Bounds)}
        for where, count, limit, things in (
            ("/estimate", len(request.estimate), "max_estimates", "estimates"),
            ("/data", len(request.data), "max_data_sets", "data sets"),
        ):
            if count > getattr(tissue.limits, limit):
                raise InvalidInput.at(where, tissue.limits.exceeded(limit, f"There are {count:,} {things}"))
        faults = list(_name_faults(tissue, request))
        if whole := stage_faults_of(tissue, request):
            raise InvalidInput(faults + whole)
        self.parts: list[Likelihood] = []
        settings = cache(partial(_setting, tissue, self.bounds))
        for index, given in enumerate(request.data):
            checkpoint()
            place = pointer("data", index)
            if any(fault.pointer.startswith(f"{place}/") for fault in faults):
                continue
            try:
                data = holding(given, self.held, tissue)
                shared, name = settings(frozenset(data.parameters.items())), data.name or f"data {index + 1}"
                self.parts.append(likelihood_of(data.kind)(*shared, data, name))
            except InvalidInput as error:
                for own in error.faults:
                    where = own.pointer if own.pointer.startswith("/model") else place + own.pointer
                    faults.append(Fault(pointer=where, detail=own.detail))
        raise_if_any(faults)
        self.names = list(self.bounds)
        self._within(Space(*np.reshape([(own.low, own.high) for own in self.bounds.values()], (-1, 2)).T))

    def _within(self, space: Space) -> None:
        self.space = space
        self.rates = ConstantRates(self.parts, space)
        # Why the last point that had no likelihood had none, and whether that is the model's doing.
        self.failure, self.is_impossible = "", False

    @cached_property
    def widened(self) -> "Problem":
        """With far wider bounds."""
        wide = copy(self)
        wide._within(self.space.widened(1000))
        return wide

    def __call__(self, values: Floats) -> Point | None:
        """None where the model cannot give the data, or the computation fails."""
        terms, part = [], None
        try:
            margins = self.rates(values)
            for part in self.parts:
                checkpoint()
                if not (own := part.evaluate(values)).is_finite:
                    raise ComputationFailed("The likelihood, or its gradient, is not a finite number.")
                terms.append(own)
        except LimitExceeded:
            raise
        except ComputationFailed as error:
            place = f"For {quoted(part.name)}, at" if part else "At"
            self.failure = f"{place} {self.describe(values)}: {error}"
            self.is_impossible = isinstance(error, Impossible)
            return None
        total = sum(terms[1:], terms[0])
        return Point(total.log_likelihood, total.gradient, total.information, values, margins)

    def describe(self, values: Iterable[float]) -> str:
        return described(self.estimates(values))

    def estimates(self, values: Iterable[float]) -> dict[str, float]:
        """With those that are held."""
        return dict(zip(self.names, map(float, values), strict=True)) | self.held

    def parameters(self, values: Floats) -> dict[str, float]:
        """All of the model's, without any data set's own."""
        estimates = self.estimates(values)
        return {name: estimates.get(name, value) for name, value in self.tissue.parameters.items()}

    def confirmed(self, search: Callable[[], _Found], points: Callable[[_Found], Iterable[Floats]]) -> _Found:
        """Runs the search; and again without following the steady states, if one was wrong at a point."""
        found = search()
        following = dict.fromkeys(filter(None, (part.experiment.steady for part in self.parts)))
        if not following or all(own.confirms(values) for own in following for values in points(found)):
            return found
        for own in following:
            own.may_follow = False
        return search()
