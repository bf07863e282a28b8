"""The feedback strengths at which a steady state is unstable.

A link adds b c^T to the Jacobian J. With it scaled by the gain g, i w is an eigenvalue exactly where
(g - 1) G(i w) = 1, with G(s) = c^T (sI - J)^-1 b. So the edges lie where G is real, and the way in which G
crosses the real axis says whether modes start or stop growing. For all links together G is a matrix, with a
row for each signal, and its eigenvalues take the place of G. One sweep over w serves every link.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

# It loads `optimize` and `sparse.linalg` on first use. Most models need neither, and they are slow to load.
import scipy
from scipy.linalg import matrix_balance
from scipy.sparse import csc_array, csr_array, eye_array

from core.arrays import Complex, Floats
from core.budget import checkpoint
from core.linalg import eigvals
from schemas.conditions import GainRange

# Beyond this, rounding in the derivatives decides where the eigenvalues go.
LARGEST_GAIN = 1e12
_DENSE = 48
_MOST_SIGNALS = 12
_MOST_FREQUENCIES = 6000
_PER_DECADE = 8
# In radians, between neighbouring frequencies.
_LARGEST_TURN = 0.5


@dataclass(frozen=True)
class Margins:
    # By rising gain.
    unstable: list[GainRange]
    stable_at_zero: bool


@dataclass(frozen=True)
class _Crossing:
    gain: float
    # The change in the number of growing modes as the gain rises past it.
    modes: int
    # The grid point before it; -1 at the frequency 0.
    index: int


class _SparseResolvent:
    """(i w I - J^T)^-1 C^T, for J = H + B^T C. A signal such as rho fills J, but H is sparse.

    So H is factorised, and the signal is put back by the formula of Sherman and Morrison. With several
    signals that would lose digits, and J itself is factorised.
    """

    def __init__(self, jacobian: Floats, inputs: Floats, signals: Floats) -> None:
        self._sides = signals.T.astype(np.complex128)
        self._inputs = inputs if len(signals) == 1 else None
        if self._inputs is not None:
            held = jacobian - inputs.T @ signals
            jacobian = np.where(np.abs(held) > 1e-13 * (np.abs(inputs.T) @ np.abs(signals)), held, 0.0)
        # Only the imaginary part changes with the frequency.
        self._matrix = csc_array(1j * eye_array(len(jacobian)) - csc_array(jacobian.T))

    def at(self, frequency: float) -> Complex:
        checkpoint()
        shifted = self._matrix.copy()
        shifted.data.imag *= frequency
        try:
            solution: Complex = scipy.sparse.linalg.splu(shifted).solve(self._sides)
        except RuntimeError:
            return np.full_like(self._sides, np.nan)
        return solution if self._inputs is None else solution / (1 - self._inputs @ solution)


class TransferFunctions:
    """For each link, `inputs` has b as a column and `gradients` c as a row. `jacobian` includes them all."""

    def __init__(self, jacobian: Floats, inputs: Floats, gradients: Floats, eigenvalues: Complex) -> None:
        """No eigenvalue may have a real part of 0."""
        self._matrix, (scale, _) = matrix_balance(jacobian, permute=False, separate=True)
        self._growing = int((eigenvalues.real > 0).sum())
        largest = gradients[np.arange(len(gradients)), np.abs(gradients).argmax(axis=1)]
        shapes = np.round(gradients / np.where(largest == 0, 1.0, largest)[:, None], 14) + 0.0
        _, first, self._signal = np.unique(shapes, axis=0, return_index=True, return_inverse=True)
        signals = gradients[first] / np.where(largest == 0, 1.0, largest)[first, None]
        self._signals, by_link = signals * scale, (inputs * largest / scale[:, None]).T
        self._inputs = csr_array(by_link) if len(jacobian) > _DENSE else by_link
        self._links = len(gradients)
        self._members = np.eye(len(first))[self._signal]
        self._has_loop_gain = 1 < len(first) <= _MOST_SIGNALS
        self._sparse: _SparseResolvent | None = None
        if len(jacobian) > _DENSE:
            self._sparse = _SparseResolvent(self._matrix, self._members.T @ self._inputs, self._signals)
        self._frequencies, self._curves = self._sweep(eigenvalues)
        self._at_zero = self._responses(np.zeros(1))[0]
        # Rounding in J shows most at the frequency 0.
        shaken = self._matrix * (1 + 1e-15 * np.cos(np.arange(jacobian.size)).reshape(jacobian.shape))
        exact, other = (_solved(matrix.T, self._signals.T) for matrix in (self._matrix, shaken))
        self._noise = float(np.nan_to_num(np.abs(exact - other).max() / np.abs(exact).max(), nan=0.0))

    def of_link(self, link: int) -> Margins | None:
        """None if floats cannot tell."""
        return self._margins([link])

    def of_all(self) -> Margins | None:
        if len(self._signals) > _MOST_SIGNALS:
            return None
        return self._margins(list(range(self._links, self._curves.shape[1])))

    def _responses(self, frequencies: Floats) -> Complex:
        """A row for each frequency: G of each link, then the eigenvalues of G of all links."""
        size, sides = len(self._matrix), self._signals.T.astype(np.complex128)
        if self._sparse is None or not frequencies.all():
            felt = _solved(1j * frequencies[:, None, None] * np.eye(size) - self._matrix.T, sides)
        else:
            felt = np.array([self._sparse.at(frequency) for frequency in frequencies])
        # By link, frequency and the signal that it reaches.
        reached = (self._inputs @ felt.transpose(1, 0, 2).reshape(size, -1)).reshape(
            self._links, len(felt), -1
        )
        own = _finite(reached[np.arange(self._links), :, self._signal].T)
        if not self._has_loop_gain:
            return np.concatenate([own, own.sum(axis=1, keepdims=True)], axis=1)
        loop = eigvals(_finite(reached.transpose(1, 2, 0) @ self._members))
        return np.hstack(
            [own, np.where(np.abs(loop) > 1e-12 * np.abs(loop).max(axis=1, keepdims=True), loop, 0)]
        )

    def _sweep(self, eigenvalues: Complex) -> tuple[Floats, Complex]:
        """So fine that no curve turns far in one step, nor comes to the real axis and back."""
        sizes = np.abs(eigenvalues)
        if len(sizes) == 1:
            # One state cannot oscillate.
            return sizes, self._responses(sizes)
        low, high = np.log10(sizes.min()) - 4, np.log10(max(sizes.max(), np.abs(self._matrix).max())) + 4
        sharp = eigenvalues[eigenvalues.imag > 3 * np.abs(eigenvalues.real)]
        resonances = (sharp.imag + np.outer([-1.1, 0.1, 1.1], np.abs(sharp.real))).ravel()
        grid = np.unique(np.append(np.logspace(low, high, int(_PER_DECADE * (high - low))), resonances))
        curves = self._responses(grid)
        while True:
            curves = self._tracked(curves)
            counts = np.abs(curves) > 1 / LARGEST_GAIN
            turn = np.abs(np.angle(curves[1:] * curves[:-1].conj()))
            # A curve that swells or fades fast may have turned by a whole circle.
            swell = np.abs(np.diff(np.log(np.abs(curves) + 1e-3 / LARGEST_GAIN), axis=0))
            coarse = (turn > _LARGEST_TURN) | (swell > 2)
            height = curves.imag / (np.abs(curves) + 1e-300)
            before, here, after = np.abs(height[:-2]), np.abs(height[1:-1]), np.abs(height[2:])
            is_dip = (here < before) & (here < after) & (before + after > 2.5 * here)
            keeps_side = (height[:-2] * height[2:] > 0) & (height[1:-1] * height[2:] > 0)
            grazes = is_dip & keeps_side & (here > 1e-12)
            coarse[:-1] |= grazes
            coarse[1:] |= grazes
            cut = np.flatnonzero(
                (coarse & (counts[1:] | counts[:-1])).any(axis=1) & (np.diff(grid) > 1e-11 * grid[1:])
            )
            if not len(cut) or len(grid) > _MOST_FREQUENCIES:
                return grid, curves
            new = np.sqrt(grid[cut] * grid[cut + 1])
            grid = np.insert(grid, cut + 1, new)
            curves = np.insert(curves, cut + 1, self._responses(new), axis=0)

    def _tracked(self, curves: Complex) -> Complex:
        """With each eigenvalue of G in one column throughout."""
        loop = curves[:, self._links :]
        for index in range(1, len(loop) if self._has_loop_gain else 0):
            loop[index] = _matched(loop[index - 1], loop[index])
        return curves

    def _crossings(self, column: int) -> Iterator[_Crossing]:
        curve, start = self._curves[:, column], self._nearest(self._at_zero, column, self._curves[0])
        if start and abs(start.imag) <= 1e-9 * abs(start):
            yield _Crossing(1 + 1 / start.real, -int(np.sign(curve[0].imag)), -1)
        above = curve.imag > 0
        changes_side = (above[1:] != above[:-1]) & (curve[1:] != 0) & (curve[:-1] != 0)
        for index in np.flatnonzero(changes_side).tolist():
            first, second = 1 / curve[index], 1 / curve[index + 1]
            value = first + (second - first) * first.imag / (first.imag - second.imag)
            yield _Crossing(1 + value.real, 2 if above[index] else -2, index)

    def _nearest(self, row: Complex, column: int, neighbour: Complex) -> complex:
        if column < self._links or not self._has_loop_gain:
            return complex(row[column])
        return complex(_matched(neighbour[self._links :], row[self._links :])[column - self._links])

    def _exact(self, crossing: _Crossing, column: int) -> tuple[_Crossing, float]:
        """With its frequency."""
        if crossing.index < 0:
            return crossing, 0.0

        low, high = self._frequencies[crossing.index : crossing.index + 2].tolist()
        known = dict(zip((low, high), self._curves[crossing.index :, column], strict=False))

        def response(frequency: float) -> complex:
            if frequency not in known:
                row = self._responses(np.array([frequency]))[0]
                known[frequency] = self._nearest(row, column, self._curves[crossing.index])
            return complex(known[frequency])

        try:
            frequency: float = scipy.optimize.brentq(
                lambda w: response(w).imag, low, high, xtol=1e-300, rtol=1e-13, disp=False
            )
        except ValueError:
            return crossing, low
        value = response(frequency).real
        return _Crossing(1 + 1 / value if value else math.inf, crossing.modes, crossing.index), frequency

    def _margins(self, columns: list[int]) -> Margins | None:
        if not self._noise < 1e-5 or len(self._frequencies) > _MOST_FREQUENCIES:
            return None
        zero = max(1e-10, 100 * self._noise)
        rough = [
            (c, column)
            for column in columns
            for c in self._crossings(column)
            if -0.2 < c.gain < 2 * LARGEST_GAIN
        ]
        rough.sort(key=lambda entry: entry[0].gain)
        after = self._counts([crossing for crossing, _ in rough])[1:]
        # Only a crossing at which few modes grow can be an edge.
        found = [
            self._exact(crossing, column)
            if count <= 4 or abs(crossing.gain - 1) < 0.05
            else (crossing, math.nan)
            for (crossing, column), count in zip(rough, after, strict=True)
        ]
        on_edge = any(abs(crossing.gain) <= zero for crossing, _ in found)
        found = sorted(
            (entry for entry in found if zero < entry[0].gain < LARGEST_GAIN), key=lambda entry: entry[0].gain
        )
        counts = self._counts([crossing for crossing, _ in found])
        if min(counts) < 0:
            return None
        ranges = [GainRange(low=0.0, high=None, frequency=0.0, frequency_at_high=None)] if counts[0] else []
        for (crossing, frequency), before, count in zip(found, counts, counts[1:], strict=False):
            if not before:
                ranges.append(
                    GainRange(low=crossing.gain, high=None, frequency=frequency, frequency_at_high=None)
                )
            elif not count:
                ranges[-1].high, ranges[-1].frequency_at_high = crossing.gain, frequency
        return Margins(ranges, not (counts[0] or on_edge))

    def _counts(self, crossings: list[_Crossing]) -> list[int]:
        """The growing modes before the first crossing, and after each."""
        first = self._growing - sum(crossing.modes for crossing in crossings if crossing.gain < 1)
        return list((first + np.cumsum([0, *(crossing.modes for crossing in crossings)])).tolist())


def _finite(values: Complex) -> Complex:
    """The test takes a tenth of the time of the repair."""
    return values if np.isfinite(values).all() else np.nan_to_num(values)


def _solved(matrices: np.ndarray, sides: np.ndarray) -> Complex:
    try:
        return np.asarray(np.linalg.solve(matrices, sides))
    except np.linalg.LinAlgError:
        return np.full((*matrices.shape[:-1], sides.shape[-1]), np.nan, dtype=np.complex128)


def _matched(before: Complex, values: Complex) -> Complex:
    gaps = np.abs(before[:, None] - values) / (np.abs(before[:, None]) + np.abs(values) + 1e-300)
    return np.asarray(values[scipy.optimize.linear_sum_assignment(gaps)[1]])


def unstable_gains(matrix: Floats, eta: Floats, tolerance: float = 0.0) -> list[GainRange] | None:
    """For the paper's J = A + g eta 1^T. Where J is marginal, the count starts from another gain."""
    for gain in (1.0, 1.618) if eta.any() else ():
        jacobian = matrix + gain * eta[:, None]
        values = eigvals(jacobian)
        if (np.abs(values.real) > 1e-14 * np.abs(values).max()).all():
            transfer = TransferFunctions(jacobian, gain * eta[:, None], np.ones((1, len(eta))), values)
            if (margins := transfer.of_link(0)) is None:
                return None
            for part in margins.unstable:
                part.low, part.high = gain * part.low, part.high and gain * part.high
            return margins.unstable
    if eta.any() and len(eta) > 1:
        return None
    values = eigvals(matrix + eta[:, None])
    grows = values.real.max() > max(tolerance, 1e-14 * np.abs(values).max())
    return [GainRange(low=0.0, high=None, frequency=0.0, frequency_at_high=None)] if grows else []
