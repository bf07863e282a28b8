"""Where things stand in a figure: its axes, its legend and its footnote."""

import math
import re
import textwrap
from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeVar

from core.errors import ComputationFailed
from schemas.base import Result
from service.views.style.colours import MUTED
from service.views.style.scales import Axes, Figure
from service.views.style.words import label, time_label

_Subject = TypeVar("_Subject")

MOST_BARS = 40
_MOST_PANELS = 9
_FOOTNOTE = {"fontsize": 8.5, "color": MUTED, "x": 0.01, "ha": "left"}
# Of a footnote, in inches: a little more than the mean width of a letter, and the height of a line.
_LETTER, _LINE = 0.066, 0.15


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
    axes.legend(*_entries(groups), loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)


def shared_legend(figure: Figure, *groups: Mapping[str, Any]) -> None:
    """For all panels, above them, in as many columns as fit."""
    handles, names = _entries(groups)
    width, height = figure.get_size_inches()
    rows = math.ceil(len(names) / max(1, int(width / (0.7 + 0.08 * max(map(len, names))))))
    figure.legend(handles, names, loc="outside upper center", ncols=math.ceil(len(names) / rows))
    figure.set_size_inches(width, height + 0.2 * rows)


def footnote(figure: Figure, text: str) -> None:
    """Adds sentences beneath the figure, unless they are there."""
    if text not in (before := figure.get_supxlabel()):
        figure.supxlabel(f"{before} {text}".strip(), **_FOOTNOTE)


def wrap_footnote(figure: Figure) -> None:
    """To the figure's final width, between sentences where it can. The figure grows by the added lines."""
    (width, height), lines = figure.get_size_inches(), list[str]()
    letters = int(width / _LETTER)
    for sentence in re.split(r"(?<=\.) ", figure.get_supxlabel()):
        if lines and len(lines[-1]) + len(sentence) < letters:
            lines[-1] += f" {sentence}"
        else:
            lines += textwrap.wrap(sentence, letters)
    if len(lines) > 1:
        figure.supxlabel("\n".join(lines), **_FOOTNOTE)
        figure.set_size_inches(width, height + _LINE * (len(lines) - 1))
