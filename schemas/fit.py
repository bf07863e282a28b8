"""The `fit` job."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, Discriminator, Field, Tag, field_validator, model_validator

from schemas.base import WHOLE, Input, NonNegative, Number, Output, Positive, Result
from schemas.clone_curves import CloneCurves
from schemas.clones import (
    DELAY,
    MUTANT,
    START,
    ComparedCount,
    Labels,
    MinSize,
    ObservedCount,
    name_or_weights,
    some_weight,
)
from schemas.conditions import Verdict
from schemas.data import DataKind, DivisionCount, Intensity, Measurement
from schemas.labels import Pools, Share, Treatment
from schemas.model import Model, ModelRequest, Name
from schemas.mutation import Differing
from schemas.niche import EstimatedNicheSpace, Niche, Parts
from schemas.ode import Firing
from schemas.simulation import Intervention, SteadyStateChoice, Synchronised, Times


def _text_or_other(value: Any) -> str:
    return "<text>" if isinstance(value, str) else "<other>"


_NumberOrEstimate = Annotated[
    Annotated[Name, Tag("<text>")] | Annotated[Number, Tag("<other>")], Discriminator(_text_or_other)
]
_DensityOrEstimate = Annotated[
    Annotated[Name, Tag("<text>")] | Annotated[NonNegative, Tag("<other>")], Discriminator(_text_or_other)
]
_ShareOrEstimate = Annotated[
    Annotated[Name, Tag("<text>")] | Annotated[Share, Tag("<other>")], Discriminator(_text_or_other)
]
_FactorOrEstimate = Annotated[
    Annotated[Name, Tag("<text>")] | Annotated[Positive, Tag("<other>")], Discriminator(_text_or_other)
]
_Counted = Annotated[
    Annotated[list[Name], Field(min_length=1)] | None,
    Field(description="The states whose labelled cells were measured. By default all."),
]
_Initial = Annotated[
    Annotated[Literal["steady"], Tag("<text>")] | Annotated[dict[Name, _DensityOrEstimate], Tag("<other>")],
    Discriminator(_text_or_other),
]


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


class _DataSet(Input):
    name: Name | None = Field(default=None, description="A label for the result.")
    parameters: dict[Name, _NumberOrEstimate] = Field(
        default={}, description="For this data set alone: a number, or the name of an estimate."
    )
    steady_state: SteadyStateChoice = None


class EstimatedMutant(Differing):
    """As the `mutant` of `/v1/establishment`, but a value may be the name of an estimate."""

    freeze: dict[Name, _DensityOrEstimate] = {}
    parameters: dict[Name, _NumberOrEstimate] = {}


class CloneSetUp(Labels, _DataSet):
    kind: Literal["clones"]
    start: Annotated[
        Annotated[Name, Tag("<name>")]
        | Annotated[dict[Name, _DensityOrEstimate], AfterValidator(some_weight), Tag("<weights>")],
        Discriminator(name_or_weights),
    ] = Field(description=f"{START} A weight may name an estimate.")
    min_size: MinSize = 1
    mutant: EstimatedMutant | None = Field(default=None, description=MUTANT)
    delay: _DensityOrEstimate = Field(default=0.0, description=f"{DELAY} It may name an estimate.")
    space: EstimatedNicheSpace = None
    parts: Parts = None


class CloneData(CloneSetUp):
    """Clones, counted at some times after labelling."""

    counts: list[ObservedCount] = Field(min_length=1, description="Rows below `min_size` are left out.")


class CourseSetUp(_DataSet):
    kind: Literal["time_course"]
    noise: Literal["normal", "lognormal"] = "normal"
    initial: _Initial | None = Field(
        default=None,
        description='`"steady"`, or for each state a density or the name of an estimate (those left out are '
        "0). By default the model's `initial`.",
    )
    interventions: list[Intervention] = []
    synchronised: Synchronised = False


class CourseData(CourseSetUp):
    """Measurements along a run of the ODE."""

    values: list[Measurement] = Field(min_length=1)


class ChasedData(_DataSet):
    """A label is put on at t = 0, as in `/v1/labels`."""

    labelled: Annotated[dict[Name, _ShareOrEstimate], Field(min_length=1)] | None = Field(
        default=None,
        description="For each state that has the label at t = 0: its share, or the name of an estimate. By "
        "default all cells.",
    )
    initial: _Initial = Field(
        default="steady",
        description="For each state a density or the name of an estimate. By default the steady state, or "
        "with constant rates the mix of states that the tissue settles to.",
    )
    interventions: Treatment = []
    synchronised: Synchronised = False


class LabelCourseSetUp(ChasedData):
    kind: Literal["label_course"]
    noise: Literal["normal", "lognormal"] = "normal"
    measure: Literal["share", "signal"] = Field(
        default="share", description="`share`, as in fate mapping; or `signal`, which each division dilutes."
    )
    pools: Pools = {}
    scale: _FactorOrEstimate = Field(
        default=1.0, description="The value that a measure of 1 gives: a number, or the name of an estimate."
    )


class LabelCourseData(LabelCourseSetUp):
    """The labelled share of some states, or their mean signal, over time."""

    values: list[Measurement] = Field(min_length=1)


class DivisionData(ChasedData):
    """Labelled cells, counted by how often their lines have divided."""

    kind: Literal["divisions"]
    counts: list[DivisionCount] = Field(min_length=1)
    counted: _Counted = None


class IntensityData(ChasedData):
    """The intensity in single cells of a label that each division dilutes."""

    kind: Literal["intensities"]
    values: list[Intensity] = Field(min_length=1)
    counted: _Counted = None


def _kind(value: Any) -> str:
    return f"<{value.get('kind') if isinstance(value, dict) else getattr(value, 'kind', None)}>"


DataSet = Annotated[
    Annotated[CloneData, Tag("<clones>")]
    | Annotated[CourseData, Tag("<time_course>")]
    | Annotated[LabelCourseData, Tag("<label_course>")]
    | Annotated[DivisionData, Tag("<divisions>")]
    | Annotated[IntensityData, Tag("<intensities>")],
    Discriminator(
        _kind,
        custom_error_type="kind",
        custom_error_message=f"A data set is an object with a `kind`: {', '.join(get_args(DataKind))}",
    ),
]


class _Planned(Input):
    times: Times = Field(description="A rising list, or `{end, points}`.")


class PlannedClones(_Planned, CloneSetUp):
    """Clones that were not counted."""


class PlannedCourse(_Planned, CourseSetUp):
    """A time course that was not measured."""

    quantities: Annotated[list[Name], Field(min_length=1)] | None = Field(
        default=None, description="By default all states, molecules and definitions."
    )


class PlannedLabelCourse(_Planned, LabelCourseSetUp):
    """A label's share or signal that was not measured."""

    quantities: Annotated[list[Name], Field(min_length=1)] | None = Field(
        default=None, description="By default all states and pools, and `total`."
    )


PLANNED_KIND = Discriminator(
    _kind,
    custom_error_type="kind",
    custom_error_message="A planned set is an object with a `kind`: clones, time_course or label_course. "
    "Divisions and intensities have no one value at a time: for their mean, plan a label_course whose "
    "`measure` is signal",
)
PlannedSet = Annotated[
    Annotated[PlannedClones, Tag("<clones>")]
    | Annotated[PlannedCourse, Tag("<time_course>")]
    | Annotated[PlannedLabelCourse, Tag("<label_course>")],
    PLANNED_KIND,
]


class FitRequest(ModelRequest):
    estimate: dict[Name, Estimated] = Field(
        min_length=1, description="By parameter, or by a name that the data sets use."
    )
    data: list[DataSet] = Field(min_length=1)
    predict: list[PlannedSet] = Field(
        default=[], description="Experiments to predict: data sets with `times` in place of measurements."
    )
    seed: Annotated[int, Field(ge=0, lt=2**63), WHOLE] | None = Field(
        default=None, description="Places the starts of the search. By default 0."
    )

    @property
    def listed(self) -> dict[str, list[float]]:
        """The estimates that are `among` some values, with those."""
        return {name: own.among for name, own in self.estimate.items() if isinstance(own, Among)}


class ProfilePoint(Output):
    value: float
    log_likelihood: float = Field(description="The greatest over the other estimates.")


IntervalEnd = Literal["found", "open", "undetermined"]


class Estimate(Output):
    value: float = Field(description="At the greatest likelihood within the bounds.")
    interval: tuple[float | None, float | None] = Field(
        description="From the profile likelihood, at 95%. An end that was not found is null: see `ends`. "
        "With `among`, the least and the greatest of those within 1.92 of the peak."
    )
    ends: tuple[IntervalEnd, IntervalEnd] | None = Field(
        default=None,
        description="Of each end of `interval`. `found`: the likelihood was seen to fall by 1.92 there. "
        "`open`: the data do not fix it. `undetermined`: the search gave up. Null in an older result.",
    )
    interval_between_animals: tuple[float | None, float | None] | None = Field(
        default=None,
        description="At 95%, with the animal as the unit that varies. It holds `interval`. Null unless rows "
        "name five animals or more.",
    )
    ends_between_animals: tuple[IntervalEnd, IntervalEnd] | None = Field(
        default=None, description="As `ends`, for that interval."
    )
    design_effect: float | None = Field(
        default=None,
        description="Its variance between animals, over the variance that the likelihood assumes.",
    )
    animals_differ: bool = Field(
        default=False,
        description="Whether they do so significantly, and `interval_between_animals` is the one to report.",
    )
    at_bound: bool = Field(description="Whether the value is one of the bounds.")
    scale: Literal["linear", "log"] = Field(description="That of the search.")
    profile: list[ProfilePoint] = Field(description="By rising value.")
    among: list[float] | None = Field(default=None, description="The values that it could take, if listed.")


class Goodness(Output):
    test: Literal["chi_square", "serial_correlation"] = Field(
        description="`chi_square`: Pearson's, or for intensities two tests of lack of fit. "
        "`serial_correlation`: von Neumann's ratio of the residuals in "
        "order of time, where the noise is estimated."
    )
    statistic: float
    degrees_of_freedom: int
    p_value: float = Field(
        description="The chance of a worse fit if the model is right. It allows for `dispersion`."
    )


class SizeClass(ComparedCount):
    """Sizes, pooled until five clones are expected. For divisions, `size` is their number."""

    residual: float | None = Field(description="(observed - expected) / sqrt(expected).")


class ComparedValue(Output):
    time: float
    quantity: str
    observed: float
    expected: float
    sd: float = Field(description="As given, or as estimated.")
    residual: float = Field(description="In units of `sd`.")
    animal: str | None = Field(default=None, description="For intensities.")


class FittedCurve(Output):
    times: list[float]
    values: list[float | None]


class DataFit(Output):
    name: str = Field(description="As given, or `data 1`, `data 2` and so on.")
    kind: DataKind
    log_likelihood: float = Field(description="Its part of the whole.")
    expected: list[float | None] = Field(
        description="For each row: the fitted value; the clones or cells expected among as many as that "
        "animal had at that time; or the geometric mean intensity. Null for a row that was left out."
    )
    goodness: Goodness | None = Field(description="A test of fit; null if there are too few data for one.")
    dispersion: float | None = Field(
        description="Chi-square over degrees of freedom between the animals of each time: about 1 if "
        "counting explains their differences. Null without animals to compare."
    )
    animals_differ: bool = Field(default=False, description="Whether `dispersion` is significantly above 1.")
    classes: list[SizeClass] = Field(
        default=[], description="For clones and divisions: data beside fit, over all animals."
    )
    values: list[ComparedValue] = Field(
        default=[],
        description="For a time course: data beside fit. For intensities: each animal's `mean` and "
        "`log_variance` of log2 intensity.",
    )
    curves: dict[str, FittedCurve] = Field(default={}, description="For a time course: by quantity.")
    fired: list[Firing] = Field(default=[], description="Each time that a trigger fired, at the best fit.")
    noise: Literal["normal", "lognormal"] | None = Field(default=None, description="For a time course.")
    sd: dict[str, float] = Field(default={}, description="The estimated noise, by quantity.")
    calibration: dict[str, float] = Field(
        default={},
        description="For intensities, as estimated: the `level` and the `spread` of log2 intensity before "
        "any division.",
    )
    niche: Niche | None = Field(default=None, description="For clones in a `space`, as fitted.")
    clone_curves: CloneCurves | None = Field(default=None, description="For clones: the fit, with its bands.")
    parameters: dict[str, float] = Field(default={}, description="Its own `parameters`, as fitted.")
    verdicts: list[Verdict] = Field(default=[], description="As for the whole fit, with those parameters.")


class Band(Output):
    """Each is a list by time."""

    value: list[float | None] = Field(description="At the best fit. Null where there is no such thing.")
    low: list[float | None] = Field(
        description="The least over all estimates within 1.92 of the peak. Null if not found: see `ends`."
    )
    high: list[float | None] = Field(description="The greatest, likewise.")
    ends: list[tuple[IntervalEnd, IntervalEnd]] = Field(
        description="Of `low` and `high`. `open`: only a bound of an estimate stops it. `undetermined`: the "
        "search gave up."
    )


class Prediction(Output):
    name: str = Field(description="As given, or `prediction 1`, `prediction 2` and so on.")
    times: list[float]
    quantities: dict[str, Band] = Field(
        description="For clones: `survival`, and `mean_size` among those of at least `min_size`. In a niche "
        "also `fixed`, and `share_fixed` among those."
    )
    fired: list[Firing] = Field(default=[], description="Each time that a trigger fired, at the best fit.")
    clone_curves: CloneCurves | None = Field(
        default=None,
        description="For clones: their distribution at up to six of the times. It has bands if the data fix "
        "every estimate.",
    )


class FitResult(Result):
    estimates: dict[str, Estimate]
    log_likelihood: float = Field(
        description="For clones, as in `/v1/clone-sizes`. For time courses, of the density of the "
        "values as given."
    )
    aic: float = Field(
        description="2 k - 2 log_likelihood, where k counts the estimates, and each `sd` and `calibration`."
    )
    data: list[DataFit]
    model: Model = Field(description="With the fitted values. Ready to send as `model`.")
    verdicts: list[Verdict] = Field(
        description="Those of `model` that were found in the 95% region, with the best fit's first."
    )
    predictions: list[Prediction] = Field(default=[], description="One for each set in `predict`.")
