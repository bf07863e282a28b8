"""A label that is put on a tissue's cells, and chased."""

from typing import Annotated

from pydantic import Field

from schemas.base import WHOLE, Number, Output, Result
from schemas.model import ModelRequest, Name
from schemas.ode import Firing, Series
from schemas.simulation import Initial, Intervention, SteadyStateChoice, Synchronised, Times

MOST_DIVISIONS = 10_000

Share = Annotated[Number, Field(ge=0, le=1)]
Divisions = Annotated[int, Field(ge=0, le=MOST_DIVISIONS), WHOLE]
Pools = Annotated[
    dict[Name, Annotated[list[Name], Field(min_length=1)]],
    Field(description="Sums of states, by name, such as those that one stain cannot tell apart."),
]
Treatment = Annotated[
    list[Intervention],
    Field(
        description="As in the `ode` job. `add` brings cells with no label, and `scale` keeps the label's "
        "share. `set` takes cells at random, or fills up with cells that have no label."
    ),
]


class LabelsRequest(ModelRequest):
    times: Times = Field(description="The times since labelling: a rising list, or `{end, points}`.")
    labelled: Annotated[dict[Name, Share], Field(min_length=1)] | None = Field(
        default=None,
        description="The share of each state that has the label at t = 0; those left out have none. By "
        "default all cells.",
    )
    pools: Pools = {}
    initial: Initial | None = Field(
        default=None,
        description="A density for each state (those left out are 0). By default the steady state, or with "
        "constant rates the mix of states that the tissue settles to.",
    )
    steady_state: SteadyStateChoice = None
    interventions: Treatment = []
    synchronised: Synchronised = False
    max_divisions: Divisions | None = Field(
        default=None,
        description="The last number in `shares`. By default, until less than 1e-12 is `beyond`.",
    )


class DivisionCounts(Output):
    """Among the cells that descend from labelled ones, by time. Null where there are none."""

    mean: Series
    variance: Series
    shares: list[list[float] | None] = Field(description="By time, then by the number of divisions from 0.")
    beyond: Series = Field(description="The share with more divisions than `shares` lists.")


class LabelsResult(Result):
    times: list[float] = Field(description="Exactly the times asked for.")
    share: dict[str, Series] = Field(
        description="By state and pool: the share of its cells that descend from labelled ones. Null where "
        "it has no cells."
    )
    signal: dict[str, Series] = Field(
        description="The mean label in all its cells, if it starts at 1 and each division shares it equally."
    )
    divisions: dict[str, DivisionCounts] = Field(description="How often a cell's line has divided.")
    fired: list[Firing] = Field(description="Each time that a trigger acted, in order.")
