"""A scan in small tables: where the tissue is stable, and where that changes."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby

from cellfate._words import Cell, Digest, listed, percent, rounded
from schemas.scan import Branch, ScanResult
from service.views.style import density_label

_ORDER = ("stable", "marginal", "unstable")
# As a share of a branch's extent.
_NEAR = 0.02


def scan_digests(result: ScanResult) -> Iterator[Digest]:
    stretches = sorted(own for branch in result.branches for own in _stretches(result, branch))
    columns = (result.parameter, "stability", density_label(result, "total density"), "present")
    if stretches:
        yield Digest("Steady states", columns, [row for _, row in stretches])
    if grid := result.grid:
        counts = Counter(verdict for row in grid.verdicts for verdict in row)
        rows: list[list[Cell]] = [[own, n, percent(n / counts.total())] for own, n in counts.most_common()]
        yield Digest(
            f"Over {grid.parameter} and {grid.second_parameter}", ("verdict", "points", "share"), rows
        )


def _stretches(result: ScanResult, branch: Branch) -> Iterator[tuple[tuple[int, float], list[str]]]:
    """A row for each run of one stability, after what it is sorted by. The empty tissue counts if stable."""
    count = len(branch.values)
    for stability, run in groupby(range(count), branch.stability.__getitem__):
        own = list(run)
        has_cells = any(branch.total[at] for at in own)
        # A single marginal point is a bifurcation.
        if (stability == "marginal" and len(own) == 1 < count) or not (has_cells or stability == "stable"):
            continue
        points = [(branch.values[at], branch.total[at]) for at in own]
        for place, end in ((0, branch.ends[0]), (-1, branch.ends[1])):
            if 0 < own[place] < count - 1 or end == "vanishes":
                points[place] = _at_bifurcation(result, branch, *points[place])
        (low, first), (high, last) = min(points), max(points)
        present = (name for name, densities in branch.densities.items() if any(densities[at] for at in own))
        row = [
            _span(low, high),
            stability if branch.isolated else f"{stability}, on a line",
            _span(first, last) if has_cells else "0",
            listed(present) if has_cells else "no cells",
        ]
        yield (_ORDER.index(stability), low), row


def _at_bifurcation(result: ScanResult, branch: Branch, value: float, total: float) -> tuple[float, float]:
    """A branch's points stop just short of one. The point itself, if none is near."""
    width, height = max(branch.values) - min(branch.values), max(branch.total)
    near = [
        (own.value, own.total)
        for own in result.bifurcations
        if abs(own.value - value) <= _NEAR * width and abs(own.total - total) <= _NEAR * height
    ]
    return min(near, key=lambda point: abs(point[0] - value), default=(value, total))


def _span(start: float, end: float) -> str:
    return " to ".join(dict.fromkeys(rounded(value, 4) for value in (start, end)))
