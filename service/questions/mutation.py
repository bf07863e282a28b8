from collections.abc import Iterator

from cellfate._words import Digest, counted, percent
from core.experiments.mutation import MUTATION
from schemas.mutation import MutationRequest, MutationResult
from service.catalogue import JobKind
from service.views import style
from service.views.present import Views
from service.views.style import EXTINCT, STABLE, UNDETERMINED, UNSTABLE, Figure
from service.views.table import Rows, along

_MOST_PATHS = 300
_COUNTS = "runs established overgrown settled extinct undecided probability predicted"
# In the order of drawing, so that the rare takeovers lie on top.
_OUTCOME_COLOURS = {"extinct": EXTINCT, "undecided": UNDETERMINED, "settled": STABLE, "overgrown": UNSTABLE}


def headline(result: MutationResult) -> list[str]:
    low, high = (percent(end) for end in result.interval)
    return [
        f"The clone took over in {result.established:,} of {counted(result.runs, 'run')}",
        f"That is {percent(result.probability)}, with a 95% interval of {low} to {high}. "
        f"Theory predicts {percent(result.predicted)}.",
    ]


def _digests(result: MutationResult) -> Iterator[Digest]:
    counts = {
        "took over, and the tissue overgrew": result.overgrown,
        "took over, and the tissue settled": result.settled,
        "died out": result.extinct,
        "was still undecided": result.undecided,
    }
    rows = [(end, count, percent(count / result.runs)) for end, count in counts.items() if count]
    yield Digest("", ("the clone", "runs", "share"), rows)


QUESTION = JobKind(
    route="jobs/mutation",
    request=MutationRequest,
    result=MutationResult,
    work=MUTATION,
    headline=headline,
    views=Views(digest=_digests),
    summary="Simulate one mutant cell in a steady tissue",
    description="One random cell takes the mutant's rates, and both kinds feel the shared crowding. A run "
    "ends when the clone is lost, the tissue overgrows, or the clone has taken over without overgrowth. "
    "An `invader` joins the resident's cells instead.",
    examples={
        "The paper's mutant F2, in a small tissue": {
            "model": "three-state",
            "mutant": {"freeze": {"lambda1": 1.05, "lambda3": 1.05, "gamma1": 0.95}},
            "cells": 300,
            "runs": 50,
            "seed": 1,
            "keep": 1,
        }
    },
)


@QUESTION.views.add_plot("trajectories")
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
    clone.set(xlabel=style.time_label(result), ylabel="cells of the clone")
    style.logarithmic(clone)
    style.legend(tissue, handles)
    low, high = result.interval
    style.footnote(
        figure,
        f"{len(paths)} of {result.runs:,} runs. Established: {result.probability:.3g} "
        f"(95% interval {low:.3g} to {high:.3g}); predicted: {result.predicted:.3g}.",
    )


@QUESTION.views.add_table("outcomes", f"{_COUNTS} low high")
def _mutation_outcomes_table(result: MutationResult) -> Rows:
    yield *(getattr(result, name) for name in _COUNTS.split()), *result.interval


@QUESTION.views.add_table("trajectories", "time run outcome total mutant")
def _mutant_paths_table(result: MutationResult) -> Rows:
    for run, path in enumerate(result.trajectories):
        yield from along(path.times, [run, path.outcome], path.total, path.mutant)
