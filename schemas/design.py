"""The `design` job."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from schemas.base import WHOLE, Input, Output, Positive, Result
from schemas.data_sets import PLANNED_KIND, DataSet, PlannedClones, PlannedCourse, PlannedLabelCourse
from schemas.estimates import Estimated
from schemas.faults import quoted
from schemas.model import ModelRequest, Name


def _one_or_each(value: Any) -> str:
    return "<each>" if isinstance(value, dict) else "<one>"


_Quantities = Annotated[list[Name], Field(min_length=1, description="Each is measured once at a time.")]


class _Noisy(Input):
    quantities: _Quantities
    sd: Annotated[
        Annotated[Positive, Tag("<one>")] | Annotated[dict[Name, Positive], Tag("<each>")],
        Discriminator(_one_or_each),
    ] = Field(description="Of one value, or by quantity. With lognormal noise, of its natural logarithm.")

    @model_validator(mode="after")
    def _has_each_once(self) -> Self:
        if len(set(self.quantities)) < len(self.quantities):
            raise ValueError("Name each of `quantities` once. For replicates, `choose` a time again")
        for name in sorted(self.sd.keys() ^ set(self.quantities)) if isinstance(self.sd, dict) else ():
            raise ValueError(f"{quoted(name)} must be in both `quantities` and `sd`, or in neither")
        return self


class CandidateClones(PlannedClones):
    """Clones that could be counted, at any of the `times`."""

    clones: Annotated[int, Field(ge=1, le=10**15), WHOLE] = Field(
        description="How many of at least `min_size` cells are counted at one time."
    )


class CandidateCourse(_Noisy, PlannedCourse):
    """Values that could be measured, at any of the `times`."""

    quantities: _Quantities


class CandidateLabelCourse(_Noisy, PlannedLabelCourse):
    """A label's share or signal that could be measured, at any of the `times`."""

    quantities: _Quantities


Candidate = Annotated[
    Annotated[CandidateClones, Tag("<clones>")]
    | Annotated[CandidateCourse, Tag("<time_course>")]
    | Annotated[CandidateLabelCourse, Tag("<label_course>")],
    PLANNED_KIND,
]


class DesignRequest(ModelRequest):
    estimate: dict[Name, Estimated] = Field(
        min_length=1,
        description="What the fit will estimate. The model's values are taken as true; a name that is no "
        "parameter needs a `start`.",
    )
    candidates: list[Candidate] = Field(
        min_length=1, description="Planned sets, each with how much is measured at one of its `times`."
    )
    data: list[DataSet] = Field(default=[], description="What has been measured already.")
    choose: Annotated[int, Field(ge=1, le=200), WHOLE] = Field(
        default=1, description="How many options to choose. One may be chosen again."
    )
    target: Name | None = Field(default=None, description="The estimate to fix best. By default all.")
    precision: Positive = Field(
        default=0.1,
        description="The standard error that is wanted, as a share of the value; for a value of 0, as it is.",
    )


class Choice(Output):
    candidate: int = Field(description="Its index in `candidates`.")
    time: float


class Option(Choice):
    standard_errors: dict[str, float | None] = Field(
        description="With this one measurement added to `data`. Null for what stays unfixed."
    )
    with_chosen: dict[str, float | None] = Field(description="The same, if the chosen ones are made too.")


class Needed(Output):
    """What brings `target`, or every estimate, to the `precision`."""

    factor: float = Field(description="How many times as much as the chosen options measure.")
    clones: int | None = Field(description="The clones that this makes in all; null if none are chosen.")


class DesignResult(Result):
    summary: str = Field(description="The findings, in words.")
    values: dict[str, float] = Field(description="Of the estimates, as they were taken to be.")
    candidates: list[str] = Field(description="Their names: as given, or `candidate 1` and so on.")
    options: list[Option] = Field(description="Each time of each candidate.")
    chosen: list[Choice] = Field(
        description="The options that together give `target` the least standard error, or else give all "
        "estimates the smallest joint region."
    )
    standard_errors: dict[str, float | None] = Field(description="With `data` and the chosen options.")
    needed: Needed | None = Field(description="Null if no amount of the chosen options is enough.")
    unfixed: list[str] = Field(description="The estimates that all options together leave unfixed.")
