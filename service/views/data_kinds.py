"""How each kind of data set is shown beside its fit."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from core.arrays import Floats
from schemas.data import DataKind
from schemas.fit import ComparedValue, DataFit, FitResult, SizeClass
from service.views import style
from service.views.clones import panels as clone_panels
from service.views.clones.sources import of_fit
from service.views.doses import mark_fitted_doses
from service.views.style import MODEL, OBSERVED, Axes, Panel, label, logarithmic, numbers
from service.views.table import Row

_POINTS: dict[str, Any] = {"marker": "o", "linestyle": "", "color": OBSERVED, "markersize": 4}
_INTENSITY = {"mean": "mean", "log_variance": "variance"}
# Of all the data sets of one kind.
_Panels = Callable[[FitResult, list[DataFit]], Iterator[Panel]]


class Shown(NamedTuple):
    fit: _Panels
    residuals: _Panels
    # Of time, quantity, size, up_to, or_more, observed, expected and residual.
    rows: Callable[[DataFit], Iterator[Row]]


def quantity_label(result: FitResult, quantity: str, given: dict[str, Any]) -> str:
    """In a course, whose data set or planned set is `given`. A definition or a molecule has no known unit."""
    name = label(quantity, 20)
    if given["kind"] == "label_course":
        measure = "labelled share of" if given["measure"] == "share" else "mean label in"
        return f"{measure} {name}{'' if given['scale'] == 1 else ', scaled'}"
    if quantity in (*result.model.definitions, *result.model.molecules):
        return label(quantity)
    return style.density_label(result, "total density" if quantity == "total" else f"density of {name}")


def given_for(result: FitResult, data: DataFit) -> dict[str, Any]:
    sets: Any = result.provenance.options["data"]
    return next(dict(given) for given, own in zip(sets, result.data, strict=True) if own is data)


def _spans(classes: list[SizeClass]) -> tuple[Floats, Floats]:
    """The middle and the width of each class. The last gets a sixth of the axis, if it is open."""
    lows, last = np.array([own.size for own in classes]) - 0.5, classes[-1]
    width = max(1.0, (lows[-1] - lows[0]) / 5) if last.or_more else (last.up_to or last.size) - last.size + 1
    widths = np.append(np.diff(lows), width)
    return lows + widths / 2, widths


def _class_axis(axes: Axes, classes: list[SizeClass], quantity: str) -> None:
    (middles, widths), first, last = _spans(classes), classes[0].size, classes[-1]
    end = middles[-1] + widths[-1] / 2
    axes.set(xlabel=quantity, xlim=(first - 0.5, end))
    axes.locator_params(axis="x", integer=True, nbins=7, min_n_ticks=1)
    if last.or_more:
        clear = min(last.size, middles[-1] - (end - first) / 8)
        ticks = [tick for tick in axes.get_xticks() if first <= tick < clear and tick.is_integer()]
        axes.set_xticks([*ticks, middles[-1]], [*(f"{tick:g}" for tick in ticks), f"{last.size}+"])
    axes.grid(axis="x", visible=False)


def _draw_divisions(classes: list[SizeClass], axes: Axes) -> dict[str, Any]:
    middles, widths = _spans(classes)
    observed = [own.observed for own in classes] / widths
    expected = numbers([own.expected for own in classes]) / widths
    bars = axes.bar(middles, observed, widths, color=OBSERVED, alpha=0.22, edgecolor="white", linewidth=0.6)
    (line,) = axes.plot(middles[:-1], expected[:-1], "o-", color=MODEL, markersize=3, linewidth=1.2)
    axes.plot(middles[-1:], expected[-1:], "o", color=MODEL, markersize=3)
    axes.set_ylabel("cells")
    _class_axis(axes, classes, "divisions")
    if (widths > 1).any():
        style.footnote(axes, "The area of a bar is its count.")
    return {"counted": bars, "model": line}


def _draw_class_residuals(quantity: str, classes: list[SizeClass], axes: Axes) -> None:
    axes.plot(_spans(classes)[0], numbers([own.residual for own in classes]), **_POINTS)
    _class_axis(axes, classes, quantity)


def _class_panels(draw: Callable[..., Any], result: FitResult, sets: list[DataFit]) -> Iterator[Panel]:
    for data in sets:
        for time, group in groupby(data.classes, key=lambda own: own.time):
            yield Panel(style.moment(result, time), partial(draw, list(group)), data.name)


def _clone_panels(result: FitResult, _: list[DataFit]) -> Iterator[Panel]:
    looks = clone_panels.time_looks(sets := of_fit(result))
    return (panel for clones in sets for panel in clone_panels.overview(clones, looks))


def _clone_residuals(result: FitResult, _: list[DataFit]) -> Iterator[Panel]:
    sets = (data for data in result.data if data.kind == "clones")
    for data, clones in zip(sets, of_fit(result), strict=True):
        yield from _class_panels(
            partial(_draw_class_residuals, f"clone size ({clones.size_unit})"), result, [data]
        )


def _class_rows(data: DataFit) -> Iterator[Row]:
    for own in data.classes:
        yield own.time, data.kind, own.size, own.up_to, own.or_more, own.observed, own.expected, own.residual


def values_of(data: DataFit, quantity: str) -> list[ComparedValue]:
    return [own for own in data.values if own.quantity == quantity]


def as_shown(data: DataFit, quantity: str, values: style.Values) -> Floats:
    """A variance is fitted as its logarithm."""
    return (
        np.exp(numbers(values))
        if (data.kind, quantity) == ("intensities", "log_variance")
        else numbers(values)
    )


def draw_measured(result: FitResult, data: DataFit, quantity: str, axes: Axes) -> Any:
    """The points, and the axes for them. Call it after the curves, which the axes then take in."""
    values = values_of(data, quantity)
    times, observed = [own.time for own in values], as_shown(data, quantity, [own.observed for own in values])
    if data.kind == "intensities":
        points: Any = axes.plot(times, observed, **_POINTS)[0]
        axes.set_ylabel(f"{_INTENSITY[quantity]} of log₂ intensity")
        style.footnote(axes, "For intensities, a point is an animal.")
    else:
        sd = numbers([own.sd for own in values])
        errors = observed * np.abs(np.expm1([-sd, sd])) if data.noise == "lognormal" else sd
        points = axes.errorbar(times, observed, errors, elinewidth=0.8, **_POINTS)
        axes.set_ylabel(quantity_label(result, quantity, given_for(result, data)))
        style.footnote(axes, "A measured value has a bar of one sd.")
    axes.set(xlabel=style.time_label(result), xmargin=0.02)
    if data.noise == "lognormal" or (data.kind, quantity) == ("intensities", "log_variance"):
        logarithmic(axes)
        axes.set_ylim(bottom=max(axes.get_ylim()[0], observed.min() / 30))
    mark_fitted_doses(axes, result, data)
    return points


def _draw_values(result: FitResult, data: DataFit, quantity: str, axes: Axes) -> dict[str, Any]:
    curve, shown = data.curves[quantity], partial(as_shown, data, quantity)
    (line,) = axes.plot(curve.times, shown(curve.values), color=MODEL, linewidth=1.5)
    if data.kind == "intensities":
        fitted, sd = numbers(curve.values), values_of(data, quantity)[0].sd
        style.band(axes, curve.times, shown(fitted - sd), shown(fitted + sd), MODEL, 0.12)
    points = draw_measured(result, data, quantity, axes)
    if data.kind == "intensities":
        style.footnote(axes, "Their band is one sd between animals.")
    return {"observed": points, "model": line}


def _draw_value_residuals(result: FitResult, data: DataFit, quantity: str, axes: Axes) -> None:
    values = values_of(data, quantity)
    axes.plot([own.time for own in values], numbers([own.residual for own in values]), **_POINTS)
    axes.set(xlabel=style.time_label(result), xmargin=0.04)


def value_title(data: DataFit, quantity: str) -> str:
    return (
        f"{_INTENSITY[quantity].capitalize()} of intensity" if data.kind == "intensities" else label(quantity)
    )


def _value_panels(draw: Callable[..., Any], result: FitResult, sets: list[DataFit]) -> Iterator[Panel]:
    for data in sets:
        for quantity in data.curves:
            yield Panel(value_title(data, quantity), partial(draw, result, data, quantity), data.name)


def _value_rows(data: DataFit) -> Iterator[Row]:
    for own in data.values:
        yield own.time, own.quantity, None, None, None, own.observed, own.expected, own.residual


_VALUES = Shown(
    partial(_value_panels, _draw_values), partial(_value_panels, _draw_value_residuals), _value_rows
)

KINDS: dict[DataKind, Shown] = {
    "clones": Shown(_clone_panels, _clone_residuals, _class_rows),
    "time_course": _VALUES,
    "label_course": _VALUES,
    "divisions": Shown(
        partial(_class_panels, _draw_divisions),
        partial(_class_panels, partial(_draw_class_residuals, "divisions")),
        _class_rows,
    ),
    "intensities": _VALUES,
}


def by_kind(result: FitResult) -> Iterator[tuple[Shown, list[DataFit]]]:
    for kind in dict.fromkeys(data.kind for data in result.data):
        yield KINDS[kind], [data for data in result.data if data.kind == kind]
