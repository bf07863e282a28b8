"""The feedback strengths at which a steady state is unstable.

With every slope scaled by g, the Jacobian is A + g eta 1^T. It has the eigenvalue i w exactly where
g G(i w) = 1, with G(s) = 1^T (sI - A)^-1 eta. So G is real there, and i w is a zero of G(s) - G(-s).
Those zeros are the eigenvalues of a pencil, which no grid can step over.
"""

import math
from itertools import pairwise

import numpy as np
from scipy.linalg import block_diag, eigvals, matrix_balance
from scipy.optimize import brentq

from core.arrays import Floats
from core.budget import checkpoint
from core.formulas.ranges import inside
from core.model.kinetics import ROUNDING
from schemas.conditions import GainRange

# Beyond this, rounding in eta decides where the eigenvalues go.
LARGEST_GAIN = 1e12


def unstable_gains(matrix: Floats, eta: Floats, *, singular: bool, tolerance: float = 0.0) -> list[GainRange]:
    """`singular` says that the type is self-renewing, so that A has the eigenvalue 0."""
    crossings = dict(_crossings(matrix, eta, singular)) if eta.any() else {}
    edges = [0.0, *sorted(gain for gain in crossings if 0 < gain < LARGEST_GAIN), math.inf]
    ranges: list[GainRange] = []
    for low, high in pairwise(edges):
        checkpoint()
        eigenvalues = np.linalg.eigvals(matrix + inside(low, high) * eta[:, None])
        # The user's tolerance would hide the weak instability of a small gain, if there is any feedback.
        zero = max(ROUNDING * np.abs(eigenvalues).max(), tolerance if len(edges) == 2 else 0.0)
        if eigenvalues.real.max() > zero:
            start = ranges.pop().low if ranges and ranges[-1].high == low else low
            ranges.append(
                GainRange(
                    low=start,
                    high=high if high < math.inf else None,
                    frequency=crossings.get(start, 0.0),
                    frequency_at_high=crossings.get(high),
                )
            )
    return ranges


def _crossings(matrix: Floats, eta: Floats, singular: bool) -> list[tuple[float, float]]:
    """(gain, frequency) wherever an eigenvalue is on the imaginary axis."""
    unit = float(np.abs(matrix).max()) or 1.0
    balanced, (weights, _) = matrix_balance(matrix / unit, permute=False, separate=True)
    into, out_of = eta / unit / weights, weights

    def response(frequency: float) -> complex:
        checkpoint()
        try:
            return complex(out_of @ np.linalg.solve(1j * frequency * np.eye(len(eta)) - balanced, into))
        except np.linalg.LinAlgError:
            return 0j

    frequencies = [] if singular else [0.0]
    guesses = _imaginary_zeros(balanced, into, out_of)
    for guess in guesses:
        # A true crossing changes the sign of Im G; the pencil's infinite eigenvalues, rounded, do not.
        for width in (1e-9, 1e-6, 1e-3, 3e-2):
            low, high = guess * (1 - width), guess * (1 + width)
            if np.sign(response(low).imag) * np.sign(response(high).imag) < 0:
                frequencies.append(brentq(lambda w: response(w).imag, low, high, xtol=1e-300, disp=False))
                break
    found: list[tuple[float, float]] = []
    for frequency in frequencies:
        value = response(frequency).real
        if value > 0 and not any(math.isclose(gain * value, 1, rel_tol=1e-9) for gain, _ in found):
            found.append((1 / value, frequency * unit))
    return found


def _imaginary_zeros(matrix: Floats, into: Floats, out_of: Floats) -> Floats:
    size = 2 * len(matrix)
    system = block_diag(matrix, -matrix, 0.0)
    system[:size, size] = np.tile(into / np.abs(into).max(), 2)
    system[size, :size] = np.tile(out_of / np.abs(out_of).max(), 2)
    zeros = eigvals(system, np.diag([1.0] * size + [0.0]))
    zeros = zeros[np.isfinite(zeros) & (zeros.imag > 1e-13)]
    return np.sort(zeros[np.abs(zeros.real) < 3e-2 * zeros.imag].imag)
