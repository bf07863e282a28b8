from collections.abc import Iterator

from cellfate._words import Digest, amount, duration, percent
from core.noise.report import noise
from schemas.noise import NoiseRequest, NoiseResult
from service.catalogue import Computation
from service.views import style
from service.views.present import Views
from service.views.style import MODEL, MUTED, Figure
from service.views.table import Rows, along


def headline(result: NoiseResult) -> list[str]:
    total = result.total
    return [
        f"{amount(total.mean)} cells, with a standard deviation of {amount(total.sd)}",
        f"The slowest fluctuation fades in {duration(result.correlation_time, result.provenance.units)}.",
    ]


def _digests(result: NoiseResult) -> Iterator[Digest]:
    counts = [(name, mean, result.sd[name]) for name, mean in result.mean.items()]
    counts += [("all cells", result.total.mean, result.total.sd)] if len(counts) > 1 else []
    rows = [
        (name, amount(mean), amount(sd), percent(sd / mean) if mean else None) for name, mean, sd in counts
    ]
    yield Digest("", ("state", "mean count", "standard deviation", "of the mean"), rows)


QUESTION = Computation(
    route="noise",
    tag="Analysis",
    request=NoiseRequest,
    result=NoiseResult,
    compute=noise,
    headline=headline,
    views=Views(digest=_digests),
    summary="Learn how far a steady tissue strays by chance, and for how long",
    description="Gives the spread of the cell counts around a stable steady state, their covariance, and how "
    "long a fluctuation lasts, by the linear noise approximation. Nothing is sampled. It warns where a count "
    "is too small for the approximation.",
    examples={"A tissue of 1,000 cells": {"model": "three-state", "volume": 1000}},
)


@QUESTION.views.add_plot("spread")
def _spread_plot(result: NoiseResult, figure: Figure) -> None:
    """Relative to each mean, so that rare and common states share one axis."""
    present = {state: [mean] for state, mean in result.mean.items() if mean}
    states, looks = style.largest(figure, present), style.state_looks(result.mean)
    rows = [(style.label(state, 24), result.mean[state], result.sd[state]) for state in states]
    rows.append(("all cells", result.total.mean, result.total.sd))
    names = [f"{name}: {style.figures(mean)} ± {style.figures(sd, 3)}" for name, mean, sd in rows]
    axes = style.named_rows(figure, names, "deviation from the mean (%)")
    percent = style.numbers([100 * sd / mean for _, mean, sd in rows])
    colours = [*(looks[state]["color"] for state in states), MODEL]
    for reach, alpha in ((2, 0.25), (1, 0.75)):
        axes.barh(range(len(rows)), 2 * reach * percent, 0.55, -reach * percent, color=colours, alpha=alpha)
    axes.use_sticky_edges = False
    axes.margins(x=0.05)
    style.footnote(
        figure, f"One and two standard deviations. Counts are {style.count_label(result.molecules)}."
    )


@QUESTION.views.add_plot("autocorrelation")
def _autocorrelation_plot(result: NoiseResult, figure: Figure) -> None:
    style.require(result.autocorrelation, "The number of cells does not fluctuate.")
    assert result.autocorrelation
    axes = figure.add_subplot(xlabel=style.time_label(result, "lag"), ylabel="autocorrelation of all cells")
    style.zero_line(axes)
    style.line(axes, result.autocorrelation.lags, result.autocorrelation.total, color=MODEL)
    axes.axvline(result.correlation_time, color=MUTED, linestyle=":", linewidth=1)
    lasting = style.moment(result, result.correlation_time).removeprefix("t = ")
    style.footnote(figure, f"Dotted: the correlation time, {lasting}.")


@QUESTION.views.add_table("spread", "state mean sd cv")
def _spread_table(result: NoiseResult) -> Rows:
    for state, mean in result.mean.items():
        yield state, mean, result.sd[state], result.sd[state] / mean if mean else None


@QUESTION.views.add_table("total", "mean sd cv correlation_time")
def _total_table(result: NoiseResult) -> Rows:
    yield result.total.mean, result.total.sd, result.total.cv, result.correlation_time


@QUESTION.views.add_table("covariance", "state other covariance")
def _covariance_table(result: NoiseResult) -> Rows:
    return ((state, other, value) for state, row in result.covariance.items() for other, value in row.items())


@QUESTION.views.add_table("autocorrelation", "lag autocorrelation")
def _autocorrelation_table(result: NoiseResult) -> Rows:
    if found := result.autocorrelation:
        yield from along(found.lags, [], found.total)
