"""Marks the interventions on a plot of a time course.

An instant is a triangle on the top edge, and a duration is a shaded span. Where they are too many to tell
apart, both shrink to a strip along that edge, and leave the curves clear.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from core.model.timetable import Turn, end_of, timetable
from schemas.base import Result
from schemas.fit import DataFit, FitResult, Prediction
from schemas.gillespie import TriggerFirings
from schemas.limits import Limits
from schemas.ode import Firing
from schemas.simulation import Intervention
from service.views import style
from service.views.style import MUTED, TREATMENT, Axes

Span = tuple[float, float]

# Of one kind: the most that reach across the plot, and the most instants that have a symbol each.
_MOST_ACROSS, _MOST_SYMBOLS = 30, 60
# Marks that are closer than this share of the axis are drawn as one.
_FINEST = 1 / 2000
_STRIP = 0.03
# The request has been run, so it was within the limits that held then.
_NO_LIMITS = Limits(max_firings=10**12)
_SYMBOLS: dict[str, dict[str, Any]] = {
    "dose": {"marker": "v", "facecolor": TREATMENT, "edgecolor": TREATMENT},
    "trigger": {"marker": "v", "facecolor": "white", "edgecolor": TREATMENT},
    "watch": {"marker": "o", "facecolor": "white", "edgecolor": MUTED},
}
_ROWS = {"dose": "at the top", "trigger": "just below the top", "watch": "further below the top"}
_MEANINGS = {
    "dose": ("Filled triangles", "interventions at set times"),
    "trigger": ("Open triangles", "a trigger acted"),
    "watch": ("Rings", "a watched comparison turned true"),
}


def mark_doses(axes: Axes, result: Result) -> None:
    """Of a result whose request had `interventions`. Call it once the curves are drawn."""
    _mark(axes, result.provenance.options.get("interventions"), vars(result).get("fired", ()))


def mark_fitted_doses(axes: Axes, result: FitResult, part: DataFit | Prediction) -> None:
    """Of one of a fit's data sets or predictions."""
    field, parts = ("data", result.data) if isinstance(part, DataFit) else ("predict", result.predictions)
    asked: Any = result.provenance.options[field]
    place = next(place for place, own in enumerate(parts) if own is part)
    _mark(axes, asked[place].get("interventions"), part.fired)


def _mark(axes: Axes, written: Any, fired: Sequence[Firing | TriggerFirings]) -> None:
    """`written` are the interventions as a provenance has them."""
    if not written:
        return
    steps = [Intervention.model_construct(**step) for step in written]
    limits, heights = axes.get_xlim(), axes.get_ylim()
    has_margin = axes.get_autoscalex_on() and np.isfinite(axes.dataLim.x1)
    end = float(axes.dataLim.x1) if has_margin else limits[1]
    starts: dict[int, list[float]] = defaultdict(list)
    for time, turn, index in timetable(steps, end, _NO_LIMITS):
        starts[index] += [time] if turn is Turn.ACTS else []
    for own in fired:
        if isinstance(own, Firing):
            starts[own.intervention].append(own.time)
    instants, spans = defaultdict[str, list[float]](list), list[Span]()
    for index, times in starts.items():
        step = steps[index]
        spans += [(time, min(end_of(time, step.duration), end)) for time in times] if step.duration else []
        if step.when is not None or step.duration is None or step.set or step.scale or step.add:
            instants[_kind(step)] += [time for time in times if limits[0] <= time <= end]
    _shade(axes, [span for span in spans if span[1] > limits[0]], _FINEST * (end - limits[0]))
    for kind, times in instants.items():
        _mark_instants(axes, kind, _meaning(kind, steps), times, _FINEST * (end - limits[0]))
    _mark_first_firings(axes, steps, [own for own in fired if isinstance(own, TriggerFirings)])
    axes.set_xlim(limits, auto=None)
    axes.set_ylim(heights, auto=None)


def _kind(step: Intervention) -> str:
    return "dose" if step.when is None else "watch" if step.only_watches else "trigger"


def _meaning(kind: str, steps: Sequence[Intervention]) -> str:
    """It names the comparison, if there is just one."""
    comparisons = {step.when for step in steps if step.when and _kind(step) == kind}
    return f"{style.label(comparisons.pop())} turned true" if len(comparisons) == 1 else _MEANINGS[kind][1]


def _joined(spans: Iterable[Span], gap: float) -> Iterator[Span]:
    (start, end), *others = sorted(spans)
    for later, its_end in others:
        if later > end + gap:
            yield start, end
            start = later
        end = max(end, its_end)
    yield start, end


def _shade(axes: Axes, spans: list[Span], finest: float) -> None:
    from matplotlib.collections import PolyCollection

    if not spans:
        return
    joined = list(_joined(spans, finest if len(spans) > _MOST_ACROSS else 0.0))
    is_strip = len(spans) > _MOST_ACROSS and (
        len(joined) > _MOST_ACROSS or len(list(_joined(spans, 0.0))) > 1
    )
    foot, alpha = (1 - _STRIP, 0.8) if is_strip else (0.0, 0.25)
    boxes = [[(start, foot), (start, 1), (end, 1), (end, foot)] for start, end in joined]
    # The edge keeps a span in sight that is narrower than a line.
    look: dict[str, Any] = {"color": TREATMENT, "alpha": alpha, "linewidth": 0.15 if is_strip else 0.4}
    shading = PolyCollection(boxes, transform=axes.get_xaxis_transform(), zorder=0.6, gid="durations", **look)
    axes.add_collection(shading, autolim=False)
    _explain(axes, f"{'Strip at the top' if is_strip else 'Shaded'}: a treatment is on.")


def _mark_instants(axes: Axes, kind: str, meaning: str, times: Sequence[float], finest: float) -> None:
    if not times:
        return
    at, name, colour = np.unique(times), _MEANINGS[kind][0], _SYMBOLS[kind]["edgecolor"]
    if len(at) <= _MOST_SYMBOLS:
        _put_symbols(axes, kind, at.tolist())
        if len(at) <= _MOST_ACROSS:
            dashes = "-" if kind == "dose" else ":"
            _put_lines(axes, [[(x, 0), (x, 1)] for x in at], color=colour, linewidth=0.7, linestyle=dashes)
    else:
        # Each kind has its own row.
        top = 1 - _STRIP * list(_SYMBOLS).index(kind)
        at = at[np.unique(np.round(at / finest), return_index=True)[1]]
        ticks = [[(x, top - _STRIP), (x, top)] for x in at]
        _put_lines(axes, ticks, color=colour, linewidth=min(0.8, 200 / len(at)), gid=kind)
        name = f"{len(times):,} ticks {_ROWS[kind]}"
    _explain(axes, f"{name}: {meaning}.")


def _mark_first_firings(axes: Axes, steps: Sequence[Intervention], fired: Sequence[TriggerFirings]) -> None:
    """Each run has its own times, so these are the middle and the range of its first."""
    for own in fired:
        if not own.first_time:
            continue
        kind, quantiles = _kind(steps[own.intervention]), own.first_time.quantiles
        _put_symbols(axes, kind, [quantiles.get("0.5", own.first_time.mean)])
        middle = "median" if "0.5" in quantiles else "mean"
        words = f"{_MEANINGS[kind][0]}: {_meaning(kind, steps)}; the {middle} of its first time"
        if len(levels := sorted(quantiles, key=float)) > 1:
            bar = [(quantiles[levels[0]], 1.0), (quantiles[levels[-1]], 1.0)]
            _put_lines(axes, [bar], color=_SYMBOLS[kind]["edgecolor"], linewidth=2.5, zorder=3)
            words += f", with {100 * float(levels[0]):g}–{100 * float(levels[-1]):g}%"
        _explain(axes, f"{words}.")


def _put_symbols(axes: Axes, kind: str, times: Sequence[float]) -> None:
    on_top: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False, "zorder": 4}
    low, high = axes.get_xlim()
    shown = [time for time in times if low <= time <= high]
    axes.scatter(shown, np.ones(len(shown)), 30, linewidths=1.1, gid=kind, **on_top, **_SYMBOLS[kind])


def _put_lines(axes: Axes, lines: Sequence[Sequence[tuple[float, float]]], **look: Any) -> None:
    from matplotlib.collections import LineCollection

    drawn = LineCollection(lines, transform=axes.get_xaxis_transform(), **{"zorder": 0.7} | look)
    axes.add_collection(drawn, autolim=False)


def _explain(axes: Axes, words: str) -> None:
    figure: Any = axes.figure
    style.footnote(figure, words)
