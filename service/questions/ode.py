"""The `ode` job."""

from core.ode.time_course import ODE
from schemas.ode import OdeRequest, OdeResult
from service.catalogue import JobKind

KIND = JobKind(
    name="ode",
    request=OdeRequest,
    result=OdeResult,
    work=ODE,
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
