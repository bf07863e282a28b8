from core.noise.report import noise
from schemas.noise import NoiseRequest, NoiseResult
from service.catalogue import Computation
from service.views.results.noise import NOISE_VIEWS


def headline(result: NoiseResult) -> list[str]:
    return [
        f"{result.total.mean:.6g} cells, with a standard deviation of {result.total.sd:.4g}",
        f"A fluctuation lasts for a time of about {result.correlation_time:.3g}.",
    ]


QUESTION = Computation(
    route="noise",
    tag="Analysis",
    request=NoiseRequest,
    result=NoiseResult,
    compute=noise,
    headline=headline,
    views=NOISE_VIEWS,
    summary="Learn how far a steady tissue strays by chance, and for how long",
    description="Gives the spread of the cell counts around a stable steady state, their covariance, and how "
    "long a fluctuation lasts, by the linear noise approximation. Nothing is sampled. It warns where a count "
    "is too small for the approximation.",
    examples={"A tissue of 1,000 cells": {"model": "three-state", "volume": 1000}},
)
