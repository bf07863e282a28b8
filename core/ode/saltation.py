"""What a moving moment does to sensitivities: that of a trigger, or of a jump in a rate.

If g(y, t) = 0 sets the moment, it comes later by -(g_y s) / (g_t + g_y f), and the old velocity f acts for
that much longer. See Galan, Feehery and Barton, Applied Numerical Mathematics 31 (1999) 17.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from core.arrays import Bools, Floats
from core.formulas.dual import DualFormulas, unknown
from core.formulas.expression import TIME, Expression, density, states_used, substitute, variables, walk
from core.formulas.operations import STEPWISE, Op
from core.model.field import VectorField
from core.model.observe import Observer
from core.ode.augmented import AugmentedTissue


@lru_cache(maxsize=256)
def _timed(formulas: tuple[Expression, ...], states: int) -> DualFormulas:
    return DualFormulas(substitute(formulas, {TIME: unknown(0)}.get), states, 1)


def at_moment(formulas: tuple[Expression, ...], densities: Floats, time: float, delay: Floats) -> Floats:
    """Dual values, from dual densities at a time whose own sensitivities are `delay`."""
    return _timed(formulas, densities.shape[1])(densities, np.append(time, delay)[:, None])


@lru_cache(maxsize=256)
def _switching_functions(test: Expression) -> tuple[tuple[Expression, ...], Bools]:
    """Each comparison in the test changes where its own is 0, and each floor where it is whole."""
    switches = [node for node in walk([test]) if node.op in STEPWISE]
    functions = tuple(node.args[0] - (0 if node.op is Op.FLOOR else node.args[1]) for node in switches)
    return functions, np.array([node.op is Op.FLOOR for node in switches], dtype=np.bool_)


def crossing(test: Expression, densities: Floats, velocity: Floats, time: float) -> Floats | None:
    """The dual time from now to the nearest change within a test. None if nothing in it moves."""
    functions, is_floor = _switching_functions(test)
    values = at_moment(functions, np.vstack([densities, velocity]), time, np.eye(len(densities))[-1])
    values[0] -= np.where(is_floor, np.round(values[0]), 0.0)
    found = -values[:-1] / values[-1]
    found = found[:, np.isfinite(found).all(axis=0)]
    return found[:, np.abs(found[0]).argmin()] if found.size else None


class Jumps:
    """The comparisons and floors in the rates whose moments can move."""

    def __init__(self, tissue: AugmentedTissue) -> None:
        size = len(tissue.states)
        self.switches = [
            node
            for node in walk(tissue.rates)
            if node.op in STEPWISE
            and (used := states_used([node]))
            and (min(used) < tissue.moving or TIME in variables([node]))
        ]
        self._observe = Observer(self.switches, size)
        # With the switches' values as further states, so that both sides can be had at one point.
        rates = substitute(
            tissue.rates, {node: density([size + i]) for i, node in enumerate(self.switches)}.get
        )
        states = (*tissue.states, *("a switch" for _ in self.switches))
        self._field = VectorField(replace(tissue.holding(dict(enumerate(rates))), states=states), range(size))

    def velocity(self, densities: Floats, time: float, switches: Floats | None = None) -> Floats:
        """With these values of the switches; by default their own."""
        switches = self._observe(densities, time) if switches is None else switches
        return self._field.changes @ self._field.fluxes(np.append(densities, switches), time)

    def among(self, densities: Floats, times: Floats) -> Iterator[tuple[int, Floats, Floats]]:
        """Each row after which switches flip, with their values before and after."""
        values = np.nan_to_num(self._observe(densities, times))
        for row in np.flatnonzero((values[1:] != values[:-1]).any(axis=1)).tolist():
            yield row, values[row], values[row + 1]

    def saltation(
        self, densities: Floats, time: float, before: Floats, after: Floats
    ) -> tuple[Floats, Floats]:
        """Where switches flip at or near these dual densities: what the sensitivities gain, and the delay."""
        gain, velocity = np.zeros(densities[1:].shape), self.velocity(densities[0], time, before)
        switches, delay = before.copy(), np.zeros(len(gain))
        for index in np.flatnonzero(before != after):
            old, switches[index] = switches.copy(), after[index]
            if (moment := crossing(self.switches[index], densities, velocity, time)) is not None:
                there = densities[0] + moment[0] * velocity, time + moment[0]
                jump = self.velocity(*there, old) - self.velocity(*there, switches)
                gain += np.outer(delay := moment[1:], np.where(np.isfinite(jump), jump, 0.0))
        return gain, delay
