"""The likelihood of a measured time course."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from core.arrays import Floats, finite_list
from core.errors import ComputationFailed
from core.fit.course import Course, schedule_of
from core.fit.goodness import judge_values
from core.fit.likelihood import Evaluation, Likelihood
from core.fit.setting import Impossible, Setting
from core.fit.steady import SteadyStates
from core.model.tissue import Tissue
from schemas.faults import Fault, InvalidInput, pointer, quoted, raise_if_any, unknown_name
from schemas.fit import ComparedValue, CourseData, DataFit, FittedCurve

# Relative to the values. Data with no noise would otherwise have no greatest likelihood.
_LEAST_SD = 1e-7
_CURVE_POINTS = 201


def _faults(tissue: Tissue, data: CourseData) -> Iterator[Fault]:
    known = dict.fromkeys([*tissue.species, *tissue.definitions, "total"])
    without_sd = Counter(row.quantity for row in data.values if row.sd is None)
    for name, index in {row.quantity: index for index, row in reversed(list(enumerate(data.values)))}.items():
        where = pointer("values", index, "quantity")
        if name in tissue.model.definitions and name not in known:
            detail = f"The definition {quoted(name)} has no one value: its rho differs by cell type."
            yield Fault(pointer=where, detail=detail)
        elif name not in known:
            yield Fault(pointer=where, detail=unknown_name("quantity", name, known))
    for index, row in enumerate(data.values):
        if data.noise == "lognormal" and row.value <= 0:
            detail = f"With lognormal noise a value must be above 0, and this is {row.value:g}."
            yield Fault(pointer=pointer("values", index, "value"), detail=detail)
        if row.sd is None and without_sd[row.quantity] == 1:
            detail = f"One value of {quoted(row.quantity)} cannot tell its noise. Give its `sd`."
            yield Fault(pointer=pointer("values", index), detail=detail)


class CourseLikelihood(Likelihood):
    experiment: Course

    def __init__(self, setting: Setting, steady: SteadyStates, data: CourseData, name: str) -> None:
        super().__init__(setting, steady, data, name)
        self._data = data
        self._times, self._moments = np.unique([row.time for row in data.values], return_inverse=True)
        faults, end = list(_faults(setting.tissue, data))[:100], float(self._times[-1])
        try:
            self.warnings = schedule_of(setting.tissue, data, end).warnings
        except InvalidInput as error:
            faults += error.faults
        raise_if_any(faults)

        self._quantities = list(dict.fromkeys(row.quantity for row in data.values))
        self._columns = np.array([self._quantities.index(row.quantity) for row in data.values])
        self.experiment = Course(setting, steady, data, self._quantities, end)
        self.seconds = 1e-3 * (1 + len(data.interventions) + len(setting.tissue.states) / 5)
        self._is_log = data.noise == "lognormal"
        observed = np.array([row.value for row in data.values])
        self._observed = np.log(observed) if self._is_log else observed
        self._sd = np.array([row.sd or np.nan for row in data.values])
        free = {name: np.isnan(self._sd) & (self._columns == i) for i, name in enumerate(self._quantities)}
        self._free = {name: rows for name, rows in free.items() if rows.any()}

    @staticmethod
    def amounts(data: CourseData) -> Iterable[tuple[str, float | str, str]]:
        initial = data.initial if isinstance(data.initial, dict) else {}
        return ((pointer("initial", name), entry, "a density") for name, entry in initial.items())

    def evaluate(self, values: Floats) -> Evaluation:
        fitted = self._fitted(values)
        sd = self._noise(fitted[0])
        residuals, jacobian = (self._observed - fitted[0]) / sd, fitted[1:] / sd
        # Where the sd is estimated, the squares add up to the number of values, less a little for _LEAST_SD.
        squares = np.where(np.isnan(self._sd), 1.0, residuals**2)
        total = -(np.log(sd) + (np.log(2 * np.pi) + squares) / 2 + self._is_log * self._observed).sum()
        return Evaluation(float(total), jacobian @ residuals, jacobian @ jacobian.T)

    def report(self, values: Floats, fitted: float) -> DataFit:
        rows, means = self._data.values, self._fitted(values)[0]
        sd, expected = self._noise(means), np.exp(means) if self._is_log else means
        residuals = (self._observed - means) / sd
        is_exact = {name: np.sqrt(np.mean(residuals[own] ** 2)) < 0.7 for name, own in self._free.items()}
        goodness, warnings = judge_values(self.name, rows, residuals, fitted, any(is_exact.values()))
        self.warnings += warnings
        moments = self.experiment.moments
        grid = np.linspace(0, self._times[-1], _CURVE_POINTS)
        grid = np.unique([*grid, *self._times, *moments, *np.multiply(moments, 1 - 1e-9)])
        curves = self.experiment(values, grid)[0].T
        return DataFit(
            name=self.name,
            kind="time_course",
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
                for name, curve in zip(self._quantities, curves, strict=True)
            },
            noise=self._data.noise,
            sd={name: float(sd[own][0]) for name, own in self._free.items()},
        )

    def _fitted(self, values: Floats) -> Floats:
        """By row, with sensitivities, on the scale of the noise."""
        fitted = self.experiment(values, self._times)[:, self._moments, self._columns]
        for index in np.flatnonzero(~np.isfinite(fitted[0]) | (self._is_log & (fitted[0] <= 0))):
            row, value = self._data.values[index], fitted[0, index]
            reason = ", which lognormal noise cannot lift" if self._is_log else ""
            error = Impossible if value <= 0 else ComputationFailed
            raise error(f"{quoted(row.quantity)} is {value:g} at t = {row.time:g}{reason}.")
        return np.vstack([np.log(fitted[0]), fitted[1:] / fitted[0]]) if self._is_log else fitted

    def _noise(self, means: Floats) -> Floats:
        """By row: the sd that was given, or the likeliest for its quantity."""
        sd = self._sd.copy()
        for own in self._free.values():
            least = _LEAST_SD * (1.0 if self._is_log else np.abs(self._observed[own]).max() or 1.0)
            sd[own] = np.sqrt(np.mean((self._observed - means)[own] ** 2) + least**2)
        return sd


LIKELIHOOD = CourseLikelihood
