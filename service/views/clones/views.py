"""The plots and tables that every result with clones has."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from service.views import style
from service.views.clones import panels
from service.views.clones.samples import Sample
from service.views.clones.sets import CloneSet
from service.views.present import Views
from service.views.style import Axes, Figure, Look
from service.views.table import Row, Rows

_MOST_PANELS = 20


def _with_clones(sets: list[CloneSet]) -> list[CloneSet]:
    style.require(sets, "No data set is of clones.")
    least = sets[0].min_size
    reach = "reaches `min_size` at" if least > 1 else "survives to"
    style.require(any(own.times for own in sets), f"No clone {reach} any of the times.")
    return [own for own in sets if own.times]


def draw_overview(sets: list[CloneSet], figure: Figure) -> None:
    looks = panels.time_looks(sets := _with_clones(sets))
    style.draw_panels(figure, [own for clones in sets for own in panels.overview(clones, looks)])


def _draw_cumulative(sets: list[CloneSet], figure: Figure) -> None:
    """What was observed has a panel for each time. Other curves are clear in one."""
    if not (sets := _with_clones(sets))[0].samples or sets[0].runs:
        style.draw_panels(figure, list(panels.cumulative(sets[0], panels.time_looks(sets))))
        return
    most = max(1, _MOST_PANELS // len(sets))
    found = [own for clones in sets for own in panels.by_time(clones, most)]
    style.draw_panels(figure, found, most=_MOST_PANELS)


def _can_share_axes(sets: list[CloneSet]) -> bool:
    """Whether they can be told apart by colour, and are in one unit."""
    is_alike = len({(own.size_unit, own.min_size) for own in sets}) == 1
    return is_alike and 1 < len(sets) <= len(style.SERIES) and all(len(own.models) <= 1 for own in sets)


def _draw_together(
    sets: list[CloneSet], figure: Figure, draw: Callable[[Axes, CloneSet, Look], dict[str, Any]]
) -> Axes:
    axes, handles = figure.add_subplot(), {}
    has_one_mutant = sum(clones.is_mutant for clones in sets) == 1
    for place, clones in enumerate(sets):
        colour = {"color": style.MUTANT} if has_one_mutant and clones.is_mutant else {}
        drawn = draw(axes, clones, style.look(place) | colour)
        handles[clones.name] = drawn.get(clones.source) or drawn["model"]
    style.legend(axes, handles)
    return axes


def _draw_mean_size(sets: list[CloneSet], figure: Figure) -> None:
    found = [own for clones in _with_clones(sets) for own in panels.mean_size(clones)]
    style.require(found, "The mean sizes are too large, or their clones too rare.")
    if _can_share_axes(sets):
        panels.frame_means(_draw_together(sets, figure, panels.draw_means))
    else:
        style.draw_panels(figure, found)


def _draw_fixed(sets: list[CloneSet], figure: Figure) -> None:
    found = [own for clones in _with_clones(sets) for own in panels.fixed(clones)]
    style.require(found, "Give the clones' niche as `space`.")
    if len(found) == len(sets) and _can_share_axes(sets):
        panels.frame_fixed(_draw_together(sets, figure, panels.draw_fixed))
    else:
        style.draw_panels(figure, found)


def _draw_scaled(sets: list[CloneSet], figure: Figure) -> None:
    looks = panels.time_looks(sets := _with_clones(sets))
    found = [own for clones in sets for own in panels.scaled(clones, looks)]
    style.require(found, "No mean size is known.")
    style.draw_panels(figure, found)


def _samples(clones: CloneSet) -> Iterator[tuple[Row, Sample]]:
    for sample in clones.samples:
        for animal, own in ((None, sample), *sample.animals.items()):
            yield (clones.name or None, clones.source, animal, sample.time), own


def _cumulative_rows(clones: CloneSet) -> Rows:
    for labels, own in _samples(clones):
        numbers = np.vstack([own.shares, own.interval]).T.tolist()
        yield from ((*labels, size, *row) for size, row in zip(own.sizes.tolist(), numbers, strict=True))
    for name, model in clones.models.items():
        for curve in model.cumulative:
            none = [None] * len(curve.sizes)
            for row in zip(curve.sizes, curve.value, curve.low or none, curve.high or none, strict=True):
                yield clones.name or None, name or "model", None, curve.time, *row


def _mean_rows(clones: CloneSet) -> Rows:
    for labels, own in _samples(clones):
        yield *labels, own.mean, own.mean - own.mean_se, None if own.has_open_bin else own.mean + own.mean_se
    for name, model in clones.models.items():
        curve, none = model.mean_size, [None] * len(model.mean_size.times)
        for row in zip(curve.times, curve.value, curve.low or none, curve.high or none, strict=True):
            yield clones.name or None, name or "model", None, *row


def add_clone_plots(views: Views, sets_of: Callable[[Any], list[CloneSet]]) -> None:
    views.add_plot("cumulative")(lambda result, figure: _draw_cumulative(sets_of(result), figure))
    views.add_plot("mean_size")(lambda result, figure: _draw_mean_size(sets_of(result), figure))
    views.add_plot("scaled")(lambda result, figure: _draw_scaled(sets_of(result), figure))
    views.add_plot("fixed")(lambda result, figure: _draw_fixed(sets_of(result), figure))


def add_clone_tables(views: Views, sets_of: Callable[[Any], list[CloneSet]]) -> None:
    """The numbers in those plots. `low` and `high` are the ends of an error bar, or of a band."""

    @views.add_table("cumulative", "data source animal time size share low high")
    def cumulative(result: Any) -> Rows:
        return (row for clones in sets_of(result) for row in _cumulative_rows(clones))

    @views.add_table("mean_size", "data source animal time mean_size low high")
    def mean_size(result: Any) -> Rows:
        return (row for clones in sets_of(result) for row in _mean_rows(clones))
