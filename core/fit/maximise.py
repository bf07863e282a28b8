"""From a start to a peak of the likelihood, and whether it is one."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import minimize

from core.arrays import Bools, Floats
from core.fit.chart import Chart
from core.fit.problem import Point, Problem

# In the chart's coordinates.
_FIRST_RADIUS, _GREATEST_RADIUS = 1.5, 6.0
# A point from which Fisher's scoring expects to gain less is stationary.
_STATIONARY = 1e-4
_SIMPLEX_RESTARTS, _SIMPLEX_POINTS = 6, 150
TOO_MANY_DIGITS = "The likelihood there turns on more digits of the estimates than can be computed."


def all_but(problem: Problem, held: int | None) -> Bools:
    return np.asarray(np.arange(len(problem.names)) != held)


def maximise(
    problem: Problem,
    point: Point,
    *,
    precision: float,
    held: int | None = None,
    steps: int = 100,
    known: Sequence[Point] = (),
) -> Point:
    """Fisher's scoring in a trust region, until about `precision` is left. The estimate `held` does not move.

    It may also run out of steps, or stall at a kink: `is_stationary` tells. Within one sd of a peak that is
    `known`, and no higher, it gives that peak.
    """
    free, radius, linear, tried = all_but(problem, held), _FIRST_RADIUS, False, list[Point]()
    for _ in range(steps if free.any() else 0):
        chart = Chart.about(problem, point, linear=linear)
        for peak in known:
            if 0 <= peak.log_likelihood - point.log_likelihood < 0.5 and chart.distance(peak.values) < 1:
                return peak
        # Secants from afar may overstate the curvature, so they cannot end the search.
        for fall in (100.0, 0.1):
            near = [own for own in tried[-len(free) :] if point.log_likelihood - own.log_likelihood < fall]
            step = chart.best_step(free, radius, curvature=(curvature := with_secants(chart, near)))
            if (expected := chart.gain(step, curvature)) > precision + 1e-15 * abs(point.log_likelihood):
                break
        else:
            break
        trial = chart.evaluate(np.where(free, chart.values_at(step), point.values), free)
        ratio = (trial.log_likelihood - point.log_likelihood) / expected if trial else -1.0
        if trial:
            point, trial = (trial, point) if ratio > 0 else (point, trial)
            tried.append(trial)
        length = float(np.abs(step).max())
        if ratio < 0.1:
            radius, linear = length / 3, not linear
        else:
            radius = min(max(radius, 2 * length), _GREATEST_RADIUS)
    return point


def with_secants(chart: Chart, others: Sequence[Point]) -> Floats:
    """Fisher's information is not the Hessian where the model misfits. Damped BFGS updates mend that."""
    curvature = chart.curvature
    for other in others:
        step = chart.step_to(other.values)
        scales = chart.scales if chart.linear else np.hypot(other.values, chart.units)
        change, modelled = chart.gradient - other.gradient * scales, curvature @ step
        if (assumed := step @ modelled) > 0 and np.abs(step).max() < 1:
            if (found := step @ change) < 0.1 * assumed:
                change += (0.1 * assumed - found) / (assumed - found) * (modelled - change)
            curvature = curvature + change[:, None] * change / (step @ change)
            # The last term keeps it positive definite in spite of rounding.
            curvature += 1e-3 * chart.curvature - modelled[:, None] * modelled / assumed
    return curvature


def is_stationary(problem: Problem, point: Point, held: int | None = None) -> bool:
    chart = Chart.about(problem, point)
    gain = chart.gain(chart.best_step(all_but(problem, held), 1.0))
    return gain < _STATIONARY + 1e-10 * abs(point.log_likelihood)


def settle(problem: Problem, point: Point, *, precision: float, held: int | None = None) -> tuple[Point, str]:
    """As `maximise`, for a point that a claim will rest on. Also gives why it is no peak, if it is none."""
    point = maximise(problem, point, precision=precision, held=held)
    for start in _other_scales(problem, point, held):
        found = maximise(problem, start, precision=precision, held=held)
        if found.log_likelihood > point.log_likelihood + 10 * precision:
            point = found
    for _ in range(_SIMPLEX_RESTARTS):
        if Chart.about(problem, point).resolution < 1e-13:
            return point, TOO_MANY_DIGITS
        if is_stationary(problem, point, held):
            return point, ""
        before, (point, failure) = point, _simplex(problem, point, all_but(problem, held))
        if point.log_likelihood - before.log_likelihood < _STATIONARY:
            return point, failure
        point = maximise(problem, point, precision=precision, held=held)
    return point, "The likelihood was still rising when the search ran out of steps."


def _other_scales(problem: Problem, point: Point, held: int | None) -> Iterator[Point]:
    """A rate that is far too fast or too slow has no gradient. So its other powers of ten are tried."""
    space, free = problem.space, all_but(problem, held)
    for index in np.flatnonzero(Chart.about(problem, point).is_weak & free).tolist():
        is_own, rungs = np.arange(len(free)) == index, list[Point]()
        at_zero = problem(np.where(is_own, 0.0, point.values)) if space.has_zero[index] else None
        for sign in (1, -1):
            for value in sign * space.ladder(index):
                is_within = space.low[index] <= value <= space.high[index]
                if rung := is_within and problem(np.where(is_own, value, point.values)):
                    if at_zero and abs(rung.log_likelihood - at_zero.log_likelihood) < _STATIONARY:
                        break
                    rungs.append(rung)
        rungs.sort(key=lambda rung: -rung.log_likelihood)
        telling = [rung for rung in rungs if not Chart.about(problem, rung).is_weak[index]]
        better = [rung for rung in rungs[:1] if rung.log_likelihood > point.log_likelihood + _STATIONARY]
        yield from [*better, *telling[:1]]


def _simplex(problem: Problem, start: Point, free: Bools) -> tuple[Point, str]:
    """Nelder and Mead's method, for where gradients mislead: at a kink, a jump, or the model's edge."""
    chart, best, failures = Chart.about(problem, start), start, list[str]()
    eigenvalues, eigenvectors = np.linalg.eigh(chart.curvature[np.ix_(free, free)])
    basis, count = (
        np.eye(len(free))[:, free] @ eigenvectors / np.sqrt(np.maximum(eigenvalues, 1.0)),
        free.sum(),
    )

    def cost(shift: Floats) -> float:
        nonlocal best
        point = chart.evaluate(np.where(free, chart.values_at(basis @ shift), start.values), free)
        failures.append("" if point or problem.is_impossible else problem.failure)
        if point and point.log_likelihood > best.log_likelihood:
            best = point
        return start.log_likelihood - point.log_likelihood if point else 1e300

    simplex = np.vstack([np.zeros(count), 0.3 * np.diag(np.where(chart.gradient @ basis < 0, -1.0, 1.0))])
    options = {"initial_simplex": simplex, "xatol": 1e-5, "fatol": np.inf, "maxfev": _SIMPLEX_POINTS * count}
    found = minimize(cost, simplex[0], method="Nelder-Mead", options=options)
    # A point that could not be computed, beside the best, may have been better.
    failure = next(filter(None, failures[-4 * count :]), "")
    return best, failure or ("" if found.success else "The search ran out of steps.")
