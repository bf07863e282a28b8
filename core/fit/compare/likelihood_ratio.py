"""The likelihood-ratio test of a nested pair, with the mixtures of Self and Liang (1987) at a bound."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
from scipy.special import chdtrc

from core.arrays import Floats
from core.fit.animals import overdispersion
from core.fit.chart import Chart
from core.fit.compare.nesting import AGREEMENT, Nesting, Rival, find_nesting, out_of_reach, restricted
from core.fit.goodness import is_rejected
from core.fit.problem import described
from core.prose import in_words
from schemas.compare import LikelihoodRatioTest
from schemas.faults import quoted
from schemas.warnings import Grave

# A statistic below this is the search's rounding.
_NO_GAIN = 1e-6
_ENOUGH_VALUES = 20


def mixed_chance(statistic: float, degrees: int, at_bounds: int, correlation: float | None) -> float:
    """For two values at bounds, the weights follow from the `correlation` of their estimates.

    Without that, or for more, this is the greatest chance that any weights give (Kodde and Palm 1986).
    """
    weights = [0.5, 0.5] if at_bounds else [1.0]
    if at_bounds == 2 and correlation is not None:
        neither = math.acos(correlation) / (2 * math.pi)
        weights = [0.5 - neither, 0.5, neither]
    chances = (own * chdtrc(degrees - fewer, statistic) for fewer, own in enumerate(weights[:degrees]))
    return float(sum(chances)) if statistic else 1.0


def _edges(chart: Chart, nesting: Nesting) -> tuple[Floats, bool]:
    """The normals of the edges that the held values lie on, and whether the simpler fit meets any other."""
    normals = chart.rows[(chart.slack < 1e-12) & chart.rows.any(axis=1)]
    normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    sources = [nesting.restriction[name] for name in chart.problem.names]
    is_held = np.ones(len(normals), dtype=bool)
    for free in {own for own in sources if isinstance(own, str)}:
        direction = np.array([own == free for own in sources]) / chart.scales
        is_held &= np.abs(normals @ direction) < 1e-9 * np.linalg.norm(direction)
    distinct = {tuple(own.round(9)): own for own in normals[is_held]}
    return np.array(list(distinct.values())), not is_held.all()


def _caveats(fuller: Rival, chart: Chart, listed: list[str], *, meets_an_edge: bool) -> Iterator[str]:
    """Each assumption of the chi-square law that fails."""
    data = fuller.result.data
    if any(map(is_rejected, data)):
        yield f"even {quoted(fuller.name)} does not fit"
    if overdispersion(fuller.result) > 1:
        yield "the animals differ, which makes it too small"
    if any(own.sd and len(own.values) < _ENOUGH_VALUES for own in data):
        yield "the noise is estimated from few values, which makes it too small"
    if listed:
        yield f"{in_words(list(map(quoted, listed)))} can take only listed values"
    if meets_an_edge:
        yield "an estimate of the simpler fit lies at a bound"
    eigenvalues = np.linalg.eigvalsh(chart.information)
    if len(eigenvalues) and eigenvalues[0] < 1e-6 + 1e-12 * eigenvalues[-1]:
        yield f"if the simpler model is right, no such data fix all the estimates of {quoted(fuller.name)}"


def likelihood_ratio_test(
    simpler: Rival, fuller: Rival, twins: Mapping[int, int], warnings: list[str]
) -> LikelihoodRatioTest | None:
    """None unless the two are nested. It adds to `warnings`."""
    degrees = len(fuller.best) - len(simpler.best)
    if degrees < 1 or not (nesting := find_nesting(simpler, fuller, twins)):
        return None
    restriction, pair = nesting.restriction, f"{quoted(simpler.name)} against {quoted(fuller.name)}"
    if outside := out_of_reach(simpler, fuller, restriction):
        warnings.append(
            f"There is no test of {pair}: the first is the second with {described(outside)}, which the "
            "second's `estimate` does not allow. Widen it."
        )
        return None

    uses, chart = Counter(restriction.values()), Chart(nesting.problem, nesting.point)
    held = {name: own for name, own in restriction.items() if not isinstance(own, str) or uses[own] > 1}
    held = {name: own for name, own in held.items() if own != name}
    listed = {name: values for name, values in fuller.request.listed.items() if name in held}
    normals, meets_an_edge = _edges(chart, nesting)
    at_bounds = min(
        degrees, len(normals) + sum(held[name] in (own[0], own[-1]) for name, own in listed.items())
    )
    correlation = None
    if len(normals) == 2:
        covariance = normals @ np.linalg.solve(chart.curvature, normals.T)
        correlation = float(np.clip(covariance[0, 1] / np.sqrt(covariance.diagonal().prod()), -1, 1))

    statistic = 2 * (fuller.result.log_likelihood - simpler.result.log_likelihood)
    if statistic < -2 * AGREEMENT:
        chance = None
        warnings.append(
            Grave(
                f"{quoted(fuller.name)} came out worse than {quoted(simpler.name)}, which it contains. So "
                "its search missed the peak, and its rank is too low. Give it the `start` "
                f"{described(restricted(restriction, simpler.best))}."
            )
        )
    else:
        statistic = statistic if statistic > _NO_GAIN else 0.0
        chance = mixed_chance(statistic, degrees, at_bounds, correlation)
        caveats = list(_caveats(fuller, chart, list(listed), meets_an_edge=meets_an_edge))
        if at_bounds > (1 if correlation is None else 2):
            caveats.append(f"{at_bounds} values are held at bounds, which makes it too large")
        if caveats:
            warnings.append(f"The p-value of {pair} is only a guide: {'; '.join(caveats)}.")
    return LikelihoodRatioTest(
        simpler=simpler.name,
        fuller=fuller.name,
        statistic=statistic,
        degrees_of_freedom=degrees,
        p_value=chance,
        held=held,
        at_bounds=at_bounds,
    )
