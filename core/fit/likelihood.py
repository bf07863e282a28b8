"""What the fit needs of a kind of data. `tests/core/fit/test_kinds.py` checks each kind against it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Protocol

from core.arrays import Floats
from core.fit.setting import Setting
from core.fit.steady import MovingSteadyState, SteadyStates
from core.model.tissue import Process
from schemas.data import DataKind
from schemas.fit import DataFit
from schemas.ode import Firing

# Among `amounts`, one that is at most 1.
A_SHARE = "a share"
# And one that is a whole number, 1 or more.
SITES = "a number of sites"


@dataclass(frozen=True)
class Evaluation:
    log_likelihood: float
    gradient: Floats
    # Fisher's.
    information: Floats

    @property
    def is_finite(self) -> bool:
        numbers = [self.log_likelihood, *self.gradient.tolist(), *self.information.ravel().tolist()]
        return all(map(math.isfinite, numbers))

    def __add__(self, other: "Evaluation") -> "Evaluation":
        return Evaluation(
            self.log_likelihood + other.log_likelihood,
            self.gradient + other.gradient,
            self.information + other.information,
        )


class Experiment(Protocol):
    """What the model predicts. It reads how the experiment was done, and no measured row."""

    steady: MovingSteadyState | None

    def __call__(self, values: Floats, times: Floats) -> Floats:
        """The predictions by time and outcome, then their sensitivities to each estimate. The times rise."""


class Likelihood(ABC):
    """Of one data set. It raises `setting.Impossible` at values that cannot give the data."""

    experiment: Experiment
    # The rough cost of one evaluation, and how many points to try for each start of the search.
    seconds: float
    candidates = 20
    # Then it estimates how far the animals differ, and does not take them to be alike.
    has_animals_as_units = False
    # Any beside the setting's, with their rates bound. The search keeps those from turning negative.
    processes: Sequence[Process] = ()

    def __init__(self, setting: Setting, steady: SteadyStates, data: Any, name: str) -> None:
        """Raises `InvalidInput`, with pointers that start at the data set."""
        self.setting, self.name, self.warnings = setting, name, list[str]()

    @staticmethod
    def amounts(data: Any) -> Iterable[tuple[str, float | str, str]]:
        """Where an estimate may stand: the pointer, the entry, and what it is if that cannot be negative."""
        return ()

    @property
    def fired(self) -> list[Firing]:
        """In the last call of the `experiment`, if that has triggers."""
        return [
            Firing(intervention=index, time=time) for index, time in getattr(self.experiment, "fired", ())
        ]

    @abstractmethod
    def evaluate(self, values: Floats) -> Evaluation: ...

    def by_animal(self, values: Floats) -> dict[str, Evaluation]:
        """The part of `evaluate` of each animal that its rows name."""
        return {}

    @abstractmethod
    def report(self, values: Floats, fitted: float) -> DataFit:
        """With its test of fit, from which the estimates take `fitted` degrees of freedom."""


def likelihood_of(kind: DataKind) -> type[Likelihood]:
    found: type[Likelihood] = import_module(f"core.fit.kinds.{kind}").LIKELIHOOD
    return found
