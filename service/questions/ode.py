from cellfate._words import number
from core.ode.time_course import ODE
from schemas.ode import OdeRequest, OdeResult
from service.catalogue import JobKind
from service.views.results.time_courses import ODE_VIEWS


def headline(result: OdeResult) -> list[str]:
    if result.diverged_at is not None:
        return [f"The population blew up at t = {result.diverged_at:.6g}"]
    return [f"The total density is {number(result.total[-1])} at t = {result.times[-1]:g}"]


QUESTION = JobKind(
    route="jobs/ode",
    request=OdeRequest,
    result=OdeResult,
    work=ODE,
    headline=headline,
    views=ODE_VIEWS,
    summary="Simulate the mean densities over time",
    description="Solves the ODE, stiff or not, with interventions, triggers and rates that depend on time. "
    "Reports each cell type's growth parameter mu(t) too.",
    examples={
        "Recovery from a loss of cells": {
            "model": "three-state",
            "initial": "steady",
            "times": {"end": 5, "points": 11},
            "interventions": [{"time": 0, "scale": {"X1": 0.8, "X2": 0.75, "X3": 0.85}}],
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
