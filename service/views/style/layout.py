"""Where things stand in a figure: its axes, its legend and its footnote."""

import math
import re
import textwrap
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar, cast

from core.errors import ComputationFailed
from schemas.base import Result
from service.views.style.colours import MUTED
from service.views.style.scales import Axes, Figure
from service.views.style.words import label, text_width, time_label

_Subject = TypeVar("_Subject")

MOST_BARS = 40
_MOST_PANELS = 12
_POINTS = 8.5
_FOOTNOTE = {"fontsize": _POINTS, "color": MUTED, "x": 0.01, "ha": "left"}
# Of a footnote, in inches: its margins together, and the height of a line.
_MARGINS, _LINE = 0.3, 0.15


def require(content: object, advice: str) -> None:
    if not content:
        raise ComputationFailed(f"There is nothing to draw. {advice}")


def panels(
    figure: Figure, subjects: Collection[_Subject], columns: int = 2, most: int = _MOST_PANELS
) -> list[tuple[Axes, _Subject]]:
    """One for each, up to a limit, past which the figure says that some are left out."""
    shown = min(len(subjects), most)
    if columns > 1 and shown not in (1, 2, 4):
        columns = 3 if shown <= 12 else 4
    columns = min(shown, columns)
    rows = math.ceil(shown / columns)
    if shown > 1:
        figure.set_size_inches(max(7, 3.4 * columns), 0.5 + 2.9 * rows)
    if shown < len(subjects):
        footnote(figure, f"The first {shown} of {len(subjects)} panels are shown.")
    return [(figure.add_subplot(rows, columns, i + 1), one) for i, one in enumerate(list(subjects)[:shown])]


class Panel(NamedTuple):
    title: str
    # It gives its marks by their names in the legend, if it has any. None holds a place for a later panel's.
    draw: Callable[[Axes], Mapping[str, Any] | None]
    # The name of its data set, which is shown where there are several.
    group: str = ""


def draw_panels(figure: Figure, found: Sequence[Panel], most: int = _MOST_PANELS) -> None:
    """With one legend for all."""
    has_groups, handles = len({panel.group for panel in found}) > 1, dict[str, Any]()
    for axes, panel in panels(figure, found, most=most):
        axes.set_title(f"{label(panel.group, 30)}\n{panel.title}".strip() if has_groups else panel.title)
        for name, handle in (panel.draw(axes) or {}).items():
            handles[name] = handles.get(name) or handle
    if len(named := {name: handle for name, handle in handles.items() if handle}) > 1:
        shared_legend(figure, named)


def time_axes(figure: Figure, result: Result, quantity: str) -> Axes:
    """Over the result's `times`."""
    axes, times = figure.add_subplot(xlabel=time_label(result), ylabel=quantity), vars(result)["times"]
    if len(times) > 1:
        axes.set_xlim(times[0], times[-1])
    return axes


def named_rows(figure: Figure, names: Sequence[str], quantity: str, *, bars_each: int = 1) -> Axes:
    """Axes with a row for each name, from the top down, up to `MOST_BARS`."""
    from cellfate._figure import Names

    if len(names) > MOST_BARS:
        footnote(figure, f"The first {MOST_BARS} of {len(names)} are shown.")
    names = names[:MOST_BARS]
    figure.set_size_inches(7, 1.4 + 0.3 * len(names) * bars_each)
    axes = figure.add_subplot(xlabel=quantity, ylim=(len(names) - 0.4, -0.6), yticks=range(len(names)))
    axes.yaxis.set_major_formatter(Names([label(name, 48) for name in names]))
    axes.grid(axis="y", visible=False)
    return axes


def _entries(groups: Sequence[Mapping[str, Any]]) -> tuple[list[Any], list[str]]:
    """Each mark gets its name as its label too, by which a user can find it, or make another legend."""
    entries = [(handle, label(name)) for group in groups for name, handle in group.items()]
    for handle, name in entries:
        handle.set_label(name.replace("$", r"\$"))
    return [handle for handle, _ in entries], [name for _, name in entries]


def legend(axes: Axes, *groups: Mapping[str, Any]) -> None:
    """Beside the plot, where it hides nothing."""
    key = axes.legend(*_entries(groups), loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)
    for line in key.get_lines():
        line.set_alpha(1)


def shared_legend(figure: Figure, *groups: Mapping[str, Any]) -> None:
    """For all panels, above them, in as many columns as fit."""
    handles, names = _entries(groups)
    width, height = figure.get_size_inches()
    widths, rows = [0.5 + text_width(name, 9) for name in names], 1
    while rows < len(names) and sum(max(widths[at : at + rows]) for at in range(0, len(names), rows)) > width:
        rows += 1
    figure.legend(
        handles,
        names,
        loc="outside upper center",
        ncols=math.ceil(len(names) / rows),
        columnspacing=1.2,
        handletextpad=0.5,
    )
    figure.set_size_inches(width, height + 0.1 + 0.2 * rows)


def footnote(place: Figure | Axes, text: str) -> None:
    """Adds sentences beneath the figure, unless they are there."""
    figure = cast(Figure, place.figure)
    if text not in (before := figure.get_supxlabel()):
        figure.supxlabel(f"{before} {text}".strip(), **_FOOTNOTE)


def _wrapped(text: str, points: float, room: float) -> str:
    """A unit stays whole if it can."""
    if "\n" in text:
        return "\n".join(_wrapped(line, points, room) for line in text.split("\n"))
    if not text or (width := text_width(text, points)) <= room:
        return text
    parts = text.replace(" (", "\n(", 1).split("\n")
    letters = max(int(0.95 * len(text) * room / width), 12)
    return "\n".join(textwrap.fill(part, letters) for part in parts)


def wrap_labels(figure: Figure) -> None:
    """The labels and titles that are longer than their panel, as with a long unit or name."""
    width, height = figure.get_size_inches()
    for axes in figure.axes:
        if not (place := axes.get_subplotspec()):
            continue
        rows, columns, _, _ = place.get_geometry()
        across = width / columns * len(place.colspan) - 0.7
        up = (height - 0.3 * len(figure.legends)) / rows * len(place.rowspan) - 0.55
        for text, room in ((axes.xaxis.label, across), (axes.title, across), (axes.yaxis.label, up)):
            text.set_text(_wrapped(text.get_text(), float(text.get_fontsize()), room))


def wrap_footnote(figure: Figure) -> None:
    """To the figure's final width, between sentences where it can. The figure grows by the added lines."""
    (width, height), lines = figure.get_size_inches(), list[str]()
    room = width - _MARGINS
    for sentence in filter(None, re.split(r"(?<=\.) ", figure.get_supxlabel())):
        if lines and text_width(f"{lines[-1]} {sentence}", _POINTS) < room:
            lines[-1] += f" {sentence}"
        elif (own := text_width(sentence, _POINTS)) < room:
            lines.append(sentence)
        else:
            lines += textwrap.wrap(sentence, int(0.9 * len(sentence) * room / own))
    if len(lines) > 1:
        figure.supxlabel("\n".join(lines), **_FOOTNOTE)
        figure.set_size_inches(width, height + _LINE * (len(lines) - 1))
