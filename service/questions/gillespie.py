from collections.abc import Mapping

from cellfate._words import amount, counted, listed, moment, rounded
from core.stochastic.ensemble.gillespie import GILLESPIE
from schemas.gillespie import GillespieRequest, GillespieResult
from service.catalogue import JobKind
from service.views import style
from service.views.courses import ensemble_digests
from service.views.doses import mark_doses
from service.views.present import Views
from service.views.style import MODEL, Axes, Figure, Values
from service.views.table import Rows, along

_MOST_RUNS = 30


def headline(result: GillespieResult) -> list[str]:
    mean, runs = result.total.mean[-1], counted(result.runs, "run")
    ending = "not all reached" if mean is None else f"a mean of {amount(mean)} cells at"
    units = result.provenance.units
    lines = [f"{runs} with seed {result.seed}: {ending} {moment(result.times[-1], units)}"]
    # A state that no run ever had is not lost.
    lost = [
        (name, own[-1])
        for name, own in result.lost.items()
        if own[-1] and name not in result.molecules and any(result.mean[name])
    ]
    if shares := listed(f"{name} in {rounded(100 * share)}%" for name, share in lost):
        lines.append(f"By then a state is empty in some runs: {shares}.")
    for own in [own for own in result.fired if own.share is not None][:3]:
        first = own.first_time and moment(float(rounded(own.first_time.mean)), units)
        runs = (
            f"{rounded(100 * own.share)}% of the runs, on average first at {first}" if own.share else "no run"
        )
        lines.append(f"The trigger {own.when} fired in {runs}.")
    return lines


QUESTION = JobKind(
    route="jobs/gillespie",
    request=GillespieRequest,
    result=GillespieResult,
    work=GILLESPIE,
    headline=headline,
    views=Views(digest=ensemble_digests),
    summary="Simulate an ensemble of stochastic runs",
    description="Follows every division, transition and loss exactly, also where rates depend on time, and "
    "reports the mean, spread and quantiles of the cell counts. It stays exact for a whole organ, at a cost "
    "that grows with the square root of its cells. `tau_leaping` is approximate, and quicker still.",
    examples={
        "Half of one state is removed from a tissue of 1,000 cells": {
            "model": "three-state",
            "initial": "steady",
            "volume": 1000,
            "times": {"end": 5, "points": 11},
            "interventions": [{"time": 1, "scale": {"X1": 0.5}}],
            "runs": 20,
            "seed": 1,
            "keep": 1,
        },
        "Clones from single cells": {
            "model": "single-progenitor",
            "initial": {"A": 1},
            "times": [1, 3, 6, 12],
            "runs": 1000,
            "seed": 1,
        },
        "A graft whenever the tissue falls below 90% of its size": {
            "model": "three-state",
            "initial": "steady",
            "volume": 1000,
            "times": {"end": 5, "points": 11},
            "interventions": [{"when": "total < 0.9", "add": {"X1": 100}}],
            "runs": 20,
            "seed": 1,
        },
        "Cells that are driven by the concentration of a hormone": {
            "model": "hormone-loop",
            "initial": {"Z": 300, "y": 500},
            "volume": 100,
            "continuous": True,
            "times": {"end": 5, "points": 11},
            "runs": 20,
            "seed": 1,
        },
        "Ten cells with a cycle of four stages grow to 50,000": {
            "model": {
                "states": ["S"],
                "processes": [{"from": "S", "to": ["S", "S"], "rate": "max(0, 1 - rho)", "stages": 4}],
            },
            "initial": {"S": 10},
            "volume": 50_000,
            "times": {"end": 15, "points": 11},
            "runs": 4,
            "seed": 1,
        },
        "Ten lines that each crowd themselves": {
            "model": {
                "states": list("ABCDEFGHIJ"),
                "processes": [
                    {"from": line, "to": to, "rate": rate}
                    for line in "ABCDEFGHIJ"
                    for to, rate in (([line, line], 1), ([], "rho"))
                ],
            },
            "initial": dict.fromkeys("ABCDEFGHIJ", 100),
            "volume": 300,
            "times": {"end": 5, "points": 11},
            "runs": 4,
            "seed": 1,
        },
        "A million cells, exactly": {
            "model": "three-state",
            "initial": "steady",
            "volume": 1e6,
            "times": {"end": 1, "points": 11},
            "runs": 4,
            "seed": 1,
        },
        "Fifty million cells, by tau-leaping": {
            "model": "three-compartment",
            "initial": {"S": 1e6, "P": 1e7, "M": 4e7},
            "times": {"end": 20, "points": 11},
            "method": "tau_leaping",
            "runs": 4,
            "seed": 1,
        },
    },
)


def _bands(
    axes: Axes, times: list[float], mean: Values, sd: Values, quantiles: Mapping[str, Values], colour: str
) -> str:
    """Draws the outer two pairs of quantiles, or else the sd, and says which."""
    levels = sorted(quantiles, key=float)
    pairs = list(zip(levels[: len(levels) // 2], reversed(levels), strict=False))[:2]
    limits = [(style.numbers(quantiles[low]), style.numbers(quantiles[high])) for low, high in pairs]
    for low, high in limits or [
        (style.numbers(mean) - style.numbers(sd), style.numbers(mean) + style.numbers(sd))
    ]:
        style.band(axes, times, low, high, colour, 0.16)
    spans = [f"{100 * float(low):g}–{100 * float(high):g}%" for low, high in pairs]
    return " and ".join(spans) or "± one sd"


def _describe_runs(result: GillespieResult, figure: Figure, text: str) -> None:
    leaping = " By tau-leaping." if result.approximate else ""
    molecules = " Molecules follow their ODE." if result.continuous else ""
    stopped = f" {result.stopped_runs:,} runs were stopped early." if result.stopped_runs else ""
    style.footnote(figure, text + leaping + molecules + stopped)
    mark_doses(figure.axes[0], result)


@QUESTION.views.add_plot("statistics")
def _statistics_plot(result: GillespieResult, figure: Figure) -> None:
    axes, handles = style.time_axes(figure, result, style.count_label(result.molecules)), {}
    for state, look in style.shown_looks(figure, result.mean, style.state_looks(result.mean)).items():
        mean = result.mean[state]
        handles[state] = style.line(axes, result.times, mean, **look)
        spans = _bands(
            axes, result.times, mean, result.sd[state], result.quantiles.get(state, {}), look["color"]
        )
    style.legend(axes, handles)
    style.fit_scale(axes, result.mean)
    _describe_runs(result, figure, f"The mean of {result.runs:,} runs, with bands for {spans}.")


@QUESTION.views.add_plot("total")
def _total_plot(result: GillespieResult, figure: Figure) -> None:
    axes, cells = style.time_axes(figure, result, "cells in all states"), result.total
    style.line(axes, result.times, cells.mean, color=MODEL)
    spans = _bands(axes, result.times, cells.mean, cells.sd, cells.quantiles, MODEL)
    style.fit_scale(axes, {"total": cells.mean})
    _describe_runs(result, figure, f"The mean of {result.runs:,} runs, with bands for {spans}.")


@QUESTION.views.add_plot("trajectories")
def _trajectories_plot(result: GillespieResult, figure: Figure) -> None:
    style.require(result.trajectories, "Ask for some runs with `keep`.")
    axes = style.time_axes(figure, result, style.count_label(result.molecules))
    handles, paths = {}, result.trajectories[:_MOST_RUNS]
    faint = {"linewidth": 1, "alpha": max(0.35, len(paths) ** -0.4)}
    for state, look in style.shown_looks(figure, result.mean, style.state_looks(result.mean)).items():
        for path in paths:
            handles[state] = style.line(axes, result.times, path[state], **faint | look)
    style.legend(axes, handles)
    style.fit_scale(axes, result.mean)
    _describe_runs(result, figure, f"The first {len(paths)} of {result.runs:,} runs.")


@QUESTION.views.add_plot("lost")
def _lost_plot(result: GillespieResult, figure: Figure) -> None:
    style.require(result.lost, "This result was made by a version that did not count them.")
    axes = style.time_axes(figure, result, "share of runs with none")
    style.legend(axes, style.lines(figure, axes, result.times, result.lost, style.state_looks(result.lost)))
    top = axes.dataLim.y1 if axes.dataLim.y1 > 0 else 1.0
    axes.set_ylim(-0.02 * top, 1.08 * top)
    _describe_runs(result, figure, f"Of {counted(result.runs, 'run')}.")


def _quantile_columns(result: GillespieResult) -> str:
    """`q0.05`, in a form that R keeps as a name."""
    return "".join(f" q{level}".replace("-", "_") for level in result.total.quantiles)


@QUESTION.views.add_table("statistics", lambda result: f"time state mean sd{_quantile_columns(result)}")
def _statistics_table(result: GillespieResult) -> Rows:
    for state, mean in result.mean.items():
        quantiles = result.quantiles.get(state, {}).values()
        yield from along(result.times, [state], mean, result.sd[state], *quantiles)


@QUESTION.views.add_table("total", lambda result: f"time extinct mean sd{_quantile_columns(result)}")
def _total_table(result: GillespieResult) -> Rows:
    cells = result.total
    return along(result.times, [], result.extinct, cells.mean, cells.sd, *cells.quantiles.values())


@QUESTION.views.add_table("trajectories", "time run state cells")
def _trajectories_table(result: GillespieResult) -> Rows:
    for run, path in enumerate(result.trajectories):
        for state, cells in path.items():
            yield from along(result.times, [run, state], cells)


@QUESTION.views.add_table("definitions", "time definition mean sd")
def _definition_statistics_table(result: GillespieResult) -> Rows:
    for name, spread in result.definitions.items():
        yield from along(result.times, [name], spread.mean, spread.sd)


@QUESTION.views.add_table("lost", "time state share")
def _lost_table(result: GillespieResult) -> Rows:
    for state, shares in result.lost.items():
        yield from along(result.times, [state], shares)


@QUESTION.views.add_table("fired", "time intervention share")
def _fired_shares_table(result: GillespieResult) -> Rows:
    for own in result.fired:
        yield from along(result.times, [own.intervention], own.share_by_time)
