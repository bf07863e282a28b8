"""What is followed of a label. Each measure is a power series for each state, held by degree.

A daughter gets her mother's series. At a division, it is first multiplied by another.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.formulas.expression import TIME, Expression, variables
from core.model.tissue import Process, Tissue

# Below this an amount has lost digits to underflow.
LEAST_AMOUNT = 1e-270


class Measure(NamedTuple):
    degrees: int
    # From the number of daughters, the terms of the series that a division multiplies by.
    at_division: Callable[[int], Sequence[float]]
    # Whether the last degree also holds all later ones.
    is_open: bool = False

    def factors(self, daughters: int) -> Sequence[float]:
        return self.at_division(daughters) if daughters > 1 else (1.0,)

    def degree_after(self, degree: int, shift: int) -> int | None:
        if degree + shift < self.degrees:
            return degree + shift
        return self.degrees - 1 if self.is_open else None


SHARE = Measure(1, lambda daughters: (1.0,))
SIGNAL = Measure(1, lambda daughters: (1 / daughters,))
# The sums over cells of 1, k and k^2 / 2, where k counts the divisions, or the halvings of the label.
DIVISION_MOMENTS = Measure(3, lambda daughters: (1.0, 1.0, 0.5))
HALVING_MOMENTS = Measure(3, lambda daughters: (1.0, math.log2(daughters), math.log2(daughters) ** 2 / 2))


def division_counts(most: int) -> Measure:
    """The cells whose line has divided 0 to `most` times, then all others."""
    return Measure(most + 2, lambda daughters: (0.0, 1.0), is_open=True)


def daughters_of(tissue: Tissue, process: Process) -> list[int]:
    """What a cell secretes is no daughter."""
    return [state for state in process.products if state not in tissue.molecules]


def varies(rate: Expression) -> bool:
    return any(variable.states or variable is TIME for variable in variables([rate]))


def membership(tissue: Tissue, pools: Sequence[Sequence[str]]) -> Floats:
    """By state and pool: 1 if it is a member."""
    return np.transpose([np.isin(tissue.states, pool) for pool in pools]).astype(np.float64)


def pools_by_name(tissue: Tissue, pools: Mapping[str, Sequence[str]]) -> dict[str, Sequence[str]]:
    """With each state as a pool of its own."""
    return {**{name: [name] for name in tissue.model.states}, **pools}


def ratio(above: Floats, below: Floats) -> Floats:
    """Of dual arrays. NaN where there is nothing below."""
    divisor = np.where(below[:1] > LEAST_AMOUNT, below[:1], np.nan)
    quotient = above / divisor
    quotient[1:] -= quotient[0] * below[1:] / divisor
    return quotient


def mean_and_variance(moments: Floats) -> tuple[Floats, Floats]:
    """Dual, from a measure of moments by row, time, degree and pool."""
    mean, half_square = (ratio(moments[:, :, degree], moments[:, :, 0]) for degree in (1, 2))
    variance = 2 * (half_square - mean[0] * mean)
    variance[0] = np.maximum(2 * half_square[0] - mean[0] ** 2, 0.0)
    return mean, variance
