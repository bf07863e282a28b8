"""The `ode` job."""

from typing import Annotated, Literal

from pydantic import Field

from schemas.base import Number, Output, Positive, Result
from schemas.simulation import SimulationRequest

# One value for each time.
Series = list[float | None]


class OdeRequest(SimulationRequest):
    rtol: Annotated[Number, Field(ge=1e-13, le=1e-2)] = Field(
        default=1e-9, description="The solver's relative tolerance."
    )
    atol: Positive | None = Field(
        default=None,
        description="The solver's absolute tolerance. By default each state is followed relative to itself.",
    )


class GrowthSeries(Output):
    states: list[str] = Field(description="The states of one cell type.")
    values: Series = Field(description="Its growth parameter mu; null where a rate is infinite or undefined.")


class Firing(Output):
    intervention: int = Field(description="The trigger's index in `interventions`.")
    time: float


class Extremes(Output):
    """From t = 0 to the last time, also between the output times and on both sides of a jump."""

    least: float | None = Field(description="The nadir. Null if it was still falling when the run diverged.")
    least_at: float | None = Field(description="Its time; the first, if several tie.")
    greatest: float | None = Field(description="The peak. Null if it was still rising when the run diverged.")
    greatest_at: float | None = Field(description="Its time; the first, if several tie.")


class OdeResult(Result):
    times: list[float] = Field(description="Exactly the times asked for.")
    densities: dict[str, Series] = Field(
        description="By state and molecule. Null at times after the solution diverged."
    )
    total: Series = Field(description="The sum of the densities of cells.")
    mu: list[GrowthSeries] = Field(description="By cell type, from the top of the hierarchy down.")
    definitions: dict[str, Series] = Field(description="The values of the model's definitions.")
    extremes: dict[str, Extremes] = Field(default={}, description="By state and molecule.")
    fired: list[Firing] = Field(default=[], description="Each time that a trigger fired, in order.")
    outcome: Literal["completed", "diverged"] = Field(description="`diverged`: the population blew up.")
    diverged_at: float | None = Field(description="The time at which it did.")
    steps: int = Field(description="The steps that the solver took.")
