"""The distribution of a clone's size, computed with no sampling.

The generating function F(z, t) = sum P_n(t) z^n obeys the backward equation. It is integrated at N points
on a circle of radius r < 1, and inverted by FFT. Sizes n + N, n + 2N, ... alias into n, but damped by
r^N, which is chosen far below the accuracy of the result, however heavy the tail.
"""

from collections import Counter

import numpy as np
from scipy.fft import irfft, next_fast_len
from scipy.integrate import LSODA
from scipy.linalg import expm

from core.arrays import Complex, Floats, finite_list, finite_or_none
from core.budget import checkpoint
from core.clones.branching import Branching
from core.clones.labelling import Labelling, label
from core.errors import ComputationFailed
from core.model.provenance import provenance
from core.model.tissue import Tissue
from core.prose import in_words
from schemas.clones import CloneSizesRequest, CloneSizesResult, ComparedCount, Fit, Observed
from schemas.faults import Fault, pointer

_ALIASING = 1e-14
# Points on the circle for each size. Undoing the radius then amplifies rounding by 1e14^(1/6), about 200.
_OVERSAMPLING = 6
# What a probability is good to. A smaller one cannot be told from 0.
_ACCURACY = 1e-11
_BATCH_ENTRIES = 1_000_000


def clone_sizes(tissue: Tissue, request: CloneSizesRequest) -> CloneSizesResult:
    labelling = label(tissue, request, _observation_faults(tissue, request.observed))
    clone = Branching.at_rates(tissue, labelling.rates)
    survival, probabilities = distribution(clone, labelling, labelling.times, request.max_size)
    mean = _mean(clone, labelling)
    warnings = list(labelling.warnings)
    return CloneSizesResult(
        times=labelling.times.tolist(),
        survival=survival.tolist(),
        probabilities=probabilities.tolist(),
        beyond=np.maximum(survival - probabilities[:, 1:].sum(axis=1), 0.0).tolist(),
        mean=finite_list(mean),
        mean_surviving=finite_list(np.where(survival > 1e-22, mean / survival, np.nan)),
        **labelling.description,
        fit=_fit(clone, labelling, request.observed, warnings) if request.observed else None,
        warnings=warnings,
        provenance=provenance(tissue, request),
    )


def distribution(
    clone: Branching, labelling: Labelling, times: Floats, max_size: int
) -> tuple[Floats, Floats]:
    """By time: the chance of a size above 0, and the chances of the sizes from 0 to `max_size`."""
    count = 2 * next_fast_len(_OVERSAMPLING * (max_size + 1) // 2, real=True)
    radius = _ALIASING ** (1 / count)
    # The other half of the circle is the conjugate of this one.
    points = radius * np.exp(-2j * np.pi * np.arange(count // 2 + 1) / count)
    batch = max(1, _BATCH_ENTRIES // (12 * clone.size**2 + len(clone.processes)))
    complements = np.hstack(
        [
            _backward(clone, labelling, points[first : first + batch], times, atol=1e-15)
            for first in range(0, len(points), batch)
        ]
    )
    probabilities = irfft(-complements, count)[:, : max_size + 1] / radius ** np.arange(max_size + 1)
    survival = _backward(clone, labelling, np.zeros(1, np.complex128), times, atol=1e-30)[:, 0].real
    probabilities[:, 0] = 1 - survival
    return np.clip(survival, 0.0, 1.0), np.where(probabilities > 0.01 * _ACCURACY, probabilities, 0.0).clip(
        max=1.0
    )


def _backward(
    clone: Branching, labelling: Labelling, points: Complex, times: Floats, *, atol: float
) -> Complex:
    """1 - F(z, t) for the labelled cell, by time (row) and point z (column).

    The points do not interact, so the Jacobian is banded, and stiff rates cost little.
    """

    def velocity(time: float, flat: Floats) -> Floats:
        checkpoint()
        complements = np.ascontiguousarray(flat).view(np.complex128).reshape(len(points), -1)
        return np.ascontiguousarray(clone.drift(complements)).view(np.float64).ravel()

    first = np.outer(1 - points, labelling.counted).view(np.float64).ravel()
    values = np.tile((1 - points) * labelling.counted[labelling.start], (len(times), 1))
    if not times[-1] or not clone.processes:
        return values
    band = 2 * clone.size - 1
    step = min(times[-1], 1e-6 / clone.rates.max())
    solver = LSODA(
        velocity, 0, first, times[-1], rtol=1e-12, atol=atol, lband=band, uband=band, first_step=step
    )
    row = int(times[0] == 0)
    while row < len(times):
        solver.step()
        if solver.status == "failed" or not np.isfinite(solver.y).all():
            raise ComputationFailed(f"The clone's equations could not be integrated past t = {solver.t:.6g}.")
        while row < len(times) and times[row] <= solver.t:
            state = np.ascontiguousarray(solver.dense_output()(times[row])).view(np.complex128)
            values[row] = state.reshape(len(points), -1)[:, labelling.start]
            row += 1
    return values


def _mean(clone: Branching, labelling: Labelling) -> Floats:
    matrix = clone.drift_slopes(np.zeros(clone.size))
    means = []
    for time in labelling.times:
        checkpoint()
        scaled = matrix * time
        means.append(
            expm(scaled)[labelling.start, labelling.counted].sum() if np.isfinite(scaled).all() else np.nan
        )
    return np.maximum(means, 0.0)


def _observation_faults(tissue: Tissue, observed: Observed | None) -> list[Fault]:
    if observed is None:
        return []
    limits, faults = tissue.limits, []
    for index, count in enumerate(observed.counts):
        where = pointer("observed", "counts", index, "size")
        if count.size < observed.min_size:
            detail = (
                f"The size {count.size} is below `min_size`, {observed.min_size}, the least that was scored."
            )
            faults.append(Fault(pointer=where, detail=detail))
        elif count.size > limits.max_clone_size:
            faults.append(
                Fault(pointer=where, detail=limits.exceeded("max_clone_size", f"The size is {count.size:,}"))
            )
    values = 4 * len({count.time for count in observed.counts}) * max(count.size for count in observed.counts)
    if not faults and values > limits.max_output_values:
        detail = limits.exceeded("max_output_values", f"The comparison would hold {values:,} numbers")
        faults.append(Fault(pointer="/observed/counts", detail=detail))
    return faults[:100]


def _fit(clone: Branching, labelling: Labelling, observed: Observed, warnings: list[str]) -> Fit:
    by_time: dict[float, Counter[int]] = {
        time: Counter() for time in sorted({c.time for c in observed.counts})
    }
    for count in observed.counts:
        by_time[count.time][count.size] += count.clones
    largest, least = max(count.size for count in observed.counts), observed.min_size
    survival, probabilities = distribution(clone, labelling, np.array(list(by_time)), max(largest, 1))
    scored = survival - probabilities[:, 1:least].sum(axis=1) if least else np.ones(len(survival))
    rows, log_likelihood, unlikely = [], 0.0, []
    for (time, seen), chances, scored_chance in zip(by_time.items(), probabilities, scored, strict=True):
        given_scored = chances / scored_chance if scored_chance > _ACCURACY else np.full(len(chances), np.nan)
        for size in range(least, max(seen) + 1):
            expected = finite_or_none(seen.total() * given_scored[size])
            rows.append(ComparedCount(time=time, size=size, observed=seen[size], expected=expected))
            if seen[size] and chances[size] < _ACCURACY:
                unlikely.append(f"size {size} at t = {time:g}")
            elif seen[size]:
                log_likelihood += seen[size] * float(np.log(given_scored[size]))
    if unlikely:
        warnings.append(
            f"There is no log-likelihood: the model gives {in_words(unlikely)} a chance below {_ACCURACY:g}."
        )
    return Fit(log_likelihood=None if unlikely else log_likelihood, min_size=least, counts=rows)
