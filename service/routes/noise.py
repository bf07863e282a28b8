"""The noise around a steady state."""

from core.noise.report import noise
from service.http.router import Router

router = Router(tag="Analysis")

router.computation(
    "/v1/noise",
    noise,
    summary="Learn how far a steady tissue strays by chance, and for how long",
    description="Gives the spread of the cell counts around a stable steady state, their covariance, and how "
    "long a fluctuation lasts, by the linear noise approximation. Nothing is sampled. It warns where a count "
    "is too small for the approximation.",
    examples={"A tissue of 1,000 cells": {"model": "three-state", "volume": 1000}},
)
