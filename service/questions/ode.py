from collections.abc import Mapping

from cellfate._words import number
from core.ode.time_course import ODE
from schemas.ode import OdeRequest, OdeResult
from service.catalogue import JobKind
from service.views import style
from service.views.style import Axes, Figure, Values
from service.views.table import Rows, along, cell_type_name

_MOST_FIRINGS = 100


def headline(result: OdeResult) -> list[str]:
    if result.diverged_at is not None:
        return [f"The population blew up at t = {result.diverged_at:.6g}"]
    return [f"The total density is {number(result.total[-1])} at t = {result.times[-1]:g}"]


QUESTION = JobKind(
    route="jobs/ode",
    request=OdeRequest,
    result=OdeResult,
    work=ODE,
    headline=headline,
    summary="Simulate the mean densities over time",
    description="Solves the ODE, stiff or not, with interventions, triggers and rates that depend on time. "
    "Reports each cell type's growth parameter mu(t) too.",
    examples={
        "Recovery from a loss of cells": {
            "model": "three-state",
            "initial": "steady",
            "times": {"end": 5, "points": 11},
            "interventions": [{"time": 0, "scale": {"X1": 0.8, "X2": 0.75, "X3": 0.85}}],
        },
        "A graft whenever the tissue falls too low": {
            "model": "three-state",
            "initial": "steady",
            "times": {"end": 5, "points": 11},
            "interventions": [
                {"time": 1, "every": 2, "scale": {"X1": 0.5}},
                {"when": "total < 0.9", "add": {"X1": "0.2*X2"}},
            ],
        },
    },
)


def _course(
    result: OdeResult,
    figure: Figure,
    quantity: str,
    series: Mapping[str, Values],
    looks: Mapping[str, style.Look],
) -> Axes:
    axes = style.time_axes(figure, result, quantity)
    style.legend(axes, style.lines(figure, axes, result.times, series, looks))
    if len(result.fired) <= _MOST_FIRINGS:
        for firing in result.fired:
            axes.axvline(firing.time, color=style.TREATMENT, linewidth=0.8, linestyle=":", zorder=0)
    if result.diverged_at is not None:
        style.footnote(figure, f"The population grew without limit at t = {result.diverged_at:.5g}.")
    return axes


@QUESTION.views.add_plot("densities")
def _densities_plot(result: OdeResult, figure: Figure) -> None:
    looks = style.state_looks(result.densities)
    style.fit_scale(
        _course(result, figure, style.density_label(result), result.densities, looks), result.densities
    )


@QUESTION.views.add_plot("mu")
def _growth_plot(result: OdeResult, figure: Figure) -> None:
    series = {", ".join(mu.states): mu.values for mu in result.mu}
    of_state = style.state_looks(result.densities)
    looks = {name: of_state[mu.states[0]] for name, mu in zip(series, result.mu, strict=False)}
    style.zero_line(_course(result, figure, style.rate_label(result, "growth parameter μ"), series, looks))


@QUESTION.views.add_plot("definitions")
def _definitions_plot(result: OdeResult, figure: Figure) -> None:
    style.require(result.definitions, "The model has no definitions.")
    _course(result, figure, "value", result.definitions, {})


@QUESTION.views.add_table("densities", "time state density")
def _densities_table(result: OdeResult) -> Rows:
    for state, densities in result.densities.items():
        yield from along(result.times, [state], densities)


@QUESTION.views.add_table("mu", "time cell_type mu")
def _growth_table(result: OdeResult) -> Rows:
    for mu in result.mu:
        yield from along(result.times, [cell_type_name(mu.states)], mu.values)


@QUESTION.views.add_table("definitions", "time definition value")
def _definitions_table(result: OdeResult) -> Rows:
    for name, values in result.definitions.items():
        yield from along(result.times, [name], values)


@QUESTION.views.add_table("fired", "time intervention")
def _firings_table(result: OdeResult) -> Rows:
    return ((firing.time, firing.intervention) for firing in result.fired)
