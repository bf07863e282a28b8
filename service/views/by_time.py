"""Results that go by time, in small tables: a row for each of a few times, and a column for each state."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from cellfate._words import Cell, Digest, percent, rounded, timed

# A question should load no other's schemas.
if TYPE_CHECKING:
    from schemas.base import Result
    from schemas.clones import CloneDistribution
    from schemas.gillespie import GillespieResult
    from schemas.labels import LabelsResult
    from schemas.ode import OdeResult, Series
    from schemas.space_job import SpaceResult

_MOST_TIMES = 11
_MOST_COLUMNS = 8
Column = tuple[str, Sequence[Cell]]


def _shown(times: Sequence[float]) -> list[int]:
    """Evenly spread, with the first and the last."""
    last = len(times) - 1
    return [*range(0, last, max(math.ceil(last / (_MOST_TIMES - 1)), 1)), last]


def _by_time(title: str, result: Result, times: Sequence[float], columns: Sequence[Column]) -> Digest:
    """Each column has a cell for each of the `_shown` times."""
    shown = [times[at] for at in _shown(times)]
    cuts = [f"{len(shown)} of {len(times):,} times"] if len(shown) < len(times) else []
    if len(columns) > _MOST_COLUMNS:
        cuts.append(f"{_MOST_COLUMNS} of {len(columns):,} columns")
    names, cells = zip((timed("time", result.provenance.units), shown), *columns[:_MOST_COLUMNS], strict=True)
    return Digest(", ".join([title, *cuts]), names, list(zip(*cells, strict=True)))


def _at(times: Sequence[float], values: Sequence[float | None]) -> Series:
    return [values[at] for at in _shown(times)]


def _percents(times: Sequence[float], shares: Sequence[float | None]) -> list[Cell]:
    return [None if share is None else percent(share) for share in _at(times, shares)]


def _figures(times: Sequence[float], values: Sequence[float | None]) -> Series:
    return [None if value is None else float(f"{value:.4g}") for value in _at(times, values)]


def _spreads(times: Sequence[float], means: Series, sds: Series) -> list[Cell]:
    return [
        None if mean is None else rounded(mean, 4) + (f" ± {rounded(sd, 2)}" if sd else "")
        for mean, sd in zip(_at(times, means), _at(times, sds), strict=True)
    ]


def _counts(times: Sequence[float], means: Mapping[str, Series], sds: Mapping[str, Series]) -> list[Column]:
    return [(name, _spreads(times, own, sds[name])) for name, own in means.items()]


def densities_by_time(result: OdeResult) -> Digest:
    times = result.times
    columns: list[Column] = [(name, _at(times, own)) for name, own in result.densities.items()]
    if len(columns) > 1:
        columns.insert(0, ("all cells", _at(times, result.total)))
    return _by_time("Densities over time", result, times, columns)


def counts_by_time(result: GillespieResult) -> Digest:
    times, columns = result.times, _counts(result.times, result.mean, result.sd)
    if len(columns) > 1:
        columns.insert(0, ("all cells", _spreads(times, result.total.mean, result.total.sd)))
    if any(result.extinct):
        columns.insert(1, ("runs with no cells", _percents(times, result.extinct)))
    return _by_time(
        "Counts over time" + (", as mean ± sd" if result.runs > 1 else ""), result, times, columns
    )


def clone_digests(result: CloneDistribution) -> Iterator[Digest]:
    times = result.times
    columns: list[Column] = [
        ("clones that survive", _percents(times, result.survival)),
        ("their mean size", _figures(times, result.mean_surviving)),
    ]
    if scored := result.scored:
        columns.append((f"clones of size {scored.min_size} or more", _percents(times, scored.share)))
        columns.append(("mean size of those", _figures(times, scored.mean_size)))
    if fixed := getattr(result, "fixed", None):
        columns.append(("clones that fill the niche", _percents(times, fixed)))
    yield _by_time("Clones", result, times, columns)


def label_digests(result: LabelsResult) -> Iterator[Digest]:
    times = result.times
    shares = [(name, _percents(times, own)) for name, own in result.share.items()]
    tables: dict[str, Sequence[Column]] = {
        "Cells that descend from labelled ones": shares,
        "The mean label in a cell": [(name, _figures(times, own)) for name, own in result.signal.items()],
        "The mean number of divisions": [
            (n, _figures(times, own.mean)) for n, own in result.divisions.items()
        ],
    }
    # Where every cell is labelled, the shares say nothing.
    is_telling = any(cell not in (None, "100%") for _, cells in shares for cell in cells)
    for title, columns in tables.items():
        if is_telling or columns is not shares:
            yield _by_time(title, result, times, columns)


def space_digests(result: SpaceResult) -> Iterator[Digest]:
    times = result.times
    columns: list[Column] = [
        ("cells", _spreads(times, result.total.mean, result.total.sd)),
        ("clones that survive", _percents(times, result.clones.surviving)),
        ("their mean size", _figures(times, result.clones.mean_size)),
    ]
    if result.mutant_share:
        columns.append(("mutant cells", _percents(times, result.mutant_share)))
    yield _by_time("The whole space", result, times, columns)
