"""The stability at many points of a branch."""

from contextlib import suppress
from functools import partial

import numpy as np

from core.arrays import Floats
from core.model.tissue import Tissue
from core.steady.linearisation import Linearisation
from core.steady.stability import Spectrum, ZeroCriteria, spectrum_at

_MOST_STATES, _ROWS_AT_ONCE = 24, 128
# Of each term of the Jacobian: far more than rounding and the error of the densities can move it.
_SLACK = 1e-10
# A real part this many times its error needs no closer look.
_CLEAR = 1e3


class Spectra:
    """The tissue's last state is the parameter. Most points are far from any edge, and are done together."""

    def __init__(self, tissue: Tissue, criteria: ZeroCriteria) -> None:
        states = range(len(tissue.states) - 1)
        self.linear, self._criteria = Linearisation(tissue, states), criteria

        self._may_batch = len(states) <= _MOST_STATES and not (criteria.conserved or self.linear.has_switches)

    def along(self, table: Floats) -> list[Spectrum]:
        """For each row of densities."""
        parts = np.split(table, range(_ROWS_AT_ONCE, len(table), _ROWS_AT_ONCE))
        quick = [spectrum for part in parts for spectrum in self._together(part)]
        return [
            spectrum if spectrum and _is_clear(spectrum) else self._alone(densities)
            for spectrum, densities in zip(quick, table, strict=True)
        ]

    def _together(self, table: Floats) -> list[Spectrum] | list[None]:
        field, tolerance = self.linear, self._criteria.tolerance
        if self._may_batch:
            with suppress(np.linalg.LinAlgError):
                gradients = field.fluxes_and_gradients(table)[1]
                values, right = np.linalg.eig(field.changes @ gradients)
                sizes = (
                    np.abs(np.linalg.inv(right)) @ np.abs(field.changes) @ np.abs(gradients) @ np.abs(right)
                )
                zeros = np.maximum(_SLACK * np.diagonal(sizes, axis1=1, axis2=2), tolerance)
                rows = zip(values.astype(np.complex128), zeros, strict=True)
                return [
                    Spectrum("unstable" if row.real.max() > 0 else "stable", row, zero) for row, zero in rows
                ]
        return [None] * len(table)

    def _alone(self, densities: Floats) -> Spectrum:
        # With no cells there is no error in the densities, and more digits would not move an exact 0.
        is_exact = not (densities[:-1].any() or self.linear.has_switches)
        return spectrum_at(self.linear, densities, self._criteria, partial(_is_clear, or_zero=is_exact))


def _is_clear(spectrum: Spectrum, *, or_zero: bool = False) -> bool:
    values = spectrum.eigenvalues
    if values is None:
        return False
    return bool(((np.abs(values.real) > _CLEAR * spectrum.zero_within) | (or_zero & (values == 0))).all())
