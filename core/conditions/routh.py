"""The Routh-Hurwitz criterion, without use of the eigenvalues.

Polynomial coefficients span too many digits for floats, so both the recurrence that gives them and
Routh's array are worked in long decimals.
"""

import math
import sys
from decimal import Decimal, localcontext
from itertools import zip_longest

import numpy as np
from scipy.linalg import hessenberg, matrix_balance

from core.arrays import Floats
from core.budget import checkpoint
from schemas.conditions import RouthHurwitzCheck, Witness

# The work grows with the fifth power of the size: n^3 products of numbers with n digits.
MOST_STATES = 200
_NUDGE = 1e-13


def routh_hurwitz(jacobian: Floats, rho: float, *, marginal: bool) -> RouthHurwitzCheck:
    balanced = matrix_balance(jacobian, permute=False)[0]
    nudge = _NUDGE * np.abs(balanced).max() * np.random.default_rng(0).uniform(-1, 1, balanced.shape)
    with localcontext(prec=40 + len(jacobian)):
        coefficients = characteristic_polynomial(balanced)
        column = _first_column(coefficients)
        nudged = _first_column(characteristic_polynomial(balanced + nudge))
    crossings = _sign_changes(column)
    holds: bool | None = crossings == 0
    witness = None
    if marginal or crossings is None or crossings != _sign_changes(nudged):
        holds, detail = (
            None,
            "Too ill-conditioned to decide: a change at the level of rounding could alter it.",
        )
    elif holds:
        detail = "Every entry in the first column of Routh's array is positive."
    else:
        detail = f"The first column of Routh's array changes sign {crossings} time(s): so many modes grow."
        witness = Witness(rho=rho, rate=None, processes=[], value=_as_float(next(x for x in column if x < 0)))
    return RouthHurwitzCheck(
        holds=holds,
        basis="numerical",
        detail=detail,
        witness=witness,
        coefficients=[_as_float(value) for value in coefficients],
        first_column=[_as_float(value) for value in column],
    )


def characteristic_polynomial(matrix: Floats) -> list[Decimal]:
    """The coefficients of det(sI - matrix), highest power first, by La Budde's recurrence."""
    upper = [[Decimal(entry) for entry in row] for row in hessenberg(matrix).tolist()]
    # Of the leading minors, lowest power first.
    minors = [[Decimal(1)]]
    for k in range(len(upper)):
        checkpoint()
        minor = [Decimal(0), *minors[k]]
        chain = Decimal(1)
        for i in range(k, -1, -1):
            if factor := chain * upper[i][k]:
                minor[: i + 1] = [own - factor * term for own, term in zip(minor, minors[i], strict=False)]
            chain *= upper[i][i - 1]
        minors.append(minor)
    return minors[-1][::-1]


def _first_column(coefficients: list[Decimal]) -> list[Decimal]:
    above, row = coefficients[::2], coefficients[1::2]
    column = [above[0]]
    while row:
        column.append(row[0])
        if not row[0]:
            break
        ratio = above[0] / row[0]
        above, row = row, [a - ratio * b for a, b in zip_longest(above[1:], row[1:], fillvalue=Decimal(0))]
    return column


def _sign_changes(column: list[Decimal]) -> int | None:
    return None if not column[-1] else int(np.count_nonzero(np.diff([entry > 0 for entry in column])))


def _as_float(value: Decimal) -> float | None:
    return float(value) if not value or sys.float_info.min < abs(float(value)) < math.inf else None
