"""The rates that depend on estimates alone. No tissue exists where one is negative."""

from collections.abc import Sequence

import numpy as np

from core.arrays import Floats
from core.fit.likelihood import Likelihood
from core.fit.setting import Impossible
from core.fit.space import Space
from core.formulas.dual import DualFormulas, independent, unknown
from core.formulas.expression import variables
from core.model.resolve import constant_rate_problem
from core.model.tissue import Process, bind

_NEWTON_STEPS = 8


class ConstantRates:
    """Keeps those that are not proved to stay at 0 or above within the bounds."""

    def __init__(self, parts: Sequence[Likelihood], space: Space) -> None:
        self._space, count = space, len(space.low)
        unknowns = set(map(unknown, range(count)))
        settings = dict.fromkeys(part.setting for part in parts)
        groups = [*(own.bound(own.tissue).processes for own in settings), *(part.processes for part in parts)]
        processes = {
            own.rate: own for group in groups for own in group if unknowns.issuperset(variables([own.rate]))
        }
        program = DualFormulas(list(processes), 0, count).program
        least = program.bounds(np.append(0.0, space.low), np.append(0.0, space.high))[0]
        self._processes: list[Process] = [
            process for process, own in zip(processes.values(), least, strict=False) if not own >= 0
        ]
        self._formulas = DualFormulas([process.rate for process in self._processes], 0, count)
        self._nothing = np.zeros((1 + count, 0))

    def __call__(self, values: Floats) -> Floats:
        """The rates, then their derivatives. Raises `Impossible` where the model itself would be refused."""
        if not self._processes:
            return self._nothing
        rates = self._dual(values)
        for index in (~(rates[0] >= 0)).nonzero()[0]:
            process = self._processes[index]
            (rate,) = bind([process.rate], {unknown(own).name: value for own, value in enumerate(values)})
            if problem := constant_rate_problem(process.id, rate / process.stages):
                raise Impossible(problem)
        return rates[:, np.isfinite(rates).all(axis=0)]

    def projected(self, values: Floats, scales: Floats) -> Floats:
        """The nearest values, in units of `scales`, at which none is negative, by Newton's method."""
        space = self._space
        for _ in range(_NEWTON_STEPS if self._processes else 0):
            rates = self._dual(values)
            rates = rates[:, (rates[0] < 0) & np.isfinite(rates).all(axis=0)]
            if not rates.size:
                break
            is_stuck = np.where(rates[1:].sum(axis=1) < 0, values <= space.low, values >= space.high)
            free = np.where(is_stuck, 0.0, scales)
            values = space.clipped(values - free * np.linalg.lstsq(rates[1:].T * free, rates[0])[0])
        return values

    def _dual(self, values: Floats) -> Floats:
        return self._formulas(self._nothing, independent(values))
