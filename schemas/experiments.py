"""Feedback failure and stem-cell depletion."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from schemas.base import Input, NonNegative, Number, Output, Positive, Result
from schemas.conditions import Verdict
from schemas.curves import CurvePoints
from schemas.model import Name
from schemas.ode import Series
from schemas.simulation import SteadyStateChoice
from schemas.steady_states import AnalysisRequest, CellTypeBase, SteadyState

Freeze = Annotated[
    dict[Name, NonNegative],
    Field(
        description="Process id or definition to factor: it is held at factor x its value at the steady "
        "state. A definition is held in every rate that uses it."
    ),
]


class ExperimentRequest(AnalysisRequest):
    """An experiment on a tissue at a stable steady state."""

    steady_state: SteadyStateChoice = None


class Failure(Input):
    name: Name = Field(description="A label for the result.")
    freeze: Annotated[Freeze, Field(min_length=1)]


class RobustnessRequest(ExperimentRequest):
    failures: list[Failure] = Field(default=[], max_length=200, description="Failures to report in full.")
    drift: Annotated[Number, Field(ge=0, le=1)] = Field(
        default=0.05, description="How far a frozen rate may lie from its steady value, as a fraction."
    )
    search: StrictBool = Field(
        default=True, description="Whether to look for the minimal failures and the drift that is tolerated."
    )
    max_rho: Positive | None = Field(
        default=None, description="Where the curves of mu end. By default at 3 times the steady density."
    )
    points: CurvePoints = 101


class GrowthCurve(Output):
    rho: list[float] = Field(description="The cell type's total densities, from 0.")
    mu: Series = Field(description="Its growth parameter at each, after the failure.")
    intact_mu: Series = Field(description="The same before the failure; null where it is no function of rho.")


class FailureOutcome(Output):
    name: str
    verdict: Verdict = Field(description="What becomes of the tissue, from its steady state.")
    states: list[str] = Field(
        description="The cell type that `rho` and mu speak of: the highest one affected."
    )
    rho: float | None = Field(description="Its density at the new steady state; null if none has cells.")
    steady_state: SteadyState | None = Field(
        description="The steady state with cells that the tissue reaches."
    )
    mu_range: tuple[float | None, float | None] | None = Field(
        description="The least and greatest mu over all densities, limits included; an end is null if there "
        "is no bound. Null as a whole if mu depends on more than the type's own density."
    )
    curve: GrowthCurve | None = Field(description="Null where `mu_range` is.")


class BreakingFailure(Output):
    freeze: dict[str, float] = Field(description="Factors within the drift that end homeostasis.")
    verdict: Verdict = Field(description="What becomes of the tissue then.")


class FailureSearch(Output):
    complete: bool = Field(description="Whether every set of pathways was examined or pruned.")
    largest_size: int = Field(description="Every set of up to this many pathways was.")
    trials: int = Field(description="The failed tissues that were judged, here and for `drift_tolerance`.")
    undetermined: list[list[str]] = Field(description="Sets on which no verdict could be reached.")


class DriftTolerance(Output):
    """The factors at which one pathway, alone, can be frozen without ending homeostasis."""

    id: str = Field(description="The process.")
    dispensable: bool | None = Field(description="Whether it can be frozen at its steady value, factor 1.")
    low: float | None = Field(
        description="The least factor; 0 if it can be switched off. Null if not dispensable."
    )
    high: float | None = Field(
        description="The greatest; null if 1,000 is tolerated, or it is not dispensable."
    )


class RobustnessResult(Result):
    before: SteadyState = Field(description="The steady state at which the failures strike.")
    pathways: list[str] = Field(description="The processes whose rates respond to density.")
    failures: list[FailureOutcome] = Field(description="In the order of the request.")
    minimal_failures: list[list[str]] = Field(
        description="The sets of pathways whose freezing, each within the drift, can end homeostasis, and "
        "of which no part can. Smallest first."
    )
    breaking_failures: list[BreakingFailure] = Field(description="An example for each of those sets.")
    search: FailureSearch = Field(description="How far the search for them got.")
    drift_tolerance: list[DriftTolerance] = Field(
        description="For each pathway, as far as the budget lasted."
    )
    summary: str = Field(description="The findings in plain language.")


class DepletionRequest(ExperimentRequest):
    remove: list[Name] = Field(default=[], description="States or molecules that are all removed, once.")
    stop: list[Name] = Field(default=[], description="Processes that stop for good, such as an influx.")

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not (self.remove or self.stop):
            raise ValueError("Name the states to `remove`, or the processes to `stop`")
        return self


Fate = Literal["removed", "promoted", "self_renewing", "resting", "supplied", "lost", "unknown"]


class CellTypeResponse(CellTypeBase):
    mu_before: float | None = Field(description="Its growth parameter at the first steady state.")
    mu_after: float | None = Field(description="The same at the steady state that is reached, if one is.")
    fate: Fate = Field(
        description="`promoted`: it was committed, and now renews itself. `supplied`: it lives on cells from "
        "elsewhere. `resting`: its cells neither divide nor are lost. `unknown`: the tissue grows without "
        "limit, or its course is not clear."
    )
    reason: str = Field(description="Why, in plain language.")


class DepletionResult(Result):
    before: SteadyState = Field(description="The steady state at which the depletion strikes.")
    after: SteadyState | None = Field(
        description="The steady state that the ODE reaches, the empty one included; null if it reaches none. "
        "Its stability and eigenvalues are those of the states that can still have cells."
    )
    promoted: list[list[str]] = Field(description="The committed cell types that become self-renewing.")
    verdict: Verdict = Field(description="What becomes of the tissue.")
    cell_types: list[CellTypeResponse] = Field(description="From the top of the hierarchy down.")
    summary: str = Field(description="The findings in plain language.")
