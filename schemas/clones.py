"""The clone of one labelled cell."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, StrictBool, Tag, model_validator

from schemas.base import WHOLE, Input, NonNegative, Output, Result
from schemas.clone_curves import CloneCurves
from schemas.experiments import ExperimentRequest
from schemas.gillespie import Continuous, Seed
from schemas.model import Name
from schemas.mutation import Mutant
from schemas.niche import Niche, NicheSpace, Parts, WellMixed
from schemas.ode import Series
from schemas.simulation import Synchronised, Times

Count = Annotated[int, Field(ge=0, le=10**15), WHOLE]
MinSize = Annotated[
    Count, Field(description="The least size that was scored. The likelihood is conditional on it.")
]


def _number_as_name(value: object) -> object:
    return str(value) if type(value) is int else value


Animal = Annotated[Name, BeforeValidator(_number_as_name)]


def name_or_weights(value: object) -> str:
    return "<weights>" if isinstance(value, dict) else "<name>"


def some_weight(weights: dict[str, Any]) -> dict[str, Any]:
    if not any(weights.values()):
        raise ValueError("At least one state needs a weight above 0")
    return weights


START = (
    "The state of the labelled cell; or `{state: weight}`, where the weights are scaled to a sum of 1; or "
    '`"steady"`, for cells as they come in the tissue, unless a state has that name.'
)
MUTANT = "How the clone's rates differ from those of the resident tissue, which keeps its steady state."
DELAY = "The time after labelling at which clones start. Until then each is its one cell."


class Labels(Input):
    """Which of the labelled cell's descendants are seen."""

    counted: Annotated[list[Name], Field(min_length=1)] | None = Field(
        default=None, description="The states that the experiment sees. By default all."
    )
    synchronised: Synchronised = False


class CloneRequest(Labels, ExperimentRequest):
    start: Annotated[
        Annotated[Name, Tag("<name>")]
        | Annotated[dict[Name, NonNegative], AfterValidator(some_weight), Tag("<weights>")],
        Discriminator(name_or_weights),
    ] = Field(description=START)
    times: Times = Field(description="The times to report: a rising list, or `{end, points}`.")
    max_size: Annotated[int, Field(ge=1), WHOLE] = Field(default=100, description="The largest size to list.")
    min_size: Count | None = Field(
        default=None, description="The least size that would be scored. The result then has `scored`."
    )
    mutant: Mutant | None = Field(default=None, description=MUTANT)
    delay: NonNegative = Field(default=0.0, description=DELAY)


class ObservedCount(Input):
    time: NonNegative = Field(description="The time since labelling.")
    size: Count = Field(description="The counted cells in a clone.")
    clones: Count = Field(description="How many clones had that size then.")
    up_to: Count | None = Field(default=None, description="For a bin: its largest size. `size` is its least.")
    or_more: StrictBool = Field(default=False, description="Whether the row has all sizes from `size` up.")
    animal: Animal | None = Field(default=None, description="Lets a fit tell how much the animals differ.")

    @model_validator(mode="after")
    def _is_one_range(self) -> Self:
        if self.up_to is not None and self.or_more:
            raise ValueError("A bin has `up_to` or `or_more`, but not both")
        if self.up_to is not None and self.up_to < self.size:
            raise ValueError(f"`up_to` is {self.up_to}, which is below `size`, {self.size}")
        return self


class Observed(Input):
    counts: list[ObservedCount] = Field(min_length=1, description="Their times need not be among `times`.")
    min_size: MinSize = 1


class CloneSizesRequest(CloneRequest):
    observed: Observed | None = Field(default=None, description="Measured clones, to compare with.")
    space: NicheSpace = None
    parts: Parts = None


class Scored(Output):
    """The clones of `min_size` cells or more, by time. A value is null where there are too few to tell."""

    min_size: int
    share: list[float] = Field(description="Of all clones.")
    probabilities: list[Series] = Field(description="Among these clones, by size from 0 to `max_size`.")
    beyond: Series = Field(description="Among them, the chance of a size above `max_size`.")
    mean_size: Series


class SampledScored(Scored):
    """With the standard error of each value."""

    share_se: list[float]
    probabilities_se: list[Series]
    beyond_se: Series
    mean_size_se: Series


class CloneDistribution(Result):
    times: list[float] = Field(description="Exactly the times asked for.")
    survival: list[float] = Field(description="By time: the chance that the clone has a counted cell.")
    probabilities: list[list[float]] = Field(description="By time, then by size from 0 to `max_size`.")
    beyond: list[float] = Field(description="By time: the chance of a size above `max_size`.")
    mean: Series = Field(description="The mean size, with lost clones as 0. Null if too large for a float.")
    mean_surviving: Series = Field(
        description="The mean size of the surviving clones; null if there are none."
    )
    counted: list[str] = Field(description="The states that count towards the size.")
    start: dict[str, float] = Field(default={}, description="The chance of each state for the labelled cell.")
    scored: Scored | None = Field(default=None, description="Null without `min_size`.")
    asymmetry: Literal["invariant", "population"] | None = Field(
        description="`invariant`: every event keeps the self-renewing type's number of cells. `population`: "
        "its gains and losses balance only on average. Null if no type is self-renewing."
    )
    self_renewing: list[str] = Field(description="The cell type that `asymmetry` speaks of.")


class ComparedCount(Output):
    time: float
    size: int
    up_to: int | None = Field(default=None, description="The largest size of a bin.")
    or_more: bool = Field(default=False, description="Whether it is an open bin.")
    observed: int = Field(description="The clones that were seen.")
    expected: float | None = Field(description="Of as many scored clones as were seen at that time.")


class Fit(Output):
    log_likelihood: float | None = Field(
        description="The sum of clones x log P(size | size >= min_size). Null if an observed size is "
        "impossible, or has a chance below 1e-280."
    )
    min_size: int
    counts: list[ComparedCount] = Field(
        description="At each time, from `min_size` to the largest size seen, then any bins."
    )
    clone_curves: CloneCurves | None = Field(default=None, description="The model's, at those times.")


class CloneSizesResult(CloneDistribution):
    fit: Fit | None = Field(description="Null without `observed`.")
    fixed: list[float] | None = Field(
        default=None, description="By time: the chance that the clone has every site. Null without a `space`."
    )
    niche: Niche | None = Field(default=None, description="Null without a `space`.")


class ClonesRequest(WellMixed, CloneRequest):
    runs: Annotated[int, Field(ge=2), WHOLE] = Field(default=10_000, description="The number of clones.")
    seed: Seed = None
    continuous: Continuous = False


class ClonesResult(CloneDistribution):
    survival_se: list[float] = Field(description="The standard error of `survival`.")
    probabilities_se: list[list[float]] = Field(description="That of `probabilities`.")
    beyond_se: list[float] = Field(description="That of `beyond`.")
    mean_se: Series = Field(description="That of `mean`.")
    mean_surviving_se: Series = Field(
        description="That of `mean_surviving`; null under two surviving clones."
    )
    scored: SampledScored | None = Field(default=None, description="Null without `min_size`.")
    runs: int = Field(description="The number of clones.")
    events: int = Field(description="The events in all of them.")
    seed: int = Field(description="Gives this result again.")
