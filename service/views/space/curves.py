"""The statistics of a `space` job, through time and by size."""

import numpy as np

from schemas.space_job import CloneCensus, SpaceResult
from service.views import style
from service.views.doses import mark_doses
from service.views.space.maps import evenly
from service.views.style import Axes, Figure, Values

_MOST_TIMES = 5


def censuses(result: SpaceResult) -> dict[str, CloneCensus]:
    """By who founded the clones."""
    return {"all": result.clones} | ({"mutant": result.mutant_clones} if result.mutant_clones else {})


def _with_band(axes: Axes, result: SpaceResult, values: Values, width: Values, **look: object) -> object:
    middle, half = style.numbers(values), style.numbers(width)
    style.band(axes, result.times, np.maximum(middle - half, 0), middle + half, str(look["color"]))
    return style.line(axes, result.times, values, **look)


def _describe_runs(figure: Figure, result: SpaceResult, band: str) -> None:
    several = f"The mean of {result.runs:,} runs, with bands for ± one {band}."
    style.footnote(figure, several if result.runs > 1 else "One run.")
    for axes in figure.axes:
        mark_doses(axes, result)


def draw_cells(result: SpaceResult, figure: Figure) -> None:
    axes = style.time_axes(figure, result, style.count_label(result.molecules))
    looks = style.shown_looks(figure, result.mean, style.state_looks(result.mean))
    style.legend(
        axes,
        {name: _with_band(axes, result, result.mean[name], result.sd[name], **looks[name]) for name in looks},
    )
    style.fit_scale(axes, result.mean)
    _describe_runs(figure, result, "sd")


def draw_survival(result: SpaceResult, figure: Figure) -> None:
    figure.set_size_inches(7.4, 3.4)
    left, right, handles = figure.add_subplot(121), figure.add_subplot(122), {}
    for name, own in censuses(result).items():
        colour = style.MUTANT if name == "mutant" else style.MODEL
        handles[f"{name} clones"] = _with_band(left, result, own.surviving, own.surviving_se, color=colour)
        _with_band(right, result, own.mean_size, own.mean_size_se, color=colour)
    left.set(xlabel=style.time_label(result), ylabel="share of clones that survive")
    right.set(xlabel=style.time_label(result), ylabel="cells in a surviving clone")
    if 0 < min(filter(None, result.clones.surviving), default=1) < 0.05:
        style.logarithmic(left)
    else:
        left.set_ylim(0, 1.03)
    style.fit_scale(right, {name: own.mean_size for name, own in censuses(result).items()})
    if len(handles) > 1:
        style.shared_legend(figure, handles)
    _describe_runs(figure, result, "standard error")


def draw_sizes(result: SpaceResult, figure: Figure) -> None:
    alive = [output for output, share in enumerate(result.clones.surviving) if share]
    style.require(alive, "No clone survives at any of the times.")
    # At time 0 each clone is its one cell.
    alive = [output for output in alive if result.times[output]] or alive
    outputs, handles = [alive[own] for own in evenly(len(alive), _MOST_TIMES)], {}
    for axes, (name, own) in style.panels(figure, censuses(result).items()):
        for output, colour in zip(outputs, style.time_colours(len(outputs)), strict=True):
            shares = style.numbers([*own.probabilities[output][1:], own.beyond[output]])
            if len(tail := np.trim_zeros(np.cumsum(shares[::-1])[::-1], "b")):
                line = style.line(axes, np.arange(1.0, len(tail) + 1), tail / tail[0], color=colour)
                handles[style.moment(result, result.times[output])] = line
        axes.set(xlabel="clone size (cells)", ylabel="share of clones this large or larger")
        axes.set_title(f"{name} clones" if result.mutant_clones else "")
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        axes.margins(x=0.02)
        if axes.lines:
            style.logarithmic(axes)
    style.legend(axes, handles)
    style.footnote(figure, "Among the clones that survive.")
    if any(result.clones.beyond[output] for output in outputs):
        style.footnote(figure, "Some clones are larger. Raise max_size to see them.")


def draw_mutant_share(result: SpaceResult, figure: Figure) -> None:
    style.require(result.mutant_share, "Give a `mutant`, or a `mutant_share`.")
    axes = style.time_axes(figure, result, "share of cells")
    share, errors = result.mutant_share or [], result.mutant_share_se or []
    handles = {"mutant cells": _with_band(axes, result, share, errors, color=style.MUTANT)}
    for name, runs, dashes in (("won", result.mutant_fixed, "--"), ("lost", result.mutant_lost, ":")):
        if result.runs > 1 and runs and any(runs):
            handles[f"runs that they {name}"] = style.line(
                axes, result.times, runs, color=style.MODEL, linestyle=dashes
            )
    style.legend(axes, handles)
    axes.set(ylim=(0, None), ylabel="share of cells, or of runs" if len(handles) > 1 else "share of cells")
    _describe_runs(figure, result, "standard error")
