"""What the model predicts of a labelled cell's clone, as the estimates move."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from core.arrays import Floats, Ints
from core.clones.chances import SizeChances, ages
from core.clones.labelling import counted_states, needs_steady_state
from core.clones.lineage import Lineage
from core.clones.mutant import rare_mutant
from core.clones.start import Start
from core.errors import ComputationFailed
from core.fit.setting import Impossible, Setting
from core.fit.steady import SteadyStates
from core.formulas.dual import DualFormulas, independent
from core.labels.constant import ConstantLabel
from core.labels.measures import SHARE, ratio
from core.model.tissue import Process
from schemas.data_sets import CloneData
from schemas.faults import quoted

# A mean that is less than this share of the two numbers whose difference it is has too few digits.
_LEAST_DIFFERENCE = 1e-5


def scored_mean(table: Floats, mean: Floats, min_size: int) -> Floats:
    """Dual, by time: the mean size of the clones of `min_size` or more. `mean` is that of all clones."""
    cells = mean - table[..., :min_size] @ np.arange(min_size)
    cells[:, ~(cells[0] > _LEAST_DIFFERENCE * mean[0])] = np.nan
    return ratio(cells, table[..., min_size:].sum(axis=2))


class CloneExperiment(ABC):
    def __init__(self, setting: Setting, data: CloneData) -> None:
        """A subclass goes on to call `_rest_on`."""
        self._setting, self._data, self._resident = setting, data, setting.bound(setting.tissue)
        parameters = {**self._resident.parameters, **setting.sources}
        # The tissue with the rates of the clone's cells.
        self.clone, self._warnings = rare_mutant(self._resident, data.mutant, parameters, setting.meaning)
        self._start = Start(self._resident, data, len(setting.names))

    def _rest_on(self, processes: Sequence[Process], steady: SteadyStates, *, is_regulated: bool) -> None:
        count, self._processes = len(self._setting.names), processes
        self._rates = DualFormulas([own.rate for own in processes], len(self.clone.states), count)
        self.steady = steady(self._data.steady_state) if is_regulated else None
        entries = [*self._start.weights, self._data.delay]
        moves = is_regulated or not self._start.weights or any(isinstance(own, str) for own in entries)
        self._fixed_beginning = None if moves else self._beginning(np.zeros(count), None)

    @abstractmethod
    def __call__(
        self, values: Floats, times: Floats, largest: Ints | int = 1, *, sensitivities: bool = True
    ) -> Floats:
        """The outcomes are the sizes from 0 to each time's `largest`; those past it add up to the rest."""

    @abstractmethod
    def mean(self, values: Floats, times: Floats) -> Floats:
        """Dual, by time: the mean size, with lost clones as 0."""

    @abstractmethod
    def seconds(self, largest: int) -> float:
        """The rough cost of a call."""

    @property
    def warnings(self) -> list[str]:
        """At the values of the last call."""
        return self._warnings + self._start.warnings

    def _conditions(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """Dual: the rates of its processes, the chance of each state for the first cell, and the delay."""
        steady = self.steady(values) if self.steady else None
        shares, delay = self._fixed_beginning or self._beginning(values, steady)
        rates = self._rates(0 * shares if steady is None else steady, independent(values))
        plain = rates[0].tolist()
        rounding = 1e-13 * max([0.0, *filter(math.isfinite, plain)])
        for process, rate in zip(self._processes, plain, strict=True):
            if not -rounding <= rate < np.inf:
                raise Impossible(f"The rate of {quoted(process.id)} is {rate / process.stages:.3g}.")
        rates[0] = np.maximum(rates[0], 0.0)
        return rates, shares, delay

    def _beginning(self, values: Floats, steady: Floats | None) -> tuple[Floats, Floats]:
        """The first cell's chance of each state, and the delay."""
        setting, start = self._setting, self._start
        delay = setting.dual([self._data.delay], values)[:, 0]
        try:
            if start.weights:
                stage_shares = setting.stage_shares(steady, synchronised=self._data.synchronised)
                return start.by_weight(setting.dual(start.weights, values), stage_shares), delay
            initial = setting.initial(values) if setting.tissue.model.initial else None
            return start.as_they_come(steady, independent(values), initial), delay
        except ComputationFailed as error:
            raise Impossible(str(error)) from None


class BranchingExperiment(CloneExperiment):
    """In a large, well-mixed tissue."""

    def __init__(self, setting: Setting, steady: SteadyStates, data: CloneData) -> None:
        super().__init__(setting, data)
        self._lineage = Lineage(self.clone, self._start.states)
        self._counted = counted_states(self._resident, data.counted)
        self._chances: dict[bytes, SizeChances] = {}
        processes = [self.clone.processes[index] for index in self._lineage.processes]
        self._rest_on(
            processes, steady, is_regulated=needs_steady_state(self._resident, self._lineage, self._start)
        )

    def __call__(
        self, values: Floats, times: Floats, largest: Ints | int = 1, *, sensitivities: bool = True
    ) -> Floats:
        largest = np.full(times.shape, largest)
        if (key := times.tobytes() + largest.tobytes()) not in self._chances:
            self._chances[key] = SizeChances(self._lineage, self._counted, times, largest)
        rows = 1 + len(values) if sensitivities else 1
        return self._chances[key](*(own[:rows] for own in self._by_process(values)))

    def mean(self, values: Floats, times: Floats) -> Floats:
        rates, shares, delay = self._by_process(values)
        own = ages(times, delay[0])
        # Scaling all rates scales time, so the sensitivity to that factor is age x d(mean)/dt.
        cells, logs = self._descendants(np.vstack([rates, rates[0]]), np.vstack([shares, 0 * shares[0]]), own)
        mean: Floats = cells[:, :, 0] @ self._counted * np.exp(logs)
        mean[1:-1] -= delay[1:, None] * mean[-1] / np.where(own > 0, own, np.inf)
        return mean[:-1]

    def seconds(self, largest: int) -> float:
        return 1e-3 + 4e-10 * len(self._lineage.states) * (1000 + largest) ** 2

    @cached_property
    def _descendants(self) -> ConstantLabel:
        return ConstantLabel(self.clone, SHARE)

    def _by_process(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """The conditions, with a rate for each of the tissue's processes."""
        own, shares, delay = self._conditions(values)
        rates = np.zeros((len(shares), len(self.clone.processes)))
        rates[:, self._lineage.processes] = own
        return rates, shares, delay
