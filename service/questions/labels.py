from typing import Any

import numpy as np

from cellfate._words import at_most, moment, percent
from core.labels.report import labels
from schemas.labels import LabelsRequest, LabelsResult
from schemas.ode import Series
from service.catalogue import Computation
from service.views import style
from service.views.by_time import label_digests
from service.views.doses import mark_doses
from service.views.present import Views
from service.views.style import Axes, Figure
from service.views.table import Rows, along

# Below this, a number of divisions is too rare to be seen.
_RAREST = 1e-3
_MOST_MARKED, _MOST_TIMES = 40, 5


def headline(result: LabelsResult) -> list[str]:
    lines = []
    for name, counts in result.divisions.items():
        share, signal, mean = result.share[name][-1], result.signal[name][-1], counts.mean[-1]
        if share is None or signal is None or mean is None:
            lines.append(f"{name} has no {'cells' if share is None else 'labelled cells'}.")
        else:
            lines.append(
                f"In {name}, {percent(share)} of the cells descend from labelled ones, after {mean:.3g} "
                f"divisions on average. The mean label is {signal:.3g}."
            )
    return [f"The label at {moment(result.times[-1], result.provenance.units)}", *at_most(lines, "state")]


QUESTION = Computation(
    route="labels",
    tag="Experiments",
    request=LabelsRequest,
    result=LabelsResult,
    compute=labels,
    headline=headline,
    views=Views(digest=label_digests),
    summary="Follow a label as cells divide and flow between states",
    description="For each state and pool: the share of cells that descend from labelled ones, as in fate "
    "mapping; the mean signal of a label that divisions dilute, such as H2B-GFP; and how often the labelled "
    "cells' lines have divided. Nothing is sampled.",
    examples={
        "H2B-GFP in the basal layer of the oesophagus": {
            "model": "single-progenitor",
            "times": [0, 1, 2],
            "pools": {"basal": ["A", "B"]},
        },
        "Fate mapping through a wound": {
            "model": "three-state",
            "times": {"end": 2, "points": 5},
            "labelled": {"X1": 0.3},
            "interventions": [{"time": 1, "scale": {"X1": 0.5, "X2": 0.5, "X3": 0.5}}],
            "max_divisions": 5,
        },
    },
)


def _draw_series(result: LabelsResult, figure: Figure, series: dict[str, Series], quantity: str) -> Axes:
    style.require(any(value is not None for own in series.values() for value in own), "There are no cells.")
    axes = style.time_axes(figure, result, quantity)
    pools: Any = result.provenance.options.get("pools") or {}
    looks = style.state_looks(name for name in series if name not in pools)
    style.legend(axes, style.lines(figure, axes, result.times, series, looks))
    mark_doses(axes, result)
    return axes


@QUESTION.views.add_plot("share")
def _share_plot(result: LabelsResult, figure: Figure) -> None:
    axes = _draw_series(result, figure, result.share, "share of cells that descend from labelled ones")
    axes.set_ylim(0, 1.04 * axes.dataLim.y1 or 1)
    if axes.dataLim.y0 > 1 - 1e-9:
        style.footnote(figure, "Every cell has the label. The plot of its signal shows how it is diluted.")


@QUESTION.views.add_plot("signal")
def _signal_plot(result: LabelsResult, figure: Figure) -> None:
    axes = _draw_series(result, figure, result.signal, "mean label in a cell")
    if (top := axes.dataLim.y1) > 0:
        style.logarithmic(axes)
        axes.set_ylim(max(axes.get_ylim()[0], 1e-6 * top), 1.3 * top)


@QUESTION.views.add_plot("divisions")
def _divisions_plot(result: LabelsResult, figure: Figure) -> None:
    means = {name: own.mean for name, own in result.divisions.items()}
    axes = _draw_series(result, figure, means, "divisions of a labelled cell's line")
    for name, line in zip(style.largest(figure, means), list(axes.lines), strict=True):
        mean, sd = style.numbers(means[name]), np.sqrt(style.numbers(result.divisions[name].variance))
        style.band(axes, result.times, mean - sd, mean + sd, str(line.get_color()), 0.12)
    axes.set_ylim(bottom=0)
    style.footnote(figure, "The mean, and one standard deviation between cells.")


@QUESTION.views.add_plot("division_shares")
def _division_shares_plot(result: LabelsResult, figure: Figure) -> None:
    present = {name: own.shares for name, own in result.divisions.items() if any(own.shares)}
    style.require(present, "No cell has the label.")
    later = [moment for moment, time in enumerate(result.times) if time] or [0]
    count = min(len(later), _MOST_TIMES)
    shown = [later[-(-len(later) * place // count) - 1] for place in range(1, count + 1)]
    if count < len(later):
        style.footnote(figure, f"{count} of {len(result.times)} times are shown.")
    handles = {}
    for axes, (name, by_time) in style.panels(figure, present.items()):
        most = 2
        for at, colour in zip(shown, style.time_colours(count), strict=True):
            if shares := by_time[at]:
                most = max(most, int(np.flatnonzero(np.array(shares) >= _RAREST * max(shares))[-1]))
                marker = "o" if len(shares) <= 3 * _MOST_MARKED else ""
                (handles[style.moment(result, result.times[at])],) = axes.plot(
                    shares, color=colour, marker=marker, markersize=3.5, linewidth=1.2
                )
        axes.set(title=style.label(name), xlabel="divisions", ylabel="share of labelled cells")
        axes.set(xlim=(-0.5, most + 0.5), ylim=(0, None))
        axes.locator_params(axis="x", integer=True)
    style.shared_legend(figure, handles)


@QUESTION.views.add_table("share", "time state share")
def _share_table(result: LabelsResult) -> Rows:
    return (row for name, own in result.share.items() for row in along(result.times, [name], own))


@QUESTION.views.add_table("signal", "time state signal")
def _signal_table(result: LabelsResult) -> Rows:
    return (row for name, own in result.signal.items() for row in along(result.times, [name], own))


@QUESTION.views.add_table("divisions", "time state mean variance beyond")
def _divisions_table(result: LabelsResult) -> Rows:
    for name, own in result.divisions.items():
        yield from along(result.times, [name], own.mean, own.variance, own.beyond)


@QUESTION.views.add_table("division_shares", "time state divisions share")
def _division_shares_table(result: LabelsResult) -> Rows:
    for name, own in result.divisions.items():
        for time, shares in zip(result.times, own.shares, strict=True):
            yield from ((time, name, count, share) for count, share in enumerate(shares or ()))
