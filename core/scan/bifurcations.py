"""Finds where eigenvalues cross the imaginary axis along a branch."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from core.arrays import Complex, Floats
from core.scan.continuation import Curve
from core.scan.equations import LENGTH, Equations
from core.steady.stability import Spectrum
from schemas.scan import Bifurcation

_REFINEMENTS = 5
_BISECTIONS = 44
# Then a smooth crossing is interpolated. Nearer to where two branches meet, Newton's method may swap them.
_SMOOTH_BISECTIONS = 18


@dataclass(frozen=True)
class Sample:
    """A point of a branch, with its stability."""

    point: Floats
    # Followed by the parameter's value.
    densities: Floats
    spectrum: Spectrum

    @classmethod
    def along(cls, equations: Equations, points: list[Floats]) -> list["Sample"]:
        table = np.array([equations.densities(point) for point in points])
        return list(map(cls, points, table, equations.free.spectra.along(table)))

    @property
    def eigenvalues(self) -> Complex:
        known = self.spectrum.eigenvalues
        return np.zeros(0, dtype=np.complex128) if known is None else known

    def modes(self, sign: int) -> int:
        """How many clearly grow (1) or decay (-1)."""
        return int((sign * self.eigenvalues.real > self.spectrum.zero_within).sum())


def samples_along(curve: Curve) -> list[Sample]:
    """The branch's points, with more between them wherever an eigenvalue could cross and come back unseen."""
    coarse = Sample.along(curve.equations, curve.points)
    samples = coarse[:1]
    for first, second in pairwise(coarse):
        samples += _refined(curve.equations, first, second, _REFINEMENTS)
    return samples


def _refined(equations: Equations, first: Sample, second: Sample, depth: int) -> list[Sample]:
    """The samples after the first, up to the second."""
    before, after = first.eigenvalues, second.eigenvalues
    if depth and len(before) and len(after):
        nearest = after[np.abs(before[:, None] - after).argmin(axis=1)]
        clearance = np.abs(before.real) + np.abs(nearest.real)
        hasty = (np.abs(nearest - before) > 0.5 * clearance) & (clearance > 100 * first.spectrum.zero_within)
        moving = abs(second.point[-1] - first.point[-1]) > 1e-4
        point = equations.between(first.point, second.point, 0.5) if hasty.any() and moving else None
        if point is not None:
            (middle,) = Sample.along(equations, [point])
            first_half = _refined(equations, first, middle, depth - 1)
            return first_half + _refined(equations, middle, second, depth - 1)
    return [second]


def bifurcations_along(
    curve: Curve, samples: list[Sample], branch: int
) -> Iterator[tuple[Bifurcation, float]]:
    """Each with the width of the bracket that bisection left around it, as a share of the range."""
    # An eigenvalue that is zero within rounding has not crossed yet: compare samples where the fewest are.
    clarity = [sample.modes(1) + sample.modes(-1) for sample in samples]
    clear = [sample for sample, modes in zip(samples, clarity, strict=True) if modes == max(clarity)]
    for first, second in pairwise(clear):
        for before, after in _crossings(curve.equations, first, second):
            if found := _classified(curve.equations, first, second, before, after, branch):
                yield found, abs(after.point[-1] - before.point[-1]) / LENGTH


def _growing(sample: Sample, neutral: int) -> int:
    """The modes that grow, however slowly, apart from those that are neutral all along."""
    real = sample.eigenvalues.real
    return int((real[np.argsort(np.abs(real))[neutral:]] > 0).sum())


def _crossings(equations: Equations, first: Sample, last: Sample) -> Iterator[tuple[Sample, Sample]]:
    """A narrow bracket around each change in the number of growing modes."""
    neutral = len(first.eigenvalues) - first.modes(1) - first.modes(-1)
    before, low = first, 0.0
    for _ in first.eigenvalues:
        if _growing(before, neutral) == _growing(last, neutral):
            return
        after, high = last, 1.0
        for done in range(_BISECTIONS):
            if done >= _SMOOTH_BISECTIONS and not equations.free.spectra.linear.has_switches:
                growing, _, pairs = _crossed(before, after)
                if _is_single(growing, pairs):
                    break
            point = equations.between(first.point, last.point, (low + high) / 2)
            if point is None:
                break
            (middle,) = Sample.along(equations, [point])
            if _growing(middle, neutral) == _growing(before, neutral):
                before, low = middle, (low + high) / 2
            else:
                after, high = middle, (low + high) / 2
        yield before, after
        before, low = after, high


def _crossed(before: Sample, after: Sample) -> tuple[Sample, Sample, list[tuple[complex, complex]]]:
    """The sample with more growing modes, the other, and at both each eigenvalue that changes sides."""
    calm, growing = sorted((after, before), key=lambda sample: int((sample.eigenvalues.real > 0).sum()))
    pairs = [
        (value, min(calm.eigenvalues.tolist(), key=lambda other: abs(other - value), default=value))
        for value in growing.eigenvalues.tolist()
    ]
    return growing, calm, [(value, other) for value, other in pairs if value.real > 0 >= other.real]


def _is_single(growing: Sample, pairs: list[tuple[complex, complex]]) -> bool:
    """Whether one mode crosses, on a course so straight that it cannot be taken for another."""
    if not pairs or len(pairs) != 1 + bool(pairs[0][0].imag):
        return False
    value, other = pairs[0]
    return int((np.abs(growing.eigenvalues - value) < 1e3 * abs(other - value)).sum()) == 1


def _classified(
    equations: Equations, first: Sample, second: Sample, before: Sample, after: Sample, branch: int
) -> Bifurcation | None:
    """None for a mode of an absent cell type along which no cells could arrive."""
    tissue = equations.free.tissue
    growing, calm, pairs = _crossed(before, after)
    # The crossing eigenvalue is the one next to the axis on its growing side.
    nearest = min(growing.eigenvalues, key=lambda value: (value.real <= 0, abs(value.real)))
    crossing, other = pairs[0] if _is_single(growing, pairs) else (nearest, -nearest.conjugate())
    share = crossing.real / (crossing.real - other.real) if crossing.real else 0.5
    chord = second.point - first.point
    start, end = (equations.tangent(sample.point, chord) for sample in (first, second))
    turns = start is not None and end is not None and start[0][-1] * end[0][-1] < 0
    densities = growing.densities + share * (calm.densities - growing.densities)
    arriving = equations.free.arriving(growing.densities, crossing)
    if arriving is None:
        return None
    return Bifurcation(
        kind="hopf" if crossing.imag else "fold" if turns and not arriving else "transcritical",
        value=densities[-1],
        frequency=abs((crossing + share * (other - crossing)).imag) if crossing.imag else None,
        densities=tissue.by_name(densities[:-1]),
        total=tissue.total(densities[:-1]),
        branch=branch,
        states=tissue.names(arriving),
    )
