"""Feedback failure, mutation and depletion."""

from schemas.experiments import DepletionResult, FailureOutcome, GrowthCurve, RobustnessResult
from schemas.mutation import EstablishmentResult, MutationResult
from service.views import style
from service.views.present import Views
from service.views.style import BLUE, GREEN, INK, MOST_BARS, MOST_LINES, MUTED, RED, SKY, Figure
from service.views.table import Rows, along, cell_type_name

_MOST_PATHS = 300
_COUNTS = "runs established overgrown settled extinct undecided probability predicted"
# In the order of drawing, so that the rare takeovers lie on top.
_OUTCOME_COLOURS = {"extinct": SKY, "undecided": MUTED, "settled": GREEN, "overgrown": RED}

ROBUSTNESS_VIEWS, DEPLETION_VIEWS, ESTABLISHMENT_VIEWS, MUTATION_VIEWS = Views(), Views(), Views(), Views()


@ROBUSTNESS_VIEWS.add_plot("mu")
def _failure_curves_plot(result: RobustnessResult, figure: Figure) -> None:
    by_type: dict[tuple[str, ...], list[tuple[FailureOutcome, GrowthCurve]]] = {}
    for failure in result.failures:
        if failure.curve:
            by_type.setdefault(tuple(failure.states), []).append((failure, failure.curve))
    style.require(by_type, "Name `failures` of a cell type whose rates depend on its own density alone.")
    for axes, (states, failures) in style.panels(figure, by_type.items(), columns=1):
        axes.set(
            title=f"Cell type {style.cell_type_label(states)}",
            xlabel="total density ρ",
            ylabel="growth parameter μ",
        )
        style.zero_line(axes)
        first = failures[0][1]
        handles = {"intact": style.line(axes, first.rho, first.intact_mu, color=INK, linestyle=":")}
        for index, (failure, curve) in enumerate(failures[:MOST_LINES]):
            name = f"{style.label(failure.name, 16)}: {failure.verdict}"
            handles[name] = style.line(axes, curve.rho, curve.mu, **style.look(index))
        if len(failures) > MOST_LINES:
            style.footnote(figure, f"The first {MOST_LINES} of {len(failures)} failures are shown.")
        style.legend(axes, handles)


@ROBUSTNESS_VIEWS.add_plot("drift_tolerance")
def _drift_tolerance_plot(result: RobustnessResult, figure: Figure) -> None:
    style.require(result.drift_tolerance, "It needs `search`, and a rate that responds to density.")
    names, pathways = [pathway.id for pathway in result.drift_tolerance], result.drift_tolerance[:MOST_BARS]
    axes = style.named_rows(figure, names, "frozen rate, as a multiple of its steady value")
    ends = [end for pathway in pathways for end in (pathway.low, pathway.high) if end]
    left, right = min([0.5, *ends]) / 2, max([2, *ends]) * 2
    for row, pathway in enumerate(pathways):
        if pathway.dispensable:
            low, high = pathway.low or left, pathway.high or right
            axes.barh(row, high - low, 0.5, low, color=BLUE, alpha=0.75)
        else:
            finding = "undetermined" if pathway.dispensable is None else "cannot be frozen"
            axes.annotate(finding, (1, row), (6, 0), textcoords="offset points", va="center", fontsize=9)
    style.logarithmic(axes, "x")
    axes.set_xlim(left, right)
    axes.axvline(1, color=INK, linewidth=1)
    style.footnote(figure, "Bars: the tissue survives the failure of this feedback alone.")


@DEPLETION_VIEWS.add_plot("densities")
def _depleted_densities_plot(result: DepletionResult, figure: Figure) -> None:
    after = {"after": result.after.densities} if result.after else {}
    style.bars(figure, "steady density", {"before": result.before.densities, **after})
    if not after:
        style.footnote(figure, f"No steady state is reached afterwards: the verdict is {result.verdict}.")


@ESTABLISHMENT_VIEWS.add_plot("by_state")
def _establishment_plot(result: EstablishmentResult, figure: Figure) -> None:
    if invader := result.provenance.options.get("invader"):
        cell, chosen = "added cell", f"one cell of {style.label(str(invader))}"
    else:
        cell, chosen = "mutant cell", "a random cell of the type"
    style.bars(figure, f"chance that one {cell} establishes", {cell: result.by_state})
    style.footnote(figure, f"For {chosen}: {result.probability:.4g}.")


@MUTATION_VIEWS.add_plot("trajectories")
def _mutant_paths_plot(result: MutationResult, figure: Figure) -> None:
    style.require(result.trajectories, "Ask for some runs with `keep`.")
    figure.set_size_inches(7, 5.4)
    tissue, clone = figure.subplots(2, sharex=True)
    paths, handles = result.trajectories[:_MOST_PATHS], {}
    for outcome, colour in _OUTCOME_COLOURS.items():
        for path in (path for path in paths if path.outcome == outcome):
            (handles[outcome],) = tissue.plot(path.times, path.total, color=colour, linewidth=1)
            clone.plot(path.times, path.mutant, color=colour, linewidth=1)
    tissue.set(ylabel="cells of the tissue", ylim=(0, None))
    clone.set(xlabel="time", ylabel="cells of the clone")
    style.logarithmic(clone)
    style.legend(tissue, handles)
    low, high = result.interval
    style.footnote(
        figure,
        f"{len(paths)} of {result.runs:,} runs. Established: {result.probability:.3g} "
        f"(95% interval {low:.3g} to {high:.3g}); predicted: {result.predicted:.3g}.",
    )


@ROBUSTNESS_VIEWS.add_table("failures", "failure verdict cell_type rho mu_min mu_max")
def _failures_table(result: RobustnessResult) -> Rows:
    for failure in result.failures:
        least, most = failure.mu_range or (None, None)
        yield failure.name, failure.verdict, cell_type_name(failure.states), failure.rho, least, most


@ROBUSTNESS_VIEWS.add_table("mu", "rho failure mu intact_mu")
def _failure_curves_table(result: RobustnessResult) -> Rows:
    for failure in result.failures:
        if curve := failure.curve:
            yield from along(curve.rho, [failure.name], curve.mu, curve.intact_mu)


@ROBUSTNESS_VIEWS.add_table("minimal_failures", "minimal_failure process factor verdict")
def _minimal_failures_table(result: RobustnessResult) -> Rows:
    for index, failure in enumerate(result.breaking_failures):
        yield from ((index, id, factor, failure.verdict) for id, factor in failure.freeze.items())


@ROBUSTNESS_VIEWS.add_table("drift_tolerance", "process dispensable low high")
def _drift_tolerance_table(result: RobustnessResult) -> Rows:
    for pathway in result.drift_tolerance:
        yield pathway.id, pathway.dispensable, pathway.low, pathway.high


@DEPLETION_VIEWS.add_table("densities", "state before after")
def _depleted_densities_table(result: DepletionResult) -> Rows:
    after = result.after.densities if result.after else {}
    return ((state, density, after.get(state)) for state, density in result.before.densities.items())


@DEPLETION_VIEWS.add_table("cell_types", "cell_type mu_before mu_after fate reason")
def _fates_table(result: DepletionResult) -> Rows:
    for kind in result.cell_types:
        yield cell_type_name(kind.states), kind.mu_before, kind.mu_after, kind.fate, kind.reason


@ESTABLISHMENT_VIEWS.add_table("by_state", "state probability")
def _establishment_table(result: EstablishmentResult) -> Rows:
    return result.by_state.items()


@MUTATION_VIEWS.add_table("outcomes", f"{_COUNTS} low high")
def _mutation_outcomes_table(result: MutationResult) -> Rows:
    yield *(getattr(result, name) for name in _COUNTS.split()), *result.interval


@MUTATION_VIEWS.add_table("trajectories", "time run outcome total mutant")
def _mutant_paths_table(result: MutationResult) -> Rows:
    for run, path in enumerate(result.trajectories):
        yield from along(path.times, [run, path.outcome], path.total, path.mutant)
