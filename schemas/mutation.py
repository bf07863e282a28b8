"""One mutant or invading cell in a steady tissue."""

from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from schemas.base import WHOLE, Input, Number, Output, Positive, Result
from schemas.experiments import ExperimentRequest, Freeze
from schemas.gillespie import Continuous, Durations, Seed
from schemas.model import Name
from schemas.niche import Niche, NicheSpace, WellMixed
from schemas.simulation import Synchronised


class Differing(Input):
    @model_validator(mode="after")
    def _differs(self) -> Self:
        if not any(dict(self).values()):
            raise ValueError("A mutant needs `freeze` or `parameters`")
        return self


class Mutant(Differing):
    """How the mutant's rates differ. It counts towards every density as a wild-type cell does."""

    freeze: Freeze = {}
    parameters: dict[Name, Number] = Field(default={}, description="The mutant's values of parameters.")


class InvasionRequest(ExperimentRequest):
    invader: Name | None = Field(
        default=None,
        description="In place of `mutant`: one cell of a state that the resident tissue lacks. The resident "
        "is `steady_state`, or else the fullest steady state that lacks the invader's line and is stable "
        "without it.",
    )
    mutant: Mutant | None = Field(default=None, validate_default=True)
    cell_type: Name | None = Field(
        default=None,
        description="Any state of the cell type in which the mutation arises. By default, the highest type "
        "whose rates it changes.",
    )
    synchronised: Synchronised = False

    @field_validator("mutant", "cell_type")
    @classmethod
    def _mutant_or_invader(cls, value: object, info: ValidationInfo) -> object:
        has_invader = info.data.get("invader") is not None
        if value is not None and has_invader:
            raise ValueError(
                f"An `invader` is a cell of the model as it is, and takes no `{info.field_name}`"
            )
        if value is None and info.field_name == "mutant" and "invader" in info.data and not has_invader:
            raise ValueError("The field 'mutant' is required, or 'invader' in its place")
        return value


class EstablishmentRequest(InvasionRequest):
    space: NicheSpace = None


class EstablishmentResult(Result):
    by_state: dict[str, float] = Field(
        description="The chance that one mutant cell in this state establishes."
    )
    probability: float = Field(
        description="The same for a random cell of the type in `states`, or for the invader. In a niche, "
        "to establish is to take every site."
    )
    mu: float = Field(description="The mutant's growth parameter in that type, while it is rare.")
    states: list[str] = Field(description="The cell type in which the mutation arises, or the invader's.")
    resident: dict[str, float] = Field(default={}, description="The steady densities that the cell meets.")
    fixation_time: float | None = Field(
        default=None,
        description="The mean time to take every site, where that happens. Null without a `space`, or if it "
        "cannot happen.",
    )
    niche: Niche | None = Field(default=None, description="Null without a `space`.")


class MutationRequest(WellMixed, InvasionRequest):
    cells: Annotated[int, Field(ge=2, le=10**12), WHOLE] = Field(
        default=5000, description="The cells of the whole tissue at its steady state."
    )
    runs: Annotated[int, Field(ge=1), WHOLE] = Field(default=100, description="The number of runs.")
    seed: Seed = None
    continuous: Continuous = False
    stop_at: Annotated[Number, Field(gt=1, le=1000)] = Field(
        default=5, description="A run has overgrown at this many times `cells`."
    )
    end: Positive | None = Field(
        default=None,
        description="Runs still open then are undecided. By default, long enough for nearly all.",
    )
    keep: Annotated[int, Field(ge=0), WHOLE] = Field(
        default=0, description="How many runs, from the first, to return as `trajectories`."
    )


Outcome = Literal["extinct", "overgrown", "settled", "undecided"]


class MutantPath(Output):
    outcome: Outcome
    times: list[float] = Field(description="Closer together at first; the last is the moment the run ended.")
    total: list[int] = Field(description="All cells of the tissue.")
    mutant: list[int] = Field(description="The cells of the clone.")


class MutationResult(Result):
    runs: int = Field(description="The number of runs.")
    established: int = Field(description="The runs in which the clone took over: `overgrown` + `settled`.")
    overgrown: int = Field(description="The tissue reached `stop_at` times its size.")
    settled: int = Field(description="The clone took over without overgrowth, at a density that it can hold.")
    extinct: int = Field(description="The clone was lost.")
    undecided: int = Field(description="The runs that were still open at `end`.")
    probability: float = Field(description="`established` / `runs`.")
    interval: tuple[float, float] = Field(
        description="Wilson's 95% interval. Its upper end counts the undecided runs as established."
    )
    predicted: float = Field(description="The branching-process probability of `/v1/establishment`.")
    time_to_loss: Durations | None = Field(description="Over the extinct runs; null if there are none.")
    time_to_takeover: Durations | None = Field(description="Over the established runs.")
    trajectories: list[MutantPath] = Field(description="The first `keep` runs.")
    states: list[str] = Field(description="The cell type in which the mutation arises, or the invader's.")
    cells: int = Field(description="The cells at the start.")
    volume: float = Field(description="The volume in which they have the steady density.")
    end: float = Field(description="The end that was used.")
    events: int = Field(description="The events in all runs together.")
    seed: int = Field(description="Gives this result again.")
