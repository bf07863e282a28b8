"""What validation tells of a model, and the list of examples."""

from typing import Literal

from pydantic import Field

from schemas.base import Output, Result
from schemas.model import Model
from schemas.steady_states import CellTypeBase, GrowthKind

Effect = Literal["raises", "lowers", "both", "undetermined"]


class DerivedRateBase(Output):
    """One of the paper's rates: division (lambda), differentiation or loss (gamma), transition (kappa)."""

    name: str = Field(description="As in `lambda[X1]` or `kappa[X1->X3]`.")
    kind: Literal["lambda", "gamma", "kappa"]
    state: str = Field(description="The state whose rate it is.")
    target: str | None = Field(description="For kappa, the state that it leads to.")


class DerivedFormula(DerivedRateBase):
    formula: str = Field(description="In the model's own notation.")
    processes: dict[str, int] = Field(description="How many times each process's rate counts.")
    value: float | None = Field(description="Its value, if it is constant.")


class CellTypeInLineage(CellTypeBase):
    parents: list[int] = Field(description="The cell types that feed it directly, by index in this list.")
    children: list[int] = Field(description="The cell types that it feeds directly.")
    influx: bool = Field(description="Whether it gets cells from outside the model.")
    depends_on: list[str] = Field(description="The states, and `t`, that its rates depend on.")
    mu: float | None = Field(description="Its growth parameter, if its rates are constant.")
    kind: GrowthKind | None = Field(description="From the sign of that constant mu.")
    derived_rates: list[DerivedFormula] = Field(description="Its lambda, gamma and kappa, where not zero.")


class Feedback(Output):
    """What more of each of some states does to a rate, while all other densities stay as they are."""

    process: str = Field(description="Its id.")
    responds_to: list[str] = Field(description="The states and molecules, also through definitions and rho.")
    effect: Effect = Field(
        description="`raises`: the rate rises somewhere, and is proved to fall at no positive densities. "
        "`lowers`: the reverse. `both`: it rises at some and falls at others."
    )


class ValidationResult(Result):
    model: Model = Field(description="The model, with an id for every process.")
    cell_types: list[CellTypeInLineage] = Field(description="From the top of the hierarchy down.")
    feedback: list[Feedback] = Field(default=[], description="An entry for each process and effect.")
    initial: dict[str, float] | None = Field(
        default=None, description="The model's `initial`, with its formulas worked out."
    )
    time_dependent: bool = Field(description="Whether a rate depends on `t`. Then it can only be simulated.")
    time_unit: str | None = Field(
        default=None,
        description="The model's `units.time`, to send as `time_unit` to `/v1/data/import`. "
        "Null if it has none that the import knows.",
    )


class ExampleSummary(Output):
    name: str = Field(description="Send it as `model` to use this example.")
    description: str = Field(description="What it shows.")


class ExampleList(Output):
    examples: list[ExampleSummary]
