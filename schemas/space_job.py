"""The `space` job."""

from typing import Annotated, Literal

from pydantic import Field

from schemas.base import WHOLE, Number, Output, Positive, Result
from schemas.gillespie import Seed, Spread, TriggerFirings, Values
from schemas.mutation import Mutant
from schemas.simulation import Initial, Intervention, SimulationRequest
from schemas.space import Region, Space

# By time, row and column.
Map = list[list[list[int]]]


class LocalIntervention(Intervention):
    """An intervention that may act in a part of the space. A wound is a `scale` of 0 in a `region`."""

    region: Region | None = Field(default=None, description="The sites where it acts. By default all.")


class SpaceRequest(SimulationRequest):
    space: Space
    initial: Initial | None = Field(
        default=None,
        description='If loose: `"steady"`, or the whole cells of each state in each site. By default the '
        "model's `initial`, or else steady. A packed space starts full.",
    )
    volume: Positive | None = Field(
        default=None, description="If loose: that of one site. By default the model's `volume`, or 1."
    )
    interventions: list[LocalIntervention] = []  # type: ignore[assignment]
    mutant: Mutant | None = Field(default=None, description="How the rates of mutant cells differ.")
    mutant_share: Annotated[Number, Field(ge=0, le=1)] | None = Field(
        default=None,
        description="The share of the starting cells that are mutant, rounded to whole cells and placed at "
        "random. By default one cell. Without `mutant` they are only marked.",
    )
    runs: Annotated[int, Field(ge=1), WHOLE] = Field(default=1, description="The number of runs.")
    seed: Seed = None
    max_size: Annotated[int, Field(ge=1), WHOLE] = Field(
        default=100, description="The largest clone size to list."
    )
    frames: Annotated[int, Field(ge=0), WHOLE] | None = Field(
        default=None,
        description="How many of the times get a map, evenly spread, and with the last. By default all, or "
        "fewer in a large space.",
    )
    max_events: Annotated[int, Field(ge=1), WHOLE] | None = Field(
        default=None,
        description="If loose: a run that needs more events, hops included, is stopped. By default far "
        "more than expected, or few if the population is expected to run away.",
    )


class CloneCensus(Output):
    """By time, over all runs. A standard error comes from the spread between runs, and is null for one."""

    founders: int = Field(description="The starting cells of one run, each of which founds a clone.")
    surviving: Values = Field(description="The share of the founders whose clone has a cell.")
    mean_size: Values = Field(description="Of the surviving clones; null if there are none.")
    probabilities: list[Values] = Field(
        description="The share of the founders by time, then by their clone's size from 0 to `max_size`."
    )
    beyond: Values = Field(description="The share whose clone is larger than `max_size`.")
    surviving_se: Values
    mean_size_se: Values
    probabilities_se: list[Values]
    beyond_se: Values


class Maps(Output):
    """The first run, by time, row and column. A ring or a mixed space is one row.

    On a sheet, the odd rows stand half a site to the right.
    """

    times: list[float] = Field(description="Those of the result's times that have a map.")
    step: int = Field(description="1 if every site is here. Otherwise only every step-th row and column is.")
    clones: Map = Field(
        description="The clone with the most cells in the site, or -1 for none. Clones keep their numbers, "
        "which count from 0, with the mutant ones first."
    )
    cells: dict[str, Map] = Field(
        description="If loose: by state, the cells or molecules in the site. A packed site has one cell, "
        "unless its clone is -1."
    )
    mutants: Map | None = Field(description="If loose, and with mutants: the mutant cells in the site.")


class SpaceResult(Result):
    """Counts are of all sites together. Every statistic is null at times that some run did not reach."""

    times: list[float] = Field(description="Exactly the times asked for.")
    mean: dict[str, Values] = Field(description="By state: the mean over the runs.")
    sd: dict[str, Values] = Field(description="By state: the sample standard deviation; null for one run.")
    total: Spread = Field(description="The cells in all states together.")
    extinct: Values = Field(description="The share of runs that have no cells.")
    lost: dict[str, Values] = Field(description="By state: the share of runs that have none of it.")
    clones: CloneCensus = Field(description="Of all founders. A size counts cells, and no molecules.")
    monoclonal: Values = Field(description="The share of runs in which one clone has all the cells.")
    mutant_clones: CloneCensus | None = Field(description="Of the mutant founders; null without mutants.")
    mutant_share: Values | None = Field(
        description="The mutants' share of the cells, as a mean over the runs that have cells."
    )
    mutant_share_se: Values | None = Field(description="Its standard error.")
    mutant_fixed: Values | None = Field(description="The share of runs in which all cells are mutant.")
    mutant_lost: Values | None = Field(description="The share of runs in which none is.")
    maps: Maps
    fired: list[TriggerFirings] = Field(description="For each intervention that has `when`.")
    molecules: list[str] = Field(description="Those of the names by state that are no cells.")
    shape: Literal["ring", "sheet", "mixed"]
    packed: bool
    sites: int = Field(description="Their number.")
    volume: float | None = Field(description="Of one site; null if packed.")
    runs: int = Field(description="The number of runs.")
    events: int = Field(
        description="Those simulated in all runs. If packed, replacements within a clone may be skipped."
    )
    seed: int = Field(description="Gives this result again.")
    outcome: Literal["completed", "budget_exceeded"] = Field(
        description="`budget_exceeded`: a run was stopped."
    )
