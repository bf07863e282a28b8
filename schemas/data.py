"""Measurements, and the files that they come in."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from schemas.base import Input, NonNegative, Number, Output, Positive
from schemas.clones import ObservedCount
from schemas.model import Name

DataKind = Literal["clones", "time_course"]
TimeUnit = Literal["seconds", "minutes", "hours", "days", "weeks", "months", "years"]


class Measurement(Input):
    time: NonNegative
    quantity: Name = Field(description="A state, a molecule, a definition or `total`.")
    value: Number
    sd: Positive | None = Field(
        default=None,
        description="Of the value; with lognormal noise, of its natural logarithm. By default it is "
        "estimated.",
    )


class _ImportedSet(Output):
    # What has its default is left out, so that a set can be pasted into a fit.
    model_config = ConfigDict(json_schema_serialization_defaults_required=False)

    name: str | None = Field(default=None, description="Given where the file has several data sets.")


class ImportedClones(_ImportedSet):
    kind: Literal["clones"]
    counts: list[ObservedCount]


class ImportedTimeCourse(_ImportedSet):
    kind: Literal["time_course"]
    values: list[Measurement]


class ImportedData(Output):
    data: list[ImportedClones | ImportedTimeCourse] = Field(
        description="For the `data` of a fit. Clones also need `start`."
    )
    warnings: list[str] = Field(description="How the file was read, and what was left out.")


class ReadingOptions(BaseModel):
    """What a file does not say."""

    model_config = ConfigDict(extra="forbid")

    time: list[Annotated[float, Field(ge=0, allow_inf_nan=False)]] = Field(
        default=[], description="Of a table that gives none; or one for each `sheet`, in their order."
    )
    time_unit: TimeUnit | None = Field(
        default=None, description="That of the model's rates. The file's times are converted to it."
    )
    sheet: list[str] = Field(default=[], description="Only these sheets.")
    animal: list[str] = Field(default=[], description="Only these animals. A `*` stands for any text.")
    quantity: Name | None = Field(
        default=None, description="What a time course of one quantity measures, in the model's words."
    )
    kind: DataKind | None = Field(default=None, description="What the file holds.")
    cells: Literal["counts", "sizes"] | None = Field(
        default=None,
        description="In a table with a column for each animal or time: whether a cell is a number of clones, "
        "with the sizes down the first column, or the size of one clone.",
    )
    decimal: Literal["point", "comma"] | None = Field(default=None, description="Settles what 1,250 is.")
    encoding: Annotated[str, Field(max_length=40)] | None = Field(
        default=None, description="Of a text file that is not Unicode, such as `cp1253`."
    )
