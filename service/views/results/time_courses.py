"""Time courses and ensembles."""

from collections.abc import Mapping

import numpy as np

from schemas.gillespie import GillespieResult
from schemas.ode import OdeResult
from service.views import style
from service.views.present import Views
from service.views.style import BLUE, Axes, Figure, Values
from service.views.table import Rows, along, cell_type_name

_MOST_BAND_POINTS = 2000
_MOST_RUNS = 30
_MOST_FIRINGS = 100
# Peaks that differ by more than this would leave the smaller flat against the axis.
_WIDE_RANGE = 300

ODE_VIEWS, GILLESPIE_VIEWS = Views(), Views()


def _time_axes(figure: Figure, times: list[float], quantity: str) -> Axes:
    axes = figure.add_subplot(xlabel="time", ylabel=quantity)
    if len(times) > 1:
        axes.set_xlim(times[0], times[-1])
    return axes


def _fit_scale(axes: Axes, series: Mapping[str, Values]) -> None:
    table = np.array([style.numbers(values) for values in series.values()])
    peaks = np.nanmax(table, axis=1, initial=0)
    peaks, starts = peaks[peaks > 0], table[:, 0][table[:, 0] > 0]
    if np.nanmin(table, initial=0) < 0 or not len(peaks):
        return
    smallest = min(peaks.min(), starts.max(initial=0) or np.inf)
    if peaks.max() > _WIDE_RANGE * smallest:
        style.logarithmic(axes)
        axes.set_ylim(max(axes.get_ylim()[0], 1e-3 * smallest), min(3 * peaks.max(), 1e300))
    else:
        axes.set_ylim(bottom=0)


def _course(result: OdeResult, figure: Figure, quantity: str, series: Mapping[str, Values]) -> Axes:
    axes = _time_axes(figure, result.times, quantity)
    style.legend(axes, style.lines(figure, axes, result.times, series))
    if len(result.fired) <= _MOST_FIRINGS:
        for firing in result.fired:
            axes.axvline(firing.time, color="0.6", linewidth=0.8, linestyle=":", zorder=0)
    if result.diverged_at is not None:
        style.footnote(figure, f"The population grew without limit at t = {result.diverged_at:.5g}.")
    return axes


@ODE_VIEWS.add_plot("densities")
def _densities_plot(result: OdeResult, figure: Figure) -> None:
    _fit_scale(_course(result, figure, "density", result.densities), result.densities)


@ODE_VIEWS.add_plot("mu")
def _growth_plot(result: OdeResult, figure: Figure) -> None:
    series = {", ".join(mu.states): mu.values for mu in result.mu}
    style.zero_line(_course(result, figure, "growth parameter μ", series))


@ODE_VIEWS.add_plot("definitions")
def _definitions_plot(result: OdeResult, figure: Figure) -> None:
    style.require(result.definitions, "The model has no definitions.")
    _course(result, figure, "value", result.definitions)


def _bands(
    axes: Axes, times: list[float], mean: Values, sd: Values, quantiles: Mapping[str, Values], colour: str
) -> str:
    """Draws the outer two pairs of quantiles, or else the sd, and says which."""
    levels = sorted(quantiles, key=float)
    pairs = list(zip(levels[: len(levels) // 2], reversed(levels), strict=False))[:2]
    limits = [(style.numbers(quantiles[low]), style.numbers(quantiles[high])) for low, high in pairs]
    every = slice(None, None, 1 + len(times) // _MOST_BAND_POINTS)
    for low, high in limits or [
        (style.numbers(mean) - style.numbers(sd), style.numbers(mean) + style.numbers(sd))
    ]:
        axes.fill_between(times[every], low[every], high[every], color=colour, alpha=0.16, linewidth=0)
    spans = [f"{100 * float(low):g}–{100 * float(high):g}%" for low, high in pairs]
    return " and ".join(spans) or "± one sd"


def _describe_runs(result: GillespieResult, figure: Figure, text: str) -> None:
    leaping = " By tau-leaping." if result.approximate else ""
    stopped = f" {result.stopped_runs:,} runs were stopped early." if result.stopped_runs else ""
    style.footnote(figure, text + leaping + stopped)


@GILLESPIE_VIEWS.add_plot("statistics")
def _statistics_plot(result: GillespieResult, figure: Figure) -> None:
    axes, handles = _time_axes(figure, result.times, style.count_label(result.molecules)), {}
    for index, state in enumerate(style.largest(figure, result.mean)):
        mean, look = result.mean[state], style.look(index)
        handles[state] = style.line(axes, result.times, mean, **look)
        spans = _bands(
            axes, result.times, mean, result.sd[state], result.quantiles.get(state, {}), look["color"]
        )
    style.legend(axes, handles)
    _fit_scale(axes, result.mean)
    _describe_runs(result, figure, f"The mean of {result.runs:,} runs, with bands for {spans}.")


@GILLESPIE_VIEWS.add_plot("total")
def _total_plot(result: GillespieResult, figure: Figure) -> None:
    axes, cells = _time_axes(figure, result.times, "cells in all states"), result.total
    style.line(axes, result.times, cells.mean, color=BLUE)
    spans = _bands(axes, result.times, cells.mean, cells.sd, cells.quantiles, BLUE)
    _fit_scale(axes, {"total": cells.mean})
    _describe_runs(result, figure, f"The mean of {result.runs:,} runs, with bands for {spans}.")


@GILLESPIE_VIEWS.add_plot("trajectories")
def _trajectories_plot(result: GillespieResult, figure: Figure) -> None:
    style.require(result.trajectories, "Ask for some runs with `keep`.")
    axes = _time_axes(figure, result.times, style.count_label(result.molecules))
    handles, paths = {}, result.trajectories[:_MOST_RUNS]
    faint = {"linewidth": 1, "alpha": max(0.35, len(paths) ** -0.4)}
    for index, state in enumerate(style.largest(figure, result.mean)):
        for path in paths:
            handles[state] = style.line(axes, result.times, path[state], **faint | style.look(index))
    style.legend(axes, handles)
    _fit_scale(axes, result.mean)
    _describe_runs(result, figure, f"The first {len(paths)} of {result.runs:,} runs.")


@ODE_VIEWS.add_table("densities", "time state density")
def _densities_table(result: OdeResult) -> Rows:
    for state, densities in result.densities.items():
        yield from along(result.times, [state], densities)


@ODE_VIEWS.add_table("mu", "time cell_type mu")
def _growth_table(result: OdeResult) -> Rows:
    for mu in result.mu:
        yield from along(result.times, [cell_type_name(mu.states)], mu.values)


@ODE_VIEWS.add_table("definitions", "time definition value")
def _definitions_table(result: OdeResult) -> Rows:
    for name, values in result.definitions.items():
        yield from along(result.times, [name], values)


@ODE_VIEWS.add_table("fired", "time intervention")
def _firings_table(result: OdeResult) -> Rows:
    return ((firing.time, firing.intervention) for firing in result.fired)


def _quantile_columns(result: GillespieResult) -> str:
    """`q0.05`, in a form that R keeps as a name."""
    return "".join(f" q{level}".replace("-", "_") for level in result.total.quantiles)


@GILLESPIE_VIEWS.add_table("statistics", lambda result: f"time state mean sd{_quantile_columns(result)}")
def _statistics_table(result: GillespieResult) -> Rows:
    for state, mean in result.mean.items():
        quantiles = result.quantiles.get(state, {}).values()
        yield from along(result.times, [state], mean, result.sd[state], *quantiles)


@GILLESPIE_VIEWS.add_table("total", lambda result: f"time extinct mean sd{_quantile_columns(result)}")
def _total_table(result: GillespieResult) -> Rows:
    cells = result.total
    return along(result.times, [], result.extinct, cells.mean, cells.sd, *cells.quantiles.values())


@GILLESPIE_VIEWS.add_table("trajectories", "time run state cells")
def _trajectories_table(result: GillespieResult) -> Rows:
    for run, path in enumerate(result.trajectories):
        for state, cells in path.items():
            yield from along(result.times, [run, state], cells)


@GILLESPIE_VIEWS.add_table("definitions", "time definition mean sd")
def _definition_statistics_table(result: GillespieResult) -> Rows:
    for name, spread in result.definitions.items():
        yield from along(result.times, [name], spread.mean, spread.sd)


@GILLESPIE_VIEWS.add_table("fired", "time intervention share")
def _fired_shares_table(result: GillespieResult) -> Rows:
    for own in result.fired:
        yield from along(result.times, [own.intervention], own.share_by_time)
