"""What all plots share: colours, labels, panels and lines."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from cellfate._words import printable
from core.arrays import Floats
from core.errors import ComputationFailed

# For the annotations of all plots, which must not load Matplotlib.
if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure
else:
    Axes = Figure = Any

Values = Sequence[float | None]
_Subject = TypeVar("_Subject")

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, RED, GREEN, ORANGE, PINK, SKY = PALETTE = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
INK, MUTED, GRID = "#1f2933", "#66727f", "#e9ecef"
MOST_LINES = 12
MOST_BARS = 40
_MOST_PANELS = 9
_LONGEST_LABEL = 32
# Matplotlib overflows as it pads an axis beyond this.
_LARGEST = 1e300
# Peaks that differ by more than this would leave the smaller flat against the axis.
_WIDE_RANGE = 300


def label(text: str, longest: int = _LONGEST_LABEL) -> str:
    """A user's text, short enough for a plot. Long names differ at either end, so the middle goes."""
    text = printable(text)
    return text if len(text) <= longest else f"{text[: longest // 2]}…{text[1 - longest // 2 :]}"


def cell_type_label(states: Sequence[str]) -> str:
    return label(", ".join(states))


def count_label(molecules: Sequence[str]) -> str:
    return f"cells, or molecules of {cell_type_label(molecules)}" if molecules else "cells"


def numbers(values: Values) -> Floats:
    """What cannot be drawn becomes NaN, which leaves a gap."""
    array = np.array(values, dtype=np.float64)
    return np.where(np.abs(array) < _LARGEST, array, np.nan)


def look(index: int) -> dict[str, Any]:
    return {"color": PALETTE[index % len(PALETTE)], "linestyle": ("-", "--")[index // len(PALETTE) % 2]}


def require(content: object, advice: str) -> None:
    if not content:
        raise ComputationFailed(f"There is nothing to draw. {advice}")


def panels(figure: Figure, subjects: Collection[_Subject], columns: int = 2) -> list[tuple[Axes, _Subject]]:
    """One for each, up to a limit, past which the figure says that some are left out."""
    shown = min(len(subjects), _MOST_PANELS)
    columns = min(shown, columns if shown <= 4 else max(columns, 3) if columns > 1 else 1)
    rows = math.ceil(shown / columns)
    if shown > 1:
        figure.set_size_inches(max(7, 3.7 * columns), 0.4 + 2.8 * rows)
    if shown < len(subjects):
        footnote(figure, f"The first {shown} of {len(subjects)} are shown.")
    return [(figure.add_subplot(rows, columns, i + 1), one) for i, one in enumerate(list(subjects)[:shown])]


def footnote(figure: Figure, text: str) -> None:
    figure.supxlabel(f"{figure.get_supxlabel()} {text}".strip(), fontsize=8.5, color=MUTED, x=0.01, ha="left")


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


def lines(figure: Figure, axes: Axes, x: Values, series: Mapping[str, Values]) -> dict[str, Any]:
    return {
        name: line(axes, x, series[name], **look(index)) for index, name in enumerate(largest(figure, series))
    }


def legend(axes: Axes, *groups: Mapping[str, Any]) -> None:
    """Beside the plot, where it hides nothing."""
    entries = [entry for group in groups for entry in group.items()]
    names, handles = [label(name) for name, _ in entries], [handle for _, handle in entries]
    axes.legend(handles, names, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)


def zero_line(axes: Axes) -> None:
    axes.axhline(0, color=MUTED, linewidth=0.8, zorder=1.5)


def logarithmic(axes: Axes, direction: str = "y") -> None:
    """With plain numbers, since mathematical text is off."""
    axis = axes.xaxis if direction == "x" else axes.yaxis
    (axes.set_xscale if direction == "x" else axes.set_yscale)("log", nonpositive="mask")

    def minor(value: float, _: float) -> str:
        low, high = axis.get_view_interval()
        is_round = f"{value:.0e}"[0] in "25"
        return f"{value:g}" if high < 8 * low or (is_round and high < 300 * low) else ""

    axis.set_major_formatter(lambda value, _: f"{value:g}")
    axis.set_minor_formatter(minor)


def time_axes(figure: Figure, times: list[float], quantity: str) -> Axes:
    axes = figure.add_subplot(xlabel="time", ylabel=quantity)
    if len(times) > 1:
        axes.set_xlim(times[0], times[-1])
    return axes


def fit_scale(axes: Axes, series: Mapping[str, Values]) -> None:
    table = np.array([numbers(values) for values in series.values()])
    peaks = np.nanmax(table, axis=1, initial=0)
    peaks, starts = peaks[peaks > 0], table[:, 0][table[:, 0] > 0]
    if np.nanmin(table, initial=0) < 0 or not len(peaks):
        return
    smallest = min(peaks.min(), starts.max(initial=0) or np.inf)
    if peaks.max() > _WIDE_RANGE * smallest:
        logarithmic(axes)
        axes.set_ylim(max(axes.get_ylim()[0], 1e-3 * smallest), min(3 * peaks.max(), 1e300))
    else:
        axes.set_ylim(bottom=0)


def named_rows(figure: Figure, names: Sequence[str], quantity: str, *, bars_each: int = 1) -> Axes:
    """Axes with a row for each name, from the top down, up to `MOST_BARS`."""
    if len(names) > MOST_BARS:
        footnote(figure, f"The first {MOST_BARS} of {len(names)} are shown.")
    names = names[:MOST_BARS]
    figure.set_size_inches(7, 1.4 + 0.3 * len(names) * bars_each)
    axes = figure.add_subplot(xlabel=quantity, ylim=(len(names) - 0.4, -0.6))
    axes.set_yticks(range(len(names)), map(label, names))
    axes.grid(axis="y", visible=False)
    return axes


def bars(figure: Figure, quantity: str, groups: Mapping[str, Mapping[str, float]]) -> None:
    """A bar for each state in each group."""
    states = list(next(iter(groups.values())))
    axes, handles = named_rows(figure, states, quantity, bars_each=len(groups)), {}
    states, height = states[:MOST_BARS], 0.75 / len(groups)
    for index, (name, values) in enumerate(groups.items()):
        places = np.arange(len(states)) + height * (index - (len(groups) - 1) / 2)
        handles[name] = axes.barh(
            places, numbers([values[state] for state in states]), height, color=PALETTE[index]
        )
        axes.bar_label(handles[name], fmt="%.4g", padding=3, fontsize=9)
    axes.set_ylabel("state")
    axes.margins(x=0.14)
    axes.set_xlim(left=0)
    if len(groups) > 1:
        legend(axes, handles)
