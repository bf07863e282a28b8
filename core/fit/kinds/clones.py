"""The likelihood of counted clones."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from core.arrays import Floats, Ints
from core.clones.chances import SizeChances, ages
from core.clones.counts import Counts, count_faults, last_size
from core.clones.labelling import counted_states, label_faults, needs_steady_state
from core.clones.lineage import Lineage
from core.clones.mutant import rare_mutant
from core.clones.start import Start
from core.errors import ComputationFailed
from core.fit.animal_counts import counts_by_animal
from core.fit.goodness import judge_counts
from core.fit.likelihood import Evaluation, Likelihood
from core.fit.setting import Impossible, Setting
from core.fit.steady import SteadyStates
from core.formulas.dual import DualFormulas, independent
from core.labels.constant import ConstantLabel
from core.labels.measures import SHARE
from schemas.faults import Fault, pointer, quoted, raise_if_any
from schemas.fit import CloneData, DataFit


class CloneExperiment:
    def __init__(self, setting: Setting, steady: SteadyStates, data: CloneData) -> None:
        self._setting, self._data, resident = setting, data, setting.bound(setting.tissue)
        parameters, count = {**resident.parameters, **setting.sources}, len(setting.names)
        clone, self._warnings = rare_mutant(resident, data.mutant, parameters, setting.meaning)
        self._start, self._counted = Start(resident, data, count), counted_states(resident, data.counted)
        self.lineage = Lineage(clone, self._start.states)
        rates = [clone.rates[index] for index in self.lineage.processes]
        self._rates = DualFormulas(rates, len(clone.states), count)
        is_regulated = needs_steady_state(resident, self.lineage, self._start)
        self.steady = steady(data.steady_state) if is_regulated else None
        self._chances: dict[bytes, SizeChances] = {}
        entries = [*self._start.weights, data.delay]
        moves = is_regulated or not self._start.weights or any(isinstance(own, str) for own in entries)
        self._fixed_beginning = None if moves else self._beginning(np.zeros(count), None)

    def __call__(
        self, values: Floats, times: Floats, largest: Ints | int = 1, *, sensitivities: bool = True
    ) -> Floats:
        """The outcomes are the sizes from 0 to each time's `largest`; those past it add up to the rest."""
        largest = np.broadcast_to(largest, times.shape)
        if (key := times.tobytes() + largest.tobytes()) not in self._chances:
            self._chances[key] = SizeChances(self.lineage, self._counted, times, largest)
        rows = 1 + len(values) if sensitivities else 1
        return self._chances[key](*(own[:rows] for own in self._conditions(values)))

    def mean(self, values: Floats, times: Floats) -> Floats:
        """Dual, by time: the mean size, with lost clones as 0."""
        rates, shares, delay = self._conditions(values)
        own = ages(times, delay[0])
        # Scaling all rates scales time, so the sensitivity to that factor is age x d(mean)/dt.
        cells, logs = self._descendants(np.vstack([rates, rates[0]]), np.vstack([shares, 0 * shares[0]]), own)
        mean: Floats = cells[:, :, 0] @ self._counted * np.exp(logs)
        mean[1:-1] -= delay[1:, None] * mean[-1] / np.where(own > 0, own, np.inf)
        return mean[:-1]

    @cached_property
    def _descendants(self) -> ConstantLabel:
        return ConstantLabel(self.lineage.tissue, SHARE)

    def _conditions(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """Dual: the rate of each process, the chance of each state for the first cell, and the delay."""
        tissue, processes = self._setting.tissue, self.lineage.processes
        steady = self.steady(values) if self.steady else None
        shares, delay = self._fixed_beginning or self._beginning(values, steady)
        rates = np.zeros((len(shares), len(tissue.processes)))
        rates[:, processes] = self._rates(0 * shares if steady is None else steady, independent(values))
        rounding = 1e-13 * np.nan_to_num(rates[0], posinf=0.0).max(initial=0.0)
        for process, rate in zip(tissue.processes, rates[0], strict=True):
            if not -rounding <= rate < np.inf:
                raise Impossible(f"The rate of {quoted(process.id)} is {rate / process.stages:.3g}.")
        rates[0] = np.maximum(rates[0], 0.0)
        return rates, shares, delay

    @property
    def warnings(self) -> list[str]:
        """At the values of the last call."""
        return self._warnings + self._start.warnings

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


class CloneLikelihood(Likelihood):
    experiment: CloneExperiment
    # An evaluation costs more than that of a time course, and several peaks are rarer.
    candidates = 3

    def __init__(self, setting: Setting, steady: SteadyStates, data: CloneData, name: str) -> None:
        super().__init__(setting, steady, data, name)
        self._data, tissue, least = data, setting.tissue, data.min_size
        self._kept = [index for index, count in enumerate(data.counts) if last_size(count) >= least]
        seen = [data.counts[index] for index in self._kept if data.counts[index].clones]
        left_out = {f"/counts/{index}/size" for index in set(range(len(data.counts))) - set(self._kept)}
        faults = [*label_faults(tissue, data), *count_faults(data.counts, least, tissue.limits)]
        faults = [fault for fault in faults if fault.pointer not in left_out]
        if not seen:
            faults.append(Fault(pointer="/counts", detail=f"There are no clones of {least} cells or more."))
        raise_if_any(faults[:100])

        self.experiment, self._counts = CloneExperiment(setting, steady, data), Counts(seen, least)
        self.processes = self.experiment.lineage.tissue.processes if data.mutant else ()
        self._seen = seen
        states = len(self.experiment.lineage.states)
        self.seconds = 1e-3 + 4e-10 * states * (1000 + self._counts.largest.max()) ** 2
        if small := sum(count.clones for count in data.counts) - sum(count.clones for count in seen):
            self.warnings = [f"In {quoted(name)}, {small:,} clones below `min_size`, {least}, were left out."]

    @staticmethod
    def amounts(data: CloneData) -> Iterator[tuple[str, float | str, str]]:
        yield "/delay", data.delay, "a delay"
        for name, weight in () if isinstance(data.start, str) else data.start.items():
            yield pointer("start", name), weight, "a weight"
        for field, what in (("freeze", "a factor"), ("parameters", "")) if data.mutant else ():
            for name, entry in getattr(data.mutant, field).items():
                yield pointer("mutant", field, name), entry, what

    def evaluate(self, values: Floats) -> Evaluation:
        counts = self._counts
        table = self.experiment(values, counts.times, counts.largest)
        if impossible := counts.impossible(table):
            raise Impossible(f"The model gives {impossible}.")
        total = counts.log_likelihood(table)
        return Evaluation(float(total[0]), total[1:], counts.information(table))

    def by_animal(self, values: Floats) -> dict[str, Evaluation]:
        if all(row.animal is None for row in self._seen):
            return {}
        counts = self._counts
        return counts_by_animal(self._seen, counts, self.experiment(values, counts.times, counts.largest))

    def report(self, values: Floats, fitted: float) -> DataFit:
        rows = [self._data.counts[index] for index in self._kept]
        counts = Counts(rows, self._data.min_size)
        table = self.experiment(values, counts.times, counts.largest, sensitivities=False)
        expected = dict(zip(self._kept, counts.expected(rows, table), strict=True))
        classes, goodness, dispersion, warnings = judge_counts(self.name, rows, counts, table[0], fitted)
        self.warnings += self.experiment.warnings + warnings
        return DataFit(
            name=self.name,
            kind="clones",
            log_likelihood=float(counts.log_likelihood(table)[0]),
            expected=list(map(expected.get, range(len(self._data.counts)))),
            goodness=goodness,
            dispersion=dispersion,
            animals_differ=bool(warnings),
            classes=classes,
        )


LIKELIHOOD = CloneLikelihood
