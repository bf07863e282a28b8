"""The verdicts that the data leave possible."""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cache

import numpy as np

from core.arrays import Floats
from core.errors import ComputationFailed
from core.fit.chart import Chart
from core.fit.maximise import all_but
from core.fit.problem import Point, Problem
from core.fit.profile import Z_95, Profile, root_deviance
from core.fit.search import Search
from core.model.resolve import resolve
from core.model.tissue import Tissue
from core.verdict.decide import Assessment
from schemas.conditions import Verdict
from schemas.faults import InvalidInput

_TRIES_ON_A_RAY = 4


def _boundary(
    problem: Problem, best: Point, radius: float, generator: np.random.Generator
) -> Iterator[Floats]:
    """Points just inside the 95% region, along the axes of its ellipsoid and as many other directions.

    The ends of the intervals alone would miss it where b and d may be almost anything, but b - d decides.
    """
    chart, count = Chart.about(problem, best), len(best.values)
    if count <= 1:
        return
    eigenvalues, eigenvectors = np.linalg.eigh(chart.curvature)
    rotation = np.linalg.qr(generator.normal(size=(count, count)))[0]
    basis = eigenvectors / np.sqrt(np.maximum(eigenvalues, 1.0))
    for ray in np.hstack([basis, -basis, basis @ rotation, -basis @ rotation]).T:
        reach, found = 0.99 * radius, None
        for _ in range(_TRIES_ON_A_RAY):
            point = chart.evaluate(chart.values_at(reach * ray), all_but(problem, None))
            root = root_deviance(point, best.log_likelihood) if point else 2 * radius
            if point and root <= radius:
                found = point.values
                if root > 0.9 * radius:
                    break
            reach *= np.clip(0.97 * radius / (root or 1e-9), 0.1, 3)
        if found is not None:
            yield found


def points_within(search: Search, maximum: float) -> list[Floats]:
    """The best fit, the ends of the intervals, the boundary, and where an estimate has the model's value.

    That may be special, as an exact balance is, which no other point would hit.
    """
    problem, best, written = search.problem, search.best, search.problem.tissue.parameters
    ends = (side.end for sides in search.profiles for side in sides)
    points = [best.values]
    points += [np.array(end.values) for end in ends if root_deviance(end, maximum) < 1.001 * Z_95]
    radius = math.sqrt(max(Z_95**2 - root_deviance(best, maximum) ** 2, 0.0))
    points += _boundary(problem, best, radius, np.random.default_rng(problem.request.seed or 0))
    lows, highs = np.min(points, axis=0), np.max(points, axis=0)
    for index, name in enumerate(problem.names):
        if lows[index] <= written.get(name, np.nan) <= highs[index]:
            point = Profile(problem, maximum, index, 1).moved(best, written[name])
            if point and root_deviance(point, maximum) <= Z_95:
                points.append(point.values)
    return points


class Verdicts:
    """Judges each set of parameters once."""

    def __init__(self, tissue: Tissue) -> None:
        self._tissue, self._judge, self.warnings = tissue, cache(self._verdict), list[str]()

    def among(self, sets: Iterable[Mapping[str, float]]) -> list[Verdict]:
        """The first is that of the first set, unless there are none."""
        first, *others = (self._judge(tuple(own.items())) for own in sets)
        found: list[Verdict] = [verdict for verdict in others if verdict]
        return list(dict.fromkeys([first or "undetermined", *found])) if first or found else []

    def _verdict(self, parameters: tuple[tuple[str, float], ...]) -> Verdict | None:
        try:
            model = self._tissue.model.model_copy(update={"parameters": dict(parameters)})
            return Assessment(resolve(model, self._tissue.limits)).judgement.verdict
        except InvalidInput as error:
            self.warnings = self.warnings or [f"A verdict is missing. {error.faults[0].detail}"]
            return None
        except ComputationFailed:
            return "undetermined"
