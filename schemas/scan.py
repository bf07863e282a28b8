"""Steady states and verdicts over a range of parameter values."""

import math
from typing import Annotated, Literal

from pydantic import Field, ValidationInfo, field_validator

from schemas.base import WHOLE, Input, Number, Output, Result
from schemas.conditions import Verdict
from schemas.model import Name
from schemas.steady_states import AnalysisRequest, Stability


class Axis(Input):
    parameter: Name = Field(description="One of the model's parameters.")
    range: tuple[Number, Number] = Field(description="Its lowest and highest value.")
    points: Annotated[int, Field(ge=2), WHOLE] = Field(
        default=21,
        description="The values at which all steady states are solved for, to start branches from; with a "
        "second parameter, also those of the grid.",
    )
    spacing: Literal["linear", "log"] = Field(default="linear", description="Of those values.")

    @field_validator("range")
    @classmethod
    def _not_empty(cls, ends: tuple[float, float]) -> tuple[float, float]:
        low, high = ends
        if not 1e-9 * max(abs(low), abs(high)) < high - low < math.inf:
            raise ValueError(f"The range from {low:g} to {high:g} is empty, or too narrow or wide for floats")
        return ends

    @field_validator("spacing")
    @classmethod
    def _suits_range(cls, spacing: str, info: ValidationInfo) -> str:
        if spacing == "log" and info.data.get("range", (1.0,))[0] <= 0:
            raise ValueError("A log spacing needs a range above 0")
        return spacing


class ScanRequest(Axis, AnalysisRequest):
    second: Axis | None = Field(default=None, description="A second parameter, for a grid of verdicts.")


BranchEnd = Literal["range", "closed", "vanishes", "unbounded", "stalled", "limit"]


class Branch(Output):
    """A curve of steady states, in order along it. It turns back in the parameter at a fold."""

    values: list[float] = Field(description="The parameter at each point.")
    densities: dict[str, list[float]] = Field(description="By state.")
    total: list[float] = Field(description="The sum of the densities of cells.")
    stability: list[Stability]
    leading_eigenvalue: list[float | None] = Field(description="The largest real part.")
    isolated: bool = Field(description="False if each point stands for a line of steady states.")
    ends: tuple[BranchEnd, BranchEnd] = Field(
        description="Why it stops at its first and its last point. `range`: the range ends. `closed`: it is "
        "a loop. `vanishes`: a cell type dies out. `unbounded`: a density goes to infinity. `stalled`, "
        "`limit`: it could not be followed further, or the points ran out."
    )
    complete: bool = Field(description="False if it is `stalled` or at the `limit` at either end.")


class Bifurcation(Output):
    kind: Literal["fold", "hopf", "transcritical"] = Field(
        description="`fold`: two steady states meet and vanish. `hopf`: an oscillation starts. "
        "`transcritical`: two branches cross, as where a cell type appears or dies out."
    )
    value: float = Field(description="The parameter there.")
    frequency: float | None = Field(description="For `hopf`, the angular frequency.")
    densities: dict[str, float] = Field(description="The steady state there.")
    total: float
    branch: int = Field(description="The branch that it was found on, by index.")
    states: list[str] = Field(description="For `transcritical`, the states that appear or die out, if any.")


class BlowUp(Output):
    """Where a branch leaves for infinity."""

    value: float = Field(description="The parameter there.")
    states: list[str] = Field(description="The states, and molecules, that grow without limit towards it.")


class Grid(Output):
    parameter: str
    values: list[float]
    second_parameter: str
    second_values: list[float]
    verdicts: list[list[Verdict]] = Field(description="By the second parameter's value, then by the first's.")
    totals: list[list[float | None]] = Field(
        description="Of the fullest stable steady state, if there is one."
    )


class ScanResult(Result):
    parameter: str
    branches: list[Branch] = Field(description="With all other parameters as in the model.")
    bifurcations: list[Bifurcation] = Field(description="By rising value.")
    blow_ups: list[BlowUp] = Field(default=[], description="By rising value.")
    grid: Grid | None = Field(description="Null without `second`.")
