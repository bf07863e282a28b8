"""The noise around a steady state."""

from pydantic import Field

from schemas.base import Output, Positive, Result
from schemas.experiments import ExperimentRequest


class NoiseRequest(ExperimentRequest):
    volume: Positive | None = Field(
        default=None, description="A count is volume x density. Needed unless the model has a `volume`."
    )


class TotalNoise(Output):
    mean: float
    sd: float = Field(description="The standard deviation.")
    cv: float = Field(description="The coefficient of variation, sd / mean.")


class Autocorrelation(Output):
    lags: list[float] = Field(description="Times from 0, until the correlation has died away.")
    total: list[float] = Field(description="The correlation of the total with itself that much later.")


class NoiseResult(Result):
    """By the linear noise approximation. Counts are in cells, or in molecules."""

    mean: dict[str, float] = Field(description="By state and molecule: the steady count.")
    sd: dict[str, float] = Field(description="The standard deviation of each count.")
    covariance: dict[str, dict[str, float]] = Field(description="Of each pair of counts.")
    total: TotalNoise = Field(description="The cells in all states together.")
    correlation_time: float = Field(
        description="The time in which the slowest fluctuation falls by a factor e: -1 over the leading "
        "eigenvalue, leaving out absent states and conserved totals."
    )
    autocorrelation: Autocorrelation | None = Field(description="Null if the total does not fluctuate.")
    molecules: list[str] = Field(description="Those of the names by state that are no cells.")
    volume: float = Field(description="The volume that was used.")
