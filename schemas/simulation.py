"""What the requests of all simulations share."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Discriminator,
    Field,
    SerializerFunctionWrapHandler,
    StrictBool,
    Tag,
    model_serializer,
    model_validator,
)

from schemas.base import WHOLE, Input, NonNegative, Number, Positive
from schemas.model import Amount, ModelRequest, Name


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
    """A change at a `time`, before that time's output, or `when` a comparison turns true.

    Its parts act in the order listed here. Its formulas see the tissue as it was just before.
    With `when` it may have no part: it then only watches, and appears in `fired`.
    """

    time: NonNegative | None = None
    every: Positive | None = Field(default=None, description="It acts again at this interval after `time`.")
    until: NonNegative | None = Field(
        default=None, description="The latest time of a repeat. By default the last output."
    )
    when: str | None = Field(
        default=None,
        description="A comparison of densities, such as `S < 100`, in place of `time`. "
        "It acts each time that this turns from false to true.",
    )
    once: StrictBool = Field(default=False, description="With `when`: it acts the first time only.")
    at_start: StrictBool = Field(
        default=False, description="With `when`: it acts also if the comparison is true from the start."
    )
    after: NonNegative | None = Field(
        default=None,
        description="With `when`: it sleeps until this time, and acts then if the comparison is true.",
    )
    duration: Positive | None = Field(
        default=None,
        description="Its `parameters` and `freeze` end this long after it last acted. By default they stay. "
        "Where interventions overlap, the latest one that has not ended holds.",
    )
    set: dict[Name, Amount] = Field(
        default={}, description="New values: numbers in the units of `initial`, or formulas for densities."
    )
    scale: dict[Name, NonNegative] = Field(default={}, description="Factors on states.")
    add: dict[Name, Amount] = Field(default={}, description="A graft or a dose, in the units of `set`.")
    parameters: dict[Name, Number] = Field(default={}, description="New values of parameters.")
    freeze: dict[Name, NonNegative] = Field(
        default={},
        description="Process id or definition to factor: from now on it is factor x its present value.",
    )

    @property
    def only_watches(self) -> bool:
        return not (self.set or self.scale or self.add or self.parameters or self.freeze)

    @model_validator(mode="before")
    @classmethod
    def _has_no_region(cls, data: Any) -> Any:
        if isinstance(data, dict) and "region" in data and "region" not in cls.model_fields:
            raise ValueError("A `region` needs sites, so it belongs in the request of a `space` job only")
        return data

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if self.duration is not None and not (self.parameters or self.freeze):
            raise ValueError(
                "`duration` says how long `parameters` and `freeze` last, and this has neither. "
                "To remove or add cells over some time, give that process a parameter and set it"
            )
        if self.only_watches and self.when is None:
            raise ValueError(
                "An intervention needs one of set, scale, add, parameters and freeze, unless it has `when`"
            )
        return self

    @model_validator(mode="after")
    def _has_one_cue(self) -> Self:
        if (self.time is None) == (self.when is None):
            raise ValueError("An intervention needs either `time` or `when`, and not both")
        if self.time is None and (self.every, self.until) != (None, None):
            raise ValueError("`every` and `until` go with `time`, not with `when`")
        if self.when is None and (self.once or self.at_start):
            raise ValueError("`once` and `at_start` go with `when`, not with `time`")
        if self.when is None and self.after is not None:
            raise ValueError("`after` goes with `when`, not with `time`")
        if self.until is not None and self.every is None:
            raise ValueError("`until` ends the repeats of `every`. To undo a change, give its `duration`")
        if self.until is not None and self.until < (self.time or 0.0):
            raise ValueError(f"`until` is {self.until:g}, which is before `time`")
        return self

    @model_serializer(mode="wrap")
    def _without_unused_cues(self, write: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        # With a return type, this would replace the fields in the OpenAPI schema.
        return {
            name: value for name, value in write(self).items() if value is not None and value is not False
        }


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
