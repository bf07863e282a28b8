"""What a model says of scored clones, in the form in which they are plotted."""

from pydantic import Field

from schemas.base import Output
from schemas.ode import Series


class _Banded(Output):
    value: Series
    low: Series | None = Field(
        default=None,
        description="For a fit: the lower end of a 95% confidence interval at each point, by the delta "
        "method. Null where there is no band.",
    )
    high: Series | None = Field(default=None, description="The upper end, likewise.")


class CumulativeCurve(_Banded):
    """The share of the scored clones that have each of `sizes` or more."""

    time: float
    sizes: list[int] = Field(description="Rising. Of many sizes, only some are listed.")


class MeanCurve(_Banded):
    """The mean size of the scored clones at each of `times`."""

    times: list[float]


class FixedCurve(_Banded):
    """The share of the scored clones that have the whole niche, at each of `times`."""

    times: list[float]


class CloneCurves(Output):
    cumulative: list[CumulativeCurve] = Field(description="By time.")
    mean_size: MeanCurve
    fixed: FixedCurve | None = Field(default=None, description="In a niche, at the times of `mean_size`.")
    widened: float = Field(
        default=1.0,
        description="The factor on the bands' standard errors, which is above 1 where the animals differ "
        "more than counting explains.",
    )
