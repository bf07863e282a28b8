"""The dispersion relation: how fast a wave grows about an even steady state.

Its Jacobian is A + g (J - A) - d diag(moves). A holds the rates as they are, and J - A their response to the
densities, of which the cells sense the share g, the gain. The damping d is the wave's 1 - h.
"""

from collections.abc import Mapping

import numpy as np
from scipy.linalg import matrix_balance

from core.arrays import Complex, Floats
from core.budget import checkpoint
from core.graphs import ordered_components
from core.linalg import eigvals
from core.model.tissue import Tissue
from core.patterns.waves import GAIN_ERROR
from core.steady.linearisation import FluxGradients, Linearisation
from core.steady.one_sided import limit_of, sides_of
from core.steady.solve import TissueSteadyState
from core.steady.stability import Spectrum, ZeroCriteria, spectrum_in_floats
from schemas.faults import InvalidInput

# The entries of the matrices that are solved at once.
_BATCH = 50_000
# In rough microseconds. It is counted and not timed, so that every machine gives the same answer.
_EFFORT = 1e6


class Dispersion:
    def __init__(
        self, linear: Linearisation, held: Floats, side: FluxGradients, moves: Floats, tolerance: float
    ) -> None:
        """`held` has the gradients of the fluxes with the rates held, and `side` the whole ones."""
        self.moves = moves
        self._changes, self._criteria = linear.changes, ZeroCriteria(tolerance)
        self._held, self._response, self._errors = held, side.gradients - held, side.errors
        matrix, feedback = self._changes @ held, self._changes @ self._response
        sizes = np.abs(self._changes) @ (np.abs(held) + np.abs(self._response))
        groups = ordered_components(len(moves), ((i, j) for i, j in np.argwhere(sizes).tolist()))
        cuts = [np.ix_(group, group) for group in groups]
        self._blocks = [(matrix[cut], feedback[cut], np.diag(moves)[cut]) for cut in cuts]
        # No eigenvalue is larger without movement.
        self.fastest_rate = max(float(matrix_balance(sizes[cut])[0].sum(axis=1).max()) for cut in cuts)
        cost = sum(0.02 if n == 1 else 1 + n**2 / 4 + n**3 / 1000 for n in map(len, groups))
        # How many waves can be solved in about a second.
        self.affordable = int(_EFFORT / cost)

    def leading(self, gains: Floats, dampings: Floats) -> Complex:
        """For each wave, the eigenvalue with the largest real part."""
        best = np.full(len(gains), -np.inf, dtype=np.complex128)
        for matrix, feedback, moves in self._blocks:
            step = max(_BATCH // matrix.size, 1)
            for part in (slice(start, start + step) for start in range(0, len(gains), step)):
                checkpoint()
                stack = matrix + gains[part, None, None] * feedback - dampings[part, None, None] * moves
                values = stack[:, 0, 0] if len(matrix) == 1 else eigvals(stack).max(axis=1)
                best[part] = np.maximum(best[part], values)
        return best

    def spectrum(self, gain: float, damping: float) -> Spectrum:
        """Of one wave, judged by the errors of its eigenvalues. Leaving a site is one more process."""
        leaving = np.diag(damping * self.moves)
        gradients = np.vstack([self._held + gain * self._response, leaving])
        errors = np.vstack([self._errors + GAIN_ERROR * np.abs(self._response), GAIN_ERROR * leaving])
        changes = np.hstack([self._changes, -np.eye(len(leaving))])
        return spectrum_in_floats(changes, FluxGradients(gradients, errors), self._criteria)[0]


def dispersions(
    tissue: Tissue, state: TissueSteadyState, moves: Mapping[str, float], tolerance: float
) -> list[Dispersion]:
    """One for each side of any kinks in the rates. Raises `InvalidInput` where they have no slope."""
    linear, densities = Linearisation(tissue), state.densities
    radius = max(1e-13, *(part.solution.criteria.radius for part in state.parts.values()))
    partials, (processes, columns) = linear.partials(densities, radius), linear.own_sources
    whole = linear.with_errors(partials, densities)
    sides, is_finite = [whole], np.isfinite(whole).all()
    if not is_finite or linear.has_switches:
        around = sides_of(linear, densities)
        is_smooth = is_finite and limit_of([FluxGradients(whole.gradients, 0 * whole.errors), *around])
        sides = sides if is_smooth else around
    held = np.zeros_like(whole.gradients)
    held[processes, columns] = partials[0, processes]
    if not (sides and np.isfinite(held).all()):
        raise InvalidInput.at(
            "/model",
            "A rate has no finite slope at the steady state, as sqrt(x) or x/x has none at 0. So eigenvalues "
            "cannot tell whether a pattern grows. Simulate the space instead.",
        )
    speeds = np.array([moves.get(name, 0.0) for name in tissue.states])
    return [Dispersion(linear, held, side, speeds, tolerance) for side in sides]
