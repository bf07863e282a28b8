"""The likelihood of counted clones."""

import numpy as np

from core.arrays import Floats, finite_or_none
from core.clones.chances import LEAST_CHANCE, SizeChances
from core.clones.counts import Counts, count_faults, last_size
from core.clones.labelling import counted_states, label_faults
from core.clones.lineage import Lineage
from core.errors import ComputationFailed
from core.fit.formulas import Formulas, with_slopes
from core.fit.goodness import compare_clones
from core.fit.setting import Score, Setting
from core.fit.steady import SteadyStates
from core.formulas.expression import TIME, variables
from core.prose import in_words
from schemas.faults import Fault, quoted, raise_if_any
from schemas.fit import CloneData, DataFit


class CloneLikelihood:
    def __init__(self, setting: Setting, steady: SteadyStates, data: CloneData, name: str) -> None:
        """Raises `InvalidInput`, with pointers that start at the data set."""
        self.setting, self.name, self._data = setting, name, data
        tissue = setting.bound(setting.tissue)
        self._kept = [index for index, count in enumerate(data.counts) if last_size(count) >= data.min_size]
        seen = [data.counts[index] for index in self._kept if data.counts[index].clones]
        left_out = {f"/counts/{index}/size" for index in set(range(len(data.counts))) - set(self._kept)}
        faults = [*label_faults(tissue, data), *count_faults(data.counts, data.min_size, tissue.limits)]
        faults = [fault for fault in faults if fault.pointer not in left_out]
        if not seen:
            faults.append(
                Fault(pointer="/counts", detail=f"There are no clones of {data.min_size} cells or more.")
            )
        raise_if_any(faults[:100])

        self._lineage, self._counted = Lineage(tissue, data.start), counted_states(tissue, data.counted)
        rates = [tissue.rates[index] for index in self._lineage.processes]
        self._rates = Formulas(rates, len(tissue.states), len(setting.names))
        is_regulated = any(variable.states or variable is TIME for variable in variables(rates))
        self.steady = steady(data.steady_state) if is_regulated else None
        self._counts = Counts(seen, data.min_size)
        self._chances = SizeChances(self._lineage, self._counted, self._counts.times, self._counts.largest)
        self.seconds = 1e-3 + 4e-9 * len(self._lineage.states) * (1000 + self._counts.largest.max()) ** 2 / 10
        self.warnings = []
        if small := sum(count.clones for count in data.counts) - sum(count.clones for count in seen):
            self.warnings.append(
                f"In {quoted(name)}, {small:,} clones below `min_size`, {data.min_size}, were left out."
            )

    def log_likelihood(self, values: Floats) -> float:
        """Without the slopes, which cost more than it does."""
        rates, shares = self._rates_and_shares(values)
        return float(self._counts.log_likelihood(self._table(rates[:1], shares[:1]))[0])

    def score(self, values: Floats) -> Score:
        counts, table = self._counts, self._table(*self._rates_and_shares(values))
        total, scored = counts.log_likelihood(table), counts.scored(table)[:, :, None]
        chances = table[:, :, counts.min_size :]
        slopes = np.where(
            chances[:, :1] > 0, chances[:, 1:] / chances[:, :1] - scored[:, 1:] / scored[:, :1], 0.0
        )
        expected = counts.totals[:, None] * chances[:, 0] / scored[:, 0]
        return Score(float(total[0]), total[1:], np.einsum("tin,tjn,tn->ij", slopes, slopes, expected))

    def report(self, values: Floats, fitted: float) -> DataFit:
        """`fitted` is the degrees of freedom that the estimates take from it."""
        rows = [self._data.counts[index] for index in self._kept]
        counts = Counts(rows, self._data.min_size)
        rates, shares = self._rates_and_shares(values)
        table = SizeChances(self._lineage, self._counted, counts.times, counts.largest)(rates[:1], shares[:1])
        given_scored = counts.chances(table)[:, 0] / counts.scored(table)[counts.moments, 0]
        totals: dict[tuple[float, str | None], int] = {}
        for row in rows:
            totals[row.time, row.animal] = totals.get((row.time, row.animal), 0) + row.clones
        expected: list[float | None] = [None] * len(self._data.counts)
        for index, row, chance in zip(self._kept, rows, given_scored[counts.range_of_row], strict=True):
            expected[index] = finite_or_none(totals[row.time, row.animal] * chance)
        classes, goodness, dispersion, warnings = compare_clones(self.name, rows, counts, table[:, 0], fitted)
        self.warnings += warnings
        return DataFit(
            name=self.name,
            kind="clones",
            log_likelihood=float(counts.log_likelihood(table)[0]),
            expected=expected,
            goodness=goodness,
            dispersion=dispersion,
            classes=classes,
        )

    def _table(self, rates: Floats, shares: Floats) -> Floats:
        table = self._chances(rates, shares)
        if impossible := self._counts.impossible(table):
            raise ComputationFailed(
                f"The model gives {in_words(impossible)} no chance, or one below {LEAST_CHANCE:g}."
            )
        return table

    def _rates_and_shares(self, values: Floats) -> tuple[Floats, Floats]:
        tissue, processes = self.setting.tissue, self._lineage.processes
        steady = self.steady(values) if self.steady else None
        shares = self._lineage.is_start * self.setting.stage_shares(
            steady, synchronised=self._data.synchronised
        )
        own = self._rates(np.zeros(shares.shape) if steady is None else steady, with_slopes(values))
        rounding = 1e-13 * np.nan_to_num(own[0], posinf=0.0).max(initial=0.0)
        for index in np.flatnonzero(~((own[0] >= -rounding) & (own[0] < np.inf))):
            process = tissue.processes[processes[index]]
            raise ComputationFailed(
                f"The rate of {quoted(process.id)} is {own[0, index] / process.stages:.3g}."
            )
        rates = np.zeros((len(own), len(tissue.processes)))
        rates[:, processes] = own
        rates[0] = np.maximum(rates[0], 0.0)
        return rates, shares
