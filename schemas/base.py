"""What all requests and results share."""

from collections.abc import Callable, Iterable
from typing import Annotated, Any, Self

from pydantic import (
    AllowInfNan,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    JsonValue,
    Strict,
    StringConstraints,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from schemas.faults import unknown_name
from schemas.warnings import Warnings, ranked

_MOST_ERRORS = 200


def _refuse_non_numbers(value: object) -> object:
    if isinstance(value, bool | str):
        raise PydanticCustomError("int_type", "Input should be a whole number")
    return value


Number = Annotated[float, Strict(), AllowInfNan(False)]
NonNegative = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
# Not strict, so that 1e6 counts as whole. Put bounds before it: Annotated[int, Field(ge=1), WHOLE].
WHOLE = BeforeValidator(_refuse_non_numbers)


class Input(BaseModel):
    """A part of a request. An unknown field is an error that lists the known ones."""

    model_config = ConfigDict(extra="forbid", serialize_by_alias=True)

    @model_validator(mode="wrap")
    @classmethod
    def _name_known_fields(cls, data: Any, validate: Callable[[Any], Self]) -> Self:
        try:
            return validate(data)
        except ValidationError as error:
            reworded = [cls._reword(detail) for detail in error.errors(include_url=False)[:_MOST_ERRORS]]
            raise ValidationError.from_exception_data(cls.__name__, reworded) from None

    @classmethod
    def _reword(cls, detail: ErrorDetails) -> InitErrorDetails:
        message = detail["msg"].removeprefix("Value error, ")
        if detail["type"] == "extra_forbidden" and len(detail["loc"]) == 1:
            known = [field.alias or name for name, field in cls.model_fields.items()]
            message = unknown_name("field", str(detail["loc"][0]), known)
        kind = PydanticCustomError(detail["type"], "{message}", {"message": message})
        return InitErrorDetails(type=kind, loc=detail["loc"], input=detail["input"])


class Output(BaseModel):
    """A part of a result. A number that is not finite is sent as null."""

    model_config = ConfigDict(
        ser_json_inf_nan="null",
        serialize_by_alias=True,
        validate_by_name=True,
        json_schema_serialization_defaults_required=True,
    )


Unit = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=40)]


class Units(Input):
    """Text for axes and sentences. No number is converted."""

    time: Unit | None = Field(default=None, description="What rates are per, such as `day`.")
    density: Unit | None = Field(default=None, description="Such as `cells/mm²`.")


class Provenance(Output):
    """What is needed to get this result again."""

    version: str = Field(description="The version of cellfate.")
    model_hash: str = Field(description="SHA-256 of the model, without its name, description and units.")
    options: dict[str, JsonValue] = Field(description="The request's other fields, with defaults filled in.")
    seed: int | None = Field(description="The seed of a stochastic result.")
    units: Units | None = Field(default=None, description="The model's.")


class Result(Output):
    """The answer to a computation."""

    warnings: Warnings = Field(description="What to know before relying on the result, the gravest first.")
    notes: list[str] = Field(
        default=[],
        description="Those of the `warnings` that are routine. The others put the result in doubt.",
    )
    provenance: Provenance

    def model_post_init(self, _: Any, /) -> None:
        self.warnings, self.notes = ranked(self.warnings, self.notes)

    def warn(self, warnings: Iterable[str]) -> None:
        """Adds those that it lacks, each in its rank."""
        self.warnings, self.notes = ranked(dict.fromkeys([*self.warnings, *warnings]))
