from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from cellfate._words import at_most, counted, period
from core.arrays import Floats
from core.scan.job import SCAN
from schemas.scan import Branch, ScanRequest, ScanResult
from service.catalogue import JobKind
from service.views import style
from service.views.present import Views
from service.views.scan_digests import scan_digests
from service.views.style import INK, MUTED, NEUTRAL, STABLE, UNSTABLE, VERDICTS, Figure
from service.views.table import Rows, along, cell_type_name

_STABILITY_LOOKS: dict[str, dict[str, Any]] = {
    "stable": {"color": STABLE},
    "unstable": {"color": UNSTABLE, "linestyle": "--", "linewidth": 1.5},
    "marginal": {"color": NEUTRAL, "linestyle": ":"},
}
_MARKERS = {"fold": "s", "hopf": "o", "transcritical": "D"}
_MOST_LABELLED = 8


def headline(result: ScanResult) -> list[str]:
    lines = []
    for one in result.bifurcations:
        event = "two steady states meet and vanish"
        if one.kind == "hopf":
            event = "an oscillation starts or ends"
            if one.frequency:
                event += f", and repeats after {period(one.frequency, result.provenance.units)}"
        elif one.kind == "transcritical":
            event = f"{'+'.join(one.states)} appears or dies out" if one.states else "two steady states cross"
        lines.append(
            f"At {result.parameter} = {one.value:.6g}, {event} ({one.kind.replace('hopf', 'Hopf')})."
        )
    found = counted(len(lines), "bifurcation") if lines else "no bifurcation was found"
    blow_ups = [
        f"Towards {result.parameter} = {one.value:.6g}, it grows without limit." for one in result.blow_ups
    ]
    return [f"Over {result.parameter}: {found}", *at_most(lines, "bifurcation"), *blow_ups]


QUESTION = JobKind(
    route="jobs/scan",
    request=ScanRequest,
    result=ScanResult,
    work=SCAN,
    headline=headline,
    views=Views(digest=scan_digests),
    summary="Map where homeostasis is lost as a parameter changes",
    description="Follows every branch of steady states over a range, around folds, and locates folds, Hopf "
    "points and the points where a cell type appears or dies out. A second parameter adds a grid.",
    examples={
        "The onset of oscillation in a blood lineage": {
            "model": "three-compartment",
            "parameter": "p2",
            "range": [0.3, 0.5],
            "points": 2,
        }
    },
)


def _stretches(branch: Branch) -> Iterator[tuple[str, slice]]:
    """A marginal point, such as a bifurcation, belongs to the stretches on both sides of it."""
    steps = [after if before == "marginal" else before for before, after in pairwise(branch.stability)]
    start = 0
    for stability, group in groupby(steps or branch.stability):
        end = start + len(list(group))
        yield stability, slice(start, end + 1)
        start = end


def _is_log(result: ScanResult, *path: str) -> bool:
    options: Any = result.provenance.options
    for step in path:
        options = options[step]
    return bool(options["spacing"] == "log")


def _totals_in_sight(result: ScanResult) -> Floats:
    """Without the last thousandth of the range before a blow-up, which would flatten all the rest."""
    values = np.concatenate([branch.values for branch in result.branches])
    totals = np.concatenate([branch.total for branch in result.branches])
    places = np.array([blow_up.value for blow_up in result.blow_ups])
    if _is_log(result):
        values, places = np.log(values), np.log(places)
    in_sight = totals[(np.abs(values[:, None] - places) >= 1e-3 * np.ptp(values)).all(axis=1)]
    return np.asarray(in_sight if in_sight.any() else totals)


@QUESTION.views.add_plot("branches")
def _branches_plot(result: ScanResult, figure: Figure) -> None:
    style.require(result.branches, "No steady state was found in this range.")
    axes = figure.add_subplot(
        xlabel=style.label(result.parameter), ylabel=style.density_label(result, "total steady density")
    )
    handles: dict[str, Any] = {}
    for branch in result.branches:
        for stability, part in _stretches(branch):
            marker = "." if len(branch.values) == 1 else ""
            values, totals = branch.values[part], style.numbers(branch.total[part])
            (handles[stability],) = axes.plot(values, totals, marker=marker, **_STABILITY_LOOKS[stability])
    points: dict[str, Any] = {}
    for index, point in enumerate(result.bifurcations):
        (points[point.kind.replace("hopf", "Hopf")],) = axes.plot(
            point.value, point.total, _MARKERS[point.kind], color=INK, markerfacecolor="white", clip_on=False
        )
        if len(result.bifurcations) <= _MOST_LABELLED:
            text, place, offset = (
                style.figures(point.value, 5),
                (point.value, point.total),
                (-6, 7 + 11 * (index % 2)),
            )
            axes.annotate(text, place, offset, textcoords="offset points", ha="right", fontsize=9)
    for blow_up in result.blow_ups:
        points["blow-up"] = axes.axvline(blow_up.value, color=MUTED, linestyle="-.", linewidth=1)
    if 0 < len(result.blow_ups) <= _MOST_LABELLED:
        places = (f"{one.value:.5g} ({style.cell_type_label(one.states)})" for one in result.blow_ups)
        style.footnote(figure, f"Without limit at {style.label(result.parameter)} = {'; '.join(places)}.")
    if _is_log(result):
        style.logarithmic(axes, "x")
    totals = _totals_in_sight(result)
    if any("unbounded" in branch.ends for branch in result.branches) and totals.any():
        least = float(max(np.quantile(totals[totals > 0], 0.05), 1e-9 * totals.max()))
        style.logarithmic_from_zero(axes, least, totals.max())
    style.legend(axes, {name: handles[name] for name in _STABILITY_LOOKS if name in handles}, points)
    if not all(branch.complete for branch in result.branches):
        style.footnote(figure, "A branch could not be followed to its end.")


@QUESTION.views.add_plot("grid")
def _grid_plot(result: ScanResult, figure: Figure) -> None:
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    style.require(result.grid, "Give a `second` parameter.")
    assert result.grid
    found, names = result.grid, list(VERDICTS)
    axes = figure.add_subplot(xlabel=style.label(found.parameter), ylabel=style.label(found.second_parameter))
    codes = np.array([[names.index(verdict) for verdict in row] for row in found.verdicts])
    colours = ListedColormap(list(VERDICTS.values()))
    edges = _edges(found.values), _edges(found.second_values)
    axes.pcolormesh(*edges, codes, cmap=colours, vmin=-0.5, vmax=len(names) - 0.5, rasterized=True)
    if _is_log(result):
        style.logarithmic(axes, "x")
    if _is_log(result, "second"):
        style.logarithmic(axes)
    axes.grid(False)
    style.legend(axes, {names[code]: Patch(color=VERDICTS[names[code]]) for code in np.unique(codes)})


def _edges(values: list[float]) -> list[float]:
    """Halfway between the values, and no further out than the range."""
    return [values[0], *(low / 2 + high / 2 for low, high in pairwise(values)), values[-1]]


@QUESTION.views.add_table("branches", "value branch state density total stability leading_eigenvalue")
def _branches_table(result: ScanResult) -> Rows:
    for index, branch in enumerate(result.branches):
        of_all_states = branch.total, branch.stability, branch.leading_eigenvalue
        for state, densities in branch.densities.items():
            yield from along(branch.values, [index, state], densities, *of_all_states)


@QUESTION.views.add_table("bifurcations", "value branch kind total frequency states")
def _bifurcations_table(result: ScanResult) -> Rows:
    for one in result.bifurcations:
        yield one.value, one.branch, one.kind, one.total, one.frequency, cell_type_name(one.states)


@QUESTION.views.add_table("blow_ups", "value states")
def _blow_ups_table(result: ScanResult) -> Rows:
    return ((one.value, cell_type_name(one.states)) for one in result.blow_ups)


@QUESTION.views.add_table("grid", "value second_value verdict total")
def _grid_table(result: ScanResult) -> Rows:
    if grid := result.grid:
        for second, verdicts, totals in zip(grid.second_values, grid.verdicts, grid.totals, strict=True):
            yield from along(grid.values, [second], verdicts, totals)
