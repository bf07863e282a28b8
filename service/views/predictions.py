"""The predictions of a fit, as a table and a plot."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from schemas.fit import Band, FitResult
from service.views import style
from service.views.data_kinds import quantity_label
from service.views.doses import mark_fitted_doses
from service.views.style import MODEL, UNDETERMINED, Axes, Figure
from service.views.table import Rows

COLUMNS = "prediction quantity time value low high low_end high_end"
# With fewer times, each has a bar, since nothing is known of what lies between.
_FEWEST_JOINED = 6


def rows(result: FitResult) -> Rows:
    for prediction in result.predictions:
        for name, band in prediction.quantities.items():
            for *numbers, ends in zip(
                prediction.times, band.value, band.low, band.high, band.ends, strict=True
            ):
                yield prediction.name, name, *numbers, *ends


def draw(result: FitResult, figure: Figure) -> None:
    style.require(result.predictions, "Give the fit `predict`.")
    bands = [(own, *entry) for own in result.predictions for entry in own.quantities.items()]
    planned: Any = result.provenance.options["predict"]
    kinds = {own.name: given["kind"] for own, given in zip(result.predictions, planned, strict=True)}
    notes = ["The band has all values that estimates within the 95% region give."]
    for axes, (prediction, name, band) in style.panels(figure, bands):
        axes.set(xlabel=style.time_label(result), ylabel=quantity_label(result, name, kinds[prediction.name]))
        if len(result.predictions) > 1:
            axes.set_title(style.label(prediction.name))
        notes += _draw_band(axes, prediction.times, band)
        mark_fitted_doses(axes, result, prediction)
    for note in dict.fromkeys(notes):
        style.footnote(figure, note)


def _draw_band(axes: Axes, times: list[float], band: Band) -> Iterator[str]:
    """Gives what its marks need said of them."""
    at, (value, low, high) = np.array(times), map(style.numbers, (band.value, band.low, band.high))
    known = np.concatenate([own[np.isfinite(own)] for own in (value, low, high)])
    if not known.size:
        return
    margin = 0.08 * np.ptp(known) or 0.1 * abs(known[0]) or 1.0
    is_open = (np.array(band.ends) == "open").T
    bottom = known.min() - margin * (4 if is_open[0].any() else 1)
    edges = (
        max(bottom, 0.0) if known.min() >= 0 else bottom,
        known.max() + margin * (4 if is_open[1].any() else 1),
    )
    low, high = np.where(is_open[0], edges[0], low), np.where(is_open[1], edges[1], high)
    if len(times) >= _FEWEST_JOINED:
        style.band(axes, at, low, high, MODEL)
        style.line(axes, times, band.value, color=MODEL)
    else:
        axes.vlines(at, low, high, color=MODEL, alpha=0.3, linewidth=5)
        axes.plot(at, value, "o", color=MODEL)
    axes.set_ylim(edges)
    for own, edge, marker in zip(is_open, edges, "v^", strict=True):
        if own.any():
            axes.plot(at[own], np.full(own.sum(), edge), marker, color=MODEL, markersize=5, clip_on=False)
            yield "A triangle marks an open end."
    if (is_unknown := (np.array(band.ends) == "undetermined").any(axis=1) & np.isfinite(value)).any():
        axes.plot(at[is_unknown], value[is_unknown], "x", color=UNDETERMINED, markersize=9)
        yield "At a cross the search gave up."
