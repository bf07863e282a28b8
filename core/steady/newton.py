"""Newton's method for steady states, from many starts at once.

It works on the logarithms of the densities, and on log(gain / loss) for each state. Both are free of
units, the equations are nearly linear in them, and no density can turn negative.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import Bools, Floats
from core.budget import checkpoint
from core.model.field import VectorField

_ITERATIONS = 70
_LONGEST_STEP = 6.0
_SOLVED = 1e-13
_NEAR = 1e-6
# In the logarithms: the greatest, and how far an iterate may go once it is near.
_FARTHEST, _DRIFT = 300.0, 0.5
# Of the Jacobian: the most that it loosens `_SOLVED` by, and the share of its norm that counts as 0.
_STEEPEST, _SINGULAR = 1e4, 1e-12


@dataclass(frozen=True)
class SteadyStateEquations:
    """The equations of the `present` states of a field; its other states are empty."""

    field: VectorField
    present: Bools
    # The densities of all states outside the field.
    background: Floats
    # Weights on the field's states, each with the value that they must add up to.
    totals: Sequence[tuple[Floats, float]] = ()
    # Whether a residual is log(gain / loss) where it can be, or always the net flow per cell.
    by_ratio: bool = True

    def densities(self, logs: Floats) -> Floats:
        table = self.background[None].repeat(len(logs), axis=0)
        table[:, self.field.states] = 0.0
        table[:, np.array(self.field.states)[self.present]] = np.exp(logs)
        return table

    def linearise(self, logs: Floats) -> tuple[Floats, Floats]:
        """For each row of log densities, the residuals and their Jacobian."""
        table = self.densities(logs)
        fluxes, gradients = self.field.fluxes_and_gradients(table)
        jacobian = gradients[:, :, self.present] * np.exp(logs)[:, None, :]
        signs = np.where(fluxes < 0, -1.0, 1.0)
        flows = self.field.changes[self.present] * signs[:, None, :]
        sizes = np.concatenate([fluxes[:, :, None], jacobian], axis=2) * signs[:, :, None]
        gains, losses = np.maximum(flows, 0) @ sizes, np.maximum(-flows, 0) @ sizes
        gain, loss = gains[:, :, :1], losses[:, :, :1]
        # A state with flow one way only, as under a logistic rate, has no ratio: use its net flow per cell.
        two_way = (gain > 0) & (loss > 0) & self.by_ratio
        net_jacobian = (gains - losses)[:, :, 1:] - (gain - loss) * np.eye(logs.shape[1])
        scale = np.abs(net_jacobian).sum(axis=2, keepdims=True) + gain + loss
        scale[scale == 0] = 1.0
        residuals = np.where(two_way, np.log(gain / loss), (gain - loss) / scale)
        ratio_jacobian = gains[:, :, 1:] / gain - losses[:, :, 1:] / loss
        residuals, jacobian = residuals[:, :, 0], np.where(two_way, ratio_jacobian, net_jacobian / scale)
        return self._with_totals(residuals, jacobian, logs)

    def _with_totals(self, residuals: Floats, jacobian: Floats, logs: Floats) -> tuple[Floats, Floats]:
        for weights, value in self.totals:
            parts = weights[self.present] * np.exp(logs)
            size = np.abs(parts).sum(axis=1, keepdims=True) + abs(value) + 1e-300
            residuals = np.concatenate([residuals, (parts.sum(axis=1, keepdims=True) - value) / size], axis=1)
            jacobian = np.concatenate([jacobian, (parts / size)[:, None]], axis=1)
        return residuals, jacobian

    def follow(self, start: Floats) -> Floats | None:
        """The densities at the solution that is reached from one start, if any. Mostly that is close by."""
        point = self._without_safeguards(start)
        return next(iter(self.densities(self.solve(start[None]))), None) if point is None else point

    def _without_safeguards(self, logs: Floats) -> Floats | None:
        """It gives up unless each state has both gains and losses, and each step is half the last at most."""
        field, present, point, longest = self.field, self.present, self.densities(logs[None]), np.inf
        states, changes = np.array(field.states)[present], field.changes[present]
        flows = np.maximum([changes, -changes], 0.0)
        while self.by_ratio and np.abs(logs).max() < _FARTHEST:
            checkpoint()
            point[0, states] = own = np.exp(logs)
            (fluxes,), (gradients,) = field.fluxes_and_gradients(point)
            amounts = flows @ fluxes
            gains, losses = flows @ gradients / amounts[:, :, None]
            residuals, jacobian = np.log(amounts[0] / amounts[1]), (gains - losses)[:, present] * own
            if self.totals:
                (residuals,), (jacobian,) = self._with_totals(residuals[None], jacobian[None], logs[None])
            misfit, steepness = np.abs(residuals).max(), np.abs(jacobian).max()
            if not misfit + steepness < np.inf or fluxes.min() < 0:
                break
            if misfit <= _SOLVED * min(max(steepness, 1.0), _STEEPEST):
                return np.asarray(point[0])
            step = np.linalg.lstsq(jacobian, residuals, rcond=_SINGULAR)[0]
            longest = min(longest, _DRIFT / 2) if misfit < _NEAR else longest
            if not 0 < (length := np.abs(step).max()) <= longest:
                break
            logs, longest = logs - step, length / 2
        return None

    def solve(self, starts: Floats) -> Floats:
        """The solutions reached from the starts, which may be fewer and may repeat."""
        logs, solved = starts, [starts[:0]]
        # Where each iterate first came near a solution. One that then travels far is chasing an asymptote.
        anchors = np.full_like(starts, np.nan)
        reach = np.full(len(starts), _LONGEST_STEP)
        previous = np.zeros_like(starts)
        for iteration in range(_ITERATIONS):
            checkpoint()
            residuals, jacobian = self.linearise(logs)
            misfit = np.abs(residuals).max(axis=1)
            alive = np.isfinite(misfit) & np.isfinite(jacobian).all(axis=(1, 2))
            alive &= np.abs(logs).max(axis=1) < _FARTHEST
            anchors = np.where((misfit < _NEAR)[:, None], np.where(np.isnan(anchors), logs, anchors), np.nan)
            alive &= ~(np.abs(logs - anchors).max(axis=1) > _DRIFT)
            steepness = np.clip(np.abs(jacobian).max(axis=(1, 2)), 1.0, _STEEPEST)
            done = alive & (misfit <= _SOLVED * steepness)
            solved.append(logs[done])
            going = alive & ~done
            # Stragglers are mostly lost; those that are closing in get the remaining iterations.
            if iteration >= _ITERATIONS // 2:
                going &= misfit < 1e-2
            if not going.any():
                break
            logs, anchors, reach, previous = logs[going], anchors[going], reach[going], previous[going]
            step = _least_squares_step(residuals[going], jacobian[going])
            # Turning back means that the last step leapt over a steep part.
            reach = np.where(
                (step * previous).sum(axis=1) < 0, reach / 2, np.minimum(reach * 1.2, _LONGEST_STEP)
            )
            previous = step * np.minimum(1.0, reach / np.abs(step).max(axis=1))[:, None]
            logs = logs + previous
        return np.concatenate(solved)


def _least_squares_step(residuals: Floats, jacobian: Floats) -> Floats:
    """Newton's step, and the shortest one where the equations are singular, as on a line of steady states."""
    left, values, right = np.linalg.svd(jacobian, full_matrices=False)
    inverse = np.where(values > _SINGULAR * values[:, :1], 1 / values, 0.0)
    along = np.einsum("bij,bi->bj", left, residuals) * inverse
    return -np.asarray(np.einsum("bji,bj->bi", right, along))
