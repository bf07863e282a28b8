"""The likelihood of values that were measured over time, with normal or lognormal noise."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from core.arrays import Bools, Floats, finite_list
from core.errors import ComputationFailed
from core.fit.goodness import judge_values
from core.fit.likelihood import Evaluation, Experiment, Likelihood
from core.fit.setting import Impossible, Setting
from core.fit.steady import SteadyStates
from core.formulas.dual import logarithm
from schemas.data_sets import CourseData, LabelCourseData
from schemas.faults import Fault, pointer, quoted
from schemas.fit import ComparedValue, DataFit, FittedCurve

# Relative to the values. Data with no noise would otherwise have no greatest likelihood.
LEAST_SD = 1e-7
_CURVE_POINTS = 201


class Curves(Experiment, Protocol):
    """Its outcomes are the quantities."""

    @property
    def moments(self) -> list[float]:
        """When interventions acted in the last call."""


def curve_times(measured: Floats, moments: Sequence[float]) -> Floats:
    """For drawing: also just before each intervention."""
    grid = np.linspace(0, measured[-1], _CURVE_POINTS)
    return np.unique([*grid, *measured, *moments, *np.multiply(moments, 1 - 1e-9)])


class ValueLikelihood(Likelihood):
    """A kind adds the `experiment`, and raises the `noise_faults` with its own."""

    experiment: Curves

    def __init__(
        self, setting: Setting, steady: SteadyStates, data: CourseData | LabelCourseData, name: str
    ) -> None:
        super().__init__(setting, steady, data, name)
        self._data = data
        self._times, moments = np.unique([row.time for row in data.values], return_inverse=True)
        # By quantity, the pointer to it in its first row.
        self.first_uses: dict[str, str] = {}
        for index, row in enumerate(data.values):
            if row.quantity not in self.first_uses:
                self.first_uses[row.quantity] = pointer("values", index, "quantity")
        self.quantities, self.end = list(self.first_uses), float(self._times[-1])
        column = {name: index for index, name in enumerate(self.quantities)}
        self._columns = np.array([column[row.quantity] for row in data.values])
        # Of each row, in the table by time and quantity.
        self._places = moments * len(column) + self._columns
        self.seconds = 1e-3 * (1 + len(data.interventions) + len(setting.tissue.states) / 5)
        self._is_log = data.noise == "lognormal"
        observed = np.array([row.value for row in data.values])
        self._observed = np.log(observed) if self._is_log and (observed > 0).all() else observed
        self._sd = np.array([row.sd or np.nan for row in data.values])
        self._is_estimated = np.isnan(self._sd)
        # The part of the log-likelihood that no estimate changes.
        self._constant = -len(observed) * np.log(2 * np.pi) / 2 - (
            self._observed.sum() if self._is_log else 0
        )

    def noise_faults(self) -> Iterator[Fault]:
        without_sd = Counter(row.quantity for row in self._data.values if row.sd is None)
        for index, row in enumerate(self._data.values):
            if self._is_log and row.value <= 0:
                detail = f"With lognormal noise a value must be above 0, and this is {row.value:g}."
                yield Fault(pointer=pointer("values", index, "value"), detail=detail)
            if row.sd is None and without_sd[row.quantity] == 1:
                detail = f"One value of {quoted(row.quantity)} cannot tell its noise. Give its `sd`."
                yield Fault(pointer=pointer("values", index), detail=detail)

    @cached_property
    def _free(self) -> dict[str, Bools]:
        """By quantity, the rows whose sd is estimated."""
        free = {name: self._is_estimated & (self._columns == i) for i, name in enumerate(self.quantities)}
        return {name: rows for name, rows in free.items() if rows.any()}

    def evaluate(self, values: Floats) -> Evaluation:
        fitted = self._fitted(values)
        sd = self._noise(fitted[0])
        residuals, jacobian = (self._observed - fitted[0]) / sd, fitted[1:] / sd
        # Where the sd is estimated, the squares add up to the number of values, less a little for LEAST_SD.
        squares = np.where(self._is_estimated, 1.0, residuals * residuals)
        total = self._constant - (np.log(sd) + squares / 2).sum()
        return Evaluation(float(total), jacobian @ residuals, jacobian @ jacobian.T)

    def report(self, values: Floats, fitted: float) -> DataFit:
        rows, means = self._data.values, self._fitted(values)[0]
        sd, expected = self._noise(means), np.exp(means) if self._is_log else means
        residuals = (self._observed - means) / sd
        is_exact = {name: np.sqrt(np.mean(residuals[own] ** 2)) < 0.7 for name, own in self._free.items()}
        goodness, warnings = judge_values(self.name, rows, residuals, fitted, any(is_exact.values()))
        self.warnings += warnings
        grid = curve_times(self._times, self.experiment.moments)
        curves = self.experiment(values, grid)[0].T
        return DataFit(
            name=self.name,
            kind=self._data.kind,
            log_likelihood=self.evaluate(values).log_likelihood,
            expected=expected.tolist(),
            goodness=goodness,
            dispersion=None,
            values=[
                ComparedValue(
                    time=row.time, quantity=row.quantity, observed=row.value, expected=mean, sd=s, residual=r
                )
                for row, mean, s, r in zip(rows, expected, sd, residuals, strict=True)
            ],
            curves={
                name: FittedCurve(times=grid.tolist(), values=finite_list(curve))
                for name, curve in zip(self.quantities, curves, strict=True)
            },
            fired=self.fired,
            noise=self._data.noise,
            sd={name: float(sd[own][0]) for name, own in self._free.items()},
        )

    def _fitted(self, values: Floats) -> Floats:
        """By row, with sensitivities, on the scale of the noise."""
        plain = self.experiment(values, self._times).reshape(1 + len(values), -1).take(self._places, axis=1)
        fitted = logarithm(plain) if self._is_log else plain
        for index in (~np.isfinite(fitted[0])).nonzero()[0]:
            row, value = self._data.values[index], plain[0, index]
            reason = ", which lognormal noise cannot lift" if self._is_log else ""
            error = Impossible if value <= 0 else ComputationFailed
            raise error(f"{quoted(row.quantity)} is {value:g} at t = {row.time:g}{reason}.")
        return fitted

    def _noise(self, means: Floats) -> Floats:
        """By row: the sd that was given, or the likeliest for its quantity."""
        sd = self._sd.copy()
        for own in self._free.values():
            least = LEAST_SD * (1.0 if self._is_log else np.abs(self._observed[own]).max() or 1.0)
            errors = (self._observed - means)[own]
            sd[own] = np.sqrt(errors @ errors / len(errors) + least**2)
        return sd
