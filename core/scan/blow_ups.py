"""Where a branch leaves for infinity at a finite value of the parameter."""

from collections.abc import Iterator

import numpy as np

from core.arrays import Floats
from core.scan.continuation import Curve
from core.scan.equations import LENGTH
from schemas.scan import BlowUp


def blow_ups_of(curve: Curve) -> Iterator[BlowUp]:
    for end, points in zip(curve.ends, (curve.points[::-1], curve.points), strict=True):
        if end == "unbounded":
            yield _blow_up(curve, points)


def _blow_up(curve: Curve, points: list[Floats]) -> BlowUp:
    last, equations = points[-1], curve.equations
    moves = [last - earlier for earlier in reversed(points)]
    moved = next((move for move in moves if np.abs(move[:-1]).max() > 2), moves[-1])
    growing = np.flatnonzero(equations.occupied)[moved[:-1] > 1e-3 * moved[:-1].max()]
    position = next((edge for edge in (0.0, LENGTH) if abs(edge - last[-1]) <= abs(moved[-1])), last[-1])
    return BlowUp(
        value=equations.free.span.value(position), states=equations.free.tissue.names(growing.tolist())
    )
