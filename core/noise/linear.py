"""The linear noise approximation: J C + C J^T + D = 0, where D sums flux x change x change^T.

C is per unit volume: counts have the covariance volume x C.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import expm, null_space, qr, rsf2csf
from scipy.linalg.lapack import dtrsyl

from core.arrays import Floats, Ints
from core.budget import checkpoint
from core.errors import ComputationFailed
from core.linalg import schur
from core.model.field import VectorField
from core.model.tissue import Tissue
from core.noise.double_double import compensated_sum, exactly, product
from schemas.faults import quoted

# Past this ratio of the fastest rate to the slowest mode, residuals are taken in double-double arithmetic.
_STIFF = 1e6
_REFINEMENTS = 20
# Of each covariance, relative to its two standard deviations.
_AIM, _ACCEPTED = 1e-9, 1e-3
_TOO_STIFF = (
    "The model's fastest and slowest rates are too far apart for its noise to be computed. "
    "Replace the fastest states by their steady values, as definitions."
)


class LinearNoise:
    """Around a stable steady state. Absent states stay absent, and conserved totals keep their values.

    Raises `ComputationFailed` where the approximation does not exist.
    """

    def __init__(self, tissue: Tissue, densities: Floats) -> None:
        self._is_cell = tissue.is_cell
        present = np.flatnonzero(densities > 0)
        field = VectorField(tissue, present.tolist(), simplified=True)
        cells = field.cells(densities)
        fluxes = np.where(cells == 0, 0.0, cells * field.rates.settled(densities))
        gradients = np.where(cells[:, None] == 0, 0.0, field.flux_gradients(densities))
        _refuse_unsound_rates(field, fluxes, gradients)
        responds = gradients.any(axis=1)
        # A rate such as 1 - S/K is a difference of gain and loss, whose noise does not cancel as they do.
        self.net_rates = list(
            dict.fromkeys(field.processes[p].id for p in np.flatnonzero(responds & (fluxes == 0)))
        )

        # In units of about sqrt(density), in which Poisson noise is 1. A power of 2 adds no rounding.
        units = np.exp2(np.rint(np.log2(densities[present]) / 2))
        speeds = np.abs(field.changes.T * gradients).sum(axis=0)
        free, link = _free_states(field.changes[:, responds | (fluxes > 0)], units, speeds)
        link = link * units[free]
        # The slow modes are small differences of the fast flows, and need more digits than floats have.
        changes = field.changes[free] / units[free, None]
        self._jacobian = product(product(exactly(changes), exactly(gradients)), exactly(link))
        self._sources = product(exactly(changes * fluxes), exactly(changes.T))
        self._link = np.zeros((len(densities), len(free)))
        self._link[present] = link
        self._triangle, self._basis = schur(self._jacobian.high)
        # In the real Schur form, the diagonal holds the real parts of the eigenvalues.
        self._slowest = float(self._triangle.diagonal().max(initial=-np.inf))
        if self._slowest >= 0:
            raise ComputationFailed(_TOO_STIFF)
        self._reduced = self._solved() if len(free) else np.zeros((0, 0))

    @property
    def correlation_time(self) -> float:
        """Of the slowest mode that fluctuates; 0 if nothing does."""
        return -1 / self._slowest

    @cached_property
    def covariance(self) -> Floats:
        return self._link @ self._reduced @ self._link.T

    @cached_property
    def _total(self) -> Floats:
        rows = self._link[self._is_cell]
        total = rows.sum(axis=0)
        # Where the cells' total is conserved, the rows cancel.
        return np.where(np.abs(total) > 1e-12 * np.abs(rows).sum(axis=0), total, 0.0)

    @property
    def total_variance(self) -> float:
        """Of the cells."""
        return max(float(self._total @ self._reduced @ self._total), 0.0)

    def autocorrelation(self, step: float, points: int) -> Floats:
        """Of the total of the cells, at lags 0, step, 2 step and so on."""
        checkpoint()
        triangle, basis = rsf2csf(self._triangle, self._basis)
        # Of a triangle, `expm` keeps the slow modes exact beside fast ones.
        propagator, watched = expm(np.triu(triangle) * step), self._total @ basis
        excursion, values = basis.conj().T @ (self._reduced @ self._total), []
        for _ in range(points):
            values.append((watched @ excursion).real)
            excursion = propagator @ excursion
        return np.asarray(np.array(values) / values[0])

    def _solved(self) -> Floats:
        """By Bartels and Stewart's method, refined until the corrections vanish."""
        jacobian, sources = self._jacobian, self._sources
        is_stiff = np.abs(jacobian.high.diagonal()).max() > -_STIFF * self._slowest
        covariance, error = exactly(np.zeros_like(jacobian.high)), np.inf
        for _ in range(_REFINEMENTS):
            checkpoint()
            drift = product(jacobian, covariance) if is_stiff else exactly(jacobian.high @ covariance.high)
            residual = compensated_sum([*drift, drift.high.T, drift.low.T, *sources]).high
            residual = self._basis.T @ residual @ self._basis
            solution, scale, _ = dtrsyl(self._triangle, self._triangle, -residual, tranb="T")
            correction = self._basis @ (solution / scale) @ self._basis.T
            covariance = compensated_sum([*covariance, (correction + correction.T) / 2])
            spreads = np.sqrt(np.abs(covariance.high.diagonal()) + 1e-12)
            before, error = error, float(np.abs(correction / spreads / spreads[:, None]).max())
            if error < _AIM or error > 0.7 * before:
                break
        if not error < _ACCEPTED:
            raise ComputationFailed(_TOO_STIFF)
        return covariance.high


def _refuse_unsound_rates(field: VectorField, fluxes: Floats, gradients: Floats) -> None:
    for faulty, problem in (
        (fluxes < 0, "is negative, and so no rate of events. Write it as a gain and a loss"),
        (~np.isfinite(gradients).all(axis=1), "has no finite slope, so it cannot be linearised"),
    ):
        for index in np.flatnonzero(faulty):
            raise ComputationFailed(
                f"At the steady state the rate of {quoted(field.processes[index].id)} {problem}."
            )


def _free_states(changes: Floats, units: Floats, speeds: Floats) -> tuple[Ints, Floats]:
    """The states that fix all others through the conserved totals, and how all move with each of them.

    The fastest come first, where the Schur form keeps the digits of the slow ones.
    """
    totals = null_space(changes @ changes.T, rcond=1e-13).T
    totals[np.abs(totals) < 1e-13] = 0.0
    # The fullest states are the ones to get by subtraction.
    bound = qr(totals * units, mode="r", pivoting=True)[1][: len(totals)] if len(totals) else []
    free = np.array([s for s in np.argsort(-speeds, kind="stable") if s not in bound], dtype=np.int64)
    link = np.eye(len(units))[:, free]
    if len(totals):
        weights = -np.linalg.solve(totals[:, bound], totals[:, free])
        # They are ratios of small whole numbers, and mostly whole.
        link[bound] = np.where(np.abs(weights - weights.round()) < 1e-11, weights.round(), weights)
    return free, link
