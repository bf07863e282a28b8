"""The steady states at one solution of a pattern's equations: a point, or lines along free unknowns."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.formulas.boxes import centres, merged
from core.formulas.expression import Expression, constant, substitute
from core.formulas.ranges import Span, inside
from core.formulas.zeros import System, Zeros
from core.growth.unknowns import Reduced

_Box = dict[Expression, Floats]

# Powers of ten, from the most natural point of a line.
_SAMPLES = (0, -3, 3, -9, 9, -30, 30)


@dataclass(frozen=True)
class Candidate:
    """A steady state, or a line of them."""

    # Rows of densities: one, or several points of a line with the most natural first.
    points: Floats
    # The relative error of the densities.
    radius: float = 0.0
    # The number of directions in which it can be moved.
    free: int = 0
    # The values that a line runs through, if its one unknown is a signal.
    extent: Span | None = None
    # Rows of densities on either side, if bounds did not show that a steady state lies between.
    unproved: Floats | None = None


def candidates_at(
    pattern: Reduced, known: _Box, natural: float, budget: int
) -> tuple[list[Candidate], list[_Box]]:
    """With the ranges of the free unknowns in which the signs of the densities stay undecided."""
    free = [unknown for unknown in pattern.unknowns if unknown not in known]
    if not free:
        box = np.array([known[unknown] for unknown in pattern.unknowns]).reshape(-1, 2)
        low, high = pattern.program.bounds(box[:, 0], box[:, 1])
        spread = np.where(high < 1e-290, 0.0, (high - low) / np.abs(low))
        radius = float(np.nan_to_num(spread, nan=1.0).max(initial=0.0))
        return [Candidate(pattern.at(box.mean(axis=1)[None]), radius)], []
    values = {unknown: constant(ends.mean()) for unknown, ends in known.items()}
    wanted = pattern.constraints.signs
    signs = zip(substitute(wanted, values.get), wanted.values(), strict=True)
    zeros = System(free, [], {node: sign for node, sign in signs if not node.is_constant}).solve(budget)
    candidates: list[Candidate] = []
    undecided = zeros.undecided
    if len(free) == 1:
        candidates, undecided = lines_of(pattern, known, zeros, natural)
    elif zeros.regions:
        return [Candidate(_spread_over(pattern, known, zeros.regions[0], natural), free=len(free))], []
    return candidates, [known | dict(zip(free, box, strict=True)) for box in undecided]


def lines_of(
    pattern: Reduced, known: _Box, zeros: Zeros, natural: float
) -> tuple[list[Candidate], list[Floats]]:
    """Along the one free unknown; and what stays undecided. The kink at a line's end is part of it."""
    ends = {end for region in zeros.regions for end in region[0].tolist()}
    slivers: list[Floats] = []
    others: list[Floats] = []
    lines = []
    for box in zeros.undecided:
        is_sliver = box[0, 1] < box[0, 0] * (1 + 1e-9) and not ends.isdisjoint(box[0].tolist())
        (slivers if is_sliver else others).append(box)
    for ((low, high),) in (box.tolist() for box in merged([*zeros.regions, *slivers])):
        table = [
            [known[u].mean() if u in known else x for u in pattern.unknowns]
            for x in samples_of(low, high, natural)
        ]
        extent = (low, high) if pattern.unknowns == pattern.signals else None
        lines.append(Candidate(pattern.at(np.array(table)), free=1, extent=extent))
    return lines, others


def samples_of(low: float, high: float, natural: float) -> list[float]:
    choices = (natural, high / 2 if low == 0 else 0.0, 1.0)
    first = next((value for value in choices if low < value < high), inside(low, high))
    return [value for power in _SAMPLES if low < (value := first * 10.0**power) < high] or [low]


def _spread_over(pattern: Reduced, known: _Box, region: Floats, natural: float) -> Floats:
    """Points of a family with several free unknowns, the most even mix first. `region` lies in it."""
    levels = (natural or 1.0) * 10.0 ** np.array(sorted(range(-30, 31), key=abs))
    free = np.vstack([np.outer(levels, np.ones(len(region))), centres(region)])
    columns = iter(free.T)
    table = [np.full(len(free), known[u].mean()) if u in known else next(columns) for u in pattern.unknowns]
    points = pattern.at(np.column_stack(table))
    own = points[:, list(pattern.densities)]
    usable = np.flatnonzero((own > 0).all(axis=1) & np.isfinite(own).all(axis=1))
    unevenness = np.round(np.log10(own[usable].max(axis=1) / own[usable].min(axis=1)))
    return points[usable[np.argsort(unevenness, kind="stable")][: len(_SAMPLES)]]
