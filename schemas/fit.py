"""The `fit` job."""

from typing import Annotated, Literal

from pydantic import Field

from schemas.base import WHOLE, Output, Result
from schemas.clone_curves import CloneCurves
from schemas.clones import (
    ComparedCount,
)
from schemas.conditions import Verdict
from schemas.data import DataKind
from schemas.data_sets import DataSet, PlannedSet
from schemas.estimates import Among, Estimated
from schemas.model import Model, ModelRequest, Name
from schemas.niche import Niche
from schemas.ode import Firing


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
