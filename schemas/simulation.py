"""What the requests of all simulations share."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, StrictBool, Tag, model_validator

from schemas.base import WHOLE, Input, NonNegative, Number, Positive
from schemas.model import ModelRequest, Name


class TimeGrid(Input):
    """Evenly spaced times from 0 to `end`."""

    end: Positive
    points: Annotated[int, Field(ge=2), WHOLE] = 101


def _rising(times: list[float]) -> list[float]:
    for earlier, later in pairwise(times):
        if later <= earlier:
            raise ValueError(f"Times must rise, but {later:g} follows {earlier:g}")
    return times


def _list_or_grid(value: Any) -> str:
    return "<grid>" if isinstance(value, dict | TimeGrid) else "<list>"


Times = Annotated[
    Annotated[list[NonNegative], Field(min_length=1), AfterValidator(_rising), Tag("<list>")]
    | Annotated[TimeGrid, Tag("<grid>")],
    Discriminator(_list_or_grid),
]


def _word_or_map(value: Any) -> str:
    return "<word>" if isinstance(value, str) else "<map>"


Initial = Annotated[
    Annotated[Literal["steady"], Tag("<word>")] | Annotated[dict[Name, NonNegative], Tag("<map>")],
    Discriminator(_word_or_map),
]

SteadyStateChoice = Annotated[
    Annotated[int, Field(ge=0), WHOLE] | None,
    Field(
        description="The steady state to start from, as an index into the list of `/v1/steady-states`. "
        "By default the fullest stable one."
    ),
]

Synchronised = Annotated[
    StrictBool,
    Field(
        description="For a model with `stages`: whether the cells that the request supplies are all at the "
        "first stage. Otherwise they are spread as at the steady state that it starts from, or else evenly."
    ),
]


class Intervention(Input):
    """A change at one moment, before that time's output. Its parts act in the order listed here."""

    time: NonNegative
    set: dict[Name, NonNegative] = Field(default={}, description="New values, in the units of `initial`.")
    scale: dict[Name, NonNegative] = Field(default={}, description="Factors on states.")
    add: dict[Name, NonNegative] = Field(default={}, description="A graft or a dose, in the units of `set`.")
    parameters: dict[Name, Number] = Field(default={}, description="New values of parameters.")
    freeze: dict[Name, NonNegative] = Field(
        default={},
        description="Process id or definition to factor: from now on it is factor x its present value.",
    )

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not (self.set or self.scale or self.add or self.parameters or self.freeze):
            raise ValueError("An intervention needs one of set, scale, add, parameters and freeze")
        return self


class SimulationRequest(ModelRequest):
    """A time course that starts at t = 0."""

    initial: Initial | None = Field(
        default=None,
        description='`"steady"`, or a value for each state (those left out are 0): densities for an ODE, '
        "whole cells for a stochastic run. By default the model's `initial`.",
    )
    steady_state: SteadyStateChoice = None
    times: Times = Field(description="The times to report: a rising list, or `{end, points}`.")
    interventions: list[Intervention] = []
    synchronised: Synchronised = False
