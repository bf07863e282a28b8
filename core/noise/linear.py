"""The linear noise approximation: J C + C J^T + D = 0, where D sums flux x change x change^T.

C is per unit volume: counts have the covariance volume x C.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm, null_space, qr, rsf2csf
from scipy.linalg.lapack import dtrsyl
from scipy.sparse import csr_array

from core.arrays import Floats, Ints
from core.budget import checkpoint
from core.errors import ComputationFailed
from core.linalg import schur
from core.model.field import VectorField
from core.model.tissue import Tissue
from schemas.faults import quoted

_Wide = NDArray[np.floating]

# Past this ratio of the fastest rate to the slowest mode, residuals are taken in extended precision.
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
        field = VectorField(tissue, present.tolist())
        cells = field.cells(densities)
        fluxes = np.where(cells == 0, 0.0, cells * field.rates.settled(densities))
        gradients = np.where(cells[:, None] == 0, 0.0, field.flux_gradients(densities))
        _refuse_unsound_rates(field, fluxes, gradients)
        responds = gradients.any(axis=1)
        # A rate such as 1 - S/K is a difference of gain and loss, whose noise does not cancel as they do.
        self.net_rates = list(
            dict.fromkeys(field.processes[p].id for p in np.flatnonzero(responds & (fluxes == 0)))
        )

        # In units of sqrt(density), in which Poisson noise is 1 for every state.
        units = np.sqrt(densities[present])
        speeds = np.abs(field.changes.T * gradients).sum(axis=0)
        free, link = _free_states(field.changes[:, responds | (fluxes > 0)], units, speeds)
        link = link * units[free]
        changes = csr_array(field.changes[free].astype(np.longdouble))
        self._jacobian = changes @ gradients.astype(np.longdouble) @ csr_array(link) / units[free, None]
        self._sources = (changes * fluxes @ changes.T).toarray() / units[free] / units[free, None]
        self._link = np.zeros((len(densities), len(free)))
        self._link[present] = link
        self._triangle, self._basis = schur(self._jacobian.astype(np.float64))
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
        is_stiff = np.abs(self._jacobian.diagonal()).max() > -_STIFF * self._slowest
        jacobian = self._jacobian if is_stiff else self._jacobian.astype(np.float64)
        covariance: _Wide = np.zeros_like(jacobian)
        error = np.inf
        for _ in range(_REFINEMENTS):
            checkpoint()
            drift = jacobian @ covariance
            residual = self._basis.T @ (drift + drift.T + self._sources).astype(np.float64) @ self._basis
            solution, scale, _ = dtrsyl(self._triangle, self._triangle, -residual, tranb="T")
            correction = self._basis @ (solution / scale) @ self._basis.T
            covariance = covariance + (correction + correction.T) / 2
            spreads = np.sqrt(np.abs(covariance.diagonal()) + 1e-12)
            before, error = error, float(np.abs(correction / spreads / spreads[:, None]).max())
            if error < _AIM or error > 0.7 * before:
                break
        if not error < _ACCEPTED:
            raise ComputationFailed(_TOO_STIFF)
        return covariance.astype(np.float64)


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
