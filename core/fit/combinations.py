"""Which combinations of the estimates the data fix, where they do not fix the estimates themselves.

The null vectors of Fisher's information are the directions that the data do not see. The rows of its echelon
form are the gradients of what they do see. At one point, such a gradient is that of a weighted sum, and also
of a product of powers. The gradient at a second point tells whether it is either, and the profiles whether it
stays so along the whole ridge.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from core.arrays import Floats, Ints
from core.fit.chart import Chart
from core.fit.problem import Point
from core.graphs import ordered_components
from core.prose import in_words
from schemas.faults import quoted

# An eigenvalue of the information, with a unit diagonal, that counts as 0.
_NULL = 1e-4
# A share of a coefficient that counts as nothing.
_NEGLIGIBLE = 0.02
# In its own sd, how far a combination may stray along the ridge.
_STRAY = 3.0


class Ridge(NamedTuple):
    """Estimates that can make up for one another."""

    estimates: list[int]
    sentence: str


class _Combination(NamedTuple):
    formula: str
    value: float
    is_fixed: bool


def ridges(chart: Chart, level: Floats) -> Iterator[Ridge]:
    """`chart` is that of the best fit, and `level` has a row for each point found to fit all but as well."""
    names, best, space = chart.problem.names, chart.point, chart.problem.space
    units = best.information.diagonal() ** -0.5
    # An estimate that does next to nothing is on no ridge.
    seen = np.flatnonzero(units < 100 * space.largest)
    eigenvalues, eigenvectors = np.linalg.eigh(
        best.information[np.ix_(seen, seen)] * np.outer(*[units[seen]] * 2)
    )
    is_null = eigenvalues < _NULL
    if not is_null.any():
        return
    pivots = seen[qr(eigenvectors[:, ~is_null].T, pivoting=True)[2][: (~is_null).sum()]]
    gradients = _echelon(best, pivots)
    errors = np.sqrt(np.linalg.inv(best.information[np.ix_(pivots, pivots)]).diagonal())
    is_term = np.abs(gradients) * units > _NEGLIGIBLE * units[pivots, None]
    is_term &= np.isin(np.arange(len(names)), seen)
    edges = [(int(i), int(j)) for row in is_term for i in np.flatnonzero(row) for j in np.flatnonzero(row)]
    for group in (sorted(own) for own in ordered_components(len(names), edges) if len(own) > 1):
        rows = np.flatnonzero(np.isin(pivots, group)).tolist()
        probe = _probe(chart, group, pivots[rows], gradients[rows])
        found = list[_Combination | None]()
        for row in rows:
            terms, error = np.flatnonzero(is_term[row]), errors[row]
            found.append(_combination(chart, probe, level, terms, pivots, row, error) if probe else None)
        yield Ridge(group, _sentence(in_words([quoted(names[index]) for index in group]), found))


def _echelon(point: Point, pivots: Ints) -> Floats:
    """For each pivot, the gradient of the one combination that has it and no other pivot."""
    scales = point.information.diagonal()[pivots, None] ** -0.5
    rows = scales * point.information[pivots]
    return np.asarray(scales * np.linalg.lstsq(rows[:, pivots] * scales.T, rows)[0])


def _probe(chart: Chart, group: list[int], pivots: Ints, gradients: Floats) -> Point | None:
    """A point well along the ridge and a little off it, with no regard for the bounds."""
    values, generic = chart.point.values, np.sqrt(np.arange(2, 2 + len(chart.scales)))
    sizes = np.where(values == 0, chart.scales, np.abs(values))
    along = np.where(np.isin(np.arange(len(values)), group), generic * sizes, 0.0)
    along[pivots] -= gradients @ along
    along *= 0.3 / np.abs(along / sizes).max()
    off = np.zeros(len(values))
    off[pivots] = np.minimum(3 * chart.units, 0.05 * sizes)[pivots]
    probes = (chart.problem(values + i * along + j * off) for i in (1, -1) for j in (1, -1))
    return next((own for own in probes if own and own.information.diagonal()[pivots].all()), None)


def _combination(
    chart: Chart, probe: Point, level: Floats, terms: Ints, pivots: Ints, row: int, error: float
) -> _Combination | None:
    """`error` is its sd, in the unit of its pivot."""
    best, space = chart.point, chart.problem.space
    names, values = [chart.problem.names[index] for index in terms], best.values[terms]
    gradient, later = (_echelon(point, pivots)[row, terms] for point in (best, probe))
    as_sum, as_product = (
        np.ptp(ratios) / np.abs(ratios).max()
        for ratios in (later / gradient, later * probe.values[terms] / (gradient * values))
    )
    if as_sum < _NEGLIGIBLE and not as_product < as_sum:
        if np.abs((level[:, terms] - values) @ gradient).max() > _STRAY * error:
            return None
        weights = _weights(gradient * np.sign(gradient @ values or 1.0))
        gains, losses = _by_sign(names, weights, "{1}*{0}")
        spread = max(abs(gradient @ values), np.abs(gradient * (space.high - space.low)[terms]).min() / 5)
        value = abs(gradient @ values) / np.abs(gradient).min()
        return _Combination(" - ".join([" + ".join(gains), *losses]).strip(), value, error < spread / 2)
    if as_product < _NEGLIGIBLE:
        powers = gradient * values
        strays = np.abs(np.log(level[:, terms] / values) @ powers)
        if (is_fixed := error < np.abs(powers).min() / 2) and (strays > _STRAY * error).any():
            return None
        weights = _weights(powers * np.sign(powers[0]))
        above, below = _by_sign(names, weights, "{0}^{1}")
        return _Combination("/".join(["*".join(above), *below]), float(np.prod(values**weights)), is_fixed)
    return None


def _weights(terms: Floats) -> Floats:
    """So that the least is 1 or -1, and one that is all but whole is whole."""
    weights: Floats = terms / np.abs(terms).min()
    return np.where(np.abs(weights - weights.round()) < 1e-3, weights.round(), weights)


def _by_sign(names: Sequence[str], weights: Floats, form: str) -> tuple[list[str], list[str]]:
    """The terms of positive weight, and the others."""
    terms: tuple[list[str], list[str]] = [], []
    for name, weight in zip(names, weights.tolist(), strict=True):
        shown = name if name.isidentifier() else quoted(name)
        terms[weight < 0].append(shown if abs(weight) == 1 else form.format(shown, f"{abs(weight):.4g}"))
    return terms


def _sentence(estimates: str, found: Sequence[_Combination | None]) -> str:
    named = [own for own in found if own]
    if len(named) < len(found):
        return f"The estimates {estimates} can make up for one another, so the data do not fix each alone."
    formulas, values = (
        in_words([own.formula for own in named]),
        in_words([f"{own.value:.4g}" for own in named]),
    )
    if not all(own.is_fixed for own in named):
        return f"The data depend on {estimates} only through {formulas}."
    return f"Of {estimates}, only {formulas} {'is' if len(named) == 1 else 'are'} fixed, at about {values}."
