"""How each kind of data set is shown beside its fit."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from schemas.data import DataKind
from schemas.fit import ComparedValue, DataFit, FitResult, SizeClass
from service.views import style
from service.views.doses import mark_fitted_doses
from service.views.style import MODEL, OBSERVED, Axes, label, logarithmic, numbers
from service.views.table import Row


class Panel(NamedTuple):
    title: str
    draw_fit: Callable[[Axes], None]
    draw_residuals: Callable[[Axes], None]


class Shown(NamedTuple):
    panels: Callable[[FitResult, DataFit], Iterator[Panel]]
    # Of time, quantity, size, up_to, or_more, observed, expected and residual.
    rows: Callable[[DataFit], Iterator[Row]]
    caption: str


class _Words(NamedTuple):
    size: str
    height: str


def quantity_label(result: FitResult, quantity: str, kind: DataKind) -> str:
    """Of a measured or predicted quantity. A definition has no known unit."""
    if kind == "clones":
        return {
            "survival": "chance that a clone survives",
            "mean_size": "mean clone size",
            "fixed": "chance of taking the niche",
            "share_fixed": "share that has the whole niche",
        }.get(quantity, quantity)
    if kind == "label_course":
        return f"label in {label(quantity)}"
    is_density = quantity in result.model.states or quantity not in (
        *result.model.definitions,
        *result.model.molecules,
    )
    return style.density_label(result, f"density of {label(quantity, 20)}") if is_density else label(quantity)


def _spans(classes: list[SizeClass]) -> tuple[Floats, Floats]:
    """The middle and the width of each class. The open one gets a sixth of the axis."""
    lows = np.array([own.size for own in classes]) - 0.5
    widths = np.append(np.diff(lows), max(1.0, (lows[-1] - lows[0]) / 5))
    return lows + widths / 2, widths


def _size_axis(axes: Axes, classes: list[SizeClass], words: _Words) -> None:
    (middles, widths), first, last = _spans(classes), classes[0].size, classes[-1].size
    axes.set(xlabel=words.size, xlim=(first - 0.5, middles[-1] + widths[-1] / 2))
    axes.locator_params(axis="x", integer=True, nbins=7)
    ticks = [
        tick for tick in axes.get_xticks() if first <= tick < last - widths[-1] / 4 and tick.is_integer()
    ]
    axes.set_xticks([*ticks, middles[-1]], [*(f"{tick:g}" for tick in ticks), f"{last}+"])
    axes.grid(axis="x", visible=False)


def _draw_classes(words: _Words, classes: list[SizeClass], axes: Axes) -> None:
    middles, widths = _spans(classes)
    observed = [own.observed for own in classes] / widths
    axes.bar(middles, observed, widths, color=OBSERVED, alpha=0.22, edgecolor="white", linewidth=0.4)
    expected = numbers([own.expected for own in classes]) / widths
    axes.plot(middles[:-1], expected[:-1], "o-", color=MODEL, markersize=3, linewidth=1.2)
    axes.plot(middles[-1:], expected[-1:], "o", color=MODEL, markersize=3)
    axes.set_ylabel(words.height)
    _size_axis(axes, classes, words)


def _draw_class_residuals(words: _Words, classes: list[SizeClass], axes: Axes) -> None:
    axes.plot(
        _spans(classes)[0], numbers([own.residual for own in classes]), "o", color=OBSERVED, markersize=4
    )
    _size_axis(axes, classes, words)


def _class_panels(words: _Words, result: FitResult, data: DataFit) -> Iterator[Panel]:
    for time, group in groupby(data.classes, key=lambda own: own.time):
        own = list(group)
        yield Panel(
            style.moment(result, time),
            partial(_draw_classes, words, own),
            partial(_draw_class_residuals, words, own),
        )


def _class_rows(data: DataFit) -> Iterator[Row]:
    for own in data.classes:
        yield own.time, data.kind, own.size, own.up_to, own.or_more, own.observed, own.expected, own.residual


def _draw_values(result: FitResult, data: DataFit, values: list[ComparedValue], axes: Axes) -> None:
    curve, times = data.curves[values[0].quantity], [own.time for own in values]
    observed, sd = numbers([own.observed for own in values]), numbers([own.sd for own in values])
    errors = observed * np.abs(np.expm1([-sd, sd])) if data.noise == "lognormal" else sd
    axes.errorbar(times, observed, errors, fmt="o", color=OBSERVED, markersize=4, elinewidth=0.8)
    axes.plot(curve.times, numbers(curve.values), color=MODEL)
    axes.set(
        xlabel=style.time_label(result),
        ylabel=quantity_label(result, values[0].quantity, data.kind),
        xmargin=0.02,
    )
    if data.noise == "lognormal":
        logarithmic(axes)
        axes.set_ylim(bottom=max(axes.get_ylim()[0], observed.min() / 30))
    mark_fitted_doses(axes, result, data)


def _draw_value_residuals(result: FitResult, values: list[ComparedValue], axes: Axes) -> None:
    residuals = numbers([own.residual for own in values])
    axes.plot([own.time for own in values], residuals, "o", color=OBSERVED, markersize=4)
    axes.set(xlabel=style.time_label(result), xmargin=0.02)


def _value_panels(result: FitResult, data: DataFit) -> Iterator[Panel]:
    for quantity in data.curves:
        own = [value for value in data.values if value.quantity == quantity]
        yield Panel(
            label(quantity),
            partial(_draw_values, result, data, own),
            partial(_draw_value_residuals, result, own),
        )


def _draw_animals(result: FitResult, data: DataFit, values: list[ComparedValue], axes: Axes) -> None:
    curve, is_log = data.curves[values[0].quantity], values[0].quantity == "log_variance"
    shown = np.exp if is_log else np.asarray
    fitted, sd = numbers(curve.values), values[0].sd
    style.band(axes, curve.times, shown(fitted - sd), shown(fitted + sd), MODEL)
    axes.plot(curve.times, shown(fitted), color=MODEL)
    axes.plot(
        [own.time for own in values],
        shown([own.observed for own in values]),
        "o",
        color=OBSERVED,
        markersize=4,
    )
    axes.set(
        xlabel=style.time_label(result),
        ylabel=f"{'variance' if is_log else 'mean'} of log2 intensity",
        xmargin=0.02,
    )
    if is_log:
        logarithmic(axes)
    mark_fitted_doses(axes, result, data)


def _animal_panels(result: FitResult, data: DataFit) -> Iterator[Panel]:
    for quantity, title in (("mean", "mean"), ("log_variance", "variance")):
        own = [value for value in data.values if value.quantity == quantity]
        yield Panel(
            title, partial(_draw_animals, result, data, own), partial(_draw_value_residuals, result, own)
        )


def _value_rows(data: DataFit) -> Iterator[Row]:
    for own in data.values:
        yield own.time, own.quantity, None, None, None, own.observed, own.expected, own.residual


_BARS, _POINTS = (
    "Bars: observed; the area is the count. Line: fitted.",
    "Points: observed, with one sd. Line: fitted.",
)

KINDS: dict[DataKind, Shown] = {
    "clones": Shown(partial(_class_panels, _Words("clone size", "clones of each size")), _class_rows, _BARS),
    "time_course": Shown(_value_panels, _value_rows, _POINTS),
    "label_course": Shown(_value_panels, _value_rows, _POINTS),
    "divisions": Shown(partial(_class_panels, _Words("divisions", "cells")), _class_rows, _BARS),
    "intensities": Shown(_animal_panels, _value_rows, "A point is an animal. Band: one sd about the fit."),
}
