"""The label of one data set, as the estimates move. Arrays are dual."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, cached_property

import numpy as np

from core.arrays import Floats
from core.errors import ComputationFailed
from core.fit.course import schedule_of
from core.fit.likelihood import A_SHARE
from core.fit.setting import Impossible, Setting
from core.fit.steady import SteadyStates
from core.formulas.dual import independent, product
from core.labels.carried import CarriedLabel
from core.labels.chase import NO_STEADY_STATE, Chase, cell_faults, label_faults
from core.labels.constant import ConstantLabel, ConstantTotals, per_cell
from core.labels.exponential import Scaled
from core.labels.measures import Measure, membership
from core.labels.warnings import net_rate_warnings, settling_warnings, start_warnings
from core.ode.sensitivities import Sensitivities
from core.steady.settled import Settling
from schemas.data_sets import ChasedData
from schemas.faults import Fault, InvalidInput, pointer


def chase_amounts(data: ChasedData) -> Iterable[tuple[str, float | str, str]]:
    """For `Likelihood.amounts`."""
    initial = data.initial if isinstance(data.initial, dict) else {}
    yield from ((pointer("initial", name), entry, "a density") for name, entry in initial.items())
    yield from ((pointer("labelled", name), entry, A_SHARE) for name, entry in (data.labelled or {}).items())


def chase_faults(
    setting: Setting,
    data: ChasedData,
    end: float,
    *,
    pools: Mapping[str, Sequence[str]] = {},
    counted: Sequence[str] = (),
) -> Iterator[Fault]:
    yield from label_faults(setting.tissue, data.labelled, pools)
    yield from cell_faults(setting.tissue, ((pointer("counted", i), name) for i, name in enumerate(counted)))
    try:
        schedule_of(setting.tissue, data, end)
    except InvalidInput as error:
        yield from error.faults


class ChasedLabel:
    """What each kind of data on labels predicts from. Its `pools` are the sums of states that are seen."""

    def __init__(
        self, setting: Setting, steady: SteadyStates, data: ChasedData, pools: Sequence[Sequence[str]]
    ) -> None:
        self._setting, self._data, tissue = setting, data, setting.tissue
        self._chase, self._pools = (
            Chase(setting.bound(tissue), data, len(setting.names)),
            membership(tissue, pools),
        )
        if self._chase.start == "steady" and setting.bound(tissue).depends_on_time:
            raise InvalidInput.at("/initial", NO_STEADY_STATE)
        self.steady = steady(data.steady_state) if self._chase.start == "steady" else None
        labelled = data.labelled or dict.fromkeys(tissue.model.states, 1.0)
        self._labelled = [labelled.get(name, 0.0) for name in tissue.species]
        self._species = [tissue.state_index[name] for name in tissue.states]
        self._constant = cache(lambda measure: ConstantLabel(tissue, measure))
        self._carried = cache(self._carrying)
        # When interventions acted in the last call.
        self.moments: list[float] = []
        self.fired: list[tuple[int, float]] = []

    def per_cell(self, values: Floats, times: Floats, measure: Measure) -> Floats:
        """By time and pool: the mean in all cells, of a measure of degree 0 alone."""
        if not self._chase.is_constant:
            cells, label = (
                Scaled(own, np.zeros(1)) for own in self._along_the_course(values, times, measure)
            )
            return per_cell(label, cells, self._pools)
        rates, _, start, labelled = self._start(values)
        label = self._constant(measure)(rates, labelled, times)
        return per_cell(label, self._totals(rates, start, times), self._pools)

    def series(self, values: Floats, times: Floats, measure: Measure) -> Floats:
        """By time, degree and pool. Only the proportions at one time have a meaning."""
        if not self._chase.is_constant:
            return self._along_the_course(values, times, measure)[1] @ self._pools
        rates, _, _, labelled = self._start(values)
        return self._constant(measure)(rates, labelled, times).amounts @ self._pools

    def warnings(self, values: Floats, end: float) -> Iterator[str]:
        tissue, data = self._setting.tissue.with_parameters(self._setting.parameters(values)), self._data
        yield from net_rate_warnings(tissue)
        yield from schedule_of(tissue, data, end).warnings if data.interventions else ()
        if self._chase.start == "settled":
            settled = self._settling(self._rates(values, None), self._models_start(values))
            yield from settling_warnings(tissue, settled, data.interventions)
        yield from start_warnings(tissue, self._start(values)[2][0], data.labelled)

    @cached_property
    def _totals(self) -> ConstantTotals:
        return ConstantTotals(self._setting.tissue)

    @cached_property
    def _settling(self) -> Settling:
        return Settling(self._setting.tissue)

    def _rates(self, values: Floats, steady: Floats | None) -> Floats:
        try:
            return self._chase.rates(independent(values), steady)
        except ComputationFailed as error:
            raise Impossible(str(error)) from None

    def _evenly(self, amounts: Floats) -> Floats:
        return amounts[:, self._species] * self._setting.tissue.stage_shares()

    def _models_start(self, values: Floats) -> Floats | None:
        return self._evenly(self._setting.initial(values)) if self._setting.tissue.model.initial else None

    def _start(self, values: Floats) -> tuple[Floats, Floats | None, Floats, Floats]:
        """The rates if needed, the densities at rest if any, and those of all and of labelled cells."""
        setting, data, chase = self._setting, self._data, self._chase
        steady = self.steady(values) if self.steady else None
        rates = self._rates(values, steady) if chase.is_constant or chase.start == "settled" else np.empty(0)
        if isinstance(data.initial, dict):
            start = self._evenly(
                setting.dual([data.initial.get(own, 0.0) for own in setting.tissue.species], values)
            )
        else:
            start = steady = (
                self._settling(rates, self._models_start(values)).densities if steady is None else steady
            )
        if data.synchronised:
            start = np.array([setting.tissue.synchronised(row) for row in start])
        return rates, steady, start, product(start, setting.dual(self._labelled, values)[:, self._species])

    def _along_the_course(self, values: Floats, times: Floats, measure: Measure) -> list[Floats]:
        label, solve, estimates = self._carried(measure, float(times[-1]))
        _, steady, start, labelled = self._start(values)
        shares = label.spread(self._setting.stage_shares(steady, synchronised=self._data.synchronised))
        start, parameters = label.start(start, labelled), self._setting.dual(estimates, values)
        table = solve(start, parameters, times, shares)
        self.moments, self.fired = solve.moments, solve.fired
        return label.read(table, start, times)

    def _carrying(self, measure: Measure, end: float) -> tuple[CarriedLabel, Sensitivities, list[str]]:
        """With the estimate of each parameter that the sensitivities take."""
        tissue, estimated = self._setting.varied()
        label = CarriedLabel(tissue, [measure])
        schedule = label.scheduled(schedule_of(label.tissue, self._data, end))
        return (
            label,
            Sensitivities(label.tissue, schedule, list(estimated), label.quantities),
            list(estimated.values()),
        )
