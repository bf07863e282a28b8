import numpy as np

from cellfate._words import counted, p_value, span, time_unit
from core.fit.job import FIT
from schemas.fit import FitRequest, FitResult
from service.catalogue import JobKind
from service.views import predictions, style
from service.views.clones.sources import of_fit
from service.views.clones.views import add_clone_plots, add_clone_tables
from service.views.data_kinds import KINDS, by_kind
from service.views.digests import estimates_digests, interval_ends, shown_interval
from service.views.present import Views
from service.views.style import MODEL, MUTED, Axes, Figure
from service.views.table import Rows

# The fall in log-likelihood at the ends of a 95% interval.
_FALL = 1.9207
_LOWEST_SHOWN, _MOST_TICKS = -1.7 * _FALL, 8
_COMPARISON = "data time quantity size up_to or_more observed expected residual"


def headline(result: FitResult) -> list[str]:
    lines = [f"{counted(len(result.estimates), 'estimate')}, with the 95% interval in brackets"]
    for name, own in result.estimates.items():
        interval = span(own.interval, own.ends)
        if own.animals_differ and own.interval_between_animals:
            interval = f"{span(own.interval_between_animals, own.ends_between_animals)}, between animals"
        lines.append(f"{name} = {own.value:.5g} ({interval}){', at its bound' if own.at_bound else ''}")
    lines.append(f"Log-likelihood {result.log_likelihood:.3f}, AIC {result.aic:.2f}")
    for data in result.data:
        test = data.goodness
        findings = [f"test of fit {p_value(test.p_value)}" if test else "too few data to test the fit"]
        if data.dispersion is not None:
            findings.append(f"dispersion between animals {data.dispersion:.2g}")
        findings += [f"sd of {quantity} {sd:.3g}" for quantity, sd in data.sd.items()]
        findings += [f"{name.replace('_', ' ')} {value:.3g}" for name, value in data.calibration.items()]
        if data.verdicts != result.verdicts:
            findings.append(f"verdict {' or '.join(data.verdicts)}")
        lines.append(f"{data.name}: {', '.join(findings)}")
    if unit := time_unit(result.provenance.units, plural=False):
        lines[0] += f". Rates are per {unit}."
    return [*lines, f"Verdict on the tissue's size: {' or '.join(result.verdicts) or 'none'}"]


QUESTION = JobKind(
    route="jobs/fit",
    request=FitRequest,
    result=FitResult,
    work=FIT,
    has_measurements=True,
    headline=headline,
    views=Views(digest=estimates_digests),
    summary="Fit a model to counted clones, time courses and labels",
    description="Maximum likelihood within bounds, with profile intervals, a test of fit, and the verdicts "
    "that the data leave possible. `/v1/data/import` reads the data from a spreadsheet.",
    examples={
        "Made-up clones of two cells or more": {
            "model": "single-progenitor",
            "estimate": {"r": {"low": 0.01, "high": 0.5}},
            "data": [
                {
                    "kind": "clones",
                    "start": "A",
                    "min_size": 2,
                    "counts": [
                        {"time": 6, "size": 2, "clones": 66},
                        {"time": 6, "size": 3, "up_to": 4, "clones": 73},
                        {"time": 6, "size": 5, "or_more": True, "clones": 61},
                    ],
                }
            ],
        },
        "A made-up time course": {
            "model": "single-progenitor",
            "estimate": {"gamma": {"low": 0.1, "high": 100}},
            "data": [
                {
                    "kind": "time_course",
                    "initial": {"A": 100},
                    "values": [
                        {"time": 0.2, "quantity": "B", "value": 26, "sd": 2},
                        {"time": 0.5, "quantity": "B", "value": 46, "sd": 2},
                        {"time": 2, "quantity": "B", "value": 53, "sd": 2},
                    ],
                }
            ],
        },
    },
)


@QUESTION.views.add_plot("fit")
def _fit_plot(result: FitResult, figure: Figure) -> None:
    found = [panel for kind, sets in by_kind(result) for panel in kind.fit(result, sets)]
    style.draw_panels(figure, found)


def _draw_listed(axes: Axes, values: list[float], falls: list[float]) -> None:
    """Nothing lies between them. One that is too low to show stands at the foot, with its number."""
    for value, fall in zip(values, falls, strict=True):
        is_shown, place = fall > _LOWEST_SHOWN, (value, max(fall, _LOWEST_SHOWN))
        axes.plot(*place, "o" if is_shown else "v", color=MODEL, markersize=5, clip_on=False)
        if not is_shown and len(values) <= _MOST_TICKS:
            text = f"{fall:.0f}" if fall < -10 else f"{fall:.1f}"
            axes.annotate(
                text, place, (0, 6), textcoords="offset points", ha="center", color=MUTED, fontsize=8
            )


@QUESTION.views.add_plot("profiles")
def _profiles_plot(result: FitResult, figure: Figure) -> None:
    for axes, (name, estimate) in style.panels(figure, result.estimates.items()):
        values = [point.value for point in estimate.profile]
        falls = [point.log_likelihood - result.log_likelihood for point in estimate.profile]
        low, high = estimate.interval
        is_wide = values[-1] > 5 * values[0] > 0 or values[-1] > 30 * np.median(values) > 0
        is_log = estimate.scale == "log" and is_wide
        least = next((value for value in values if value > 0), 0.0) if is_log else values[0]
        span = least if low is None else low, values[-1] if high is None else high
        axes.axvspan(*span, color=MODEL, alpha=0.1, linewidth=0)
        axes.axhline(-_FALL, color=MUTED, linewidth=0.9, linestyle="--")
        if estimate.among:
            _draw_listed(axes, values, falls)
        else:
            axes.plot(values, falls, "o-", color=MODEL, markersize=3, linewidth=1.4)
        axes.plot([estimate.value], [0], "D", color=MODEL, clip_on=False)
        ends, margin = ", ".join(interval_ends(estimate, 3)), 0.08 if estimate.among else 0.02
        axes.set(title=f"{estimate.value:.4g} [{ends}]", xlabel=style.label(name), xmargin=margin)
        axes.set(ylabel="log-likelihood less its peak", ylim=(_LOWEST_SHOWN, 0.2))
        if is_log:
            style.logarithmic(axes, "x")
        else:
            axes.locator_params(axis="x", nbins=5)
        if estimate.among and len(estimate.among) <= _MOST_TICKS:
            axes.set_xticks(estimate.among, [f"{value:g}" for value in estimate.among])
            axes.minorticks_off()
    style.footnote(figure, "The 95% interval lies above the dashed line.")
    if _animals_differ(result):
        style.footnote(figure, "That between animals is wider: see the estimates.")
    for estimate in result.estimates.values():
        outermost = zip(estimate.ends or (), (estimate.profile[0], estimate.profile[-1]), strict=False)
        if any(end == "open" and own.log_likelihood < result.log_likelihood - 1.9 for end, own in outermost):
            style.footnote(figure, "An open end falls only because another estimate meets its bound.")
            break


@QUESTION.views.add_plot("residuals")
def _residuals_plot(result: FitResult, figure: Figure) -> None:
    style.draw_panels(
        figure, [panel for kind, sets in by_kind(result) for panel in kind.residuals(result, sets)]
    )
    for axes in figure.axes:
        axes.axhspan(-2, 2, color=MODEL, alpha=0.1, linewidth=0)
        style.zero_line(axes)
        reach = max(3.0, *np.abs(axes.get_ylim()))
        axes.set(ylabel="residual, in sd", ylim=(-reach, reach))
    style.footnote(figure, "If the model is right, about 95% lie in the band, with no pattern.")


def _animals_differ(result: FitResult) -> bool:
    return any(own.animals_differ for own in result.estimates.values())


@QUESTION.views.add_table(
    "estimates",
    lambda result: (
        f"parameter value low high at_bound{' between_animals' if _animals_differ(result) else ''}"
    ),
)
def _estimates_table(result: FitResult) -> Rows:
    for name, own in result.estimates.items():
        marks = [own.animals_differ] if _animals_differ(result) else []
        yield name, own.value, *shown_interval(own), own.at_bound, *marks


@QUESTION.views.add_table("fit", _COMPARISON)
def _comparison_table(result: FitResult) -> Rows:
    return ((data.name, *row) for data in result.data for row in KINDS[data.kind].rows(data))


@QUESTION.views.add_table("profiles", "parameter value log_likelihood")
def _profiles_table(result: FitResult) -> Rows:
    for name, estimate in result.estimates.items():
        yield from ((name, point.value, point.log_likelihood) for point in estimate.profile)


QUESTION.views.add_table("residuals", _COMPARISON)(_comparison_table)
QUESTION.views.add_table("predictions", predictions.COLUMNS)(predictions.rows)
QUESTION.views.add_plot("predictions")(predictions.draw)
add_clone_plots(QUESTION.views, of_fit)
add_clone_tables(QUESTION.views, of_fit)
