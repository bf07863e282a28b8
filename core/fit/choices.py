"""Each way to give the estimates that are `among` some values one of them, and what is known of its peak."""

import math
from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np
from pydantic import BaseModel

from core.fit.maximise import maximise
from core.fit.problem import Point, Problem, described
from core.fit.profile import Visit, is_within
from core.fit.search import PRECISION
from core.fit.space import Space
from core.model.tissue import Tissue
from core.prose import in_words
from schemas.faults import InvalidInput, quoted
from schemas.fit import Estimate, FitRequest, IntervalEnd, ProfilePoint

_MOST_CHOICES = 1000


class Finding(BaseModel):
    """Of one choice."""

    peaks: list[Visit] = []
    # Why it has no peak, or why its highest may be none; and whether that is the search's doing.
    failure: str = ""
    gave_up: bool = False

    @property
    def height(self) -> float:
        return max((peak.log_likelihood for peak in self.peaks), default=-math.inf)


class Choices:
    """They go by their index. For one thread at a time."""

    def __init__(self, tissue: Tissue, request: FitRequest) -> None:
        self._tissue, self._request, self._listed = tissue, request, request.listed
        self._shape = [len(values) for values in self._listed.values()]
        if (count := math.prod(self._shape)) > _MOST_CHOICES:
            raise InvalidInput.at(
                "/estimate",
                f"The values of `among` make {min(count, 10**30):,} combinations, each of which is a fit; at "
                f"most {_MOST_CHOICES:,} are tried. List fewer, or give bounds.",
            )
        self.held = [dict(zip(self._listed, own, strict=True)) for own in product(*self._listed.values())]
        self._problems: dict[int, Problem] = {}
        # Of the choices with which the request is refused.
        self.refusals: dict[int, InvalidInput] = {}

    def problem(self, choice: int) -> Problem | None:
        if choice not in self._problems and choice not in self.refusals:
            try:
                self._problems[choice] = Problem(self._tissue, self._request, self.held[choice])
            except InvalidInput as error:
                self.refusals[choice] = error
        return self._problems.get(choice)

    def refused(self, choice: int) -> Finding:
        """Only a negative rate (a fault of `parameters` or `mutant`) or too small a `space` rules it out."""
        faults = self.refusals[choice].faults
        gave_up = not all(fault.pointer.endswith(("/parameters", "/mutant", "/space")) for fault in faults)
        return Finding(failure=faults[0].detail, gave_up=gave_up)

    def neighbours(self, choice: int) -> Iterator[int]:
        """Those with one estimate at its next value. Smaller ones, which tend to cost less, come first."""
        place = np.unravel_index(choice, self._shape)
        for direction, axis in product((-1, 1), range(len(self._shape))):
            if 0 <= place[axis] + direction < self._shape[axis]:
                yield choice + direction * math.prod(self._shape[axis + 1 :])

    def warm_started(self, choice: int, start: Visit) -> Point | None:
        """The peak that it reaches from that of another choice."""
        if not (problem := self.problem(choice)):
            return None

        def search() -> Point | None:
            point = problem(np.array(start.values))
            return point and maximise(problem, point, precision=PRECISION)

        return problem.confirmed(search, lambda peak: [peak.values] if peak else [])

    def estimates(self, findings: Mapping[int, Finding], best: int) -> tuple[dict[str, Estimate], list[str]]:
        """With their warnings."""
        found = {name: self._estimate(name, findings, best) for name in self._listed}
        warnings = [text for name, own in found.items() for text in self._end_warnings(name, own)]
        for gave_up, outcome in (
            (False, "the model cannot give the data."),
            (
                True,
                "the search found no peak. So the intervals, and even the best fit, may leave out what fits.",
            ),
        ):
            if failed := [
                choice for choice, own in findings.items() if own.failure and own.gave_up == gave_up
            ]:
                choices = in_words([f"({described(self.held[choice])})" for choice in failed])
                warnings.append(f"With {choices}, {outcome} {findings[failed[0]].failure}")
        return found, warnings

    def _estimate(self, name: str, findings: Mapping[int, Finding], best: int) -> Estimate:
        values, value, maximum = self._listed[name], self.held[best][name], findings[best].height
        heights, within, unknown = dict[float, float](), list[float](), list[float]()
        for choice, finding in findings.items():
            own = self.held[choice][name]
            if finding.peaks:
                heights[own] = max(heights.get(own, -math.inf), finding.height)
            within += [own for peak in finding.peaks if is_within(peak, maximum)]
            unknown += [own] if finding.gave_up else []

        def end(sign: int, last: float, bound: float) -> IntervalEnd:
            if findings[best].gave_up or any(sign * (own - last) > 0 for own in unknown):
                return "undetermined"
            return "open" if last == bound else "found"

        low, high = min(within), max(within)
        lower, upper = end(-1, low, values[0]), end(1, high, values[-1])
        return Estimate(
            value=value,
            interval=(None if lower == "undetermined" else low, None if upper == "undetermined" else high),
            ends=(lower, upper),
            at_bound=value in (values[0], values[-1]),
            scale="log"
            if values[0] > 0 and Space(*np.array([values[:1], values[-1:]])).is_log[0]
            else "linear",
            profile=[
                ProfilePoint(value=own, log_likelihood=height) for own, height in sorted(heights.items())
            ],
            among=values,
        )

    def _end_warnings(self, name: str, estimate: Estimate) -> Iterator[str]:
        stages = self._tissue.model.stage_parameters
        is_stages = name in stages or any(
            data.parameters.get(own) == name for data in self._request.data for own in stages
        )
        for word, last, end in zip(
            ("least", "greatest"), estimate.interval, estimate.ends or (), strict=True
        ):
            # Nothing lies below one stage.
            if end == "open" and not (is_stages and last == 1):
                yield (
                    f"The data allow the {word} value that is listed for {quoted(name)}, {last:g}, so they "
                    "may allow others past it."
                )
