"""What the job asks of an engine. The job has the chunks, the statistics, the maps and the saves."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, SkipValidation

from core.arrays import Bools, Ints
from core.lattice import Lattice
from core.model.schedule import Schedule
from core.model.tissue import Tissue
from core.stochastic.common.layout import Records
from core.work import Data
from schemas.faults import InvalidInput, pointer
from schemas.space_job import SpaceRequest

NO_CLONE = -1


@dataclass(frozen=True)
class Setting:
    """A request whose names, times and regions have been checked."""

    tissue: Tissue
    # Its `initial` is None only if the model has one.
    request: SpaceRequest
    lattice: Lattice
    schedule: Schedule

    def region(self, intervention: int) -> Bools | None:
        """By site, where it acts. None for everywhere."""
        if (region := self.request.interventions[intervention].region) is None:
            return None
        return self.lattice.within(region, pointer("interventions", intervention, "region"))

    def mutants_among(self, cells: int) -> int:
        """Raises `InvalidInput` if the request's share rounds to no cell."""
        share = self.request.mutant_share
        if share is None:
            return min(cells, 1) if self.request.mutant else 0
        if not (mutants := int(share * cells + 0.5)) and share:
            detail = f"{share:g} of {cells:,} cells is no whole cell. For a single one, leave the share out."
            raise InvalidInput.at("/mutant_share", detail)
        return mutants


class Prospect(BaseModel):
    """What an engine settles when a job is accepted. It is stored with the job."""

    # The columns of all counts: the states of cells, then those of molecules.
    species: list[str]
    # Alike in every run. Clones are numbered from 0, and the first `mutants` of them are mutant.
    founders: int
    mutants: int
    volume: float | None = None
    # Of one run, roughly: its work in single events, which the job holds to the limits, and its time.
    work: float
    seconds: float
    # Validation would make plain text of a `Note`.
    warnings: SkipValidation[list[str]] = []
    # The engine's own.
    data: Data = {}


class Census(NamedTuple):
    """The runs of a batch at one time. The job reads it before it goes on, so buffers may be used again."""

    # By run and species, in all sites.
    counts: Ints
    # By run and founder, contiguous: the clone's cells.
    sizes: NDArray[np.int32]


class Picture(NamedTuple):
    """The first run of a batch at one time, by site."""

    # The clone with the most cells there, or `NO_CLONE`.
    clones: NDArray[np.integer[Any]]
    # If loose: by site and species; and with mutants, their cells.
    counts: NDArray[np.integer[Any]] | None = None
    mutants: NDArray[np.integer[Any]] | None = None


class RunStopped(Exception):
    """A run is past its allowance. The message becomes a warning, and later statistics are null."""


class Engine(ABC):
    """Takes a batch of runs, side by side, from one output time to the next.

    A run's course depends on the seed and its index alone: not on its batch, or on where `advance` returns.
    """

    # Names the meaning of `state`. Change it with the algorithm.
    layout: str
    # The most runs in a batch. Many small runs share the cost of each call.
    batch: int = 1

    def __init__(self, setting: Setting, prospect: Prospect) -> None:
        self.setting, self.prospect = setting, prospect

    @staticmethod
    @abstractmethod
    def prepare(setting: Setting) -> Prospect:
        """Quick for any size. Raises `InvalidInput` for what the engine cannot do."""

    @abstractmethod
    def start(self, seed: int, runs: range) -> None:
        """Begins a batch at t = 0, before any intervention."""

    @abstractmethod
    def advance(self, output: int) -> bool:
        """Whether all runs are now at this output, past its interventions. May raise `RunStopped`.

        It returns within some hundredths of a second, so that the job can save, report progress or end.
        """

    @property
    @abstractmethod
    def time(self) -> float:
        """How far the batch has got, roughly, for the job's progress."""

    @property
    @abstractmethod
    def events(self) -> int:
        """Of the batch so far."""

    @abstractmethod
    def census(self) -> Census: ...

    @abstractmethod
    def picture(self) -> Picture: ...

    def firings(self) -> Records | None:
        """By run and trigger, with the fields `first_time` and `count`. None without triggers."""
        return None

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """All that the rest of the batch depends on, as `Saves` takes it."""

    @abstractmethod
    def restore(self, state: dict[str, Any]) -> None:
        """Goes on from a `state`. It is called just after `start`, for the same runs."""
