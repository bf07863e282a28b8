"""Measurements, and the files that they come in."""

import re
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Discriminator,
    Field,
    JsonValue,
    PlainValidator,
    StrictBool,
    Tag,
    TypeAdapter,
)
from pydantic_core import PydanticCustomError

from schemas.base import Input, NonNegative, Number, Output, Positive
from schemas.clones import Animal, Count, ObservedCount
from schemas.faults import near_name, quoted, unknown_name
from schemas.labels import Divisions
from schemas.model import Name

DataKind = Literal["clones", "time_course", "label_course", "divisions", "intensities"]
TimeUnit = Literal["seconds", "minutes", "hours", "days", "weeks", "months", "years"]
IN_THE_BACKGROUND = (
    "Leave out the times at which the label has sunk into the background: to drop only the dimmest cells "
    "would hide divisions."
)
ROLES = (
    *("time", "size", "clones", "animal", "group", "quantity", "value", "sd", "up_to", "or_more"),
    *("intensity", "divisions", "cells", "unused"),
)
HEADERS = ("group", "time", "animal", "measure", "size", "unused")
_OTHER_NAMES = {"count": "clones", "mouse": "animal", "ignore": "unused", "skip": "unused"}
_FOR_ONE_TABLE = re.compile(r"^table[1-9]\d{0,3}:")
_RANGE = re.compile(r"\$?[A-Za-z]{1,3}\$?(?:[1-9]\d{0,6})?:\$?[A-Za-z]{1,3}\$?(?:[1-9]\d{0,6})?", re.ASCII)
_NUMBER = r"(?:\d{1,20}(?:\.\d{0,30})?|\.\d{1,30})(?:e[-+]?\d{1,3})?"
_WORDED_TIME = re.compile(rf"table[1-9]\d{{0,3}}:{_NUMBER}(?: ?[a-z]+)?|{_NUMBER} ?[a-z]+", re.ASCII)
_TIME: TypeAdapter[float] = TypeAdapter(Annotated[float, Field(ge=0, allow_inf_nan=False)])


class Measurement(Input):
    time: NonNegative
    quantity: Name = Field(
        description="A state, a molecule, a definition or `total`. For a label: a state, a pool or `total`."
    )
    value: Number
    sd: Positive | None = Field(
        default=None,
        description="Of the value; with lognormal noise, of its natural logarithm. By default it is "
        "estimated.",
    )


class DivisionCount(Input):
    time: NonNegative = Field(description="The time since labelling.")
    divisions: Divisions = Field(description="How often a cell's line has divided since.")
    cells: Count = Field(description="How many labelled cells had that number then.")
    or_more: StrictBool = Field(default=False, description="Whether the row has all numbers from there up.")
    animal: Animal | None = Field(default=None, description="Lets a fit tell how much the animals differ.")


def _one_or_many(value: Any) -> str:
    return "<many>" if isinstance(value, list) else "<one>"


class Intensity(Input):
    time: NonNegative = Field(description="The time since the chase began.")
    intensity: Annotated[
        Annotated[Number, Tag("<one>")] | Annotated[list[Number], Field(min_length=1), Tag("<many>")],
        Discriminator(_one_or_many),
    ] = Field(description="Of one cell, above 0 and in any unit; or a list, for several cells.")
    animal: Animal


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


class ImportedLabelCourse(_ImportedSet):
    kind: Literal["label_course"]
    values: list[Measurement]


class ImportedDivisions(_ImportedSet):
    kind: Literal["divisions"]
    counts: list[DivisionCount]


class ImportedIntensities(_ImportedSet):
    kind: Literal["intensities"]
    values: list[Intensity]


class UnusedCells(Output):
    sheet: str | None = Field(description="Null for a text file.")
    range: str = Field(description="Such as `D2:D40`.")
    numbers: int = Field(description="How many unused numbers it holds.")
    reason: str


class ImportedData(Output):
    data: list[
        ImportedClones | ImportedTimeCourse | ImportedLabelCourse | ImportedDivisions | ImportedIntensities
    ] = Field(description="For the `data` of a fit. Clones also need `start`.")
    warnings: list[str] = Field(description="What was left out or guessed, and then how the file was read.")
    notes: list[str] = Field(
        default=[], description="Those of the `warnings` that are routine. The others put the data in doubt."
    )
    reading: dict[str, JsonValue] = Field(
        default={}, description="The options that give these data again, with nothing left to guess."
    )
    unused: list[UnusedCells] = Field(
        default=[],
        description="Every number that is not in `data`, and did not serve as a header or a title.",
    )


def _fault(message: str) -> PydanticCustomError:
    return PydanticCustomError("value_error", "{message}", {"message": message})


def _check_column(entry: str) -> str:
    role, colon, which = _FOR_ONE_TABLE.sub("", entry).partition(":")
    if not (colon and which.strip()):
        raise _fault(f"{quoted(entry)} should be a role and a column's header or letter, as in size:C")
    if role not in ROLES:
        near = near_name(role, ROLES) or _OTHER_NAMES.get(role)
        hint = f" Did you mean {quoted(near)}?" if near else ""
        raise _fault(f"Unknown role {quoted(role)}.{hint} Known: {', '.join(ROLES)}")
    return entry


def _check_header(entry: str) -> str:
    if (held := _FOR_ONE_TABLE.sub("", entry)) not in HEADERS:
        raise _fault(unknown_name("kind of header", held, HEADERS).removesuffix("."))
    return entry


def _check_range(entry: str) -> str:
    if not _RANGE.fullmatch(entry.strip()):
        hint = ". Its sheet goes in `sheet`" if "!" in entry else ""
        raise _fault(f"{quoted(entry)} should be two corners, as in A3:J217{hint}")
    return entry


def _check_time(entry: object) -> float | str:
    """A text stays one only if it has a unit, or names its table."""
    return entry if isinstance(entry, str) and _WORDED_TIME.fullmatch(entry) else _TIME.validate_python(entry)


_Entry = Annotated[str, Field(max_length=500)]


class ReadingOptions(BaseModel):
    """What a file does not say."""

    model_config = ConfigDict(extra="forbid")

    time: list[Annotated[float | str, PlainValidator(_check_time, json_schema_input_type=float | str)]] = (
        Field(
            default=[],
            description="Of a table that gives none; or one for each `sheet`, in their order; or one for "
            "each of a table's headers of time. It may have a unit, as in `34 days`.",
        )
    )
    time_unit: TimeUnit | None = Field(
        default=None, description="That of the model's rates. The file's times are converted to it."
    )
    sheet: list[str] = Field(default=[], description="Only these sheets.")
    range: list[Annotated[_Entry, AfterValidator(_check_range)]] = Field(
        default=[],
        description="The table's cells with its headers, such as `A3:J217`; or one for each `sheet`.",
    )
    headers: list[Annotated[_Entry, AfterValidator(_check_header)]] = Field(
        default=[],
        description="What each row of headers holds, from the top: `group`, `time`, `animal`, `measure`, "
        "`size` or `unused`. A header holds to its right until the next one.",
    )
    columns: list[Annotated[_Entry, AfterValidator(_check_column)]] = Field(
        default=[],
        description="`role:header` or `role:letter`, as in `size:Basal cells` or `clones:B-G`. The roles are "
        "`time`, `animal`, `group` and `unused`; `size`, `clones`, `up_to` and `or_more` for clones; "
        "`value`, `quantity` and `sd` for a time course; and `intensity`, or `divisions` and `cells`, for "
        "a label. Those of the other columns are guessed.",
    )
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
