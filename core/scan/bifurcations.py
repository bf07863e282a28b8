"""Finds where eigenvalues cross the imaginary axis along a branch."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from core.arrays import Complex, Floats
from core.scan.continuation import Curve
from core.scan.equations import Equations
from core.steady.stability import Spectrum
from schemas.scan import Bifurcation

_REFINEMENTS = 5
_BISECTIONS = 44


@dataclass(frozen=True)
class Station:
    """A point of a branch, with its stability."""

    point: Floats
    # Followed by the parameter's value.
    densities: Floats
    spectrum: Spectrum

    @classmethod
    def at(cls, equations: Equations, point: Floats, *, rough: bool = False) -> "Station":
        densities = equations.densities(point)
        return cls(point, densities, equations.free.spectrum(densities, rough=rough))

    @property
    def eigenvalues(self) -> Complex:
        known = self.spectrum.eigenvalues
        return np.zeros(0, dtype=np.complex128) if known is None else known

    def modes(self, sign: int) -> int:
        """How many clearly grow (1) or decay (-1)."""
        return int((sign * self.eigenvalues.real > self.spectrum.zero_within).sum())


def stations_along(curve: Curve) -> list[Station]:
    """The branch's points, with more between them wherever an eigenvalue could cross and come back unseen."""
    coarse = [Station.at(curve.equations, point) for point in curve.points]
    stations = coarse[:1]
    for first, second in pairwise(coarse):
        stations += _refined(curve.equations, first, second, _REFINEMENTS)
    return stations


def _refined(equations: Equations, first: Station, second: Station, depth: int) -> list[Station]:
    """The stations after the first, up to the second."""
    before, after = first.eigenvalues, second.eigenvalues
    if depth and len(before) and len(after):
        nearest = after[np.abs(before[:, None] - after).argmin(axis=1)]
        clearance = np.abs(before.real) + np.abs(nearest.real)
        hasty = (np.abs(nearest - before) > 0.5 * clearance) & (clearance > 100 * first.spectrum.zero_within)
        moving = abs(second.point[-1] - first.point[-1]) > 1e-4
        if (
            hasty.any()
            and moving
            and (point := equations.between(first.point, second.point, 0.5)) is not None
        ):
            middle = Station.at(equations, point)
            return _refined(equations, first, middle, depth - 1) + _refined(
                equations, middle, second, depth - 1
            )
    return [second]


def bifurcations_along(curve: Curve, stations: list[Station], branch: int) -> Iterator[Bifurcation]:
    # An eigenvalue that is zero within rounding has not crossed yet: compare stations where the fewest are.
    clarity = [station.modes(1) + station.modes(-1) for station in stations]
    clear = [station for station, modes in zip(stations, clarity, strict=True) if modes == max(clarity)]
    for first, second in pairwise(clear):
        for before, after in _crossings(curve.equations, first, second):
            if found := _classified(curve.equations, first, second, before, after, branch):
                yield found


def _growing(station: Station, neutral: int) -> int:
    """The modes that grow, however slowly, apart from those that are neutral all along."""
    real = station.eigenvalues.real
    return int((real[np.argsort(np.abs(real))[neutral:]] > 0).sum())


def _crossings(equations: Equations, first: Station, last: Station) -> Iterator[tuple[Station, Station]]:
    """A narrow bracket around each change in the number of growing modes."""
    neutral = len(first.eigenvalues) - first.modes(1) - first.modes(-1)
    before, low = first, 0.0
    for _ in first.eigenvalues:
        if _growing(before, neutral) == _growing(last, neutral):
            return
        after, high = last, 1.0
        for _ in range(_BISECTIONS):
            point = equations.between(first.point, last.point, (low + high) / 2)
            if point is None:
                break
            middle = Station.at(equations, point, rough=not first.spectrum.is_precise)
            if _growing(middle, neutral) == _growing(before, neutral):
                before, low = middle, (low + high) / 2
            else:
                after, high = middle, (low + high) / 2
        yield before, after
        before, low = after, high


def _classified(
    equations: Equations, first: Station, second: Station, before: Station, after: Station, branch: int
) -> Bifurcation | None:
    """None for a mode of an absent cell type along which no cells could arrive."""
    tissue = equations.free.tissue
    # The crossing eigenvalue is the one next to the axis on its growing side.
    growing = max(before, after, key=lambda station: int((station.eigenvalues.real > 0).sum())).eigenvalues
    crossing = min(growing, key=lambda value: (value.real <= 0, abs(value.real)))
    chord = second.point - first.point
    slopes = [equations.tangent(station.point, chord) for station in (first, second)]
    turns = slopes[0] is not None and slopes[1] is not None and slopes[0][0][-1] * slopes[1][0][-1] < 0
    densities = (before.densities + after.densities) / 2
    arriving = equations.free.arriving(densities, crossing)
    if arriving is None:
        return None
    return Bifurcation(
        kind="hopf" if crossing.imag else "fold" if turns and not arriving else "transcritical",
        value=densities[-1],
        frequency=abs(crossing.imag) if crossing.imag else None,
        densities=tissue.by_name(densities[:-1]),
        total=tissue.total(densities[:-1]),
        branch=branch,
        states=tissue.names(arriving),
    )
