"""The likelihood of labelled cells, counted by how often their lines have divided."""

import numpy as np

from core.arrays import Floats
from core.clones.counts import Counts
from core.fit.animal_counts import counts_by_animal
from core.fit.chase import ChasedLabel, chase_amounts, chase_faults
from core.fit.goodness import judge_counts
from core.fit.likelihood import Evaluation, Likelihood
from core.fit.setting import Impossible, Setting
from core.fit.steady import SteadyStates
from core.labels.measures import division_counts, ratio
from schemas.clones import ObservedCount
from schemas.data_sets import DivisionData
from schemas.faults import Fault, raise_if_any
from schemas.fit import DataFit


class DivisionExperiment(ChasedLabel):
    def __init__(self, setting: Setting, steady: SteadyStates, data: DivisionData) -> None:
        super().__init__(setting, steady, data, [data.counted or setting.tissue.model.states])

    def __call__(self, values: Floats, times: Floats, largest: int = 10) -> Floats:
        """The outcomes are the shares of cells with 0 to `largest` divisions, and then with more."""
        cells = self.series(values, times, division_counts(largest))[..., 0]
        return ratio(cells, cells.sum(axis=2, keepdims=True))


class DivisionLikelihood(Likelihood):
    experiment: DivisionExperiment
    candidates = 5
    amounts = staticmethod(chase_amounts)

    def __init__(self, setting: Setting, steady: SteadyStates, data: DivisionData, name: str) -> None:
        super().__init__(setting, steady, data, name)
        # They are counted as clones are, with the divisions for a size.
        self._rows = [
            ObservedCount(
                time=row.time, size=row.divisions, clones=row.cells, or_more=row.or_more, animal=row.animal
            )
            for row in data.counts
        ]
        self._counts = counts = Counts(self._rows, 0)
        faults = list(chase_faults(setting, data, float(counts.times[-1]), counted=data.counted or ()))
        if not counts.totals.any():
            faults.append(Fault(pointer="/counts", detail="There are no cells."))
        self._largest, limits = max(0, int(counts.largest.max())), setting.tissue.limits
        values = (
            len(counts.times) * (self._largest + 2) * len(setting.tissue.states) * (1 + len(setting.names))
        )
        if values > limits.max_output_values:
            detail = limits.exceeded("max_output_values", f"The comparison would hold {values:,} numbers")
            faults.append(Fault(pointer="/counts", detail=detail))
        raise_if_any(faults)
        self.experiment = DivisionExperiment(setting, steady, data)
        self.seconds = 1e-3 * (1 + len(data.interventions)) + 1e-7 * values

    def evaluate(self, values: Floats) -> Evaluation:
        table = self._table(values)
        total = self._counts.log_likelihood(table)
        return Evaluation(float(total[0]), total[1:], self._counts.information(table))

    def by_animal(self, values: Floats) -> dict[str, Evaluation]:
        if not any(row.animal and row.clones for row in self._rows):
            return {}
        return counts_by_animal(self._rows, self._counts, self._table(values))

    def report(self, values: Floats, fitted: float) -> DataFit:
        counts, table = self._counts, self._table(values)[:1]
        classes, goodness, dispersion, warnings = judge_counts(
            self.name, self._rows, counts, table[0], fitted
        )
        self.warnings += [*self.experiment.warnings(values, float(counts.times[-1])), *warnings]
        return DataFit(
            name=self.name,
            kind="divisions",
            log_likelihood=float(counts.log_likelihood(table)[0]),
            expected=counts.expected(self._rows, table),
            goodness=goodness,
            dispersion=dispersion,
            animals_differ=bool(warnings),
            classes=classes,
        )

    def _table(self, values: Floats) -> Floats:
        counts = self._counts
        table = self.experiment(values, counts.times, self._largest)
        for own in np.flatnonzero((counts.clones > 0) & ~(counts.chances(table)[0] > 0)):
            time, divisions = counts.times[counts.moments[own]], counts.sizes[own]
            raise Impossible(f"The model has no counted cell with {divisions} divisions at t = {time:g}.")
        # A time at which nothing was counted says nothing, even if the model has no cells then.
        table[0, counts.totals == 0], table[1:, counts.totals == 0] = (
            np.nan_to_num(table[0, counts.totals == 0], nan=1.0),
            0.0,
        )
        return table


LIKELIHOOD = DivisionLikelihood
