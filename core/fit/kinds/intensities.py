"""The likelihood of a label's intensity in single cells. The unit is the animal.

Each animal at each time gives the mean m and the variance v of log2 intensity. m is normal about level - mean
halvings, and ln v about ln(spread^2 + variance of halvings). The level, the spread and the two sds are at
their likeliest for each value of the estimates, so they drop out of the gradient.
"""

from collections.abc import Iterator
from itertools import chain, groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from core.arrays import Floats, Ints, finite_list
from core.fit.chase import ChasedLabel, chase_amounts, chase_faults
from core.fit.goodness import judge_replicates
from core.fit.likelihood import Evaluation, Likelihood
from core.fit.setting import Impossible, Setting
from core.fit.steady import SteadyStates
from core.fit.values import LEAST_SD, curve_times
from core.labels.measures import HALVING_MOMENTS, mean_and_variance
from core.prose import in_words
from schemas.data import IN_THE_BACKGROUND, Intensity
from schemas.data_sets import IntensityData
from schemas.faults import Fault, pointer, quoted, raise_if_any
from schemas.fit import ComparedValue, DataFit, FittedCurve

_QUANTITIES = ("mean", "log_variance")
_FEWEST_ANIMALS, _ENOUGH_ANIMALS = 3, 6
_MOST_NAMED = 10


class _Animals:
    """Each animal at each time, of those that have a variance. `warnings` names the others."""

    def __init__(self, rows: list[Intensity], intensities: Floats, row_of_cell: Ints, name: str) -> None:
        places: dict[tuple[float, str], int] = {}
        runs = [
            (places.setdefault(key, len(places)), len(list(own)))
            for key, own in groupby(map(attrgetter("time", "animal"), rows))
        ]
        of_row = np.repeat(*np.transpose(runs))
        owners = of_row[row_of_cell]
        logs, cells = np.log2(intensities), np.bincount(owners)
        means = np.bincount(owners, logs) / cells
        squares = np.bincount(owners, (logs - means[owners]) ** 2)
        is_kept, keys = squares > 1e-24 * cells * (1 + means**2), list(places)
        self.names = [animal for (_, animal), own in zip(keys, is_kept, strict=True) if own]
        self.times, self.moments = np.unique(
            np.array([time for time, _ in keys])[is_kept], return_inverse=True
        )
        # By quantity and animal.
        self.observed = np.array([means[is_kept], np.log(squares[is_kept] / (cells[is_kept] - 1))])
        # By row: its animal, or -1.
        self.of_row = np.where(is_kept, np.cumsum(is_kept) - 1, -1)[of_row]
        self.warnings = []
        for is_own, cause in ((cells == 1, "one cell"), (~is_kept & (cells > 1), "cells of one intensity")):
            if named := [f"{quoted(keys[own][1])} at t = {keys[own][0]:g}" for own in np.flatnonzero(is_own)]:
                more = [f"{len(named) - _MOST_NAMED:,} more"] if named[_MOST_NAMED:] else []
                self.warnings.append(
                    f"In {quoted(name)}, an animal with only {cause} has no variance, and was left out: "
                    f"{in_words([*named[:_MOST_NAMED], *more])}."
                )


class _Fitted(NamedTuple):
    level: float
    # Its square.
    spread: float
    # By quantity and animal, in units of `sd`.
    residuals: Floats
    # By quantity, estimate and animal: the sensitivities, less what the level and the spread take up.
    jacobians: Floats
    sd: Floats


def _likeliest_spread(logs: Floats, variances: Floats) -> float:
    """The s, 0 or more, with the least sum of (logs - ln(s + variances))^2. That may have several minima."""

    def residuals(spread: Floats | float) -> Floats:
        return logs - np.log(spread + variances)

    def score(spread: Floats | float) -> Floats:
        return np.asarray((residuals(spread) / (spread + variances)).sum(axis=-1))

    grid = np.exp(np.append(logs.min() - 40, np.linspace(logs.min() - 5, logs.max() + 1, 30)))
    is_rising = score(grid[:, None]) > 0
    falls = np.flatnonzero(is_rising[:-1] & ~is_rising[1:])
    found = [brentq(score, grid[own], grid[own + 1], xtol=1e-300, rtol=1e-13) for own in falls]
    return float(min([*found, *([] if is_rising[0] else [0.0])], key=lambda own: (residuals(own) ** 2).sum()))


class IntensityExperiment(ChasedLabel):
    def __init__(self, setting: Setting, steady: SteadyStates, data: IntensityData) -> None:
        super().__init__(setting, steady, data, [data.counted or setting.tissue.model.states])

    def __call__(self, values: Floats, times: Floats) -> Floats:
        """The outcomes are the mean and the variance of how often the label has been halved."""
        return np.concatenate(mean_and_variance(self.series(values, times, HALVING_MOMENTS)), axis=2)


def _cells(rows: list[Intensity]) -> tuple[Floats, Ints]:
    """Each cell's intensity, and the index of its row."""
    given = list(map(attrgetter("intensity"), rows))
    if list not in set(map(type, given)):
        return np.array(given), np.arange(len(rows))
    lists = [own if isinstance(own, list) else [own] for own in given]
    return np.fromiter(chain.from_iterable(lists), np.float64), np.repeat(
        np.arange(len(rows)), list(map(len, lists))
    )


def _faults(rows: list[Intensity], intensities: Floats, row_of_cell: Ints) -> Iterator[Fault]:
    dark = np.flatnonzero(intensities <= 0).tolist()
    for cell in dark[:_MOST_NAMED]:
        index, others = (
            int(row_of_cell[cell]),
            f" In all, {len(dark):,} are not." if dark[_MOST_NAMED:] else "",
        )
        row = rows[index]
        place = [cell - int(np.searchsorted(row_of_cell, index))] if isinstance(row.intensity, list) else []
        yield Fault(
            pointer=pointer("values", index, "intensity", *place),
            detail=f"An intensity must be above 0, and one of {quoted(row.animal)} at t = {row.time:g} is "
            f"{intensities[cell]:g}.{others} {IN_THE_BACKGROUND}",
        )


class IntensityLikelihood(Likelihood):
    experiment: IntensityExperiment
    candidates = 3
    has_animals_as_units = True
    amounts = staticmethod(chase_amounts)

    def __init__(self, setting: Setting, steady: SteadyStates, data: IntensityData, name: str) -> None:
        super().__init__(setting, steady, data, name)
        end = max(map(attrgetter("time"), data.values))
        cells, faults = _cells(data.values), chase_faults(setting, data, end, counted=data.counted or ())
        raise_if_any([*faults, *_faults(data.values, *cells)])
        self._animals = animals = _Animals(data.values, *cells, name)
        self.warnings += animals.warnings
        if len(animals.names) < _FEWEST_ANIMALS or len(animals.times) < 2:
            detail = (
                f"Intensities need {_FEWEST_ANIMALS} animals or more, at two times or more, since the level "
                f"and the noise are estimated. Here are {len(animals.names)} at {len(animals.times)}."
            )
            raise_if_any([Fault(pointer="/values", detail=" ".join([detail, *animals.warnings]))])
        self.experiment = IntensityExperiment(setting, steady, data)
        self.seconds = 1e-3 * (1 + len(data.interventions) + len(setting.tissue.states) / 30)

    def evaluate(self, values: Floats) -> Evaluation:
        fitted = self._fitted(values)
        total = -fitted.residuals.shape[1] * (np.log(fitted.sd) + (np.log(2 * np.pi) + 1) / 2).sum()
        jacobian = np.hstack(list(fitted.jacobians))
        return Evaluation(float(total), jacobian @ fitted.residuals.ravel(), jacobian @ jacobian.T)

    def by_animal(self, values: Floats) -> dict[str, Evaluation]:
        fitted, animals = self._fitted(values), dict[str, Evaluation]()
        for index, name in enumerate(self._animals.names):
            residuals, jacobian = fitted.residuals[:, index], fitted.jacobians[:, :, index].T
            total = -(np.log(fitted.sd) + (np.log(2 * np.pi) + residuals**2) / 2).sum()
            own = Evaluation(float(total), jacobian @ residuals, jacobian @ jacobian.T)
            animals[name] = animals[name] + own if name in animals else own
        return animals

    def report(self, values: Floats, fitted: float) -> DataFit:
        animals, own = self._animals, self._fitted(values)
        expected = animals.observed - own.residuals * own.sd[:, None]
        self.warnings += self.experiment.warnings(values, float(animals.times[-1]))
        if len(animals.names) < _ENOUGH_ANIMALS:
            self.warnings.append(
                f"The noise of {quoted(self.name)} cannot be estimated well from {len(animals.names)} "
                "animals. So the intervals are too narrow."
            )
        # Each quantity is charged its level or spread, and its share of the information.
        informations = own.jacobians @ own.jacobians.swapaxes(1, 2)
        shares = np.trace(np.linalg.pinv(informations.sum(axis=0)) @ informations, axis1=1, axis2=2)
        charges = 1 + fitted * shares / (shares.sum() or 1.0)
        grid = curve_times(animals.times, self.experiment.moments)
        mean, variance = self.experiment(values, grid)[0].T
        curves = own.level - mean, np.log(own.spread + variance)
        return DataFit(
            name=self.name,
            kind="intensities",
            log_likelihood=self.evaluate(values).log_likelihood,
            expected=finite_list(np.append(2 ** expected[0], np.nan)[animals.of_row]),
            goodness=judge_replicates(own.residuals, animals.moments, charges),
            dispersion=None,
            values=[
                ComparedValue(
                    time=animals.times[moment],
                    quantity=quantity,
                    animal=animals.names[animal],
                    observed=animals.observed[index, animal],
                    expected=expected[index, animal],
                    sd=own.sd[index],
                    residual=own.residuals[index, animal],
                )
                for index, quantity in enumerate(_QUANTITIES)
                for animal, moment in enumerate(animals.moments)
            ],
            curves={
                quantity: FittedCurve(times=grid.tolist(), values=finite_list(curve))
                for quantity, curve in zip(_QUANTITIES, curves, strict=True)
            },
            sd=dict(zip(_QUANTITIES, own.sd.tolist(), strict=True)),
            fired=self.fired,
            calibration={"level": own.level, "spread": own.spread**0.5},
        )

    def _fitted(self, values: Floats) -> _Fitted:
        animals = self._animals
        table = self.experiment(values, animals.times)
        for time in animals.times[np.isnan(table[0, :, 0])]:
            raise Impossible(f"The model has no counted cell with the label at t = {time:g}.")
        (means, logs), (halvings, variances) = animals.observed, table[:, animals.moments].transpose(2, 0, 1)
        level, spread = float((means + halvings[0]).mean()), _likeliest_spread(logs, variances[0])
        weights = 1 / (spread + variances[0])
        residuals = np.array([means - level + halvings[0], logs + np.log(weights)])
        jacobians = np.array(
            [halvings[1:].mean(axis=1, keepdims=True) - halvings[1:], variances[1:] * weights]
        )
        if spread:
            jacobians[1] -= np.outer(jacobians[1] @ weights, weights) / (weights @ weights)
        sd = np.sqrt((residuals**2).mean(axis=1) + LEAST_SD**2)
        return _Fitted(level, spread, residuals / sd[:, None], jacobians / sd[:, None, None], sd)


LIKELIHOOD = IntensityLikelihood
