"""Rival models over the measurements that they were all fitted to."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from functools import partial
from typing import Any

import numpy as np

from schemas.compare import CompareResult
from schemas.fit import DataFit, SizeClass
from service.views import style
from service.views.clones import panels as clone_panels
from service.views.clones.sources import of_rivals, rival_looks
from service.views.data_kinds import as_shown, draw_measured, value_title, values_of
from service.views.style import OBSERVED, Axes, Figure, Panel

_MOST_PANELS = 12


def _draw_divisions(result: CompareResult, classes: dict[str, list[SizeClass]], axes: Axes) -> dict[str, Any]:
    """Each fit pools the divisions in its own way, but the shares from a number up can be compared."""
    observed, lines, looks = dict[int, float](), {}, rival_looks(result)
    for name, own in classes.items():
        counts = np.array([style.numbers([one.observed, one.expected]) for one in own])
        tails, sizes = counts[::-1].cumsum(axis=0)[::-1] / counts[:, 0].sum(), [one.size for one in own]
        observed |= zip(sizes, tails[:, 0], strict=True)
        (lines[name],) = axes.plot(sizes, tails[:, 1], **looks[name])
    (points,) = axes.plot(list(observed), list(observed.values()), "o", color=OBSERVED, markersize=3.5)
    axes.set(xlabel="divisions", ylabel="share of cells with so many or more", xmargin=0.03)
    axes.locator_params(axis="x", integer=True, nbins=7, min_n_ticks=1)
    style.logarithmic(axes)
    return {"observed": points, **lines}


def _draw_curves(
    result: CompareResult, quantities: dict[str, tuple[DataFit, str]], axes: Axes
) -> dict[str, Any]:
    lines, looks = {}, rival_looks(result)
    for name, (data, quantity) in quantities.items():
        curve = data.curves[quantity]
        (lines[name],) = axes.plot(curve.times, as_shown(data, quantity, curve.values), **looks[name])
    best = next(iter(quantities))
    return {"observed": draw_measured(result.fits[best], *quantities[best], axes), **lines}


def _panels(result: CompareResult, places: dict[str, int], room: int) -> Iterator[Panel]:
    """Of one data set, as each fit has it. Clones take up to `room` panels."""
    sets = {name: result.fits[name].data[places[name]] for name in rival_looks(result) if name in places}
    if not sets:
        return
    best, first = next(iter(sets.items()))
    if first.kind == "clones":
        clones = of_rivals(result, places)
        yield from clone_panels.by_time(clones, max(1, room - 1))
        yield from clone_panels.mean_size(clones)
        return
    for time in dict.fromkeys(own.time for own in first.classes):
        classes = {name: [own for own in data.classes if own.time == time] for name, data in sets.items()}
        yield Panel(
            style.moment(result.fits[best], time), partial(_draw_divisions, result, classes), first.name
        )
    # Each model may have its own name for what was measured.
    quantities = defaultdict[Hashable, dict[str, tuple[DataFit, str]]](dict)
    for name, data in sets.items():
        for quantity in data.curves:
            values = sorted((own.time, round(own.observed, 9)) for own in values_of(data, quantity))
            quantities[tuple(values)][name] = data, quantity
    for own in quantities.values():
        yield Panel(value_title(*next(iter(own.values()))), partial(_draw_curves, result, own), first.name)


def draw(result: CompareResult, figure: Figure) -> None:
    room = _MOST_PANELS // len(result.data_sets)
    style.footnote(figure, "The thick line has the best AIC.")
    if len(result.ranking) > style.MOST_LINES:
        style.footnote(figure, f"The best {style.MOST_LINES} of {len(result.ranking)} are shown.")
    style.draw_panels(figure, [own for places in result.data_sets for own in _panels(result, places, room)])
