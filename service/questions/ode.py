from collections.abc import Mapping
from typing import Any

from cellfate._words import density, moment, rounded
from core.ode.time_course import ODE
from schemas.ode import OdeRequest, OdeResult
from service.catalogue import JobKind
from service.views import style
from service.views.courses import ode_digests
from service.views.doses import mark_doses
from service.views.present import Views
from service.views.style import Axes, Figure, Values
from service.views.table import Rows, along, cell_type_name


def headline(result: OdeResult) -> list[str]:
    units = result.provenance.units
    if result.diverged_at is not None:
        return [f"The population blew up at {moment(result.diverged_at, units)}"]
    lines = [
        f"The total density is {density(result.total[-1], units, 4)} at {moment(result.times[-1], units)}"
    ]
    steps: Any = result.provenance.options.get("interventions")
    # A state has a nadir if it fell noticeably, and rose again.
    nadirs = [
        (name, own.least, own.least_at)
        for name, own in result.extremes.items()
        if steps and own.least is not None and own.least_at is not None
        if (start := result.densities[name][0] if own.least_at else own.greatest)
        and own.least < 0.99 * min(start, result.densities[name][-1] or 0.0)
    ]
    for name, least, time in nadirs[:4]:
        when = moment(float(rounded(time, 4)), units)
        lines.append(f"{name} has its nadir of {density(float(rounded(least)), units)} at {when}.")
    for index, step in [(index, step) for index, step in enumerate(steps or ()) if step.get("when")][:3]:
        times = [firing.time for firing in result.fired if firing.intervention == index]
        often = f"{len(times):,} times, first " if times[1:] else ""
        fired = f"fired {often}at {moment(float(rounded(times[0], 4)), units)}" if times else "never fired"
        lines.append(f"The trigger {step['when']} {fired}.")
    return lines


QUESTION = JobKind(
    route="jobs/ode",
    request=OdeRequest,
    result=OdeResult,
    work=ODE,
    headline=headline,
    views=Views(digest=ode_digests),
    summary="Simulate the mean densities over time",
    description="Solves the ODE, stiff or not, with interventions, triggers and rates that depend on time. "
    "Reports each state's nadir and peak, and each cell type's growth parameter mu(t), too.",
    examples={
        "Recovery from a loss of cells": {
            "model": "three-state",
            "initial": "steady",
            "times": {"end": 5, "points": 11},
            "interventions": [{"time": 0, "scale": {"X1": 0.8, "X2": 0.75, "X3": 0.85}}],
        },
        "Six two-day cycles of chemotherapy, and the day of recovery": {
            "model": "blood",
            "times": {"end": 160, "points": 17},
            "interventions": [
                {"time": 7, "every": 21, "until": 112, "duration": 2, "parameters": {"drug": 1}},
                {"when": "N > 900", "after": 120, "once": True},
            ],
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
    mark_doses(axes, result)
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


@QUESTION.views.add_table("extremes", "state least least_at greatest greatest_at")
def _extremes_table(result: OdeResult) -> Rows:
    for state, own in result.extremes.items():
        yield state, own.least, own.least_at, own.greatest, own.greatest_at


@QUESTION.views.add_table("fired", "time intervention")
def _firings_table(result: OdeResult) -> Rows:
    return ((firing.time, firing.intervention) for firing in result.fired)
