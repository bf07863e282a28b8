"""The marks of clones: a model's curve with its band, and what was counted with its error bars."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from core.arrays import Floats, Ints
from schemas.clone_curves import CumulativeCurve, FixedCurve, MeanCurve
from service.views import style
from service.views.clones.samples import Sample
from service.views.clones.sets import CloneSet
from service.views.style import Axes, Look

# Of a cumulative distribution, which loses little by it.
_MOST_POINTS = 30
_BARS: dict[str, Any] = {"linestyle": "", "markersize": 3.5, "elinewidth": 0.9, "zorder": 3}
_DOTS: dict[str, Any] = {"linestyle": "", "marker": ".", "markersize": 5, "markeredgewidth": 0, "zorder": 1.8}


def _spaced(sizes: Ints, *, is_log: bool) -> Ints:
    """The indices of points that stand apart along the axis. The last is always one of them."""
    if len(sizes) <= _MOST_POINTS // 2:
        return np.arange(len(sizes))
    places = np.log(sizes) if is_log else sizes.astype(float)
    slots = np.floor((places - places[0]) / np.ptp(places) * _MOST_POINTS)
    return np.unique(slots, return_index=True)[1]


def curve(
    axes: Axes, x: Floats, own: CumulativeCurve | MeanCurve | FixedCurve, look: Look, *, has_band: bool = True
) -> Any:
    if has_band and own.low and own.high:
        style.band(axes, x, own.low, own.high, look["color"], 0.18)
    # A line of one point would not be seen.
    marks: Look = (
        {"marker": "_", "markersize": 10} if np.isfinite(style.numbers(own.value)).sum() == 1 else {}
    )
    thin: Look = {"linewidth": 1.5}
    return axes.plot(x, style.numbers(own.value), **thin | marks | look)[0]


def shares(axes: Axes, sample: Sample, look: Look, scale: float = 1.0, *, is_log: bool = False) -> Any:
    shown = _spaced(sample.sizes, is_log=is_log)
    heights = sample.shares[shown]
    errors = np.abs(sample.interval[:, shown] - heights)
    return axes.errorbar(sample.sizes[shown] / scale, heights, errors, **_BARS | look)


def animals_shares(axes: Axes, sample: Sample, colour: str, scale: float = 1.0, alpha: float = 0.8) -> Any:
    if len(sample.animals) < 2:
        return None
    sizes = np.concatenate([own.sizes for own in sample.animals.values()])
    heights = np.concatenate([own.shares for own in sample.animals.values()])
    return axes.plot(sizes / scale, heights, color=colour, alpha=alpha, **_DOTS)[0]


def means(axes: Axes, clones: CloneSet, colour: str, of_animals: str) -> dict[str, Any]:
    """By the name that a legend would give them. A mean that an open bin leaves too low is a triangle."""
    handles = dict[str, Any]()
    animals = [own for one in clones.samples if len(one.animals) > 1 for own in one.animals.values()]
    if animals:
        times, heights = [own.time for own in animals], [own.mean for own in animals]
        look = _DOTS | {"markersize": 8, "alpha": 0.75}
        (handles["each animal"],) = axes.plot(times, heights, color=of_animals, **look)
    for is_open, marker in ((True, "^"), (False, "o")):
        if samples := [own for own in clones.samples if own.has_open_bin == is_open]:
            columns = np.transpose([(own.time, own.mean, own.mean_se) for own in samples])
            look = _BARS | {"markersize": 6 if is_open else 4, "capsize": 2, "mec": style.OBSERVED}
            handles[clones.source] = axes.errorbar(*columns, color=colour, marker=marker, **look)
    return handles


def fixed(axes: Axes, clones: CloneSet, colour: str, of_animals: str) -> dict[str, Any]:
    """The shares of the clones that have the whole niche, by the name that a legend would give them."""

    def wholes(samples: Iterable[Sample]) -> list[Sample]:
        return [own for sample in samples if clones.whole and (own := sample.whole(clones.whole))]

    handles: dict[str, Any] = {}
    if animals := wholes(
        own for one in clones.samples if len(one.animals) > 1 for own in one.animals.values()
    ):
        times, heights = [own.time for own in animals], [own.shares[0] for own in animals]
        look = _DOTS | {"markersize": 8, "alpha": 0.75, "clip_on": False}
        (handles["each animal"],) = axes.plot(times, heights, color=of_animals, **look)
    if samples := wholes(clones.samples):
        shares = np.concatenate([own.shares for own in samples])
        errors = np.abs(np.hstack([own.interval for own in samples]) - shares)
        look = _BARS | {"color": colour, "marker": "o", "markersize": 4, "capsize": 2, "clip_on": False}
        handles[clones.source] = axes.errorbar([own.time for own in samples], shares, errors, **look)
    return handles
