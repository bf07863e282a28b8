from cellfate._words import counted
from core.stochastic.ensemble.gillespie import GILLESPIE
from schemas.gillespie import GillespieRequest, GillespieResult
from service.catalogue import JobKind
from service.views.results.time_courses import GILLESPIE_VIEWS


def headline(result: GillespieResult) -> list[str]:
    mean, runs = result.total.mean[-1], counted(result.runs, "run")
    ending = "not all reached" if mean is None else f"a mean of {mean:.6g} cells at"
    return [f"{runs} with seed {result.seed}: {ending} t = {result.times[-1]:g}"]


QUESTION = JobKind(
    route="jobs/gillespie",
    request=GillespieRequest,
    result=GillespieResult,
    work=GILLESPIE,
    headline=headline,
    views=GILLESPIE_VIEWS,
    summary="Simulate an ensemble of stochastic runs",
    description="Follows every division, transition and loss exactly, also where rates depend on time, and "
    "reports the mean, spread and quantiles of the cell counts. It stays exact for a whole organ, at a cost "
    "that grows with the square root of its cells. `tau_leaping` is approximate, and quicker still.",
    examples={
        "Half of one state is removed from a tissue of 1,000 cells": {
            "model": "three-state",
            "initial": "steady",
            "volume": 1000,
            "times": {"end": 5, "points": 11},
            "interventions": [{"time": 1, "scale": {"X1": 0.5}}],
            "runs": 20,
            "seed": 1,
            "keep": 1,
        },
        "Clones from single cells": {
            "model": "single-progenitor",
            "initial": {"A": 1},
            "times": [1, 3, 6, 12],
            "runs": 1000,
            "seed": 1,
        },
        "A graft whenever the tissue falls below 90% of its size": {
            "model": "three-state",
            "initial": "steady",
            "volume": 1000,
            "times": {"end": 5, "points": 11},
            "interventions": [{"when": "total < 0.9", "add": {"X1": 100}}],
            "runs": 20,
            "seed": 1,
        },
        "Fifty million cells, by tau-leaping": {
            "model": "three-compartment",
            "initial": {"S": 1e6, "P": 1e7, "M": 4e7},
            "times": {"end": 20, "points": 11},
            "method": "tau_leaping",
            "runs": 4,
            "seed": 1,
        },
    },
)
