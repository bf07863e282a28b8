from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from functools import partial
from typing import Any

import numpy as np

from cellfate._words import Digest, listed
from core.fit.compare.job import COMPARE
from schemas.compare import CompareRequest, CompareResult, LikelihoodRatioTest
from schemas.fit import DataFit, FitResult, SizeClass
from service.catalogue import JobKind
from service.views import style
from service.views.data_kinds import KINDS, quantity_label
from service.views.digests import shown_interval
from service.views.doses import mark_fitted_doses
from service.views.present import Views
from service.views.style import OBSERVED, Axes, Figure
from service.views.table import Rows

# It draws the data with each rival, and gives the rivals' lines.
_Drawer = Callable[[Axes, dict[str, Any]], dict[str, Any]]
_INTENSITY_LABELS = {"mean": "mean of log2 intensity", "log_variance": "ln of its variance"}


def headline(result: CompareResult) -> list[str]:
    return [result.summary]


def _held(test: LikelihoodRatioTest) -> list[str]:
    return [f"{name} = {own if isinstance(own, str) else f'{own:g}'}" for name, own in test.held.items()]


def _digests(result: CompareResult) -> Iterator[Digest]:
    ranks = [
        (own.name, f"{own.log_likelihood:.3f}", f"{own.aic:.2f}", f"{own.delta_aic:.2f}", f"{own.weight:.2g}")
        for own in result.ranking
    ]
    yield Digest("", ("model", "log-likelihood", "AIC", "above the best", "weight"), ranks)
    tests = [
        (
            own.simpler,
            own.fuller,
            listed(_held(own)),
            f"{own.statistic:.4g}",
            own.degrees_of_freedom,
            None if own.p_value is None else f"{own.p_value:.2g}",
        )
        for own in result.tests
    ]
    if tests:
        yield Digest("Likelihood-ratio tests", ("simpler", "fuller", "held", "statistic", "df", "p"), tests)


_MEASURED = {
    "kind": "time_course",
    "initial": {"A": 100},
    "values": [
        {"time": time, "quantity": "B", "value": value, "sd": 2}
        for time, value in ((0.2, 26), (0.5, 46), (2, 53))
    ],
}
_GAMMA, _LAMBDA = {"gamma": {"low": 0.1, "high": 100}}, {"lambda": {"low": 0.1, "high": 10}}

QUESTION = JobKind(
    route="jobs/compare",
    request=CompareRequest,
    result=CompareResult,
    work=COMPARE,
    has_measurements=True,
    headline=headline,
    views=Views(digest=_digests),
    summary="Compare rival models of the same measurements",
    description="Fits each, ranks them by AIC, and gives a likelihood-ratio test for each pair in which one "
    "is the other with some estimates held.",
    examples={
        "Do made-up values call for another rate of division?": {
            "fits": {
                "known rate": {"model": "single-progenitor", "estimate": _GAMMA, "data": [_MEASURED]},
                "free rate": {
                    "model": "single-progenitor",
                    "estimate": _GAMMA | _LAMBDA,
                    "data": [_MEASURED],
                },
            }
        }
    },
)


def _draw_tails(
    kind: str, classes: dict[str, list[SizeClass]], axes: Axes, looks: dict[str, Any]
) -> dict[str, Any]:
    """Each fit pools the sizes in its own way, but the shares from a size up can be set side by side."""
    observed, lines = dict[int, float](), {}
    for name, own in classes.items():
        counts = np.array([style.numbers([one.observed, one.expected]) for one in own])
        tails, sizes = counts[::-1].cumsum(axis=0)[::-1] / counts[:, 0].sum(), [one.size for one in own]
        observed |= zip(sizes, tails[:, 0], strict=True)
        lines[name] = axes.plot(sizes, tails[:, 1], **looks[name])[0]
    axes.plot(list(observed), list(observed.values()), "o", color=OBSERVED, markersize=3)
    axes.set(
        xlabel="clone size" if kind == "clones" else kind, ylabel="share with so many or more", xmargin=0.03
    )
    axes.locator_params(axis="x", integer=True, nbins=7)
    style.logarithmic(axes)
    return lines


def _draw_curves(
    fit: FitResult, quantities: dict[str, tuple[DataFit, str]], axes: Axes, looks: dict[str, Any]
) -> dict[str, Any]:
    lines = {}
    for name, (data, quantity) in quantities.items():
        curve = data.curves[quantity]
        lines[name] = axes.plot(curve.times, style.numbers(curve.values), **looks[name])[0]
    times, observed = np.transpose(
        [(own.time, own.observed) for own in data.values if own.quantity == quantity]
    )
    axes.plot(times, observed, "o", color=OBSERVED, markersize=4)
    axes.set(xlabel=style.time_label(fit), xmargin=0.02)
    axes.set_ylabel(
        _INTENSITY_LABELS[quantity]
        if data.kind == "intensities"
        else quantity_label(fit, quantity, data.kind)
    )
    if data.noise == "lognormal":
        style.logarithmic(axes)
        axes.set_ylim(bottom=max(axes.get_ylim()[0], observed.min() / 30))
    mark_fitted_doses(axes, fit, data)
    return lines


def _panels(fits: dict[str, FitResult], sets: dict[str, DataFit]) -> Iterator[tuple[str, _Drawer]]:
    """Of one data set, as each fit has it."""
    best, first = next(iter(sets.items()))
    for time in dict.fromkeys(own.time for own in first.classes):
        classes = {name: [own for own in data.classes if own.time == time] for name, data in sets.items()}
        yield (
            f"{style.label(first.name, 20)}: {style.moment(fits[best], time)}",
            partial(_draw_tails, first.kind, classes),
        )
    # Each model may have its own name for what was measured.
    quantities = defaultdict[Hashable, dict[str, tuple[DataFit, str]]](dict)
    for name, data in sets.items():
        for quantity in data.curves:
            values = sorted(
                (own.time, round(own.observed, 9)) for own in data.values if own.quantity == quantity
            )
            quantities[tuple(values)][name] = data, quantity
    yield from (
        (style.label(first.name), partial(_draw_curves, fits[list(own)[-1]], own))
        for own in quantities.values()
    )


@QUESTION.views.add_plot("rivals")
def _rivals_plot(result: CompareResult, figure: Figure) -> None:
    names = [own.name for own in result.ranking][: style.MOST_LINES]
    # Wider beneath, so that curves which coincide can all be seen.
    looks = {name: style.look(i) | {"linewidth": 1.3 if i else 2.8} for i, name in enumerate(names)}
    found, lines = list[tuple[str, _Drawer]](), dict[str, Any]()
    for places in result.data_sets:
        if sets := {name: result.fits[name].data[places[name]] for name in names if name in places}:
            found += _panels(result.fits, sets)
    for axes, (title, draw) in style.panels(figure, found):
        lines |= draw(axes, looks)
        axes.set_title(title)
    style.shared_legend(figure, lines)
    style.footnote(figure, "Points: observed. The thick line has the best AIC.")
    if len(names) < len(result.ranking):
        style.footnote(figure, f"The best {len(names)} of {len(result.ranking)} are shown.")


@QUESTION.views.add_table("ranking", "name log_likelihood aic delta_aic weight")
def _ranking_table(result: CompareResult) -> Rows:
    return ((own.name, own.log_likelihood, own.aic, own.delta_aic, own.weight) for own in result.ranking)


@QUESTION.views.add_table("tests", "simpler fuller held statistic degrees_of_freedom at_bounds p_value")
def _tests_table(result: CompareResult) -> Rows:
    for own in result.tests:
        numbers = own.statistic, own.degrees_of_freedom, own.at_bounds, own.p_value
        yield own.simpler, own.fuller, ", ".join(_held(own)), *numbers


@QUESTION.views.add_table("estimates", "name parameter value low high at_bound between_animals")
def _estimates_table(result: CompareResult) -> Rows:
    for name, fit in result.fits.items():
        for parameter, own in fit.estimates.items():
            yield name, parameter, own.value, *shown_interval(own), own.at_bound, own.animals_differ


@QUESTION.views.add_table("rivals", "name data time quantity size up_to or_more observed expected residual")
def _rivals_table(result: CompareResult) -> Rows:
    for name, fit in result.fits.items():
        yield from ((name, data.name, *row) for data in fit.data for row in KINDS[data.kind].rows(data))
