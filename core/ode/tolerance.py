"""The absolute tolerance of an ODE solver, which follows each state's density down.

So a remnant or a rare mutant that grows later is right. It stops where the rates cannot be resolved.
"""

import numpy as np

from core.arrays import Floats
from core.formulas.operations import STEPWISE
from core.formulas.program import run_bounds
from core.model.field import Field

_RELATIVE = 1e-12
_SMALLEST_SCALE = 1e-280
# The solver is started again once a tolerance is off by this factor.
_OUTDATED = 1e3


class Tolerance:
    def __init__(self, field: Field, least_density: float) -> None:
        tissue = field.tissue
        self._field = field
        self._least = max(least_density, _SMALLEST_SCALE)
        self._type_of = np.array([tissue.type_of_state[state] for state in range(len(tissue.states))])
        self._scales, self._floor = np.ones(len(tissue.states)), np.zeros(len(tissue.states))
        # Each state that gains cells from elsewhere, the process that brings them, and how many.
        from_elsewhere = np.arange(len(tissue.states))[:, None] != field.sources
        self._fed, self._feeding = np.nonzero((field.changes != 0) & from_elsewhere)
        self._amounts = np.abs(field.changes[self._fed, self._feeding])

    @property
    def values(self) -> Floats:
        return np.asarray(np.maximum(_RELATIVE * self._scales, self._floor))

    def fit(self, densities: Floats, time: float, end: float) -> None:
        self._scales = self._scales_at(densities, time, end)

    def tighten(self, densities: Floats, time: float, end: float) -> bool:
        """Whether a state has shrunk so far that the solver needs a new `fit`."""
        outdated = self._scales / _OUTDATED
        shrunk = (densities != 0) & (np.abs(densities) < outdated) & (outdated > self._least)
        if not (shrunk.any() and time < end):
            return False
        shrunk &= self._scales_at(densities, time, end) < outdated
        self._floor[shrunk] = 0.0
        return bool(shrunk.any())

    def allow_jump(self, jump: Floats, time: float) -> None:
        """No step is short enough to resolve the moment when a velocity jumps at an empty state."""
        self._floor = np.maximum(self._floor, _RELATIVE * time * np.abs(jump))

    def allow_rounding(self, densities: Floats, time: float, step: float) -> bool:
        """Whether the rounding of the velocities over such a step was far above the tolerance.

        1 + tanh(x) rises from 0 in stairs of 1e-16, and the solver would resolve each of them.
        """
        field = self._field
        losses = (field.changes < 0) @ np.abs(np.nan_to_num(field.rates(densities, time)))
        flux_rounding = np.abs(field.cells(densities)) * self._rate_rounding(densities, time)
        # What a state loses fast, it forgets.
        rounding = np.abs(field.changes) @ flux_rounding * step / (1 + step * losses)
        rounding = np.minimum(rounding, _RELATIVE * self._scales.max())
        if not (rounding > 10 * self.values).any():
            return False
        self._floor = np.maximum(self._floor, rounding)
        return True

    def _rate_rounding(self, densities: Floats, time: float) -> Floats:
        """What the inputs' last digit does to the rates. On the edge of a switch, that is no rounding."""
        program, inputs = self._field.rates.program, self._field.rates.inputs(densities, time)
        lows, highs = program.registers.copy(), program.registers.copy()
        lows[: len(inputs)], highs[: len(inputs)] = inputs, inputs + np.abs(inputs) * 2.0**-52
        run_bounds(program.code, lows, highs)
        widths = np.nan_to_num(highs - lows, posinf=0.0)
        switches = np.isin(program.code[:, 0], STEPWISE)
        is_on_edge = widths[len(widths) - len(switches) :][switches].any()
        return np.zeros(len(program.outputs)) if is_on_edge else widths[program.outputs]

    def _scales_at(self, densities: Floats, start: float, end: float) -> Floats:
        """For each state, a density against which errors are small: its own, or what it will soon be fed."""
        field, size = self._field, len(densities)
        rates = np.nan_to_num(np.abs(field.rates(densities, start)), posinf=0.0)
        # The last entry is for the influxes, whose source is -1.
        fastest = np.full(size + 1, 1 / (end - start))
        np.maximum.at(fastest, field.sources, rates)
        gains = self._amounts * rates[self._feeding] / fastest[self._fed]
        sources = field.sources[self._feeding]

        def supply(scales: Floats) -> Floats:
            return np.bincount(self._fed, gains * np.append(scales, 1.0)[sources], size).astype(float)

        scales = np.maximum(np.abs(densities), supply(np.abs(densities)))
        while not scales.all() and (reached := np.where(scales == 0, supply(scales), 0.0)).any():
            scales += reached
        # An implicit step mixes the rounding of a type's states.
        scales = np.maximum(scales, _RELATIVE * np.bincount(self._type_of, scales)[self._type_of])
        return np.where(scales > 0, np.maximum(scales, self._least), 1e-8 * (scales.max() or 1.0))
