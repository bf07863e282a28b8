"""A fitted model beside its data."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from core.arrays import Floats
from schemas.fit import ComparedValue, DataFit, FitResult, SizeClass
from service.views.digests import estimates_digests
from service.views.present import Views
from service.views.style import (
    BLUE,
    MUTED,
    RED,
    SKY,
    footnote,
    label,
    logarithmic,
    numbers,
    panels,
    zero_line,
)
from service.views.table import Row, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The fall in log-likelihood at the ends of a 95% interval.
_FALL = 1.9207
_PALE = "#b9e0f6"
_Panel = tuple[str, DataFit, list[SizeClass], list[ComparedValue]]


def _groups(result: FitResult) -> Iterator[_Panel]:
    """One for each time of the clones, and for each quantity of a time course, with its title."""
    for data in result.data:
        name = f"{label(data.name, 20)}: " * (len(result.data) > 1)
        for time, classes in groupby(data.classes, key=lambda own: own.time):
            yield f"{name}t = {time:.4g}", data, list(classes), []
        for quantity in data.curves:
            yield name + label(quantity), data, [], [own for own in data.values if own.quantity == quantity]


def _spans(classes: list[SizeClass]) -> tuple[Floats, Floats]:
    """The middle and the width of each class. The open one gets a sixth of the axis."""
    lows = np.array([own.size for own in classes]) - 0.5
    widths = np.append(np.diff(lows), max(1.0, (lows[-1] - lows[0]) / 5))
    return lows + widths / 2, widths


def _size_axis(axes: Axes, classes: list[SizeClass]) -> None:
    (middles, widths), first, last = _spans(classes), classes[0].size, classes[-1].size
    axes.set(xlabel="clone size", xlim=(first - 0.5, middles[-1] + widths[-1] / 2))
    axes.locator_params(axis="x", integer=True, nbins=7)
    ticks = [
        tick for tick in axes.get_xticks() if first <= tick < last - widths[-1] / 4 and tick.is_integer()
    ]
    axes.set_xticks([*ticks, middles[-1]], [*(f"{tick:g}" for tick in ticks), f"{last}+"])
    axes.grid(axis="x", visible=False)


def _fit_plot(result: FitResult, figure: Figure) -> None:
    groups = list(_groups(result))
    for axes, (title, data, classes, values) in zip(panels(figure, len(groups)), groups, strict=False):
        axes.set_title(title)
        if classes:
            middles, widths = _spans(classes)
            colours = [*[SKY] * (len(classes) - 1), _PALE]
            axes.bar(
                middles,
                [own.observed for own in classes] / widths,
                widths,
                color=colours,
                edgecolor="white",
                linewidth=0.4,
            )
            expected = numbers([own.expected for own in classes]) / widths
            axes.plot(middles[:-1], expected[:-1], "o-", color=RED, markersize=3, linewidth=1.2)
            axes.plot(middles[-1:], expected[-1:], "o", color=RED, markersize=3)
            axes.set_ylabel("clones of each size")
            _size_axis(axes, classes)
            continue
        curve, observed = data.curves[values[0].quantity], numbers([own.observed for own in values])
        sd = numbers([own.sd for own in values])
        errors = observed * np.abs(np.expm1([-sd, sd])) if data.noise == "lognormal" else sd
        axes.errorbar(
            [own.time for own in values], observed, errors, fmt="o", color=BLUE, markersize=4, elinewidth=0.8
        )
        axes.plot(curve.times, numbers(curve.values), color=RED)
        axes.set(xlabel="time", xmargin=0.02)
        if data.noise == "lognormal":
            logarithmic(axes)
            axes.set_ylim(bottom=max(axes.get_ylim()[0], observed.min() / 30))
    if any(data.classes for data in result.data):
        footnote(figure, "Bars: observed; the area is the count. Red: fitted.")
    if any(data.values for data in result.data):
        footnote(figure, "Blue: observed, with one sd. Line: fitted.")


def _residuals_plot(result: FitResult, figure: Figure) -> None:
    groups = list(_groups(result))
    for axes, (title, _, classes, values) in zip(panels(figure, len(groups)), groups, strict=False):
        axes.axhspan(-2, 2, color=SKY, alpha=0.15, linewidth=0)
        zero_line(axes)
        places = _spans(classes)[0] if classes else [own.time for own in values]
        axes.plot(places, numbers([own.residual for own in classes or values]), "o", color=BLUE, markersize=4)
        reach = max(3.0, *np.abs(axes.get_ylim()))
        axes.set(title=title, xlabel="time", ylabel="residual, in sd", ylim=(-reach, reach), xmargin=0.02)
        if classes:
            _size_axis(axes, classes)
    footnote(figure, "If the model is right, about 95% lie in the band, with no pattern.")


def _profiles_plot(result: FitResult, figure: Figure) -> None:
    for axes, (name, estimate) in zip(
        panels(figure, len(result.estimates)), result.estimates.items(), strict=False
    ):
        values = [point.value for point in estimate.profile]
        falls = [point.log_likelihood - result.log_likelihood for point in estimate.profile]
        low, high = estimate.interval
        axes.axvspan(
            values[0] if low is None else low,
            values[-1] if high is None else high,
            color=SKY,
            alpha=0.15,
            linewidth=0,
        )
        axes.axhline(-_FALL, color=MUTED, linewidth=0.9, linestyle="--")
        axes.plot(values, falls, "o-", color=BLUE, markersize=3, linewidth=1.4)
        axes.plot([estimate.value], [0], "o", color=RED, clip_on=False)
        ends = ", ".join("open" if end is None else f"{end:.3g}" for end in estimate.interval)
        axes.set(
            title=f"{estimate.value:.4g} [{ends}]", xlabel=label(name), ylabel="log-likelihood less its peak"
        )
        axes.set(ylim=(-1.7 * _FALL, 0.2), xmargin=0.02)
        if estimate.scale == "log" and values[-1] > 5 * values[0] > 0:
            logarithmic(axes, "x")
        else:
            axes.locator_params(axis="x", nbins=5)
    footnote(figure, "The 95% interval lies above the dashed line.")


def _estimates_table(result: FitResult) -> Table:
    rows = ((name, own.value, *own.interval, own.at_bound) for name, own in result.estimates.items())
    return Table("parameter value low high at_bound", rows)


def _profiles_table(result: FitResult) -> Table:
    rows = (
        (name, point.value, point.log_likelihood)
        for name, estimate in result.estimates.items()
        for point in estimate.profile
    )
    return Table("parameter value log_likelihood", rows)


def _comparison_table(result: FitResult) -> Table:
    def rows(data: DataFit) -> Iterator[Row]:
        for own in data.classes:
            yield (
                data.name,
                own.time,
                "clones",
                own.size,
                own.up_to,
                own.or_more,
                own.observed,
                own.expected,
                own.residual,
            )
        for one in data.values:
            yield (
                data.name,
                one.time,
                one.quantity,
                None,
                None,
                None,
                one.observed,
                one.expected,
                one.residual,
            )

    columns = "data time quantity size up_to or_more observed expected residual"
    return Table(columns, (row for data in result.data for row in rows(data)))


FIT_VIEWS = Views(
    tables={
        "estimates": _estimates_table,
        "fit": _comparison_table,
        "profiles": _profiles_table,
        "residuals": _comparison_table,
    },
    plots={"fit": _fit_plot, "profiles": _profiles_plot, "residuals": _residuals_plot},
    digest=estimates_digests,
)
