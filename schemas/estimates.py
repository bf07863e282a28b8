"""The values that an estimate may take."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from schemas.base import Input, Number


class Bounds(Input):
    low: Annotated[Number, Field(ge=-1e100)]
    high: Annotated[Number, Field(le=1e100)]
    start: Number | None = Field(default=None, description="One of the starts. By default the model's value.")

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if not self.high - self.low > 1e-12 * abs(self.low):
            raise ValueError("`low` must be below `high`. To fix a parameter, leave it out of `estimate`")
        if self.start is not None and not self.low <= self.start <= self.high:
            raise ValueError("`start` must lie between `low` and `high`")
        return self


class Among(Input):
    """An estimate that takes one of a few values, as a number of stages does."""

    among: list[Annotated[Number, Field(ge=-1e100, le=1e100)]] = Field(description="Two values or more.")

    @field_validator("among")
    @classmethod
    def _rising(cls, values: list[float]) -> list[float]:
        if len(set(values)) < 2:
            raise ValueError(
                "`among` needs two values or more. To fix a parameter, leave it out of `estimate`"
            )
        return sorted(set(values))

    @property
    def low(self) -> float:
        return self.among[0]

    @property
    def high(self) -> float:
        return self.among[-1]


def _bounds_or_among(value: Any) -> str:
    return (
        "<among>"
        if isinstance(value, Among) or (isinstance(value, dict) and "among" in value)
        else "<bounds>"
    )


Estimated = Annotated[
    Annotated[Bounds, Tag("<bounds>")] | Annotated[Among, Tag("<among>")], Discriminator(_bounds_or_among)
]
