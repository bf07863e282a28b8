"""The request for steady states, and its result."""

from typing import Literal

from pydantic import Field, StrictBool

from schemas.base import NonNegative, Output, Result
from schemas.model import ModelRequest

Stability = Literal["stable", "unstable", "marginal"]
GrowthKind = Literal["self_renewing", "declining", "hyperproliferating"]


class AnalysisRequest(ModelRequest):
    tolerance: NonNegative | None = Field(
        default=None,
        description="The largest |mu|, or real part of an eigenvalue, that counts as zero. "
        "By default 1e-9 of the cell type's own turnover.",
    )


class SteadyStatesRequest(AnalysisRequest):
    sensitivities: StrictBool = Field(default=False, description="Whether to compute `sensitivities`.")


class Eigenvalue(Output):
    re: float = Field(description="The real part.")
    im: float = Field(description="The imaginary part.")


class CellTypeBase(Output):
    states: list[str] = Field(description="The states of this cell type.")
    apex: bool = Field(description="Whether no other cell type feeds it.")


class CellTypeAtSteadyState(CellTypeBase):
    rho: float = Field(description="Its total density.")
    mu: float | None = Field(description="Its growth parameter; null where a rate is infinite or undefined.")
    kind: GrowthKind | None = Field(description="From the sign of mu. For an absent type: if cells arrived.")


class Line(Output):
    """A direction in which a steady state can be moved and stay steady."""

    states: list[str] = Field(description="The states whose total is free.")
    low: float | None = Field(description="The least total; null if it is not known.")
    high: float | None = Field(description="The greatest total; null if there is none, or it is not known.")


class SteadyState(Output):
    densities: dict[str, float] = Field(description="By state.")
    total: float = Field(description="The sum of the densities.")
    stability: Stability = Field(description="From the eigenvalues; `marginal` if the leading one is zero.")
    isolated: bool = Field(
        description="False if this entry is one point that stands for a line of steady states. "
        "The empty tissue always has an entry of its own."
    )
    lines: list[Line] = Field(description="Where it is not isolated: how far the line runs.")
    leading_eigenvalue: float | None = Field(
        description="The largest real part; null where a rate has no finite slope."
    )
    eigenvalues: list[Eigenvalue] = Field(description="Of the exact Jacobian, by falling real part.")
    cell_types: list[CellTypeAtSteadyState] = Field(description="From the top of the hierarchy down.")
    definitions: dict[str, float | None] = Field(description="The values of the model's definitions.")
    sensitivities: dict[str, dict[str, float | None]] | None = Field(
        default=None,
        description="By parameter, then by state: the derivative of the density. Null unless asked for, and "
        "where an eigenvalue is zero.",
    )


class SteadyStatesResult(Result):
    steady_states: list[SteadyState] = Field(description="By rising total.")
    complete: bool = Field(
        description="True only if it is proved that there is no other; else see `warnings`."
    )
