"""The model format, as a user writes it. `core.model.resolve` checks what it means."""

from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    StringConstraints,
    Tag,
    ValidationError,
    WrapValidator,
)

from schemas.base import WHOLE, Input, NonNegative, Number, Positive, Units
from schemas.formula import is_name

Name = Annotated[str, StringConstraints(min_length=1, max_length=200)]


def _one_message(value: object, validate: Callable[[object], object]) -> object:
    try:
        return validate(value)
    except ValidationError:
        raise ValueError("Input should be a finite number, or a formula as text") from None


NumberOrFormula = Annotated[Number | str, WrapValidator(_one_message)]


def _number_or_text(value: Any) -> str:
    return "<formula>" if isinstance(value, str) else "<number>"


def _bare_number(value: Any) -> Any:
    """A number in quotes is still a number, which in a stochastic run means cells."""
    with suppress(ValueError):
        if isinstance(value, str) and any(map(str.isdigit, value)) and "_" not in value:
            return float(value)
    return value


Amount = Annotated[
    Annotated[NonNegative, Tag("<number>")] | Annotated[str, Tag("<formula>")],
    Discriminator(_number_or_text),
    BeforeValidator(_bare_number),
]


def _whole_stages(value: object, validate: Callable[[object], object]) -> object:
    with suppress(ValidationError):
        if not isinstance(value, str) or is_name(value):
            return validate(value)
    raise ValueError(
        "`stages` is a whole number, 1 or more, or the name of a parameter: for a measured coefficient of "
        "variation, the nearest to 1/cv^2"
    )


class Process(Input):
    """Removes one `from` cell and adds the `to` cells: a division, a transition, a loss or an influx."""

    id: Name | None = Field(default=None, description="By default the process spelt out, as in `S->S+P`.")
    source: Name | None = Field(alias="from", description="The state of the cell; null for an influx.")
    to: list[Name] = Field(description="The states of the cells that replace it; empty for a loss.")
    rate: NumberOrFormula = Field(description="Per cell; for an influx, per unit volume.")
    stages: Annotated[Annotated[int, Field(ge=1), WHOLE] | Name, WrapValidator(_whole_stages)] = Field(
        default=1,
        exclude_if=lambda stages: stages == 1,
        description="The wait is a sum of this many exponential stages, with the same mean and a coefficient "
        "of variation of 1/sqrt(stages). The staged processes of a state share one clock. It may name a "
        "parameter.",
    )


class Model(Input):
    """A cell-fate model: cell states, and the processes that change them."""

    name: Name | None = None
    description: str | None = Field(default=None, max_length=10_000)
    states: list[Name] = Field(min_length=1, description="In a formula, a state's name is its density.")
    molecules: list[Name] = Field(
        default=[],
        description="Growth factors, hormones and the like. Each has a density, but is no cell.",
    )
    parameters: dict[Name, Number] = Field(default={}, description="Named numbers.")
    definitions: dict[Name, NumberOrFormula] = Field(
        default={}, description="Named formulas. Results report their values."
    )
    processes: list[Process]
    initial: dict[Name, Amount] | None = Field(
        default=None,
        description="The default start of simulations: densities, as numbers or formulas of parameters.",
    )
    volume: Positive | None = Field(default=None, description="The default volume of stochastic runs.")
    units: Units | None = Field(
        default=None, exclude_if=lambda units: units is None, description="They label axes and sentences."
    )

    @property
    def species(self) -> list[str]:
        """All that has a density: the states, then the molecules."""
        return [*self.states, *self.molecules]

    @property
    def stage_parameters(self) -> set[str]:
        """Those that some process names as its `stages`."""
        return {process.stages for process in self.processes if isinstance(process.stages, str)}


def _model_or_name(value: Any) -> str:
    return "<example>" if isinstance(value, str) else "<model>"


class ModelRequest(Input):
    """A request about one model."""

    model: Annotated[
        Annotated[Model, Tag("<model>")] | Annotated[str, Tag("<example>")], Discriminator(_model_or_name)
    ] = Field(description="A model, or the name of an example.")
