"""The predictions of a fit, as a table and a plot."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from schemas.fit import Band, FitResult, Prediction
from service.views import style
from service.views.clones import panels as clone_panels
from service.views.clones.sets import CloneSet
from service.views.clones.sources import of_prediction
from service.views.data_kinds import quantity_label
from service.views.doses import mark_fitted_doses
from service.views.style import MODEL, UNDETERMINED, Axes, Figure, Panel
from service.views.table import Rows

COLUMNS = "prediction quantity time value low high low_end high_end"
# With fewer times, each has a bar, since nothing is known of what lies between.
_FEWEST_JOINED = 6
_OF_CLONES = {
    "survival": "chance that a clone survives",
    "fixed": "chance that a clone fills the niche",
    "share_fixed": "share of clones that fill the niche",
}


def rows(result: FitResult) -> Rows:
    for prediction in result.predictions:
        for name, band in prediction.quantities.items():
            for *numbers, ends in zip(
                prediction.times, band.value, band.low, band.high, band.ends, strict=True
            ):
                yield prediction.name, name, *numbers, *ends


def draw(result: FitResult, figure: Figure) -> None:
    style.require(result.predictions, "Give the fit `predict`.")
    style.footnote(figure, "Against time, the band has all values that estimates within the 95% region give.")
    if any(own.animals_differ for own in result.estimates.values()):
        style.footnote(figure, "It does not allow for the differences between animals, so it is too narrow.")
    style.draw_panels(figure, list(_panels(result)))


def _panels(result: FitResult) -> Iterator[Panel]:
    planned: Any = result.provenance.options["predict"]
    sets = {at: of_prediction(result, at) for at, own in enumerate(planned) if own["kind"] == "clones"}
    # Its distributions are at its own times, which need not be those of any counts.
    unmeasured = {at: replace(clones, samples=[]) for at, clones in sets.items()}
    looks = clone_panels.time_looks(list(unmeasured.values()))
    for at, prediction in enumerate(result.predictions):
        for name in prediction.quantities:
            counted = sets.get(at) if name == "mean_size" else None
            words = _OF_CLONES.get(name, name) if at in sets else quantity_label(result, name, planned[at])
            own = partial(
                _draw_quantity, result, prediction, name, counted.mean_label if counted else words, counted
            )
            yield Panel("", own, prediction.name)
        if at in sets:
            yield from (own._replace(title="") for own in clone_panels.cumulative(unmeasured[at], looks))


def _draw_quantity(
    result: FitResult, prediction: Prediction, name: str, quantity: str, counted: CloneSet | None, axes: Axes
) -> dict[str, Any]:
    handles = clone_panels.draw_means(axes, replace(counted, models={})) if counted else {}
    for note in _draw_band(axes, prediction.times, prediction.quantities[name]):
        style.footnote(axes, note)
    axes.set(xlabel=style.time_label(result), ylabel=quantity, xmargin=0.04)
    axes.autoscale(axis="x")
    mark_fitted_doses(axes, result, prediction)
    return handles


def _draw_band(axes: Axes, times: list[float], band: Band) -> Iterator[str]:
    """Gives what its marks need said of them."""
    at, (value, low, high) = np.array(times), map(style.numbers, (band.value, band.low, band.high))
    known = np.concatenate([own[np.isfinite(own)] for own in (value, low, high, axes.dataLim.intervaly)])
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
