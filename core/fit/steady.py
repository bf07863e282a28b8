"""The steady state that a data set starts from, as the estimates move."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.linalg import orth

from core.arrays import Floats
from core.errors import ComputationFailed
from core.fit.setting import Impossible, Setting
from core.formulas.dual import unknown
from core.formulas.expression import density, substitute
from core.linalg import eigvals
from core.model.field import VectorField
from core.steady.newton import SteadyStateEquations
from core.steady.solve import SteadyStateSolver, refuse_time_dependence
from core.steady.starting_state import choose_steady_state
from schemas.faults import InvalidInput


class MovingSteadyState:
    """Finding all steady states costs far more than a likelihood does.

    So a lone stable one is followed by Newton's method, and `confirms` checks that where it matters.
    """

    def __init__(self, setting: Setting, index: int | None) -> None:
        self._setting, self._index = setting, index
        tissue = setting.bound(setting.tissue)
        refuse_time_dependence(tissue)
        # With the estimates as further states that nothing changes, one Jacobian has all derivatives.
        size = len(tissue.states)
        states = {unknown(own): density([size + own]) for own in range(len(setting.names))}
        rates = zip(tissue.processes, substitute(tissue.rates, states.get), strict=True)
        processes = tuple(replace(process, rate=rate) for process, rate in rates)
        extended = replace(tissue, states=(*tissue.states, *setting.names), processes=processes)
        self._field, self._extended = VectorField(extended, range(size)), VectorField(extended)
        # Where the densities can go, and by state the weights of each total that the processes conserve.
        self._directions, self._conserved = orth(tissue.changes), np.zeros((0, size))
        # The last values of the estimates, and the densities there.
        self._last: tuple[Floats, Floats] | None = None
        self.may_follow = index is None
        self._warnings: list[str] = []

    def __call__(self, values: Floats) -> Floats:
        """The densities, then their sensitivities. Raises `ComputationFailed` where there are none."""
        if self._last is None or values.tolist() != self._last[0].tolist():
            followed = self._followed(values)
            self._last = values, self._solved(values) if followed is None else followed
        return self._last[1]

    def warnings_at(self, values: Floats) -> list[str]:
        """On the choice among the steady states there."""
        self._last = values, self._solved(values)
        return self._warnings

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
            state, self._warnings = choose_steady_state(solver, self._index)
        except InvalidInput as error:
            if reasons := solver.steady_states.why_incomplete:
                raise ComputationFailed(f"No steady state to start from was found. {reasons[0]}") from None
            raise Impossible(str(error)) from None
        self.may_follow &= len(solver.steady_states.stable_with_cells) == 1
        weights = [total.weights for block in solver.conserved for total in block]
        self._conserved = np.reshape(weights, (len(weights), len(state.densities)))
        # A conserved total picks one point of a line.
        if not (state.isolated or (weights and state.stability != "marginal")):
            raise Impossible(
                "The steady state lies on a line of them, so the parameters do not fix it. If a total is "
                "conserved, the model's `initial` does."
            )
        jacobian = self._jacobian(state.densities, values)
        return self._with_sensitivities(state.densities, self._totals(values), jacobian)

    def _followed(self, values: Floats) -> Floats | None:
        if self._last is None or not self.may_follow:
            return None
        before, last = self._last
        size, present, totals = last.shape[1], last[0] > 0, self._totals(values)
        known = last[:, present]
        move = (values - before) @ known[1:] / known[0]
        start = np.log(known[0]) + move / max(1.0, np.abs(move).max())
        fixed = list(zip(self._conserved, totals[0].tolist(), strict=True))
        equations = SteadyStateEquations(self._field, present, np.concatenate([last[0], values]), fixed)
        if (point := equations.follow(start)) is None:
            return None
        jacobian = self._jacobian(point[:size], values)
        is_filling = not present.all() and (self._field.changes @ self._field.fluxes(point))[~present].any()
        if is_filling or not np.isfinite(jacobian).all():
            return None
        modes = eigvals(self._directions.T @ jacobian[:, :size] @ self._directions)
        is_stable = modes.real.max() < -1e-13 * np.abs(modes).max()
        return self._with_sensitivities(point[:size], totals, jacobian) if is_stable else None

    def _jacobian(self, densities: Floats, values: Floats) -> Floats:
        """Of the velocities, by the densities and then by the estimates."""
        return self._extended.jacobian(np.concatenate([densities, values]))[: len(densities)]

    def _totals(self, values: Floats) -> Floats:
        """Dual. They are those of the model's `initial`, which may have estimates in it."""
        if not len(self._conserved):
            return np.zeros((1 + len(values), 0))
        initial = self._setting.initial(values)
        return initial @ self._conserved[:, : initial.shape[1]].T

    def _with_sensitivities(self, densities: Floats, totals: Floats, jacobian: Floats) -> Floats:
        """dx/dp = -J^-1 df/dp among the states that have cells, at the conserved totals."""
        size, present = len(densities), densities > 0
        rows = np.concatenate([jacobian[present], np.concatenate([self._conserved, -totals[1:].T], axis=1)])
        matrix, forcing = rows[:, :size][:, present] * densities[present], rows[:, size:]
        if not (np.isfinite(matrix).all() and np.isfinite(forcing).all()):
            raise ComputationFailed("A rate has no finite derivative at the steady state.")
        norms = np.maximum(np.abs(matrix).max(axis=1, keepdims=True, initial=0.0), 1e-300)
        table = densities[None].repeat(len(totals), axis=0)
        table[1:, present] *= -np.linalg.lstsq(matrix / norms, forcing / norms)[0].T
        return table


# Gives the same one to all data sets that start from the same steady state.
SteadyStates = Callable[[int | None], MovingSteadyState]
