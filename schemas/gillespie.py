"""The `gillespie` job."""

from typing import Annotated, Literal

from pydantic import Field, StrictBool

from schemas.base import WHOLE, Number, Output, Positive, Result
from schemas.simulation import SimulationRequest

Seed = Annotated[
    Annotated[int, Field(ge=0, lt=2**63), WHOLE] | None,
    Field(
        description="The same request and seed give the same result. By default one is drawn and returned."
    ),
]

Continuous = Annotated[
    StrictBool,
    Field(
        description="Whether the model's `molecules` follow their ODE between the cells' events, as "
        "concentrations do. Otherwise they are counted, density x volume of them, with the noise of so few."
    ),
]
DEFAULT_TOLERANCE = 0.03

# One value for each time.
Values = list[float | None]


class GillespieRequest(SimulationRequest):
    volume: Positive | None = Field(
        default=None, description="A density is cells / volume. By default the model's `volume`, or 1."
    )
    runs: Annotated[int, Field(ge=1), WHOLE] = Field(default=100, description="The number of runs.")
    seed: Seed = None
    keep: Annotated[int, Field(ge=0), WHOLE] = Field(
        default=0, description="How many runs, from the first, to return as `trajectories`."
    )
    quantiles: list[Annotated[Number, Field(ge=0, le=1)]] = Field(
        default=[0.05, 0.25, 0.5, 0.75, 0.95], max_length=99, description="The quantiles to report."
    )
    max_events: Annotated[int, Field(ge=1), WHOLE] | None = Field(
        default=None,
        description="A run that needs more events is stopped. By default far more than a run is expected to "
        "need, or few if the population is expected to run away. A leap counts one event for each process.",
    )
    method: Literal["exact", "tau_leaping"] = Field(
        default="exact", description="`tau_leaping` is approximate, and quicker from about 10^6 cells."
    )
    tolerance: Annotated[Number, Field(ge=1e-4, le=0.2)] = Field(
        default=DEFAULT_TOLERANCE,
        description="For `tau_leaping`: the largest relative change of a count or a rate in one leap. "
        "For `continuous`: that of a count in one step of the molecules.",
    )
    continuous: Continuous = False


class Spread(Output):
    mean: Values = Field(description="The mean over the runs.")
    sd: Values = Field(description="The sample standard deviation; null for a single run.")


class Distribution(Spread):
    quantiles: dict[str, Values] = Field(description='By level, such as "0.5".')


class Durations(Output):
    mean: float
    quantiles: dict[str, float] = Field(description='By level, such as "0.5"; from up to 50,000 runs.')


class TriggerFirings(Output):
    """A value that needs all runs up to the last time is null if some were stopped."""

    intervention: int = Field(description="Its index in the request.")
    when: str = Field(description="Its comparison.")
    share: float | None = Field(description="The fraction of runs in which it fired.")
    share_by_time: Values = Field(description="The fraction in which it had fired by each of `times`.")
    first_time: Durations | None = Field(
        description="Of its first firing, over the runs in which it fired; null if there are none."
    )
    mean_firings: float | None = Field(description="How often it fired in a run, over all runs.")


class GillespieResult(Result):
    """Counts are in cells or molecules. Every statistic is null at times that some run did not reach."""

    times: list[float] = Field(description="Exactly the times asked for.")
    mean: dict[str, Values] = Field(description="By state: the mean over the runs.")
    sd: dict[str, Values] = Field(description="By state: the sample standard deviation; null for one run.")
    quantiles: dict[str, dict[str, Values]] = Field(description='By state, then by level, such as "0.5".')
    quantile_runs: int = Field(description="Quantiles are those of this many runs, from the first.")
    total: Distribution = Field(description="The cells in all states together.")
    definitions: dict[str, Spread] = Field(
        description="The model's definitions, which are formulas of densities. Null where one is not finite."
    )
    extinct: Values = Field(description="The fraction of runs that have no cells.")
    lost: dict[str, Values] = Field(
        default={}, description="By state: the fraction of runs that have none of it at each time."
    )
    trajectories: list[dict[str, list[int | float | None]]] = Field(
        description="The first `keep` runs, by state: whole numbers, but for continuous molecules. "
        "Null after a run was stopped."
    )
    fired: list[TriggerFirings] = Field(default=[], description="For each intervention that has `when`.")
    molecules: list[str] = Field(default=[], description="Those of the names by state that are no cells.")
    runs: int = Field(description="The number of runs.")
    stopped_runs: int = Field(description="The runs that were stopped before the last time.")
    events: int = Field(description="The events in all runs together, steps between stages included.")
    max_events: int = Field(
        description="The request's, or else the work that each run was allowed, in single events."
    )
    volume: float = Field(description="The volume that was used.")
    seed: int = Field(description="Gives this result again.")
    approximate: bool = Field(description="True for `tau_leaping`.")
    continuous: bool = Field(
        default=False, description="Whether molecules followed their ODE, which is solved to a `tolerance`."
    )
    outcome: Literal["completed", "budget_exceeded"] = Field(
        description="`budget_exceeded`: some runs were stopped."
    )
