"""Each plot of clones, as a panel that draws itself and says what its marks mean."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from core.arrays import spread_places
from service.views import style
from service.views.clones import marks
from service.views.clones.sets import CloneSet
from service.views.style import ANIMAL, MODEL, MUTED, OBSERVED, Axes, Look, Panel

# A share below this is too rare for any experiment.
_RAREST = 1e-4
_MOST_TIMES = 7
# One giant clone would squeeze all others against the axis.
_MOST_MEANS = 12
_SHAPES = "osDvP<X>"


def spread(times: Sequence[float], most: int) -> list[float]:
    return [times[place] for place in spread_places(len(times), most)]


def _overlaid_times(clones: CloneSet) -> list[float]:
    """At time 0 each clone is its one cell."""
    return spread([time for time in clones.times if time] or clones.times, _MOST_TIMES)


def time_looks(sets: Sequence[CloneSet]) -> dict[float, Look]:
    """One for each time, whichever sets have it."""
    times = sorted({time for clones in sets for time in _overlaid_times(clones)})
    colours = style.time_colours(len(times))
    return {
        time: {"color": colours[at], "marker": _SHAPES[at % len(_SHAPES)]} for at, time in enumerate(times)
    }


def explain(axes: Axes, clones: CloneSet, *, has_bands: bool = True) -> None:
    notes = [f"Clones of size {clones.min_size} or more."] if clones.min_size > 1 else []
    notes += ["Lost clones count, with a size of 0."] if not clones.min_size else []
    if clones.runs:
        notes.append(f"From {clones.runs:,} simulated clones. Bars: one standard error.")
    elif any(len(own.animals) > 1 for own in clones.samples):
        notes.append(
            "Small dots: each animal. Bars: one standard error, of counting or between animals if greater."
        )
    elif clones.samples:
        notes.append("Bars: one standard error of counting.")
    best = next(iter(clones.models.values()), None)
    if has_bands and best and any(own.low for own in best.cumulative):
        whose = "best fit" if len(clones.models) > 1 else "fit"
        widened = f", widened {best.widened:.2g}-fold since animals differ" if best.widened > 1.05 else ""
        notes.append(f"Bands: 95% confidence of the {whose} at each point (delta method){widened}.")
    for note in notes:
        style.footnote(axes, note)


def _share_axis(axes: Axes, clones: CloneSet, times: Sequence[float], scales: Sequence[float]) -> None:
    """Down to the rarest size that was seen, or with none seen to the rarest that could be."""
    samples = [own for own in clones.samples if own.time in times]
    bottom = 0.4 / max(own.clones for own in samples) if samples else _RAREST
    least, lasts = 1.0, [(clones.min_size + 1) / max(scales)]
    for time, scale in zip(times, scales, strict=True):
        sample = clones.sample_at(time)
        for own in (sample, *sample.animals.values()) if sample else ():
            lasts += list(own.sizes[-1:] / scale)
            least = min(least, own.interval.min(initial=1.0))
        for curve in clones.curves_at(time).values():
            values = style.numbers(curve.value)
            least = min(least, values.min())
            lasts.append(curve.sizes[min((values > bottom).sum(), len(values) - 1)] / scale)
    style.logarithmic(axes)
    bottom = min(max(bottom, 0.7 * least), 0.4)
    axes.set(ylabel="share of this size or larger", ylim=(bottom, bottom**-0.04))
    axes.set_xlim(0, 1.04 * max(lasts))


def _size_axis(axes: Axes, clones: CloneSet, *, is_log: bool = False) -> None:
    axes.set_xlabel(f"clone size ({clones.size_unit})")
    last = axes.get_xlim()[1] / 1.04
    if is_log:
        style.logarithmic(axes, "x")
        axes.set_xlim(clones.min_size / 1.15, 1.15 * last)
    else:
        margin = 0.04 * max(last - clones.min_size, 4)
        axes.set_xlim(clones.min_size - margin, last + margin)
        axes.locator_params(axis="x", integer=True, nbins=8 if last < 100 else 5)


def _at_one_time(clones: CloneSet, time: float, axes: Axes) -> dict[str, Any]:
    handles = {}
    if sample := clones.sample_at(time):
        handles[clones.source] = marks.shares(axes, sample, {"color": OBSERVED, "marker": "o"})
        handles["each animal"] = marks.animals_shares(axes, sample, ANIMAL)
    for place, (name, own) in enumerate(clones.curves_at(time).items()):
        look = clones.looks.get(name, {"color": MODEL})
        handles[name or "model"] = marks.curve(axes, np.array(own.sizes), own, look, has_band=not place)
    _share_axis(axes, clones, [time], [1.0])
    _size_axis(axes, clones)
    explain(axes, clones)
    return handles


def by_time(clones: CloneSet, most: int) -> Iterator[Panel]:
    def draw(time: float, axes: Axes) -> dict[str, Any]:
        if len(clones.times) > most:
            style.footnote(axes, "Some times are left out: the table has all.")
        return _at_one_time(clones, time, axes)

    for time in spread(clones.times, most):
        sample = clones.sample_at(time)
        count = f", {sample.clones:,.0f} clone{'' if sample.clones == 1 else 's'}" if sample else ""
        yield Panel(style.moment(clones.result, time) + count, partial(draw, time), clones.name)


def _scales(clones: CloneSet, time: float) -> tuple[float | None, float | None]:
    """The mean of what was counted and that of the best model. The second stands in for an unknown first."""
    sample, modelled = clones.sample_at(time), clones.mean_at(time)
    return modelled if not sample or sample.has_open_bin else sample.mean or None, modelled


def _overlaid(clones: CloneSet, looks: dict[float, Look], axes: Axes, *, is_scaled: bool) -> dict[str, Any]:
    """With the best model alone."""
    handles: dict[str, Any] = dict.fromkeys(style.moment(clones.result, time) for time in looks)
    times, scales = list[float](), list[float]()
    ends = [clones.largest_at(time, _RAREST) for time in _overlaid_times(clones)]
    is_log = not (is_scaled or clones.in_niche) and clones.min_size > 0 and max(ends) > max(4 * min(ends), 20)
    for time in _overlaid_times(clones):
        counted, modelled = _scales(clones, time) if is_scaled else (1.0, 1.0)
        if not counted:
            continue
        name, colour = style.moment(clones.result, time), looks[time]["color"]
        if modelled and (own := next(iter(clones.curves_at(time).values()), None)):
            handles[name] = marks.curve(
                axes, np.array(own.sizes) / modelled, own, {"color": colour}, has_band=not is_scaled
            )
        if sample := clones.sample_at(time):
            marks.animals_shares(axes, sample, colour, counted, 0.55)
            handles[name] = marks.shares(axes, sample, looks[time], counted, is_log=is_log)
        times.append(time)
        scales.append(counted)
    _share_axis(axes, clones, times, scales)
    if is_scaled and axes.get_xlim()[1] > _MOST_MEANS:
        axes.set_xlim(0, _MOST_MEANS)
        style.footnote(axes, f"Scaled sizes are shown up to {_MOST_MEANS}.")
    if is_scaled:
        reach = np.linspace(0, axes.get_xlim()[1], 50)
        axes.plot(reach, np.exp(-reach), color=MUTED, linestyle="--", linewidth=1, zorder=1.7)
        axes.set_xlabel("clone size / mean size")
    else:
        _size_axis(axes, clones, is_log=is_log)
    explain(axes, clones, has_bands=not is_scaled)
    if is_scaled:
        style.footnote(axes, "Dashed: exp(−x), which neutral clones approach in a well-mixed tissue.")
    if is_scaled and any(own.has_open_bin for own in clones.samples):
        style.footnote(axes, "Where a bin is open, sizes are scaled by the model's mean.")
    if len(clones.models) > 1:
        style.footnote(axes, f"Lines: {style.label(next(iter(clones.models)))}, which has the best AIC.")
    if len([time for time in clones.times if time]) > _MOST_TIMES:
        style.footnote(axes, f"Distributions are shown at {_MOST_TIMES} of the times.")
    return handles


def cumulative(clones: CloneSet, looks: dict[float, Look]) -> Iterator[Panel]:
    if clones.times:
        yield Panel(
            "Cumulative distribution", partial(_overlaid, clones, looks, is_scaled=False), clones.name
        )


def scaled(clones: CloneSet, looks: dict[float, Look]) -> Iterator[Panel]:
    if any(_scales(clones, time)[0] for time in _overlaid_times(clones)):
        yield Panel("Scaled by the mean", partial(_overlaid, clones, looks, is_scaled=True), clones.name)


def draw_means(axes: Axes, clones: CloneSet, look: Look | None = None) -> dict[str, Any]:
    """With a `look`, all its marks have that colour, so that other sets can share the axes."""
    handles = marks.means(axes, clones, *([look["color"]] * 2 if look else [OBSERVED, ANIMAL]))
    for place, (name, model) in enumerate(clones.models.items()):
        own, its = model.mean_size, look or clones.looks.get(name, {"color": MODEL})
        if any(own.value):
            # Nothing is known between a few times.
            its = its | ({"marker": "o", "markersize": 3} if len(own.times) < 10 else {})
            handles[name or "model"] = marks.curve(axes, np.array(own.times), own, its, has_band=not place)
    axes.set(xlabel=style.time_label(clones.result), ylabel=clones.mean_label)
    explain(axes, clones)
    if any(own.has_bins for own in clones.samples):
        style.footnote(axes, "In a mean, a bin counts as its middle.")
    if any(own.has_open_bin for own in clones.samples):
        style.footnote(axes, "At a triangle, an open bin counts as its least size.")
    return handles


def frame_means(axes: Axes) -> None:
    """From the origin. A band that is far wider than all else runs off the top."""
    heights = np.concatenate([[1.0], *(style.numbers(np.ravel(own.get_ydata())) for own in axes.lines)])
    last = axes.dataLim.x1 if axes.dataLim.x1 > 0 else 1.0
    axes.set_xlim(0 if axes.dataLim.x0 > 0 else -0.03 * last, 1.04 * last)
    axes.set_ylim(0, 1.06 * min(max(axes.dataLim.y1, 1.0), 1.5 * np.nanmax(heights)))


def _means(clones: CloneSet, axes: Axes) -> dict[str, Any]:
    handles = draw_means(axes, clones)
    frame_means(axes)
    return handles if clones.samples else {}


def mean_size(clones: CloneSet) -> Iterator[Panel]:
    if clones.samples or any(any(own.mean_size.value) for own in clones.models.values()):
        yield Panel("Mean size", partial(_means, clones), clones.name)


def draw_fixed(axes: Axes, clones: CloneSet, look: Look | None = None) -> dict[str, Any]:
    """As `draw_means`, for the share of the clones that have the whole niche."""
    handles = marks.fixed(axes, clones, *([look["color"]] * 2 if look else [OBSERVED, ANIMAL]))
    for place, (name, model) in enumerate(clones.models.items()):
        if own := model.fixed:
            its = look or clones.looks.get(name, {"color": MODEL})
            its = its | ({"marker": "o", "markersize": 3} if len(own.times) < 10 else {})
            handles[name or "model"] = marks.curve(axes, np.array(own.times), own, its, has_band=not place)
    axes.set(xlabel=style.time_label(clones.result), ylabel="share that has the whole niche")
    explain(axes, clones)
    if clones.min_size == 1:
        style.footnote(axes, "Shares are among the surviving clones.")
    return handles


def frame_fixed(axes: Axes) -> None:
    right, top = (own if own > 0 else 1.0 for own in axes.dataLim.max)
    axes.set(xlim=(0, 1.04 * right), ylim=(0, 1.06 * top))


def _fixed(clones: CloneSet, axes: Axes) -> dict[str, Any]:
    handles = draw_fixed(axes, clones)
    frame_fixed(axes)
    return handles if clones.samples else {}


def fixed(clones: CloneSet) -> Iterator[Panel]:
    if any(own.fixed for own in clones.models.values()):
        yield Panel("Fixed clones", partial(_fixed, clones), clones.name)


def overview(clones: CloneSet, looks: dict[float, Look]) -> Iterator[Panel]:
    """A niche sets a largest size, so its clones do not scale."""
    yield from cumulative(clones, looks)
    yield from mean_size(clones)
    yield from fixed(clones) if clones.in_niche else scaled(clones, looks)
