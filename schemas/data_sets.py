"""The data sets of a fit, and the planned sets of a prediction or a design."""

from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, Discriminator, Field, Tag

from schemas.base import Input, NonNegative, Number, Positive
from schemas.clones import (
    DELAY,
    MUTANT,
    START,
    Labels,
    MinSize,
    ObservedCount,
    name_or_weights,
    some_weight,
)
from schemas.data import DataKind, DivisionCount, Intensity, Measurement
from schemas.labels import Pools, Share, Treatment
from schemas.model import Name
from schemas.mutation import Differing
from schemas.niche import EstimatedNicheSpace, Parts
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
