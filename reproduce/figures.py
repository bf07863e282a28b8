"""The paper's numerical figures, in its own units."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reproduce.experiments import Json, Results
from service.views.style import EXTINCT, MODEL, SERIES, UNSTABLE, zero_line

_TIME, _DENSITY, _GROWTH = "time × slowest rate", "ρ / ρ*", "growth parameter μ"
_PATHWAYS = {"lambda1": "λ₁", "lambda3": "λ₃", "gamma1": "γ₁", "gamma2": "γ₂"}


def _pair(figure: Figure) -> tuple[Axes, Axes]:
    figure.set_size_inches(8, 3)
    return figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2)


def _courses(results: Results, courses: Mapping[str, Json], steady_density: float, figure: Figure) -> None:
    density, growth = _pair(figure)
    for (name, course), colour in zip(courses.items(), SERIES, strict=False):
        times = np.multiply(course["times"], results.slowest_rate)
        density.plot(times, np.divide(course["total"], steady_density), color=colour, label=name)
        growth.plot(times, course["mu"][0]["values"], color=colour)
    density.set(xlabel=_TIME, ylabel=_DENSITY)
    growth.set(xlabel=_TIME, ylabel=_GROWTH)
    zero_line(growth)
    if len(courses) > 1:
        figure.legend(loc="outside right upper")


def _rates(results: Results, figure: Figure) -> None:
    rho = np.divide(results.curves["rho"], results.steady["rho"])
    for axes, field, title in zip(_pair(figure), ("rates", "slopes"), ("rate α", "slope α′"), strict=True):
        for (name, symbol), colour in zip(_PATHWAYS.items(), SERIES, strict=False):
            axes.plot(
                rho, results.curves[field][name], color=colour, label=symbol if field == "rates" else None
            )
        axes.set(xlabel=_DENSITY, ylabel=title)
    figure.legend(loc="outside right upper")


def _failed_growth(results: Results, figure: Figure) -> None:
    figure.set_size_inches(5.5, 3.2)
    axes, failures = figure.add_subplot(), results.robustness["failures"]
    rho = np.divide(failures[0]["curve"]["rho"], results.steady["rho"])
    axes.plot(rho, failures[0]["curve"]["intact_mu"], color=MODEL, linestyle="--", label="H")
    for failure, colour in zip(failures, SERIES, strict=False):
        axes.plot(rho, failure["curve"]["mu"], color=colour, label=failure["name"])
    axes.set(xlabel=_DENSITY, ylabel=_GROWTH)
    zero_line(axes)
    figure.legend(loc="outside right upper")


def _paths(results: Results, outcome: str) -> list[Json]:
    return [path for path in results.mutation["trajectories"] if path["outcome"] == outcome]


def _draw_path(
    results: Results, axes: Axes, path: Json, colour: str, width: float, name: str | None = None
) -> None:
    times, density = (
        np.multiply(path["times"], results.slowest_rate),
        np.divide(path["total"], path["total"][0]),
    )
    axes.plot(times, density, color=colour, linewidth=width, label=name)
    axes.set(xlabel=_TIME, ylabel=_DENSITY)


def _two_mutations(results: Results, figure: Figure) -> None:
    figure.set_size_inches(5.5, 3.2)
    axes = figure.add_subplot()
    _draw_path(results, axes, _paths(results, "overgrown")[0], UNSTABLE, 1.4, "the clone takes over")
    longest = max(_paths(results, "extinct"), key=lambda path: path["times"][-1])
    _draw_path(results, axes, longest, EXTINCT, 1.4, "the clone is lost")
    axes.legend()


def _all_mutations(results: Results, figure: Figure) -> None:
    for axes, outcome, colour in zip(
        _pair(figure), ("extinct", "overgrown"), (EXTINCT, UNSTABLE), strict=True
    ):
        for path in _paths(results, outcome):
            _draw_path(results, axes, path, colour, 0.7)
        axes.set_title(f"{len(_paths(results, outcome))} of 100 {outcome}")


def figures(results: Results) -> dict[str, Callable[[Figure], None]]:
    """By file name."""
    rho = results.steady["rho"]
    two_failures = {"single failure": results.failed["F1"], "multiple failures": results.failed["F2"]}
    return {
        "two-failures": partial(_courses, results, two_failures, rho),
        "two-mutations": partial(_two_mutations, results),
        "depletion": partial(_courses, results, {"": results.depleted}, results.depletion["before"]["total"]),
        "rates": partial(_rates, results),
        "perturbations": partial(_courses, results, results.perturbed, rho),
        "failed-growth": partial(_failed_growth, results),
        "five-failures": partial(_courses, results, results.failed, rho),
        "all-mutations": partial(_all_mutations, results),
    }
