"""The `compare` job."""

from pydantic import Field

from schemas.base import Input, Output, Result
from schemas.fit import FitRequest, FitResult
from schemas.model import Name


class CompareRequest(Input):
    fits: dict[Name, FitRequest] = Field(
        min_length=2,
        max_length=20,
        description="By name: requests of `/v1/jobs/fit`, for the same measurements.",
    )


class RankedFit(Output):
    name: str
    log_likelihood: float
    aic: float
    delta_aic: float = Field(description="Its AIC less the best.")
    weight: float = Field(description="Akaike's: exp(-delta_aic / 2), scaled to a sum of 1.")


class LikelihoodRatioTest(Output):
    simpler: str
    fuller: str
    statistic: float = Field(description="Twice the gain in log-likelihood.")
    degrees_of_freedom: int = Field(description="How many more estimates the fuller fit has.")
    p_value: float | None = Field(
        description="The chance of such a gain if the simpler model is right. Null if the fuller fit came "
        "out worse, which shows that its search missed the peak."
    )
    held: dict[str, float | str] = Field(
        description="What makes the fuller fit the simpler. By estimate: its value, or the simpler fit's "
        "estimate that it is tied to."
    )
    at_bounds: int = Field(
        description="How many values are held at a bound, or where a rate is 0. With any, `p_value` is "
        "that of a mixture of chi-squares."
    )


class CompareResult(Result):
    summary: str = Field(description="Which model the data prefer, in words.")
    ranking: list[RankedFit] = Field(description="By AIC, with the best first.")
    tests: list[LikelihoodRatioTest] = Field(
        description="For each pair in which one is the other with some estimates held."
    )
    fits: dict[str, FitResult]
    data_sets: list[dict[str, int]] = Field(
        description="For each distinct data set: by fit, its index in that fit's `data`."
    )
