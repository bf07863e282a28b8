"""Linear stability, from the exact Jacobian."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from core.arrays import Complex, Floats
from core.model.field import Field
from core.model.kinetics import ROUNDING
from schemas.steady_states import Stability


@dataclass(frozen=True)
class Spectrum:
    stability: Stability
    # None where a rate has no finite slope at the steady state.
    eigenvalues: Complex | None
    # The largest real part that counts as zero.
    tolerance: float = 0.0


def spectrum_of(jacobian: Floats, tolerance: float) -> Spectrum:
    eigenvalues = np.linalg.eigvals(jacobian).astype(np.complex128)
    tolerance = max(tolerance, ROUNDING * float(np.abs(eigenvalues).max()))
    leading = eigenvalues.real.max()
    stability: Stability = (
        "unstable" if leading > tolerance else "stable" if leading < -tolerance else "marginal"
    )
    return Spectrum(stability, eigenvalues, tolerance)


def spectrum_at(field: Field, densities: Floats, tolerance: float) -> Spectrum:
    jacobian = field.jacobian(densities)
    if np.isfinite(jacobian).all():
        return spectrum_of(jacobian, tolerance)
    # A rate such as log(K / rho) has no value without cells: approach the steady state from inside.
    gap = 1e-40 * (densities.max() or 1.0)
    askew = 1e-40 * gap * np.arange(1, len(densities) + 1)
    near, nearer = (field.jacobian(np.where(densities == 0, fill, densities)) for fill in (gap, askew))
    if not np.isfinite(nearer).all():
        return Spectrum("marginal", None)
    limit = spectrum_of(nearer, tolerance)
    converged = np.allclose(near, nearer, rtol=1e-9, atol=1e-12 * np.abs(nearer).max())
    return limit if converged else Spectrum(limit.stability, None)


def worst(stabilities: Iterable[Stability]) -> Stability:
    order: tuple[Stability, ...] = ("stable", "marginal", "unstable")
    return max(stabilities, key=order.index, default="stable")
