"""Growth and rates as functions of density."""

from typing import Annotated

from pydantic import Field

from schemas.base import WHOLE, Output, Positive, Result
from schemas.ode import Series
from schemas.steady_states import AnalysisRequest, CellTypeBase

CurvePoints = Annotated[int, Field(ge=2, le=10_000, description="The densities on a curve."), WHOLE]


class CurvesRequest(AnalysisRequest):
    max_rho: Positive | None = Field(
        default=None, description="Where the curves end. By default, well past each type's last root."
    )
    points: CurvePoints = 201


class Root(Output):
    rho: float = Field(description="A density at which mu is zero.")
    mu_prime: float | None = Field(description="The slope of mu there.")


class CellTypeCurves(CellTypeBase):
    rho: list[float] = Field(description="The type's total densities, from 0.")
    mu: Series = Field(description="Its growth parameter at each; null where a rate is not finite.")
    roots: list[Root] = Field(description="Where the type, with no influx, would be steady.")
    rates: dict[str, Series] = Field(description="The rate of each of its processes, by id.")
    slopes: dict[str, Series] = Field(description="Their derivatives by rho.")


class SignalRoot(Output):
    signal_value: float = Field(description="A value of the signal at which mu is zero.")
    mu_prime: float | None = Field(description="The slope of mu there.")


class SignalCurves(CellTypeBase):
    """A cell type whose growth depends on one weighted sum of densities, other than its own total."""

    signal: dict[str, float] = Field(description="The weight of each state in that sum; the largest is 1.")
    signal_values: list[float] = Field(description="From 0.")
    mu: Series = Field(description="Its growth parameter at each; null where a rate is not finite.")
    roots: list[SignalRoot] = Field(description="Where the type, with no influx, would be steady.")
    rates: dict[str, Series] = Field(
        description="By id. Null for a rate that depends on more, but has no part in mu."
    )
    slopes: dict[str, Series] = Field(description="Their derivatives by the signal.")


class CurvesResult(Result):
    cell_types: list[CellTypeCurves] = Field(
        description="Those whose rates depend on their own total density alone; `warnings` names the others."
    )
    regulated: list[SignalCurves] = Field(description="The others that have one signal.")
