"""The steady state that a data set starts from, as the estimates move."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.linalg import orth

from core.arrays import Floats
from core.errors import ComputationFailed
from core.fit.formulas import Formulas
from core.fit.setting import Setting
from core.linalg import eigvals
from core.steady.solve import SteadyStateSolver, refuse_time_dependence
from core.steady.starting_state import choose_steady_state
from schemas.faults import InvalidInput

_NEWTON_STEPS = 20


class MovingSteadyState:
    """Finding all steady states costs far more than a likelihood does.

    So a lone stable one is followed by Newton's method, and `confirms` checks that where it matters.
    """

    def __init__(self, setting: Setting, index: int | None) -> None:
        self._setting, self._index = setting, index
        tissue = setting.bound(setting.tissue)
        refuse_time_dependence(tissue)
        self._changes = tissue.changes
        self._sources = np.array([-1 if p.source is None else p.source for p in tissue.processes], dtype=int)
        self._rates = Formulas(tissue.rates, len(tissue.states), len(setting.names))
        # Where the densities of some states can go: a total that the processes conserve stays.
        self._directions = cache(lambda states: orth(tissue.changes[list(states)]))
        # The last values of the estimates, and the densities there.
        self._last: tuple[Floats, Floats] | None = None
        self.may_follow = index is None
        self.warnings: list[str] = []

    def __call__(self, values: Floats) -> Floats:
        """The densities, in layers. Raises `ComputationFailed` where there are none to start from."""
        if self._last is None or not np.array_equal(values, self._last[0]):
            followed = self._followed(values)
            self._last = values, self._solved(values) if followed is None else followed
        return self._last[1]

    def confirms(self, values: Floats) -> bool:
        """Whether following gives the steady state that a search does."""
        followed = self._followed(values)
        try:
            self._last = values, self._solved(values)
        except ComputationFailed:
            return followed is None
        return followed is None or np.allclose(followed[0], self._last[1][0], rtol=1e-6, atol=0)

    def _solved(self, values: Floats) -> Floats:
        solver = SteadyStateSolver(self._setting.tissue.with_parameters(self._setting.parameters(values)))
        try:
            state, self.warnings = choose_steady_state(solver, self._index)
        except InvalidInput as error:
            raise ComputationFailed(str(error)) from None
        if not state.isolated:
            raise ComputationFailed(
                "The steady state lies on a line of them, so the parameters do not fix it."
            )
        self.may_follow &= len(solver.steady_states.stable_with_cells) == 1
        _, jacobian, pushes = self._linearised(state.densities, values)
        return np.vstack([state.densities, self._shifts(state.densities, jacobian, pushes).T])

    def _followed(self, values: Floats) -> Floats | None:
        if self._last is None or not self.may_follow:
            return None
        before, layers = self._last
        present, move = layers[0] > 0, (values - before) @ layers[1:]
        densities = layers[0] + move / max(
            1.0, 2 * np.abs(move[present] / layers[0, present]).max(initial=0.0)
        )
        for _ in range(_NEWTON_STEPS):
            velocity, jacobian, pushes = self._linearised(densities, values)
            if not np.isfinite(jacobian).all() or not np.isfinite(velocity).all() or velocity[~present].any():
                return None
            shifts = self._shifts(densities, jacobian, np.column_stack([velocity, pushes])).T
            relative = shifts[0, present] / densities[present]
            densities = densities + shifts[0] / max(1.0, -relative.min() / 0.8, relative.max() / 4)
            if np.abs(relative).max() < 1e-8:
                directions = self._directions(range(len(densities)))
                modes = eigvals(directions.T @ jacobian @ directions)
                is_stable = modes.real.max() < -1e-13 * np.abs(modes).max()
                return np.vstack([densities, shifts[1:]]) if is_stable else None
        return None

    def _linearised(self, densities: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
        """The velocity, and its slopes by the densities and by the estimates."""
        size, count = len(densities), len(values)
        layers = np.vstack([densities, np.eye(size), np.zeros((count, size))])
        rates = self._rates(layers, np.vstack([values, np.zeros((size, count)), np.eye(count)]))
        cells = np.hstack([layers, np.eye(len(layers), 1)])[:, self._sources]
        fluxes = np.where(cells[0] == 0, 0.0, cells[0] * rates)
        fluxes[1:] += np.where(cells[1:] == 0, 0.0, cells[1:] * rates[0])
        slopes = self._changes @ fluxes.T
        return slopes[:, 0], slopes[:, 1 : 1 + size], slopes[:, 1 + size :]

    def _shifts(self, densities: Floats, jacobian: Floats, pushes: Floats) -> Floats:
        """What cancels each push, among the states that have cells."""
        present, shifts = densities > 0, np.zeros(pushes.shape)
        scales = densities[present, None]
        directions = self._directions(tuple(np.flatnonzero(present)))
        if directions.shape[1] == len(scales):
            directions = np.diagflat(scales)
        matrix = jacobian[np.ix_(present, present)] @ directions
        if not (np.isfinite(matrix).all() and np.isfinite(pushes[present]).all()):
            raise ComputationFailed("A rate has no finite slope at the steady state.")
        weights = 1 / np.maximum(np.abs(matrix).max(axis=1, keepdims=True, initial=0.0), 1e-300)
        shifts[present] = -directions @ np.linalg.lstsq(weights * matrix, weights * pushes[present])[0]
        return shifts


# Gives the same one to all data sets that start from the same steady state.
SteadyStates = Callable[[int | None], MovingSteadyState]
