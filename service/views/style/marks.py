"""Lines, bands and bars."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from service.views.style.colours import MUTED, Look, look
from service.views.style.layout import MOST_BARS, footnote, legend, named_rows
from service.views.style.scales import LARGEST, Axes, Figure, Values, logarithmic, numbers
from service.views.style.words import figures

MOST_LINES = 12
_MOST_BAND_POINTS = 2000
# Peaks that differ by more than this would leave the smaller flat against the axis.
_WIDE_RANGE = 300


def largest(figure: Figure, series: Mapping[str, Values]) -> list[str]:
    """The names of as many series as can be told apart, in their own order."""
    if len(series) > MOST_LINES and "largest" not in figure.get_supxlabel():
        footnote(figure, f"The {MOST_LINES} largest of {len(series)} are shown.")
    peaks = {name: np.nanmax(np.abs(numbers(values)), initial=0) for name, values in series.items()}
    kept = set(sorted(peaks, key=lambda name: -peaks[name])[:MOST_LINES])
    return [name for name in series if name in kept]


def line(axes: Axes, x: Values, y: Values, **style: Any) -> Any:
    """A few points are marked, so that nobody takes the straight lines between them for results."""
    marks: dict[str, Any] = {"marker": "o", "markersize": 4} if len(x) < 10 else {}
    return axes.plot(numbers(x), numbers(y), **marks | style)[0]


def shown_looks(figure: Figure, series: Mapping[str, Values], looks: Mapping[str, Look]) -> dict[str, Look]:
    """Of the largest series. One that is not in `looks`, or whose look is taken, gets that of no state."""
    shown, spare = dict[str, Look](), map(look, range(MOST_LINES))
    for name in largest(figure, series):
        shown[name] = looks[name] if name in looks and looks[name] not in shown.values() else next(spare)
    return shown


def lines(
    figure: Figure, axes: Axes, x: Values, series: Mapping[str, Values], looks: Mapping[str, Look] = {}
) -> dict[str, Any]:
    """For states, give their `state_looks`."""
    return {
        name: line(axes, x, series[name], **own) for name, own in shown_looks(figure, series, looks).items()
    }


def fit_scale(axes: Axes, series: Mapping[str, Values]) -> None:
    """From 0, or logarithmic if the series differ widely. Call it once they and their bands are drawn."""
    table = np.array([numbers(values) for values in series.values()])
    peaks = np.nanmax(table, axis=1, initial=0)
    peaks, starts = peaks[peaks > 0], table[:, 0][table[:, 0] > 0]
    if np.nanmin(table, initial=0) < 0 or not len(peaks):
        return
    smallest, top = min(peaks.min(), starts.max(initial=0) or np.inf), max(peaks.max(), axes.dataLim.y1)
    if peaks.max() <= _WIDE_RANGE * smallest:
        axes.set_ylim(0, 1.05 * top)
        return
    logarithmic(axes)
    axes.set_ylim(max(axes.get_ylim()[0], 1e-3 * smallest), min(2 * top, LARGEST))
    if axes.dataLim.y0 <= 0:
        footnote(axes, "What reaches 0 runs off the foot of the log axis.")


def band(axes: Axes, x: Values, low: Values, high: Values, colour: str, alpha: float = 0.18) -> Any:
    """Of many points, each group is drawn from its least to its greatest, so that no dip or peak is lost."""
    at, lows, highs = numbers(x), numbers(low), numbers(high)
    if len(x) > _MOST_BAND_POINTS:
        starts = np.linspace(0, len(x) - 1, _MOST_BAND_POINTS).astype(int)
        at, lows, highs = at[starts], np.fmin.reduceat(lows, starts), np.fmax.reduceat(highs, starts)
    return axes.fill_between(at, lows, highs, color=colour, alpha=alpha, linewidth=0)


def zero_line(axes: Axes) -> None:
    axes.axhline(0, color=MUTED, linewidth=0.8, zorder=1.5)


def bars(
    figure: Figure, quantity: str, groups: Mapping[str, Mapping[str, float]], looks: Mapping[str, Look]
) -> None:
    """A bar for each state in each group. `looks` are by group."""
    states = list(next(iter(groups.values())))
    axes, handles = named_rows(figure, states, quantity, bars_each=len(groups)), {}
    states, height = states[:MOST_BARS], 0.75 / len(groups)
    for index, (name, values) in enumerate(groups.items()):
        places = np.arange(len(states)) + height * (index - (len(groups) - 1) / 2)
        widths = numbers([values[state] for state in states])
        handles[name] = axes.barh(places, widths, height, **looks[name])
        axes.bar_label(handles[name], [figures(own) for own in widths], padding=3, fontsize=9)
    axes.margins(x=0.17)
    axes.set_xlim(left=0)
    if len(groups) > 1:
        legend(axes, handles)
