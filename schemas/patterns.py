"""Whether an even tissue holds in space."""

from pydantic import Field

from schemas.base import Output, Result
from schemas.experiments import ExperimentRequest
from schemas.space import Space


class PatternsRequest(ExperimentRequest):
    space: Space = Field(description="A loose one, with how far cells sense and how fast they move.")


class Mode(Output):
    """A small disturbance in the shape of a wave."""

    wavelength: float | None = Field(
        description="In sites; null for the even mode. In a mixed space all others are alike, and have 2."
    )
    growth_rate: float = Field(description="The largest real part of its eigenvalues. Below 0 it fades.")
    frequency: float = Field(description="The imaginary part, so that the period is 2 pi / frequency; or 0.")


class PatternsResult(Result):
    summary: str
    stable: bool | None = Field(
        description="Whether every small disturbance fades. Null where the eigenvalues do not decide."
    )
    fastest: Mode = Field(description="The one of `modes` that grows fastest, or fades most slowly.")
    least_movement: float | None = Field(
        description="The factor on `moves` above which the tissue is stable: 0 if it is at any, and null if "
        "there is none. Below it the tissue may be stable too, since movement can also make a pattern."
    )
    modes: list[Mode] = Field(
        description="The even mode, and then the others by falling wavelength. Of more than 1,000, the "
        "fastest in each band of wavelengths."
    )
    densities: dict[str, float] = Field(description="The steady state that every site is at.")
