from cellfate._words import counted
from core.experiments.mutation import MUTATION
from schemas.mutation import MutationRequest, MutationResult
from service.catalogue import JobKind
from service.views.results.experiments import MUTATION_VIEWS


def headline(result: MutationResult) -> list[str]:
    low, high = result.interval
    return [
        f"The clone took over in {result.established:,} of {counted(result.runs, 'run')}",
        f"The 95% interval is {low:.3g} to {high:.3g}. Theory predicts {result.predicted:.3g}.",
    ]


QUESTION = JobKind(
    route="jobs/mutation",
    request=MutationRequest,
    result=MutationResult,
    work=MUTATION,
    headline=headline,
    views=MUTATION_VIEWS,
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
