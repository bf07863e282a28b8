from collections.abc import Iterator

from cellfate._words import Digest, at_most, listed
from core.experiments.robustness import robustness
from schemas.experiments import (
    DriftTolerance,
    FailureOutcome,
    GrowthCurve,
    RobustnessRequest,
    RobustnessResult,
)
from service.catalogue import Computation
from service.views import style
from service.views.present import Views
from service.views.style import INK, MODEL, MOST_BARS, MOST_LINES, STABLE, Figure
from service.views.table import Rows, along, cell_type_name


def headline(result: RobustnessResult) -> list[str]:
    asked = [f"After the failure {own.name!r}, the verdict is {own.verdict}." for own in result.failures]
    return [result.summary, *at_most(asked, "failure")]


def _digests(result: RobustnessResult) -> Iterator[Digest]:
    def tolerated(own: DriftTolerance) -> str:
        if not own.dispensable:
            return "undetermined" if own.dispensable is None else "none"
        return f"{own.low or 0:.3g} or more" if own.high is None else f"{own.low or 0:.3g} to {own.high:.3g}"

    asked = [
        (own.name, own.verdict, own.steady_state.total if own.steady_state else None)
        for own in result.failures
    ]
    breaking = [
        (listed(f"{name} × {factor:.4g}" for name, factor in own.freeze.items()), own.verdict)
        for own in result.breaking_failures
    ]
    drifts = [(own.id, own.dispensable, tolerated(own)) for own in result.drift_tolerance]
    tables = [
        Digest("Your failures", ("failure", "verdict", style.density_label(result, "total density")), asked),
        Digest(
            "The smallest failures that end homeostasis",
            ("stuck at, as a factor on the steady value", "verdict"),
            breaking,
        ),
        Digest("Each pathway alone", ("pathway", "dispensable", "factors that are tolerated"), drifts),
    ]
    yield from (table for table in tables if table.rows)


QUESTION = Computation(
    route="robustness",
    tag="Experiments",
    request=RobustnessRequest,
    result=RobustnessResult,
    compute=robustness,
    headline=headline,
    views=Views(digest=_digests),
    summary="Learn which failures of feedback break the tissue",
    description="Freezes rates or definitions at their steady values, times a factor. Reports named "
    "failures in full, the smallest sets of pathways that can end homeostasis, and the drift that each "
    "pathway tolerates alone.",
    examples={
        "The paper's single and multiple failures": {
            "model": "three-state",
            "failures": [
                {"name": "F1", "freeze": {"lambda1": 1.05}},
                {"name": "F2", "freeze": {"lambda1": 1.05, "lambda3": 1.05, "gamma1": 0.95}},
            ],
            "search": False,
            "points": 11,
        },
        "A tissue with one pathway": {"model": "bistable"},
    },
)


@QUESTION.views.add_plot("mu")
def _failure_curves_plot(result: RobustnessResult, figure: Figure) -> None:
    by_type: dict[tuple[str, ...], list[tuple[FailureOutcome, GrowthCurve]]] = {}
    for failure in result.failures:
        if failure.curve:
            by_type.setdefault(tuple(failure.states), []).append((failure, failure.curve))
    style.require(by_type, "Name `failures` of a cell type whose rates depend on its own density alone.")
    for axes, (states, failures) in style.panels(figure, by_type.items(), columns=1):
        axes.set(
            title=f"Cell type {style.cell_type_label(states)}",
            xlabel=style.density_label(result, "total density ρ"),
            ylabel=style.rate_label(result, "growth parameter μ"),
        )
        style.zero_line(axes)
        first = failures[0][1]
        handles = {"intact": style.line(axes, first.rho, first.intact_mu, color=MODEL, linestyle=":")}
        looks = style.verdict_looks([failure.verdict for failure, _ in failures[:MOST_LINES]])
        for (failure, curve), look in zip(failures, looks, strict=False):
            name = f"{style.label(failure.name, 16)}: {failure.verdict}"
            handles[name] = style.line(axes, curve.rho, curve.mu, **look)
        if len(failures) > MOST_LINES:
            style.footnote(figure, f"The first {MOST_LINES} of {len(failures)} failures are shown.")
        style.legend(axes, handles)


@QUESTION.views.add_plot("drift_tolerance")
def _drift_tolerance_plot(result: RobustnessResult, figure: Figure) -> None:
    style.require(result.drift_tolerance, "It needs `search`, and a rate that responds to density.")
    names, pathways = [pathway.id for pathway in result.drift_tolerance], result.drift_tolerance[:MOST_BARS]
    axes = style.named_rows(figure, names, "frozen rate, as a multiple of its steady value")
    ends = [end for pathway in pathways for end in (pathway.low, pathway.high) if end]
    left, right = min([0.5, *ends]) / 2, max([2, *ends]) * 2
    for row, pathway in enumerate(pathways):
        if pathway.dispensable:
            low, high = pathway.low or left, pathway.high or right
            axes.barh(row, high - low, 0.5, low, color=STABLE)
        else:
            finding = "undetermined" if pathway.dispensable is None else "cannot be frozen"
            axes.annotate(finding, (1, row), (6, 0), textcoords="offset points", va="center", fontsize=9)
    style.logarithmic(axes, "x")
    axes.set_xlim(left, right)
    axes.axvline(1, color=INK, linewidth=1)
    style.footnote(figure, "Bars: the tissue survives the failure of this feedback alone.")


@QUESTION.views.add_table("failures", "failure verdict cell_type rho mu_min mu_max")
def _failures_table(result: RobustnessResult) -> Rows:
    for failure in result.failures:
        least, most = failure.mu_range or (None, None)
        yield failure.name, failure.verdict, cell_type_name(failure.states), failure.rho, least, most


@QUESTION.views.add_table("mu", "rho failure mu intact_mu")
def _failure_curves_table(result: RobustnessResult) -> Rows:
    for failure in result.failures:
        if curve := failure.curve:
            yield from along(curve.rho, [failure.name], curve.mu, curve.intact_mu)


@QUESTION.views.add_table("minimal_failures", "minimal_failure process factor verdict")
def _minimal_failures_table(result: RobustnessResult) -> Rows:
    for index, failure in enumerate(result.breaking_failures):
        yield from ((index, id, factor, failure.verdict) for id, factor in failure.freeze.items())


@QUESTION.views.add_table("drift_tolerance", "process dispensable low high")
def _drift_tolerance_table(result: RobustnessResult) -> Rows:
    for pathway in result.drift_tolerance:
        yield pathway.id, pathway.dispensable, pathway.low, pathway.high
